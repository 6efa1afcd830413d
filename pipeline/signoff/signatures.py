"""Reading a PDF's signatures: whether each is intact, and whether its signer is trusted."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from asn1crypto.x509 import Certificate
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.diff_analysis import (
    DEFAULT_DIFF_POLICY,
    DiffResult,
    FormUpdatingRule,
    SigFieldModificationRule,
    StandardDiffPolicy,
)
from pyhanko.sign.fields import enumerate_sig_fields
from pyhanko.sign.validation import EmbeddedPdfSignature, validate_pdf_signature
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import PdfSignatureStatus, SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext

from pipeline.signoff import PARTIES
from pipeline.signoff.keys import SIGNING_USES, fingerprint, holder, same_key
from pipeline.signoff.report_file import ReportFile, UnreadablePdf, reading_a_strangers_pdf

RESERVATION = "With reservation: "
"""How a signature's /Reason begins when it holds one."""

# pyHanko's default also lets new signature fields be added, and one of those can cover page one.
_ONLY_SIGNING = StandardDiffPolicy(
    DEFAULT_DIFF_POLICY.global_rules, FormUpdatingRule(field_rules=[SigFieldModificationRule()])
)


@dataclass(frozen=True)
class TimeStamp:
    authority: str
    trusted: bool


@dataclass(frozen=True)
class Signature:
    party: str
    certificate: Certificate
    # The time-stamp's time if there is one, else what the signer's clock said.
    signed_at: datetime | None
    time_stamp: TimeStamp | None
    reservation: str | None
    # Empty if it is intact and nothing but signatures followed it.
    faults: tuple[str, ...]
    trusted: bool
    # The length of the file when it had just been signed.
    end: int

    @property
    def signer(self) -> str:
        return holder(self.certificate)

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.certificate)


def read_signatures(pdf: bytes, trusted: Sequence[Certificate] = ()) -> tuple[Signature, ...]:
    """In the order of signing. Nothing is fetched, and only `trusted` confers trust."""
    with reading_a_strangers_pdf():
        ReportFile(pdf).require_stamps_clear_of_verdicts()
        reader = PdfFileReader(io.BytesIO(pdf))
        fields = [(name, value is not None) for name, value, _ in enumerate_sig_fields(reader)]
        embedded = reader.embedded_signatures
        if sorted(name for name, _ in fields) != sorted(PARTIES):
            raise UnreadablePdf("it does not have one signature field for each party and no other")
        if len(embedded) != sum(filled for _, filled in fields):
            raise UnreadablePdf("it has a signature of an unknown kind")
        signers = [each.signer_cert for each in embedded]
        # A party's own certificate vouches for that party alone, even if it calls itself an authority.
        authorities = [
            root for root in trusted if root.ca and not any(same_key(root, signer) for signer in signers)
        ]
        return tuple(_signature(each, trusted, authorities, each is embedded[-1]) for each in embedded)


def only_signed_since(pdf: bytes, length: int) -> bool:
    """Whether all that follows the first `length` bytes, themselves a whole PDF, is signatures."""
    with reading_a_strangers_pdf():
        base = PdfFileReader(io.BytesIO(pdf[:length])).xrefs.total_revisions - 1
        return isinstance(_ONLY_SIGNING.review_file(PdfFileReader(io.BytesIO(pdf)), base), DiffResult)


def _signature(
    embedded: EmbeddedPdfSignature, trusted: Sequence[Certificate], authorities: list[Certificate], last: bool
) -> Signature:
    certificate = embedded.signer_cert
    stamped_at, stampers = _time_stamp_claims(embedded)
    signed_at = stamped_at or embedded.self_reported_timestamp
    if signed_at and not signed_at.tzinfo:
        signed_at = signed_at.replace(tzinfo=UTC)

    def context(own: Sequence[Certificate]) -> ValidationContext:
        # As of the signing, so that a report outlives its certificates.
        pinned = [root for root in trusted if fingerprint(root) in map(fingerprint, own)]
        # pyHanko never looks at the dates of a certificate that is itself trusted.
        moment = signed_at or datetime.now(UTC)
        roots = [
            root for root in pinned + authorities if root.not_valid_before <= moment <= root.not_valid_after
        ]
        return ValidationContext(trust_roots=roots, moment=moment, allow_fetching=False)

    status = validate_pdf_signature(
        embedded,
        context([certificate]),
        context(stampers),
        diff_policy=_ONLY_SIGNING,
        key_usage_settings=KeyUsageConstraints(key_usage=SIGNING_USES),
    )
    stamp = status.timestamp_validity
    # Whatever another program put there was written by the signer, so it is never passed over.
    reason = str(embedded.sig_object["/Reason"]) if "/Reason" in embedded.sig_object else ""
    return Signature(
        party=embedded.field_name,
        certificate=certificate,
        signed_at=signed_at and signed_at.astimezone(UTC),
        time_stamp=TimeStamp(holder(stamp.signing_cert), stamp.trusted) if stamp else None,
        reservation=reason.removeprefix(RESERVATION) or None,
        faults=tuple(_faults(status, last)),
        trusted=status.trusted,
        end=int(embedded.byte_range[-2] + embedded.byte_range[-1]),
    )


def _time_stamp_claims(embedded: EmbeddedPdfSignature) -> tuple[datetime | None, list[Certificate]]:
    for attribute in embedded.signer_info["unsigned_attrs"] or ():
        if attribute["type"].native == "signature_time_stamp_token":
            token = attribute["values"][0]["content"]
            time = token["encap_content_info"]["content"].parsed["gen_time"].native
            return time, [each.chosen for each in token["certificates"]]
    return None, []


def _faults(status: PdfSignatureStatus, last: bool) -> Iterator[str]:
    """The parts of pyHanko's `bottom_line` other than trust, which is reported on its own."""
    stamp = status.timestamp_validity
    if not status.intact:
        yield "the bytes that it covers were changed"
    elif not status.valid:
        yield "it was not made with its certificate's key"
    elif not status.docmdp_ok or (last and status.coverage != SignatureCoverageLevel.ENTIRE_FILE):
        yield "something other than a signature was added after it"
    if stamp and not (stamp.intact and stamp.valid):
        yield "its time-stamp does not belong to it"
