"""The wording of each notice, and what makes it the same notice again."""

from datetime import date

from pipeline.contract import Period
from pipeline.figures.results.period import Results
from pipeline.mail.allowance import Use, name_of, rise_of
from pipeline.mail.outbox import post
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import recent_sentence
from pipeline.report.wording.plain_text import in_a_line, plain_doubts, plain_rows
from pipeline.report.wording.term_lines import lines_of
from pipeline.workspace.served import ServedWorkspace


def draft_ready(workspace: ServedWorkspace, results: Results) -> None:
    """Again only if the verdict table has changed."""
    rows = plain_rows(results.terms)
    lines = [
        f"{row.term}: {row.verdict} (actual {row.actual}{f', limit {row.limit}' * (row.limit != '-')})"
        for row in rows
    ]
    if money := results.money:
        debtor = "operator" if money.net_due < 0 else "contractor"
        lines += ["", f"The {debtor} owes {abs(money.net_due):,} {money.currency}."] * bool(money.net_due)
    doubts = plain_doubts(results)
    lines += ["", *doubts] * bool(doubts)
    pdf = workspace.draft_dir(results.name) / "report.pdf"
    body = "\n".join([in_a_line(results), "", *lines, "", f"The draft, not issued or signed: {pdf}"])
    post(workspace, ("draft", results.name, *map(tuple, rows), *doubts), f"Draft ready: {results.name}", body)


def file_refused(workspace: ServedWorkspace, name: str, faults: str) -> None:
    body = f"{faults}\n\nNo report is made until the file is mended or taken out."
    post(workspace, ("refused", name, faults), f"File refused: {name}", body)


def run_failed(
    workspace: ServedWorkspace, job: str, period: str | None, run_id: str, error: str, day: date
) -> None:
    """Once a day, however often the same run is tried."""
    what = f"{job} for {period}" if period else job
    post(workspace, ("failed", what, error, str(day)), f"Run failed: {what}", f"{error}\n\nRun: {run_id}")


def allowance_used(workspace: ServedWorkspace, results: Results, use: Use) -> None:
    body = (
        f"{use.term}, provisional to {results.as_of}\n\n"
        f"Counted against the contractor in the term's window: {use.failures:,}\n"
        f"Open cases: {use.open:,}\n"
        "Allowed by the period's end, if service goes on as so far: "
        + (f"about {use.allowed:,}" if use.allowed else "none")
    )
    subject = f"Most allowed failures used: {use.term}, {results.name}"
    post(workspace, ("allowance", results.name, use.term), subject, body)


def rates_rose(workspace: ServedWorkspace, results: Results) -> None:
    """One notice for each term that fails more than before."""
    english = Language.english(results.basis.timeline.contract)
    for line in lines_of(results, english):
        if test := rise_of(line.term):
            term = name_of(line.term)
            body = (
                f"{term}, provisional to {results.as_of}\n\n{recent_sentence(line, test, 'worse', english)} "
                f"Chance is an unlikely explanation (p-value {english.p_value(test.p_value)}). "
                "Only what counts against the contractor is compared. This warns, and decides no verdict."
            ) + f" {english.say('trend.in_doubt')}" * bool(line.term.as_recorded)
            subject = f"Failing more than before: {term}, {results.name}"
            post(workspace, ("rising", results.name, term), subject, body)


def issued_figures_changed(workspace: ServedWorkspace, period: Period, revision: int) -> None:
    body = (
        f"Records or terms that came after {period} r{revision} was issued would change its figures. "
        f"The issued report stays as it is. `railattest diff {period} r{revision} draft` shows what differs."
    )
    post(workspace, ("changed", str(period), revision), f"Issued figures would change: {period}", body)
