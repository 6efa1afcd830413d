"""A warranty in plain words, for `check`, `explain` and the report."""

from collections.abc import Iterator
from datetime import timedelta
from math import floor

import polars as pl

from pipeline.contract import Contract
from pipeline.contract.warranties import Warranty
from pipeline.figures.judging.phrases import trim_zeros
from pipeline.figures.judging.selector_words import list_milestones
from pipeline.messages import Message, list_in_words

from .milestones import list_time_limits
from .register import UnitWarranty


def describe_warranty(warranty: Warranty) -> Iterator[Message]:
    """Yield the sentences that state what was agreed."""
    milestones = list_milestones(warranty)
    yield Message.plural(
        "It runs from each unit's entry into service up to {milestones}.",
        "It runs from each unit's entry into service up to {milestones}, whichever comes first.",
        count=len(milestones),
        milestones=list_in_words(milestones, either=True),
    )
    if warranty.units:
        yield Message(
            "Only units named like {units} have it.", units=list_in_words(warranty.units, either=True)
        )
    if warranty.items:
        yield Message("It covers only {items}.", items=list_in_words(warranty.items))
    if warranty.extended_by_outages_over_days is not None:
        yield Message.plural(
            "If the contractor causes an uninterrupted corrective outage that begins under warranty and "
            "lasts longer than {count} day, the time limit is extended by its length, rounded up to whole "
            "days.",
            "If the contractor causes an uninterrupted corrective outage that begins under warranty and "
            "lasts longer than {count} days, the time limit is extended by its length, rounded up to whole "
            "days.",
            count=trim_zeros(warranty.extended_by_outages_over_days),
        )
    if warranty.repair_months:
        yield Message.plural(
            "A part that failed under warranty by the contractor's cause stays covered for {count} month.",
            "A part that failed under warranty by the contractor's cause stays covered for {count} months.",
            count=warranty.repair_months,
        )


def build_example(warranty: Warranty, contract: Contract) -> Iterator[Message]:
    """Yield a worked example for a unit that enters service when the contract starts."""
    first_day = contract.starts
    if warranty.has_time_limit:
        unit = pl.DataFrame({"in_service_from": [first_day]})
        last_day = unit.select(pl.min_horizontal(list_time_limits(warranty))).item()
        yield Message(
            "Example: for a unit in service from {first}, the time limit is {last}.",
            first=first_day,
            last=last_day,
        )
        if warranty.extended_by_outages_over_days is not None:
            days = floor(warranty.extended_by_outages_over_days) + 1
            if days < 1000 and last_day.year < 9000:
                yield Message(
                    "An outage of {hours} hours moves it to {last}.",
                    hours=24 * days,
                    last=last_day + timedelta(days=days),
                )
    if warranty.km:
        yield Message(
            "At 500 km a day, a unit reaches the distance on day {day} of its service.",
            day=-floor(-warranty.km / 500),
        )


def describe_state(entry: UnitWarranty, *, has_begun: bool) -> Message:
    if entry.state == "ended":
        return Message("ended by distance") if entry.ended_by == "km" else Message("ended by time")
    if entry.state == "unknown":
        return Message("unknown: gap in the usage")
    return Message.in_context("warranty", "running") if has_begun else Message("not yet in service")
