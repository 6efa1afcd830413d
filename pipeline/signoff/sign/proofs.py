"""A signature that can be checked without its PDF.

A later report leaves out the acts that a signed one held, and only its ledger says that there was one. So
each signature also covers the party and the ledger's head, and the ledger keeps it: no issuer can invent one.
"""

import base64
from typing import Any

from asn1crypto import cms, core
from pyhanko.sign.general import find_unique_cms_attribute
from pyhanko.sign.signers import SimpleSigner
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from pipeline.ledger.history import History, RecordedSignature, Revision
from pipeline.signoff.sign.keys import fingerprint

# id-aa-contentIdentifier of RFC 2634, a signed attribute whose content is the signer's to choose.
_CONTENT_IDENTIFIER = "1.2.840.113549.1.9.16.2.7"


def _claim(party: str, head: str) -> core.OctetString:
    return core.OctetString(f"railattest {party} {head}".encode())


class ProvingSigner(SimpleSigner):
    party = head = ""

    async def signed_attrs(self, *arguments: Any, **options: Any) -> cms.CMSAttributes:
        usual = await super().signed_attrs(*arguments, **options)
        own = cms.CMSAttribute({"type": _CONTENT_IDENTIFIER, "values": [_claim(self.party, self.head)]})
        return cms.CMSAttributes([*usual, own])


def proof_in(signed: cms.SignedData) -> str | None:
    """For the ledger. Another program's signature holds none."""
    return base64.b64encode(signed.untag().dump()).decode() if _claims(signed) else None


def is_proved(signature: RecordedSignature, revision: Revision, history: History) -> bool:
    """Whether the certificate that the entry names did sign, for that party, a report on these entries."""
    try:
        signed = cms.SignedData.load(base64.b64decode(signature.proof or ""))
        [signer] = signed["signer_infos"]
        [certificate] = (
            c.chosen for c in signed["certificates"] if fingerprint(c.chosen) == signature.certificate
        )
        digest = find_unique_cms_attribute(signer["signed_attrs"], "message_digest").native
        claim = _claim(signature.party, history.entries[revision.upto - 1].hash)
        return _claims(signed) == [claim.dump()] and all(
            validate_sig_integrity(signer, certificate, "data", digest)
        )
    except Exception:  # ASN.1 parsers raise nearly every kind on a stranger's bytes
        return False


def _claims(signed: cms.SignedData) -> list[bytes]:
    attributes = signed["signer_infos"][0]["signed_attrs"] or ()
    return [v.dump() for a in attributes if a["type"].dotted == _CONTENT_IDENTIFIER for v in a["values"]]
