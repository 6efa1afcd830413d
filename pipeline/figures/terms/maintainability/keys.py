"""The keys of a `[[maintainability]]` entry in contract.toml, and its figures in results.json."""

from decimal import Decimal
from typing import Self

from pydantic import model_validator

from pipeline.contract.terms import FAILURE_KEYS, MONEY_KEYS, STEP_KEYS, Term
from pipeline.contract.toml_reader import Mistake
from pipeline.contract.values import Percent, Positive
from pipeline.figures.results.terms import TermFigures
from pipeline.messages import Message


class MaintainabilityTerm(Term):
    takes = (*STEP_KEYS, *MONEY_KEYS, *FAILURE_KEYS)
    subject = ("item", "percentile")

    limit_hours: Positive
    """The longest mean time to repair (MTTR) that meets the limit."""
    target_hours: Positive | None = None
    """The time that is aimed at."""
    percentile: Percent | None = None
    """If it is given, this percentile of the repair times (by nearest rank) is judged instead of their
    mean."""

    @property
    def counted_records(self) -> str:
        return "downtime"

    @property
    def needs_failure_records(self) -> bool:
        """Whether it selects by something that only a failure record says. Downtime names its own unit."""
        return bool(self.item_names or self.severities or self.warranty) or self.not_relevant == "left_out"

    @model_validator(mode="after")
    def _check_values_agree(self) -> Self:
        if self.damages_per_failure is not None:
            raise Mistake(
                Message("needs a count of failures. Use `damages_bands` or `damages_per_step`."),
                "damages_per_failure",
            )
        if self.target_hours is not None and self.target_hours > self.limit_hours:
            raise Mistake(
                Message(
                    "is above `limit_hours` = {limit}. The target is the shorter time: swap or correct them.",
                    limit=str(self.limit_hours),
                ),
                "target_hours",
            )
        if self.percentile is not None and self.percentile < 1:
            in_percent = f"{(100 * self.percentile).normalize():f}"
            raise Mistake(
                Message("looks like a share of 1. Write it in per cent, as {percent}.", percent=in_percent),
                "percentile",
            )
        self.check_bonus_has_target(self.target_hours)
        return self


class TimeToRepair(TermFigures):
    repairs: int
    """The repairs that ended in the window and count."""
    hours: float | None
    """Their mean length, or the agreed percentile of their lengths."""
    open: int
    """The repairs that may count too: those whose cause or failure is not settled, and the unfinished."""
    unfinished: int
    """The repairs that had not ended by the period's end."""
    hours_best: float | None
    """The figure with those open repairs that make the figure better. An unfinished one never does."""
    hours_worst: float | None
    """The figure with the open repairs that make it worse."""
    without_failure_record: int
    """The repairs that are left out because the term selects failures, and they have no failure record."""
    percentile: Decimal | None
    limit_hours: Decimal | None
    target_hours: Decimal | None
