"""The typesetting of a report as a tagged PDF that declares PDF/A-3."""

import gc
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from html import escape
from pathlib import PurePath
from typing import Any

import weasyprint
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher, URLFetcherResponse

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.contents import Attachment, ReportContents
from pipeline.report.page_one.form import PageOne
from pipeline.report.page_one.sealed.blocks import clean_text
from pipeline.report.pdf.fonts import has_glyph
from pipeline.report.pdf.pages import render_html
from pipeline.report.pdf.right_to_left import correct_mirrored_characters, isolate_names
from pipeline.report.pdf.tags import prune_tags
from pipeline.report.wording.language import Language

Rectangle = tuple[float, float, float, float]
_POINTS_PER_PIXEL = 0.75
# Such pictures inside an SVG logo are part of its bytes, so nothing is fetched.
_INLINE_PICTURES = ("data:image/png", "data:image/jpeg")

# WeasyPrint would call a .csv.gz text/csv, after what it holds.
_COMPRESSED_TYPES = {
    ".gz": "application/gzip",
    ".zst": "application/zstd",
    ".bz2": "application/x-bzip2",
    ".xz": "application/x-xz",
}


@dataclass(frozen=True)
class RenderedReport:
    """A report's PDF, before it has signature fields."""

    pdf: bytes
    pages: int
    # Each party's box is the index of its page, and its left, bottom, right and top in points.
    signature_boxes: dict[str, tuple[int, Rectangle]]


class _OwnFilesOnly(URLFetcher):  # type: ignore[misc]
    """A fetcher that loads only the report's own files. WeasyPrint's would read any file or address."""

    def __init__(self, files: Mapping[str, tuple[str, bytes]]) -> None:
        super().__init__(allowed_protocols=("data",))
        self._files = files

    def fetch(self, url: str, headers: Mapping[str, str] | None = None) -> URLFetcherResponse:
        if url.startswith(_INLINE_PICTURES):
            return super().fetch(url, headers)
        media_type, content = self._files[url]
        return URLFetcherResponse(url, content, {"Content-Type": media_type})


def render_pdf(
    contents: ReportContents, attachments: Sequence[Attachment] = (), page_one: PageOne | None = None
) -> RenderedReport:
    """Typeset a report. Its first page is in today's verdict form, unless `page_one` gives another."""
    with _pause_garbage_collection(), _open_fonts() as fonts:
        html, pictures = render_html(contents, page_one)
        fetcher, made = _OwnFilesOnly(pictures.files), contents.made.astimezone(UTC)
        document, pdf = _typeset(html, fetcher, fonts, attachments, made)
        if missing := _find_missing_glyphs(document):
            html = _replace_by_code_points(html, missing, Language.from_contract(contents.agreement.contract))
            document, pdf = _typeset(html, fetcher, fonts, attachments, made)
        if missing := _find_missing_glyphs(document):
            raise _build_font_refusal(missing)
    boxes = {party: _locate_anchor(document, f"signature-{party}") for party in ("operator", "contractor")}
    return RenderedReport(pdf, len(document.pages), boxes)


def typeset_document(html: str, files: Mapping[str, tuple[str, bytes]], made: datetime) -> bytes:
    """Typeset a document that has no page one. A character that no font has is printed as its number."""
    with _pause_garbage_collection(), _open_fonts() as fonts:
        document, pdf = _typeset(html, _OwnFilesOnly(files), fonts, (), made)
        if missing := _find_missing_glyphs(document):
            document, pdf = _typeset(_write_code_points(html, missing), _OwnFilesOnly(files), fonts, (), made)
        if missing := _find_missing_glyphs(document):
            raise _build_font_refusal(missing)
    return pdf


def require_printable(text: str) -> None:
    """Refuse a text that is meant for page one, if it has a character that no font on this machine has."""
    if text.isascii():
        return
    cleaned = clean_text(text)
    if all(map(has_glyph, cleaned)):
        return
    with _open_fonts() as fonts:
        document, _ = _typeset(f"<p>{escape(cleaned)}</p>", _OwnFilesOnly({}), fonts, (), datetime.now(UTC))
        if missing := {character for character in _find_missing_glyphs(document) if not has_glyph(character)}:
            raise _build_font_refusal(missing)


def _typeset(
    html: str,
    fetcher: URLFetcher,
    fonts: FontConfiguration,
    attachments: Sequence[Attachment],
    made: datetime,
) -> tuple[weasyprint.Document, bytes]:
    document = weasyprint.HTML(string=isolate_names(html), url_fetcher=fetcher).render(font_config=fonts)
    embedded = [
        weasyprint.Attachment(
            file_obj=io.BytesIO(attachment.content),
            url_fetcher=fetcher,
            name=attachment.name,
            description=attachment.description,
            created=made,
            modified=made,
            relationship="Source",
        )
        for attachment in attachments
    ]
    for each, attachment in zip(embedded, attachments, strict=True):
        if packed := _COMPRESSED_TYPES.get(PurePath(attachment.name).suffix.lower()):
            each.source = nullcontext((io.BytesIO(attachment.content), None, None, packed))
    pdf = document.write_pdf(pdf_variant="pdf/a-3b", pdf_tags=True, attachments=embedded, finisher=_finish)
    return document, pdf


def _find_missing_glyphs(document: weasyprint.Document) -> set[str]:
    """Return the characters that no font has. They are known only once the PDF has been written."""
    return {chr(code) for font in document.fonts.values() for code in font.missing}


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


def _finish(document: weasyprint.Document, pdf: Any) -> None:
    prune_tags(pdf)
    correct_mirrored_characters(pdf)
    # PDF/A forbids /Interpolate, and no style sheet reaches a picture inside an SVG logo.
    for each in pdf.objects:
        getattr(each, "extra", {}).pop("Interpolate", None)


def _locate_anchor(document: weasyprint.Document, anchor: str) -> tuple[int, Rectangle]:
    index, page = next((index, page) for index, page in enumerate(document.pages) if anchor in page.anchors)
    left, top, right, bottom = (_POINTS_PER_PIXEL * pixels for pixels in page.anchors[anchor])
    height = _POINTS_PER_PIXEL * page.height
    return index, (left, height - bottom, right, height - top)


@contextmanager
def _open_fonts() -> Iterator[FontConfiguration]:
    """Yield a font configuration, and remove its temporary folder without waiting for the collector."""
    fonts = FontConfiguration()
    try:
        yield fonts
    finally:
        fonts.__del__()


@contextmanager
def _pause_garbage_collection() -> Iterator[None]:
    """Save a third of the layout's time, in which the collector would search objects that all stay alive."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
