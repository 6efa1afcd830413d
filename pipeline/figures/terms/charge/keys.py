"""The keys of a `[[charge]]` entry in contract.toml, and its figures in results.json."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import Annotated, Literal, Self

from pydantic import model_validator

from pipeline.contract.terms import FAILURE_KEYS, HOUR_KEYS, Term
from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import Amount, FineAmount, NotNegative, Positive
from pipeline.figures.results.dependencies import ON_BEST_CASE, ON_OPEN_COUNT, ON_SETTLED, ON_SETTLED_COUNT
from pipeline.figures.results.terms import DamagesWorking, Figure, PastPeriod
from pipeline.messages import Message

_KEYS_WITHOUT_EFFECT = {
    "journeys": ("item", "items", "not_relevant", "severities", "warranty", "cost_percent"),
    "failures": ("lines", "cancelled_minutes", "cost_percent"),
    "repairs": ("lines", "cancelled_minutes", "over_minutes", "per_minute", "scale", "each_further"),
}


class Grade(StrictTable):
    over_minutes: NotNegative
    """This price applies to an event that lasts longer than this many minutes."""
    amount: Amount
    """The amount that is added to the event's price."""


class Further(Grade):
    minutes: Positive
    """`amount` is due for each started block of this many minutes beyond `over_minutes`."""


class Tariff(Term):
    takes = ("from", "damages_cap", "lines", *HOUR_KEYS, *FAILURE_KEYS)
    subject = ("on",)

    on: Literal["journeys", "failures", "repairs"]
    """Prices each of the contractor's journeys by its delay, or each failure by its `delay_seconds`. With
    "repairs", each of the contractor's failures is claimed, whether or not it delayed a train."""
    over_minutes: NotNegative = Decimal(0)
    """An event of up to this many minutes is not charged. A longer one is charged for its whole length."""
    cancelled_minutes: NotNegative | None = None
    """A cancelled or partial journey counts as at least this many minutes. It is required for journeys."""
    per_event: Amount | None = None
    """The amount for each event. It is added to the other prices."""
    per_minute: FineAmount | None = None
    """The amount for each minute, counted to the second. It may have fractions of a cent."""
    scale: tuple[Grade, ...] = ()
    """Prices by the length of the event. Only the price of the highest threshold that is exceeded is due."""
    each_further: Further | None = None
    """A further price for long events, for each started block of time."""
    cost_percent: Positive | None = None
    """For repairs: this percentage of the failure's `cost` is due. A failure with no cost is open."""
    cap_per_event: Amount | None = None
    """The cap on the amount for one event."""

    @property
    def counted_records(self) -> str:
        return "journeys" if self.on == "journeys" else "failures"

    @property
    def demanded_fields(self) -> set[str]:
        return super().demanded_fields | ({"cost"} if self.cost_percent else set())

    @property
    def weight_columns(self) -> tuple[str, ...]:
        return ("cost",) if self.on == "repairs" else ("seconds",)

    @property
    def has_damages(self) -> bool:
        return True

    @property
    def least_delay_seconds(self) -> Decimal | None:
        return 60 * self.over_minutes if self.on == "journeys" else None

    def price(self, minutes: Fraction) -> Fraction:
        """Return what one event of this length costs."""
        if minutes <= self.over_minutes:
            return Fraction(0)
        grade = next((grade.amount for grade in reversed(self.scale) if minutes > grade.over_minutes), 0)
        price = Fraction(self.per_event or 0) + Fraction(self.per_minute or 0) * minutes + Fraction(grade)
        further = self.each_further
        if further and minutes > further.over_minutes:
            begun = ceil((minutes - Fraction(further.over_minutes)) / Fraction(further.minutes))
            price += begun * Fraction(further.amount)
        return price if self.cap_per_event is None else min(price, Fraction(self.cap_per_event))

    def price_repair(self, cost: Fraction) -> Fraction:
        """Return what is claimed for one repair of this cost."""
        price = Fraction(self.per_event or 0) + Fraction(self.cost_percent or 0) * cost / 100
        return price if self.cap_per_event is None else min(price, Fraction(self.cap_per_event))

    @property
    def formulas(self) -> dict[str, str]:
        price = self._build_delay_formula()
        if self.on == "repairs":
            price = f"{self.per_event or 0}"
            if self.cost_percent:
                price += f"+{self.cost_percent}*{{cost}}/100"
        return {"price": price if self.cap_per_event is None else f"MIN({self.cap_per_event},{price})"}

    def _build_delay_formula(self) -> str:
        parts = [f"{self.per_event or 0}+{self.per_minute or 0}*{{minutes}}"]
        # Each grade adds what it costs more than the one below it.
        below = Decimal(0)
        for grade in self.scale:
            parts.append(f"({{minutes}}>{grade.over_minutes})*{grade.amount - below}")
            below = grade.amount
        if further := self.each_further:
            begun = f"ROUNDUP(ROUND(MAX(0,{{minutes}}-{further.over_minutes})/{further.minutes},9),0)"
            parts.append(f"{begun}*{further.amount}")
        return "+".join(parts)

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        for key in _KEYS_WITHOUT_EFFECT[self.on]:
            if key in self.model_fields_set:
                raise Mistake(Message("has no effect on {on}. Remove it, or change `on`.", on=self.on), key)
        if self.on == "repairs":
            if self.per_event is None and self.cost_percent is None:
                raise Mistake(Message("has no price. Add `per_event`, `cost_percent` or both."))
        elif (self.per_event, self.per_minute, self.scale, self.each_further) == (None, None, (), None):
            raise Mistake(Message("has no price. Add `per_event`, `per_minute` or `scale`."))
        if self.cap_per_event == 0:
            raise Mistake(Message("makes every event free. For no cap, remove it."), "cap_per_event")
        if self.on == "journeys" and self.cancelled_minutes is None:
            raise Mistake(
                Message("is missing. Say for how many minutes a cancelled journey counts."),
                "cancelled_minutes",
            )
        for lower, higher in pairwise(self.scale):
            if higher.over_minutes <= lower.over_minutes or higher.amount < lower.amount:
                raise Mistake(
                    Message("is not in rising order. Begin with the fewest minutes and the smallest amount."),
                    "scale",
                )
            if higher.over_minutes <= self.over_minutes:
                raise Mistake(
                    Message(
                        "begins with a grade that never applies, as {minutes} minutes are free. Remove it, "
                        "or lower `over_minutes`.",
                        minutes=str(self.over_minutes),
                    ),
                    "scale",
                )
        return self


class Charge(Figure):
    on: str
    events: Annotated[int, ON_SETTLED_COUNT]
    """The contractor's events that are charged."""
    minutes: Annotated[float, ON_SETTLED]
    """Their length in all. It is 0 for repairs."""
    damages: Annotated[Decimal, ON_BEST_CASE]
    open: Annotated[int, ON_OPEN_COUNT]
    """Events whose cause, length, cost, severity or warranty is unknown."""
    open_could_add: Decimal | None
    """It is null if there is no upper bound."""
    no_data: bool
    """True where the period has no records to charge on."""
    doubts: tuple[str, ...]
    in_force_from: date | None
    clause: str | None
    window_from: date
    damages_working: DamagesWorking | None
    history: tuple[PastPeriod, ...]
