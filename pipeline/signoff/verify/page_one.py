"""Whether a report's first page shows the words of its verdict form: all of them, legibly, and no others."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from pypdf import PageObject, PdfReader

from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.fitting import LOGOS
from pipeline.report.page_one.form import TYPES, Phrase, Sheet
from pipeline.report.page_one.layout import margins, sheets
from pipeline.signoff.evidence.report_file import reading_a_strangers_pdf
from pipeline.signoff.verify.page_marks import (
    FOREIGN,
    Box,
    Colour,
    Letter,
    Patch,
    Unusual,
    as_drawn,
    marks_of,
)

# Width and height in points, and the margin above the text.
_PAPERS = {"A4": (595.276, 841.890, 56), "Letter": (612, 792, 50)}
_PAGE_KEYS = {"/Type", "/Parent", "/MediaBox", "/TrimBox", "/BleedBox", "/Contents", "/Resources", "/Annots"}
_PAGE_KEYS |= {"/StructParents", "/Tabs"}
# These run a script, open at another page, or show other content.
_ACTIVE = ("/OpenAction", "/AA", "/OCProperties", "/Collection", "/JavaScript", "/XFA", "/NeedsRendering")
# WCAG 2's least ratio for large text. The report's own colours have over 4.5.
_LEAST_CONTRAST = 3
_WHITE = (1.0, 1.0, 1.0)
_STRIP_POINTS = 7.5


def page_faults(reader: PdfReader, contents: ReportContents) -> list[str]:
    """`contents` are the recomputed facts."""
    form, running = sheets(contents), margins(contents)
    paper, faults = _PAPERS[contents.agreement.contract.report.paper], []
    with reading_a_strangers_pdf():
        root: Any = reader.root_object
        places = [root, *(root[key] for key in ("/Names", "/AcroForm") if key in root)]
        if active := [key for key in _ACTIVE if any(key in place for place in places)]:
            return [f"The PDF has {active[0]}, with which a viewer could show something else than page one."]
        if len(reader.pages) <= len(form):
            return ["Pages are missing."]
        for number, sheet in enumerate(form, start=1):
            count = f"{running['page']} {number} {running['of']} {len(reader.pages)}"
            edge = [Phrase(text, "small") for text in (running["state"], running["identity"], count) if text]
            try:
                found = list(_faults(reader.pages[number - 1], sheet, edge, paper))
            except Refusal as refusal:
                found = [str(refusal)]
            faults += [f"Page {number}: {fault}" for fault in dict.fromkeys(found)]
    return faults


def _faults(page: PageObject, sheet: Sheet, edge: list[Phrase], paper: tuple[float, ...]) -> Iterator[str]:
    width, height, margin = paper
    whole, stated = Box(0, 0, width, height), Box(*map(float, page.mediabox))
    if page.keys() - _PAGE_KEYS or not (whole.holds(stated) and stated.holds(whole)):
        raise Unusual("another size, a crop or a rotation")
    # A document time-stamp has a field with no area.
    for annotation in (each.get_object() for each in page.annotations or ()):
        left, bottom, right, top = annotation["/Rect"]
        if annotation["/Subtype"] != "/Widget" or (left != right and bottom != top):
            raise Unusual("an annotation")
    logos = Box(0, height - margin - LOGOS, width, height - margin + 1) if sheet.with_logos else None
    marks = marks_of(page, logos)
    letters = [mark for mark in marks if isinstance(mark, Letter)]
    phrases = [*(phrase for row in sheet.rows for cell in row.cells for phrase in cell), *edge]
    set_as = _matched(phrases, letters)
    patches = [(n, mark) for n, mark in enumerate(marks) if isinstance(mark, Patch)]
    order = {id(mark): n for n, mark in enumerate(marks)}
    for phrase, its in zip(phrases, set_as, strict=True):
        box = _around(its)
        near = [(n, patch) for n, patch in patches if patch.box.touches(box)]
        seen = (_hidden(letter, order[id(letter)], near) for letter in its)
        fault = next(filter(None, seen), None) or _scattered(phrase, its)
        if fault or (logos and logos.touches(box)):
            yield f'"{phrase.text[:80]}" is {fault or "under a logo"}.'
    yield from _misplaced(sheet, set_as, height)
    yield from _ornaments(sheet, [patch for _, patch in patches], letters)


def _matched(phrases: Sequence[Phrase], letters: Sequence[Letter]) -> list[Sequence[Letter]]:
    """Each phrase's letters. Raises at the first phrase that the page does not have."""
    text, start, found = "".join(letter.text for letter in letters), 0, []
    patterns = [_pattern(phrase.text) for phrase in phrases]
    for phrase, pattern, following in zip(phrases, patterns, [*patterns[1:], r"\Z"], strict=True):
        match = re.compile(f"{pattern}(?={following})").match(text, start) or re.compile(pattern).match(
            text, start
        )
        if not match:
            shown = _spelt(letters[start : start + max(len(phrase.text), 30)])
            raise Refusal(f'It should say "{phrase.text}", and says "{shown}".')
        found.append(letters[start : match.end()])
        start = match.end()
    if start < len(letters):
        raise Refusal(f'It has words that the form has not: "{_spelt(letters[start : start + 80])}".')
    return found


def _pattern(text: str) -> str:
    """A name in another script is shaped and ordered in ways of its own. It may take only its own place."""
    text = "".join(text.split())
    marked = [unicodedata.category(c)[0] == "M" for c in f"{text[1:]} "]
    drawn = "".join(FOREIGN if mark else as_drawn(c) for c, mark in zip(text, marked, strict=True))
    # Digits and signs next to it may change places with it.
    stretch = rf"(?:[\W\d_]*{FOREIGN}[\W\d_]*)" if re.search("[\u0590-\u08ff]", text) else f"{FOREIGN}+"
    parts, start = [], 0
    for match in re.finditer(stretch, drawn) if FOREIGN in drawn else ():
        typed = text[match.start() : match.end()]
        own = "".join(map(as_drawn, typed + unicodedata.normalize("NFKD", typed) + "()[]<>-ı"))
        parts += [
            re.escape(drawn[start : match.start()]),
            f"[{re.escape(own + FOREIGN)}]{{0,{3 * len(typed)}}}",
        ]
        start = match.end()
    return "".join(parts) + re.escape(drawn[start:])


def _spelt(letters: Sequence[Letter]) -> str:
    gaps = (abs(b.x - a.x - a.advance) > 0.12 * a.size for a, b in pairwise(letters))
    return "".join(" " * gap + letter.text for gap, letter in zip([False, *gaps], letters, strict=False))


def _hidden(letter: Letter, drawn: int, patches: Sequence[tuple[int, Patch]]) -> str | None:
    if not letter.whole:
        return "transparent, cut off or off the page"
    behind = []
    for n, patch in reversed(patches):
        if patch.box.touches(letter.ink):
            if n > drawn:
                return "covered"
            behind.append(patch.colour)
            if patch.solid and patch.box.holds(letter.ink):
                break
    else:
        behind.append(_WHITE)
    faint = any(_contrast(letter.colour, colour) < _LEAST_CONTRAST for colour in behind)
    return "too like its background to be read" if faint else None


def _scattered(phrase: Phrase, letters: Sequence[Letter]) -> str | None:
    size = TYPES[phrase.type][0]
    if any(not 0.9 < each.size / size < 1.1 or each.colour != letters[0].colour for each in letters):
        return "set in another size, or in several colours"
    for each in letters:
        if not Box(each.x - 2 * size, each.y - size, each.x + 3 * size, each.y + 2 * size).holds(each.ink):
            return "drawn in an oversized letter"
    if any(as_drawn(character) == FOREIGN for character in "".join(phrase.text.split())):
        return None
    for before, after in pairwise(letters):
        gap, down = (after.x - before.x - before.advance) / size, (before.y - after.y) / size
        in_line = abs(down) < 0.1 and -0.25 < gap < 1.5 and after.ink.right > before.ink.left
        if not (in_line and before.advance > 0.5 * (before.ink.right - before.ink.left)) and not 1 < down < 2:
            return "pulled apart or printed over itself"
    return None


def _misplaced(sheet: Sheet, set_as: Sequence[Sequence[Letter]], height: float) -> Iterator[str]:
    """Rows go down the page, cells across a row, and phrases down a cell. The margins have their own."""
    remaining = iter(set_as)
    body: list[Box] = []
    for row in sheet.rows:
        cells = [[_around(its) for _, its in zip(cell, remaining, strict=False) if its] for cell in row.cells]
        boxes = [_joined(cell) for cell in cells if cell]
        in_order = (
            all(upper.bottom > lower.top - 1 for cell in cells for upper, lower in pairwise(cell))
            and all(
                left.right < right.left and abs(left.top - right.top) < 9 for left, right in pairwise(boxes)
            )
            and all(above.bottom > box.top - 1 for above in body[-1:] for box in boxes)
        )
        if not in_order:
            yield f'The line with "{row.cells[0][0].text[:80]}" is out of its place, or overlaps another.'
        body += [_joined(boxes)] if boxes else []
    running = [_around(its) for its in remaining]
    if any(box.touches(_joined(body)) for box in running) or any(a.touches(b) for a, b in pairwise(running)):
        yield "The running head or foot lies on other text."
    if body[0].top < height - 130:
        yield "Its words do not begin at the top."


def _ornaments(sheet: Sheet, patches: Sequence[Patch], letters: Sequence[Letter]) -> Iterator[str]:
    """Words could be put together from boxes, so only a row's own rules, bars and backgrounds may show."""
    left, strips = _around(letters).left, set()
    for patch in patches:
        box = patch.box
        wide, high = box.right - box.left, box.top - box.bottom
        is_rule = (high <= 1.2 and wide > 400) or (wide <= 4.2 and box.left <= left + 1)
        if (
            wide <= 0
            or high <= 0
            or is_rule
            or (patch.solid and any(box.holds(each.ink) for each in letters))
        ):
            continue
        strips.add((round(box.bottom, 1), round(box.top, 1)))
        # The days' strip has two heights.
        if (
            not patch.level
            or high > _STRIP_POINTS
            or len(strips) > 3 * any(r.kind == "tiles" for r in sheet.rows)
        ):
            yield "It has a drawing that the form has not."


def _around(letters: Sequence[Letter]) -> Box:
    return _joined([letter.ink for letter in letters] or [Box(0, 0, 0, 0)])


def _joined(boxes: Sequence[Box]) -> Box:
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    return Box(min(lefts), min(bottoms), max(rights), max(tops))


def _contrast(one: Colour, other: Colour) -> float:
    def light(colour: Colour) -> float:
        linear = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in colour)
        return float(sum(w * c for w, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True))) + 0.05

    return max(light(one) / light(other), light(other) / light(one))
