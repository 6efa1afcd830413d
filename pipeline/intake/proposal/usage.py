"""Proposes how to read usage: distances of periods, or the readings of a meter."""

import polars as pl

from checks.units import OWN_UNITS
from pipeline.intake.proposal import moments
from pipeline.intake.proposal.depot import unit_columns
from pipeline.intake.proposal.draft import MOST_OPTIONS, Draft, Way
from pipeline.intake.proposal.moments import Moment
from pipeline.intake.proposal.survey import ColumnSample, Survey, share
from pipeline.intake.values.times import DAY
from pipeline.intake.values.units import unit_in_header

_FROM, _TO, _KM = "columns.from", "columns.to", "columns.km"


def propose_usage(draft: Draft, survey: Survey) -> None:
    unit = draft.text("unit", unit_columns(survey), survey)
    found = [day for day in moments.dates(survey, of_instants=True) if not day.says("bookkeeping")]
    starts, ends = ([day for day in found if day.says(notion)] for notion in ("start", "end"))
    months = [] if starts and ends else _months(survey, has_days=bool(found))
    if len(found) == 2 and not (starts and ends) and share(found[0].days <= found[1].days) == 1:
        first = moments.choose(draft, "from", found, is_sure=False)
        starts, ends = [], [day for day in found if first and day.name != first.name]
    elif starts and ends:
        moments.choose(draft, "from", starts, is_sure=True)
    last = moments.choose(draft, "to", ends or found or months, is_sure=True)
    measures = _measures(draft, survey)
    if last:
        _readings(draft, unit, last, measures, is_month=bool(months) and not found)


def _months(survey: Survey, *, has_days: bool) -> list[Moment]:
    found = [Moment(str(c), c.written(), (c,), c.moments // DAY) for c in survey.columns if c.is_a("month")]
    years, months = survey.saying("year"), survey.saying("month", but=("year",))
    if not found and not has_days and years and months and (count := years[0].numbers) is not None:
        year, month = years[0], months[0]
        format = "%Y %m" if month.numbers is not None else "%Y %b"
        order = count * 366 + (month.numbers * 30 if month.numbers is not None else 0)
        found.append(
            Moment(
                f"{year} + {month}", {"join": [year.name, month.name], "format": format}, (year, month), order
            )
        )
    return found


def _measures(draft: Draft, survey: Survey) -> list[ColumnSample]:
    amounts = [c for c in draft.free(survey.columns) if c.is_amount and not c.says("year", "number", "order")]
    hours = [c for c in amounts if unit_in_header(c.header, "hours") in ("hours", "minutes", "seconds")]
    cycles = [column for column in amounts if column.says("cycles")]
    rest = [column for column in amounts if column not in (*hours, *cycles)]
    distances = [c for c in rest if c.says("distance") or unit_in_header(c.header, "km")]
    named = {"km": distances or ([] if hours or cycles else rest), "hours": hours, "cycles": cycles}
    chosen = [choose_amount(draft, name, columns) for name, columns in named.items() if columns]
    if not chosen:
        draft.ask(_KM, "Which column has the kilometres, hours or cycles?", [])
    return chosen


def choose_amount(draft: Draft, name: str, columns: list[ColumnSample]) -> ColumnSample:
    """Asks unless there is one column, with its unit in the header."""
    key, offered = f"columns.{name}", []
    for column in columns:
        said = unit_in_header(column.header, name) if name in OWN_UNITS else name
        for unit in [said] if said else ("km", "miles", "m"):
            written = {"column": column.name, "unit": unit} if name in OWN_UNITS else column.name
            label = unit if len(columns) == 1 else f"{column} in {unit}"
            offered.append((column, Way(label, f"{column} ({column.examples}) in {unit}", {key: written})))
    if len(offered) == 1:
        draft.set(key, offered[0][1].keys[key])
        return offered[0][0]
    question = f"What gives the {'distance' if name == 'km' else name}, and in which unit?"
    return offered[draft.ask(key, question, [way for _, way in offered[:MOST_OPTIONS]])][0]


def _readings(
    draft: Draft, unit: ColumnSample | None, last: Moment, measures: list[ColumnSample], *, is_month: bool
) -> None:
    """A meter never falls. Usage seldom rises from row to row for long."""
    numbers = measures[0].numbers if measures else None
    rows = pl.DataFrame({"day": last.days}).with_columns(unit=unit.cells if unit else None, amount=numbers)
    rows = rows.with_columns(pl.col("amount").cast(pl.Float64)).sort("day")
    steps = rows.select(pl.col("amount", "day").diff().over("unit")).drop_nulls()
    climbs = share(steps["amount"] >= 0) > 0.9 and share(steps["amount"] > 0) > 0.5
    named = any(column.says("reading") for column in measures)
    has_period = _FROM in draft.keys
    if climbs and named and not has_period:
        draft.set("readings", True, "the numbers climb from row to row, as a meter's do")
    elif (has_period or is_month) and not (
        climbs or named or (steps.is_empty() and share(rows["amount"] > 50_000))
    ):
        draft.keys.setdefault(_FROM, last.written)
    elif not (climbs or named or has_period) and share(steps["day"] == 1) > 0.5:
        draft.set(_FROM, last.written, "each row is one day")
    else:
        period = {"readings": False, _FROM: draft.keys.pop(_FROM, last.written)}
        what = "period" if has_period else "month" if is_month else "day"
        ways = [
            Way("readings", "a meter's readings", {"readings": True}),
            Way(what, f"the usage of that {what}", period),
        ]
        if what == "day" and last.columns[0].cells.str.contains(r"^\d{4}-\d\d-").all():
            month = {"column": last.columns[0].name, "pattern": r"^\d{4}-\d\d", "format": "%Y-%m"}
            ways.append(
                Way("month", "the usage of that month", {"readings": False, _FROM: month, _TO: month})
            )
        draft.ask("readings", "What are the numbers?", ways if climbs or named else [*ways[1:], ways[0]])
