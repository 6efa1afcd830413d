"""A demonstration in words, for the report, `check`, `explain`, `status` and the mail."""

from collections.abc import Iterator, Mapping
from itertools import islice

from pipeline.contract import Contract
from pipeline.contract.demonstrations import Demonstration
from pipeline.figures.judging.phrases import list_first
from pipeline.figures.judging.read_back import describe_money
from pipeline.figures.results.demonstrations import DemonstrationResult
from pipeline.messages import Message, join_messages, list_in_words

PERIOD_OUTCOMES = {
    "met": Message.in_context("period", "met"),
    "open": Message.in_context("period", "open"),
    "not_met": Message.in_context("period", "not met"),
}
_STATES = {
    "passed": Message("It was passed in {passed_in}."),
    "undetermined": Message(
        "It is undetermined: {periods} {calendar.periods} in a row are met only in the best case."
    ),
    "failed": Message("It has failed: {periods} {calendar.periods} in a row can no longer be met by {by}."),
    "running": Message("It is running, with {run} of {periods} in a row met."),
}
_MOST_PERIODS_NAMED = 6


def describe_agreed_run(clause: Demonstration, contract: Contract) -> Iterator[Message]:
    """Yield the sentences that say what a demonstration demands."""
    names = list_in_words(Message("“{text}”", text=_find_title(name, contract)) for name in clause.terms)
    terms = Message("each of the terms {names}", names=names)
    if len(clause.terms) == 1:
        terms = Message("the term {name}", name=names)
    yield Message.plural(
        "It is passed once {terms} has met the limit in one {calendar.period}.",
        "It is passed once {terms} has met the limit in {count} {calendar.periods} in a row.",
        count=clause.periods,
        terms=terms,
    )
    if last_day := clause.find_last_day(contract):
        yield Message("Only {calendar.periods} that end by {day} count.", day=last_day)
    if clause.releases is not None:
        yield Message(
            "Passing it releases the retention of {amount}, which is no part of the money due.",
            amount=describe_money(clause.releases, contract),
        )


def _find_title(name: str, contract: Contract) -> str:
    titles = (contract.find_term_title(table, name) for table in contract.term_tables)
    return next(filter(None, titles), name)


def describe_example_run(clause: Demonstration, contract: Contract) -> Message:
    """Return a worked example for `check`: the earliest period in which the demonstration can be passed."""
    earliest = next(islice(clause.iterate_periods_in_force(contract), clause.periods - 1, None), None)
    if earliest is None:
        return Message("Warning: its terms come into force too late for it to be passed. Check their `from`.")
    return Message(
        "Example: if no limit is missed, it is passed in {period}. If one is missed before then, the "
        "count starts again.",
        period=earliest.name,
    )


def describe_state(figures: DemonstrationResult) -> Iterator[Message]:
    """Yield the sentences that say where a demonstration stands, and what it waits on."""
    yield _STATES[figures.state].with_values(
        passed_in=figures.passed_in, periods=figures.periods, by=figures.by, run=figures.run
    )
    if figures.without_records:
        yield Message(
            "Records are still missing for {periods}.",
            periods=list_first(figures.without_records, _MOST_PERIODS_NAMED),
        )
    if undecided := [name for name in figures.waits_on if name not in figures.without_records]:
        yield Message(
            "The verdicts of {periods} are still open.", periods=list_first(undecided, _MOST_PERIODS_NAMED)
        )


def list_plain_demonstrations(demonstrations: Mapping[str, DemonstrationResult]) -> list[Message]:
    """Return one line for each demonstration, for the terminal and the mail."""
    return [
        Message(
            "Demonstration “{name}”: {state}", name=name, state=join_messages(" ", describe_state(figures))
        )
        for name, figures in demonstrations.items()
    ]
