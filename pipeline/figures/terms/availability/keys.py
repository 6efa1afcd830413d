"""The keys of an `[[availability]]` entry in contract.toml, and its figures in results.json."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Self

from pydantic import model_validator

from pipeline.contract import Contract
from pipeline.contract.terms import HOUR_KEYS, MONEY_KEYS, STEP_KEYS, PercentTerm
from pipeline.contract.toml_reader import Mistake
from pipeline.contract.values import Name
from pipeline.figures.results.dependencies import (
    ON_BEST_CASE,
    ON_EXPOSURE,
    ON_OPEN_COUNT,
    ON_SETTLED,
    ON_SETTLED_COUNT,
    RestsOn,
)
from pipeline.figures.results.terms import Figure, TermFigures, Verdict, only_where_given
from pipeline.messages import Message


class AvailabilityTerm(PercentTerm):
    """`id` is the failure class's name unless it is narrowed."""

    takes = (*STEP_KEYS, *MONEY_KEYS, *HOUR_KEYS, "lines", "weighted_by")
    subject = ("failure_class", "weighted_by")

    id: Name = ""
    """The term's name. By default it is the name of its failure class. It is required if the term selects
    journeys, weights them or has its own causes."""
    failure_class: Name
    """A name from `[failure_classes]`."""

    @property
    def counted_records(self) -> str:
        return "journeys"

    @property
    def narrowed(self) -> bool:
        """Whether it judges something other than all journeys of its failure class."""
        return bool(self.lines or self.days or self.times or self.weighted_by or self.contractor_causes)

    def get_failing_delay(self, contract: Contract) -> int:
        """Return the delay in seconds from which a journey fails in the term's failure class."""
        return contract.delay_classes[contract.failure_classes[self.failure_class]]

    @model_validator(mode="after")
    def _name_after_class(self) -> Self:
        if self.narrowed and not self.id:
            raise Mistake(
                Message(
                    "is missing. With a selector, a weight or its own causes, a term needs a name of its own."
                ),
                "id",
            )
        if self.weighted_by and self.damages_per_failure is not None:
            raise Mistake(
                Message(
                    "counts journeys, and this term weighs them. Use `damages_per_step` or `damages_bands`."
                ),
                "damages_per_failure",
            )
        return self.model_copy(update={"id": self.id or self.failure_class})

    def check_against_contract(self, contract: Contract) -> None:
        tables = {"delay_classes": contract.delay_classes, "failure_classes": contract.failure_classes}
        for table, classes in tables.items():
            if not classes:
                raise Mistake(Message("is missing. Availability terms need this table."), table)
        if self.failure_class not in contract.failure_classes:
            known = ", ".join(f'"{name}"' for name in contract.failure_classes)
            raise Mistake(
                Message("is not in [failure_classes]. Write one of {known}.", known=known), "failure_class"
            )
        if self.id in contract.failure_classes and (self.narrowed or self.id != self.failure_class):
            raise Mistake(Message("is a failure class's name. Choose another."), "id")


def list_stand_in_terms(contract: Contract) -> list[AvailabilityTerm]:
    """Return a step that never comes into force for each failure class, so that each has its figures."""
    return [
        AvailabilityTerm.model_construct(
            id=name, failure_class=name, from_=date.max, limit_percent=Decimal(100)
        )
        for name in contract.failure_classes
    ]


class JourneyCounts(Figure):
    planned: Annotated[int, ON_EXPOSURE]
    """The journeys that count."""
    failed: Annotated[int, RestsOn(("failed",))]
    """The journeys that failed, of all causes."""
    contractor_failed: Annotated[int, ON_SETTLED_COUNT]
    """The failed journeys that count against the contractor."""
    open: Annotated[int, ON_OPEN_COUNT]
    """The open journeys, which may count against the contractor too."""
    allowed: Annotated[int | None, ON_EXPOSURE]
    """The most failures that meet the limit. Null for a weighted term."""
    availability: Annotated[float | None, RestsOn(("failed", "exposure"))]
    """The availability with failures of all causes: 1 − failed / planned."""
    technical_best: Annotated[float | None, ON_BEST_CASE]
    """The value if no open case counts against the contractor."""
    technical_worst: Annotated[float | None, RestsOn(("either", "exposure"))]
    """The availability if every open case counts against the contractor."""
    verdict: Verdict


class Availability(TermFigures, JourneyCounts):
    """The counts cover the term's window and lines."""

    failure_class: str
    lines: tuple[str, ...] | None
    limit_percent: Decimal | None
    target_percent: Decimal | None
    margin: Annotated[int | None, ON_BEST_CASE]
    """allowed − contractor_failed."""
    contractor_share: Annotated[float | None, RestsOn(("settled", "failed"))]
    """The contractor's share of `failed`."""
    contractor_share_worst: Annotated[float | None, RestsOn(("either", "failed"))]
    """The same share, including the journeys that have no settled cause."""
    weighted_by: str | None = only_where_given()
    """What journeys are weighted by. This key and the three weights are given only for a weighted term."""
    planned_weight: Annotated[float | None, ON_EXPOSURE] = only_where_given()
    contractor_weight: Annotated[float | None, ON_SETTLED] = only_where_given()
    open_weight: Annotated[float | None, RestsOn(("open",))] = only_where_given()
    without_exclusions: Annotated[JourneyCounts | None, RestsOn(("any", "exposure"))] = None
    """The figures without the exclusions. They are given only if an exclusion removed journeys from the
    window."""
