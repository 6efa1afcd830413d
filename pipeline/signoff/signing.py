"""Signature fields, and PAdES signatures in them. Bytes in, bytes out."""

import io
from collections.abc import Mapping
from urllib.parse import urlsplit

from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign.fields import SigFieldSpec, SigSeedSubFilter, append_signature_field, ensure_sig_flags
from pyhanko.sign.general import SigningError
from pyhanko.sign.signers import PdfSignatureMetadata, PdfSigner, SimpleSigner
from pyhanko.sign.timestamps import HTTPTimeStamper, TimestampRequestError
from pyhanko_certvalidator.registry import SimpleCertificateStore

from pipeline.refusal import Refusal
from pipeline.signoff import PARTIES
from pipeline.signoff.keys import Key, fingerprint, holder
from pipeline.signoff.signatures import RESERVATION
from pipeline.signoff.stamp import stamp_for

Box = tuple[float, float, float, float]
_TIME_STAMP_TIMEOUT_SECONDS = 20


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
    key: Key,
    *,
    reservation: str | None = None,
    time_server: str | None = None,
    language: str = "en",
) -> bytes:
    """The same bytes with the signature appended."""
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
    signer = PdfSigner(
        metadata,
        SimpleSigner(key.certificate, key.private, chain),
        timestamper=None if time_server is None else _time_stamper(time_server),
        stamp_style=stamp,
    )
    output = io.BytesIO()
    try:
        signer.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), existing_fields_only=True, output=output)
    except SigningError as error:
        raise Refusal(f"The {party}'s signature cannot be added: {error}. Nothing was signed.") from None
    except (TimestampRequestError, ValueError, TypeError, KeyError) as error:
        # A reply that is no time-stamp fails wherever the ASN.1 parser first stumbles.
        if time_server is None:
            raise
        raise Refusal(
            f"{urlsplit(time_server).hostname} gave no time-stamp ({error}). Nothing was signed. "
            "Check the address, or sign without --timestamp."
        ) from None
    return output.getvalue()


def _time_stamper(url: str) -> HTTPTimeStamper:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname
    except ValueError:
        usable = False
    if not usable:
        raise Refusal(f"--timestamp {url!r} is not a server's address. Begin it with https:// or http://.")
    return HTTPTimeStamper(url, timeout=_TIME_STAMP_TIMEOUT_SECONDS)
