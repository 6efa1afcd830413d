"""This module finds the events that a tariff prices, and their prices."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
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

# An event is priced by its size, which is its delay in seconds or the cost of its repair. None is unknown.
_Size = float | Decimal | None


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
        """Return the events that are not free, with `date`, `events`, `counts_as` and their size."""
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
        counts_as = pl.coalesce(
            name_first_true(
                excluded=pl.col("exclusion").is_not_null(), operator=pl.col("party") == "operator"
            ),
            pl.lit(None) if step.on == "journeys" else "left_out",
            name_first_true(
                open=pl.any_horizontal(pl.col("party") == "open", "unknown", *unplaced),
                contractor=pl.lit(True),
            ),
        )
        if step.on != "repairs":
            selected &= (pl.col("seconds") > float(60 * step.over_minutes)).fill_null(True)
        return rows.filter(selected).with_columns(counts_as=counts_as)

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
        if step.on == "repairs":
            lacking = name_first_true(cost=pl.col("cost").is_null() & (step.cost_percent is not None))
        else:
            lacking = name_first_true(delay=pl.col("delay_seconds").is_null())
        open_because = pl.coalesce("open_because", lacking)
        return self.inputs.failures.select_for_term(step).with_columns(
            seconds="delay_seconds",
            events=pl.lit(1),
            open_because=open_because,
            unknown=open_because.is_not_null(),
            name="failure_id",
        )

    def _count_sizes(self, step: Tariff, window: list[Period], counts_as: str) -> list[tuple[_Size, int]]:
        """Return the sizes that the events have in each period of the window, each with their number."""
        sizes = self.compute_once((step, "sizes"), lambda: self._group_sizes(step))
        return [pair for period in window for pair in sizes.get((period, counts_as), ())]

    def _group_sizes(self, step: Tariff) -> dict[tuple[Period, str], list[tuple[_Size, int]]]:
        """Count the sizes of all periods at once. A history asks for each, and a query has a fixed cost."""
        timeline = self.timeline
        groups = (
            self._get_events(step)
            .lazy()
            .filter(
                timeline.match_window("date", timeline.periods),
                pl.col("counts_as").is_in(["contractor", "open"]),
            )
            .group_by(timeline.find_period_index("date"), "counts_as", _select_size(step))
            .agg(pl.sum("events"))
        )
        sizes: dict[tuple[Period, str], list[tuple[_Size, int]]] = {}
        for place, counts_as, size, events in groups.collect().iter_rows():
            sizes.setdefault((timeline.periods[place], counts_as), []).append((size, events))
        return sizes

    def _get_prices(self, step: Tariff) -> Callable[[_Size], Fraction]:
        """Return a function that prices each size only once."""
        return self.compute_once((step, "prices"), lambda: cache(partial(_price_event, step)))

    def measure(self, step: Tariff, window: list[Period]) -> Measure:
        settled = self._count_sizes(step, window, "contractor")
        unsettled = self._count_sizes(step, window, "open")
        # The best case has the settled events, and the worst adds the open ones.
        cases, amount, events = [], Fraction(0), 0
        price = self._get_prices(step)
        for sizes in (settled, unsettled):
            amount += sum(count * price(size) for size, count in sizes)
            events += sum(count for _, count in sizes)
            cases.append(MeasuredCase(amount, float(amount), events))
        if step.counted_records == "failures":
            gaps = list_gaps_for_missing_records(
                "failure_records_missing", self.inputs.failures.find_unreported(window), window
            )
        else:
            logged = self.inputs.log.counts.select(
                self.timeline.match_window("service_date", window).any()
            ).item()
            gaps = [] if logged else [Gap("journeys_missing", worst=inf, no_data=True)]
        if step.cap_per_event is None and any(size is None for size, _ in unsettled):
            gaps.append(Gap("open_cases", worst=inf))
        if any(gap.no_data for gap in gaps):
            cases = [replace(case, value=None) for case in cases]
        return ChargeMeasure("money", None, None, cases[0], cases[1], gaps=gaps)

    def build_figures(self, term: JudgedTerm[Tariff]) -> Charge:
        working, seconds = term.working, Fraction(0)
        if term.step.on != "repairs":
            lengths = self._count_sizes(term.step, term.window, "contractor")
            seconds += sum(to_fraction(float(length or 0)) * count for length, count in lengths)
        shared = {
            key: value for key, value in term.collect_shared_figures().items() if key in Charge.model_fields
        }
        return Charge(
            **(shared | {"damages": term.damages or round_to_cents(0), "damages_working": working}),
            on=term.step.on,
            events=term.measure.best.failures or 0,
            minutes=float(seconds / 60),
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
        sizes = rows.select(_select_size(step)).to_series()
        price = self._get_prices(step)
        prices = {size: float(price(size)) for size in sizes.drop_nulls().unique()}
        unknown = None if step.cap_per_event is None else float(step.cap_per_event)
        priced_by = (pl.col("seconds") / 60).alias("minutes")
        if step.on == "repairs":
            priced_by = pl.col("cost").cast(pl.Float64)
        return rows.select(
            "date",
            pl.col("name").alias("event"),
            "counts_as",
            priced_by,
            pl.Series("price", [prices.get(size, unknown) for size in sizes], pl.Float64),
            "delivery",
            "file_line",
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
        if step.counted_records == "failures":
            yield from find_missing_failure_records(
                step, self.inputs.failures.since_start, self.inputs.failures.find_unreported(window)
            )


def _select_size(step: Tariff) -> pl.Expr:
    """Return what an event is priced by. A repair that has a flat price needs no cost."""
    if step.on != "repairs":
        return pl.col("seconds").alias("size")
    return (pl.col("cost") if step.cost_percent else pl.col("events") * 0).alias("size")


def _price_event(step: Tariff, size: _Size) -> Fraction:
    """Return an event's price. One of unknown size is taken at the cap, or at 0 if there is none."""
    if size is None:
        return Fraction(step.cap_per_event or 0)
    if step.on == "repairs":
        return step.price_repair(Fraction(size))
    return step.price(to_fraction(float(size)) / 60)
