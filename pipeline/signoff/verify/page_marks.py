"""What a page draws, in the order of drawing: letters by their outlines, and boxes.

A PDF's text can say one thing and its glyphs another, so the text is not asked. Anything that the form has no
use for is refused, since it could draw over the words.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import uharfbuzz
from pypdf import PageObject

from pipeline.refusal import Refusal
from pipeline.report.page_one.form import is_plain
from pipeline.report.pdf.fonts import WEIGHTS, static_font

Matrix = tuple[float, ...]
Colour = tuple[float, ...]
Outline = tuple[tuple[int, ...], ...]

# Stands for a glyph that is none of the font's plain letters.
FOREIGN = "\ufffd"
_FURTHER_LETTERS = "✓✗○≥≤−∞•→⁻⁰⁴⁵⁶⁷⁸⁹"
_HARMLESS = {b"d", b"J", b"j", b"M", b"w", b"RG", b"BMC", b"EMC"}
_MOST_OPERATIONS = 200_000
_SLACK = 0.05


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    def cut(self, other: "Box") -> "Box":
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def touches(self, other: "Box") -> bool:
        both = self.cut(other)
        return both.right - both.left > _SLACK and both.top - both.bottom > _SLACK

    def holds(self, other: "Box") -> bool:
        return all(abs(edge - own) <= _SLACK for edge, own in zip(self.cut(other), other, strict=True))


@dataclass(frozen=True)
class Letter:
    text: str
    ink: Box
    # Where its baseline begins, and how far it reaches.
    x: float
    y: float
    advance: float
    size: float
    colour: Colour
    # Opaque, and not cut off by the page's edge or a clipping path.
    whole: bool


@dataclass(frozen=True)
class Patch:
    box: Box
    colour: Colour
    # It fills all of its box, and nothing shows through.
    solid: bool
    # Its corners are at three heights at most, which is too few for a letter.
    level: bool


class Unusual(Refusal):
    def __init__(self, what: str) -> None:
        super().__init__(f"It has {what}, which could hide or change its words.")


@dataclass(frozen=True)
class _State:
    clip: Box
    square_clip: bool = True
    matrix: Matrix = (1, 0, 0, 1, 0, 0)
    colour: Colour = (0, 0, 0)
    opaque: bool = True
    font: str = ""
    size: float = 0
    rise: float = 0


@dataclass
class _Path:
    points: list[tuple[float, float]] = field(default_factory=list)
    square: bool = True

    @property
    def box(self) -> Box:
        xs, ys = zip(*self.points or [(0, 0)], strict=True)
        return Box(min(xs), min(ys), max(xs), max(ys))


def as_drawn(character: str) -> str:
    """Letters that look alike, such as the Latin and the Greek A, are one."""
    return _alphabet()[1].get(character, FOREIGN)


def marks_of(page: PageObject, free: Box | None) -> list[Letter | Patch]:
    """What is clipped to the box `free` is passed over."""
    content = page.get_contents()
    if content is None or len(content.operations) > _MOST_OPERATIONS:
        raise Unusual("no content, or far more than any report")
    resources: Any = page["/Resources"]
    if "/ColorSpace" in resources and "/DefaultRGB" in resources["/ColorSpace"]:
        raise Unusual("colours of its own")
    fonts = cache(lambda name: _Font(resources["/Font"][name]))
    state, saved, path = _State(Box(*map(float, page.mediabox))), [], _Path()
    clipping = in_text = False
    line: Matrix | None = None
    marks: list[Letter | Patch] = []
    for operands, operator in content.operations:
        numbers = tuple(float(each) for each in operands if isinstance(each, int | float))
        if operator == b"q":
            saved.append(state)
        elif operator == b"Q":
            state = saved.pop()
        elif free and free.holds(state.clip):
            continue
        elif operator == b"cm":
            state = replace(state, matrix=_times(numbers, state.matrix))
        elif operator == b"rg":
            state = replace(state, colour=tuple(min(1, max(0, part)) for part in numbers))
        elif operator == b"gs":
            settings = resources["/ExtGState"][operands[0]]
            if settings.keys() - {"/ca", "/CA", "/Type"}:
                raise Unusual("a mask or a blend mode")
            state = replace(state, opaque=settings["/ca"] == 1) if "/ca" in settings else state
        elif operator == b"re":
            x, y, width, height = numbers
            path.square = not path.points and not any(state.matrix[1:3])
            path.points += [_at(a, b, state.matrix) for a in (x, x + width) for b in (y, y + height)]
        elif operator in (b"m", b"l", b"h"):
            path.square = False
            path.points += [_at(numbers[0], numbers[1], state.matrix)] if numbers else []
        elif operator in (b"W", b"W*"):
            clipping = True
        elif operator in (b"n", b"f", b"f*"):
            if operator != b"n":
                solid = path.square and state.square_clip and state.opaque
                level = state.square_clip and len({round(y, 2) for _, y in path.points}) <= 3
                marks.append(Patch(path.box.cut(state.clip), state.colour, solid, level))
            if clipping:
                square = state.square_clip and path.square
                state = replace(state, clip=state.clip.cut(path.box), square_clip=square)
            path, clipping = _Path(), False
        elif operator == b"Tf":
            state = replace(state, font=operands[0], size=numbers[0])
        elif operator == b"Ts":
            state = replace(state, rise=numbers[0])
        elif operator == b"Tm":
            line = numbers
        elif operator == b"TJ" and line and in_text:
            letters, line = _letters(operands[0], line, fonts(state.font), state)
            marks += letters
        elif operator in (b"BT", b"ET"):
            line, in_text = None, operator == b"BT"
        elif operator == b"BDC":
            # A tag only numbers its content. Other properties could hide it, or give it another text.
            if operands[0] == "/OC" or not isinstance(operands[1], dict) or set(operands[1]) != {"/MCID"}:
                raise Unusual("content that is optional, or has a text of its own")
        elif operator not in _HARMLESS:
            raise Unusual(f"a picture, curve or other drawing ({operator[:12].decode('latin-1')})")
    return marks


def _letters(run: list[Any], line: Matrix, font: "_Font", state: _State) -> tuple[list[Letter], Matrix]:
    """And where the text goes on."""
    across, skew, slant, up, start, y = _times(line, state.matrix)
    x, y = start, y + up * state.rise
    if skew or slant or across <= 0 or state.size <= 0 or abs(up - across) > 0.01 * across:
        raise Unusual("text that is turned, mirrored or squeezed")
    unit, letters = across * state.size / 1000, []
    for item in run:
        if isinstance(item, int | float):
            x -= float(item) * unit
            continue
        raw = item.original_bytes
        for glyph in (int.from_bytes(raw[n : n + 2]) for n in range(0, len(raw), 2)):
            text, (left, bottom, right, top), advance = font.glyph(glyph)
            if text:
                ink = Box(x + left * unit, y + bottom * unit, x + right * unit, y + top * unit)
                whole = state.opaque and state.square_clip and state.clip.holds(ink)
                letters.append(Letter(text, ink, x, y, advance * unit, 1000 * unit, state.colour, whole))
            x += advance * unit
    return letters, _times((1, 0, 0, 1, (x - start) / across, 0), line)


class _Font:
    def __init__(self, font: Any) -> None:
        inner = font["/DescendantFonts"][0].get_object() if font["/Subtype"] == "/Type0" else {}
        files = [
            key for key in inner.get("/FontDescriptor", {}) and inner["/FontDescriptor"] if "/FontFile" in key
        ]
        if len(files) != 1 or inner.get("/CIDToGIDMap", "/Identity") != "/Identity":
            raise Unusual("a font whose letters cannot be told")
        face = uharfbuzz.Face(inner["/FontDescriptor"][files[0]].get_data())
        self._font, self._unit = uharfbuzz.Font(face), 1000 / face.upem
        self._known = _encoded(font["/Encoding"])
        self._usual_width = float(inner.get("/DW", 1000))
        self._widths: dict[int, float] = {}
        listed = inner["/W"]
        for first, widths in zip(listed[::2], listed[1::2], strict=True):
            self._widths |= {first + n: float(width) for n, width in enumerate(widths)}
        self.glyph = cache(self._glyph)

    def _glyph(self, glyph: int) -> tuple[str, Box, float]:
        """Its letter, ink and advance, in thousandths of an em. A space is no letter."""
        glyph = glyph if self._known is None or glyph in self._known else 0
        outline = _outline(self._font, glyph)
        points = [
            (self._unit * x, self._unit * y)
            for step in outline
            for x, y in zip(step[::2], step[1::2], strict=True)
        ]
        text = _alphabet()[0].get(outline, FOREIGN) if self._unit == 1 else FOREIGN
        return text if points else "", _Path(points).box, self._widths.get(glyph, self._usual_width)


def _encoded(encoding: Any) -> set[int] | None:
    """The codes that stand for the glyph of their number, or None for all. The others draw an empty box."""
    if encoding == "/Identity-H":
        return None
    table = encoding.get_data()
    listed = [
        (int(code, 16), int(glyph)) for code, glyph in re.findall(rb"\n<([0-9a-f]{4})> (\d+)(?=\n)", table)
    ]
    plain = table.count(b"<") == len(listed) + 2 and len(dict(listed)) == len(listed)
    plain = plain and not re.search(rb"usecmap|cidrange|notdef|WMode|%", table) and b"<0000> <ffff>" in table
    if not plain or {"/UseCMap", "/WMode"} & encoding.keys() or any(g not in (0, code) for code, g in listed):
        raise Unusual("a font whose letters cannot be told")
    return {glyph for _, glyph in listed}


def _outline(font: uharfbuzz.Font, glyph: int) -> Outline:
    steps: list[tuple[int, ...]] = []

    def step(*arguments: Any) -> None:
        steps.append(tuple(round(each) for each in arguments[:-1]))

    pen = uharfbuzz.DrawFuncs()
    for register in (
        pen.set_move_to_func,
        pen.set_line_to_func,
        pen.set_quadratic_to_func,
        pen.set_cubic_to_func,
    ):
        register(step)
    font.draw_glyph(glyph, pen, None)
    return tuple(steps)


@cache
def _alphabet() -> tuple[dict[Outline, str], dict[str, str]]:
    """The letter that each outline is, and the letter that each character is drawn as."""
    by_outline: dict[Outline, str] = {}
    drawn: dict[str, str] = {}
    characters = [*filter(is_plain, map(chr, range(0x2100))), *_FURTHER_LETTERS]
    for weight in WEIGHTS:
        font = uharfbuzz.Font(uharfbuzz.Face(static_font(weight)))
        for character in characters:
            if (glyph := font.get_nominal_glyph(ord(character))) and (outline := _outline(font, glyph)):
                drawn.setdefault(character, by_outline.get(outline, character))
                by_outline.setdefault(outline, drawn[character])
    return by_outline, drawn


def _times(first: Matrix, then: Matrix) -> Matrix:
    a, b, c, d, e, f = first
    p, q, r, s = then[:4]
    return a * p + b * r, a * q + b * s, c * p + d * r, c * q + d * s, *_at(e, f, then)


def _at(x: float, y: float, matrix: Matrix) -> tuple[float, float]:
    return x * matrix[0] + y * matrix[2] + matrix[4], x * matrix[1] + y * matrix[3] + matrix[5]
