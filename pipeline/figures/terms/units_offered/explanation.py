"""A term on the units offered in plain words, for `check`, and its arithmetic, for `explain`."""

from collections.abc import Iterator

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import show_number
from pipeline.figures.judging.read_back import (
    describe_excluded_time,
    describe_least_share,
    describe_whose_downtime,
    fill_count_example,
)
from pipeline.messages import Message, list_in_words

from .keys import Offered, UnitsOfferedTerm

_EXAMPLE_DAYS = 20


def read_back(step: UnitsOfferedTerm, contract: Contract) -> Iterator[Message]:
    yield Message(
        "{units} must be in service and not down at {moments}. {at_least} of those required must be there; "
        "a spare unit at one time does not make up for a missing unit at another.",
        units=Message.plural("{count} unit", "{count} units", count=step.required),
        moments=list_in_words(f"{minute // 60:02}:{minute % 60:02}" for minute in step.minutes),
        at_least=describe_least_share(step),
    )
    yield describe_whose_downtime(step)
    example = Message(
        "Example: at {whole} units required over {days} days, {allowed} may be missing; {first_excess}.",
        days=_EXAMPLE_DAYS,
    )
    yield fill_count_example(example, step, contract, _EXAMPLE_DAYS * len(step.minutes) * step.required)


def explain(term: JudgedTerm[UnitsOfferedTerm]) -> Iterator[Message]:
    figures: Offered = term.figures
    yield Message(
        "{required} are required at {times}: {moments} moments.",
        required=term.step.required,
        times=", ".join(term.step.at),
        moments=figures.moments,
    )
    yield from describe_excluded_time(term)
    yield Message(
        "1 − {missing} missing / {required} required = {share}",
        missing=figures.missing,
        required=figures.required,
        share=show_number(figures.availability),
    )
    yield Message(
        "With the {open} that are open: {share}",
        open=figures.open,
        share=show_number(figures.availability_worst),
    )
    if figures.allowed is not None:
        yield Message(
            "Limit {limit} %, which allows {allowed} missing.",
            limit=figures.limit_percent,
            allowed=figures.allowed,
        )
