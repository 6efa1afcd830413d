"""This module reads the text and the attachments of a PDF that may come from anyone.

Nothing in the PDF is run, and no link is followed.
"""

import hashlib
import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from pypdf import PdfReader, apply_configuration

from pipeline.contract import Contract
from pipeline.figures.terms import parse_contract
from pipeline.messages import Message, join_messages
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
    parse_manifest,
)
from pipeline.signoff.evidence.statement import IssueStatement

# These limits are several times what `issue` ever writes.
MOST_BYTES = 200_000_000
MOST_PAGES = 1_000
_MOST_STREAM_BYTES = 100_000_000
_WIDEST_STAMP_POINTS = 300
_FAULTS_NAMED = 5


class UnreadablePdf(Refusal):
    """The file is damaged, or is not a report that `issue` made."""

    def __init__(self, fault: Message) -> None:
        super().__init__(
            Message(
                "The PDF is damaged or is not an issued report: {fault}. Ask for the issued file.",
                fault=fault,
            )
        )


@contextmanager
def refuse_malformed_pdf() -> Iterator[None]:
    """Turn any exception into a refusal, since PDF and ASN.1 parsers raise nearly every kind on a bad file.

    The limits on a stream's size are our own, so that they do not change with pypdf's defaults.
    """
    try:
        with apply_configuration(
            maximum_declared_stream_length=_MOST_STREAM_BYTES, zlib_maximum_output_length=_MOST_STREAM_BYTES
        ):
            yield
    except Refusal:
        raise
    except Exception as error:
        fault = Message(
            "it cannot be parsed ({kind}: {error})", kind=type(error).__name__, error=str(error)[:120]
        )
        raise UnreadablePdf(fault) from None


def read_pdf(path: Path) -> bytes:
    """Return the file's bytes, unless it is larger than any report."""
    with path.open("rb") as file:
        raw = file.read(min(path.stat().st_size, MOST_BYTES) + 1)
    if len(raw) > MOST_BYTES:
        raise UnreadablePdf(Message("it is larger than {limit} MB", limit=MOST_BYTES // 10**6))
    return raw


def find_earlier_length(sha256: str, pdf: bytes) -> int | None:
    """Return the length that the PDF had when it had this hash, or None if it never had it.

    Signing only appends, so each earlier state of a PDF is a beginning of it that ends at an %%EOF.
    """
    digest, start = hashlib.sha256(), 0
    for marker in re.finditer(rb"%%EOF([\r\n]{0,2})", pdf):
        for end in range(marker.start(1), marker.end() + 1):
            digest.update(pdf[start:end])
            start = end
            if digest.hexdigest() == sha256:
                return end
    return None


class ReportFile:
    """A report file is the PDF of an issued report, with the evidence that is attached to it.

    Each part is read when it is first asked for, and a part that is not as `issue` writes it raises a
    `Refusal`. For example, `ReportFile(pdf).statement.period` is the period that the report is about.
    """

    def __init__(self, pdf: bytes) -> None:
        if not pdf.startswith(b"%PDF-"):
            raise UnreadablePdf(Message("it does not begin as a PDF does"))
        with refuse_malformed_pdf():
            self.reader = PdfReader(io.BytesIO(pdf))
            if self.reader.is_encrypted or len(self.reader.pages) > MOST_PAGES:
                raise UnreadablePdf(Message("it is encrypted or has over {limit} pages", limit=MOST_PAGES))
        self._texts: dict[int, str] = {}

    def read_page_texts(self) -> Iterator[str]:
        return map(self._read_text, range(len(self.reader.pages)))

    def _read_text(self, index: int) -> str:
        if index not in self._texts:
            with refuse_malformed_pdf():
                self._texts[index] = self.reader.pages[index].extract_text()
        return self._texts[index]

    def require_stamps_clear_of_verdicts(self) -> None:
        """Refuse a field that lies over figures, since the last signer draws a stamp that nobody has seen."""
        for index, page in enumerate(self.reader.pages):
            annotations: list[Any] = [each.get_object() for each in page.annotations or ()]
            for field in filter(_is_field, annotations):
                left, bottom, right, top = (float(edge) for edge in field["/Rect"])
                if left == right or bottom == top:  # A document time-stamp's field has no area.
                    continue
                too_large = max(abs(right - left), abs(top - bottom)) > _WIDEST_STAMP_POINTS
                if too_large or index == 0 or BAR in self._read_text(index):
                    raise UnreadablePdf(
                        Message("a signature field is placed where its stamp could hide figures")
                    )

    def prints(self, sha256: str) -> bool:
        """Return whether some page prints this hash."""
        # The search begins at the back, where the section on the evidence is.
        pages = reversed(range(len(self.reader.pages)))
        return any(sha256 in "".join(self._read_text(index).split()) for index in pages)

    @cached_property
    def attachments(self) -> dict[str, bytes]:
        """These are the attached files by name. Each has been checked against the manifest."""
        with refuse_malformed_pdf():
            files = self._read_attachments()
        if not files:
            raise Refusal(
                Message(
                    "The PDF carries no evidence: it is a draft, or not a railattest report. `railattest "
                    "issue PERIOD` makes the report that is signed and verified.",
                    at_desk=Message(
                        "The PDF carries no evidence: it is a draft, or not a railattest report. Only an "
                        "issued report can be signed and verified."
                    ),
                )
            )
        if lacking := {MANIFEST, *ALWAYS_ATTACHED} - files.keys():
            raise Refusal(Message("The PDF's evidence lacks {files}.", files=", ".join(sorted(lacking))))
        listed = parse_manifest(files[MANIFEST])
        listed.pop(ZIP, None)
        found = {name: hashlib.sha256(raw).hexdigest() for name, raw in files.items() if name != MANIFEST}
        require_same_files(listed, found, MANIFEST)
        return files

    @cached_property
    def method(self) -> Method:
        """This is the method that results.json claims. `verify` checks that the ledger has the same one."""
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
        return parse_contract(
            self.attachments[CONTRACT], Message("the PDF's {file}", file=CONTRACT), self.method
        )

    def _read_attachments(self) -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        size = 0
        for attachment in self.reader.attachment_list:
            # Viewers differ in which of a file's names they show, so all must agree.
            specification: Any = attachment.pdf_object
            name = str(specification["/UF"])
            streams = {id(each.get_object()) for each in specification["/EF"].values()}
            if name in files or str(specification["/F"]) != name or len(streams) != 1:
                raise UnreadablePdf(
                    Message("the attachment {name!r} is there twice, or under two names", name=name[:80])
                )
            files[name] = attachment.content
            size += len(files[name])
            if size > MOST_BYTES:
                raise UnreadablePdf(
                    Message("its attachments unpack to more than {limit} MB", limit=MOST_BYTES // 10**6)
                )
        for page in self.reader.pages:
            if any(each.get_object().get("/Subtype") == "/FileAttachment" for each in page.annotations or ()):
                raise UnreadablePdf(Message("a file is pinned to one of its pages"))
        return files


def _is_field(annotation: Any) -> bool:
    return annotation.get("/Subtype") == "/Widget" or bool({"/FT", "/T", "/Parent"} & annotation.keys())


def require_same_files(listed: dict[str, str], found: dict[str, str], list_name: str) -> None:
    """Refuse unless the files that were found are exactly those listed. Both map names to hashes."""
    faults = [Message("{file} is missing", file=name) for name in listed if name not in found]
    faults += [Message("{file!r} is not listed", file=name[:80]) for name in found if name not in listed]
    changed = [name for name in listed if name in found and found[name] != listed[name]]
    faults += [Message("{file} has another hash", file=name) for name in changed]
    if len(faults) > _FAULTS_NAMED:
        faults[_FAULTS_NAMED:] = [Message("and {count} more", count=len(faults) - _FAULTS_NAMED)]
    if faults:
        raise Refusal(
            Message(
                "The evidence does not match {list}: {faults}.",
                list=list_name,
                faults=join_messages("; ", faults),
            )
        )
