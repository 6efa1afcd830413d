"""A synthetic contract from its first month to its end: warranties, a dispute and the account."""

import io
import re
import zipfile
from datetime import date, timedelta
from random import Random

import xlsxwriter

from tests.releases.command import drop, run, sign_both
from tests.releases.line import CAUSES, CONTRACTS, UNITS, clock, days, services

DATES = days(date(2026, 1, 1), date(2026, 3, 20))
RULINGS = "service_date,journey_id,failure_id,cause_code,relevant,delay_seconds,revokes"
RULINGS += ",decided_at,decided_by,reason"
FAILURES = "failure_id,occurred_at,item,unit,position,cause_code,severity,cost,description"
SOURCES = """\
[[source]]
kind = "journeys"
has_columns = ["Train", "Due", "Arrived"]

[source.columns]
service_date = { file_name = true, pattern = '(\\d{8})', format = "%Y%m%d" }
journey_id = "Train"
planned_arrival = "Due"
actual_arrival = "Arrived"
cause_code = "Cause"
unit = "Car"

[[source]]
kind = "failures"
continued = true

[[source]]
kind = "usage"
sheet = "2026-*"
add_up = true
"""


def zip_daily_logs(rng):
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as archive:
        archive.writestr("readme.txt", "One log for each day.\n")
        for day in DATES:
            rows = ["Train,Due,Arrived,Cause,Car"]
            for _, name, due, _, unit in services([day]):
                delay = rng.choices([rng.randrange(-20, 100), rng.randrange(180, 900)], [92, 8])[0]
                cause = rng.choice(["T1", "T2", "O1"]) if delay >= 180 else ""
                rows.append(f"{name},{clock(due)},{clock(due + delay)},{cause},{unit}")
            archive.writestr(f"log_{day:%Y%m%d}.csv", "\n".join([*rows, ""]))
    return raw.getvalue()


def write_trips(rng):
    """Return a workbook with a sheet for each month, and two trips for each unit and day."""
    with xlsxwriter.Workbook(raw := io.BytesIO()) as book:
        for month in (1, 2, 3):
            rows = [("unit", "from", "to", "trip", "km")]
            for day in (day for day in DATES if day.month == month):
                for unit, usual in zip(UNITS, (200, 100, 100, 100), strict=True):
                    rows += [(unit, str(day), str(day), trip, usual + rng.randrange(20)) for trip in "ab"]
            sheet = book.add_worksheet(f"2026-{month:02}")
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return raw.getvalue()


def write_records(inbox):
    rng = Random(4)
    drop(inbox, "journeys/1-logs.zip", zip_daily_logs(rng))
    drop(inbox, "usage/trips.xlsx", write_trips(rng))
    drop(inbox, "units/units.csv", "unit,in_service_from", *(f"{unit},2026-01-01" for unit in UNITS))
    failures, downtime = [FAILURES], ["unit,start,end,kind,failure_id"]
    for number, day in enumerate(DATES[2::5], start=1):
        unit, (item, cause) = UNITS[number % 4], rng.choice([("door", "T1"), ("brake", "T2")])
        severity, cost = rng.choice(["Major", "minor", "minor"]), rng.choice([120, 400.5, 2000])
        failures += [f"F{number},{day} 09:{number:02},{item},{unit},L,{cause},{severity},{cost},Stuck"]
        failures += ["and then worked again"] if number == 3 else []
        end = day + timedelta(3 if number == 2 else 0)
        downtime.append(f"{unit},{day} 10:00,{end} {rng.randrange(12, 20)}:00,corrective,F{number}")
    # This looks like the first failure, entered twice.
    failures.append("F1b" + failures[1].removeprefix("F1"))
    drop(inbox, "failures/1-log.csv", *failures)
    drop(inbox, "downtime/1-log.csv", *downtime)


def confirm_twins(root):
    said = run(
        "confirm", "2026-01", "same_failure_twice", "--by", "Depot", "--reason", "Two faults", "-w", root
    )
    return re.search(r"entry (\d+)", said)[1]


def dispute_january(root, keys):
    inbox = root / "inbox"
    header = "service_date,journey_id,planned_arrival,actual_arrival,cause_code,unit"
    drop(inbox, "journeys/2-extra.csv", header, "2026-01-20,X1,13:00:00,13:20:00,T1,V1")
    drop(
        inbox,
        "rulings/board.csv",
        RULINGS,
        "2026-01-05,J1,,T1,,400,,2026-04-02 10:00,Review board,The log is wrong",
        "2026-01-06,J1,,T2,,500,,2026-04-02 10:00,Review board,So is this row",
        "2026-01-06,J1,,,,,yes,2026-04-09 10:00,Review board,This row was right after all",
        ",,F4,,no,,,2026-04-02 10:00,Review board,No fault found",
        ",,F8,X1,,,,2026-04-03 10:00,Synthetic contractor,It was ice",
    )
    document = drop(keys, "laboratory.txt", "The door drive was sound.")
    run("attach", document, "--title", "Laboratory report", "--failure", "F4", "-w", root)
    run(
        "attach",
        drop(keys, "minutes.txt", "Minutes."),
        "--title",
        "Minutes",
        "--period",
        "2026-02",
        "-w",
        root,
    )


def make_life(root, keys):
    drop(root, "contract.toml", (CONTRACTS / "life.toml").read_bytes())
    drop(root, "causes.csv", *CAUSES)
    drop(root, "sources.toml", SOURCES)
    write_records(root / "inbox")
    run("report", "2026-01", "-w", root)
    run("revoke", confirm_twins(root), "--by", "Depot", "--reason", "Not checked yet", "-w", root)
    confirm_twins(root)
    run("issue", "2026-01", "-w", root)
    sign_both(root, "2026-01", keys)

    dispute_january(root, keys)
    run("issue", "2026-02", "-w", root)
    sign_both(root, "2026-02", keys, "--reservation", "We do not accept the added journey")

    drop(
        root,
        "inbox/settlements/finance.csv",
        "reference,period,kind,amount,dated,reason",
        "R-1,2026-01,invoiced,3000.00,2026-02-10,",
        "C-1,2026-01,invoiced,-250.50,2026-03-10,",
        "W-1,2026-02,waived,500.00,2026-03-12,Goodwill",
    )
    run("issue", "2026-01", "--reason", "Rulings and an added journey", "-w", root)
    sign_both(root, "2026-01", keys)
    run("issue", "2026-03", "-w", root)
    sign_both(root, "2026-03", keys, "--lifts", "2026-02")
