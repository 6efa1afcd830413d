"""This module prints what issuing, signing and verifying have done or found.

Text from a PDF may come from anyone, so it is printed with its control characters escaped.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pipeline.cli.terminal import err, out

if TYPE_CHECKING:
    from pipeline.figures.results.period import Results
    from pipeline.messages import Message
    from pipeline.report.notices import Notice
    from pipeline.signoff.issue.issue_report import IssuedReport
    from pipeline.signoff.sign.sign_report import SignedReport
    from pipeline.signoff.verify.previous import ChangesSincePrevious
    from pipeline.signoff.verify.recomputed_outcome import LastAgreedReport, RecomputedOutcome
    from pipeline.signoff.verify.result import Verification
    from pipeline.signoff.verify.signatures import Signature, TimeStamp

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
_LINES_SHOWN = 10


def print_notices(notices: Sequence[Notice], results: Results) -> None:
    from pipeline.signoff.verify.recomputed_outcome import NoticeList

    _print_each("Notice:", NoticeList(tuple(notices), results).write_sentences(), "bold yellow")


def print_issued(issued: IssuedReport) -> None:
    print_notices(issued.notices, issued.results)
    for name, why in issued.passed_over:
        err.print(_escape(f"Not read: inbox/{name}: {why}"))
    out.print(f"Issued {issued.results.name} r{issued.revision}: {issued.pdf}")
    if issued.evidence_beside:
        out.print("Its evidence is evidence.zip in the same folder. Always send the two together.")


def print_signed(signed: SignedReport) -> None:
    out.print(f"{signed.period} r{signed.revision}: {signed.pdf}")
    for signature in signed.signatures:
        _print_signature(signature, with_trust=False)
    if len(signed.signatures) == 1:
        out.print("The other party signs this same file next.")
    for warning in signed.warnings:
        print_warning(warning)


def print_warning(warning: Message) -> None:
    err.print(_escape(f"Warning: {warning}"), style="bold yellow")


def print_about_to_sign(verification: Verification) -> None:
    _print_findings(verification)
    _print_each("Remark:", [remark for check in verification.checks.values() for remark in check.remarks])


def _print_findings(verification: Verification) -> None:
    if statement := verification.statement:
        out.print(_escape(f"Contract {statement.contract}, {statement.period} r{statement.revision}"))
        if statement.reason:
            out.print(_escape(f"Reason for this revision: {statement.reason}"))
    if verification.recomputed:
        _print_verdicts(verification.recomputed)
        _print_money(verification.recomputed)
        _print_reservations(verification.recomputed)
        _print_doubts_and_notices(verification.recomputed)
        _print_other_acts(verification.recomputed)
    if verification.since:
        _print_since(verification.since)
    out.print()


def _print_verdicts(recomputed: RecomputedOutcome) -> None:
    from pipeline.report.wording.demonstrations import list_plain_demonstrations

    out.print("\nRecomputed from the evidence:", style="bold")
    term_width = min(60, max((len(row.term) for row in recomputed.rows), default=0))
    verdict_width = max((13, *(len(row.verdict) for row in recomputed.rows)))
    for row in recomputed.rows:
        line = f"  {row.term:<{term_width}}  {row.verdict:<{verdict_width}}  {row.actual}"
        if row.limit != "-":
            line += f", limit {row.limit}"
        out.print(_escape(line), style="bold red" if row.is_breach else None)
    for sentence in list_plain_demonstrations(recomputed.results.demonstrations):
        out.print(_escape(f"  {sentence}"))


def _print_money(recomputed: RecomputedOutcome) -> None:
    outcome, names = recomputed.outcome, recomputed.party_names
    if not outcome.due:
        out.print(
            "Nothing is owed." if outcome.currency else "The contract provides for no damages or bonus.",
            style="bold",
        )
        return
    debtor, creditor = ("contractor", "operator") if outcome.due > 0 else ("operator", "contractor")
    owes = f"The {debtor} ({names[debtor]}) owes the {creditor} ({names[creditor]})"
    out.print(_escape(f"{owes} {abs(outcome.due):,} {outcome.currency}."), style="bold")


def _print_reservations(recomputed: RecomputedOutcome) -> None:
    lines = [
        f"of the {each.party} on {each.period} r{each.revision.number}: {each.text}"
        for each in recomputed.reservations
    ]
    _print_each("Standing reservation", lines, "bold yellow")


def _print_doubts_and_notices(recomputed: RecomputedOutcome) -> None:
    doubt_count = len(recomputed.results.doubts)
    _print_each("Doubt:", recomputed.doubt_sentences[:doubt_count], "bold yellow")
    _print_each("Note:", recomputed.doubt_sentences[doubt_count:], "bold yellow")
    _print_each("Notice:", recomputed.notices.write_sentences(), "bold yellow")
    if not recomputed.notices:
        out.print(recomputed.explain_no_notice())
    if recomputed.agreed:
        _print_agreed(recomputed.agreed)


def _print_other_acts(recomputed: RecomputedOutcome) -> None:
    from pipeline.report.objections import list_plain_contested

    if recomputed.filtered_rows:
        out.print(
            f"sources.toml leaves out or combines {recomputed.filtered_rows:,} rows of the delivered files."
        )
    _print_each(
        "By signing, you also agree to this change, for every period:",
        [sentence for _, sentence in recomputed.other_acts],
    )
    amendments = [
        f"{each.key}: {each.before or '-'} -> {each.after or '-'}" for each in recomputed.amendments
    ]
    _print_each("Amended:", amendments, "none")
    for sentence in recomputed.write_new_rulings():
        out.print(_escape(sentence))
    for sentence in list_plain_contested(recomputed.results):
        out.print(_escape(sentence))
    if recomputed.proposals:
        out.print(
            "Rulings that were not applied, because they are not by an agreed decider: "
            f"{len(recomputed.proposals):,}."
        )
    exhibits = [
        f'{each.entry}: "{each.title}" ({each.subject}), SHA-256 {each.sha256}'
        for each in recomputed.exhibits
    ]
    _print_each("Exhibit, entry", exhibits, "none")
    for comment in recomputed.comments:
        words = " ".join(comment.text.split())
        out.print(_escape(f"Comment for the {comment.party}, as entered by the issuer: {words}"))


def _print_agreed(agreed: LastAgreedReport) -> None:
    signed = agreed.revision
    name = f"{signed.period} r{signed.number}"
    signers = " and ".join(f'"{each.signer}" ({each.certificate[:16]})' for each in signed.signatures)
    sentences = {
        "proved": f"The changes in {name} are agreed, because {signers} signed it.",
        "unproved": (
            f"The ledger says that {signers} signed {name}, and so agreed to the changes in it. To "
            "prove that, give your copy with --previous."
        ),
        "contradicted": (
            f"The ledger says that both parties signed {name}, but the signatures of {signers} are not "
            "known to be theirs. Page one treats the changes in that report as agreed, and the notices "
            "above do not. If you did sign it, give your copy with --previous."
        ),
    }
    out.print(
        _escape(sentences[agreed.proof]), style="bold yellow" if agreed.proof == "contradicted" else None
    )
    _print_each(
        f"Notice, unless you signed {name}:", agreed.notices_otherwise.write_sentences(), "bold yellow"
    )


def _print_since(since: ChangesSincePrevious) -> None:
    old = since.statement
    out.print(f"\nSince {old.period} r{old.revision}:", style="bold")
    _print_each("  Entry", [f"{entry}: {words}" for entry, words in since.all_entries.items()], "none")
    changes = []
    for change in since.changes:
        if not isinstance(change.after, list) and "as_recorded" not in change.place:
            before, after = ("none" if side is None else side for side in (change.before, change.after))
            changes.append(f"{change.name}: {before} -> {after}")
    _print_each(f"  {old.period},", changes or ["no verdict, count or amount has changed."])
    _print_each(f"  Notice for {old.period}:", since.notices.write_sentences(), "bold yellow")


def _print_each(mark: str, lines: Sequence[str], style: str | None = None) -> None:
    """Print each line after the mark. Only a list without a style is cut short."""
    shown = lines if style else lines[:_LINES_SHOWN]
    for line in shown:
        out.print(_escape(f"{mark} {line}"), style=style)
    if len(lines) > len(shown):
        out.print(f"{mark} and {len(lines) - len(shown):,} more, which --json lists")


def print_verification(verification: Verification) -> None:
    from pipeline.signoff.verify.result import NOT_PROVED

    _print_findings(verification)
    if statement := verification.statement:
        out.print(f"Ledger entry {statement.ledger_entry}, head {statement.ledger_head}")
    for signature in verification.signatures:
        _print_signature(signature, with_trust=True)
    out.print()
    for name, check in verification.checks.items():
        word, style = _STATES[check.state]
        out.print(f"{name.replace('_', ' ').capitalize():<15}", end="")
        out.print(f"{word:<13}", style=style, end="")
        out.print(_escape(check.summary))
        _print_each("  -", check.faults)
        _print_each("  Remark:", check.remarks)
    out.print()
    out.print(_RESULTS[verification.result], style="bold")
    if verification.result in ("verified", "incomplete"):
        out.print("This does not prove", *NOT_PROVED, sep="\n  - ")


def _print_signature(signature: Signature, *, with_trust: bool) -> None:
    time = f"{signature.signed_at:%Y-%m-%d %H:%M:%S} UTC" if signature.signed_at else "at no stated time"
    if signature.time_stamp is None:
        source = "by the signer's own clock"
    else:
        source = f'time-stamped by "{signature.time_stamp.authority}"'
        if with_trust:
            source += _describe_trust(signature.time_stamp)
    out.print(_escape(f'Signed for the {signature.party} by "{signature.signer}", {time}, {source}'))
    out.print(f"  certificate {signature.fingerprint}")
    if signature.reservation:
        out.print(_escape(f"  with reservation: {signature.reservation}"))
    if signature.lifts:
        out.print(f"  lifts its reservation on {', '.join(signature.lifts)}")
    if signature.reason:
        out.print(_escape(f"  reason given: {signature.reason}"))
    for stamp in signature.document_time_stamps:
        trusted = _describe_trust(stamp) if with_trust else ""
        out.print(
            _escape(f'File time-stamped by "{stamp.authority}", {stamp.time:%Y-%m-%d %H:%M:%S} UTC{trusted}')
        )


def _describe_trust(stamp: TimeStamp) -> str:
    return " (trusted)" if stamp.trusted else " (not trusted: no --trust names it)"


def _escape(text: str) -> str:
    from pipeline.report.wording.user_text import escape_for_terminal

    return escape_for_terminal(text)
