"""This module holds what all kinds of term share: dated steps, selectors and money."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeVar

from pydantic import Field, StrictBool, model_validator

from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import (
    Amount,
    Categories,
    Count,
    Day,
    Name,
    Names,
    NotNegative,
    OneOrMore,
    Percent,
    Positive,
    Times,
    Weekday,
)
from pipeline.contract.warranties import WarrantyChoice
from pipeline.messages import Message, list_in_words

if TYPE_CHECKING:
    from pipeline.contract.model import Contract


class DamagesBand(StrictTable):
    """A band gives the amount that is due once the limit is missed by more than `shortfall_over`."""

    shortfall_over: NotNegative
    """The band applies if the limit is missed by more than this."""
    amount: Amount
    """The damages in this band. Only the highest band that applies is due."""


class DamagesPerStep(StrictTable):
    """This table gives the amount that is due for each `step` of the shortfall."""

    step: Positive
    """The size of one step of the shortfall."""
    amount: Amount
    """The damages for each step."""
    count: Literal["started", "whole", "pro_rata"] = "started"
    """Whether a step that is only begun counts in full, not at all, or in proportion."""


# These are groups of shared keys, from which each kind of term builds its `takes`.
STEP_KEYS = ("from", "window", "window_periods", "window_quarters", "consecutive_breaches")
MONEY_KEYS = ("damages_per_failure", "damages_bands", "damages_per_step", "damages_cap", "bonus")
HOUR_KEYS = ("days", "times")
ITEM_KEYS = ("item", "items")
# Every term on failures takes these selectors.
FAILURE_KEYS = (*ITEM_KEYS, "units", "not_relevant", "severities", "warranty")
# A term may have only one key of each of these groups.
_EITHER_OR = (("window", "window_quarters", "periods"), MONEY_KEYS[:3], ITEM_KEYS, ("units", "fleet"))


class Term(StrictTable):
    """A term is one agreed requirement, such as "at least 99.5 % of journeys are punctual".

    An instance is one entry of a table such as `[[availability]]`. Entries that share an `id` are the steps
    of one term, and each holds from its own date until the next begins.

    This class has the keys that several kinds share. Each kind subclasses it, lists in `takes` those that it
    accepts, and adds its own. The docstring below each key is its description in the manual.
    """

    takes: ClassVar[tuple[str, ...]]
    # These keys say what a term is about. A step that changed or forgot one would silently judge
    # something else under the old name.
    subject: ClassVar[tuple[str, ...]] = ()

    id: Name
    """The term's name. Entries that share it are the steps of one term."""
    title: Name | None = None
    """The term's name for readers, such as "Delays of 2 minutes or more". Give it in one step only."""
    clause: Name | None = None
    """The number of the clause in the signed contract. It is printed beside the figure."""
    # The contract fills in its `starts` where a term gives no date.
    from_: Day = Field(default=date.min, alias="from")
    """The step's first day, by default `starts`. A date inside a period applies from the next period."""
    window: Literal["contract_year"] | None = None
    """All periods that begin in one contract year, counted from `starts`, are judged together."""
    periods: Count = Field(default=1, alias="window_periods")
    """This many periods are judged together, ending with the period of the report."""
    window_quarters: Count | None = None
    """The same as `window_periods`, for a calendar of quarters."""
    consecutive_breaches: Count | None = None
    """The report says so when the limit has been missed this many times in a row."""
    damages_per_failure: Amount | None = None
    """The damages for each failure beyond those that the limit allows."""
    damages_bands: tuple[DamagesBand, ...] = ()
    """A table of damages by the size of the shortfall. List the smallest shortfall first."""
    damages_per_step: DamagesPerStep | None = None
    """Damages for each step of the shortfall."""
    damages_cap: Amount | None = None
    """The cap on this term's damages in one period."""
    bonus: Amount | None = None
    """The bonus for a period that meets the target."""
    lines: Names | None = None
    """Only the journeys of these lines."""
    item: Name | None = None
    """Only the failures of this item count."""
    items: Names | None = None
    """Only the failures of these items count."""
    not_relevant: Literal["counted", "left_out"] = "counted"
    """Whether a failure counts if its `relevant` column says no."""
    severities: Names | None = None
    """Only failures with one of these values as `severity` count. A failure with no severity is open."""
    warranty: WarrantyChoice | None = None
    """Only the failures that a warranty covers count. Give the `id` of a `[[warranty]]`, or a table with
    any of `until`, `days`, `months` and `km`."""
    units: Names | None = None
    """Only units that match a pattern such as "V*", or a list of them, count. Use `*`, `?` and `[…]`."""
    fleet: Names | None = None
    """A list of units that are always in service. It replaces `units` and a file of units."""
    days: OneOrMore[Weekday] | None = None
    """Only these weekdays count. A journey goes by its service date, other records by the local date."""
    times: OneOrMore[Times] | None = None
    """Only these local times count, such as "07:00-10:00". The end is not included, and "22:00-02:00" runs
    past midnight. A journey goes by its planned arrival."""
    contractor_causes: Categories | None = None
    """The causes that count against the contractor in this term, instead of those in `[rules]`."""
    weighted_by: Literal["km", "passengers"] | None = None
    """Each journey is weighted by this column, which comes from the timetable, or else from the log."""
    contractor_only: StrictBool = False
    """Downtime that the contractor did not cause counts as available time."""
    grace_minutes: Positive | None = None
    """An uninterrupted outage of up to this many minutes is not counted. A longer one counts in full."""

    @classmethod
    def known_keys(cls) -> list[str]:
        """Return this kind's own keys, those of every term, and the shared ones that it takes."""
        optional = _list_shared_keys() - {"id", "title", "clause", "contractor_causes"}
        return [key for key in super().known_keys() if key not in optional or key in cls.takes]

    @property
    def counted_records(self) -> str:
        """This is the kind of record that the term counts: "journeys", "failures" or "downtime"."""
        raise NotImplementedError

    @property
    def counts_journeys(self) -> bool:
        """This says whether the term needs the journey log, if only for its exposure."""
        return self.counted_records == "journeys"

    @property
    def weight_columns(self) -> tuple[str, ...]:
        """These are the columns of the term's records that say how much each record counts."""
        return (self.weighted_by,) if self.weighted_by else ()

    @property
    def months_back(self) -> int:
        """This is how many months before its periods the term reads records."""
        return 0

    @property
    def least_delay_seconds(self) -> Decimal | None:
        """This is the delay beyond which a journey matters to the term, whatever the delay classes."""
        return None

    @property
    def window_periods(self) -> int:
        """This is the number of periods that are judged together."""
        return self.window_quarters or self.periods

    @property
    def item_names(self) -> tuple[str, ...]:
        return self.items or ((self.item,) if self.item else ())

    @property
    def demanded_fields(self) -> set[str]:
        """These are the fields that the term needs, of those that are read only on demand."""
        return {"severity"} if self.severities else set()

    @property
    def subject_values(self) -> dict[str, object]:
        """These are the values of the `subject` keys, without regard to letter case or order."""
        values = dict(self)
        items = sorted(item.lower() for item in self.item_names)
        return {key: items if key == "item" else str(values[key]).lower() for key in self.subject}

    @property
    def has_cover(self) -> bool:
        """This says whether a burn-in or a warranty limits the time in which a unit counts."""
        return False

    @property
    def has_damages(self) -> bool:
        return self.damages_per_failure is not None or bool(self.damages_bands or self.damages_per_step)

    @property
    def agrees_money(self) -> bool:
        return self.has_damages or self.bonus is not None

    @property
    def formulas(self) -> dict[str, str]:
        """These are the spreadsheet formulas of the workings' derived columns. `{name}` is another column."""
        return {}

    def check_warranty(self, contract: "Contract") -> None:
        """Raise a mistake if the term names a warranty that does not exist, or covers none of its items."""
        if not isinstance(self.warranty, str):
            return
        warranty = contract.find_warranty(self)
        if warranty is None:
            message = Message("names no warranty. Add a [[warranty]] with this `id`.")
            if contract.warranty:
                known = list_in_words([f'"{each.id}"' for each in contract.warranty], either=True)
                message = Message(
                    "names no warranty. Write {ids}, or add a [[warranty]] with this `id`.", ids=known
                )
            raise Mistake(message, "warranty")
        covered = {item.lower() for item in warranty.items or ()}
        if covered and self.item_names and not covered & {item.lower() for item in self.item_names}:
            message = Message(
                "covers only {items}, which this term does not count. Correct the items of one of the two.",
                items=list_in_words(warranty.items or ()),
            )
            raise Mistake(message, "warranty")

    def check_against_contract(self, contract: "Contract") -> None:
        """Raise the mistakes that only show beside the contract's other tables. A kind overrides this."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_keys_of_other_kinds(cls, table: Any) -> Any:
        not_taken = _list_shared_keys() - set(cls.known_keys())
        for key in table if isinstance(table, dict) else ():
            if key in not_taken:
                takes = ", ".join(f"`{taken}`" for taken in cls.takes)
                raise Mistake(
                    Message(
                        "has no effect on this kind of term. Remove it; this kind takes {keys}.", keys=takes
                    ),
                    key,
                )
        return table

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        values = dict(self)
        for keys in _EITHER_OR:
            given = [key for key in keys if key in self.model_fields_set and values[key] != ()]
            if len(given) > 1:
                first, second = (Term.model_fields[key].alias or key for key in given[:2])
                raise Mistake(Message("cannot be used together with `{key}`. Keep one.", key=first), second)
        if self.fleet and len({name.lower() for name in self.fleet}) < len(self.fleet):
            raise Mistake(
                Message("names a unit twice (letter case does not matter). Name each once."), "fleet"
            )
        if "contractor_only" in self.takes and self.contractor_causes and not self.contractor_only:
            raise Mistake(
                Message("has no effect, as all downtime counts. Add `contractor_only = true`."),
                "contractor_causes",
            )
        if self.damages_cap is not None and not self.has_damages:
            raise Mistake(
                Message(
                    "has no effect, because the term has no damages. Add `damages_per_failure`, "
                    "`damages_per_step` or `damages_bands`."
                ),
                "damages_cap",
            )
        for lower, higher in pairwise(self.damages_bands):
            if higher.shortfall_over <= lower.shortfall_over or higher.amount < lower.amount:
                raise Mistake(
                    Message("are not in rising order. Begin with the smallest shortfall and amount."),
                    "damages_bands",
                )
        return self

    def check_bonus_has_target(self, target: object) -> None:
        """Raise a mistake if the term has a bonus and no target at which it is due."""
        if self.bonus is not None and target is None:
            raise Mistake(Message("is due when the target is met, but there is no target. Add one."), "bonus")


def _list_shared_keys() -> set[str]:
    return {field.alias or name for name, field in Term.model_fields.items()}


class PercentTerm(Term):
    """This is a term whose limit and target are availabilities in per cent."""

    limit_percent: Percent
    """The lowest availability that meets the limit."""
    target_percent: Percent | None = None
    """The availability that is aimed at."""

    @property
    def limit_share(self) -> Fraction:
        """This is the share of 1 that may fail within the limit: 1/200 for a limit of 99.5 %."""
        return 1 - Fraction(self.limit_percent) / 100

    @property
    def target_share(self) -> Fraction | None:
        """This is the share of 1 that may fail within the target."""
        return None if self.target_percent is None else 1 - Fraction(self.target_percent) / 100

    @model_validator(mode="after")
    def _check_limit_and_target(self) -> Self:
        if self.limit_percent < 1:
            in_percent = f"{(100 * self.limit_percent).normalize():f}"
            raise Mistake(
                Message("looks like a share of 1. Write it in per cent, as {percent}.", percent=in_percent),
                "limit_percent",
            )
        if self.target_percent is not None and self.target_percent < self.limit_percent:
            raise Mistake(
                Message(
                    "is below `limit_percent` = {limit}. "
                    "The target is the higher availability: swap or correct them.",
                    limit=str(self.limit_percent),
                ),
                "target_percent",
            )
        per_step = self.damages_per_step
        if per_step and per_step.count == "whole" and per_step.step > self.limit_percent:
            raise Mistake(
                Message("has a step that no shortfall can reach. Give `step` in percentage points."),
                "damages_per_step",
            )
        self.check_bonus_has_target(self.target_percent)
        return self


AnyTerm = TypeVar("AnyTerm", bound=Term)


def group_steps_by_id(terms: Iterable[AnyTerm]) -> dict[str, list[AnyTerm]]:
    """Return each term's steps by date. The terms keep the order in which the contract names them."""
    steps: dict[str, list[AnyTerm]] = {}
    for term in terms:
        steps.setdefault(term.id, []).append(term)
    return {name: sorted(dated, key=lambda term: term.from_) for name, dated in steps.items()}


def find_step_in_force(steps: Sequence[AnyTerm], day: date) -> AnyTerm | None:
    """Return the step that holds on this day, or None before the first."""
    return max((term for term in steps if term.from_ <= day), key=lambda term: term.from_, default=None)
