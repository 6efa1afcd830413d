"""A synthetic line with sound records of every kind, and a history with every kind of entry."""

import io
from datetime import date, timedelta
from pathlib import Path
from random import Random
from string import Template

from PIL import Image

from tests.releases.command import drop, run, sign_both

CONTRACTS = Path(__file__).with_name("contracts")
QUARTER = "2026-Q1"
CAUSES = (
    "code,category,label,responsible",
    *(
        "T1,technical,Doors,Fleet engineer",
        "T2,technical,Brakes,Fleet engineer",
        "M1,maintenance,Depot,Depot",
    ),
    *(
        "O1,operational,Staff,Control room",
        "X1,external,Weather,Control room",
        "U0,unclear,Open,Review board",
    ),
)
JOURNEYS = "service_date,journey_id,planned_arrival,actual_arrival,status,cause_code,caused_by,caused_by_date"
JOURNEYS += ",unit,line"
TIMETABLE = "service_date,journey_id,planned_arrival,line,unit"
FAILURES = "failure_id,occurred_at,item,unit,position,cause_code,description,relevant,delay_seconds"
FAILURES += ",vehicle_replaced,corrective_action,closed_on"
RULINGS = "service_date,journey_id,failure_id,cause_code,decided_at,decided_by,reason"
UNITS = ("V1", "V2", "V3", "V4")
SOURCES = """\
[[source]]
kind = "failures"
files = "depot*.csv"
where = { Art = ["Störung"] }
date_order = "dmy"
encoding = "cp1252"
decimal = ","
missing = ["-"]
$zone

[source.columns]
failure_id = { column = "Auftrag", pattern = 'Nr\\. (\\w+)' }
occurred_at = { join = ["Tag", "Zeit"] }
item = { column = "Teil", values = { "Tür" = "door", "*" = "brake" } }
unit = ["Wagen", "Ersatz"]
cause_code = { value = "T1", when = { Teil = "Tür" } }
delay_seconds = "Sekunden"
vehicle_replaced = { value = "no" }
"""
DEPOT = """\
Auftrag;Art;Tag;Zeit;Teil;Wagen;Ersatz;Sekunden
Nr. D1;Störung;31/12/2025;23:30;Tür;V1;-;240,5
Nr. D2;Störung;02/03/2026;08:00;Tür;-;V2;90
Nr. D3;Wartung;03/03/2026;08:00;Bremse;V3;-;-
"""


def days(first, last):
    return [first + timedelta(n) for n in range((last - first).days + 1)]


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def services(dates):
    for day in dates:
        for number in range(6):
            yield day, f"J{number}", (6 + 3 * number) * 3600, "AB"[number % 2], UNITS[number % 4]


def timetable(dates):
    return [f"{day},{name},{clock(due)},{line},{unit}" for day, name, due, line, unit in services(dates)]


def journeys(rng, dates):
    for day, name, due, line, unit in services(dates):
        delay = rng.choices([rng.randrange(-20, 100), rng.randrange(120, 900)], [92, 8])[0]
        cause = rng.choice(["T1", "t1", "T2", "M1", "O1", "X1"]) if delay >= 120 else ""
        yield f"{day},{name},{clock(due)},{clock(due + delay)},,{cause},,,{unit},{line}"


def failures_and_downtime(rng, dates):
    failures, downtime = [FAILURES], ["unit,start,end,kind,failure_id"]
    for number, day in enumerate(dates[1::4], start=1):
        unit, hour = rng.choice(UNITS), rng.randrange(6, 12)
        item, cause = rng.choice([("door", "T1"), ("Door", "T1"), ("brake", "T2"), ("brake", "M1")])
        relevant, replaced = rng.choice(["yes", "yes", "", "no"]), rng.choice(["yes", "no", "no"])
        failures.append(
            f"F{number},{day} {hour:02}:15,{item},{unit},{rng.choice('LR')},{cause},Stuck,{relevant},"
            f"{rng.choice([0, 180, 400, 900])},{replaced},Replace it,{day if number % 7 else ''}"
        )
        kind = rng.choice(["corrective"] * 3 + ["preventive", "logistic", "administrative"])
        downtime.append(
            f"{unit},{day} {hour:02}:15,{day} {hour + rng.randrange(2, 12):02}:00,{kind},F{number}"
        )
    return failures, downtime


def write_terms(root, fingerprints):
    drop(root, "contract.toml", Template((CONTRACTS / "line.toml").read_text()).substitute(fingerprints))
    drop(root, "codes.csv", *CAUSES)
    drop(root, "sources.toml", Template(SOURCES).substitute(zone=""))
    square = '<rect width="40" height="20" fill="teal"/>'
    drop(root, "operator.svg", f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 20">{square}</svg>')
    Image.new("RGB", (40, 20), "navy").save(picture := io.BytesIO(), "PNG")
    drop(root, "contractor.png", picture.getvalue())


def write_records(inbox):
    rng, dates = Random(1), days(date(2025, 10, 1), date(2026, 3, 31))
    drop(inbox, "timetable/1-plan.csv", TIMETABLE, *timetable(dates[92:]))
    drop(inbox, "journeys/1-log.csv", JOURNEYS, *journeys(rng, dates))
    drop(
        inbox,
        "journeys/2-incidents.csv",
        JOURNEYS,
        "2026-01-12,J5,21:00:00,21:20:00,,T2,,,V2,B",
        "2026-01-13,J0,06:00:00,06:11:00,,,J5,2026-01-12,V1,A",
        "2026-01-13,J1,09:00:00,09:04:00,,,J0,,V2,B",
        "2026-01-20,J2,12:00:00,,cancelled,T1,,,V3,A",
        "2026-01-20,J3,15:00:00,15:00:10,partial,,,,V4,B",
        "2026-01-21,J0,06:00:00,,,,,,V1,A",
        "2026-02-04,J1,09:00:00,09:30:00,,T1,,,V2,B",
        "2026-02-10,J2,12:00:00,12:15:00,,U0,,,V3,A",
        "2026-02-11,J2,12:00:00,12:05:00,,,,,V3,A",
        "2026-02-12,J2,12:00:00,12:05:00,,,,,V3,A",
    )
    drop(inbox, "journeys/3-wrong.csv", JOURNEYS, "2026-03-02,J0,06:00:00,06:40:00,,T1,,,V1,A")
    reported = "2026-02-11,J2,2026-02-11 11:50"
    drop(inbox, "diagnostics/1.csv", "service_date,journey_id,reported_at,cause_code", f"{reported},T1")
    drop(inbox, "diagnostics/2.csv", "service_date,journey_id,reported_at,cause_code,note", f"{reported},t1,")
    failures, downtime = failures_and_downtime(rng, dates)
    drop(inbox, "failures/1-log.csv", *failures)
    drop(inbox, "failures/depot.csv", DEPOT.encode("cp1252"))
    drop(inbox, "downtime/1-log.csv", *downtime)
    drop(inbox, "nil_returns/1.csv", "from,to,declared_by", "2025-12-25,2025-12-27,Depot")
    drop(inbox, "units/1.csv", "unit,in_service_from,in_service_to", *(f"{u},2025-10-01," for u in UNITS))
    usage = [
        f"{unit},{first},{last},{rng.randrange(3500, 5500)}.5,"
        f"{rng.randrange(150, 220)},{rng.randrange(4000, 5000)}"
        for unit in UNITS
        for first, last in zip(dates[::14], dates[13::14], strict=True)
    ]
    drop(inbox, "usage/1.csv", "unit,from,to,km,hours,cycles", *usage)


def restate(root):
    inbox = root / "inbox"
    run("withdraw", "journeys/3-wrong.csv", "--reason", "Export of another line", "-w", root)
    drop(
        inbox,
        "rulings/board.csv",
        RULINGS,
        "2026-02-10,J2,,T1,2026-04-14 10:00,Review board,First view",
        "2026-02-10,J2,,X1,2026-04-21 10:00,Review board,Ice on the track",
        ",,F30,O1,2026-04-21,Review board,Forced open by staff",
    )
    drop(inbox, "rulings/mended.csv", RULINGS, ",,F30,X1,2026-04-21,Review board,Forced open by a passenger")
    drop(inbox, "journeys/4-mended.csv", JOURNEYS, "2026-01-13,J1,09:00:00,09:01:00,,,,,V2,B")
    drop(inbox, "timetable/2-holiday.csv", TIMETABLE, *timetable([date(2026, 1, 6)])[:5])
    drop(inbox, "usage/2.csv", "unit,from,to,km,hours,cycles", "v1,2026-01-07,2026-01-20,4000,180,4400")
    drop(inbox, "units/2.csv", "unit,in_service_from,in_service_to", "v4,2025-10-01,2026-09-30")
    drop(root, "sources.toml", Template(SOURCES).substitute(zone='timezone = "UTC"'))
    contract = root / "contract.toml"
    contract.write_text(contract.read_text().replace("limit_percent = 98\n", "limit_percent = 97.5\n"))


def make_line(root, keys, fingerprints):
    write_terms(root, fingerprints)
    write_records(root / "inbox")
    run("issue", QUARTER, "-w", root)
    restate(root)
    run("issue", QUARTER, "--reason", "Rulings, corrections and an amendment", "-w", root)
    sign_both(root, QUARTER, keys, "--reservation", "We contest the ruling on F30")
