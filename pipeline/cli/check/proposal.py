"""This module shows a proposed source and asks its questions.

All that it writes to standard output is TOML.
"""

import sys
from collections.abc import Iterator, Mapping

import typer

from checks.understood import COLUMNS_NOT_READ, DATE_ORDER, DECIMAL_MARK, TIME_ZONE
from pipeline.cli.check.text import (
    describe_counts,
    format_facts,
    format_notes,
    format_rows,
    format_table,
    print_lines,
)
from pipeline.cli.terminal import err, out
from pipeline.intake.faults import escape_control_characters
from pipeline.intake.proposal import Proposal, Proposer, Question
from pipeline.workspace.previews.examine_file import drop_empty_fields

_READING_KEYS_SHOWN = (TIME_ZONE, DATE_ORDER, DECIMAL_MARK, COLUMNS_NOT_READ)


def ask_questions(proposer: Proposer, answers: Mapping[str, str]) -> Proposal:
    """Return the proposal once the user has answered what they can. In a script the questions stay open."""
    answers = dict(answers)
    while True:
        proposal = proposer.propose(answers)
        question = next((question for question in proposal.questions if question.options), None)
        if question is None or not (sys.stdin.isatty() and out.is_terminal):
            return proposal
        answer = _ask(question)
        if not answer:
            return proposal
        answers[question.name] = answer


def print_proposal(proposal: Proposal, timezone: str) -> None:
    print_lines(
        "", "# A proposal from the file's names and values. Check each line.", *proposal.text.split("\n")
    )
    print_lines(*(f"# {line}".rstrip() for line in _describe_outcome(proposal, timezone)))


def _ask(question: Question) -> str | None:
    """Return the name of the option that the user picks, or None if they leave the question open."""
    err.print(f"\n{escape_control_characters(question.text)}")
    for number, option in enumerate(question.options, start=1):
        err.print(escape_control_characters(f"  {number}  {option.meaning}"))
        err.print(escape_control_characters(f"     {option.trial.summary}"), style="dim")
    while True:
        typed = typer.prompt(
            "Type the number of your answer, or ? to leave the question open", err=True
        ).strip()
        if typed == "?":
            return None
        if typed in map(str, range(1, len(question.options) + 1)):
            return question.options[int(typed) - 1].name


def _describe_outcome(proposal: Proposal, timezone: str) -> Iterator[str]:
    trial = proposal.trial
    condition = "With the first answer to each question" if proposal.questions else "With this source"
    if trial.refusal:
        yield from f"{condition}, {trial.refusal}".split("\n")
    else:
        yield f"{condition}: {describe_counts(trial)}"
        yield from format_facts(trial.facts.items())
        yield from format_facts((key, trial.understood.get(key, "")) for key in _READING_KEYS_SHOWN)
        yield from format_notes(trial.notes, trial.places)
    if proposal.written:
        yield from ("", "The first rows, as written:")
        yield from format_table(
            [list(proposal.written[0]), *(list(row.values()) for row in proposal.written)]
        )
        yield from format_rows(drop_empty_fields(trial.samples), timezone, trial.places)
    if answerable := [question for question in proposal.questions if question.options]:
        flags = " ".join(f"--answer '{question.name}=NUMBER'" for question in answerable)
        yield from (
            "",
            f"For each question, remove the # in front of one answer. Or run this again with {flags}.",
        )
