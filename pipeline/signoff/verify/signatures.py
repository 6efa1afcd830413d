"""This module reads a PDF's signatures, and finds whether each is intact and its signer trusted."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from asn1crypto.x509 import Certificate
from pyhanko.pdf_utils.misc import PdfStrictReadError
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.diff_analysis import ModificationLevel, SuspiciousModification
from pyhanko.sign.fields import enumerate_sig_fields
from pyhanko.sign.validation import EmbeddedPdfSignature, validate_pdf_signature, validate_pdf_timestamp
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import PdfSignatureStatus, SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator.policy_decl import NO_REVOCATION, CertRevTrustPolicy

from pipeline.messages import Message
from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.report_file import ReportFile, UnreadablePdf, refuse_malformed_pdf
from pipeline.signoff.sign.keys import SIGNING_USES, compute_fingerprint, have_same_key, name_holder
from pipeline.signoff.sign.proofs import extract_proof
from pipeline.signoff.sign.reason import parse_reason
from pipeline.signoff.verify import unacceptable
from pipeline.signoff.verify.additions import (
    ONLY_SIGNING,
    has_no_area,
    is_document_time_stamp,
    was_only_preserved_since,
)
from pipeline.signoff.verify.algorithms import AlgorithmPolicy
from pipeline.signoff.verify.revocation import Revocation, RevocationData
from pipeline.signoff.verify.signed_pdf import SignedPdfReader, find_entry
from pipeline.signoff.verify.unacceptable import UnacceptablePdf

_FOR_SIGNING = KeyUsageConstraints(key_usage=SIGNING_USES, match_all_key_usages=False)


@dataclass(frozen=True)
class TimeStamp:
    """An authority vouches for the time of a signature."""

    authority: str
    trusted: bool


@dataclass(frozen=True)
class DocumentTimeStamp(TimeStamp):
    """An authority vouches that the whole file, with its signatures, existed at this time."""

    time: datetime


@dataclass(frozen=True)
class Signature:
    """A signature is one party's, as it was found in a report's PDF.

    It is intact if `faults` is empty: the bytes that it covers are unchanged, and nothing but signatures,
    validation data and time-stamps followed it. Whether its signer is `trusted` is a separate question,
    which only the certificates that the verifier gives can answer.
    """

    party: str
    certificate: Certificate
    # This is the time-stamp's time if there is one, and else what the signer's clock said.
    signed_at: datetime | None
    time_stamp: TimeStamp | None
    reservation: str | None
    # The party lifts its reservations on these periods.
    lifts: tuple[str, ...]
    faults: tuple[Message, ...]
    trusted: bool
    # This is the length of the file when it had just been signed.
    end: int
    # This is what the signer's program gave as the reason, if that is no reservation and no lifting.
    reason: str | None
    # These lie between this signature and the next.
    document_time_stamps: tuple[DocumentTimeStamp, ...]
    proof: str | None
    # This is the fingerprint of the trusted authority that vouches for the certificate, if one does.
    authority: str | None
    has_weak_algorithm: bool
    revocations: tuple[Revocation, ...]
    # The file that was signed is not the issued one with additions, though it may have the same content.
    is_on_rewritten_file: bool

    @property
    def signer(self) -> str:
        return name_holder(self.certificate)

    @property
    def fingerprint(self) -> str:
        return compute_fingerprint(self.certificate)


def read_signatures(
    pdf: bytes,
    trusted: Sequence[Certificate] = (),
    by_party: Mapping[str, Sequence[Certificate]] | None = None,
) -> tuple[Signature, ...]:
    """Return the signatures in the order of signing.

    Nothing is fetched, and only the given certificates confer trust. A file that cannot be read, or that
    was signed in a way that cannot be accepted, raises a `Refusal`.
    """
    with refuse_malformed_pdf():
        report = ReportFile(pdf)
        reader = _open_strictly(pdf)
        report.require_stamps_clear_of_verdicts()
        embedded = [each for each in reader.embedded_signatures if each.field_name in PARTIES]
        signers = [each.signer_cert for each in embedded]
        revocation_data = RevocationData(reader)
        signatures = []
        for each in embedded:
            given = [*trusted, *(by_party or {}).get(each.field_name, ())]
            # A party's own certificate vouches for that party alone, even if it calls itself an authority.
            authorities = [
                root
                for root in given
                if root.ca and not any(have_same_key(root, signer) for signer in signers)
            ]
            following = None if each is embedded[-1] else embedded[-1]
            roots = _TrustRoots(given, authorities)
            signatures.append(_examine_signature(pdf, report, each, following, roots, revocation_data))
        _require_acceptable(pdf, reader, embedded, signatures)
        return tuple(signatures)


def find_other_additions(pdf: bytes, length: int) -> SuspiciousModification | None:
    """Return pyHanko's objection if more than signatures and time-stamps follow the first `length` bytes."""
    with refuse_malformed_pdf():
        known_revision = SignedPdfReader(pdf[:length]).total_revisions - 1
        review = ONLY_SIGNING.review_file(SignedPdfReader(pdf), known_revision)
        return review if isinstance(review, SuspiciousModification) else None


def read_time_stamp_token(embedded: EmbeddedPdfSignature) -> tuple[datetime | None, list[Certificate]]:
    """Return the time that a signature's time-stamp claims, and its certificates. Neither is checked."""
    for attribute in embedded.signer_info["unsigned_attrs"] or ():
        if attribute["type"].native == "signature_time_stamp_token":
            token = attribute["values"][0]["content"]
            time = token["encap_content_info"]["content"].parsed["gen_time"].native
            return time, [each.chosen for each in token["certificates"]]
    return None, []


def _open_strictly(pdf: bytes) -> PdfFileReader:
    """Return a reader, if the file is regular and has no fields but the parties' and document time-stamps."""
    try:
        reader = SignedPdfReader(pdf)
    except PdfStrictReadError as objection:
        # The signer is better helped by the cause, where that can be found.
        lenient_reader = PdfFileReader(io.BytesIO(pdf), strict=False)
        if any(map(unacceptable.was_rewritten_before, lenient_reader.embedded_signatures)):
            raise UnacceptablePdf(unacceptable.REWRITTEN, objection) from None
        _require_no_new_field(lenient_reader, objection)
        raise UnacceptablePdf(unacceptable.IRREGULAR, objection) from None
    if reader.xrefs.hybrid_xrefs_present:
        raise UnacceptablePdf(unacceptable.IRREGULAR)
    fields = list(enumerate_sig_fields(reader))
    own_fields = [(name, field.get_object()) for name, _, field in fields if name in PARTIES]
    if own_fields:
        _require_no_new_field(reader)
    has_time_stamp_for_party = any(is_document_time_stamp(field) for _, field in own_fields)
    if sorted(name for name, _ in own_fields) != sorted(PARTIES) or has_time_stamp_for_party:
        raise UnreadablePdf(Message("it does not have one signature field for each party and no other"))
    if len(reader.embedded_signatures) != sum(value is not None for _, value, _ in fields):
        raise UnacceptablePdf(
            Message(
                "The file has a kind of signature that cannot be checked. Start again from the file as it "
                "was sent, and set the program to sign as PAdES or as detached PKCS #7."
            )
        )
    return reader


def _require_no_new_field(reader: PdfFileReader, pyhankos_reason: Exception | None = None) -> None:
    for name, value, reference in enumerate_sig_fields(reader):
        field = reference.get_object()
        if name not in PARTIES and not (is_document_time_stamp(field) and has_no_area(field)):
            is_signed = value is not None and not is_document_time_stamp(field)
            raise UnacceptablePdf(unacceptable.explain_new_field(name, is_signed=is_signed), pyhankos_reason)


def _require_acceptable(
    pdf: bytes,
    reader: PdfFileReader,
    embedded: Sequence[EmbeddedPdfSignature],
    signatures: Sequence[Signature],
) -> None:
    """Say what was done to the file, where a signature's faults would wrongly suggest tampering."""
    are_intact = not any(each.faults for each in signatures)
    if are_intact and len(signatures) == len(PARTIES):
        return
    first_review = embedded[0].diff_result if embedded else None
    objection = first_review if isinstance(first_review, SuspiciousModification) else None
    if not are_intact and any(unacceptable.was_rewritten_after(each, pdf) for each in embedded):
        raise UnacceptablePdf(unacceptable.REWRITTEN, objection)
    if unacceptable.is_certified(reader):
        raise UnacceptablePdf(unacceptable.CERTIFIED, objection)
    if embedded:
        unacceptable.require_room_for_other_party(embedded[0])


@dataclass(frozen=True)
class _TrustRoots:
    """These are the certificates that the verifier gave. Only the `authorities` may vouch for others."""

    given: Sequence[Certificate]
    authorities: list[Certificate]

    def make_context(self, own: Sequence[Certificate], moment: datetime) -> ValidationContext:
        """Return the rules for judging the `own` certificates as of the signing, and not as of today."""
        own_fingerprints = [compute_fingerprint(each) for each in own]
        pinned = [root for root in self.given if compute_fingerprint(root) in own_fingerprints]
        # pyHanko never looks at the dates of a certificate that is itself trusted.
        roots = [
            root
            for root in pinned + self.authorities
            if root.not_valid_before <= moment <= root.not_valid_after
        ]
        return ValidationContext(
            trust_roots=roots,
            moment=moment,
            best_signature_time=moment,
            time_tolerance=timedelta(seconds=1),
            allow_fetching=False,
            # `RevocationData` looks for revocations, whether or not the signer is trusted.
            revinfo_policy=CertRevTrustPolicy(NO_REVOCATION),
            algorithm_usage_policy=AlgorithmPolicy(),
        )


def _examine_signature(
    pdf: bytes,
    report: ReportFile,
    embedded: EmbeddedPdfSignature,
    following: EmbeddedPdfSignature | None,
    roots: _TrustRoots,
    revocation_data: RevocationData,
) -> Signature:
    certificate, reader = embedded.signer_cert, embedded.reader
    stamped_at, stamp_certificates = read_time_stamp_token(embedded)
    signed_at = stamped_at or embedded.self_reported_timestamp
    if signed_at:
        signed_at = signed_at.astimezone(UTC) if signed_at.tzinfo else signed_at.replace(tzinfo=UTC)
    # A signature with no time is judged as of the earliest moment that it could claim, and never as of today.
    begins = certificate.not_valid_before
    moment = signed_at or max(begins, report.statement.issued_at or begins)
    stamp_context = roots.make_context(stamp_certificates, moment)
    status = validate_pdf_signature(
        embedded,
        roots.make_context([certificate], moment),
        stamp_context,
        diff_policy=ONLY_SIGNING,
        key_usage_settings=_FOR_SIGNING,
    )

    ends_well = following is not None or status.coverage == SignatureCoverageLevel.ENTIRE_FILE
    if not ends_well and status.modification_level in (ModificationLevel.NONE, ModificationLevel.LTA_UPDATES):
        ends_well = was_only_preserved_since(pdf, reader, embedded.signed_revision)
    until = following.signed_revision if following else reader.total_revisions
    later_stamps = [
        _examine_document_time_stamp(each, roots)
        for each in reader.embedded_timestamp_signatures
        if embedded.signed_revision < each.signed_revision < until
    ]
    stamp = status.timestamp_validity
    reason = parse_reason(str(find_entry(embedded.sig_object, "/Reason") or ""))
    known_certificates = [*embedded.other_embedded_certs, *roots.given]
    return Signature(
        party=embedded.field_name,
        certificate=certificate,
        signed_at=signed_at,
        time_stamp=TimeStamp(name_holder(stamp.signing_cert), stamp.trusted) if stamp else None,
        reservation=reason.reservation,
        lifts=reason.lifts,
        faults=tuple(_list_faults(status, ends_well=ends_well, later_stamps_fit=all(later_stamps))),
        trusted=status.trusted,
        end=int(embedded.byte_range[-2] + embedded.byte_range[-1]),
        reason=reason.other,
        document_time_stamps=tuple(filter(None, later_stamps)),
        proof=extract_proof(embedded.signed_data),
        authority=_find_authority(embedded, roots, moment),
        has_weak_algorithm=_has_weak_algorithm(embedded),
        revocations=tuple(revocation_data.find_revocations(certificate, known_certificates)),
        is_on_rewritten_file=unacceptable.was_rewritten_before(embedded),
    )


def _find_authority(embedded: EmbeddedPdfSignature, roots: _TrustRoots, moment: datetime) -> str | None:
    """Return the fingerprint of the authority that vouches for the signer, even for a pinned one."""
    if not roots.authorities:
        return None
    status = validate_pdf_signature(
        embedded, roots.make_context([], moment), skip_diff=True, key_usage_settings=_FOR_SIGNING
    )
    path = status.validation_path
    return compute_fingerprint(path.first) if status.trusted and path else None


def _has_weak_algorithm(embedded: EmbeddedPdfSignature) -> bool:
    policy, signer = AlgorithmPolicy(), embedded.signer_info
    key = embedded.signer_cert.public_key
    has_trusted_algorithm = policy.signature_algorithm_allowed(signer["signature_algorithm"], None, key)
    return not (has_trusted_algorithm and policy.digest_algorithm_allowed(signer["digest_algorithm"], None))


def _examine_document_time_stamp(
    embedded: EmbeddedPdfSignature, roots: _TrustRoots
) -> DocumentTimeStamp | None:
    """Return the time-stamp, or None if it is not intact."""
    time = embedded.signed_data["encap_content_info"]["content"].parsed["gen_time"].native
    status = validate_pdf_timestamp(
        embedded, roots.make_context([embedded.signer_cert], time), skip_diff=True
    )
    whole = status.coverage in (SignatureCoverageLevel.ENTIRE_REVISION, SignatureCoverageLevel.ENTIRE_FILE)
    if not (status.intact and status.valid and whole):
        return None
    return DocumentTimeStamp(name_holder(embedded.signer_cert), status.trusted, time.astimezone(UTC))


def _list_faults(status: PdfSignatureStatus, *, ends_well: bool, later_stamps_fit: bool) -> Iterator[Message]:
    """Yield the parts of pyHanko's `bottom_line` that fail, apart from trust, which is a check of its own."""
    stamp = status.timestamp_validity
    if not status.intact:
        yield Message("the bytes that it covers were changed")
    elif not status.valid:
        yield Message("it was not made with its certificate's key")
    elif not status.docmdp_ok or not ends_well:
        fault = Message(
            "something other than a signature, validation data or a time-stamp was added after it"
        )
        objection = status.diff_result if isinstance(status.diff_result, SuspiciousModification) else None
        yield unacceptable.add_pyhankos_reason(fault, objection)
    if stamp and not (stamp.intact and stamp.valid):
        yield Message("its time-stamp does not belong to it")
    if not later_stamps_fit:
        yield Message("a document time-stamp after it does not belong to the file")
