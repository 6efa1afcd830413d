"""What a kind of term has to supply. All else is written once, against this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import polars as pl

from checks.findings import Finding
from pipeline.contract import Contract, Period
from pipeline.contract.terms import AnyTerm, Term
from pipeline.figures.judging.measure import Measure
from pipeline.figures.judging.rows import Document, VerdictRow
from pipeline.figures.judging.wording import Cells, ExplanationSection
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import Curve, Trend
from pipeline.figures.results.terms import BreachRisk, Figure

if TYPE_CHECKING:
    from pipeline.figures.judging.judged_term import JudgedTerm

_Made = TypeVar("_Made")


class TermCalculator(ABC, Generic[AnyTerm]):
    """One term on some records."""

    def __init__(self, basis: PeriodInputs, steps: Sequence[AnyTerm]) -> None:
        self.basis, self.timeline, self.steps = basis, basis.timeline, steps
        self._kept: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """Steps that count the same records share the work."""
        if key not in self._kept:
            self._kept[key] = make()
        return cast(_Made, self._kept[key])

    def first_day(self, window: list[Period]) -> date:
        """Of the records that it reads."""
        return self.timeline.first_day(window[0])

    def staying(self, step: AnyTerm) -> list[Period]:
        """The periods so far that the following one's window holds."""
        return self.timeline.window_of(step, self.timeline.following)[:-1]

    @abstractmethod
    def measure(self, step: AnyTerm, window: list[Period]) -> Measure: ...

    @abstractmethod
    def figures(self, judged: "JudgedTerm[AnyTerm]") -> Figure:
        """Its entry in results.json."""

    @abstractmethod
    def records(self, step: AnyTerm, window: list[Period]) -> pl.LazyFrame:
        """Those behind the figures, with how each counts in `counts_as`."""

    def workings(self, step: AnyTerm, window: list[Period]) -> pl.DataFrame | None:
        """The table that the figures add up, where that is not the records themselves."""
        return None

    def by_day(self, step: AnyTerm) -> pl.DataFrame:
        """For a chart of the period: date, and the amounts that are settled and open."""
        return pl.DataFrame(schema={"date": pl.Date, "settled": pl.Float64, "open": pl.Float64})

    def usage(self, step: AnyTerm, window: list[Period]) -> pl.LazyFrame | None:
        """The rows behind the exposure, where it is metered."""
        return None

    def findings(self, step: AnyTerm, window: list[Period]) -> Iterable[Finding]:
        return ()

    def risk(self, step: AnyTerm) -> BreachRisk | None:
        """Of missing the step that is in force in the next period."""
        return None

    def trend(self, step: AnyTerm) -> tuple[Trend, Curve] | None:
        return None


@dataclass(frozen=True)
class TermKind:
    # Its names in results.json and in contract.toml.
    table: str
    heading: str
    description: str
    keys: type[Term]
    gauge: type[TermCalculator[Any]]
    # The kinds of record that can move its figures.
    reads: tuple[str, ...]
    # Its row of the verdict table, from its entry in results.json.
    row: Callable[[Document], VerdictRow]
    # Its name in the terminal; its row of the annex; its arithmetic, and any further sections, for `explain`.
    title: Callable[["JudgedTerm[Any]"], str]
    cells: Callable[["JudgedTerm[Any]"], Cells]
    explain: Callable[["JudgedTerm[Any]"], Iterable[str | ExplanationSection]]
    # A step's own keys in plain words, the last sentence a worked example, for `check`.
    read_back: Callable[[Any, Contract], Iterable[str]]
    # Where results.json has its trends.
    trend_table: str | None = None
    # What has figures though the contract gives it no term.
    unagreed: Callable[[Any], Iterable[Term]] = lambda contract: ()

    @property
    def counts(self) -> str:
        return self.reads[0]
