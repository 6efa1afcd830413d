"""The certificates that a verifier got from their holders, each for one party or for either."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from asn1crypto.x509 import Certificate

from pipeline.refusal import Refusal
from pipeline.signoff import PARTIES
from pipeline.signoff.sign.keys import fingerprint, holder, load_certificates, same_key


@dataclass(frozen=True)
class Trust:
    either: tuple[Certificate, ...]
    by_party: Mapping[str, tuple[Certificate, ...]]

    @classmethod
    def load(cls, files: Iterable[Path]) -> "Trust":
        """Each is FILE, or PARTY=FILE."""
        found: dict[str, list[Certificate]] = {party: [] for party in ("", *PARTIES)}
        for file in files:
            party, named, rest = str(file).partition("=")
            if not named or Path(file).exists():
                found[""] += load_certificates(Path(file))
            elif party.lower() in PARTIES:
                found[party.lower()] += load_certificates(Path(rest).expanduser())
            else:
                raise Refusal(
                    f"--trust {file} names no file and no party. Write operator=FILE or contractor=FILE."
                )
        return cls(tuple(found.pop("")), {party: tuple(its) for party, its in found.items()})

    def swapped(self, signers: Mapping[str, Certificate]) -> Iterator[str]:
        for party, certificate in signers.items():
            named = [
                p for p, its in self.by_party.items() if any(same_key(certificate, each) for each in its)
            ]
            if named and party not in named:
                who = f'"{holder(certificate)}" signed for the {party}'
                yield f"{who}, and --trust names that key for the {named[0]}."

    def recognises(self, party: str, sha256: str, signers: Mapping[str, Certificate]) -> bool | None:
        """Whether that certificate is the party's, or None if nothing tells. `signers` are this report's."""
        own = [*self.by_party[party], *(each for its, each in signers.items() if its == party)]
        others = [each for its, each in signers.items() if its != party]
        unclaimed = [each for each in self.either if not any(same_key(each, other) for other in others)]
        if sha256 in map(fingerprint, [*own, *unclaimed]):
            return True
        return False if own or sum(not each.ca for each in self.either) >= len(PARTIES) else None
