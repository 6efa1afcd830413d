"""This module proposes how to read usage: the distances of periods, or the readings of a meter."""

import polars as pl

from checks.fields import STORED_UNITS
from pipeline.intake.proposal.dates_and_times import (
    TimeCandidate,
    choose_time,
    find_date_in_file_name,
    find_dates,
    make_candidate,
    name_unit,
    offer_amount,
)
from pipeline.intake.proposal.depot import find_unit_columns
from pipeline.intake.proposal.draft import MOST_OPTIONS, Alternative, SourceDraft
from pipeline.intake.proposal.survey import ColumnSample, Survey, measure_share
from pipeline.intake.values.units import find_unit_in_header
from pipeline.messages import Message, join_messages

_FROM, _TO = "columns.from", "columns.to"
_USAGE_OF = {
    "period": Message("the usage of that period"),
    "month": Message("the usage of that month"),
    "day": Message("the usage of that day"),
}


def propose_usage(draft: SourceDraft, survey: Survey) -> None:
    unit = draft.choose_text_column("unit", find_unit_columns(survey), survey)
    dates = [day for day in find_dates(survey, within_instants=True) if not day.is_about("bookkeeping")]
    months = [] if dates else _find_months(survey)
    starts = [day for day in dates if day.is_about("start")]
    ends = [day for day in dates if day.is_about("end")]
    if starts and ends:
        choose_time(draft, "from", starts, is_sure=True)
    elif len(dates) == 2 and measure_share(dates[0].days <= dates[1].days) == 1:
        first = choose_time(draft, "from", dates, is_sure=False)
        ends = [day for day in dates if first and day.name != first.name]
    in_columns = ends or dates or months
    last = choose_time(draft, "to", in_columns or find_date_in_file_name(survey), is_sure=bool(in_columns))
    measures = _choose_measures(draft, survey)
    if last:
        _decide_if_meter_readings(draft, unit, last, measures, is_month=bool(months))


def choose_amount(draft: SourceDraft, field: str, columns: list[ColumnSample]) -> ColumnSample:
    """Choose a field's column and unit.

    The user is asked unless there is one column and it names its unit.
    """
    key, has_unit = f"columns.{field}", field in STORED_UNITS
    offered, alternatives = [], []
    # What was run is likelier than a meter, of which a trip has two readings.
    for column in sorted(columns, key=lambda column: column.is_about("reading", "start", "end"))[
        :MOST_OPTIONS
    ]:
        stated = find_unit_in_header(column.header, field) if has_unit else field
        for unit in [stated] if stated else ["km", "miles", "m"]:
            value = {"column": column.name, "unit": unit} if has_unit else column.name
            offered.append(column)
            alternatives.append(offer_amount(column, unit, {key: value}, is_only_column=len(columns) == 1))
    if len(alternatives) == 1:
        draft.set(key, alternatives[0].keys[key])
        return offered[0]
    quantity = Message("distance") if field == "km" else name_unit(field)
    question = Message("What gives the {quantity}, and in which unit?", quantity=quantity)
    return offered[draft.ask(key, question, alternatives)]


def _find_months(survey: Survey) -> list[TimeCandidate]:
    """Return the columns of months, or else a column of years joined to one of months."""
    if candidates := [make_candidate(column) for column in survey.columns if column.holds("month")]:
        return candidates
    years, months = survey.find_columns("year"), survey.find_columns("month", but=("year",))
    if not years or not months or years[0].numbers is None:
        return []
    year, month = years[0], months[0]
    # These days need only put the rows in order.
    rough_days = years[0].numbers * 366
    if month.numbers is not None:
        rough_days += month.numbers * 30
    value = {"join": [year.name, month.name], "format": "%Y %b" if month.numbers is None else "%Y %m"}
    return [TimeCandidate(join_messages(" + ", [year.label, month.label]), value, (year, month), rough_days)]


def _choose_measures(draft: SourceDraft, survey: Survey) -> list[ColumnSample]:
    """Choose the columns of kilometres, hours and cycles, and return those that the file has."""
    amounts = [
        column
        for column in draft.filter_unused(survey.columns)
        if column.is_amount and not column.is_about("year", "number", "order")
    ]
    hours = [
        column
        for column in amounts
        if find_unit_in_header(column.header, "hours") in ("hours", "minutes", "seconds")
    ]
    cycles = [column for column in amounts if column.is_about("cycles")]
    others = [column for column in amounts if column not in (*hours, *cycles)]
    distances = [
        column for column in others if column.is_about("distance") or find_unit_in_header(column.header, "km")
    ]
    if not (distances or hours or cycles):
        distances = others
    candidates = {"km": distances, "hours": hours, "cycles": cycles}
    chosen = [choose_amount(draft, field, columns) for field, columns in candidates.items() if columns]
    if not chosen:
        draft.ask("columns.km", Message("Which column has the kilometres, hours or cycles?"), [])
    return chosen


def _decide_if_meter_readings(
    draft: SourceDraft,
    unit: ColumnSample | None,
    last: TimeCandidate,
    measures: list[ColumnSample],
    *,
    is_month: bool,
) -> None:
    """Tell a meter's readings from usage.

    A meter never falls, and usage seldom rises from row to row for long.
    """
    numbers = measures[0].numbers if measures else None
    rows = pl.DataFrame({"day": last.days}).with_columns(unit=unit.cells if unit else None, amount=numbers)
    rows = rows.with_columns(pl.col("amount").cast(pl.Float64)).sort("day")
    steps = rows.select(pl.col("amount", "day").diff().over("unit")).drop_nulls()
    climbs = measure_share(steps["amount"] >= 0) > 0.9 and measure_share(steps["amount"] > 0) > 0.5
    is_named_as_meter = any(column.is_about("reading") for column in measures)
    may_be_meter = climbs or is_named_as_meter
    # With one row for each unit, only the size of the numbers can hint at a meter.
    is_large_for_usage = steps.is_empty() and measure_share(rows["amount"] > 50_000) > 0
    span = "month" if is_month else "day"
    if _FROM in draft.keys:
        span = "period"

    if climbs and is_named_as_meter and span != "period":
        draft.set("readings", True, Message("the numbers rise from row to row, like meter readings"))
    elif span != "day" and not may_be_meter and not is_large_for_usage:
        draft.keys.setdefault(_FROM, last.source_value)
    elif span != "period" and not may_be_meter and measure_share(steps["day"] == 1) > 0.5:
        draft.set(_FROM, last.source_value, Message("each row is one day"))
    else:
        _ask_what_numbers_are(draft, last, span, meter_first=may_be_meter)


def _ask_what_numbers_are(draft: SourceDraft, last: TimeCandidate, span: str, *, meter_first: bool) -> None:
    first_day = draft.keys.pop(_FROM, last.source_value)
    alternatives = [Alternative(span, _USAGE_OF[span], {"readings": False, _FROM: first_day})]
    if span == "day" and last.columns[0].cells.str.contains(r"^\d{4}-\d\d-").all():
        month = {"column": last.columns[0].name, "pattern": r"^\d{4}-\d\d", "format": "%Y-%m"}
        alternatives.append(
            Alternative("month", _USAGE_OF["month"], {"readings": False, _FROM: month, _TO: month})
        )
    meter = Alternative("readings", Message("a meter's readings"), {"readings": True})
    ordered = [meter, *alternatives] if meter_first else [*alternatives, meter]
    draft.ask("readings", Message("What are the numbers?"), ordered)
