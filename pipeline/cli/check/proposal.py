"""Shows a proposed source, and asks its questions. All that goes to standard output is TOML."""

import sys
from collections.abc import Iterator, Mapping

import typer

from pipeline.cli.check.text import fact_lines, note_lines, reconciled, row_lines, say, table_lines
from pipeline.cli.terminal import err, out
from pipeline.intake.faults import printable
from pipeline.intake.proposal import Proposal, Proposer, Question

_TOLD = ("time zone", "date order", "decimal mark", "columns not read")


def settled(proposer: Proposer, answers: Mapping[str, str]) -> Proposal:
    """On a terminal it asks. In a script the questions stay open."""
    answers = dict(answers)
    while True:
        proposal = proposer.proposal(answers)
        question = next((question for question in proposal.questions if question.options), None)
        if not (question and sys.stdin.isatty() and out.is_terminal) or not (answer := _ask(question)):
            return proposal
        answers[question.name] = answer


def print_proposal(proposal: Proposal, timezone: str) -> None:
    say("", "# A proposal from the file's names and values. Check each line.", *proposal.text.split("\n"))
    say(*(f"# {line}".rstrip() for line in _outcome(proposal, timezone)))


def _ask(question: Question) -> str | None:
    err.print(f"\n{printable(question.text)}")
    for number, option in enumerate(question.options, start=1):
        err.print(printable(f"  {number}  {option.meaning}"))
        err.print(printable(f"     {option.trial.summary}"), style="dim")
    while True:
        typed = typer.prompt("Its number, or ? to leave it open", err=True).strip()
        if typed == "?":
            return None
        if typed in map(str, range(1, len(question.options) + 1)):
            return question.options[int(typed) - 1].name


def _outcome(proposal: Proposal, timezone: str) -> Iterator[str]:
    trial = proposal.trial
    under = "With each first choice" if proposal.questions else "With this source"
    if trial.refusal:
        yield from f"{under}, {trial.refusal}".split("\n")
    else:
        yield f"{under}: {reconciled(trial)}"
        yield from fact_lines(trial.facts | {key: trial.understood.get(key, "") for key in _TOLD})
        yield from note_lines(trial.notes)
    if proposal.written:
        yield from ("", "The first rows, as written:")
        yield from table_lines([list(proposal.written[0]), *(list(row.values()) for row in proposal.written)])
        yield from row_lines(trial.samples, timezone)
    if answerable := [question for question in proposal.questions if question.options]:
        flags = " ".join(f"--answer '{question.name}=NUMBER'" for question in answerable)
        yield from ("", f"Take the # from one choice each, or run this again with {flags}.")
