"""Synthetic records that mislead, or that a later method may read otherwise, and that the release accepts."""

import gzip
import io
import json
import zipfile
from datetime import date, datetime, timedelta
from random import Random

import polars as pl
import xlsxwriter

from tests.releases.command import drop, run, sign_both
from tests.releases.line import (
    CAUSES,
    CONTRACTS,
    QUARTER,
    TIMETABLE,
    clock,
    days,
    services,
    timetable,
)

SOURCES = """\
[[source]]
kind = "failures"
files = "*.xlsx"
sheet = "Orders"

[source.columns]
occurred_at = "When"
item = "Part"
unit = "Car"
cause_code = "Code"
delay_seconds = "Delay (min)"

[[source]]
kind = "usage"
files = "*miles*"
columns = { unit = "unit", from = "from", to = "to", km = "Miles" }

[[source]]
kind = "failures"
files = "*.jsonl"
columns = { failure_id = "3", occurred_at = "order.opened", item = "item", unit = "unit", cause_code = "c" }
"""
GERMAN_SOURCES = """\
[[source]]
kind = "timetable"
routes = ["S1"]
columns = { journey_id = "trip_short_name" }

[[source]]
kind = "journeys"
files = "stops*"
one_row_per = "stop"
day_starts_at = "03:00"
"""


def workbook(sheet_name, rows, merged=None):
    with xlsxwriter.Workbook(raw := io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        sheet = book.add_worksheet(sheet_name)
        if merged:
            sheet.merge_range(merged, "")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        for number, row in enumerate(rows):
            for column in (column for column, cell in enumerate(row) if cell == "=Z99"):
                sheet.write_formula(number, column, "=Z99", book.default_date_format, 0)
    return raw.getvalue()


def misleading_log(rng):
    """It stops on 10 March."""
    yield "service_date,journey_id,planned_arrival,actual_arrival,cause_code,unit,line,km,passengers"
    for day, name, due, line, unit in services(days(date(2026, 1, 1), date(2026, 3, 10))):
        when = f"{day:%m-%d}"
        if "01-19" <= when <= "01-25" or (when, name) == ("02-17", "J3"):
            continue
        arrival = clock(due + rng.choices([rng.randrange(1, 100), 400], [96, 4])[0])
        if "02-02" <= when <= "02-12":
            arrival = clock(due)
        elif when in ("02-23", "02-24"):
            arrival = f"{day} 00:00:00"
        yield f"{day},{name},{clock(due)},{arrival},T1,{unit},{line},12.5,80"
        if when == "02-26":
            yield f"{day},{name}b,{clock(due)},{arrival},T1,{unit},{line},0,"
    for day in days(date(2026, 3, 2), date(2026, 3, 6)):
        yield f"{day},N1,{day} 23:55:00,{day} 00:20:00,T1,V1,A,40,10"
    yield "2026-03-09,E2,11:00:00,,,V1,A,7,5"


def write_journeys(inbox):
    drop(inbox, "journeys/1-log.csv", *misleading_log(Random(2)))
    plan_in_utc = [
        f"{day},{name},{clock(due - 3600)},{line},{unit},12.5,80"
        for day, name, due, line, unit in services([date(2026, 1, 14)])
    ]
    plan = [f"{row},12.5,80" for row in timetable(days(date(2026, 1, 5), date(2026, 1, 9)))]
    drop(inbox, "timetable/plan.csv", f"{TIMETABLE},km,passengers", *plan, *plan_in_utc)
    due = [datetime(2026, 3, 11, hour) for hour in (6, 9, 12)]
    arrived = [moment + timedelta(seconds=delay) for moment, delay in zip(due, (5, 30, 700), strict=True)]
    typed = {"journey_id": ["J0", "J1", "J2"], "planned_arrival": due, "actual_arrival": arrived}
    pl.DataFrame(typed | {"cause_code": "T1"}).write_parquet(raw := io.BytesIO())
    drop(inbox, "journeys/2-typed.parquet", raw.getvalue())
    noon = datetime(2026, 3, 12, 12)
    rows = [
        ("service_date", "journey_id", "planned_arrival", "actual_arrival", "cause_code"),
        ("2026-03-12", "J2", noon, noon + timedelta(seconds=20), "T1"),
        ("2026-03-12", "J3", noon + timedelta(hours=3), "=Z99", "T1"),
    ]
    drop(inbox, "journeys/3-day-zero.xlsx", workbook("Log", rows))


def write_depot(inbox):
    header = "failure_id,occurred_at,item,unit,position,cause_code,delay_seconds"
    steady = [
        f"F{n},{day} 09:00,door,V{n % 2 + 1},L,T1,60"
        for n, day in enumerate(days(date(2026, 1, 2), date(2026, 2, 6))[::2])
    ]
    twice, stranger = "F1b,2026-01-04 09:03,door,V2,L,T1,60", "F90,2026-01-15 10:00,door,Car 1,L,T1,60"
    drop(inbox, "failures/1-log.csv", header, *steady, twice, stranger)
    drop(inbox, "failures/2-id-reused.csv", header, "F2,2026-01-29 16:00,brake,V2,R,T2,60")
    no_id = [f"2026-01-17,door,V1,T1,{order}" for order in ("WO-1", "WO-2", "WO-2")]
    drop(inbox, "failures/3-no-id.csv", "occurred_at,item,unit,cause_code,work_order", *no_id)
    rows = [
        ("When", "Part", "Car", "Code", "Delay (min)"),
        (datetime(2026, 1, 1, 0, 0), "door", "V1", "T1", 12),
        (datetime(2026, 1, 11, 7, 30), "door", None, "T1", 25),
        (datetime(2026, 1, 13, 0, 0), "door", None, "T1", 4),
        (datetime(2026, 1, 21, 17, 45), "brake", "V2", "T2", 2),
    ]
    drop(inbox, "failures/4-orders.xlsx", workbook("Orders", rows, merged="C2:C4"))
    drop(
        inbox,
        "failures/5-wrong-year.csv",
        header,
        *(f"Y{n},2006-02-1{n} 08:00,door,V1,L,T1,60" for n in range(3)),
    )
    order = {"3": "N1", "order.opened": "2026-01-23T08:00:00", "item": "door", "unit": "V2", "c": "T1"}
    drop(inbox, "failures/6-dotted.jsonl", json.dumps(order))
    drop(inbox, "units/units.csv", "unit,in_service_from,km", "V1,2026-01-01,new", "V2,2026-01-01,new")
    months = ("2026-01-01,2026-01-31", "2026-02-01,2026-02-28", "2026-03-01,2026-03-31")
    meter = [f"V1,{month},{400_000 + 9000 * n},{800 + n}" for n, month in enumerate(months)]
    drop(inbox, "usage/1-meter.csv", "unit,from,to,km,hours", *meter)
    drop(inbox, "usage/2-miles.csv", "unit,from,to,Miles", *(f"V2,{month},5000" for month in months))
    header = "unit,start,end,kind,failure_id,cause_code"
    drop(
        inbox,
        "downtime/1.csv",
        header,
        "V1,2026-01-02 09:00,2026-01-04 09:00,corrective,F0,X1",
        "V1,2026-01-02 09:00,2026-01-04 09:00,corrective,F0,O1",
        "V2,2026-01-08 09:00,2026-01-08 19:00,corrective,F3,not listed",
        "V2,2026-01-20 09:00,2026-01-21 09:00,preventive,,",
        "V7,2026-01-22 09:00,2026-01-23 09:00,logistic,,",
    )
    restated = "V1,2026-01-02 10:00,2026-01-02 15:00,corrective,F0,X1"
    drop(inbox, "downtime/2.csv", header, restated, "v2,2026-01-20 09:00,2026-01-20 12:00,preventive,,")


def make_awkward(root, keys):
    drop(root, "contract.toml", (CONTRACTS / "awkward.toml").read_text().encode("cp1252"))
    drop(root, "causes.csv", *CAUSES)
    drop(root, "sources.toml", SOURCES)
    write_journeys(root / "inbox")
    write_depot(root / "inbox")
    run("report", QUARTER, "-w", root)
    run("confirm", QUARTER, "same_failure_twice", "--by", "Depot", "--reason", "Two doors", "-w", root)
    run("issue", QUARTER, "-w", root)
    sign_both(root, QUARTER, keys)


def feed(*removed):
    tables = {
        "agency": "agency_id,agency_name,agency_url,agency_timezone\n1,Synthetic,https://example.org,Europe/Zurich",
        "routes": "route_id,agency_id,route_short_name,route_type\nr1,1,S1,2\nr2,1,Bus,3",
        "trips": "route_id,service_id,trip_id,trip_short_name\nr1,w,a,101\nr1,w,b,102\nr2,w,c,900",
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        + "\n".join(
            f"{trip},{hour:02}:{minute}:00,{hour:02}:{minute}:00,s{stop},{stop}"
            for trip, hour in (("a", 7), ("b", 24), ("c", 9))
            for stop, minute in ((1, 10), (2, 30))
        ),
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
        "start_date,end_date\nw,1,1,1,1,1,0,0,20260105,20260109",
        "calendar_dates": "\n".join(["service_id,date,exception_type", *(f"w,{day},2" for day in removed)]),
        "feed_info": "feed_publisher_name,feed_publisher_url,feed_lang,feed_start_date,feed_end_date\n"
        "Synthetic,https://example.org,de,20260105,20260109",
    }
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as archive:
        for name, text in tables.items():
            archive.writestr(f"{name}.txt", f"{text}\n")
    return raw.getvalue()


def make_german(root, keys):
    """Only its report is kept, with the evidence beside it."""
    drop(root, "contract.toml", (CONTRACTS / "german.toml").read_bytes())
    drop(root, "causes.csv", *CAUSES)
    drop(root, "sources.toml", GERMAN_SOURCES)
    inbox = root / "inbox"
    drop(inbox, "timetable/1.zip", feed("20260110"))
    drop(inbox, "timetable/2-no-service-on-the-7th.zip", feed("20260107"))
    stops = ["service_date,journey_id,planned_arrival,actual_arrival,cause_code"]
    for day, arrival, cause in (("05", "00:31", ""), ("06", "00:40", ""), ("08", "00:36", "M1")):
        stops += [f"2026-01-{day},101,{time},{time}," for time in ("07:10", "07:30")]
        stops += [f"2026-01-{day},102,00:10,00:10,", f"2026-01-{day},102,00:30,{arrival},{cause}"]
    drop(inbox, "journeys/stops.csv.gz", gzip.compress("\n".join([*stops, ""]).encode(), mtime=0))
    failures = ("2026-01-06 00:35,door,T1", "2026-02-02,door,", "2026-03-30,door,M1")
    drop(inbox, "failures/log.csv", "occurred_at,item,cause_code", *failures)
    run("issue", QUARTER, "-w", root)
    sign_both(root, QUARTER, keys)
