"""The check that page one shows the words of its verdict form: all of them, and no others.

`page_appearance` then checks that they are legible and in their places.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pypdf import PageObject, PdfReader

from pipeline.legacy.verdict_form_2 import lay_out_form_2
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.explanations import list_explanations
from pipeline.report.page_one.form import (
    LOGOS_HEIGHT,
    FormSheet,
    PageOne,
    Phrase,
    get_form_number,
)
from pipeline.report.page_one.form_3 import lay_out_form_3
from pipeline.signoff.evidence.manifest import RESULTS, STATEMENT
from pipeline.signoff.evidence.report_file import refuse_malformed_pdf
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.verify.page_appearance import check_appearance
from pipeline.signoff.verify.page_marks import (
    UNKNOWN_GLYPH,
    Box,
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
    yield from check_appearance(sheet, phrases, letters_by_phrase, patches, logos, paper.height)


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
        raise Refusal(Message('It has words that do not belong on page one: "{shown}".', shown=shown))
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
