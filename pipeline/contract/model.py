"""The contract as a whole, and the mistakes that only show across its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, ClassVar, Self
from zoneinfo import ZoneInfo

from pydantic import Field, ModelWrapValidatorHandler, StrictInt, field_validator, model_validator

from pipeline.contract.authoring import Mistake, Strict
from pipeline.contract.calendar import Calendar, Period
from pipeline.contract.causes import Cause
from pipeline.contract.clauses import (
    Certificates,
    Conditions,
    Exclusion,
    Parties,
    Payment,
    ReportSettings,
    Rules,
    Safety,
    YearCap,
)
from pipeline.contract.terms import Term
from pipeline.contract.values import PAYMENT, Currency, Day, FileName, Name, Seconds, Text, Zone
from pipeline.method import Method

FORMAT = 1


class Contract(Strict):
    """Each kind of term adds its table: see `pipeline.figures.terms`."""

    term_tables: ClassVar[dict[str, type[Term]]] = {}

    format: StrictInt
    """Of this file: 1."""
    id: Name
    """The contract's short name, printed on every page."""
    title: Text
    """Printed with the id."""
    timezone: Zone
    """Where dates and local times are meant: an IANA name such as "Europe/Berlin", or "UTC"."""
    starts: Day
    """The first day that counts."""
    cause_codes: FileName = "causes.csv"
    """The file with the agreed list of causes."""
    currency: Currency | None = None
    """Three capitals. Needed once a term has damages or a bonus."""
    parties: Parties
    """Who signs."""
    calendar: Calendar = Calendar()
    """The periods that the contract is judged in."""
    payment: Payment | None = None
    """With it, any amount, cap or bonus may be a share of the payment, as "1.5%"."""
    conditions: Conditions = Conditions()
    """What the agreed values depend on. The report prints it."""
    delay_classes: dict[str, Seconds] = Field(default_factory=dict)
    """Each name with its least delay in seconds. One is 0. "More than five minutes" is 301."""
    failure_classes: dict[str, Text] = Field(default_factory=dict)
    """Each name with the mildest delay class that fails in it. For availability terms."""
    rules: Rules = Rules()
    """Which causes are the contractor's, and what becomes of the unknown."""
    exclusion: tuple[Exclusion, ...] = ()
    """A time whose records do not count."""
    damages: YearCap | None = None
    """A cap over all terms."""
    safety: Safety | None = None
    """Bounds the time in a fall-back mode. It decides no verdict."""
    report: ReportSettings = ReportSettings()
    """How the report looks, and when it is drafted."""
    certificates: Certificates = Certificates()
    """The SHA-256 fingerprints of the only keys that may sign."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def first_period(self) -> Period:
        return self.calendar.containing(self.starts)

    @property
    def terms(self) -> list[Term]:
        """Every step of every term."""
        return [term for table in self.term_tables for term in getattr(self, table)]

    def first_day(self, period: Period) -> date:
        return max(period.first_day, self.starts)

    def year_from(self, day: date) -> date:
        """The last anniversary of `starts` so far. That of 29 February is 1 March in other years."""
        year = day.year - ((day.month, day.day) < (self.starts.month, self.starts.day))
        return date(year, self.starts.month, 1) + timedelta(days=self.starts.day - 1)

    def exclusions_of(self, records: str) -> dict[int, Exclusion]:
        """By their place in the contract."""
        return {index: each for index, each in enumerate(self.exclusion) if records in each.applies_to}

    def today(self) -> date:
        return datetime.now(self.zone).date()

    def failing_level(self, failure_class: str | None = None) -> int:
        """The index of the mildest delay class that fails in a failure class, by default in any."""
        failing = [mildest for name, mildest in self.failure_classes.items() if failure_class in (None, name)]
        return min(map(list(self.delay_classes).index, failing), default=1)

    def instant(self, moment: datetime) -> datetime:
        """In UTC. A repeated local time is its first occurrence; a missing one moves on by the gap."""
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).astimezone(UTC)

    @model_validator(mode="wrap")
    @classmethod
    def _defaults(cls, document: dict[str, Any], read: ModelWrapValidatorHandler[Self]) -> Self:
        if document.get("format", FORMAT) != FORMAT:
            raise Mistake(f"is not one that this release reads. Write {FORMAT}, or upgrade.", "format")
        document = dict(document)
        starts = {"from": document["starts"]} if type(document.get("starts")) is date else {}
        for table, keys in cls.term_tables.items():
            entries = document.get(table) if "from" in keys.takes else None
            if isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries):
                document[table] = [starts | entry for entry in entries]
        payment = document.get("payment")
        amount = payment.get("per_period") if isinstance(payment, dict) else None
        # A payment that is no number has a mistake of its own.
        PAYMENT.set(
            None
            if payment is None
            else Decimal(amount if isinstance(amount, int | Decimal) and Decimal(amount).is_finite() else 0)
        )
        return read(document)

    @field_validator("delay_classes")
    @classmethod
    def _rising_from_zero(cls, classes: dict[str, int]) -> dict[str, int]:
        named: dict[int, str] = {}
        for name, seconds in classes.items():
            if named.setdefault(seconds, name) != name:
                raise Mistake(f'is also where "{named[seconds]}" begins. Give each its own threshold.', name)
        if classes and (0 not in named or len(named) < 2):
            raise Mistake("needs one class that begins at 0 seconds and at least one above it. Add it.")
        return {named[seconds]: seconds for seconds in sorted(named)}

    @model_validator(mode="after")
    def _classes(self) -> Self:
        for name, delay_class in self.failure_classes.items():
            if not self.delay_classes.get(delay_class):
                late = [f'"{known}"' for known, seconds in self.delay_classes.items() if seconds]
                remedy = f"Write one of {', '.join(late)}." if late else "Add the [delay_classes] table."
                raise Mistake(f"is not a delay class of late journeys. {remedy}", "failure_classes", name)
        return self

    @model_validator(mode="after")
    def _terms(self) -> Self:
        if not self.terms:
            raise Mistake(f"has no terms. Add one, such as [[{next(iter(self.term_tables))}]].")
        for table in self.term_tables:
            terms: tuple[Term, ...] = getattr(self, table)
            for index, term in enumerate(terms):
                try:
                    if term.window_quarters and self.calendar.period != "quarter":
                        raise Mistake(
                            "counts quarters, and the calendar has none. Write `window_periods`.",
                            "window_quarters",
                        )
                    term.fit(self)
                    _follow(terms[:index], term)
                except Mistake as mistake:
                    if mistake.place[0] in term.known_keys():
                        mistake.place = (table, index, *mistake.place)
                    raise
        return self

    @model_validator(mode="after")
    def _clauses(self) -> Self:
        terms = self.terms
        if self.currency is None and any(term.has_damages or term.bonus is not None for term in terms):
            message = 'is missing. Damages and bonuses need one at the top of the file, as "EUR".'
            raise Mistake(message, "currency")
        if self.damages and not any(term.has_damages for term in terms):
            raise Mistake("caps nothing. Give a term damages, or remove it.", "damages", "cap_per_year")
        for index, exclusion in enumerate(self.exclusion):
            if self.instant(exclusion.to) <= self.instant(exclusion.from_):
                message = "is not after `from`. Give the first moment at which records count again."
                raise Mistake(message, "exclusion", index, "to")
            if not set(exclusion.applies_to) & {"journeys", *(term.counts for term in terms)}:
                counted = " or ".join(sorted({f'"{term.counts}"' for term in terms}))
                message = f"names only records that no term counts. Write {counted}, or remove the exclusion."
                raise Mistake(message, "exclusion", index, "applies_to")
        if not self.first_period.listed:
            raise Mistake("lies in none of the listed periods. List the first under [calendar].", "starts")
        return self


def _follow(earlier: Sequence[Term], term: Term) -> None:
    for index, other in enumerate(earlier):
        if other.id != term.id:
            continue
        if "from" not in term.takes:
            raise Mistake("is used twice. Give each clause its own.", "id")
        same_term = f'entry {index + 1}, another step of "{term.id}"'
        if other.from_ == term.from_:
            raise Mistake(f"falls on {term.from_}, like {same_term}. Give each step its own date.", "from")
        for key in term.subject:
            now, then = (
                sorted(map(str.lower, t.item_names)) if key == "item" else str(getattr(t, key)).lower()
                for t in (term, other)
            )
            if now != then:
                raise Mistake(f"differs from {same_term}. Repeat its `{key}`, or choose another `id`.", key)


@dataclass(frozen=True)
class Agreement:
    """All that the parties agreed: the contract and its list of causes; and the method that applies it."""

    contract: Contract
    causes: tuple[Cause, ...]
    method: Method
