"""Proposes how to read a journey log or a timetable."""

import polars as pl

from pipeline.intake.proposal import arrivals, moments
from pipeline.intake.proposal.draft import ANYTHING, MOST_OPTIONS, Draft, Way
from pipeline.intake.proposal.moments import Moment
from pipeline.intake.proposal.survey import ColumnSample, Survey, share
from pipeline.intake.proposal.usage import choose_amount
from pipeline.intake.proposal.vocabulary import cell_says
from pipeline.intake.values.times import DAY, HOUR

_ID, _STATUS, _CAUSE = "columns.journey_id", "columns.status", "columns.cause_code"
_NO_ID = ("sort", "status", "date", "stop", "unit", "cancelled", "delay", "distance", "caused_by", "cause")


def propose_journeys(draft: Draft, survey: Survey) -> None:
    is_log = draft.kind == "journeys"
    likely = next(iter(arrivals.planned_candidates(survey)[0]), None)
    day = _service_date(draft, survey, likely)
    days = day.days if day else likely.moments // DAY if likely else None
    journey, by_stop = _journey_id(draft, survey, days, likely)
    planned = arrivals.planned_arrival(draft, survey, by_stop=by_stop)
    if by_stop and journey and planned and days is not None:
        _stops(draft, survey, journey, days, planned, has_date=day is not None)
    elif planned and day and planned.is_a("clock"):
        _after_midnight(draft, day, planned)
    if is_log:
        actual = arrivals.actual_arrival(draft, survey, planned)
        causes = draft.coded(survey) or [
            c
            for c in survey.saying(
                "cause", but=("stop", "description", "sort", "journey", "line", "unit", "caused_by")
            )
            if not c.timing
        ]
        _status(draft, survey, actual, causes)
        _cause(draft, survey, causes)
        draft.text("caused_by", survey.saying("caused_by"), survey)
    draft.leave_out(survey, ["no_service"], "planned journeys")
    if journey:
        _odd_ids(draft, journey)
    draft.text("unit", survey.saying("unit", but=("sort",)), survey)
    draft.text("line", survey.saying("line"), survey)
    for name, notion in (("km", "distance"), ("passengers", "passengers")):
        amounts = [column for column in draft.free(survey.columns) if column.numbers is not None]
        alike = [c for c in amounts if c.says(notion) and not c.says("reading")]
        if exact := [column for column in amounts if column.words == {name}]:
            draft.set(f"columns.{name}", exact[0].name)
        elif alike and name in draft.setting.weights:
            choose_amount(draft, name, alike)


def _service_date(draft: Draft, survey: Survey, planned: ColumnSample | None) -> Moment | None:
    found = moments.dates(survey)
    if planned and planned.is_a("instant"):
        due = planned.moments // DAY
        fitting = [day for day in found if share((due - day.days).is_between(0, 1)) > 0.95]
        if unfit := [day.name for day in found if day.name not in [each.name for each in fitting]]:
            draft.reasons[arrivals.PLANNED] = f"{', '.join(unfit)} is not the day of these arrivals"
        if not fitting and draft.kind == "timetable":
            fitting = [day for day in moments.dates(survey, of_instants=True) if day.columns[0] is planned]
        if not fitting:
            return None
        found = [day for day in fitting if day.says("service_day")] or fitting
    found = found or moments.dates(survey, of_instants=True)
    found.sort(key=lambda day: (day.says("bookkeeping"), -day.days.n_unique(), not day.says("service_day")))
    is_sure = bool(found) and not found[0].says("bookkeeping") and not found[0].columns[0].is_a("instant")
    if is_sure and found[0].days.n_unique() == 1 and planned and planned.is_a("clock"):
        # One date on every row may be the day of the export, if the same times come again and again.
        is_sure = found[0].says("service_day") or len(planned.distinct) > 0.8 * planned.cells.count()
    day = moments.choose(draft, "service_date", found, is_sure=is_sure)
    if day and isinstance(day.written, dict) and "pattern" in day.written:
        draft.used.remove(day.columns[0])
    return day


def _journey_id(
    draft: Draft, survey: Survey, days: pl.Series | None, planned: ColumnSample | None
) -> tuple[ColumnSample | None, bool]:
    """Also whether its journeys have a row for each stop."""

    def repeats(*columns: ColumnSample) -> float:
        """The share of rows that have another's key and a planned time of their own."""
        rows = pl.DataFrame({str(n): column.cells for n, column in enumerate(columns)}).with_columns(day=days)
        timed = rows.with_columns(due=planned.cells if planned else None).n_unique()
        return 1 - rows.n_unique() / timed if timed else 0

    possible = [
        column
        for column in draft.free(survey.columns)
        if column is not planned
        and len(column.distinct)
        and not column.is_a("date", "instant")
        and column.gaps <= len(column.cells) / 2
        and not column.says(*_NO_ID)
        and not (column.timing and column.notions)
    ]
    named = [column for column in possible if column.says("journey")] or [
        c for c in possible if c.says("number")
    ]
    named = [column for column in named if column.says("number") or not repeats(column)] or named
    named.sort(key=lambda column: (repeats(column) > 0, not column.says("number")))
    others = [
        c
        for c in possible
        if not repeats(c) and not (planned and c.timing and arrivals.go_together(planned, c))
    ]
    found = (named or others or possible)[:MOST_OPTIONS]
    # In a log of stops, a unique id may be the row's own, and would make each stop a journey.
    may_be_a_stops = any(len(stop.distinct) > 1 for stop in survey.saying("stop")) and (
        any(map(repeats, named)) or not any(column.says("journey") for column in named)
    )
    if may_be_a_stops:
        found = list(dict.fromkeys([*found, *possible]))[:MOST_OPTIONS]
    elif found and not repeats(found[0]) and (named or len(found) == 1):
        draft.set(_ID, found[0].name, "" if named else "the only column that is unique on each day", found[0])
        return found[0], False
    place = 0
    if len(named) == 1 and repeats(named[0]):
        found = named
        draft.set(_ID, named[0].name)
    else:
        ways = [Way(str(c), f"{c} ({c.examples})", {_ID: c.name}) for c in found]
        place = draft.ask(_ID, "Which column names the journey, once for each service date?", ways)
    if not found:
        return None, False
    draft.used.append(journey := found[place])
    if not repeats(journey) or not planned:
        return journey, False
    if draft.kind == "journeys" and any(repeats(journey, stop) < 0.05 for stop in survey.saying("stop")):
        return journey, True
    apart = {_ID: {"join": [journey.name, planned.name]}, "one_row_per": "journey"}
    ways = [Way("journeys", "journeys of their own, named with their planned time", apart)]
    if draft.kind == "journeys":
        ways.insert(0, Way("stops", "the stops of one journey", {"one_row_per": "stop"}))
    question = f"On one day, several rows have the same {journey}. What are they?"
    return journey, ways[draft.ask("one_row_per", question, ways)].name == "stops"


def _stops(
    draft: Draft,
    survey: Survey,
    journey: ColumnSample,
    days: pl.Series,
    planned: ColumnSample,
    *,
    has_date: bool,
) -> None:
    if not has_date:
        # A journey that passes midnight would be cut in two, unless the day changes when none runs.
        found = [day for day in moments.dates(survey, of_instants=True) if not day.says("actual", "forecast")]
        question = (
            "No column has the service date, which joins a journey's stops. Whose date may stand for it?"
        )
        night = {"dates": "calendar", "day_starts_at": "03:00"}
        key = "columns.service_date"
        ways = [
            Way(day.name, f"{day.name}, with the day beginning at 03:00", {key: day.written, **night})
            for day in found
            if day.columns[0] is planned
        ]
        draft.ask(key, question, ways)
    if "one_row_per" in draft.asked:
        return
    for stop in survey.saying("stop"):
        rows = pl.DataFrame({"journey": journey.cells, "day": days, "stop": stop.cells}).filter(
            planned.cells.is_not_null()
        )
        ends = rows.group_by("journey", "day").last()["stop"].drop_nulls()
        if len(ends) and stop.numbers is None and share(ends == (terminal := ends.mode().sort()[0])) > 0.8:
            ways = [
                Way(
                    "last stop",
                    "each at its last stop, with the first cause on its way",
                    {"one_row_per": "stop"},
                ),
                Way(
                    terminal,
                    f"all at {terminal}, from those rows alone",
                    {"one_row_per": "journey", f"where.{stop.name}": [terminal]},
                ),
            ]
            question = f"The rows are stops, and most journeys end at {terminal}. Where are they measured?"
            draft.ask("one_row_per", question, ways, only_if_different=True)
            return
    draft.set("one_row_per", "stop", f"{journey} repeats on a day, once for each stop")


def _after_midnight(draft: Draft, day: Moment, planned: ColumnSample) -> None:
    """In a file that is in order, the small hours follow the evening if the date is the service date."""
    rows = pl.DataFrame({"day": day.days, "clock": planned.moments})
    clock = pl.col("clock")
    after_evening = rows.with_columns(late=(clock > 20 * HOUR).cum_max().over("day")).filter(
        clock < 4 * HOUR
    )["late"]
    if share(after_evening) > 0.9:
        draft.set("day_starts_at", "04:00", "times after midnight stand at the end of their date")
    elif len(after_evening):
        draft.reasons["columns.service_date"] = (
            "times before 04:00 are on this date; if not, set day_starts_at"
        )


def _status(draft: Draft, survey: Survey, actual: ColumnSample | None, causes: list[ColumnSample]) -> None:
    ways, is_sure = [], True
    columns = [
        c
        for c in survey.saying("status", "cancelled", but=("departure", "forecast", "sort"))
        if len(c.distinct)
    ]
    columns = [column for column in columns if not column.timing]
    columns += [
        c
        for c in draft.free(survey.columns)
        if c not in columns
        and c not in causes
        and any("cancelled" in cell_says(word) for word in c.states(10))
    ]
    for column in columns:
        if column.says("cancelled") and (column in causes or not column.states(4)):
            is_sure = False
            for status in ("partial", "cancelled"):
                written = {"column": column.name, "values": {"": "completed", "*": status}}
                ways.append(
                    Way(
                        status if len(columns) == 1 else f"{column} {status}",
                        f"{status} where {column} is filled",
                        {_STATUS: written},
                    )
                )
        elif column.states():
            states, guessed = arrivals.states_of(column, actual)
            is_sure &= not guessed
            written = {"column": column.name, "values": ({"": "completed"} if column.gaps else {}) | states}
            meaning = ", ".join(f"{word} is {status}" for word, status in states.items())
            ways.append(Way(str(column), f"in {column}, {meaning}", {_STATUS: written}))
    if actual and (words := arrivals.words_among_times(actual)):
        is_sure = False
        written = {"column": actual.name, "values": dict.fromkeys(words, "cancelled") | {"*": "completed"}}
        ways.append(Way(str(actual), f"cancelled where {actual} has {', '.join(words)}", {_STATUS: written}))
    if len(ways) == 1 and is_sure:
        draft.set(_STATUS, ways[0].keys[_STATUS])
    elif ways:
        ways = [
            *ways[: MOST_OPTIONS - 1],
            Way("none", "all are completed", {_STATUS: {"value": "completed"}}),
        ]
        draft.ask(_STATUS, "Which journeys were cancelled or cut short?", ways)


def _cause(draft: Draft, survey: Survey, causes: list[ColumnSample]) -> None:
    if len(causes) > 1 and draft.coded(survey):
        causes.sort(key=lambda column: not column.says("cancelled"))
        draft.set(_CAUSE, [column.name for column in causes], "the first that is filled", *causes)
    else:
        draft.text("cause_code", causes, survey)


def _odd_ids(draft: Draft, journey: ColumnSample) -> None:
    """Systems number the trains of the timetable, and make up a name for one that is added."""
    numbered = journey.cells.str.contains(r"^\d+$")
    if 0.8 < share(numbered) < 1:
        key, odd = f"where.{journey.name}", journey.cells.filter(~numbered)
        ways = [
            Way("leave out", "keep only the numbered ones", {key: {"pattern": r"^\d+$"}}),
            Way("keep", "keep all rows", {key: ANYTHING}),
        ]
        draft.ask(
            key,
            f"{len(odd):,} rows have a {journey} such as {odd[0]}, which is no number. Were they planned?",
            ways,
        )
