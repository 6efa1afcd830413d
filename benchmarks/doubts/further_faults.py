"""Fifty further faults, ten for each of the five questions, which measure how general the checks are.

They are synthetic and model-labelled: a language model wrote them from what depots and control systems are
known to do, before the general checks were written. Each spoils a workspace, or gives None where it cannot.
"""

from datetime import time, timedelta

import polars as pl

from benchmarks.doubts.faults import change_rows, combine_local, drop_rows, pick_days, pick_rows, repeat_rows

DATE, PLAN, ACTUAL = pl.col("service_date"), pl.col("planned_arrival"), pl.col("actual_arrival")
AT, START, END, UNIT = pl.col("occurred_at"), pl.col("start"), pl.col("end"), pl.col("unit")
MINUTE, HOUR, DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
ARRIVED, EVERY_ROW = ACTUAL.is_not_null(), pl.lit(True)
LATE = pl.col("cause_code").is_not_null()
NEW_JOURNEY_ID, NEW_FAILURE_ID = "X" + pl.col("journey_id"), "X" + pl.col("failure_id")


def match_days(space, column, first, last):
    """Match the rows from one day of the period to another, counted from 0."""
    start = space.period.first_day
    return column.dt.date().is_between(start + first * DAY, start + last * DAY)


def drop_journeys(space, where):
    """Drop journeys from a log that has no timetable. With a timetable, they would be open cases anyway."""
    return None if space.line.timetable_file else drop_rows(space, "journeys", where)


def repeat_journeys(space, where, **values):
    if space.line.timetable_file:
        return None
    return repeat_rows(space, "journeys", where, **{"journey_id": NEW_JOURNEY_ID, **values})


def set_arrivals(space, where, value):
    return change_rows(space, "journeys", where & ARRIVED, actual_arrival=value)


def set_some_arrivals(space, count, value):
    return set_arrivals(space, pick_rows(space, "service_date", count, ARRIVED), value)


def repeat_failures(space, count, **values):
    where = pick_rows(space, "occurred_at", count)
    return repeat_rows(space, "failures", where, failure_id=NEW_FAILURE_ID, **values)


def change_failures(space, count, **values):
    return change_rows(space, "failures", pick_rows(space, "occurred_at", count), **values)


def change_downtime(space, count, **values):
    return change_rows(space, "downtime", pick_rows(space, "start", count), **values)


def to_local(space, column):
    return column.dt.convert_time_zone(space.zone)


def use_twelve_hours(space, column):
    return pl.when(to_local(space, column).dt.hour() > 12).then(column - 12 * HOUR).otherwise(column)


def write_stock_failure_delay(space):
    rows = space.rows["failures"]
    usual = pl.int_range(pl.len()) * 7 % 23 * 60
    delay = pl.when(pick_rows(space, "occurred_at", 5)).then(9999 * 60).otherwise(usual)
    return space.having(failures=rows.with_columns(delay_seconds=delay))


def retire_first_unit(space):
    last_day = pl.when(UNIT == "V01").then(space.period.first_day + 10 * DAY)
    return space.having(units=space.rows["units"].with_columns(in_service_to=last_day))


def misspell_item(space, spelling):
    contract = space.contract.replace('id = "fleet"', 'id = "fleet"\nitem = "door"')
    where = pick_rows(space, "occurred_at", 3, pl.col("item") == "door")
    spoilt = change_rows(space, "failures", where, item=pl.lit(spelling))
    return spoilt and spoilt.with_contract(contract)


def misspell_line(space):
    contract = space.contract.replace("[[availability]]", '[[availability]]\nid = "a"\nlines = ["A"]')
    where = pick_days(space, 10) & (pl.col("line") == "A")
    spoilt = (
        None if space.line.timetable_file else change_rows(space, "journeys", where, line=pl.lit("Line A"))
    )
    return spoilt and spoilt.with_contract(contract)


IS_IT_ALL_THERE = {
    "The failure export has a row limit, and loses the first six weeks": lambda s: drop_rows(
        s, "failures", match_days(s, AT, 0, 41)
    ),
    "The middle month of downtime was never exported": lambda s: drop_rows(
        s, "downtime", match_days(s, START, 31, 60)
    ),
    "Failures after the 12th of each month are lost, as day and month were swapped": lambda s: drop_rows(
        s, "failures", AT.dt.day() > 12
    ),
    "The clerk is away for three weeks, and nobody books failures": lambda s: drop_rows(
        s, "failures", match_days(s, AT, 35, 55)
    ),
    "One of two depots stops sending failures": lambda s: drop_rows(
        s, "failures", match_days(s, AT, 20, 92) & UNIT.str.contains("[13579]$")
    ),
    "The control room exports only journeys with a cause": lambda s: drop_journeys(s, ~LATE),
    "Cancelled journeys are left out of the export": lambda s: drop_journeys(
        s, pl.col("status") == "cancelled"
    ),
    "One line's feed is down for two weeks": lambda s: drop_journeys(
        s, pick_days(s, 14) & (pl.col("line") == "B")
    ),
    "The export runs at 20:00, and loses each evening for a week": lambda s: drop_journeys(
        s, pick_days(s, 7) & (to_local(s, PLAN).dt.hour() >= 20)
    ),
    "The monthly export leaves out each month's last day": lambda s: drop_journeys(
        s, DATE.dt.month_end() == DATE
    ),
}

WAS_IT_MEASURED = {
    "A lost train gets 99 minutes": lambda s: set_some_arrivals(s, 8, PLAN + 99 * MINUTE),
    "A lost train gets minus 60 minutes": lambda s: set_some_arrivals(s, 8, PLAN - HOUR),
    "A counter overflows at 32,767 seconds": lambda s: set_some_arrivals(
        s, 4, PLAN + timedelta(seconds=32_767)
    ),
    "The night job closes open journeys at 04:00": lambda s: set_some_arrivals(
        s, 6, combine_local(s, DATE + DAY, time(4))
    ),
    "The feed gives the plan plus 30 seconds for ten days": lambda s: set_arrivals(
        s, pick_days(s, 10), PLAN + MINUTE / 2
    ),
    "One line's feed copies the plan for a month": lambda s: set_arrivals(
        s, pick_days(s, 30) & (pl.col("line") == "B"), PLAN
    ),
    "The clock of the feed freezes for a day": lambda s: set_arrivals(
        s, pick_days(s, 1), ACTUAL.min().over(DATE)
    ),
    "A failure with an unknown delay gets 9,999 minutes": write_stock_failure_delay,
    "Work orders close by themselves after 30 days": lambda s: change_downtime(s, 5, end=START + 30 * DAY),
    "A repair that is not closed ends in the year 2099": lambda s: change_downtime(
        s, 2, end=pl.datetime(2099, 12, 31, time_zone="UTC")
    ),
}

IS_THE_CLOCK_RIGHT = {
    "The feed misses summer time for a week": lambda s: set_arrivals(s, pick_days(s, 7), ACTUAL - HOUR),
    "The offset is added twice for a month": lambda s: set_arrivals(s, pick_days(s, 30), ACTUAL + 2 * HOUR),
    "The server keeps Indian time for a week": lambda s: set_arrivals(
        s, pick_days(s, 7), ACTUAL + 5.5 * HOUR
    ),
    "One line's arrivals are an hour behind": lambda s: set_arrivals(
        s, pick_days(s, 30) & (pl.col("line") == "B"), ACTUAL - HOUR
    ),
    "One unit's clock is an hour behind": lambda s: set_arrivals(s, UNIT == "T1", ACTUAL - HOUR),
    "Arrivals lose their PM": lambda s: set_arrivals(s, EVERY_ROW, use_twelve_hours(s, ACTUAL)),
    "Plans and arrivals both lose their PM": lambda s: change_rows(
        s,
        "journeys",
        EVERY_ROW,
        planned_arrival=use_twelve_hours(s, PLAN),
        actual_arrival=use_twelve_hours(s, ACTUAL),
    ),
    "Downtime loses its PM": lambda s: change_rows(
        s,
        "downtime",
        EVERY_ROW,
        start=use_twelve_hours(s, START),
        end=pl.max_horizontal(use_twelve_hours(s, START), use_twelve_hours(s, END)),
    ),
    "The feed's clock runs seven minutes slow for two weeks": lambda s: set_arrivals(
        s, pick_days(s, 14), ACTUAL - 7 * MINUTE
    ),
    "A repair's end is typed with the next year": lambda s: change_downtime(s, 1, end=END + 365 * DAY),
}

IS_IT_THERE_ONCE = {
    "A journey gets a new id when its platform changes": lambda s: repeat_journeys(
        s, pick_rows(s, "service_date", 10, ARRIVED)
    ),
    "A late train is planned again under a new number": lambda s: repeat_journeys(
        s, pick_rows(s, "service_date", 5, LATE & ARRIVED), planned_arrival=ACTUAL
    ),
    "Night trains are exported under both their dates": lambda s: repeat_journeys(
        s, pick_days(s, 10) & (to_local(s, PLAN).dt.date() > DATE), service_date=DATE + DAY
    ),
    "Each unit of a coupled train writes its own row": lambda s: repeat_journeys(
        s, pick_rows(s, "service_date", 40, ARRIVED), unit="Z" + UNIT
    ),
    "Two systems log the same week, three seconds apart": lambda s: repeat_journeys(
        s, pick_days(s, 7), actual_arrival=ACTUAL + MINUTE / 20
    ),
    "Ids get a leading zero in a second export of three days": lambda s: repeat_journeys(
        s, pick_days(s, 3), journey_id="0" + pl.col("journey_id")
    ),
    "A migration gives ten failures new ids": lambda s: repeat_failures(s, 10),
    "Ten failures come again in UTC": lambda s: repeat_failures(s, 10, occurred_at=AT - HOUR),
    "The depot books the driver's reports again next morning": lambda s: repeat_failures(
        s, 6, occurred_at=AT + 14 * HOUR
    ),
    "Usage comes again under another spelling of the unit": lambda s: repeat_rows(
        s, "usage", UNIT == "V01", unit=pl.lit("V1")
    ),
}

DO_THE_RECORDS_AGREE = {
    "A repair is never closed": lambda s: change_downtime(s, 1, end=pl.lit(None)),
    "A repair is closed two months late, in a tidy-up": lambda s: change_rows(
        s, "downtime", pick_rows(s, "start", 1, match_days(s, START, 0, 25)), end=END + 60 * DAY
    ),
    "Usage includes a unit of another fleet": lambda s: repeat_rows(
        s, "usage", UNIT == "V01", unit=pl.lit("V901")
    ),
    "The list retires a unit that goes on running": retire_first_unit,
    "Failures name the car, and not the unit": lambda s: change_failures(s, 3, unit=UNIT + "-B"),
    "Downtime names the unit by its old number": lambda s: change_downtime(s, 3, unit="4" + UNIT),
    "An item has a typing error": lambda s: misspell_item(s, "dooor"),
    "An item has a code in front": lambda s: misspell_item(s, "07_DOORS"),
    "A line is written in full": misspell_line,
    "A unit has failures in months when its usage is zero": lambda s: change_rows(
        s, "usage", UNIT == "V01", km=pl.lit(0), hours=pl.lit(0)
    ),
}

FURTHER_FAULTS = {
    "Is it all there?": IS_IT_ALL_THERE,
    "Was it measured?": WAS_IT_MEASURED,
    "Is the clock right?": IS_THE_CLOCK_RIGHT,
    "Is it there once?": IS_IT_THERE_ONCE,
    "Do the records agree with each other?": DO_THE_RECORDS_AGREE,
}
