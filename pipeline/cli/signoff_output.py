"""How issuing, signing and verifying are told in the terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pipeline.cli.terminal import err, out

if TYPE_CHECKING:
    from pipeline.signoff.countersigning import Signed
    from pipeline.signoff.issuing import Issued
    from pipeline.signoff.signatures import Signature
    from pipeline.signoff.verification import Verification

_STATES = {
    "passed": ("passed", "green"),
    "pending": ("pending", "yellow"),
    "failed": ("FAILED", "bold red"),
    "not_checked": ("not checked", "yellow"),
}
_RESULTS = {
    "verified": "Verified.",
    "incomplete": "Intact, but not yet signed by both parties with trusted certificates.",
    "upgrade": "Not checked: a later release made this report. Please upgrade railattest.",
    "failed": "Verification FAILED.",
}
_FAULTS_SHOWN = 10


def print_issued(issued: Issued) -> None:
    for name, why in issued.passed_over:
        err.print(_plain(f"Not read: inbox/{name}: {why}"))
    out.print(f"Issued {issued.results.name} r{issued.revision}: {issued.pdf}")
    if issued.evidence_beside:
        out.print("Its evidence is evidence.zip in the same folder. Always send the two together.")


def print_signed(signed: Signed) -> None:
    out.print(f"{signed.period} r{signed.revision}: {signed.pdf}")
    for signature in signed.signatures:
        _print_signature(signature, judged=False)
    if len(signed.signatures) == 1:
        out.print("The other party signs this same file next.")


def print_verification(verification: Verification) -> None:
    from pipeline.signoff.verification import NOT_PROVED

    if statement := verification.statement:
        out.print(_plain(f"Contract {statement.contract}, {statement.period} r{statement.revision}"))
        if statement.reason:
            out.print(_plain(f"Reason for this revision: {statement.reason}"))
        out.print(f"Ledger entry {statement.ledger_entry}, head {statement.ledger_head}")
    for signature in verification.signatures:
        _print_signature(signature, judged=True)
    out.print()
    for name, check in verification.checks.items():
        word, style = _STATES[check.state]
        out.print(f"{name.replace('_', ' ').capitalize():<15}", end="")
        out.print(f"{word:<13}", style=style, end="")
        out.print(_plain(check.summary))
        for mark, said in (("-", check.faults), ("Remark:", check.remarks)):
            for line in said[:_FAULTS_SHOWN]:
                out.print(_plain(f"  {mark} {line}"))
            if len(said) > _FAULTS_SHOWN:
                out.print(f"  {mark} and {len(said) - _FAULTS_SHOWN:,} more, which --json lists")
    out.print()
    out.print(_RESULTS[verification.result], style="bold")
    if verification.result in ("verified", "incomplete"):
        out.print("This does not prove", *NOT_PROVED, sep="\n  - ")


def _print_signature(signature: Signature, *, judged: bool) -> None:
    time = f"{signature.signed_at:%Y-%m-%d %H:%M:%S} UTC" if signature.signed_at else "at no stated time"
    if signature.time_stamp is None:
        source = "by the signer's own clock"
    else:
        source = f'time-stamped by "{signature.time_stamp.authority}"'
        if judged:
            source += " (trusted)" if signature.time_stamp.trusted else " (not trusted: no --trust names it)"
    out.print(_plain(f'Signed for the {signature.party} by "{signature.signer}", {time}, {source}'))
    out.print(f"  certificate {signature.fingerprint}")
    if signature.reservation:
        out.print(_plain(f"  with reservation: {signature.reservation}"))


def _plain(text: str) -> str:
    """A stranger's line breaks and escape codes could otherwise paint a result of their own."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
