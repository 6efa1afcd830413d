"""The check that page one shows the words of its verdict form: all of them, legibly, and no others."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

from pypdf import PageObject, PdfReader

from pipeline.legacy.verdict_form_2 import lay_out_form_2
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.explanations import list_explanations
from pipeline.report.page_one.form import (
    EXPLANATION_COLOUR,
    LOGOS_HEIGHT,
    TEXT_STYLES,
    FormSheet,
    PageOne,
    Phrase,
    get_form_number,
)
from pipeline.report.page_one.form_3 import lay_out_form_3
from pipeline.report.page_one.sealed.fitting import estimate_height
from pipeline.signoff.evidence.manifest import RESULTS, STATEMENT
from pipeline.signoff.evidence.report_file import refuse_malformed_pdf
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.verify.page_marks import (
    UNKNOWN_GLYPH,
    Box,
    Colour,
    Letter,
    Patch,
    UnexpectedContent,
    get_drawn_letter,
    read_marks,
)


class _Paper(NamedTuple):
    width: float
    height: float
    top_margin: float


_PAPERS = {"A4": _Paper(595.276, 841.890, 56), "Letter": _Paper(612, 792, 50)}
_PAGE_KEYS = {"/Type", "/Parent", "/MediaBox", "/TrimBox", "/BleedBox", "/Contents", "/Resources", "/Annots"}
_PAGE_KEYS |= {"/StructParents", "/Tabs"}
# These keys run a script, open the file at another page, or show other content.
_ACTIVE_KEYS = (
    "/OpenAction",
    "/AA",
    "/OCProperties",
    "/Collection",
    "/JavaScript",
    "/XFA",
    "/NeedsRendering",
)
# This is WCAG 2's least ratio for large text. The report's own colours have over 4.5.
_LEAST_CONTRAST = 3
_WHITE = (1.0, 1.0, 1.0)
_TALLEST_STRIP = 7.5
_WIDEST_GAP_ABOVE_EXPLANATION = 12
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]")


def lay_out_page_one(contents: ReportContents, issued: PdfReader | None = None) -> PageOne:
    """Return page one in the form of the contents' method.

    What a form does not recompute comes from the evidence of the `issued` report, if one is given.
    """
    if get_form_number(contents.agreement.method) < 3:
        return lay_out_form_2(contents, _read_attachment(issued, RESULTS))
    statement = _read_attachment(issued, STATEMENT)
    explanations = IssueStatement.parse(statement).explanations if statement else list_explanations(contents)
    return lay_out_form_3(contents, explanations)


def find_page_faults(reader: PdfReader, contents: ReportContents) -> list[Message]:
    """Return how page one, and any sheets that continue it, differ from the recomputed contents."""
    page_one = lay_out_page_one(contents, reader)
    margins, paper = page_one.margins, _PAPERS[contents.agreement.contract.report.paper]
    faults = []
    with refuse_malformed_pdf():
        if key := _find_active_key(reader):
            return [
                Message(
                    "The PDF has {key}, with which a viewer could show something else than page one.", key=key
                )
            ]
        if len(reader.pages) <= len(page_one.sheets):
            return [Message("Pages are missing.")]
        for number, sheet in enumerate(page_one.sheets, start=1):
            page_count = f"{margins.page} {number} {margins.of} {len(reader.pages)}"
            running = [
                Phrase(text, "small") for text in (margins.state, margins.identity, page_count) if text
            ]
            try:
                found = list(_check_sheet(reader.pages[number - 1], sheet, running, paper))
            except Refusal as refusal:
                found = [refusal.message]
            faults += [
                Message("Page {number:d}: {fault}", number=number, fault=fault)
                for fault in dict.fromkeys(found)
            ]
    return faults


def _read_attachment(reader: PdfReader | None, name: str) -> bytes | None:
    if reader is None:
        return None
    with refuse_malformed_pdf():
        return next((each.content for each in reader.attachment_list if each.alternative_name == name), None)


def _find_active_key(reader: PdfReader) -> str | None:
    root: Any = reader.root_object
    dictionaries = [root, *(root[key] for key in ("/Names", "/AcroForm") if key in root)]
    return next((key for key in _ACTIVE_KEYS for dictionary in dictionaries if key in dictionary), None)


def _check_sheet(
    page: PageObject, sheet: FormSheet, running: list[Phrase], paper: _Paper
) -> Iterator[Message]:
    _require_plain_page(page, paper)
    logos = None
    if sheet.with_logos:
        top = paper.height - paper.top_margin
        logos = Box(0, top - LOGOS_HEIGHT, paper.width, top + 1)
    marks = read_marks(page, ignored=logos)
    letters = [mark for mark in marks if isinstance(mark, Letter)]
    patches = [mark for mark in marks if isinstance(mark, Patch)]
    phrases = [*(phrase for row in sheet.rows for phrase in row.phrases), *running]
    letters_by_phrase = _match_phrases(phrases, letters)
    for phrase, own_letters in zip(phrases, letters_by_phrase, strict=True):
        if fault := _find_illegibility(phrase, own_letters, patches, logos):
            yield fault.with_values(text=phrase.text[:80])
    yield from _check_places(sheet, letters_by_phrase, paper.height)
    yield from _check_explanations(sheet, letters_by_phrase, patches)
    yield from _check_drawings(sheet, patches, letters)


def _require_plain_page(page: PageObject, paper: _Paper) -> None:
    expected, stated = Box(0, 0, paper.width, paper.height), Box(*map(float, page.mediabox))
    if page.keys() - _PAGE_KEYS or not (expected.contains(stated) and stated.contains(expected)):
        raise UnexpectedContent(Message("another size, a crop or a rotation"))
    for reference in page.annotations or ():
        annotation = reference.get_object()
        left, bottom, right, top = annotation["/Rect"]
        # A document time-stamp has a field with no area.
        if annotation["/Subtype"] != "/Widget" or (left != right and bottom != top):
            raise UnexpectedContent(Message("an annotation"))


def _match_phrases(phrases: Sequence[Phrase], letters: Sequence[Letter]) -> list[Sequence[Letter]]:
    """Return each phrase's letters, or refuse at the first phrase that the page does not have."""
    text, start, matched = "".join(letter.text for letter in letters), 0, []
    patterns = [_build_pattern(phrase.text) for phrase in phrases]
    for phrase, pattern, following in zip(phrases, patterns, [*patterns[1:], r"\Z"], strict=True):
        match = re.compile(f"{pattern}(?={following})").match(text, start)
        match = match or re.compile(pattern).match(text, start)
        if not match:
            shown = _spell(letters[start : start + max(len(phrase.text), 30)])
            raise Refusal(
                Message('It should say "{expected}", and says "{shown}".', expected=phrase.text, shown=shown)
            )
        matched.append(letters[start : match.end()])
        start = match.end()
    if start < len(letters):
        shown = _spell(letters[start : start + 80])
        raise Refusal(Message('It has words that the form has not: "{shown}".', shown=shown))
    return matched


def _build_pattern(text: str) -> str:
    """Return a regular expression for the letters that draw a text.

    A name in another script is shaped and ordered in ways of its own, so any unknown glyphs may stand for it.
    They may take only that name's place.
    """
    text = "".join(text.split())
    drawn = "".join(
        UNKNOWN_GLYPH if unicodedata.category(following).startswith("M") else get_drawn_letter(character)
        for character, following in pairwise(text + " ")
    )
    if UNKNOWN_GLYPH not in drawn:
        return re.escape(drawn)
    # Digits and signs may change places with right-to-left text beside them.
    stretch = rf"[\W\d_]*{UNKNOWN_GLYPH}[\W\d_]*" if _RIGHT_TO_LEFT.search(text) else f"{UNKNOWN_GLYPH}+"
    parts, start = [], 0
    for match in re.finditer(stretch, drawn):
        typed = text[match.start() : match.end()]
        allowed = "".join(map(get_drawn_letter, typed + unicodedata.normalize("NFKD", typed) + "()[]<>-ı"))
        parts.append(re.escape(drawn[start : match.start()]))
        parts.append(f"[{re.escape(allowed + UNKNOWN_GLYPH)}]{{0,{3 * len(typed)}}}")
        start = match.end()
    return "".join(parts) + re.escape(drawn[start:])


def _spell(letters: Sequence[Letter]) -> str:
    """Return the letters as text, with a space wherever there is a gap."""
    text = letters[0].text if letters else ""
    for before, after in pairwise(letters):
        if abs(after.x - before.x - before.advance) > 0.12 * before.size:
            text += " "
        text += after.text
    return text


def _find_illegibility(
    phrase: Phrase, letters: Sequence[Letter], patches: Sequence[Patch], logos: Box | None
) -> Message | None:
    """Return why a phrase cannot be read as the form sets it. The caller fills in `text`."""
    box = _enclose_letters(letters)
    nearby = [patch for patch in patches if patch.box.touches(box)]
    for letter in letters:
        if fault := _find_concealment(letter, nearby):
            return fault
    if fault := _find_distortion(phrase, letters):
        return fault
    return Message('"{text}" is under a logo.') if logos and logos.touches(box) else None


def _find_concealment(letter: Letter, patches: Sequence[Patch]) -> Message | None:
    if not letter.fully_visible:
        return Message('"{text}" is transparent, cut off or off the page.')
    backgrounds = []
    for patch in reversed(patches):
        if patch.box.touches(letter.ink):
            if patch.operation > letter.operation:
                return Message('"{text}" is covered.')
            backgrounds.append(patch.colour)
            if patch.solid and patch.box.contains(letter.ink):
                break
    else:
        backgrounds.append(_WHITE)
    if any(_compute_contrast(letter.colour, colour) < _LEAST_CONTRAST for colour in backgrounds):
        return Message('"{text}" is too like its background to be read.')
    return None


def _find_distortion(phrase: Phrase, letters: Sequence[Letter]) -> Message | None:
    size = TEXT_STYLES[phrase.style].size
    if any(abs(letter.size / size - 1) >= 0.1 or letter.colour != letters[0].colour for letter in letters):
        return Message('"{text}" is set in another size, or in several colours.')
    for letter in letters:
        room = Box(letter.x - 2 * size, letter.y - size, letter.x + 3 * size, letter.y + 2 * size)
        if not room.contains(letter.ink):
            return Message('"{text}" is drawn in an oversized letter.')
    if any(get_drawn_letter(character) == UNKNOWN_GLYPH for character in "".join(phrase.text.split())):
        return None
    for before, after in pairwise(letters):
        gap, lines_down = (after.x - before.x - before.advance) / size, (before.y - after.y) / size
        is_beside = abs(lines_down) < 0.1 and -0.25 < gap < 1.5 and after.ink.right > before.ink.left
        is_clear = before.advance > 0.5 * before.ink.width
        is_on_next_line = 1 < lines_down < 2
        if not (is_beside and is_clear) and not is_on_next_line:
            return Message('"{text}" is pulled apart or printed over itself.')
    return None


def _check_places(
    sheet: FormSheet, letters_by_phrase: Sequence[Sequence[Letter]], height: float
) -> Iterator[Message]:
    """Check that rows go down the page, cells across a row and phrases down a cell, clear of the margins."""
    remaining = iter(letters_by_phrase)
    row_boxes: list[Box] = []
    for row in sheet.rows:
        cells = [
            [_enclose_letters(letters) for letters in islice(remaining, len(cell)) if letters]
            for cell in row.cells
        ]
        cell_boxes = [_enclose(cell) for cell in cells if cell]
        phrases_descend = all(upper.is_above(lower) for cell in cells for upper, lower in pairwise(cell))
        cells_align = all(
            left.right < right.left and abs(left.top - right.top) < 9 for left, right in pairwise(cell_boxes)
        )
        follows_last_row = not row_boxes or all(row_boxes[-1].is_above(box) for box in cell_boxes)
        if not (phrases_descend and cells_align and follows_last_row):
            yield Message(
                'The line with "{text}" is out of its place, or overlaps another.',
                text=row.phrases[0].text[:80],
            )
        if cell_boxes:
            row_boxes.append(_enclose(cell_boxes))
    body, running = _enclose(row_boxes), [_enclose_letters(letters) for letters in remaining]
    if any(box.touches(body) for box in running) or any(
        one.touches(other) for one, other in pairwise(running)
    ):
        yield Message("The running head or foot lies on other text.")
    if row_boxes[0].top < height - 130:
        yield Message("Its words do not begin at the top.")


def _check_explanations(
    sheet: FormSheet, letters_by_phrase: Sequence[Sequence[Letter]], patches: Sequence[Patch]
) -> Iterator[Message]:
    """Check that each explanation is plain grey text below its label, because its words may be false."""
    grey = tuple(bytes.fromhex(EXPLANATION_COLOUR.removeprefix("#")))
    remaining, box_above = iter(letters_by_phrase), Box(0, 0, 0, 0)
    for row in sheet.rows:
        letters = list(chain.from_iterable(islice(remaining, len(row.phrases))))
        box = _enclose_letters(letters)
        if row.kind == "explanation":
            text = row.phrases[-1].text[:80]
            colours = {tuple(round(255 * part) for part in letter.colour) for letter in letters}
            is_regular = all(letter.regular_weight for letter in letters)
            if colours != {grey} or not is_regular or any(patch.box.touches(box) for patch in patches):
                yield Message('The explanation "{text}" is not in plain grey type.', text=text)
            if box_above.bottom - box.top > _WIDEST_GAP_ABOVE_EXPLANATION or box.height > estimate_height(
                [row]
            ):
                yield Message(
                    'The explanation "{text}" is away from its label, or takes too much room.', text=text
                )
        box_above = box


def _check_drawings(
    sheet: FormSheet, patches: Sequence[Patch], letters: Sequence[Letter]
) -> Iterator[Message]:
    """Allow only rules, backgrounds and the tiles' strips, because words could be put together from boxes."""
    left_edge = _enclose_letters(letters).left
    # The strip of days has two heights, and the strip of a share has one.
    most_strips = 3 if any(row.kind == "tiles" for row in sheet.rows) else 0
    strips = set()
    for patch in patches:
        box = patch.box
        is_empty = box.width <= 0 or box.height <= 0
        is_rule = (box.height <= 1.2 and box.width > 400) or (box.width <= 4.2 and box.left <= left_edge + 1)
        if is_empty or is_rule or (patch.solid and any(box.contains(letter.ink) for letter in letters)):
            continue
        strips.add((round(box.bottom, 1), round(box.top, 1)))
        if not patch.level or box.height > _TALLEST_STRIP or len(strips) > most_strips:
            yield Message("It has a drawing that the form has not.")


def _enclose_letters(letters: Sequence[Letter]) -> Box:
    return _enclose([letter.ink for letter in letters] or [Box(0, 0, 0, 0)])


def _enclose(boxes: Sequence[Box]) -> Box:
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    return Box(min(lefts), min(bottoms), max(rights), max(tops))


def _compute_contrast(one: Colour, other: Colour) -> float:
    """Return the contrast ratio of WCAG 2."""
    darker, lighter = sorted(map(_compute_luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def _compute_luminance(colour: Colour) -> float:
    red, green, blue = (
        part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in colour
    )
    return float(0.2126 * red + 0.7152 * green + 0.0722 * blue)
