"""What a signature shows on the page."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import uharfbuzz
from pyhanko.pdf_utils.content import ResourceType
from pyhanko.pdf_utils.font.opentype import GlyphAccumulator
from pyhanko.pdf_utils.generic import NameObject
from pyhanko.pdf_utils.layout import BoxConstraints
from pyhanko.pdf_utils.writer import BasePdfFileWriter
from pyhanko.stamp import BaseStamp, BaseStampStyle

from pipeline.refusal import Refusal
from pipeline.report.pdf.fonts import static_font, text_width
from pipeline.report.wording.catalogue import Catalogue

_MARGIN = 7
_LEADING = 1.25
# In points. The largest at which everything fits is taken.
_SIZES = (9, 8, 7, 6)


@dataclass(frozen=True)
class Stamp(BaseStampStyle):
    paragraphs: tuple[str, ...] = ()

    def create_stamp(self, writer: BasePdfFileWriter, box: BoxConstraints, text_params: object) -> BaseStamp:
        return _Drawing(writer, self, box)


def stamp_for(
    signer: str, fingerprint: str, *, time_stamped: bool, reservation: str | None, language: str
) -> Stamp:
    say = Catalogue(language).say
    known = uharfbuzz.Face(static_font("regular")).unicodes
    if lacking := sorted({letter for letter in reservation or "" if ord(letter) not in known}):
        raise Refusal(
            f"The stamp's font lacks characters of the reservation: {' '.join(map(repr, lacking[:8]))}. "
            "Write it in Latin, Greek or Cyrillic letters."
        )
    # The name is the certificate's and cannot be reworded; the fingerprint still says who it is.
    name = "".join(letter if ord(letter) in known else "?" for letter in signer)
    time = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    paragraphs = (
        say("stamp.signed_by", name=name),
        say("stamp.stamped_time" if time_stamped else "stamp.own_time", time=time),
        say("stamp.certificate"),
        fingerprint[:32],
        fingerprint[32:],
        *(("", say("stamp.reservation", text=reservation)) if reservation else ()),
    )
    return Stamp(border_width=0, paragraphs=paragraphs)


class _Drawing(BaseStamp):
    """pyHanko's own text stamp neither wraps lines nor stops shrinking them."""

    def _render_inner_content(self) -> list[bytes]:
        assert self.writer is not None
        size, lines = _fitted(self.style.paragraphs, float(self.box.width), float(self.box.height))
        font = GlyphAccumulator(self.writer, io.BytesIO(_font_for("".join(lines))), size)
        self.set_resource(ResourceType.FONT, NameObject("/F1"), font.as_resource())
        top = float(self.box.height) - _MARGIN - size
        return [
            b"BT 0 g /F1 %d Tf %d %.2f Td %s ET"
            % (size, _MARGIN, top - row * size * _LEADING, font.shape(line).graphics_ops)
            for row, line in enumerate(lines)
        ]


def _font_for(text: str) -> bytes:
    """Only these letters, and no kerning tables, which pyHanko would take seconds to parse and then drop."""
    cut = uharfbuzz.SubsetInput()
    cut.unicode_set.update(set(map(ord, text)))
    cut.drop_table_tag_set.update({int.from_bytes(tag) for tag in (b"GPOS", b"GSUB", b"GDEF", b"BASE")})
    return bytes(uharfbuzz.subset(uharfbuzz.Face(static_font("regular")), cut).blob.data)


def _fitted(paragraphs: tuple[str, ...], width: float, height: float) -> tuple[int, list[str]]:
    for size in _SIZES:
        lines = [line for paragraph in paragraphs for line in _wrapped(paragraph, width - 2 * _MARGIN, size)]
        if len(lines) * size * _LEADING <= height - 2 * _MARGIN:
            return size, lines
    raise Refusal(
        "The reservation is too long to be legible on the stamp. Shorten it to some 800 characters, "
        "and name a letter for the rest."
    )


def _wrapped(paragraph: str, width: float, size: int) -> Iterator[str]:
    line = ""
    for letter in paragraph:
        line += letter
        if text_width(line, size) > width:
            before, _, after = line.rpartition(" ")
            yield before or line[:-1]
            line = after if before else letter
    yield line
