"""The report's font in its two weights, and the widths of its characters."""

from functools import cache
from typing import Literal

import uharfbuzz
from fontpkg_source_sans_3 import FAMILY, ROOT

Weight = Literal["regular", "semibold"]
WEIGHTS: dict[Weight, int] = {"regular": 400, "semibold": 600}

__all__ = ["FAMILY", "WEIGHTS", "load_font", "measure_text"]


@cache
def load_font(weight: Weight) -> bytes:
    """Return one weight as TrueType with 1,000 units per em. HarfBuzz makes it far faster than WeasyPrint."""
    face = uharfbuzz.Face((ROOT / "files" / "SourceSans3[wght].ttf").read_bytes())
    subset = uharfbuzz.SubsetInput()
    subset.keep_everything()
    subset.pin_axis_location(face, "wght", WEIGHTS[weight])
    return bytes(uharfbuzz.subset(face, subset).blob.data)


@cache
def _load_regular() -> uharfbuzz.Font:
    return uharfbuzz.Font(uharfbuzz.Face(load_font("regular")))


def measure_text(text: str, size: float) -> float:
    """Return a text's width without kerning. A character that the font lacks is taken as one em wide."""
    font = _load_regular()
    glyphs = (font.get_nominal_glyph(ord(character)) for character in text)
    return size * sum(font.get_glyph_h_advance(glyph) if glyph else 1000 for glyph in glyphs) / 1000


def find_glyph(character: str) -> int:
    """Return the number of a character's glyph, which is the same in both weights, or 0 if there is none."""
    return _load_regular().get_nominal_glyph(ord(character)) or 0


def has_glyph(character: str) -> bool:
    return bool(find_glyph(character))
