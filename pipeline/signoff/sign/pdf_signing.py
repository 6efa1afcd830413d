"""This module adds signature fields, PAdES signatures and time-stamps to the bytes of a PDF."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from asn1crypto import crl, ocsp, pem, x509
from pyhanko.pdf_utils.extensions import DeveloperExtension
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign.fields import SigFieldSpec, SigSeedSubFilter, append_signature_field, ensure_sig_flags
from pyhanko.sign.general import SigningError
from pyhanko.sign.signers import PdfSignatureMetadata, PdfSigner, PdfTimeStamper
from pyhanko.sign.validation import DocumentSecurityStore

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.signoff import PARTIES, PARTY_WORDS
from pipeline.signoff.evidence.report_file import ReportFile
from pipeline.signoff.sign.keys import SigningKey, compute_fingerprint, name_holder
from pipeline.signoff.sign.proofs import ProvingSigner
from pipeline.signoff.sign.reason import parse_reason, write_reason
from pipeline.signoff.sign.stamp import make_stamp
from pipeline.signoff.sign.time_server import TimeServer
from pipeline.signoff.verify.signatures import read_time_stamp_token
from pipeline.signoff.verify.signed_pdf import SignedPdfReader

# A rectangle is given by its left, bottom, right and top edges, in points.
Rectangle = tuple[float, float, float, float]


class _ReportWriter(IncrementalPdfFileWriter):
    """This writer appends to a report, and keeps it at PDF 1.7.

    pyHanko raises a file to PDF 2.0 for an ECDSA key. But PDF/A-3 is PDF 1.7, and PAdES allows ECDSA there.
    """

    def __init__(self, pdf: bytes) -> None:
        reader = SignedPdfReader(pdf)
        super().__init__(reader.stream, prev=reader)

    def ensure_output_version(self, version: tuple[int, int]) -> None:
        super().ensure_output_version(min(version, (1, 7)))  # type: ignore[no-untyped-call]

    def register_extension(self, ext: DeveloperExtension) -> None:
        if ext.base_version != "/2.0":
            super().register_extension(ext)


def add_fields(pdf: bytes, boxes: Mapping[str, tuple[int, Rectangle]]) -> bytes:
    """Add one empty field for each party, named after it, so that any signing program finds its place."""
    writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
    for party in PARTIES:
        page, (left, bottom, right, top) = boxes[party]
        box = (round(left), round(bottom), round(right), round(top))
        append_signature_field(writer, SigFieldSpec(party, on_page=page, box=box))
    # The first signature would otherwise set these, and so change more than its own field.
    ensure_sig_flags(writer, lock_sig_flags=True)
    output = io.BytesIO()
    writer.write(output)  # type: ignore[no-untyped-call]
    return output.getvalue()


def add_signature(
    pdf: bytes,
    party: str,
    key: SigningKey,
    *,
    reservation: str | None = None,
    lifts: Sequence[str] = (),
    time_server: str | None = None,
    language: str = "en",
) -> bytes:
    """Return the PDF with the party's signature appended. It also covers the head of the report's ledger."""
    name = name_holder(key.certificate)
    reason = write_reason(reservation, lifts)
    metadata = PdfSignatureMetadata(field_name=party, subfilter=SigSeedSubFilter.PADES, reason=reason or None)
    stamp = make_stamp(
        name,
        compute_fingerprint(key.certificate),
        time_stamped=time_server is not None,
        reservation=reservation,
        lifts=lifts,
        language=language,
    )
    proving = ProvingSigner(key, party, _read_ledger_head(pdf), parse_reason(reason))
    server = None if time_server is None else TimeServer(time_server)
    signer = PdfSigner(metadata, proving, timestamper=server, stamp_style=stamp)
    output = io.BytesIO()
    with server.refuse_on_failure() if server else nullcontext():
        try:
            signer.sign_pdf(_ReportWriter(pdf), existing_fields_only=True, output=output)
        except SigningError as error:
            raise Refusal(
                Message(
                    "The {party}'s signature cannot be added: {error}. Nothing was signed.",
                    party=PARTY_WORDS[party],
                    error=str(error),
                )
            ) from None
    return output.getvalue()


def _read_ledger_head(pdf: bytes) -> str:
    try:
        return ReportFile(pdf).statement.ledger_head
    except Refusal:
        return ""


def add_time_stamp(pdf: bytes, time_server: str, revocations: Sequence[Path] = ()) -> bytes:
    """Append the certificates behind every signature and time-stamp so far, and a document time-stamp."""
    server, writer = TimeServer(time_server), _ReportWriter(pdf)
    given = [_load_revocation_data(path) for path in revocations]
    DocumentSecurityStore.supply_dss_in_writer(
        writer,
        None,
        certs=list(_list_certificates(writer)),
        crls=[each for each in given if isinstance(each, crl.CertificateList)],
        ocsps=[each for each in given if isinstance(each, ocsp.OCSPResponse)],
    )
    output = io.BytesIO()
    with server.refuse_on_failure():
        PdfTimeStamper(server).timestamp_pdf(writer, "sha256", output=output)
    return output.getvalue()


def _list_certificates(writer: _ReportWriter) -> Iterator[x509.Certificate]:
    for each in writer.prev.embedded_signatures:
        yield from (certificate.chosen for certificate in each.signed_data["certificates"])
        yield from read_time_stamp_token(each)[1]


def _load_revocation_data(path: Path) -> crl.CertificateList | ocsp.OCSPResponse:
    raw = path.read_bytes()
    for kind in (crl.CertificateList, ocsp.OCSPResponse):
        with suppress(ValueError, TypeError, KeyError):
            parsed = kind.load(pem.unarmor(raw)[2] if pem.detect(raw) else raw, strict=True)
            if parsed.native:
                return parsed
    raise Refusal(
        Message(
            "{file} is neither a revocation list nor an OCSP response. Get one from the certificate's "
            "authority.",
            file=path,
        )
    )
