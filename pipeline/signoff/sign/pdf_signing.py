"""Signature fields, and PAdES signatures in them. Bytes in, bytes out."""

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
from pyhanko_certvalidator.registry import SimpleCertificateStore

from pipeline.refusal import Refusal
from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.report_file import ReportFile
from pipeline.signoff.sign.keys import SigningKey, fingerprint, holder
from pipeline.signoff.sign.proofs import ProvingSigner
from pipeline.signoff.sign.stamp import stamp_for
from pipeline.signoff.sign.time_server import TimeServer
from pipeline.signoff.verify.signatures import RESERVATION, time_stamp_claims

Box = tuple[float, float, float, float]


class _Writer(IncrementalPdfFileWriter):
    """pyHanko raises a file to PDF 2.0 for an ECDSA key. PDF/A-3 is PDF 1.7, and PAdES allows ECDSA there."""

    def ensure_output_version(self, version: tuple[int, int]) -> None:
        super().ensure_output_version(min(version, (1, 7)))  # type: ignore[no-untyped-call]

    def register_extension(self, ext: DeveloperExtension) -> None:
        if ext.base_version != "/2.0":
            super().register_extension(ext)


def add_fields(pdf: bytes, boxes: Mapping[str, tuple[int, Box]]) -> bytes:
    """One empty field per party, named after it, so that any PDF signing program finds its place."""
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
    time_server: str | None = None,
    language: str = "en",
) -> bytes:
    """The same bytes with the signature appended. It also covers the head of the report's ledger."""
    name = holder(key.certificate)
    metadata = PdfSignatureMetadata(
        field_name=party,
        subfilter=SigSeedSubFilter.PADES,
        reason=RESERVATION + reservation if reservation else None,
    )
    stamp = stamp_for(
        name,
        fingerprint(key.certificate),
        time_stamped=time_server is not None,
        reservation=reservation,
        language=language,
    )
    chain = SimpleCertificateStore.from_certs(key.chain)  # type: ignore[no-untyped-call]
    proving = ProvingSigner(key.certificate, key.private, chain)
    proving.party, proving.head = party, _head_of(pdf)
    server = None if time_server is None else TimeServer(time_server)
    signer = PdfSigner(metadata, proving, timestamper=server, stamp_style=stamp)
    output = io.BytesIO()
    with server.asking() if server else nullcontext():
        try:
            signer.sign_pdf(_Writer(io.BytesIO(pdf)), existing_fields_only=True, output=output)
        except SigningError as error:
            raise Refusal(f"The {party}'s signature cannot be added: {error}. Nothing was signed.") from None
    return output.getvalue()


def _head_of(pdf: bytes) -> str:
    try:
        return ReportFile(pdf).statement.ledger_head
    except Refusal:
        return ""


def add_time_stamp(pdf: bytes, time_server: str, revocations: Sequence[Path] = ()) -> bytes:
    """Appends the certificates behind every signature and time-stamp so far, and a document time-stamp."""
    server, writer = TimeServer(time_server), _Writer(io.BytesIO(pdf))
    given = [_revocation_data(path) for path in revocations]
    DocumentSecurityStore.supply_dss_in_writer(
        writer,
        None,
        certs=list(_certificates(writer)),
        crls=[each for each in given if isinstance(each, crl.CertificateList)],
        ocsps=[each for each in given if isinstance(each, ocsp.OCSPResponse)],
    )
    output = io.BytesIO()
    with server.asking():
        PdfTimeStamper(server).timestamp_pdf(writer, "sha256", output=output)
    return output.getvalue()


def _certificates(writer: _Writer) -> Iterator[x509.Certificate]:
    for each in writer.prev.embedded_signatures:
        yield from (certificate.chosen for certificate in each.signed_data["certificates"])
        yield from time_stamp_claims(each)[1]


def _revocation_data(path: Path) -> crl.CertificateList | ocsp.OCSPResponse:
    raw = path.read_bytes()
    for kind in (crl.CertificateList, ocsp.OCSPResponse):
        with suppress(ValueError, TypeError, KeyError):
            parsed = kind.load(pem.unarmor(raw)[2] if pem.detect(raw) else raw, strict=True)
            if parsed.native:
                return parsed
    raise Refusal(
        f"{path} is no revocation list and no OCSP response. Get one from the certificate's authority."
    )
