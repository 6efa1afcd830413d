"""This module finds the dates, times and durations in a file, for any kind of record."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from pipeline.intake.proposal.draft import MOST_OPTIONS, Alternative, SourceDraft, SourceKeys
from pipeline.intake.proposal.survey import ColumnSample, Survey, measure_share
from pipeline.intake.values.times import DAY
from pipeline.intake.values.units import find_unit_in_header
from pipeline.messages import Message, join_messages, verbatim

_DATE_PART = r"^(.*?)(?:[T ,]+[0-9]{1,2}:[0-9]{2}.*)?$"
_DATES_IN_NAMES = {
    r"(20\d\d-\d\d-\d\d)": "%Y-%m-%d",
    r"(20\d\d_\d\d_\d\d)": "%Y_%m_%d",
    r"(\d\d\.\d\d\.20\d\d)": "%d.%m.%Y",
    r"(20\d{6})": "%Y%m%d",
}
# These topics say which event a date or a time belongs to.
_EVENTS = ("start", "end", "closed", "occurred", "reported", "planned", "actual", "bookkeeping")
_UNIT_NAMES = {
    "seconds": Message("seconds"),
    "minutes": Message("minutes"),
    "hours": Message("hours"),
    "days": Message("days"),
    "miles": Message("miles"),
    "cycles": Message("cycles"),
    "passengers": Message("passengers"),
}


class TimeCandidate(NamedTuple):
    """This is one way to get a date or an instant out of a file, from one column or from several."""

    label: Message
    source_value: Any
    """This is how a source would write it."""
    columns: tuple[ColumnSample, ...]
    days: pl.Series
    """This is each row's day, counted from 1970."""

    @property
    def name(self) -> str:
        return str(self.label)

    def is_about(self, *topics: str) -> bool:
        return self.columns[0].is_about(*topics)

    def offer(self, key: str) -> Alternative:
        meaning = Message("{column} ({examples})", column=self.label, examples=self.columns[0].examples)
        return Alternative(self.name, meaning, {key: self.source_value})


def make_candidate(column: ColumnSample, **options: Any) -> TimeCandidate:
    return TimeCandidate(
        column.label, column.to_source_value(**options), (column,), column.local_times // DAY
    )


def find_dates(survey: Survey, *, within_instants: bool = False) -> list[TimeCandidate]:
    """Return the date columns, a year with its month and day, and failing those, ids that begin with a date.

    With `within_instants`, the date part of a column of instants is a candidate too.
    """
    dates = [make_candidate(column) for column in survey.columns if column.holds("date")]
    if date_in_parts := _find_date_in_parts(survey):
        dates.append(date_in_parts)
    for column in survey.columns:
        if within_instants and column.holds("instant"):
            if not column.time_format and column.numbers is None:
                dates.append(make_candidate(column, pattern=_DATE_PART))
        elif not dates and (date_in_id := _find_date_in_id(column)):
            dates.append(date_in_id)
    return dates


def find_date_in_file_name(survey: Survey) -> list[TimeCandidate]:
    """Return the date that the name of the file, or of each member of a zip, holds."""
    for pattern, format in _DATES_IN_NAMES.items():
        texts = survey.file_names.cells.str.extract(pattern, 1)
        days = texts.str.to_date(format, strict=False).cast(pl.Int64)
        if len(days) and not days.has_nulls():
            value = {"file_name": True, "pattern": pattern, "format": format}
            return [TimeCandidate(Message("the file's name"), value, (survey.file_names,), days)]
    return []


def find_instants(survey: Survey) -> list[TimeCandidate]:
    """Return the columns that have a date and a time, and each date joined to its time if it has one."""
    instants = [make_candidate(column) for column in survey.columns if column.holds("instant")]
    clocks = [
        column
        for column in survey.columns
        if column.holds("clock") and column.topics and not column.is_about("delay", "duration")
    ]
    dates = find_dates(survey)
    if len(dates) == 1 and len(clocks) > 1:
        # One date serves a start and an end. The time's column comes first, since its header says which.
        joined = filter(None, (_join(dates[0], clock) for clock in clocks))
        by_clock = [instant._replace(columns=instant.columns[::-1]) for instant in joined]
        return instants + (by_clock or dates)
    for day in dates:
        clock = _find_clock_for(day, clocks, survey)
        if clock is None and len(dates) == 1 and clocks:
            clock = clocks[0]
        instant = _join(day, clock) if clock else None
        instants.append(instant or day)
    return instants


def choose_time(
    draft: SourceDraft, field: str, candidates: Sequence[TimeCandidate], *, is_sure: bool
) -> TimeCandidate | None:
    """Choose a field's date or time, and return it. The user is asked unless there is one and it `is_sure`.

    Candidates that are equal in every row count as one.
    """
    key = f"columns.{field}"
    distinct = [
        candidate
        for index, candidate in enumerate(candidates)
        if not any(_have_same_cells(candidate, earlier) for earlier in candidates[:index])
    ]
    if len(distinct) == 1 and is_sure:
        draft.set(key, distinct[0].source_value, uses=distinct[0].columns)
        return distinct[0]
    index = draft.ask_for_field(field, [candidate.offer(key) for candidate in distinct[:MOST_OPTIONS]])
    if not distinct:
        return None
    draft.used += distinct[index].columns
    return distinct[index]


def offer_durations(
    key: str, columns: Sequence[ColumnSample], usual_units: Sequence[str], after: str | None = None
) -> list[Alternative]:
    """Return an alternative for each column in each unit that it may have.

    With `after`, the key is an instant that lies so long after that field.
    """
    alternatives = []
    for column in columns:
        value = {"after": after, "by": column.name} if after else {"column": column.name}
        for unit in _guess_duration_units(column, usual_units):
            keys = {key: value | {"unit": unit}}
            alternatives.append(offer_amount(column, unit, keys, is_only_column=len(columns) == 1))
    return alternatives[:MOST_OPTIONS]


def offer_amount(column: ColumnSample, unit: str, keys: SourceKeys, *, is_only_column: bool) -> Alternative:
    """Return an alternative that reads a column's numbers in a unit."""
    name = unit if is_only_column else f"{column} in {unit}"
    return Alternative(
        name, Message("{column} in {unit}", column=column.description, unit=name_unit(unit)), keys
    )


def name_unit(unit: str) -> Message:
    """Return a unit's name. Symbols such as km are the same in every language."""
    return _UNIT_NAMES.get(unit) or verbatim(unit)


def _guess_duration_units(column: ColumnSample, usual_units: Sequence[str]) -> Sequence[str]:
    """Return the unit that the header names, or else the possible ones with the likeliest first."""
    if stated := find_unit_in_header(column.header, "seconds"):
        return [stated]
    if column.numbers is None:
        has_seconds = column.cells.str.count_matches(":").min() == 2
        return ["hours"] if has_seconds else ["hours", "minutes"]
    if measure_share(column.numbers.abs() > 100) > 0.2:
        return sorted(usual_units, key=("seconds", "minutes", "hours", "days").index)
    return usual_units


def _find_date_in_parts(survey: Survey) -> TimeCandidate | None:
    parts = [
        _find_calendar_numbers(survey, "year", 1971, 2099),
        _find_calendar_numbers(survey, "month", 1, 12),
        _find_calendar_numbers(survey, "day", 1, 31),
    ]
    if not all(parts):
        return None
    columns = tuple(part[0] for part in parts)
    text = pl.select(pl.concat_str([column.cells for column in columns], separator="-")).to_series()
    days = text.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)
    value = {"join": [column.name for column in columns], "format": "%Y %m %d"}
    return TimeCandidate(join_messages(" + ", (column.label for column in columns)), value, columns, days)


def _find_calendar_numbers(survey: Survey, topic: str, least: int, most: int) -> list[ColumnSample]:
    return [
        column
        for column in survey.find_columns(topic)
        if column.numbers is not None
        and column.numbers.is_between(least, most).all()
        and not column.words & {"week", "weekday"}
    ]


def _find_date_in_id(column: ColumnSample) -> TimeCandidate | None:
    """Return the date with which every id in the column begins, as 20260131-0107 does."""
    if column.time_notation or measure_share(column.cells.str.contains(r"^20[0-9]{6}.")) != 1:
        return None
    days = column.cells.str.head(8).str.to_date("%Y%m%d", strict=False).cast(pl.Int64)
    if days.null_count() != column.empty_count:
        return None
    value = {"column": column.name, "pattern": r"^(\d{8})"}
    return TimeCandidate(Message("the start of {column}", column=column.label), value, (column,), days)


def _find_clock_for(day: TimeCandidate, clocks: list[ColumnSample], survey: Survey) -> ColumnSample | None:
    """Return the time that stands right after the date, or else one whose header names the same event."""
    events = _get_events(day.columns[0])
    next_index = survey.columns.index(day.columns[-1]) + 1
    for clock in clocks:
        if survey.columns.index(clock) == next_index and _get_events(clock) <= events:
            return clock
    return next((clock for clock in clocks if _get_events(clock) == events), None)


def _get_events(column: ColumnSample) -> frozenset[str]:
    return column.topics.intersection(_EVENTS)


def _have_same_cells(one: TimeCandidate, other: TimeCandidate) -> bool:
    if len(one.columns) != len(other.columns):
        return False
    return all(
        first.cells.equals(second.cells) for first, second in zip(one.columns, other.columns, strict=True)
    )


def _join(day: TimeCandidate, clock: ColumnSample) -> TimeCandidate | None:
    """Return a date and a time as one instant, or None if a source could not join them."""
    date_options = day.source_value if isinstance(day.source_value, dict) else {}
    date_format, time_format = date_options.get("format"), clock.time_format
    if "pattern" in date_options or (date_format == "serial") != (time_format == "serial"):
        return None
    joined_format = time_format
    if date_format != "serial" and (date_format or "%" in (time_format or "")):
        joined_format = f"{date_format or _guess_date_format(day.columns[0])} {_spell_out_time_format(clock)}"
    columns = (*day.columns, clock)
    value: dict[str, Any] = {"join": [column.name for column in columns]}
    if joined_format:
        value["format"] = joined_format
    return TimeCandidate(join_messages(" + ", [day.label, clock.label]), value, columns, day.days)


def _guess_date_format(column: ColumnSample) -> str:
    example = column.distinct[0]
    if example.isdigit():
        return "%Y%m%d"
    return "%d.%m.%Y" if "." in example else "%Y-%m-%d"


def _spell_out_time_format(clock: ColumnSample) -> str:
    if clock.time_format:
        return "%H%M" if clock.time_format == "hhmm" else clock.time_format
    return "%H:%M:%S" if clock.distinct[0].count(":") == 2 else "%H:%M"
