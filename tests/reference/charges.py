"""Tariffs, one event at a time."""

from fractions import Fraction
from math import ceil

from tests.reference.cover import failures_of
from tests.reference.journeys import at_its_hours, within
from tests.reference.records import has_unit
from tests.reference.verdicts import capped


def price(step, minutes):
    amount = step.get("per_event", 0) + step.get("per_minute", 0) * minutes
    amount += max((g["amount"] for g in step.get("scale", ()) if minutes > g["over_minutes"]), default=0)
    if further := step.get("each_further"):
        amount += further["amount"] * max(ceil((minutes - further["over_minutes"]) / further["minutes"]), 0)
    return min(amount, step.get("cap_per_event", amount)) if minutes > step.get("over_minutes", 0) else 0


def journey_events(records, journeys, step, span):
    """Each one's minutes, whether they are known, and whether it surely counts."""
    for journey in at_its_hours(records, step, within(journeys, span)):
        checks = [
            not journey.excluded,
            {"contractor": True, "operator": False}.get(records.blame(journey.code, step)),
            "lines" not in step or (journey.line and journey.line in map(str.lower, step["lines"])),
            "units" not in step or (journey.unit and has_unit(step, journey.unit)),
        ]
        arrived = journey.row["actual_arrival"]
        minutes = Fraction(max(int((arrived - journey.planned).total_seconds()), 0), 60) if arrived else 0
        cancelled = journey.row["status"] in ("cancelled", "partial")
        rule = None if arrived or cancelled else records.rules["unrecorded"]
        if cancelled or rule in ("open", "failed"):
            minutes = max(minutes, Fraction(step["cancelled_minutes"]))
        if False not in checks:
            yield minutes, rule != "open", None not in checks


def failure_events(records, step, span):
    certain, unsettled = failures_of(records, {k: v for k, v in step.items() if k != "units"}, span)
    for failure in certain + unsettled:
        unplaced, seconds = "units" in step and not failure["unit"], failure["delay_seconds"]
        if unplaced or has_unit(step, failure["unit"]):
            yield seconds and seconds / 60, seconds is not None, failure in certain and not unplaced


def tariff(records, journeys, steps, period):
    (step, in_force), span = records.step(steps, period), records.span(period)
    on_journeys = step["on"] == "journeys"
    due, unsettled = [], []
    for minutes, known, certain in (
        journey_events(records, journeys, step, span) if on_journeys else failure_events(records, step, span)
    ):
        if not known or minutes > step.get("over_minutes", 0):
            (due if known and certain else unsettled).append(minutes)
    found = {"events": len(due), "minutes": float(sum(due)), "open": len(unsettled), "damages": Fraction()}
    if not in_force:
        return found
    best = sum(price(step, minutes) for minutes in due)
    more = [step.get("cap_per_event") if minutes is None else price(step, minutes) for minutes in unsettled]
    # What has no price at all is unbounded, and that is for the doubts to say.
    if None not in more:
        found["open_could_add"] = capped(step, best + sum(more)) - capped(step, best)
    return found | {"damages": capped(step, best)}
