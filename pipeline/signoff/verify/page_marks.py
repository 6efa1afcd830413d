"""The marks that a PDF page draws: its letters, which are recognised by their outlines, and its boxes.

A PDF's text can say one thing while its glyphs show another, so the text is not used. Anything that a verdict
form has no use for is refused, because it could draw over the words.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import uharfbuzz
from pypdf import PageObject

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.page_one.form import is_plain
from pipeline.report.pdf.fonts import WEIGHTS, load_font

Matrix = tuple[float, ...]
Colour = tuple[float, ...]
Outline = tuple[tuple[int, ...], ...]

# This stands for a glyph that is none of the font's plain letters.
UNKNOWN_GLYPH = "\ufffd"
_FURTHER_LETTERS = "✓✗○≥≤−∞•→⁻⁰⁴⁵⁶⁷⁸⁹"
_HARMLESS_OPERATORS = {b"d", b"J", b"j", b"M", b"w", b"RG", b"BMC", b"EMC"}
_MOST_OPERATIONS = 200_000
_TOLERANCE = 0.05
_UNREADABLE_FONT = Message("a font whose letters cannot be identified")


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def intersect(self, other: "Box") -> "Box":
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def touches(self, other: "Box") -> bool:
        shared = self.intersect(other)
        return shared.width > _TOLERANCE and shared.height > _TOLERANCE

    def contains(self, other: "Box") -> bool:
        return all(
            abs(edge - own) <= _TOLERANCE for edge, own in zip(self.intersect(other), other, strict=True)
        )

    def is_above(self, other: "Box") -> bool:
        """Return whether this lies above the other box. They may overlap by a point, as lines of text do."""
        return self.bottom > other.top - 1


@dataclass(frozen=True)
class Letter:
    """A glyph on the page. Its baseline begins at `x` and `y`, and is `advance` points long."""

    text: str
    ink: Box
    x: float
    y: float
    advance: float
    size: float
    regular_weight: bool
    colour: Colour
    # It is opaque, and neither the page's edge nor a clipping path cuts it off.
    fully_visible: bool
    # This is the number of the operation that drew it. Later operations draw over earlier ones.
    operation: int


@dataclass(frozen=True)
class Patch:
    """A filled shape on the page."""

    box: Box
    colour: Colour
    # It fills all of its box, and nothing shows through.
    solid: bool
    # Its corners are at three heights at most, which is too few for a letter.
    level: bool
    operation: int


class UnexpectedContent(Refusal):
    """A page has something that no verdict form draws."""

    def __init__(self, what: Message) -> None:
        super().__init__(Message("It has {what}, which could hide or change its words.", what=what))


@dataclass(frozen=True)
class _GraphicsState:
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
    clips: bool = False

    @property
    def box(self) -> Box:
        xs, ys = zip(*self.points or [(0, 0)], strict=True)
        return Box(min(xs), min(ys), max(xs), max(ys))


def get_drawn_letter(character: str) -> str:
    """Return the letter that a character is drawn as. Look-alikes, such as Latin and Greek A, are one."""
    return _load_alphabet().by_character.get(character, UNKNOWN_GLYPH)


def read_marks(page: PageObject, ignored: Box | None) -> list[Letter | Patch]:
    """Return the page's marks in the order of drawing, except for what is clipped to the box `ignored`."""
    content = page.get_contents()
    if content is None or len(content.operations) > _MOST_OPERATIONS:
        raise UnexpectedContent(Message("no content, or far more than any report"))
    resources: Any = page["/Resources"]
    if "/ColorSpace" in resources and "/DefaultRGB" in resources["/ColorSpace"]:
        raise UnexpectedContent(Message("colours of its own"))
    read_embedded_font = cache(lambda name: _EmbeddedFont(resources["/Font"][name]))
    state, saved_states, path = _GraphicsState(Box(*map(float, page.mediabox))), [], _Path()
    in_text = False
    text_matrix: Matrix | None = None
    marks: list[Letter | Patch] = []
    for operation, (operands, operator) in enumerate(content.operations):
        numbers = tuple(float(each) for each in operands if isinstance(each, int | float))
        if operator == b"q":
            saved_states.append(state)
        elif operator == b"Q":
            state = saved_states.pop()
        elif ignored and ignored.contains(state.clip):
            continue
        elif operator == b"cm":
            state = replace(state, matrix=_multiply(numbers, state.matrix))
        elif operator == b"rg":
            state = replace(state, colour=tuple(min(1, max(0, part)) for part in numbers))
        elif operator == b"gs":
            settings = resources["/ExtGState"][operands[0]]
            if settings.keys() - {"/ca", "/CA", "/Type"}:
                raise UnexpectedContent(Message("a mask or a blend mode"))
            if "/ca" in settings:
                state = replace(state, opaque=settings["/ca"] == 1)
        elif operator == b"re":
            left, bottom, width, height = numbers
            path.square = not path.points and not any(state.matrix[1:3])
            corners = product((left, left + width), (bottom, bottom + height))
            path.points += [_transform(x, y, state.matrix) for x, y in corners]
        elif operator in (b"m", b"l", b"h"):
            path.square = False
            if numbers:
                path.points.append(_transform(numbers[0], numbers[1], state.matrix))
        elif operator in (b"W", b"W*"):
            path.clips = True
        elif operator in (b"n", b"f", b"f*"):
            if operator != b"n":
                solid = path.square and state.square_clip and state.opaque
                level = state.square_clip and len({round(y, 2) for _, y in path.points}) <= 3
                marks.append(Patch(path.box.intersect(state.clip), state.colour, solid, level, operation))
            if path.clips:
                square = state.square_clip and path.square
                state = replace(state, clip=state.clip.intersect(path.box), square_clip=square)
            path = _Path()
        elif operator == b"Tf":
            state = replace(state, font=operands[0], size=numbers[0])
        elif operator == b"Ts":
            state = replace(state, rise=numbers[0])
        elif operator == b"Tm":
            text_matrix = numbers
        elif operator == b"TJ" and text_matrix and in_text:
            letters, text_matrix = _read_letters(
                operands[0], text_matrix, read_embedded_font(state.font), state, operation
            )
            marks += letters
        elif operator in (b"BT", b"ET"):
            text_matrix, in_text = None, operator == b"BT"
        elif operator == b"BDC":
            # A tag only numbers its content. Other properties could hide it, or give it another text.
            if operands[0] == "/OC" or not isinstance(operands[1], dict) or set(operands[1]) != {"/MCID"}:
                raise UnexpectedContent(Message("content that is optional, or has a text of its own"))
        elif operator not in _HARMLESS_OPERATORS:
            name = operator[:12].decode("latin-1")
            raise UnexpectedContent(Message("a picture, curve or other drawing ({operator})", operator=name))
    return marks


def _read_letters(
    run: list[Any], text_matrix: Matrix, font: "_EmbeddedFont", state: _GraphicsState, operation: int
) -> tuple[list[Letter], Matrix]:
    """Return the letters that a TJ operation draws, and the text matrix after it."""
    x_scale, skew, slant, y_scale, start, y = _multiply(text_matrix, state.matrix)
    x, y = start, y + y_scale * state.rise
    if skew or slant or x_scale <= 0 or state.size <= 0 or abs(y_scale - x_scale) > 0.01 * x_scale:
        raise UnexpectedContent(Message("text that is turned, mirrored or squeezed"))
    size = x_scale * state.size
    unit, letters = size / 1000, []
    for item in run:
        if isinstance(item, int | float):
            x -= float(item) * unit
            continue
        codes = item.original_bytes
        for offset in range(0, len(codes), 2):
            text, (left, bottom, right, top), advance, regular = font.read_glyph(
                int.from_bytes(codes[offset : offset + 2])
            )
            if text:
                ink = Box(x + left * unit, y + bottom * unit, x + right * unit, y + top * unit)
                visible = state.opaque and state.square_clip and state.clip.contains(ink)
                letters.append(
                    Letter(text, ink, x, y, advance * unit, size, regular, state.colour, visible, operation)
                )
            x += advance * unit
    return letters, _multiply((1, 0, 0, 1, (x - start) / x_scale, 0), text_matrix)


class _EmbeddedFont:
    def __init__(self, font: Any) -> None:
        inner = font["/DescendantFonts"][0].get_object() if font["/Subtype"] == "/Type0" else {}
        descriptor = inner["/FontDescriptor"] if "/FontDescriptor" in inner else {}  # noqa: SIM401
        files = [key for key in descriptor if "/FontFile" in key]
        if len(files) != 1 or inner.get("/CIDToGIDMap", "/Identity") != "/Identity":
            raise UnexpectedContent(_UNREADABLE_FONT)
        face = uharfbuzz.Face(descriptor[files[0]].get_data())
        self._font, self._unit = uharfbuzz.Font(face), 1000 / face.upem
        self._encoded_glyphs = _read_encoding(font["/Encoding"])
        self._default_width = float(inner.get("/DW", 1000))
        self._widths: dict[int, float] = {}
        listed = inner["/W"]
        for first, widths in zip(listed[::2], listed[1::2], strict=True):
            self._widths |= {glyph: float(width) for glyph, width in enumerate(widths, start=first)}
        self.read_glyph = cache(self._read_glyph)

    def _read_glyph(self, glyph: int) -> tuple[str, Box, float, bool]:
        """Return a glyph's letter, its ink and advance in thousandths of an em, and whether it is regular."""
        if self._encoded_glyphs is not None and glyph not in self._encoded_glyphs:
            glyph = 0
        outline = _read_outline(self._font, glyph)
        points = [
            (self._unit * x, self._unit * y)
            for step in outline
            for x, y in zip(step[::2], step[1::2], strict=True)
        ]
        text = _load_alphabet().by_outline.get(outline, UNKNOWN_GLYPH) if self._unit == 1 else UNKNOWN_GLYPH
        advance, is_regular = (
            self._widths.get(glyph, self._default_width),
            outline in _load_alphabet().regular_outlines,
        )
        # A space has no outline, and counts as no letter.
        return text if points else "", _Path(points).box, advance, is_regular


def _read_encoding(encoding: Any) -> set[int] | None:
    """Return the codes that stand for the glyph of their number, or None for all. Others draw a box."""
    if encoding == "/Identity-H":
        return None
    table = encoding.get_data()
    listed = [
        (int(code, 16), int(glyph)) for code, glyph in re.findall(rb"\n<([0-9a-f]{4})> (\d+)(?=\n)", table)
    ]
    is_one_list = table.count(b"<") == len(listed) + 2 and b"<0000> <ffff>" in table
    has_other_rules = (
        re.search(rb"usecmap|cidrange|notdef|WMode|%", table) or {"/UseCMap", "/WMode"} & encoding.keys()
    )
    is_identity = len(dict(listed)) == len(listed) and all(glyph in (0, code) for code, glyph in listed)
    if not is_one_list or has_other_rules or not is_identity:
        raise UnexpectedContent(_UNREADABLE_FONT)
    return {glyph for _, glyph in listed}


def _read_outline(font: uharfbuzz.Font, glyph: int) -> Outline:
    steps: list[tuple[int, ...]] = []

    def add_step(*arguments: Any) -> None:
        steps.append(tuple(round(each) for each in arguments[:-1]))

    pen = uharfbuzz.DrawFuncs()
    for register in (
        pen.set_move_to_func,
        pen.set_line_to_func,
        pen.set_quadratic_to_func,
        pen.set_cubic_to_func,
    ):
        register(add_step)
    font.draw_glyph(glyph, pen, None)
    return tuple(steps)


class _Alphabet(NamedTuple):
    """The letter that each outline of our font is, and the letter that each character is drawn as."""

    by_outline: dict[Outline, str]
    by_character: dict[str, str]
    regular_outlines: set[Outline]


@cache
def _load_alphabet() -> _Alphabet:
    by_outline: dict[Outline, str] = {}
    drawn: dict[str, str] = {}
    regular_outlines: set[Outline] = set()
    characters = [*filter(is_plain, map(chr, range(0x2100))), *_FURTHER_LETTERS]
    for weight in WEIGHTS:
        font = uharfbuzz.Font(uharfbuzz.Face(load_font(weight)))
        for character in characters:
            glyph = font.get_nominal_glyph(ord(character))
            outline = _read_outline(font, glyph) if glyph else ()
            if outline:
                drawn.setdefault(character, by_outline.get(outline, character))
                by_outline.setdefault(outline, drawn[character])
                if weight == "regular":
                    regular_outlines.add(outline)
    return _Alphabet(by_outline, drawn, regular_outlines)


def _multiply(first: Matrix, then: Matrix) -> Matrix:
    """Return the product of two matrices. The first has the letters that the PDF standard gives its parts."""
    a, b, c, d, e, f = first
    p, q, r, s = then[:4]
    return a * p + b * r, a * q + b * s, c * p + d * r, c * q + d * s, *_transform(e, f, then)


def _transform(x: float, y: float, matrix: Matrix) -> tuple[float, float]:
    return x * matrix[0] + y * matrix[2] + matrix[4], x * matrix[1] + y * matrix[3] + matrix[5]
