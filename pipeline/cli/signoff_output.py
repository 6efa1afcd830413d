"""How issuing, signing and verifying are told in the terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pipeline.cli.terminal import err, out

if TYPE_CHECKING:
    from pipeline.figures.results.period import Results
    from pipeline.report.notices import Notice
    from pipeline.signoff.issue.issue_report import Issued
    from pipeline.signoff.sign.sign_report import Signed
    from pipeline.signoff.verify.previous import Since
    from pipeline.signoff.verify.recomputed_outcome import Agreed, RecomputedOutcome
    from pipeline.signoff.verify.result import Verification
    from pipeline.signoff.verify.signatures import Signature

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


def print_notices(notices: Sequence[Notice], results: Results) -> None:
    from pipeline.signoff.verify.recomputed_outcome import Notices

    _print_each("Notice:", Notices.of(notices, results).sentences, "bold yellow")


def print_issued(issued: Issued) -> None:
    print_notices(issued.notices, issued.results)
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


def print_about_to_sign(verification: Verification) -> None:
    _print_recomputed(verification)
    _print_each("Remark:", [remark for check in verification.checks.values() for remark in check.remarks])


def _print_recomputed(verification: Verification) -> None:
    if statement := verification.statement:
        out.print(_plain(f"Contract {statement.contract}, {statement.period} r{statement.revision}"))
        if statement.reason:
            out.print(_plain(f"Reason for this revision: {statement.reason}"))
    if verification.reckoning:
        _print_reckoning(verification.reckoning)
    if verification.since:
        _print_since(verification.since)
    out.print()


def _print_reckoning(reckoning: RecomputedOutcome) -> None:
    out.print("\nRecomputed from the evidence:", style="bold")
    width = min(60, max((len(row.term) for row in reckoning.rows), default=0))
    verdicts = max((13, *(len(row.verdict) for row in reckoning.rows)))
    for row in reckoning.rows:
        line = _plain(
            f"  {row.term:<{width}}  {row.verdict:<{verdicts}}  {row.actual}, limit {row.limit}".removesuffix(
                ", limit -"
            )
        )
        out.print(line, style="bold red" if row.is_breach else None)
    outcome, names = reckoning.outcome, reckoning.names
    if outcome.due:
        debtor, creditor = ("contractor", "operator")[:: 1 if outcome.due > 0 else -1]
        owes = f"The {debtor} ({names[debtor]}) owes the {creditor} ({names[creditor]})"
        out.print(_plain(f"{owes} {abs(outcome.due):,} {outcome.currency}."), style="bold")
    else:
        out.print("Nothing is owed." if outcome.currency else "The contract agrees no money.", style="bold")
    doubts = len(reckoning.results.doubts)
    _print_each("Doubt:", reckoning.doubt_sentences[:doubts], "bold yellow")
    _print_each("Note:", reckoning.doubt_sentences[doubts:], "bold yellow")
    _print_each("Notice:", reckoning.notices.sentences, "bold yellow")
    if not reckoning.notices.each:
        out.print(
            "No notice: no change, correction, withdrawal or ruling by one side alone moved this outcome."
        )
    if reckoning.agreed:
        _print_agreed(reckoning.agreed)
    if reckoning.filtered:
        out.print(f"Filters in sources.toml leave out {reckoning.filtered:,} rows of the delivered files.")
    _print_each("Signing also agrees, for every period:", [said for _, said in reckoning.idle_acts])
    _print_each(
        "Amended:", [f"{d.key}: {d.before or '-'} -> {d.after or '-'}" for d in reckoning.amended], "none"
    )
    for name, count in reckoning.decided.items():
        out.print(
            _plain(f"Rulings delivered in the name of {name}: {count:,}. Compare them with its minutes.")
        )
    if reckoning.proposals:
        out.print(f"Rulings by others than the agreed deciders, not applied: {len(reckoning.proposals):,}.")
    for comment in reckoning.comments:
        words = " ".join(comment.text.split())
        out.print(_plain(f"Comment for the {comment.party}, as entered by the issuer: {words}"))


def _print_agreed(agreed: Agreed) -> None:
    signed = agreed.revision
    name = f"{signed.period} r{signed.number}"
    signers = " and ".join(f'"{each.signer}" ({each.certificate[:16]})' for each in signed.signatures)
    said = {
        "proved": f"The acts that {name} held are agreed: {signers} signed it.",
        "unproved": f"The ledger says that {signers} signed {name}, and so agreed the acts that it held. "
        "To prove that, give your copy with --previous.",
        "contradicted": f"The ledger says that both parties signed {name}, but the signatures of {signers} "
        "are not theirs as far as is known here. Page one leaves out the acts that it held; the notices "
        "above do not. If you did sign it, give your copy with --previous.",
    }
    out.print(
        _plain(said[agreed.standing]), style="bold yellow" if agreed.standing == "contradicted" else None
    )
    _print_each(f"Notice, unless you signed {name}:", agreed.otherwise.sentences, "bold yellow")


def _print_since(since: Since) -> None:
    old = since.statement
    out.print(f"\nSince {old.period} r{old.revision}:", style="bold")
    _print_each("  Entry", [f"{each.entry}: {each.kind} {each.subject}" for each in since.events])
    changes = [
        f"{c.name}: {' -> '.join('none' if side is None else str(side) for side in (c.before, c.after))}"
        for c in since.changes
        if not isinstance(c.after, list) and "as_recorded" not in c.place
    ]
    _print_each(f"  {old.period},", changes or ["no verdict, count or amount has changed."])
    _print_each(f"  Notice for {old.period}:", since.notices.sentences, "bold yellow")


def _print_each(mark: str, lines: Sequence[str], style: str | None = None) -> None:
    """What has a style is never cut short."""
    shown = lines if style else lines[:_FAULTS_SHOWN]
    for line in shown:
        out.print(_plain(f"{mark} {line}"), style=style)
    if len(lines) > len(shown):
        out.print(f"{mark} and {len(lines) - len(shown):,} more, which --json lists")


def print_verification(verification: Verification) -> None:
    from pipeline.signoff.verify.result import NOT_PROVED

    _print_recomputed(verification)
    if statement := verification.statement:
        out.print(f"Ledger entry {statement.ledger_entry}, head {statement.ledger_head}")
    for signature in verification.signatures:
        _print_signature(signature, judged=True)
    out.print()
    for name, check in verification.checks.items():
        word, style = _STATES[check.state]
        out.print(f"{name.replace('_', ' ').capitalize():<15}", end="")
        out.print(f"{word:<13}", style=style, end="")
        out.print(_plain(check.summary))
        _print_each("  -", check.faults)
        _print_each("  Remark:", check.remarks)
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
    if signature.reason:
        out.print(_plain(f"  reason given: {signature.reason}"))
    for stamp in signature.preserved:
        trusted = (" (trusted)" if stamp.trusted else " (not trusted: no --trust names it)") * judged
        out.print(
            _plain(f'File time-stamped by "{stamp.authority}", {stamp.time:%Y-%m-%d %H:%M:%S} UTC{trusted}')
        )


def _plain(text: str) -> str:
    from pipeline.report.wording.user_text import escaped

    return escaped(text)
