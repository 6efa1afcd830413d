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
    """It applies to an event that is longer than this."""
    amount: Amount
    """What it adds to the event's price."""


class Further(Grade):
    minutes: Positive
    """`amount` is due for each so many minutes begun beyond `over_minutes`."""


class Tariff(Term):
    takes = ("from", "damages_cap", "lines", *HOUR_KEYS, *FAILURE_KEYS)
    subject = ("on",)

    on: Literal["journeys", "failures", "repairs"]
    """Prices each of the contractor's journeys by its delay, or each failure by its `delay_seconds`. With
    "repairs", each of the contractor's failures is claimed, whether or not it delayed a train."""
    over_minutes: NotNegative = Decimal(0)
    """An event of this length or less is free. A longer one counts whole."""
    cancelled_minutes: NotNegative | None = None
    """The least length of a cancelled or partial journey. Needed for journeys."""
    per_event: Amount | None = None
    """Due for each event. The prices add up."""
    per_minute: FineAmount | None = None
    """Due for each minute, counted to the second. It may hold parts of a cent."""
    scale: tuple[Grade, ...] = ()
    """Prices by length. Only the highest that is exceeded is due."""
    each_further: Further | None = None
    """A price for long events, by the time begun."""
    cost_percent: Positive | None = None
    """For repairs: so many per cent of the failure's `cost` are due. A failure with no cost is open."""
    cap_per_event: Amount | None = None
    """The most for one event."""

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
    """The contractor's that are not free."""
    minutes: Annotated[float, ON_SETTLED]
    """Their length in all. It is 0 for repairs."""
    damages: Annotated[Decimal, ON_BEST_CASE]
    open: Annotated[int, ON_OPEN_COUNT]
    """Events whose cause, length, cost, severity or warranty is unknown."""
    open_could_add: Decimal | None
    """Null where nothing bounds it."""
    no_data: bool
    """True where the period has no records to charge on."""
    doubts: tuple[str, ...]
    in_force_from: date | None
    clause: str | None
    window_from: date
    damages_working: DamagesWorking | None
    history: tuple[PastPeriod, ...]
