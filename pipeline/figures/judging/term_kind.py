"""What a kind of term has to supply. All shared code is written against these classes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import takewhile
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import polars as pl

from checks.findings import Finding
from pipeline.contract import Contract, Period
from pipeline.contract.terms import AnyTerm, Term, find_step_in_force
from pipeline.figures.judging.annex_cells import Cells
from pipeline.figures.judging.measure import Measure
from pipeline.figures.judging.rows import Document, VerdictRow
from pipeline.figures.judging.wording import ExplanationSection, TermWording
from pipeline.figures.outages import DOWNTIME_KINDS
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import AmountIn, Curve, Trend
from pipeline.figures.results.dependencies import CAUSE_CLAUSES, JOURNEY_CLAUSES, DependsOn
from pipeline.figures.results.terms import BreachRisk, Figure, PastPeriod
from pipeline.messages import Message

if TYPE_CHECKING:
    from pipeline.figures.judging.judged_term import JudgedTerm

_Result = TypeVar("_Result")


class TermCalculator(ABC, Generic[AnyTerm]):
    """Computes one term of the contract from the records of one period and those before it.

    A term has one or more dated steps, such as a stricter limit from the second year on. Most methods
    take the `step` to apply and the `window`, which is the list of periods that are judged together. Each
    kind of term has a subclass. It must supply the abstract methods, and may override the others.
    """

    def __init__(self, inputs: PeriodInputs, steps: Sequence[AnyTerm]) -> None:
        self.inputs = inputs
        self.timeline = inputs.timeline
        self.steps = steps
        self._cache: dict[Hashable, Any] = {}

    def compute_once(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Return the cached result for the key, so that steps which count the same records share the work."""
        if key not in self._cache:
            self._cache[key] = compute()
        return cast(_Result, self._cache[key])

    def price_step(self, step: AnyTerm, period: Period) -> AnyTerm:
        """Return a step with the amounts of this period. It is the same object each time."""
        contract = self.timeline.contract
        return self.compute_once(("priced", step.from_, period), lambda: contract.price_step(step, period))

    def find_window(self, step: AnyTerm, period: Period) -> list[Period]:
        """Return the periods that are judged together with this one, which may be the following period.

        A yearly window holds only the unbroken run of periods whose steps are yearly, so that no failure is
        charged twice. Before the first step, it holds the trial running of that year.
        """
        window = self.timeline.find_window(step, period)
        if not step.window or step.from_ > self.timeline.get_first_day(period) or not self._keeps_to_runs:
            return window
        earlier = list(takewhile(self._has_yearly_step, reversed(window[:-1])))
        return [*reversed(earlier), period]

    def is_settled_in(self, period: Period) -> bool:
        """Return whether a yearly window ends with this period, as the year or the yearly steps do."""
        if self.timeline.ends_the_year(period):
            return True
        following = self.timeline.contract.calendar.find_next(period)
        return self._keeps_to_runs and self._has_yearly_step(period) and not self._has_yearly_step(following)

    @property
    def _keeps_to_runs(self) -> bool:
        return self.inputs.agreement.method.has("yearly_runs")

    def _has_yearly_step(self, period: Period) -> bool:
        step = find_step_in_force(self.steps, self.timeline.get_first_day(period))
        return step is not None and step.window is not None

    def find_first_day(self, window: list[Period]) -> date:
        """Return the date of the earliest records that the term reads for this window."""
        return self.timeline.get_first_day(window[0])

    def find_first_day_of_kind(self, record_kind: str, window: list[Period]) -> date:
        """Return the date from which records of this kind bear on the window.

        The end of a warranty rests on all usage and downtime since the unit entered service.
        """
        if self.inputs.agreement.method.has("warranty_doubts"):
            warranties = filter(None, map(self.timeline.contract.find_warranty, self.steps))
            if any(record_kind in warranty.record_kinds for warranty in warranties):
                return date.min
        return self.find_first_day(window)

    def list_staying_periods(self, step: AnyTerm) -> list[Period]:
        """Return the periods so far that will still be in the window when the next period is judged."""
        return self.find_window(step, self.timeline.following)[:-1]

    @abstractmethod
    def measure(self, step: AnyTerm, window: list[Period]) -> Measure:
        """Return the best and the worst case of the window, from which the verdict follows."""

    @abstractmethod
    def build_figures(self, term: "JudgedTerm[AnyTerm]") -> Figure:
        """Return the term's entry in results.json."""

    @abstractmethod
    def select_records(self, step: AnyTerm, window: list[Period]) -> pl.LazyFrame:
        """Return the records behind the figures. The column `counts_as` says how each one counts."""

    @abstractmethod
    def get_amount_unit(self, step: AnyTerm) -> AmountIn:
        """Return the unit in which the analysis of causes adds up the term's records."""

    def add_amounts(self, step: AnyTerm, window: list[Period], rows: pl.LazyFrame) -> pl.LazyFrame:
        """Add to some of the term's journeys or failures how much each counts, in the column `amount`."""
        return rows.with_columns(amount=pl.lit(1.0))

    def list_further_record_kinds(self, step: AnyTerm) -> Sequence[str]:
        """Return the kinds of record that select what the step counts, so that their doubts bear on it."""
        return ()

    def list_downtime_kinds(self, step: AnyTerm) -> Sequence[str]:
        """Return the kinds of downtime that count, for a term that counts downtime."""
        return DOWNTIME_KINDS

    def build_workings(self, step: AnyTerm, window: list[Period]) -> pl.DataFrame | None:
        """Return the table that the figures add up, or None if they add up the records themselves."""
        return None

    def sum_by_day(self, step: AnyTerm) -> pl.DataFrame:
        """Return the period's `settled` and `open` amounts by `date`, for a chart."""
        return pl.DataFrame(schema={"date": pl.Date, "settled": pl.Float64, "open": pl.Float64})

    def select_usage(self, step: AnyTerm, window: list[Period]) -> pl.LazyFrame | None:
        """Return the usage rows behind the exposure, or None if the exposure is not metered."""
        return None

    def list_findings(self, step: AnyTerm, window: list[Period]) -> Iterable[Finding]:
        """Return remarks on the quality of the records that the term reads."""
        return ()

    def estimate_risk(self, step: AnyTerm) -> BreachRisk | None:
        """Return the risk of missing the limit of this step in the next period, if it can be estimated."""
        return None

    def fit_trend(self, step: AnyTerm) -> tuple[Trend, Curve] | None:
        return None

    def count_open_cases(self, term: "JudgedTerm[AnyTerm]") -> int:
        return term.measure.open or 0

    def get_allowed(self, term: "JudgedTerm[AnyTerm]") -> float | None:
        """Return how much the limit allows, in the unit of `BreachRisk.allowed`."""
        return term.measure.best.allowed

    def list_history(self, term: "JudgedTerm[AnyTerm]") -> Sequence[PastPeriod]:
        """Return the term's values in every period so far, as results.json gives them."""
        return [result.as_past_period() for result in term.history]

    def convert_to_agreed_unit(self, term: "JudgedTerm[AnyTerm]", value: float) -> float:
        """Return a value of results.json in the unit in which the contract states the limit."""
        return value


@dataclass(frozen=True)
class TermKind:
    """A kind of term that a contract may have, such as `[[reliability]]`.

    Each kind is a folder in `pipeline/figures/terms`, whose `__init__.py` makes one of these.
    """

    # The name of its table in results.json, and of its template in templates/report/terms.
    table: str
    # The name of its table in contract.toml.
    heading: str
    description: str
    # The model of one entry in contract.toml, and the model of one entry in results.json.
    keys: type[Term]
    figures: type[Figure]
    calculator: type[TermCalculator[Any]]
    wording: TermWording[Any]
    # The kinds of record that can move its figures, the main one first.
    reads: tuple[str, ...]
    # Builds a term's row of the verdict table from its entry in results.json.
    build_row: Callable[[Document], VerdictRow]
    # Builds a term's row of the annex.
    build_cells: Callable[["JudgedTerm[Any]"], Cells]
    # Gives a term's arithmetic, and any further sections, for `railattest explain`.
    explain: Callable[["JudgedTerm[Any]"], Iterable[Message | ExplanationSection]]
    # Gives a step's own keys in plain words for `railattest check`. The last sentence is a worked example.
    read_back: Callable[[Any, Contract], Iterable[Message]]
    # Builds the annex's formula for how far the limit is missed, as a share of 1, if there is one.
    build_shortfall_formula: Callable[["JudgedTerm[Any]"], str | None] = lambda term: None
    # Names the unit of a row's values in the exported tables, where the row's own code would not be clear.
    name_unit: Callable[[VerdictRow], str | None] = lambda row: None
    # Lists what a term's entry in results.json announces besides its verdict, for the mail and `status`.
    list_warnings: Callable[[Document], Iterable[Message]] = lambda entry: ()
    # The code in the column `counts_as` of the records that are settled, and count.
    counted_as: str = "contractor"
    # False for a kind that only costs money, and is neither met nor missed.
    has_limit: bool = True
    # False for a kind whose figure is no sum of records, so that it cannot be split up by cause.
    has_drivers: bool = True
    # Whether its calculator estimates the risk of a breach in the next period.
    forecasts_risk: bool = False
    # The table of results.json that holds its trends, if it has any.
    trend_table: str | None = None
    # Lists stand-in terms for whatever has figures although the contract agrees no limit for it.
    list_stand_in_terms: Callable[[Contract], Iterable[Term]] = lambda contract: ()

    @property
    def main_record_kind(self) -> str:
        """The kind of record that its terms mainly count."""
        return self.reads[0]

    @property
    def depends_on(self) -> DependsOn:
        """The records and the tables of contract.toml that can move its figures and its trends."""
        clauses = [self.heading, "exclusion"]
        if "journeys" in self.reads:
            clauses += JOURNEY_CLAUSES
        if "failures" in self.reads:
            clauses += (*CAUSE_CLAUSES, "warranty")
        return DependsOn(self.reads, tuple(clauses))
