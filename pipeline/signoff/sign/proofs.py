"""This module makes and checks proofs. A proof is a signature that can be checked without its PDF.

A later report leaves out the acts that a signed report held, and only its ledger says that there was one.
So each signature also covers the party, the ledger's head, its reservation and what it lifts, and the ledger
keeps a copy of it. An issuer cannot invent such a copy, or change what it says.
"""

import base64
import json
from typing import Any

from asn1crypto import cms, core
from pyhanko.sign.general import find_unique_cms_attribute
from pyhanko.sign.signers import Signer
from pyhanko.sign.validation.generic_cms import validate_sig_integrity
from pyhanko_certvalidator.registry import SimpleCertificateStore

from pipeline.ledger.history import History, RecordedSignature, Revision
from pipeline.signoff.sign.keys import SigningKey, compute_fingerprint
from pipeline.signoff.sign.reason import SignatureReason

# This is id-aa-contentIdentifier of RFC 2634, a signed attribute whose content the signer may choose.
_CONTENT_IDENTIFIER = "1.2.840.113549.1.9.16.2.7"


class ProvingSigner(Signer):
    """This signer adds the party, the ledger's head and the signature's reason to what a key signs."""

    def __init__(self, key: SigningKey, party: str, ledger_head: str, reason: SignatureReason) -> None:
        chain = SimpleCertificateStore.from_certs(key.chain)  # type: ignore[no-untyped-call]
        super().__init__(signing_cert=key.certificate, cert_registry=chain)
        self._key_signer = key.make_signer()
        self._claim = core.OctetString(_write_claim(party, ledger_head, reason))

    async def async_sign_raw(self, data: bytes, digest_algorithm: str, dry_run: bool = False) -> bytes:
        return await self._key_signer.async_sign_raw(data, digest_algorithm, dry_run)

    async def signed_attrs(self, *arguments: Any, **options: Any) -> cms.CMSAttributes:
        usual = await super().signed_attrs(*arguments, **options)
        claim = cms.CMSAttribute({"type": _CONTENT_IDENTIFIER, "values": [self._claim]})
        return cms.CMSAttributes([*usual, claim])


def extract_proof(signed: cms.SignedData) -> str | None:
    """Return the copy of a signature that the ledger keeps. Another program's signature holds no proof."""
    return base64.b64encode(signed.untag().dump()).decode() if _read_claims(signed) else None


def is_proved(signature: RecordedSignature, revision: Revision, history: History) -> bool:
    """Return whether the entry's certificate signed a report on this ledger, just as the entry says."""
    return _read_signed_claim(signature) in _list_fitting_claims(signature, revision, history)


def is_misquoted(signature: RecordedSignature, revision: Revision, history: History) -> bool:
    """Return whether the party did sign that report, but with another reservation or lifting."""
    claim = _read_signed_claim(signature)
    bare_claim = _write_claim(signature.party, history.entries[revision.upto - 1].hash, SignatureReason())
    if claim is None or not claim.startswith(bare_claim):
        return False
    return claim not in _list_fitting_claims(signature, revision, history)


def _read_signed_claim(signature: RecordedSignature) -> bytes | None:
    """Return the claim in an entry's proof, if the certificate that the entry names has signed it."""
    try:
        signed = cms.SignedData.load(base64.b64decode(signature.proof or ""))
        [signer] = signed["signer_infos"]
        included = [each.chosen for each in signed["certificates"]]
        [certificate] = (each for each in included if compute_fingerprint(each) == signature.certificate)
        digest = find_unique_cms_attribute(signer["signed_attrs"], "message_digest").native
        intact, valid = validate_sig_integrity(signer, certificate, "data", digest)
        [claim] = _read_claims(signed)
        return bytes(core.OctetString.load(claim).native) if intact and valid else None
    except Exception:  # ASN.1 parsers raise nearly every kind of exception on a stranger's bytes.
        return None


def _list_fitting_claims(signature: RecordedSignature, revision: Revision, history: History) -> list[bytes]:
    head = history.entries[revision.upto - 1].hash
    reasons = [SignatureReason(signature.reservation, signature.lifts)]
    if not signature.lifts and not history.get_method_at(revision.upto).has("verdict_form_3"):
        # The releases that signed such reports left the reservation out of the claim.
        reasons.append(SignatureReason())
    return [_write_claim(signature.party, head, reason) for reason in reasons]


def _write_claim(party: str, ledger_head: str, reason: SignatureReason) -> bytes:
    claim = f"railattest {party} {ledger_head}"
    if reason.reservation or reason.lifts:
        claim += " " + json.dumps({"reservation": reason.reservation, "lifts": reason.lifts})
    return claim.encode()


def _read_claims(signed: cms.SignedData) -> list[bytes]:
    return [
        value.dump()
        for attribute in signed["signer_infos"][0]["signed_attrs"] or ()
        if attribute["type"].dotted == _CONTENT_IDENTIFIER
        for value in attribute["values"]
    ]
