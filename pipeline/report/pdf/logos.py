"""The check that a party's logo is a picture that a report can hold."""

import io
from xml.etree import ElementTree

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.page_one.form import BAR

MOST_BYTES = 5_000_000
MOST_PIXELS = 25_000_000
_JPEG_END = b"\xff\xd9"


def check_logo(name: str, raw: bytes) -> str:
    """Return the logo's media type, or refuse it."""
    if len(raw) > MOST_BYTES:
        raise Refusal(
            Message(
                "The logo {name} is larger than {most} MB. Save a smaller copy.",
                name=name,
                most=MOST_BYTES // 10**6,
            )
        )
    media_type = _check_svg(name, raw) or _check_bitmap(name, raw)
    if media_type is None:
        raise Refusal(
            Message(
                "The logo {name} is no whole PNG, JPEG or SVG picture. Save it as one of these.", name=name
            )
        )
    return media_type


def _check_svg(name: str, raw: bytes) -> str | None:
    try:
        root = ElementTree.fromstring(raw)
    except (ElementTree.ParseError, ValueError, LookupError):
        return None
    if BAR in "".join(root.itertext()):
        raise Refusal(
            Message(
                'The logo {name} has "{bar}" in its text. Turn its text into outlines, or use a PNG.',
                name=name,
                bar=BAR,
            )
        )
    return "image/svg+xml" if root.tag == "{http://www.w3.org/2000/svg}svg" else None


def _check_bitmap(name: str, raw: bytes) -> str | None:
    from PIL import Image

    too_large = Refusal(
        Message(
            "The logo {name} has over {most} million pixels. Save a smaller copy.",
            name=name,
            most=MOST_PIXELS // 10**6,
        )
    )
    try:
        with Image.open(io.BytesIO(raw), formats=("PNG", "JPEG")) as picture:
            if picture.width * picture.height > MOST_PIXELS:
                raise too_large
            # PDF/A allows CMYK only beside a CMYK profile, and the report's is sRGB.
            if picture.mode == "CMYK":
                raise Refusal(Message("The logo {name} is in CMYK colours. Save it in RGB.", name=name))
            # Loading would prove nothing: WeasyPrint tells Pillow to accept pictures that are cut off.
            picture.verify()
            is_complete = picture.format == "PNG" or _JPEG_END in raw
            return picture.get_format_mimetype() if is_complete else None
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError, ValueError):
        return None
