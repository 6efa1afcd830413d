"""Who may sign for whom."""

from collections.abc import Iterator, Mapping

from asn1crypto.x509 import Certificate

from pipeline.contract import Contract
from pipeline.signoff.sign.keys import fingerprint, holder, same_key


def forbidden_signers(signers: Mapping[str, Certificate], contract: Contract | None) -> Iterator[str]:
    """Each way in which these certificates, by party, break the rules."""
    if len(signers) == 2 and same_key(*signers.values()):
        yield "One key may not sign for both parties."
    if contract is None:
        return
    named = {"operator": contract.certificates.operator, "contractor": contract.certificates.contractor}
    for party, certificate in signers.items():
        own = fingerprint(certificate)
        who = f'The certificate of "{holder(certificate)}" ({own})'
        if any(own in fingerprints for other, fingerprints in named.items() if other != party):
            yield f"{who} may not sign for the {party}: the contract names it for the other party."
        elif named[party] and own not in named[party]:
            yield f"{who} is not one that the contract names for the {party}."
