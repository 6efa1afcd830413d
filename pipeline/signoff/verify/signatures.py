"""Reading a PDF's signatures: whether each is intact, and whether its signer is trusted."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import zip_longest

from asn1crypto.x509 import Certificate
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.diff_analysis import (
    DEFAULT_DIFF_POLICY,
    DiffResult,
    FormUpdatingRule,
    ModificationLevel,
    SigFieldCreationRule,
    SigFieldModificationRule,
    StandardDiffPolicy,
)
from pyhanko.sign.fields import enumerate_sig_fields
from pyhanko.sign.validation import EmbeddedPdfSignature, validate_pdf_signature, validate_pdf_timestamp
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import PdfSignatureStatus, SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext

from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.report_file import ReportFile, UnreadablePdf, reading_a_strangers_pdf
from pipeline.signoff.sign.keys import SIGNING_USES, fingerprint, holder, same_key
from pipeline.signoff.sign.proofs import proof_in
from pipeline.signoff.verify.long_term import only_preserved_since, only_time_stamps_besides

RESERVATION = "With reservation: "
"""How a signature's /Reason begins when it holds one."""
_RESERVED = re.compile(r"\s*(?:with reservations?|unter vorbehalt)\b[\s:,]*(.*)", re.IGNORECASE | re.DOTALL)

_FIELD_RULES = [SigFieldCreationRule(), SigFieldModificationRule()]  # type: ignore[no-untyped-call]
# pyHanko's default also lets other fields be filled in. A new field must be a document time-stamp.
_ONLY_SIGNING = StandardDiffPolicy(
    DEFAULT_DIFF_POLICY.global_rules,
    FormUpdatingRule(field_rules=_FIELD_RULES),
)


@dataclass(frozen=True)
class TimeStamp:
    authority: str
    trusted: bool


@dataclass(frozen=True)
class DocumentTimeStamp(TimeStamp):
    time: datetime


@dataclass(frozen=True)
class Signature:
    party: str
    certificate: Certificate
    # The time-stamp's time if there is one, else what the signer's clock said.
    signed_at: datetime | None
    time_stamp: TimeStamp | None
    reservation: str | None
    # Empty if it is intact and nothing but signatures, validation data and time-stamps followed it.
    faults: tuple[str, ...]
    trusted: bool
    # The length of the file when it had just been signed.
    end: int
    # What else its program gave as the reason, such as "I approve this document".
    reason: str | None = None
    # The document time-stamps between it and the next signature.
    preserved: tuple[DocumentTimeStamp, ...] = ()
    proof: str | None = None

    @property
    def signer(self) -> str:
        return holder(self.certificate)

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.certificate)


def read_signatures(
    pdf: bytes,
    trusted: Sequence[Certificate] = (),
    by_party: Mapping[str, Sequence[Certificate]] | None = None,
) -> tuple[Signature, ...]:
    """In the order of signing. Nothing is fetched, and only the certificates given confer trust."""
    with reading_a_strangers_pdf():
        ReportFile(pdf).require_stamps_clear_of_verdicts()
        reader = PdfFileReader(io.BytesIO(pdf))
        fields = [(name, value is not None) for name, value, _ in enumerate_sig_fields(reader)]
        if sorted(name for name, _ in fields if name in PARTIES) != sorted(
            PARTIES
        ) or not only_time_stamps_besides(reader):
            raise UnreadablePdf("it does not have one signature field for each party and no other")
        if len(reader.embedded_signatures) != sum(filled for _, filled in fields):
            raise UnreadablePdf("it has a signature of an unknown kind")
        embedded = [each for each in reader.embedded_signatures if each.field_name in PARTIES]
        signers = [each.signer_cert for each in embedded]
        found = []
        for each, following in zip_longest(embedded, embedded[1:]):
            roots = [*trusted, *(by_party or {}).get(each.field_name, ())]
            # A party's own certificate vouches for that party alone, even if it calls itself an authority.
            authorities = [root for root in roots if root.ca and not any(same_key(root, s) for s in signers)]
            found.append(_signature(pdf, each, following, _Roots(roots, authorities)))
        return tuple(found)


def only_signed_since(pdf: bytes, length: int) -> bool:
    """Whether all that follows the first `length` bytes, themselves a whole PDF, is signatures."""
    with reading_a_strangers_pdf():
        base = PdfFileReader(io.BytesIO(pdf[:length])).xrefs.total_revisions - 1
        return isinstance(_ONLY_SIGNING.review_file(PdfFileReader(io.BytesIO(pdf)), base), DiffResult)


@dataclass(frozen=True)
class _Roots:
    trusted: Sequence[Certificate]
    authorities: list[Certificate]

    def context(self, own: Sequence[Certificate], moment: datetime | None) -> ValidationContext:
        """As of the signing, so that a report outlives its certificates."""
        pinned = [root for root in self.trusted if fingerprint(root) in map(fingerprint, own)]
        # pyHanko never looks at the dates of a certificate that is itself trusted.
        moment = moment or datetime.now(UTC)
        roots = [r for r in pinned + self.authorities if r.not_valid_before <= moment <= r.not_valid_after]
        return ValidationContext(trust_roots=roots, moment=moment, allow_fetching=False)


def _signature(
    pdf: bytes, embedded: EmbeddedPdfSignature, following: EmbeddedPdfSignature | None, roots: _Roots
) -> Signature:
    certificate, reader = embedded.signer_cert, embedded.reader
    stamped_at, stampers = time_stamp_claims(embedded)
    signed_at = stamped_at or embedded.self_reported_timestamp
    if signed_at and not signed_at.tzinfo:
        signed_at = signed_at.replace(tzinfo=UTC)
    status = validate_pdf_signature(
        embedded,
        roots.context([certificate], signed_at),
        roots.context(stampers, signed_at),
        diff_policy=_ONLY_SIGNING,
        key_usage_settings=KeyUsageConstraints(key_usage=SIGNING_USES),
    )
    ends_well = bool(following) or status.coverage == SignatureCoverageLevel.ENTIRE_FILE
    if not ends_well and status.modification_level in (ModificationLevel.NONE, ModificationLevel.LTA_UPDATES):
        ends_well = only_preserved_since(pdf, reader, embedded.signed_revision)
    until = following.signed_revision if following else reader.xrefs.total_revisions
    preserved = [
        _document_time_stamp(each, roots)
        for each in reader.embedded_timestamp_signatures
        if embedded.signed_revision < each.signed_revision < until
    ]
    stamp = status.timestamp_validity
    reason = str(embedded.sig_object["/Reason"]) if "/Reason" in embedded.sig_object else ""
    reserved = _RESERVED.match(reason)
    return Signature(
        party=embedded.field_name,
        certificate=certificate,
        signed_at=signed_at and signed_at.astimezone(UTC),
        time_stamp=TimeStamp(holder(stamp.signing_cert), stamp.trusted) if stamp else None,
        reservation=(reserved[1] or reason) if reserved else None,
        faults=tuple(_faults(status, ends_well, all(preserved))),
        trusted=status.trusted,
        end=int(embedded.byte_range[-2] + embedded.byte_range[-1]),
        reason=None if reserved else reason or None,
        preserved=tuple(filter(None, preserved)),
        proof=proof_in(embedded.signed_data),
    )


def _document_time_stamp(embedded: EmbeddedPdfSignature, roots: _Roots) -> DocumentTimeStamp | None:
    """None if it is not intact."""
    time = embedded.signed_data["encap_content_info"]["content"].parsed["gen_time"].native
    status = validate_pdf_timestamp(embedded, roots.context([embedded.signer_cert], time), skip_diff=True)
    whole = status.coverage in (SignatureCoverageLevel.ENTIRE_REVISION, SignatureCoverageLevel.ENTIRE_FILE)
    if not (status.intact and status.valid and whole):
        return None
    return DocumentTimeStamp(holder(embedded.signer_cert), status.trusted, time.astimezone(UTC))


def time_stamp_claims(embedded: EmbeddedPdfSignature) -> tuple[datetime | None, list[Certificate]]:
    for attribute in embedded.signer_info["unsigned_attrs"] or ():
        if attribute["type"].native == "signature_time_stamp_token":
            token = attribute["values"][0]["content"]
            time = token["encap_content_info"]["content"].parsed["gen_time"].native
            return time, [each.chosen for each in token["certificates"]]
    return None, []


def _faults(status: PdfSignatureStatus, ends_well: bool, well_stamped: bool) -> Iterator[str]:
    """The parts of pyHanko's `bottom_line` other than trust, which is reported on its own."""
    stamp = status.timestamp_validity
    if not status.intact:
        yield "the bytes that it covers were changed"
    elif not status.valid:
        yield "it was not made with its certificate's key"
    elif not status.docmdp_ok or not ends_well:
        yield "something other than a signature, validation data or a time-stamp was added after it"
    if stamp and not (stamp.intact and stamp.valid):
        yield "its time-stamp does not belong to it"
    if not well_stamped:
        yield "a document time-stamp after it does not belong to the file"
