"""The figures of a demonstration in results.json."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pipeline.figures.results.terms import Figure

DemonstrationState = Literal["passed", "undetermined", "failed", "running"]
PeriodOutcome = Literal["met", "open", "not_met"]


class DemonstratedPeriod(Figure):
    period: str
    outcome: PeriodOutcome
    """An `open` period is met in the best case, and not in the worst."""
    run: int
    """The number of periods in a row that were met, up to this one, in the worst case."""


class DemonstrationResult(Figure):
    state: DemonstrationState
    """It is `undetermined` if a run is complete only in the best case, and `failed` if none can be."""
    clause: str | None
    periods: int
    """The number of periods in a row that must be met."""
    by: date | None
    run: int
    """The number of periods in a row that were met in the worst case, up to the last period that counts."""
    passed_in: str | None
    """The first period that completed a run in the worst case."""
    releases: Decimal | None
    """The retention that is released when the demonstration is passed. It is not part of `money`."""
    waits_on: tuple[str, ...]
    """The open periods that are part of a run which is complete in the best case, or still can be."""
    without_records: tuple[str, ...]
    """The periods whose missing records are the reason why those periods are open."""
    history: tuple[DemonstratedPeriod, ...]
    """Every period that counts and has ended."""
