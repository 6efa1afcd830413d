"""This module holds the contract as a whole, and the agreement that a computation is made under."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, ClassVar, Self

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    StrictInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pipeline.contract.calendar import Calendar, Period
from pipeline.contract.causes import Cause
from pipeline.contract.clauses import (
    Certificates,
    Conditions,
    DamagesCaps,
    Exclusion,
    Parties,
    ReportSettings,
    Rules,
    Safety,
)
from pipeline.contract.cross_checks import check_across_tables
from pipeline.contract.demonstrations import Demonstration
from pipeline.contract.payment import Payment, apply_payment
from pipeline.contract.terms import AnyTerm, Term
from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import PAYMENT, Currency, Day, FileName, Name, Seconds, Text, ZoneName
from pipeline.contract.warranties import Warranty
from pipeline.messages import Message
from pipeline.method import Method, get_todays_method
from pipeline.time_zones import TimeZone

FORMAT = 1


class Contract(StrictTable):
    """A contract is the whole of contract.toml, read and checked.

    It names the parties, the calendar and the rules, and holds the terms. Each kind of term has a table of
    its own, such as `[[availability]]`. `pipeline.figures.terms` adds those tables in a subclass, so read a
    file with its `parse_contract`. The docstring below each key is its description in the manual.
    """

    # The model of each kind of term, by the name of its table.
    term_tables: ClassVar[dict[str, type[Term]]] = {}

    format: StrictInt
    """The format of this file. Write 1."""
    id: Name
    """The contract's short name, printed on every page."""
    title: Text
    """The contract's full name, printed beside the id."""
    timezone: ZoneName
    """The time zone of all dates and local times: an IANA name such as "Europe/Berlin", or "UTC"."""
    starts: Day
    """The first day that counts."""
    ends: Day | None = None
    """The last day that counts. The last period ends on it, and yearly terms are settled in that period."""
    cause_codes: FileName = "causes.csv"
    """The file with the agreed list of causes."""
    currency: Currency | None = None
    """A currency code such as "EUR". It is required if any term has damages or a bonus."""
    parties: Parties
    """The two parties that sign the reports."""
    calendar: Calendar = Field(default=Calendar(), validate_default=True)
    """The periods that the contract is judged in."""
    payment: Payment | None = None
    """The regular payment. If it is given, any amount, cap or bonus may be a share of it, such as "1.5%"."""
    conditions: Conditions = Conditions()
    """The conditions that the agreed values depend on. The report prints them."""
    delay_classes: dict[str, Seconds] = Field(default_factory=dict)
    """The name of each delay class, with the delay in seconds at which it begins. One class must begin at
    0. For "more than five minutes", write 301."""
    failure_classes: dict[str, Text] = Field(default_factory=dict)
    """The name of each failure class, with the first delay class that counts as failed in it. Availability
    terms need this table."""
    rules: Rules = Rules()
    """Which causes count against the contractor, and how unknown causes and arrivals are counted."""
    warranty: tuple[Warranty, ...] = ()
    """A warranty that runs for each unit. Terms on failures can refer to it."""
    demonstration: tuple[Demonstration, ...] = ()
    """A number of periods in a row in which some terms must be met, for example for final acceptance."""
    exclusion: tuple[Exclusion, ...] = ()
    """A span of time whose records do not count, for example because of force majeure."""
    damages: DamagesCaps | None = None
    """The caps on the damages of all terms together."""
    safety: Safety | None = None
    """A limit on the time that the system may spend in a fall-back mode. It decides no verdict."""
    report: ReportSettings = ReportSettings()
    """How the report looks, and when it is drafted."""
    certificates: Certificates = Certificates()
    """The SHA-256 fingerprints of the only keys that may sign."""

    _zone: TimeZone = PrivateAttr()

    def model_post_init(self, method: Method | None) -> None:
        self._zone = (method or get_todays_method()).zone_rules.get_zone(self.timezone)

    @property
    def zone(self) -> TimeZone:
        """The contract's time zone, with the offsets of the method that the contract was read under."""
        return self._zone

    def with_zone_of(self, method: Method) -> Self:
        """Return the contract with another method's offsets, if that method knows its time zone."""
        rules = method.zone_rules
        if self.timezone not in rules.list_names() or rules.get_zone(self.timezone) == self.zone:
            return self
        copy = self.model_copy()
        copy._zone = rules.get_zone(self.timezone)
        return copy

    @property
    def first_period(self) -> Period:
        return self.calendar.find_period(self.starts)

    @property
    def terms(self) -> list[Term]:
        """These are all steps of all terms."""
        return [term for table in self.term_tables for term in self.get_terms(table)]

    @property
    def item_names(self) -> tuple[str, ...]:
        """These are the items that the terms name, each once."""
        return tuple(dict.fromkeys(item for term in self.terms for item in term.item_names))

    @property
    def agrees_money(self) -> bool:
        return any(term.agrees_money for term in self.terms)

    @property
    def has_year_cap(self) -> bool:
        return self.damages is not None and self.damages.cap_per_year is not None

    @property
    def demanded_fields(self) -> frozenset[str]:
        """These are the fields that some term needs, of those that are read only on demand."""
        return frozenset(name for term in self.terms for name in term.demanded_fields)

    def find_warranty(self, term: Term) -> Warranty | None:
        """Return the warranty that the term names, or one with the limits of its own `warranty` table."""
        if term.warranty is None:
            return None
        if isinstance(term.warranty, str):
            return next((each for each in self.warranty if each.id == term.warranty), None)
        return Warranty.model_validate({"id": term.id, **term.warranty.model_dump(exclude_none=True)})

    def get_terms(self, table: str) -> tuple[Term, ...]:
        """Return the entries of one kind's table, such as "availability", in the order of the file."""
        entries: tuple[Term, ...] = getattr(self, table)
        return entries

    def find_term_title(self, table: str, name: str) -> str | None:
        """Return the title that any step gives to a term, if the contract has that term."""
        return next((step.title for step in self.get_terms(table) if step.id == name and step.title), None)

    def get_first_day(self, period: Period) -> date:
        """Return the first day of the period that counts. The contract may start inside a period."""
        return max(period.first_day, self.starts)

    def find_year_start(self, day: date) -> date:
        """Return the first day of the contract year that this day lies in.

        That is the last anniversary of `starts`. The anniversary of 29 February is 1 March in other years.
        """
        is_before_anniversary = (day.month, day.day) < (self.starts.month, self.starts.day)
        year = day.year - 1 if is_before_anniversary else day.year
        return date(year, self.starts.month, 1) + timedelta(days=self.starts.day - 1)

    def find_year_of(self, period: Period) -> date:
        """Return the first day of a period's contract year, which is the one in which the period begins."""
        return self.find_year_start(self.get_first_day(period))

    def list_year_periods(self, period: Period) -> list[Period]:
        """Return all periods of the contract year that this period belongs to."""
        year_from = self.find_year_of(period)
        nearby = self.calendar.list_periods(year_from, year_from + timedelta(days=366))
        return [other for other in nearby if self.find_year_of(other) == year_from]

    def price_step(self, step: AnyTerm, period: Period) -> AnyTerm:
        """Return a step with its shares taken of the payment in force on the period's first day."""
        if self.payment is None or not self.payment.steps:
            return step
        return apply_payment(step, self.payment.find_amount(self.get_first_day(period)))

    def find_caps(self, period: Period) -> tuple[Decimal | None, Decimal | None]:
        """Return the cap of this period and the cap of its contract year, each None if it is not agreed."""
        if self.damages is None:
            return None, None
        of_period = of_year = self.damages
        if self.payment:
            of_period = apply_payment(self.damages, self.payment.find_amount(self.get_first_day(period)))
            of_year = apply_payment(self.damages, self.payment.find_amount(self.find_year_of(period)))
        return of_period.cap_per_period, of_year.cap_per_year

    def get_exclusions(self, records: str) -> dict[int, Exclusion]:
        """Return the exclusions that apply to this kind of record, by their index in the contract."""
        return {
            index: exclusion
            for index, exclusion in enumerate(self.exclusion)
            if records in exclusion.applies_to
        }

    def get_today(self) -> date:
        """Return today's date in the contract's time zone."""
        return datetime.now(self.zone).date()

    def find_failing_level(self, failure_class: str | None = None) -> int:
        """Return the index of the mildest delay class that fails in a failure class, by default in any."""
        failing = [mildest for name, mildest in self.failure_classes.items() if failure_class in (None, name)]
        return min(map(list(self.delay_classes).index, failing), default=1)

    def convert_to_utc(self, moment: datetime) -> datetime:
        """Return a moment in UTC. One that has no offset is in the contract's time zone.

        A repeated local time is its first occurrence, and a missing one moves on by the gap.
        """
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).astimezone(UTC)

    @model_validator(mode="wrap")
    @classmethod
    def _prepare_document(cls, document: dict[str, Any], read: ModelWrapValidatorHandler[Self]) -> Self:
        """Check the format, date each undated step from `starts`, and make the payment known."""
        if document.get("format", FORMAT) != FORMAT:
            raise Mistake(
                Message(
                    "is not a format that this release reads. Write {format:d}, or upgrade railattest.",
                    format=FORMAT,
                ),
                "format",
            )
        document = dict(document)
        starts = {"from": document["starts"]} if type(document.get("starts")) is date else {}
        for table, model in cls.term_tables.items():
            entries = document.get(table) if "from" in model.takes else None
            if isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries):
                document[table] = [starts | entry for entry in entries]
        PAYMENT.set(_read_payment(document.get("payment")))
        return read(document)

    @field_validator("ends")
    @classmethod
    def _check_end_follows_start(cls, ends: date, info: ValidationInfo) -> date:
        if ends < info.data.get("starts", date.min):
            raise Mistake(Message("is before `starts`. Give the last day that counts."))
        return ends

    @field_validator("calendar")
    @classmethod
    def _end_the_calendar(cls, calendar: Calendar, info: ValidationInfo) -> Calendar:
        return calendar.with_end(info.data["ends"]) if info.data.get("ends") else calendar

    @field_validator("delay_classes")
    @classmethod
    def _sort_delay_classes(cls, classes: dict[str, int]) -> dict[str, int]:
        name_by_seconds: dict[int, str] = {}
        for name, seconds in classes.items():
            if name_by_seconds.setdefault(seconds, name) != name:
                raise Mistake(
                    Message(
                        'is also where "{name}" begins. Give each class its own threshold.',
                        name=name_by_seconds[seconds],
                    ),
                    name,
                )
        if classes and (0 not in name_by_seconds or len(name_by_seconds) < 2):
            raise Mistake(
                Message(
                    "needs one class that begins at 0 seconds and at least one above it. Add the "
                    "missing class."
                )
            )
        return {name_by_seconds[seconds]: seconds for seconds in sorted(name_by_seconds)}

    @model_validator(mode="after")
    def _check_across_tables(self) -> Self:
        check_across_tables(self)
        return self


def _read_payment(table: object) -> Decimal | None:
    """Return the payment for a period from the `[payment]` table, before that table is validated."""
    if table is None:
        return None
    amount = table.get("per_period") if isinstance(table, dict) else None
    if isinstance(amount, int | Decimal) and Decimal(amount).is_finite():
        return Decimal(amount)
    # A payment that is not a number is reported as a mistake of its own.
    return Decimal(0)


@dataclass(frozen=True)
class Agreement:
    """An agreement is all that a computation needs besides the records.

    It holds the contract, the agreed list of causes, and the version of the method that applies them.
    """

    contract: Contract
    causes: tuple[Cause, ...]
    method: Method

    def with_method(self, method: Method) -> "Agreement":
        """Return the same terms under another method, with that method's time zone rules."""
        return Agreement(self.contract.with_zone_of(method), self.causes, method)
