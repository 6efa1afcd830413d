"""This module holds the certificates that a verifier trusts, and the rules on who may sign for whom."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from asn1crypto.x509 import Certificate

from pipeline.contract import Contract
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.signoff import OTHER_PARTY, PARTIES, PARTY_WORDS
from pipeline.signoff.sign.keys import compute_fingerprint, have_same_key, load_certificates, name_holder

# This maps each party to the certificate with which it signs a report.
Signers = Mapping[str, Certificate]


@dataclass(frozen=True)
class Trust:
    """These are the certificates that a verifier got from their holders, and gave with `--trust`.

    `--trust operator=a.crt` trusts a certificate for one party, and `--trust a.crt` trusts it for either.
    """

    either: tuple[Certificate, ...]
    by_party: Mapping[str, tuple[Certificate, ...]]

    @classmethod
    def load(cls, files: Iterable[Path]) -> "Trust":
        """Read the files, each of which is given as FILE or as PARTY=FILE."""
        either: list[Certificate] = []
        by_party: dict[str, tuple[Certificate, ...]] = dict.fromkeys(PARTIES, ())
        for file in files:
            party, equals_sign, rest = str(file).partition("=")
            if not equals_sign or Path(file).exists():
                either += load_certificates(Path(file))
            elif party.lower() in PARTIES:
                by_party[party.lower()] += tuple(load_certificates(Path(rest).expanduser()))
            else:
                raise Refusal(
                    Message(
                        "--trust {file} names no file and no party. Write operator=FILE or contractor=FILE.",
                        file=file,
                    )
                )
        return cls(tuple(either), by_party)

    def is_for_other_party(self, party: str, certificate: Certificate) -> bool:
        """Return whether the verifier named this key for the other party, and not for this one."""
        named_for = [
            role
            for role, given in self.by_party.items()
            if any(have_same_key(certificate, each) for each in given)
        ]
        return named_for == [OTHER_PARTY[party]]

    def find_swapped_signers(self, signers: Signers) -> Iterator[Message]:
        for party, certificate in signers.items():
            if self.is_for_other_party(party, certificate):
                yield Message(
                    '"{signer}" signed for the {party}, and --trust names that key for the {other}.',
                    signer=name_holder(certificate),
                    party=PARTY_WORDS[party],
                    other=PARTY_WORDS[OTHER_PARTY[party]],
                    at_desk=Message(
                        '"{signer}" signed for the {party}, and you added that certificate for the {other}.'
                    ),
                )

    def recognises(self, party: str, fingerprint: str, signers: Signers) -> bool | None:
        """Return whether that certificate is the party's, or None if nothing tells.

        `signers` are those of the report that is being verified.
        """
        own = list(self.by_party[party])
        if party in signers:
            own.append(signers[party])
        other = signers.get(OTHER_PARTY[party])
        unclaimed = [each for each in self.either if other is None or not have_same_key(each, other)]
        if fingerprint in map(compute_fingerprint, [*own, *unclaimed]):
            return True
        knows_both_parties = sum(not each.ca for each in self.either) >= len(PARTIES)
        return False if own or knows_both_parties else None


def find_forbidden_signers(signers: Signers, contract: Contract | None) -> Iterator[Message]:
    """Yield each way in which the signers break the contract's rules, or share a key."""
    if len(signers) == len(PARTIES) and have_same_key(*signers.values()):
        yield Message("One key may not sign for both parties.")
    if contract is None:
        return
    agreed = dict(contract.certificates)
    for party, certificate in signers.items():
        fingerprint = compute_fingerprint(certificate)
        values = {"signer": name_holder(certificate), "fingerprint": fingerprint, "party": PARTY_WORDS[party]}
        if fingerprint in agreed[OTHER_PARTY[party]]:
            yield Message(
                'The certificate of "{signer}" ({fingerprint}) may not sign for the {party}: the contract '
                "names it for the other party.",
                **values,
            )
        elif agreed[party] and fingerprint not in agreed[party]:
            yield Message(
                'The certificate of "{signer}" ({fingerprint}) is not one that the contract names '
                "for the {party}.",
                **values,
            )


def bears_other_partys_name(party: str, certificate: Certificate, contract: Contract) -> bool:
    """Return whether the certificate's holder or organisation has the other party's name in the contract."""
    names = dict(contract.parties)
    own, other = _join_words(names[party]), _join_words(names[OTHER_PARTY[party]])
    subject = certificate.subject.native
    stated = [_join_words(str(subject.get(key, ""))) for key in ("common_name", "organization_name")]
    names_own, names_other = (any(name in each for each in stated) for name in (own, other))
    # One name may be part of the other, as "Metro" is of "Metro Services". The longer one then decides.
    return names_other and (not names_own or (own in other and own != other))


def warn_of_wrong_roles(signers: Signers, contract: Contract) -> list[Message]:
    return [
        Message(
            'The key of "{signer}" signs for the {party}, but it bears the name of the {other}.',
            signer=name_holder(certificate),
            party=PARTY_WORDS[party],
            other=PARTY_WORDS[OTHER_PARTY[party]],
        )
        for party, certificate in signers.items()
        if bears_other_partys_name(party, certificate, contract)
    ]


def _join_words(name: str) -> str:
    """Return the name's words between spaces, so that case and punctuation do not matter in a search."""
    words = re.findall(r"\w+", name.casefold())
    return f" {' '.join(words)} "
