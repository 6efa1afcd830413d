"""This module holds the payment for a period, and the amounts that are agreed as a share of it."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, Self, TypeVar

from pydantic import Field, model_validator

from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import Cash, Day, PaymentShare
from pipeline.messages import Message

_Table = TypeVar("_Table", bound=StrictTable)


class PaymentStep(StrictTable):
    """This is one entry of `steps` in the `[payment]` table."""

    from_: Day = Field(alias="from")
    """The day from which this payment applies. A date inside a period takes effect with the next period."""
    per_period: Cash
    """What the operator pays for one period from then on."""


class Payment(StrictTable):
    """The `[payment]` table gives the sum of which other amounts may be a share."""

    per_period: Cash
    """What the operator pays for one period, until the first entry of `steps` takes effect."""
    steps: tuple[PaymentStep, ...] = ()
    """Later changes of the payment in order of date, for example after indexation."""

    def find_amount(self, day: date) -> Decimal:
        """Return the payment for a period that is in force on this day."""
        begun = [step.per_period for step in self.steps if step.from_ <= day]
        return begun[-1] if begun else self.per_period

    @model_validator(mode="after")
    def _check_steps_are_in_order(self) -> Self:
        for index, (earlier, later) in enumerate(pairwise(self.steps), start=1):
            if later.from_ <= earlier.from_:
                message = Message(
                    "is not after {day}, the date of the step before. List the steps in order.",
                    day=earlier.from_,
                )
                raise Mistake(message, "steps", index, "from")
        return self


def apply_payment(table: _Table, payment: Decimal) -> _Table:
    """Return the table with every share, at any depth, taken of this payment.

    A table in which no amount changes is returned itself.
    """
    repriced = {name: _apply_to_value(value, payment) for name, value in table}
    changed = {name: value for name, value in repriced.items() if value != getattr(table, name)}
    return table.model_copy(update=changed) if changed else table


def _apply_to_value(value: Any, payment: Decimal) -> Any:
    if isinstance(value, PaymentShare):
        return PaymentShare(value.percent, payment)
    if isinstance(value, StrictTable):
        return apply_payment(value, payment)
    if isinstance(value, tuple):
        return tuple(_apply_to_value(item, payment) for item in value)
    if isinstance(value, dict):
        return {key: _apply_to_value(item, payment) for key, item in value.items()}
    return value
