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
    """The met periods in a row up to this one, in the worst case."""


class DemonstrationResult(Figure):
    state: DemonstrationState
    """It is `undetermined` if a run is complete only in the best case, and `failed` if none can be."""
    clause: str | None
    periods: int
    """So many in a row are needed."""
    by: date | None
    run: int
    """The met periods in a row, in the worst case, up to the last period that counts."""
    passed_in: str | None
    """The first period that completed a run in the worst case."""
    releases: Decimal | None
    """The retention that falls due when it is passed. It is no part of `money`."""
    waits_on: tuple[str, ...]
    """The open periods that are part of a run which is complete in the best case, or still can be."""
    without_records: tuple[str, ...]
    """The periods whose missing records leave those open."""
    history: tuple[DemonstratedPeriod, ...]
    """Every period that counts and has ended."""
