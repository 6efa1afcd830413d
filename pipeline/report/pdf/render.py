"""This module makes a report's PDF, and deals with the characters that no font can print."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from html import escape

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.contents import Attachment, ReportContents
from pipeline.report.page_one.form import PageOne
from pipeline.report.page_one.sealed.blocks import clean_text
from pipeline.report.pdf.fonts import has_glyph
from pipeline.report.pdf.manuscript import Manuscript, Rectangle
from pipeline.report.pdf.pages import render_html
from pipeline.report.pdf.typesetter_process import TypesetterProcess, typeset_here
from pipeline.report.wording.language import Language


@dataclass(frozen=True)
class RenderedReport:
    """A report's PDF, before it has signature fields."""

    pdf: bytes
    pages: int
    # Each party's box is the index of its page, and its left, bottom, right and top in points.
    signature_boxes: dict[str, tuple[int, Rectangle]]


class PendingReport:
    """A report whose HTML is written. If a process is given, that process begins to typeset it at once."""

    def __init__(
        self,
        contents: ReportContents,
        attachments: Sequence[Attachment] = (),
        page_one: PageOne | None = None,
        process: TypesetterProcess | None = None,
    ) -> None:
        html, pictures = render_html(contents, page_one)
        self._manuscript = Manuscript(html, pictures.files, contents.made.astimezone(UTC), attachments)
        self._language = Language.from_contract(contents.agreement.contract)
        self._process = process
        if process:
            process.send(self._manuscript)

    def finish(self) -> RenderedReport:
        """Return the PDF. It is typeset here unless the process has done that."""
        manuscript = self._manuscript
        document = self._process.receive() if self._process else None
        document = document or typeset_here(manuscript)
        if document.missing:
            html = _replace_by_code_points(manuscript.html, document.missing, self._language)
            document = typeset_here(replace(manuscript, html=html))
        if document.missing:
            raise _build_font_refusal(document.missing)
        boxes = {party: document.anchors[f"signature-{party}"] for party in ("operator", "contractor")}
        return RenderedReport(document.pdf, document.pages, boxes)


def render_pdf(
    contents: ReportContents, attachments: Sequence[Attachment] = (), page_one: PageOne | None = None
) -> RenderedReport:
    """Typeset a report. Its first page is in today's verdict form, unless `page_one` gives another."""
    return PendingReport(contents, attachments, page_one).finish()


def typeset_document(html: str, files: Mapping[str, tuple[str, bytes]], made: datetime) -> bytes:
    """Typeset a document that has no page one. A character that no font has is printed as its number."""
    document = typeset_here(Manuscript(html, files, made))
    if document.missing:
        document = typeset_here(Manuscript(_write_code_points(html, document.missing), files, made))
    if document.missing:
        raise _build_font_refusal(document.missing)
    return document.pdf


def require_printable(text: str) -> None:
    """Refuse a text that is meant for page one, if it has a character that no font on this machine has."""
    if text.isascii():
        return
    cleaned = clean_text(text)
    if all(map(has_glyph, cleaned)):
        return
    document = typeset_here(Manuscript(f"<p>{escape(cleaned)}</p>", {}, datetime.now(UTC)))
    if missing := {character for character in document.missing if not has_glyph(character)}:
        raise _build_font_refusal(missing)


def _replace_by_code_points(html: str, missing: Collection[str], language: Language) -> str:
    """Print the number of each missing character, because PDF/A forbids the empty box, and add a note.

    Page one's words are fixed, so this begins after its sheets.
    """
    start, terms_section = html.index("<main>"), '<section id="terms">'
    body = _write_code_points(html[start:], missing)
    note = language.say(
        Message(
            "No font on the machine that drew this report has the characters {codes}. Each is "
            "printed as its Unicode number in brackets; results.json and the annex have the text "
            "itself.",
            codes=language.format_list(sorted(map(_format_code_point, missing)), 12),
        )
    )
    return html[:start] + body.replace(terms_section, f'<p class="note">{escape(note)}</p>{terms_section}', 1)


def _write_code_points(html: str, missing: Collection[str]) -> str:
    return re.sub(f"[{re.escape(''.join(missing))}]", lambda found: f"[{_format_code_point(found[0])}]", html)


def _build_font_refusal(missing: Collection[str]) -> Refusal:
    listed = ", ".join(
        f'"{character}" ({_format_code_point(character)})' for character in sorted(missing)[:12]
    )
    return Refusal(
        Message(
            "No font on this machine can print {characters}, which page one, a chart or a logo needs. "
            "Install a font that has it, such as one of the Noto family, or change the name that holds it.",
            characters=listed,
        )
    )


def _format_code_point(character: str) -> str:
    return f"U+{ord(character):04X}"
