"""The text of each kind of e-mail, and the identity that keeps it from being sent twice."""

from datetime import date

from pipeline.contract import Period
from pipeline.figures.results.period import Results
from pipeline.mail.allowance import AllowanceUse, find_rising_rate, name_term
from pipeline.mail.outbox import queue_email
from pipeline.messages import Message, join_messages
from pipeline.report.objections import list_plain_contested
from pipeline.report.wording.demonstrations import list_plain_demonstrations
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import write_recent_comparison
from pipeline.report.wording.plain_text import (
    PlainRow,
    list_plain_doubts,
    list_plain_rows,
    summarise_in_one_line,
)
from pipeline.report.wording.term_lines import list_term_lines
from pipeline.report.wording.warranties import describe_expiring
from pipeline.workspace.served import ServedWorkspace


def queue_draft_ready(workspace: ServedWorkspace, results: Results) -> None:
    """Queue the verdicts of a new draft. They are sent again only if they or the doubts have changed."""
    rows, doubts = list_plain_rows(results.terms), list_plain_doubts(results)
    paragraphs = [summarise_in_one_line(results), "\n".join(map(_describe_verdict, rows))]
    money = results.money
    if money and money.net_due:
        if money.net_due < 0:
            debt = Message("The operator owes {amount} {currency}.")
        else:
            debt = Message("The contractor owes {amount} {currency}.")
        paragraphs.append(debt.with_values(amount=abs(money.net_due), currency=money.currency))
    demonstrations = list_plain_demonstrations(results.demonstrations)
    paragraphs += demonstrations
    if doubts:
        paragraphs.append("\n".join(doubts))
    announcements = (warning for term in results.terms for warning in term.kind.list_warnings(term.document))
    warnings = [*announcements, *describe_expiring(results), *list_plain_contested(results)]
    if warnings:
        paragraphs.append(join_messages("\n", warnings))
    pdf = workspace.locate_draft(results.name) / "report.pdf"
    paragraphs.append(Message("The draft has not been issued or signed. It is in {path}", path=pdf))
    identity = ("draft", results.name, *map(tuple, rows), *demonstrations, *doubts, *warnings)
    subject = Message("Draft ready: {period}", period=results.name)
    queue_email(workspace, identity, subject, join_messages("\n\n", paragraphs))


def _describe_verdict(row: PlainRow) -> Message:
    if row.limit == "-":
        line = Message("{term}: {verdict} (actual {actual})")
    else:
        line = Message("{term}: {verdict} (actual {actual}, limit {limit})")
    return line.with_values(term=row.term, verdict=row.verdict, actual=row.actual, limit=row.limit)


def queue_file_refused(workspace: ServedWorkspace, name: str, faults: str) -> None:
    body = Message(
        "{faults}\n\nNo report is made until the file is corrected or removed from the inbox.", faults=faults
    )
    queue_email(workspace, ("refused", name, faults), Message("File refused: {name}", name=name), body)


def queue_run_failed(
    workspace: ServedWorkspace, job: str, period: str | None, run_id: str, error: str, day: date
) -> None:
    """Queue the error of a run. It is sent once a day, however often the same job fails in the same way."""
    run = Message("{job} for {period}", job=job, period=period) if period else job
    body = Message("{error}\n\nRun: {run_id}", error=error, run_id=run_id)
    queue_email(workspace, ("failed", run, error, str(day)), Message("Run failed: {run}", run=run), body)


def queue_allowance_used(workspace: ServedWorkspace, results: Results, use: AllowanceUse) -> None:
    allowed = (
        Message("about {count}", count=use.allowed) if use.allowed else Message.in_context("failures", "none")
    )
    body = Message(
        "{term}, provisional to {day}\n\nCounted against the contractor so far: "
        "{failures}\nOpen cases: {open}\nAllowed by the period's end, if the service continues "
        "at the same level: {allowed}",
        term=use.term,
        day=results.as_of,
        failures=use.failures,
        open=use.open,
        allowed=allowed,
    )
    subject = Message("Most allowed failures used: {term}, {period}", term=use.term, period=results.name)
    queue_email(workspace, ("allowance", results.name, use.term), subject, body)


def queue_rising_rates(workspace: ServedWorkspace, results: Results) -> None:
    """Queue one e-mail for each term that fails more than before."""
    english = Language.in_english(results.inputs.timeline.contract)
    for line in list_term_lines(results, english):
        if test := find_rising_rate(line.term):
            term = name_term(line.term)
            body = Message(
                "{term}, provisional to {day}\n\n{comparison} Chance is an unlikely explanation "
                "(p-value {p_value}). Only what counts against the contractor is compared. This is an "
                "early warning, and it changes no verdict.",
                term=term,
                day=results.as_of,
                comparison=write_recent_comparison(line, test, "worse", english),
                p_value=english.format_p_value(test.p_value),
            )
            if line.term.as_recorded:
                body = join_messages(" ", [body, Message("This rests on records that are in doubt.")])
            subject = Message("Failing more than before: {term}, {period}", term=term, period=results.name)
            queue_email(workspace, ("rising", results.name, term), subject, body)


def queue_issued_figures_changed(workspace: ServedWorkspace, period: Period, revision: int) -> None:
    body = Message(
        "Records or terms that came after {period} r{revision:d} was issued would change its figures. "
        "The issued report stays as it is. "
        "`railattest diff {period} r{revision:d} draft` shows what differs.",
        period=period,
        revision=revision,
    )
    subject = Message("Issued figures would change: {period}", period=period)
    queue_email(workspace, ("changed", str(period), revision), subject, body)
