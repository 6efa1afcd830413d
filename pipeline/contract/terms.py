"""What all kinds of term share: dated steps, selectors and money."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeVar

from pydantic import Field, StrictBool, model_validator

from pipeline.contract.authoring import Mistake, Strict
from pipeline.contract.values import (
    Amount,
    Categories,
    Count,
    Day,
    Name,
    Names,
    NotNegative,
    Percent,
    Positive,
    Several,
    Text,
    Times,
    Weekday,
)

if TYPE_CHECKING:
    from pipeline.contract.model import Contract


class DamagesBand(Strict):
    """The amount due once the limit is missed by more than `shortfall_over`."""

    shortfall_over: NotNegative
    """The band applies to a shortfall above this."""
    amount: Amount
    """Due in that band. Bands do not add up."""


class PerStep(Strict):
    """The amount due for each `step` of the shortfall."""

    step: Positive
    """So much of the shortfall."""
    amount: Amount
    """Due for each step."""
    count: Literal["started", "whole", "pro_rata"] = "started"
    """Whether a step that is begun counts whole, not at all, or in part."""


STEPS = ("from", "window", "window_periods", "window_quarters", "consecutive_breaches")
MONEY = ("damages_per_failure", "damages_bands", "damages_per_step", "damages_cap", "bonus")
HOURS = ("days", "times")
ITEMS = ("item", "items")
_EITHER_OR = (("window", "window_quarters", "periods"), MONEY[:3], ITEMS, ("units", "fleet"))


class Term(Strict):
    """The keys that terms share. Each kind `takes` some of them, and adds its own."""

    takes: ClassVar[tuple[str, ...]]
    # The keys that say what a term is about. A step that changed or forgot one would silently judge
    # something else under the old name.
    subject: ClassVar[tuple[str, ...]] = ()

    id: Name
    """The term's name. Entries that share it are the steps of one term."""
    clause: Name | None = None
    """The reference into the signed contract, printed beside the figure."""
    # The contract fills in its `starts` where a term gives no date.
    from_: Day = Field(default=date.min, alias="from")
    """The step's first day, by default `starts`. A date inside a period takes effect with the next."""
    window: Literal["contract_year"] | None = None
    """Judges together all periods that begin in one year from `starts`."""
    periods: Count = Field(default=1, alias="window_periods")
    """Judges the last so many periods together."""
    window_quarters: Count | None = None
    """The same as `window_periods`, for a calendar of quarters."""
    consecutive_breaches: Count | None = None
    """The report says when so many breaches follow one another."""
    damages_per_failure: Amount | None = None
    """Due for each failure beyond those that the limit allows."""
    damages_bands: tuple[DamagesBand, ...] = ()
    """Damages by a table of shortfalls, from the least up."""
    damages_per_step: PerStep | None = None
    """Damages for each step of the shortfall."""
    damages_cap: Amount | None = None
    """The most for this term in a period."""
    bonus: Amount | None = None
    """Due for a period that meets the target."""
    lines: Names | None = None
    """Only the journeys of these lines."""
    item: Name | None = None
    """Only the failures of this item."""
    items: Names | None = None
    """Only the failures of these items."""
    units: Text | None = None
    """Only the units that fit a pattern such as "V*", with `*`, `?` and `[…]`."""
    fleet: Names | None = None
    """In place of `units` and a file of units: these units, each in service throughout."""
    days: Several[Weekday] | None = None
    """Only these weekdays: a journey's service date, and otherwise the local date."""
    times: Several[Times] | None = None
    """Only these local times, as "07:00-10:00", without the end. "22:00-02:00" wraps. A journey goes by its
    planned arrival."""
    contractor_causes: Categories | None = None
    """Replaces that of `[rules]` for this term."""
    weighted_by: Literal["km", "passengers"] | None = None
    """Takes every share of this column of the timetable, else of the log, in place of journeys."""
    contractor_only: StrictBool = False
    """Downtime with another's cause counts as up."""
    grace_minutes: Positive | None = None
    """An unbroken outage of this length or less counts as up. A longer one counts whole."""

    @classmethod
    def known_keys(cls) -> list[str]:
        shared = {field.alias or name for name, field in Term.model_fields.items()} - {
            "id",
            "clause",
            "contractor_causes",
        }
        return [key for key in super().known_keys() if key not in shared or key in cls.takes]

    @property
    def counts(self) -> str:
        """The kind of record that it counts."""
        raise NotImplementedError

    @property
    def counts_journeys(self) -> bool:
        """Whether it needs the log, if only for its exposure."""
        return self.counts == "journeys"

    @property
    def sized_by(self) -> tuple[str, ...]:
        """The columns of its records that say how much each counts."""
        return (self.weighted_by,) if self.weighted_by else ()

    @property
    def months_back(self) -> int:
        """How far it reads records before its periods."""
        return 0

    @property
    def least_delay_seconds(self) -> Decimal | None:
        """Beyond which a journey matters to it, whatever the delay classes."""
        return None

    @property
    def window_periods(self) -> int:
        return self.window_quarters or self.periods

    @property
    def item_names(self) -> tuple[str, ...]:
        return self.items or ((self.item,) if self.item else ())

    @property
    def has_damages(self) -> bool:
        return self.damages_per_failure is not None or bool(self.damages_bands or self.damages_per_step)

    @property
    def formulas(self) -> dict[str, str]:
        """For a spreadsheet: the columns of its workings that follow from others, each written `{name}`."""
        return {}

    def fit(self, contract: "Contract") -> None:
        """Raises the mistakes that only show beside the contract's other tables."""

    @model_validator(mode="before")
    @classmethod
    def _no_key_of_another_kind(cls, table: Any) -> Any:
        shared = {field.alias or name for name, field in Term.model_fields.items()} - set(cls.known_keys())
        for key in table if isinstance(table, dict) else ():
            if key in shared:
                takes = ", ".join(f"`{each}`" for each in cls.takes)
                raise Mistake(f"has no effect on this kind of term. Remove it; this kind takes {takes}.", key)
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for keys in _EITHER_OR:
            given = [key for key in keys if key in self.model_fields_set and getattr(self, key) != ()]
            if len(given) > 1:
                first, second = (Term.model_fields[key].alias or key for key in given[:2])
                raise Mistake(f"stands beside `{first}`. Keep one of the two.", second)
        if self.fleet and len({name.lower() for name in self.fleet}) < len(self.fleet):
            raise Mistake("names a unit twice (letter case does not matter). Name each once.", "fleet")
        if self.counts == "downtime" and self.contractor_causes and not self.contractor_only:
            raise Mistake(
                "has no effect, as all downtime counts. Add `contractor_only = true`.", "contractor_causes"
            )
        if self.damages_cap is not None and not self.has_damages:
            raise Mistake(
                "caps nothing. Add `damages_per_failure`, `damages_per_step` or `damages_bands`.",
                "damages_cap",
            )
        for lower, higher in pairwise(self.damages_bands):
            if higher.shortfall_over <= lower.shortfall_over or higher.amount < lower.amount:
                raise Mistake(
                    "do not rise. List them from the least shortfall and amount up.", "damages_bands"
                )
        return self

    def bonus_needs(self, target: object) -> None:
        if self.bonus is not None and target is None:
            raise Mistake("is due at the target, and this term has none. Add a target.", "bonus")


class PercentTerm(Term):
    limit_percent: Percent
    """The least availability that meets the contract."""
    target_percent: Percent | None = None
    """The availability that is aimed at."""

    @property
    def limit_share(self) -> Fraction:
        """What the limit leaves for failure."""
        return 1 - Fraction(self.limit_percent) / 100

    @property
    def target_share(self) -> Fraction | None:
        return None if self.target_percent is None else 1 - Fraction(self.target_percent) / 100

    @model_validator(mode="after")
    def _limit_and_target(self) -> Self:
        if self.limit_percent < 1:
            remedy = f"Write it in per cent, as {(100 * self.limit_percent).normalize():f}."
            raise Mistake(f"looks like a share of 1. {remedy}", "limit_percent")
        if self.target_percent is not None and self.target_percent < self.limit_percent:
            raise Mistake(
                f"is below `limit_percent` = {self.limit_percent}. "
                "The target is the higher availability: swap or correct them.",
                "target_percent",
            )
        if (curve := self.damages_per_step) and curve.count == "whole" and curve.step > self.limit_percent:
            raise Mistake(
                "has a step that no shortfall can complete. Give `step` in percentage points.",
                "damages_per_step",
            )
        self.bonus_needs(self.target_percent)
        return self


AnyTerm = TypeVar("AnyTerm", bound=Term)


def steps_by_id(terms: Iterable[AnyTerm]) -> dict[str, list[AnyTerm]]:
    """Each term's steps by date, the terms in the order in which the contract names them."""
    steps: dict[str, list[AnyTerm]] = {}
    for term in terms:
        steps.setdefault(term.id, []).append(term)
    return {name: sorted(dated, key=lambda term: term.from_) for name, dated in steps.items()}


def in_force(steps: Sequence[AnyTerm], day: date) -> AnyTerm | None:
    return max((term for term in steps if term.from_ <= day), key=lambda term: term.from_, default=None)
