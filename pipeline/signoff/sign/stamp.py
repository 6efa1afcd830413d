"""This module draws the stamp, which is what a signature shows on the page."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import uharfbuzz
from pyhanko.pdf_utils.content import ResourceType
from pyhanko.pdf_utils.font.opentype import GlyphAccumulator
from pyhanko.pdf_utils.generic import NameObject
from pyhanko.pdf_utils.layout import BoxConstraints
from pyhanko.pdf_utils.writer import BasePdfFileWriter
from pyhanko.stamp import BaseStamp, BaseStampStyle

from pipeline.messages import Message, list_in_words
from pipeline.refusal import Refusal
from pipeline.report.pdf.fonts import load_font, measure_text
from pipeline.report.wording.language import Language

_MARGIN = 7
_LEADING = 1.25
# These are font sizes in points. The largest at which everything fits is taken.
_SIZES = (9, 8, 7, 6)


@dataclass(frozen=True)
class Stamp(BaseStampStyle):
    """A stamp is some paragraphs of text, which are fitted into the signature's field."""

    paragraphs: tuple[str, ...] = ()

    def create_stamp(self, writer: BasePdfFileWriter, box: BoxConstraints, text_params: object) -> BaseStamp:
        return _StampDrawing(writer, self, box)


def make_stamp(
    signer: str,
    fingerprint: str,
    *,
    time_stamped: bool,
    reservation: str | None,
    lifts: Sequence[str],
    language: str,
) -> Stamp:
    """Return the stamp in the report's language. A reservation that it cannot show is refused."""
    known = uharfbuzz.Face(load_font("regular")).unicodes
    if lacking := sorted({letter for letter in reservation or "" if ord(letter) not in known}):
        raise Refusal(
            Message(
                "The stamp's font lacks characters of the reservation: {characters}. "
                "Write it in Latin, Greek or Cyrillic letters.",
                characters=" ".join(map(repr, lacking[:8])),
            )
        )
    # The name is the certificate's and cannot be reworded; the fingerprint still says who it is.
    name = "".join(letter if ord(letter) in known else "?" for letter in signer)
    time = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    if time_stamped:
        when = Message("{time}, with a time-stamp", time=time)
    else:
        when = Message("{time}, by the signer's own clock", time=time)
    paragraphs: list[str] = [
        Message("Signed by {name}", name=name),
        when,
        Message("Certificate SHA-256"),
        fingerprint[:32],
        fingerprint[32:],
    ]
    if lifts:
        paragraphs += ["", Message("Lifts the reservation on {periods}", periods=list_in_words(lifts))]
    if reservation:
        paragraphs += ["", Message("With reservation: {text}", text=reservation)]
    return Stamp(border_width=0, paragraphs=tuple(map(Language(language, UTC).format_value, paragraphs)))


class _StampDrawing(BaseStamp):
    """This draws a stamp. pyHanko's own text stamp neither wraps lines nor stops shrinking them."""

    def _render_inner_content(self) -> list[bytes]:
        assert self.writer is not None
        size, lines = _fit_to_box(self.style.paragraphs, float(self.box.width), float(self.box.height))
        font = GlyphAccumulator(self.writer, io.BytesIO(_subset_font("".join(lines))), size)
        self.set_resource(ResourceType.FONT, NameObject("/F1"), font.as_resource())
        top = float(self.box.height) - _MARGIN - size
        return [
            b"BT 0 g /F1 %d Tf %d %.2f Td %s ET"
            % (size, _MARGIN, top - row * size * _LEADING, font.shape(line).graphics_ops)
            for row, line in enumerate(lines)
        ]


def _subset_font(text: str) -> bytes:
    """Return the font with only these letters, and without the tables that pyHanko takes seconds to parse."""
    cut = uharfbuzz.SubsetInput()
    cut.unicode_set.update(set(map(ord, text)))
    cut.drop_table_tag_set.update({int.from_bytes(tag) for tag in (b"GPOS", b"GSUB", b"GDEF", b"BASE")})
    return bytes(uharfbuzz.subset(uharfbuzz.Face(load_font("regular")), cut).blob.data)


def _fit_to_box(paragraphs: tuple[str, ...], width: float, height: float) -> tuple[int, list[str]]:
    """Return the largest font size at which the paragraphs fit, and their lines at that size."""
    for size in _SIZES:
        lines = [
            line for paragraph in paragraphs for line in _wrap_paragraph(paragraph, width - 2 * _MARGIN, size)
        ]
        if len(lines) * size * _LEADING <= height - 2 * _MARGIN:
            return size, lines
    raise Refusal(
        Message(
            "The reservation is too long to be legible on the stamp. Shorten it to about 800 characters, "
            "and refer to a separate letter for the rest."
        )
    )


def _wrap_paragraph(paragraph: str, width: float, size: int) -> Iterator[str]:
    line = ""
    for letter in paragraph:
        line += letter
        if measure_text(line, size) > width:
            before, _, after = line.rpartition(" ")
            yield before or line[:-1]
            line = after if before else letter
    yield line
