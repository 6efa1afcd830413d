"""Proposals for dates, times and durations, of any kind of record."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.intake.proposal.draft import MOST_OPTIONS, Draft, Way
from pipeline.intake.proposal.survey import ColumnSample, Survey, share
from pipeline.intake.values.times import DAY
from pipeline.intake.values.units import unit_in_header

DATE_PART = r"^(.*?)(?:[T ,]+[0-9]{1,2}:[0-9]{2}.*)?$"
_ROLES = ("start", "end", "closed", "occurred", "reported", "planned", "actual", "bookkeeping")


class Moment(NamedTuple):
    """One way to get a date or a time out of a file."""

    name: str
    written: Any
    columns: tuple[ColumnSample, ...]
    days: pl.Series
    """Since 1970."""

    def says(self, *notions: str) -> bool:
        return self.columns[0].says(*notions)


def dates(survey: Survey, *, of_instants: bool = False) -> list[Moment]:
    """Date columns, a year with its month and day, and ids that begin with a date."""
    found = [Moment(str(c), c.written(), (c,), c.moments // DAY) for c in survey.columns if c.is_a("date")]
    parts = [
        _whole_numbers(survey, *part) for part in (("year", 1971, 2099), ("month", 1, 12), ("day", 1, 31))
    ]
    if all(parts):
        columns = tuple(part[0] for part in parts)
        text = pl.select(pl.concat_str([column.cells for column in columns], separator="-")).to_series()
        written = {"join": [column.name for column in columns], "format": "%Y %m %d"}
        days = text.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)
        found.append(Moment(" + ".join(map(str, columns)), written, columns, days))
    for column in survey.columns:
        if column.is_a("instant") and of_instants and column.timing and not column.timing.format:
            if column.numbers is None:
                found.append(
                    Moment(str(column), column.written(pattern=DATE_PART), (column,), column.moments // DAY)
                )
        elif not found and not column.timing and share(column.cells.str.contains(r"^20[0-9]{6}.")) == 1:
            days = column.cells.str.head(8).str.to_date("%Y%m%d", strict=False).cast(pl.Int64)
            if days.null_count() == column.gaps:
                start = {"column": column.name, "pattern": r"^(\d{8})"}
                found.append(Moment(f"the start of {column}", start, (column,), days))
    return found


def instants(survey: Survey) -> list[Moment]:
    """Columns with a date and a time, and each date with the time that belongs to it, if there is one."""
    found = [Moment(str(c), c.written(), (c,), c.moments // DAY) for c in survey.columns if c.is_a("instant")]
    clocks = [c for c in survey.columns if c.is_a("clock") and c.notions and not c.says("delay", "duration")]
    days = dates(survey)
    for day in days:
        first = day.columns[0]
        alike = [clock for clock in clocks if _roles(clock) == _roles(first)]
        if len(days) == 1 and len(clocks) > 1:
            # One date for a start and an end.
            joined = [both._replace(columns=both.columns[::-1]) for c in clocks if (both := _joined(day, c))]
            found += joined or [day]
            continue
        place = survey.columns.index(day.columns[-1])
        beside = [
            c for c in clocks if c in survey.columns[place + 1 : place + 2] and not _roles(c) - _roles(first)
        ]
        clock = next(iter(beside or alike or (clocks if len(days) == 1 else ())), None)
        found.append((clock and _joined(day, clock)) or day)
    return found


def choose(draft: Draft, name: str, found: Sequence[Moment], *, is_sure: bool) -> Moment | None:
    """Takes the only one if its name leaves no doubt. Those that are equal in every row are one."""
    key, meaning = f"columns.{name}", RECORD_KINDS[draft.kind].field(name).meaning
    found = [each for n, each in enumerate(found) if not any(_same(each, other) for other in found[:n])]
    if len(found) == 1 and is_sure:
        draft.set(key, found[0].written, "", *found[0].columns)
        return found[0]
    ways = [
        Way(each.name, f"{each.name} ({each.columns[0].examples})", {key: each.written}) for each in found
    ]
    place = draft.ask(key, f"Which column has {name}, {meaning}?", ways[:MOST_OPTIONS])
    draft.used += found[place].columns if found else ()
    return found[place] if found else None


def duration_ways(
    key: str, columns: Sequence[ColumnSample], units: Sequence[str], after: str | None = None
) -> list[Way]:
    """Each column in the unit that its header names, or else in each of `units`, the likeliest first."""
    ways = []
    for column in columns:
        said = unit_in_header(column.header, "seconds")
        possible = [said] if said else list(units)
        if not said and column.numbers is None:
            to_the_second = column.cells.str.count_matches(":").min() == 2
            possible = ["hours"] if to_the_second else ["hours", "minutes"]
        elif not said and column.numbers is not None and share(column.numbers.abs() > 100) > 0.2:
            possible.sort(key=("seconds", "minutes", "hours", "days").index)
        for unit in possible:
            written = {"after": after, "by": column.name} if after else {"column": column.name}
            name = unit if len(columns) == 1 else f"{column} in {unit}"
            ways.append(Way(name, f"{column} ({column.examples}) in {unit}", {key: written | {"unit": unit}}))
    return ways[:MOST_OPTIONS]


def _roles(column: ColumnSample) -> set[str]:
    return set(column.notions.intersection(_ROLES))


def _same(one: Moment, other: Moment) -> bool:
    pairs = zip(one.columns, other.columns, strict=False)
    return len(one.columns) == len(other.columns) and all(a.cells.equals(b.cells) for a, b in pairs)


def _whole_numbers(survey: Survey, notion: str, least: int, most: int) -> list[ColumnSample]:
    return [
        column
        for column in survey.saying(notion)
        if column.numbers is not None
        and column.numbers.is_between(least, most).all()
        and not column.words & {"week", "weekday"}
    ]


def _joined(day: Moment, clock: ColumnSample) -> Moment | None:
    date_format = day.written.get("format") if isinstance(day.written, dict) else None
    time_format = clock.timing.format if clock.timing else None
    if isinstance(day.written, dict) and "pattern" in day.written:
        return None
    format = time_format
    if date_format == "serial" or time_format == "serial":
        if date_format != time_format:
            return None
    elif date_format or (time_format and "%" in time_format):
        example = day.columns[0].distinct[0]
        usual = "%Y%m%d" if example.isdigit() else "%d.%m.%Y" if "." in example else "%Y-%m-%d"
        seconds = ":%S" if clock.distinct[0].count(":") == 2 else ""
        of_time = "%H%M" if time_format == "hhmm" else time_format or f"%H:%M{seconds}"
        format = f"{date_format or usual} {of_time}"
    columns = (*day.columns, clock)
    written = {"join": [column.name for column in columns]} | ({"format": format} if format else {})
    return Moment(f"{day.name} + {clock}", written, columns, day.days)
