"""The text and the attachments of a PDF that may come from anyone. Nothing in it is run or followed."""

import hashlib
import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from pypdf import PdfReader

from pipeline.contract import Contract
from pipeline.figures.terms import parse_contract
from pipeline.method import Method
from pipeline.refusal import Refusal
from pipeline.report.page_one.form import BAR
from pipeline.signoff.evidence.manifest import (
    ALWAYS_ATTACHED,
    CONTRACT,
    MANIFEST,
    RESULTS,
    STATEMENT,
    ZIP,
    from_manifest,
)
from pipeline.signoff.evidence.statement import IssueStatement

# Several times what `issue` ever writes.
MOST_BYTES = 200_000_000
MOST_PAGES = 1_000
_WIDEST_STAMP_POINTS = 300


class UnreadablePdf(Refusal):
    def __init__(self, fault: str) -> None:
        super().__init__(f"The PDF is damaged or is not an issued report: {fault}. Ask for the issued file.")


@contextmanager
def reading_a_strangers_pdf() -> Iterator[None]:
    """PDF and ASN.1 parsers raise nearly every kind of exception on a malformed file."""
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        raise UnreadablePdf(f"it cannot be parsed ({type(error).__name__}: {str(error)[:120]})") from None


def read_pdf(path: Path) -> bytes:
    with path.open("rb") as file:
        raw = file.read(min(path.stat().st_size, MOST_BYTES) + 1)
    if len(raw) > MOST_BYTES:
        raise UnreadablePdf(f"it is larger than {MOST_BYTES // 10**6} MB")
    return raw


def length_hashing_to(sha256: str, pdf: bytes) -> int | None:
    """Signing only appends, so each earlier state of a PDF is a beginning of it that ends at an %%EOF."""
    digest, start = hashlib.sha256(), 0
    for marker in re.finditer(rb"%%EOF([\r\n]{0,2})", pdf):
        for end in range(marker.start(1), marker.end() + 1):
            digest.update(pdf[start:end])
            start = end
            if digest.hexdigest() == sha256:
                return end
    return None


class ReportFile:
    def __init__(self, pdf: bytes) -> None:
        if not pdf.startswith(b"%PDF-"):
            raise UnreadablePdf("it does not begin as a PDF does")
        with reading_a_strangers_pdf():
            self.reader = PdfReader(io.BytesIO(pdf))
            if self.reader.is_encrypted or len(self.reader.pages) > MOST_PAGES:
                raise UnreadablePdf(f"it is encrypted or has over {MOST_PAGES:,} pages")
        self._texts: dict[int, str] = {}

    def page_texts(self) -> Iterator[str]:
        return map(self._text, range(len(self.reader.pages)))

    def _text(self, index: int) -> str:
        if index not in self._texts:
            with reading_a_strangers_pdf():
                self._texts[index] = self.reader.pages[index].extract_text()
        return self._texts[index]

    def require_stamps_clear_of_verdicts(self) -> None:
        """The last signer draws its own stamp, after the other party has looked at the pages."""
        for index, page in enumerate(self.reader.pages):
            annotations: list[Any] = [each.get_object() for each in page.annotations or ()]
            for field in annotations:
                if field.get("/Subtype") == "/Widget" or {"/FT", "/T", "/Parent"} & field.keys():
                    left, bottom, right, top = (float(edge) for edge in field["/Rect"])
                    if left == right or bottom == top:  # a document time-stamp's, which shows nowhere
                        continue
                    too_large = max(abs(right - left), abs(top - bottom)) > _WIDEST_STAMP_POINTS
                    if too_large or index == 0 or BAR in self._text(index):
                        raise UnreadablePdf("a signature field is placed where its stamp could hide figures")

    def prints(self, sha256: str) -> bool:
        # From the back, where the evidence section is.
        pages = reversed(range(len(self.reader.pages)))
        return any(sha256 in "".join(self._text(index).split()) for index in pages)

    @cached_property
    def attachments(self) -> dict[str, bytes]:
        """Exactly the files that the manifest lists, each with its hash, and the manifest itself."""
        with reading_a_strangers_pdf():
            files = self._attached()
        if not files:
            raise Refusal(
                "The PDF carries no evidence: it is a draft, or no railattest report. "
                "`railattest issue PERIOD` makes the report that is signed and verified."
            )
        if lacking := {MANIFEST, *ALWAYS_ATTACHED} - files.keys():
            raise Refusal(f"The PDF's evidence lacks {', '.join(sorted(lacking))}.")
        listed = from_manifest(files[MANIFEST])
        listed.pop(ZIP, None)
        found = {name: hashlib.sha256(raw).hexdigest() for name, raw in files.items() if name != MANIFEST}
        require_same(listed, found, MANIFEST)
        return files

    @cached_property
    def method(self) -> Method:
        """As results.json claims. The figures are recomputed by the ledger's, and the two must agree."""
        try:
            number = json.loads(self.attachments[RESULTS]).get("method")
        except (ValueError, AttributeError, RecursionError):
            number = None
        return Method(number if type(number) is int else 1)

    @cached_property
    def statement(self) -> IssueStatement:
        return IssueStatement.parse(self.attachments[STATEMENT])

    @cached_property
    def contract(self) -> Contract:
        return parse_contract(self.attachments[CONTRACT], f"the PDF's {CONTRACT}", self.method)

    def _attached(self) -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        size = 0
        for attachment in self.reader.attachment_list:
            # Viewers differ in which of a file's names they show, so all must agree.
            specification: Any = attachment.pdf_object
            name = str(specification["/UF"])
            streams = {id(each.get_object()) for each in specification["/EF"].values()}
            if name in files or str(specification["/F"]) != name or len(streams) != 1:
                raise UnreadablePdf(f"the attachment {name[:80]!r} is there twice, or under two names")
            files[name] = attachment.content
            size += len(files[name])
            if size > MOST_BYTES:
                raise UnreadablePdf(f"its attachments unpack to more than {MOST_BYTES // 10**6} MB")
        for page in self.reader.pages:
            if any(each.get_object().get("/Subtype") == "/FileAttachment" for each in page.annotations or ()):
                raise UnreadablePdf("a file is pinned to one of its pages")
        return files


def require_same(listed: dict[str, str], found: dict[str, str], lister: str) -> None:
    """Both map names to hashes."""
    faults = [f"{name} is missing" for name in listed if name not in found]
    faults += [f"{name[:80]!r} is not listed" for name in found if name not in listed]
    faults += [f"{name} has another hash" for name in listed if found.get(name, listed[name]) != listed[name]]
    if faults:
        more = f"; and {len(faults) - 5} more" if len(faults) > 5 else ""
        raise Refusal(f"The evidence does not match {lister}: {'; '.join(faults[:5])}{more}.")
