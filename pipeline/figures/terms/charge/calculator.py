"""This module finds the events that a tariff prices, and their prices."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import inf

import polars as pl

from checks.failures import find_missing_failure_records
from checks.findings import JOURNEY_LABEL, Finding
from pipeline.contract import Period
from pipeline.contract.selectors import match_days_and_times, match_lines, match_units
from pipeline.contract.terms import Term
from pipeline.figures.attribution import name_first_true, select_party
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.digits import to_fraction
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Gap, Measure, MeasuredCase, list_gaps_for_missing_records
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.results.analyses import AmountIn
from pipeline.figures.results.terms import Verdict

from .keys import Charge, Tariff


class ChargeMeasure(Measure):
    """The measure of a charge. It has no limit, and its fault is what the events cost."""

    @property
    def costs_at_worst(self) -> bool:
        return True

    @property
    def improves_with_exposure(self) -> bool:
        return False

    def remove_limit(self) -> Measure:
        """Return a plain count, since nothing is charged while no step is in force."""
        return Measure("count", None, None, self.best, self.worst, gaps=self.gaps)

    def judge_faults(self, best: Fraction | float | None, worst: Fraction | float | None) -> Verdict:
        if best is None or worst is None:
            return "no_data"
        return "charged" if best else "nothing_due"

    def price(self, term: Term, case: MeasuredCase) -> Fraction:
        return case.fault or Fraction(0)


class ChargeCalculator(TermCalculator[Tariff]):
    """Prices each of the contractor's late journeys, or each of its failures, by a tariff."""

    def _get_events(self, step: Tariff) -> pl.DataFrame:
        """Return the events that are not free, with `date`, `seconds`, `events` and `counts_as`."""
        return self.compute_once(step, lambda: self._select_events(step))

    def _select_events(self, step: Tariff) -> pl.DataFrame:
        rows = self._select_journeys(step) if step.on == "journeys" else self._select_failures(step)
        # A record that names no line or unit may be the term's.
        unplaced = []
        selected = match_units(rows, step.units) | pl.col("unit").is_null()
        if step.units:
            unplaced.append(pl.col("unit").is_null())
        if step.lines:
            unplaced.append(pl.col("line").is_null())
            selected &= match_lines(step.lines) | pl.col("line").is_null()
        counts_as = name_first_true(
            excluded=pl.col("exclusion").is_not_null(),
            operator=pl.col("party") == "operator",
            open=pl.any_horizontal(pl.col("party") == "open", "unknown", *unplaced),
            contractor=pl.lit(True),
        )
        is_free = (pl.col("seconds") <= float(60 * step.over_minutes)).fill_null(False)
        return rows.filter(selected, ~is_free).with_columns(counts_as=counts_as)

    def _select_journeys(self, step: Tariff) -> pl.DataFrame:
        rows = self.inputs.journeys.filter(
            pl.col("standing").is_in(["counted", "excluded"]),
            match_days_and_times(step, "service_date", pl.col("clock")),
        )
        cancelled = float(60 * (step.cancelled_minutes or 0))
        delay = pl.col("delay_seconds").cast(pl.Float64)
        unknown = pl.col("level").is_null()
        unrecorded_fails = self.timeline.contract.rules.unrecorded == "failed"
        unrecorded = pl.when(unknown | unrecorded_fails).then(cancelled).otherwise(0.0)
        seconds = (
            pl.when(pl.col("status") != "completed")
            .then(pl.max_horizontal(delay, cancelled))
            .when("no_arrival")
            .then(unrecorded)
            .otherwise(delay)
        )
        return rows.with_columns(
            select_party(self.inputs.agreement, step),
            date="service_date",
            seconds=seconds,
            events="journeys",
            unknown=unknown,
            failed=~unknown,
            name=JOURNEY_LABEL,
        )

    def _select_failures(self, step: Tariff) -> pl.DataFrame:
        seconds = pl.col("delay_seconds")
        return self.inputs.failures.select_for_term(step).with_columns(
            seconds=seconds, events=pl.lit(1), unknown=seconds.is_null(), name="failure_id"
        )

    def _count_lengths(
        self, step: Tariff, window: list[Period], counts_as: str
    ) -> list[tuple[Fraction | None, int]]:
        """Return each length in minutes, or None if unknown, with the number of events that have it."""
        rows = self.select_records(step, window).filter(pl.col("counts_as") == counts_as)
        lengths = rows.group_by("seconds").agg(pl.sum("events")).collect().iter_rows()
        return [
            (None if seconds is None else to_fraction(seconds) / 60, events) for seconds, events in lengths
        ]

    def measure(self, step: Tariff, window: list[Period]) -> Measure:
        settled = self._count_lengths(step, window, "contractor")
        unsettled = self._count_lengths(step, window, "open")
        # The best case has the settled events, and the worst adds the open ones.
        cases, amount, events = [], Fraction(0), 0
        for lengths in (settled, unsettled):
            amount += sum(count * _price_event(step, minutes) for minutes, count in lengths)
            events += sum(count for _, count in lengths)
            cases.append(MeasuredCase(amount, float(amount), events))
        if step.on == "failures":
            gaps = list_gaps_for_missing_records(
                "failure_records_missing", self.inputs.failures.find_unreported(window), window
            )
        else:
            logged = self.inputs.log.counts.select(
                self.timeline.match_window("service_date", window).any()
            ).item()
            gaps = [] if logged else [Gap("journeys_missing", worst=inf, no_data=True)]
        if step.cap_per_event is None and any(minutes is None for minutes, _ in unsettled):
            gaps.append(Gap("open_cases", worst=inf))
        if any(gap.no_data for gap in gaps):
            cases = [replace(case, value=None) for case in cases]
        return ChargeMeasure("money", None, None, cases[0], cases[1], gaps=gaps)

    def build_figures(self, term: JudgedTerm[Tariff]) -> Charge:
        lengths, working = self._count_lengths(term.step, term.window, "contractor"), term.working
        shared = {
            key: value for key, value in term.collect_shared_figures().items() if key in Charge.model_fields
        }
        return Charge(
            **(shared | {"damages": term.damages or round_to_cents(0), "damages_working": working}),
            on=term.step.on,
            events=term.measure.best.failures or 0,
            minutes=float(sum((minutes or 0) * count for minutes, count in lengths)),
            open=term.measure.open or 0,
            open_could_add=working.open_could_add if working else Decimal("0.00"),
            no_data=term.verdict == "no_data",
        )

    def select_records(self, step: Tariff, window: list[Period]) -> pl.LazyFrame:
        return (
            self._get_events(step)
            .lazy()
            .filter(self.timeline.match_window("date", window))
            .sort("date", "name")
        )

    def build_workings(self, step: Tariff, window: list[Period]) -> pl.DataFrame:
        """Return each settled or open event with its price."""
        rows = (
            self.select_records(step, window)
            .filter(pl.col("counts_as").is_in(["contractor", "open"]))
            .collect()
        )
        prices = {
            seconds: float(step.price(to_fraction(seconds) / 60))
            for seconds in rows["seconds"].drop_nulls().unique()
        }
        unknown = None if step.cap_per_event is None else float(step.cap_per_event)
        price = pl.lit(unknown, pl.Float64)
        if prices:
            price = pl.col("seconds").replace_strict(prices, default=unknown, return_dtype=pl.Float64)
        return rows.select(
            "date",
            event="name",
            counts_as="counts_as",
            minutes=pl.col("seconds") / 60,
            price=price,
            delivery="delivery",
            file_line="file_line",
        )

    def get_amount_unit(self, step: Tariff) -> AmountIn:
        return "money"

    def add_amounts(self, step: Tariff, window: list[Period], rows: pl.LazyFrame) -> pl.LazyFrame:
        prices = self.build_workings(step, window).lazy().select("date", name="event", amount="price")
        return rows.join(prices, on=["date", "name"])

    def sum_by_day(self, step: Tariff) -> pl.DataFrame:
        price, is_open = pl.col("price").fill_null(0), pl.col("counts_as") == "open"
        return self.build_workings(step, [self.timeline.period]).select(
            "date", settled=price * ~is_open, open=price * is_open
        )

    def list_findings(self, step: Tariff, window: list[Period]) -> Iterator[Finding]:
        if step.on == "failures":
            yield from find_missing_failure_records(
                step, self.inputs.failures.since_start, self.inputs.failures.find_unreported(window)
            )


def _price_event(step: Tariff, minutes: Fraction | None) -> Fraction:
    """Return an event's price. One of unknown length is taken at the cap, or at 0 if there is none."""
    return Fraction(step.cap_per_event or 0) if minutes is None else step.price(minutes)
