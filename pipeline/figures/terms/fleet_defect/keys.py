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
    """The share of the fleet that one item with one cause code must hit."""
    window_months: Count
    """Within so many months."""
    parts_per_unit: Count | None = None
    """Counts pairs of unit and `position`, among units × so many parts."""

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
    """The most units hit in any of those windows."""
    parts: int | None = only_where_given()
    """In place of `units`, where the clause counts parts."""
    reached_on: date
    """The date of the failure that reached the share, in the earliest window that is triggered."""
    new: bool
    """Whether it was not triggered in the period before."""


class Defect(Figure):
    """The item and cause that hit the most units in any window ending in the period."""

    state: Literal["triggered", "not_triggered", "undetermined", "no_data"]
    clause: str | None
    share_percent: Decimal
    window_months: int
    fleet: int | None
    """The units in service in the period."""
    units_needed: int | None
    """So many trigger the clause."""
    units: int
    """So many were hit."""
    units_worst: int
    """The most that one item and cause could reach if the open cases all went that way."""
    population: int | None = only_where_given()
    """Only where the clause counts parts. It and the next three then decide."""
    parts_needed: int | None = only_where_given()
    parts: int | None = only_where_given()
    parts_worst: int | None = only_where_given()
    item: str | None = None
    cause_code: str | None = None
    window_from: date | None = None
    window_to: date | None = None
    triggered: Annotated[tuple[TriggeredDefect, ...], RestsOn(("any",))] = ()
    """Every item and cause that is triggered in the period, sorted by item."""
