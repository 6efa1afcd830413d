"""This module looks through the revocation lists and OCSP responses inside a PDF. Nothing is fetched."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from asn1crypto.x509 import Certificate
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko_certvalidator.sig_validate import DefaultSignatureValidator

from pipeline.signoff.sign.keys import name_holder
from pipeline.signoff.verify.additions import read_validation_data


@dataclass(frozen=True)
class Revocation:
    """The PDF says that a signer's certificate, or that of an authority above it, was revoked."""

    holder: str
    time: datetime
    # Anyone can add a list to a PDF. It is proved if the certificate's own authority signed it.
    proved: bool

    def precedes(self, signed_at: datetime | None) -> bool:
        """Return whether it came before the signing. A signature with no time cannot show that it did not."""
        return signed_at is None or self.time <= signed_at


class RevocationData:
    """This is all the revocation data that a PDF has ever held, since a later update may drop some of it."""

    def __init__(self, reader: PdfFileReader) -> None:
        revisions = [reader.get_historical_resolver(number) for number in range(reader.total_revisions)]

        def collect(key: str) -> list[Any]:
            found = {
                each.dump(): each for revision in revisions for each in read_validation_data(revision, key)
            }
            return list(found.values())

        self._certificates, self._lists, self._responses = (
            collect("/Certs"),
            collect("/CRLs"),
            collect("/OCSPs"),
        )
        # Acrobat puts the data into the signature itself.
        for signature in reader.embedded_signatures:
            for attribute in signature.signer_info["signed_attrs"] or ():
                if attribute["type"].native == "adobe_revocation_info_archival":
                    self._lists += attribute["values"][0]["crl"] or ()
                    self._responses += attribute["values"][0]["ocsp"] or ()

    def find_revocations(self, signer: Certificate, known: Sequence[Certificate]) -> list[Revocation]:
        """Return what revokes the signer's certificate, or one of the `known` certificates above it."""
        if not self._lists and not self._responses:
            return []
        revocations: list[Revocation] = []
        chain = [signer]
        for certificate in chain:
            issuers = [each for each in (*known, *self._certificates) if _has_issued(each, certificate)]
            revocations += self._search_lists(certificate, issuers)
            revocations += self._search_responses(certificate, issuers)
            for issuer in known:
                if _has_issued(issuer, certificate) and issuer.sha256 not in [each.sha256 for each in chain]:
                    chain.append(issuer)
        return list(dict.fromkeys(revocations))

    def _search_lists(self, certificate: Certificate, issuers: Sequence[Certificate]) -> Iterator[Revocation]:
        for revocation_list in self._lists:
            if revocation_list.issuer != certificate.issuer:
                continue
            for entry in revocation_list["tbs_cert_list"]["revoked_certificates"] or ():
                if entry["user_certificate"].native != certificate.serial_number:
                    continue
                if entry.crl_reason_value is None or entry.crl_reason_value.native != "remove_from_crl":
                    proved = any(_has_signed(each, revocation_list, "tbs_cert_list") for each in issuers)
                    yield Revocation(name_holder(certificate), entry["revocation_date"].native, proved)

    def _search_responses(
        self, certificate: Certificate, issuers: Sequence[Certificate]
    ) -> Iterator[Revocation]:
        for response in self._responses:
            if response["response_status"].native != "successful":
                continue
            body = response.basic_ocsp_response
            for answer in body["tbs_response_data"]["responses"]:
                if answer["cert_status"].name == "revoked" and _identifies(answer["cert_id"], certificate):
                    # An authority may have a responder answer for it.
                    others = (*(body["certs"] or ()), *self._certificates)
                    responders = [*issuers, *(each for each in others if _is_responder_for(each, issuers))]
                    proved = any(_has_signed(each, body, "tbs_response_data") for each in responders)
                    time = answer["cert_status"].chosen["revocation_time"].native
                    yield Revocation(name_holder(certificate), time, proved)


def _identifies(identifier: Any, certificate: Certificate) -> bool:
    issuer_hashes = (certificate.issuer.sha1, certificate.issuer.sha256)
    same_issuer = identifier["issuer_name_hash"].native in issuer_hashes
    return same_issuer and identifier["serial_number"].native == certificate.serial_number


def _is_responder_for(certificate: Certificate, issuers: Sequence[Certificate]) -> bool:
    purposes = certificate.extended_key_usage_value
    may_respond = purposes is not None and "ocsp_signing" in purposes.native
    return may_respond and any(_has_issued(issuer, certificate) for issuer in issuers)


def _has_issued(issuer: Certificate, certificate: Certificate) -> bool:
    return issuer.subject == certificate.issuer and _has_signed(issuer, certificate, "tbs_certificate")


def _has_signed(signer: Certificate, signed: Any, content_key: str) -> bool:
    """Return whether the signer's key signed this certificate, revocation list or OCSP response."""
    signature = signed["signature_value" if isinstance(signed, Certificate) else "signature"].native
    try:
        DefaultSignatureValidator().validate_signature(
            signature, signed[content_key].dump(), signer.public_key, signed["signature_algorithm"]
        )
    except (InvalidSignature, UnsupportedAlgorithm, ValueError, NotImplementedError, AssertionError):
        return False
    return True
