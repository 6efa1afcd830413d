"""The parties' logos: which pictures a report takes."""

import io
from xml.etree import ElementTree

from pipeline.refusal import Refusal
from pipeline.report.page_one.form import BAR

MOST_BYTES = 5_000_000
MOST_PIXELS = 25_000_000
_JPEG_END = b"\xff\xd9"


def check_logo(name: str, raw: bytes) -> str:
    """The logo's media type."""
    if len(raw) > MOST_BYTES:
        raise Refusal(f"The logo {name} is larger than {MOST_BYTES // 10**6} MB. Save a smaller copy.")
    media_type = _drawing(name, raw) or _picture(name, raw)
    if media_type is None:
        raise Refusal(f"The logo {name} is no whole PNG, JPEG or SVG picture. Save it as one of these.")
    return media_type


def _drawing(name: str, raw: bytes) -> str | None:
    try:
        root = ElementTree.fromstring(raw)
    except (ElementTree.ParseError, ValueError, LookupError):
        return None
    if BAR in "".join(root.itertext()):
        raise Refusal(f'The logo {name} has "{BAR}" in its text. Turn its text into outlines, or use a PNG.')
    return "image/svg+xml" if root.tag == "{http://www.w3.org/2000/svg}svg" else None


def _picture(name: str, raw: bytes) -> str | None:
    from PIL import Image

    too_large = Refusal(
        f"The logo {name} has over {MOST_PIXELS // 10**6} million pixels. Save a smaller copy."
    )
    try:
        with Image.open(io.BytesIO(raw), formats=("PNG", "JPEG")) as picture:
            if picture.width * picture.height > MOST_PIXELS:
                raise too_large
            # PDF/A allows CMYK only beside a CMYK profile, and the report's is sRGB.
            if picture.mode == "CMYK":
                raise Refusal(f"The logo {name} is in CMYK colours. Save it in RGB.")
            # Loading would prove nothing: WeasyPrint tells Pillow to accept pictures that are cut off.
            picture.verify()
            whole = picture.format == "PNG" or _JPEG_END in raw
            return picture.get_format_mimetype() if whole else None
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError, ValueError):
        return None
