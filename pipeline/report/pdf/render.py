"""A report as a tagged PDF that declares PDF/A-3."""

import gc
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from html import escape
from pathlib import PurePath
from typing import Any

import weasyprint
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher, URLFetcherResponse

from pipeline.report.contents import Attachment, ReportContents
from pipeline.report.page_one.form import PageOne
from pipeline.report.page_one.sealed.blocks import clean_text
from pipeline.report.pdf.fonts import has_glyph
from pipeline.report.pdf.glyphs import spelt_out, unprintable
from pipeline.report.pdf.pages import render_html
from pipeline.report.pdf.tags import prune_tags
from pipeline.report.wording.language import Language

Box = tuple[float, float, float, float]
_POINTS_PER_PIXEL = 0.75
# Pictures inside an SVG logo. They are part of its bytes, so nothing is fetched.
_INLINE = ("data:image/png", "data:image/jpeg")

# WeasyPrint would call a .csv.gz text/csv, after what it holds.
_PACKED = {
    ".gz": "application/gzip",
    ".zst": "application/zstd",
    ".bz2": "application/x-bzip2",
    ".xz": "application/x-xz",
}


@dataclass(frozen=True)
class Rendered:
    pdf: bytes
    pages: int
    # By party: the page from 0, and left, bottom, right and top in points.
    signature_boxes: dict[str, tuple[int, Box]]


class _OwnFilesOnly(URLFetcher):  # type: ignore[misc]
    """WeasyPrint's own fetcher reads any file and calls any address."""

    def __init__(self, files: Mapping[str, tuple[str, bytes]]) -> None:
        super().__init__(allowed_protocols=("data",))
        self._files = files

    def fetch(self, url: str, headers: Mapping[str, str] | None = None) -> URLFetcherResponse:
        if url.startswith(_INLINE):
            return super().fetch(url, headers)
        media_type, content = self._files[url]
        return URLFetcherResponse(url, content, {"Content-Type": media_type})


def render_pdf(
    contents: ReportContents, attachments: Sequence[Attachment] = (), page_one: PageOne | None = None
) -> Rendered:
    with _without_collection(), _fonts() as fonts:
        html, pictures = render_html(contents, page_one)
        fetcher, made = _OwnFilesOnly(pictures.files), contents.made.astimezone(UTC)
        document, pdf = _written(html, fetcher, fonts, attachments, made)
        if missing := _without_glyph(document):
            html = spelt_out(html, missing, Language.of(contents.agreement.contract))
            document, pdf = _written(html, fetcher, fonts, attachments, made)
        if missing := _without_glyph(document):
            raise unprintable(missing)
    boxes = {party: _place(document, f"signature-{party}") for party in ("operator", "contractor")}
    return Rendered(pdf, len(document.pages), boxes)


def require_printable(text: str) -> None:
    """Refuse a text that is meant for page one, if it has a character that no font on this machine has."""
    if text.isascii():
        return
    cleaned = clean_text(text)
    if all(map(has_glyph, cleaned)):
        return
    with _fonts() as fonts:
        document, _ = _written(f"<p>{escape(cleaned)}</p>", _OwnFilesOnly({}), fonts, (), datetime.now(UTC))
        if missing := {character for character in _without_glyph(document) if not has_glyph(character)}:
            raise unprintable(missing)


def _written(
    html: str,
    fetcher: URLFetcher,
    fonts: FontConfiguration,
    attachments: Sequence[Attachment],
    made: datetime,
) -> tuple[weasyprint.Document, bytes]:
    document = weasyprint.HTML(string=html, url_fetcher=fetcher).render(font_config=fonts)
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
        if packed := _PACKED.get(PurePath(attachment.name).suffix.lower()):
            each.source = nullcontext((io.BytesIO(attachment.content), None, None, packed))
    pdf = document.write_pdf(pdf_variant="pdf/a-3b", pdf_tags=True, attachments=embedded, finisher=_finish)
    return document, pdf


def _without_glyph(document: weasyprint.Document) -> set[str]:
    """Known once it is written, when Pango has tried every font of the system."""
    return {chr(code) for font in document.fonts.values() for code in font.missing}


def _finish(document: weasyprint.Document, pdf: Any) -> None:
    prune_tags(pdf)
    # PDF/A forbids /Interpolate, and no style sheet reaches a picture inside an SVG logo.
    for each in pdf.objects:
        getattr(each, "extra", {}).pop("Interpolate", None)


def _place(document: weasyprint.Document, anchor: str) -> tuple[int, Box]:
    index, page = next((n, page) for n, page in enumerate(document.pages) if anchor in page.anchors)
    left, top, right, bottom = (_POINTS_PER_PIXEL * pixels for pixels in page.anchors[anchor])
    height = _POINTS_PER_PIXEL * page.height
    return index, (left, height - bottom, right, height - top)


@contextmanager
def _fonts() -> Iterator[FontConfiguration]:
    """It copies them to a temporary folder, and leaves that to a collection which may never come."""
    fonts = FontConfiguration()
    try:
        yield fonts
    finally:
        fonts.__del__()


@contextmanager
def _without_collection() -> Iterator[None]:
    """Layout's many objects all stay alive, and looking for garbage in them takes a third of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
