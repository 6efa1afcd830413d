"""The keys of a `[[charge]]` entry in contract.toml, and its figures in results.json."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import Annotated, Literal, Self

from pydantic import model_validator

from pipeline.contract.terms import HOUR_KEYS, ITEM_KEYS, Term
from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import Amount, FineAmount, NotNegative, Positive
from pipeline.figures.results.dependencies import ON_BEST_CASE, ON_OPEN_COUNT, ON_SETTLED, ON_SETTLED_COUNT
from pipeline.figures.results.terms import DamagesWorking, Figure, PastPeriod
from pipeline.messages import Message


class Grade(StrictTable):
    over_minutes: NotNegative
    """It applies to an event that is longer than this."""
    amount: Amount
    """What it adds to the event's price."""


class Further(Grade):
    minutes: Positive
    """`amount` is due for each so many minutes begun beyond `over_minutes`."""


class Tariff(Term):
    takes = ("from", "damages_cap", "lines", "units", *HOUR_KEYS, *ITEM_KEYS)
    subject = ("on",)

    on: Literal["journeys", "failures"]
    """Prices each of the contractor's journeys by its delay, or each failure by its `delay_seconds`."""
    over_minutes: NotNegative = Decimal(0)
    """An event of this length or less is free. A longer one counts whole."""
    cancelled_minutes: NotNegative | None = None
    """The least length of a cancelled or partial journey. Needed for journeys."""
    per_event: Amount | None = None
    """Due for each event. The four prices add up."""
    per_minute: FineAmount | None = None
    """Due for each minute, counted to the second. It may hold parts of a cent."""
    scale: tuple[Grade, ...] = ()
    """Prices by length. Only the highest that is exceeded is due."""
    each_further: Further | None = None
    """A price for long events, by the time begun."""
    cap_per_event: Amount | None = None
    """The most for one event."""

    @property
    def counted_records(self) -> str:
        return self.on

    @property
    def weight_columns(self) -> tuple[str, ...]:
        return ("seconds",)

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

    @property
    def formulas(self) -> dict[str, str]:
        parts = [f"{self.per_event or 0}+{self.per_minute or 0}*{{minutes}}"]
        # Each grade adds what it costs more than the one below it.
        below = Decimal(0)
        for grade in self.scale:
            parts.append(f"({{minutes}}>{grade.over_minutes})*{grade.amount - below}")
            below = grade.amount
        if further := self.each_further:
            begun = f"ROUNDUP(ROUND(MAX(0,{{minutes}}-{further.over_minutes})/{further.minutes},9),0)"
            parts.append(f"{begun}*{further.amount}")
        price = "+".join(parts)
        return {"price": price if self.cap_per_event is None else f"MIN({self.cap_per_event},{price})"}

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        if (self.per_event, self.per_minute, self.scale, self.each_further) == (None, None, (), None):
            raise Mistake(Message("has no price. Add `per_event`, `per_minute` or `scale`."))
        if self.cap_per_event == 0:
            raise Mistake(Message("makes every event free. For no cap, remove it."), "cap_per_event")
        if self.on == "journeys" and self.cancelled_minutes is None:
            raise Mistake(
                Message("is missing. Say for how many minutes a cancelled journey counts."),
                "cancelled_minutes",
            )
        other_keys: dict[str, object] = {"item": self.item, "items": self.items}
        if self.on == "failures":
            other_keys = {"lines": self.lines, "cancelled_minutes": self.cancelled_minutes}
        for key, value in other_keys.items():
            if value is not None:
                raise Mistake(Message("has no effect on {on}. Remove it, or change `on`.", on=self.on), key)
        for lower, higher in pairwise(self.scale):
            if higher.over_minutes <= lower.over_minutes or higher.amount < lower.amount:
                raise Mistake(
                    Message("does not rise. List it from the least minutes and amount up."), "scale"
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
    """Their length in all."""
    damages: Annotated[Decimal, ON_BEST_CASE]
    open: Annotated[int, ON_OPEN_COUNT]
    """Events whose cause or length is unknown."""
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
