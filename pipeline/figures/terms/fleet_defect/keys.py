"""The keys of a `[[fleet_defect]]` entry in contract.toml, and its figures in results.json."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pipeline.contract.terms import FAILURE_KEYS, HOUR_KEYS, Term
from pipeline.contract.values import Count, Percent
from pipeline.figures.results.dependencies import RestsOn
from pipeline.figures.results.terms import Figure, only_where_given


class FleetDefectTerm(Term):
    """Triggered when `share_percent` of the units fail in one item for one cause within the window."""

    takes = (*FAILURE_KEYS, *HOUR_KEYS, "fleet")

    share_percent: Percent
    """The share of the fleet on which the same item must fail with the same cause code."""
    window_months: Count
    """The failures must occur within this many months."""
    parts_per_unit: Count | None = None
    """The number of such parts in each unit. If it is given, parts are counted instead of units, and a
    part is identified by its unit and `position`."""

    @property
    def counted_records(self) -> str:
        return "failures"

    @property
    def weight_columns(self) -> tuple[str, ...]:
        return ("position",) if self.parts_per_unit else ()

    @property
    def months_back(self) -> int:
        return self.window_months


class TriggeredDefect(Figure):
    """An item and a cause that have reached the agreed share in some window that ends in the period."""

    item: str
    cause_code: str
    units: int | None = only_where_given()
    """The most units affected in any of those windows."""
    parts: int | None = only_where_given()
    """In place of `units`, where the clause counts parts."""
    reached_on: date
    """The date of the failure that reached the share, in the earliest window that is triggered."""
    new: bool
    """Whether it was not triggered in the period before."""


class Defect(Figure):
    """The item and cause that affected the most units in any window ending in the period."""

    state: Literal["triggered", "not_triggered", "undetermined", "no_data"]
    clause: str | None
    share_percent: Decimal
    window_months: int
    fleet: int | None
    """The units in service in the period."""
    units_needed: int | None
    """The number of affected units that makes a fleet defect."""
    units: int
    """The number of units that were affected."""
    units_worst: int
    """The most that one item and cause could reach if the open cases all went that way."""
    population: int | None = only_where_given()
    """It is given only if the clause counts parts. This key and the next three then decide the verdict."""
    parts_needed: int | None = only_where_given()
    parts: int | None = only_where_given()
    parts_worst: int | None = only_where_given()
    item: str | None = None
    cause_code: str | None = None
    window_from: date | None = None
    window_to: date | None = None
    triggered: Annotated[tuple[TriggeredDefect, ...], RestsOn(("any",))] = ()
    """Every item and cause that is triggered in the period, sorted by item."""
