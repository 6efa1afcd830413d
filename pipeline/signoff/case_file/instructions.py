"""This module writes the case file's page on how to verify it. It is plain text, for copying commands."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from asn1crypto.x509 import Certificate

from pipeline import __version__
from pipeline.ledger.history import Revision
from pipeline.messages import Message, list_in_words
from pipeline.report.wording.language import Language
from pipeline.report.wording.user_text import escape_for_terminal
from pipeline.signoff import PARTY_WORDS
from pipeline.signoff.case_file.events import name_report
from pipeline.signoff.evidence.manifest import MANIFEST, REPORT
from pipeline.signoff.sign.keys import compute_fingerprint, have_same_key, name_holder
from pipeline.workspace.snapshot import Snapshot

_WIDTH = 100


@dataclass(frozen=True)
class BundledReport:
    """This is an issued report in a case file, with the certificate of each party that has signed it."""

    revision: Revision
    signers: dict[str, Certificate]

    @property
    def folder(self) -> str:
        return f"reports/{self.revision.period}/r{self.revision.number}"

    @property
    def certificates(self) -> dict[str, tuple[str, Certificate]]:
        """These are each signer's party and certificate, by the certificate's path in the case file."""
        return {
            f"certificates/{party}-{compute_fingerprint(certificate)[:16]}.crt": (party, certificate)
            for party, certificate in self.signers.items()
        }


def write_instructions(snapshot: Snapshot, reports: Sequence[BundledReport], absent: Sequence[str]) -> str:
    """Return the page in the contract's language. `absent` names what the workspace could not supply."""
    language = Language.from_contract(snapshot.agreement.contract)
    blocks = []
    for block in _list_blocks(snapshot, reports, absent):
        if isinstance(block, Message):
            text = escape_for_terminal(language.say(block))
            blocks.append(textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False))
        else:
            blocks.append(f"    {block}")
    return "\n\n".join(blocks) + "\n"


def _list_blocks(
    snapshot: Snapshot, reports: Sequence[BundledReport], absent: Sequence[str]
) -> Iterator[str]:
    """Yield the paragraphs as messages, and the commands as plain strings."""
    contract = snapshot.agreement.contract
    yield Message("CASE FILE: {id}, {title}", id=contract.id, title=contract.title)
    yield Message(
        "Begin with chronology.pdf, which tells what happened. statement.pdf is the statement of account. "
        "reports/ has every issued report with its evidence, and exhibits/ has the documents that were put "
        "on record. ledger.jsonl is the issuer's ledger up to entry {entry:d}, whose hash is {head}.",
        entry=snapshot.entry,
        head=snapshot.head,
    )
    if absent:
        yield Message(
            "This case file is not complete, because its workspace was rebuilt from one report's evidence. "
            "Ask the issuer for: {names}.",
            names=list_in_words(absent),
        )
    yield Message("HOW TO VERIFY IT")
    yield Message(
        "Unpack the zip file into an empty folder, and run the commands there. You need railattest {version} "
        "or later, and no network.",
        version=__version__,
    )
    yield Message("1. Check that no file was damaged on its way to you. Every line must end in OK.")
    yield f"sha256sum -c {MANIFEST}"
    yield Message(
        "2. Ask each party whether the certificates below are its own, and compare the SHA-256 fingerprints. "
        "Do not skip this: whoever made this case file also chose the certificates in it."
    )
    certificates = {path: signer for report in reports for path, signer in report.certificates.items()}
    for path, (party, certificate) in certificates.items():
        yield Message(
            "For the {party}, {file} bears the name “{name}”, and has the fingerprint {fingerprint}.",
            party=PARTY_WORDS[party],
            file=path,
            name=name_holder(certificate),
            fingerprint=compute_fingerprint(certificate),
        )
    if not certificates:
        yield Message("There are none, since no report has been signed.")
    yield Message(
        "3. Verify each report. The command checks the signatures and the evidence, and computes the figures "
        "again from the original records. With --previous, it also checks that the ledger continues that of "
        "the report before."
    )
    yield from _list_verifications(reports)
    yield Message(
        "4. For each exhibit that a report carries, step 3 prints its SHA-256 hash. Compare that with the "
        "exhibit's line in {file}. Open an exhibit with the same care as any file from a stranger.",
        file=MANIFEST,
    )
    yield Message("WHAT THIS DOES NOT PROVE")
    yield Message(
        "Only the reports are signed, each with its evidence and the ledger up to its issue. The "
        "chronology, the statement, later ledger entries, and any exhibit that no signed report carries "
        "are only the issuer's own statements. No check can show that the records are true, or that no "
        "later report exists."
    )


def _list_verifications(reports: Sequence[BundledReport]) -> Iterator[str]:
    if not reports:
        yield Message("There are none, since no report has been issued.")
    for before, report in zip([None, *reports], reports, strict=False):
        if report.revision.signed_by_both:
            expected = Message("{report}, was signed by both parties. The command must say “Verified.”")
        else:
            expected = Message("{report}, was not signed by both parties. The command must say “Intact”.")
        yield expected.with_values(report=name_report(report.revision))
        words = [f"railattest verify {report.folder}/{REPORT}"]
        words += [f"--trust {party}={path}" for path, (party, _) in report.certificates.items()]
        if before and _keeps_keys(before, report):
            words.append(f"--previous {before.folder}/{REPORT}")
        yield " ".join(words)
        if before and not _keeps_keys(before, report):
            yield Message("A key has changed since the report before, so --previous is left out. Ask why.")


def _keeps_keys(before: BundledReport, report: BundledReport) -> bool:
    """Return whether no party has another key than before, and none has the key that the other one had."""
    return all(
        have_same_key(old, new) == (old_party == party)
        for old_party, old in before.signers.items()
        for party, new in report.signers.items()
    )
