"""This module finds the reservations and exhibits that concern a report, by how far its terms look back."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from pipeline.contract.timeline import Timeline
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.ledger.history import Exhibit, History
from pipeline.ledger.reservations import list_standing_reservations
from pipeline.messages import Message
from pipeline.report.contents import ShownExhibit, ShownReservation


def find_shown_reservations(history: History, timeline: Timeline) -> tuple[ShownReservation, ...]:
    """Return the standing reservations on this period, and on those that its windows or yearly cap reach."""
    contract = timeline.contract
    reached = {period.name for period in timeline.periods if period.last_day >= timeline.first_day_judged}
    # The cap counts later periods of its year too, once they are issued.
    if contract.has_year_cap:
        reached |= {period.name for period in contract.list_year_periods(timeline.period)}
    return tuple(
        ShownReservation(
            party=each.party,
            signer=each.signature.signer,
            period=each.period,
            revision=each.revision.number,
            text=each.text,
            entry=each.signature.entry,
            when=history.entries[each.signature.entry - 1].time,
        )
        for each in list_standing_reservations(history)
        if each.period in reached
    )


def find_shown_exhibits(
    history: History, inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]
) -> tuple[ShownExhibit, ...]:
    """Return the exhibits on this period, and on the journeys and failures that lie in its windows.

    A report carries exactly these in its evidence, so the choice is part of the evidence's format.
    """
    timeline, failures = inputs.timeline, set()
    on_journeys = [term for term in timeline.contract.terms if term.counted_records == "journeys"]
    on_failures = [term for term in timeline.contract.terms if term.counted_records != "journeys"]
    journeys_from = timeline.find_first_day_in_windows(on_journeys)
    if any(exhibit.failure for exhibit in history.exhibits):
        in_windows = pl.col("date").is_between(timeline.find_first_day_in_windows(on_failures), timeline.end)
        failures = set(inputs.failures.all.filter(in_windows)["failure_id"])
        # The repair of an earlier failure may reach into a window.
        failures.update(name for term in terms if term.agreed for name in term.list_failure_ids())

    def is_shown(exhibit: Exhibit) -> bool:
        if exhibit.period == timeline.period.name or exhibit.failure in failures:
            return True
        journey = exhibit.journey
        if journey is None:
            return False
        return journeys_from <= journey.service_date <= timeline.end

    return tuple(show_exhibit(history, exhibit) for exhibit in history.exhibits if is_shown(exhibit))


def show_exhibit(history: History, exhibit: Exhibit) -> ShownExhibit:
    return ShownExhibit(
        subject=name_subject(exhibit),
        title=exhibit.title,
        name=exhibit.name,
        sha256=exhibit.sha256,
        size=exhibit.size,
        entry=exhibit.entry,
        when=history.entries[exhibit.entry - 1].time,
    )


def name_subject(exhibit: Exhibit) -> Message:
    """Return what an exhibit is about, such as "Failure F7"."""
    if exhibit.failure is not None:
        return Message("Failure {failure}", failure=exhibit.failure)
    if journey := exhibit.journey:
        name = f"{journey.service_date}/{journey.journey_id}"
        return Message("Journey {journey}", journey=name)
    return Message("{calendar.Period} {period}", period=exhibit.period)
