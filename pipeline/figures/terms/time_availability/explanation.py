"""A time-based availability term in plain words, for `check`, and its arithmetic, for `explain`."""

from collections.abc import Iterator

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import DOWNTIME_KIND_WORDS, show_number
from pipeline.figures.judging.read_back import (
    describe_excluded_time,
    describe_least_share,
    describe_minutes,
    describe_whose_downtime,
    fill_share_example,
)
from pipeline.figures.outages import DOWNTIME_KINDS, MEASURES
from pipeline.messages import Message, list_in_words

from .keys import TimeAvailabilityTerm, TimeShare

_MEASURE_WORDS = {
    "inherent": Message.in_context("measure", "inherent"),
    "technical": Message.in_context("measure", "technical"),
    "operational": Message.in_context("measure", "operational"),
}


def read_back(step: TimeAvailabilityTerm, contract: Contract) -> Iterator[Message]:
    counted = [DOWNTIME_KIND_WORDS[kind] for kind in MEASURES[step.measure]]
    left_out = [DOWNTIME_KIND_WORDS[kind] for kind in DOWNTIME_KINDS if kind not in MEASURES[step.measure]]
    yield Message(
        "{at_least} of the units' time must be free of {kinds} downtime.",
        at_least=describe_least_share(step),
        kinds=list_in_words(counted),
    )
    if left_out:
        yield Message(
            "Time in {kinds} downtime is left out altogether.", kinds=list_in_words(left_out, either=True)
        )
    yield describe_whose_downtime(step)
    if step.grace_minutes:
        yield Message(
            "An outage of {length} or less is not counted; a longer one counts in full.",
            length=describe_minutes(step.grace_minutes),
        )
    example = Message(
        "Example: of {whole} hours, {allowed} may be down; {lost} leave {percent} %, which {outcome}."
    )
    yield fill_share_example(example, step, contract, 10_000)


def explain(term: JudgedTerm[TimeAvailabilityTerm]) -> Iterator[Message]:
    figures: TimeShare = term.figures
    yield Message(
        "Time-based {measure} availability: {up} h up / ({up} + {down} h down) = {share}",
        measure=_MEASURE_WORDS[figures.measure],
        up=show_number(figures.up_hours),
        down=show_number(figures.down_hours),
        share=show_number(figures.availability),
    )
    if figures.open_hours:
        yield Message(
            "With {hours} h that have no cause: {share}",
            hours=show_number(figures.open_hours),
            share=show_number(figures.availability_worst),
        )
    if figures.limit_percent is not None:
        yield Message(
            "Limit {limit} %, which allows {hours} h down.",
            limit=figures.limit_percent,
            hours=show_number(figures.allowed_hours),
        )
    yield from describe_excluded_time(term)
    yield Message(
        "A record counts within the window and its unit's service dates, and overlapping time counts once."
    )
