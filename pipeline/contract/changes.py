"""What differs between two versions of the agreement, key by key, and for which periods."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from pipeline.contract import Agreement, Contract, Period
from pipeline.contract.clauses import Exclusion
from pipeline.contract.terms import Term, in_force, steps_by_id

# These say who agreed and how the report looks. They judge nothing.
NO_TERMS = ("id", "title", "parties", "conditions", "report", "certificates", "cause_codes")
WORDING = ("clause", "reason", "label", "responsible")


@dataclass(frozen=True)
class Key:
    """A place in the agreed files: `table`, the term or code `name` in it, its `step`, and the key itself."""

    table: str
    name: str = ""
    step: str = ""
    key: str = ""

    def __str__(self) -> str:
        place = " ".join(part for part in (self.table, self.name and f'"{self.name}"', self.step) if part)
        return f"{place}: {self.key}" if self.key else place


@dataclass(frozen=True)
class TermChange:
    key: Key
    before: str | None
    after: str | None


def changed_terms(before: Agreement, after: Agreement) -> list[TermChange]:
    return changed_values(_values(before), _values(after))


def changed_for(period: Period, before: Agreement, after: Agreement) -> list[TermChange]:
    """The changes to what judges that period. A later step, a new cause code or new wording is none."""
    changes = changed_values(_values(before, period), _values(after, period))
    return [
        change
        for change in changes
        if change.key.table not in NO_TERMS
        and change.key.key not in WORDING
        and not (change.key.table == "cause" and change.before is None)
    ]


def changed_values(before: Mapping[Key, str], after: Mapping[Key, str]) -> list[TermChange]:
    keys = {**before, **after}
    return [
        TermChange(key, before.get(key), after.get(key)) for key in keys if before.get(key) != after.get(key)
    ]


def leaves(value: Any, place: str = "") -> Iterator[tuple[str, str]]:
    """Each value that is given, as text, under its dotted key."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from leaves(inner, f"{place}.{key}" if place else key)
    elif value is not None and value not in ((), []):
        yield place, _text(value)


def _values(agreement: Agreement, period: Period | None = None) -> dict[Key, str]:
    """Everything agreed; for a period, only the steps in force and the exclusions that reach it."""
    contract = agreement.contract
    lists = {*contract.term_tables, "exclusion", "calendar"}
    values = {
        Key(table, key=key): text
        for table, value in contract.model_dump(exclude=lists, by_alias=True).items()
        for key, text in leaves(value)
    }
    for place, fields in _entries(contract, period):
        values |= {Key(place.table, place.name, place.step, key): text for key, text in leaves(fields)}
    for cause in agreement.causes:
        fields = {"category": cause.category, "label": cause.label, "responsible": cause.responsible}
        values |= {Key("cause", cause.code.upper(), key=key): text for key, text in fields.items() if text}
    return values


def _entries(contract: Contract, period: Period | None) -> Iterator[tuple[Key, dict[str, Any]]]:
    # A period that is issued cannot change, so no change to the calendar reaches back to one.
    if period is None:
        yield Key("calendar"), contract.calendar.model_dump(exclude={"periods"})
        for listed in contract.calendar.periods:
            yield Key("calendar", listed.name), {"from": listed.from_}
    for table in contract.term_tables:
        for name, steps in steps_by_id(getattr(contract, table)).items():
            for term in steps:
                fields = term.model_dump(exclude={"id", "from_"}, exclude_defaults=True, by_alias=True)
                if period is None:
                    yield Key(table, name, f"from {term.from_}" if "from" in term.takes else ""), fields
                elif term is in_force(steps, contract.first_day(period)):
                    yield Key(table, name), fields
    seen: list[str] = []
    for exclusion in contract.exclusion:
        begins, ends = (
            contract.instant(t).astimezone(contract.zone) for t in (exclusion.from_, exclusion.to)
        )
        seen.append(step := f"from {exclusion.from_.isoformat()}")
        # A service date's last journeys arrive on the next calendar day.
        if period is None or (
            (begins.date() - period.last_day).days <= 1
            and ends.date() >= _first_day_read(contract, period, exclusion)
        ):
            number = f" ({seen.count(step)})" if seen.count(step) > 1 else ""
            yield (
                Key("exclusion", step=step + number),
                exclusion.model_dump(exclude={"from_"}, exclude_defaults=True),
            )


def _first_day_read(contract: Contract, period: Period, exclusion: Exclusion) -> date:
    """By any term, for that period. Months are taken at their longest."""
    periods = contract.calendar.between(contract.starts, period.last_day) or [period]

    def by(term: Term) -> date:
        if term.window:
            return contract.year_from(contract.first_day(period))
        months = min(term.months_back, 1200) if term.counts in exclusion.applies_to else 0
        return periods[-term.window_periods :][0].first_day - timedelta(days=31 * months)

    return min(map(by, contract.terms))


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(_text(item) for item in value)
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {text}" for key, text in leaves(value))
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    if isinstance(value, date):
        return value.isoformat()
    return str(value).lower() if isinstance(value, bool) else str(value)
