"""This module finds what differs between two versions of the agreement, and for which periods."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from pipeline.contract import Agreement, Contract, Period
from pipeline.contract.clauses import Exclusion
from pipeline.contract.payment import apply_payment
from pipeline.contract.terms import Term, find_step_in_force, group_steps_by_id

# These say who agreed and how the report looks. They judge nothing.
NON_JUDGING_TABLES = ("id", "title", "parties", "conditions", "report", "certificates", "cause_codes")
# These keys only change what is printed.
WORDING_KEYS = ("title", "clause", "reason", "label", "responsible")


@dataclass(frozen=True)
class AgreedKey:
    """A key is a place in the agreed files: a table, the term or cause code in it, its step, and the key."""

    table: str
    name: str = ""
    step: str = ""
    key: str = ""

    def __str__(self) -> str:
        place = " ".join(part for part in (self.table, self.name and f'"{self.name}"', self.step) if part)
        return f"{place}: {self.key}" if self.key else place


@dataclass(frozen=True)
class TermChange:
    """One agreed value has changed. It is None in the version that does not have it."""

    key: AgreedKey
    before: str | None
    after: str | None


def list_term_changes(before: Agreement, after: Agreement) -> list[TermChange]:
    """Return every difference between two versions of the agreement.

    A share and a fixed amount can be equal at the first payment, so they are compared at later ones too.
    """
    changes = compare_values(_list_agreed_values(before), _list_agreed_values(after))
    for step in after.contract.payment.steps if after.contract.payment else ():
        before_values, after_values = (
            _list_agreed_values(replace(side, contract=apply_payment(side.contract, step.per_period)))
            for side in (before, after)
        )
        known = {change.key for change in changes}
        changes += [
            change for change in compare_values(before_values, after_values) if change.key not in known
        ]
    return changes


def list_changes_for_period(period: Period, before: Agreement, after: Agreement) -> list[TermChange]:
    """Return the changes to what judges this period.

    A later step, a new cause code and new wording are not among them.
    """
    changes = compare_values(_list_agreed_values(before, period), _list_agreed_values(after, period))
    return [
        change
        for change in changes
        if change.key.table not in NON_JUDGING_TABLES
        and change.key.key not in WORDING_KEYS
        and not (change.key.table == "cause" and change.before is None)
    ]


def compare_values(before: Mapping[AgreedKey, str], after: Mapping[AgreedKey, str]) -> list[TermChange]:
    """Return the keys whose values differ, including those that only one side has."""
    keys = {**before, **after}
    return [
        TermChange(key, before.get(key), after.get(key)) for key in keys if before.get(key) != after.get(key)
    ]


def flatten_values(value: Any, place: str = "") -> Iterator[tuple[str, str]]:
    """Yield each value that is given in nested tables, as text, with its dotted key."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from flatten_values(inner, f"{place}.{key}" if place else key)
    elif value is not None and value not in ((), []):
        yield place, _write_value(value)


def _list_agreed_values(agreement: Agreement, period: Period | None = None) -> dict[AgreedKey, str]:
    """Return all that is agreed. For a period, only the steps and exclusions that bear on it count."""
    contract = agreement.contract
    listed_by_entry = {*contract.term_tables, "warranty", "demonstration", "exclusion", "calendar"}
    tables = contract.model_dump(exclude=listed_by_entry, by_alias=True)
    if period is not None:
        tables |= _select_values_in_force(contract, period)
    values = {
        AgreedKey(table, key=key): text
        for table, value in tables.items()
        for key, text in flatten_values(value)
    }
    for place, fields in _list_entries(contract, period):
        values |= {
            AgreedKey(place.table, place.name, place.step, key): text for key, text in flatten_values(fields)
        }
    if period is not None and agreement.method.has("yearly_runs"):
        values |= dict.fromkeys(_list_early_settlements(contract, period), period.name)
    for cause in agreement.causes:
        fields = {"category": cause.category, "label": cause.label, "responsible": cause.responsible}
        values |= {
            AgreedKey("cause", cause.code.upper(), key=key): text for key, text in fields.items() if text
        }
    return values


def _select_values_in_force(contract: Contract, period: Period) -> dict[str, Any]:
    """Return the end, the payment and the caps as they bear on a period. A later end or payment does not."""
    whole_period = contract.calendar.find_whole_period(period.first_day)
    is_reached = contract.ends is not None and contract.ends <= whole_period.last_day
    tables: dict[str, Any] = {"ends": contract.ends if is_reached else None}
    if contract.payment:
        tables["payment"] = {"per_period": contract.payment.find_amount(contract.get_first_day(period))}
    if contract.damages:
        period_cap, year_cap = contract.find_caps(period)
        tables["damages"] = {"cap_per_period": period_cap, "cap_per_year": year_cap}
    return tables


def _list_entries(contract: Contract, period: Period | None) -> Iterator[tuple[AgreedKey, dict[str, Any]]]:
    """Yield each listed period, step and exclusion with its keys."""
    # A period that is issued cannot change, so no change to the calendar reaches back to one.
    if period is None:
        yield AgreedKey("calendar"), contract.calendar.model_dump(exclude={"periods"})
        for listed in contract.calendar.periods:
            yield AgreedKey("calendar", listed.name), {"from": listed.from_}
    for warranty in contract.warranty:
        yield AgreedKey("warranty", warranty.id), warranty.model_dump(exclude={"id"})
    for demonstration in contract.demonstration:
        yield AgreedKey("demonstration", demonstration.id), demonstration.model_dump(exclude={"id"})
    yield from _list_steps(contract, period)
    yield from _list_exclusions(contract, period)


def _list_steps(contract: Contract, period: Period | None) -> Iterator[tuple[AgreedKey, dict[str, Any]]]:
    for table in contract.term_tables:
        for name, steps in group_steps_by_id(contract.get_terms(table)).items():
            for step in steps:
                priced = step if period is None else contract.price_step(step, period)
                fields = priced.model_dump(exclude={"id", "from_"}, exclude_defaults=True, by_alias=True)
                if period is None:
                    yield AgreedKey(table, name, f"from {step.from_}" if "from" in step.takes else ""), fields
                elif step is find_step_in_force(steps, contract.get_first_day(period)):
                    yield AgreedKey(table, name), fields


def _list_early_settlements(contract: Contract, period: Period) -> Iterator[AgreedKey]:
    """Yield a key for each yearly term that is settled in this period because its next step is not yearly."""
    following = contract.calendar.find_next(period)
    if contract.find_year_of(following) != contract.find_year_of(period):
        return
    for table in contract.term_tables:
        for name, steps in group_steps_by_id(contract.get_terms(table)).items():
            step = find_step_in_force(steps, contract.get_first_day(period))
            next_step = find_step_in_force(steps, following.first_day)
            if step and step.window and next_step and not next_step.window:
                yield AgreedKey(table, name, key="settled_in")


def _list_exclusions(contract: Contract, period: Period | None) -> Iterator[tuple[AgreedKey, dict[str, Any]]]:
    """Yield the exclusions by their first moment. Those that share one are numbered."""
    times_used: Counter[str] = Counter()
    for exclusion in contract.exclusion:
        label = f"from {exclusion.from_.isoformat()}"
        times_used[label] += 1
        if times_used[label] > 1:
            label += f" ({times_used[label]})"
        if period is None or _bears_on(contract, exclusion, period):
            yield (
                AgreedKey("exclusion", step=label),
                exclusion.model_dump(exclude={"from_"}, exclude_defaults=True),
            )


def _bears_on(contract: Contract, exclusion: Exclusion, period: Period) -> bool:
    begins = contract.convert_to_utc(exclusion.from_).astimezone(contract.zone)
    ends = contract.convert_to_utc(exclusion.to).astimezone(contract.zone)
    # A service date's last journeys arrive on the next calendar day.
    if (begins.date() - period.last_day).days > 1:
        return False
    return ends.date() >= _find_first_day_read(contract, period, exclusion)


def _find_first_day_read(contract: Contract, period: Period, exclusion: Exclusion) -> date:
    """Return the earliest day that any term reads for this period. A month counts as 31 days."""
    periods = contract.calendar.list_periods(contract.starts, period.last_day) or [period]

    def find_first_day(term: Term) -> date:
        if term.window:
            return contract.find_year_start(contract.get_first_day(period))
        months = min(term.months_back, 1200) if term.counted_records in exclusion.applies_to else 0
        return periods[-term.window_periods :][0].first_day - timedelta(days=31 * months)

    return min(map(find_first_day, contract.terms), default=period.first_day)


def _write_value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(_write_value(item) for item in value)
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {text}" for key, text in flatten_values(value))
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    if isinstance(value, date):
        return value.isoformat()
    return str(value).lower() if isinstance(value, bool) else str(value)
