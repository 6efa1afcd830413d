"""This module has WeasyPrint turn a manuscript into a tagged PDF that declares PDF/A-3.

It imports nothing that computes figures, so that a second process can load it quickly.
"""

import gc
import io
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import PurePath
from typing import Any

import pydyf
import weasyprint
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher, URLFetcherResponse

from pipeline.call_stack import with_large_stack_chunk
from pipeline.report.pdf.manuscript import Manuscript, Rectangle, TypesetDocument
from pipeline.report.pdf.right_to_left import correct_mirrored_characters, isolate_names
from pipeline.report.pdf.tags import prune_tags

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


@with_large_stack_chunk
def typeset(manuscript: Manuscript) -> TypesetDocument:
    fetcher = _OwnFilesOnly(manuscript.files)
    with _pause_garbage_collection(), _open_fonts() as fonts:
        source = weasyprint.HTML(string=isolate_names(manuscript.html), url_fetcher=fetcher)
        document = source.render(font_config=fonts)
        attachments = list(_prepare_attachments(manuscript, fetcher))
        pdf = document.write_pdf(
            pdf_variant="pdf/a-3b", pdf_tags=True, attachments=attachments, finisher=_finish
        )
        # Which characters are missing is known only once the PDF has been written.
        missing = frozenset(chr(code) for font in document.fonts.values() for code in font.missing)
        return TypesetDocument(pdf, len(document.pages), _locate_anchors(document), missing)


def _prepare_attachments(manuscript: Manuscript, fetcher: URLFetcher) -> Iterator[weasyprint.Attachment]:
    for attachment in manuscript.attachments:
        embedded = weasyprint.Attachment(
            file_obj=io.BytesIO(attachment.content),
            url_fetcher=fetcher,
            name=attachment.name,
            description=attachment.description,
            created=manuscript.made,
            modified=manuscript.made,
            relationship="Source",
        )
        if packed := _COMPRESSED_TYPES.get(PurePath(attachment.name).suffix.lower()):
            embedded.source = nullcontext((io.BytesIO(attachment.content), None, None, packed))
        yield embedded


def _finish(document: weasyprint.Document, pdf: Any) -> None:
    prune_tags(pdf)
    correct_mirrored_characters(pdf)
    # PDF/A forbids /Interpolate, and no style sheet reaches a picture inside an SVG logo.
    for each in pdf.objects:
        getattr(each, "extra", {}).pop("Interpolate", None)
    _compress_streams(pdf)


def _compress_streams(pdf: pydyf.PDF) -> None:
    """Compress each stream once, at zlib's usual level.

    pydyf would use the slowest level, and do it twice: once for the file and once for the file's identifier.
    With a journey log attached, that takes longer than laying out the pages.
    """
    for each in pdf.objects:
        if isinstance(each, pydyf.Stream) and each.compress:
            written = pydyf.Stream(each.stream).data
            content = written.partition(b"\nstream\n")[2].removesuffix(b"\nendstream")
            each.stream, each.compress = [zlib.compress(content)], False
            each.extra = {**each.extra, "Filter": "/FlateDecode"}


def _locate_anchors(document: weasyprint.Document) -> dict[str, tuple[int, Rectangle]]:
    anchors: dict[str, tuple[int, Rectangle]] = {}
    for index, page in enumerate(document.pages):
        height = _POINTS_PER_PIXEL * page.height
        for name, box in page.anchors.items():
            left, top, right, bottom = (_POINTS_PER_PIXEL * pixels for pixels in box)
            anchors.setdefault(name, (index, (left, height - bottom, right, height - top)))
    return anchors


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
