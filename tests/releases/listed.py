"""A synthetic fleet in listed periods: exports that need sources.toml, and every act of one side."""

import json
from datetime import date
from random import Random

from tests.releases.command import drop, run, sign_both
from tests.releases.line import CAUSES, CONTRACTS, RULINGS, UNITS, days, services

PERIOD = "2026-P02"
SOURCES = """\
[[source]]
kind = "journeys"
files = "log.csv"
header = false
where = { 9 = { not = ["bus"] }, 2 = { pattern = '^J' } }

[source.columns]
service_date = { column = 1, format = "%d%m%Y" }
journey_id = 2
planned_arrival = { column = 3, format = "hhmm" }
actual_arrival = { after = "planned_arrival", by = 4, unit = "minutes" }
cause_code = 5
unit = 6
km = { column = 7, unit = "miles" }
passengers = 8

[[source]]
kind = "failures"
rows = "orders"

[source.columns]
failure_id = "number"
occurred_at = "opened"
item = "part.name"
position = "part.side"
unit = "parent.car"
cause_code = "code"
delay_seconds = { column = "minutes", unit = "minutes" }

[[source]]
kind = "downtime"

[source.columns]
unit = { column = "Cars", split = "," }
start = { column = "From", format = "serial" }
end = { after = "start", by = "Hours", unit = "hours" }
kind = { value = "corrective" }
cause_code = "Code"

[[source]]
kind = "usage"
readings = true
columns = { unit = "Car", to = "Read on", km = "Odometer" }
"""


def write_records(inbox):
    rng, dates = Random(3), days(date(2026, 3, 1), date(2026, 4, 25))
    log = [
        f"{day:%d%m%Y},{name},{due // 36},{rng.choices([0, 1, 2, 5, 12], [40, 30, 22, 5, 3])[0]},"
        f"{rng.choice(['T1', 'M1', 'O1'])},{unit},{10 + due // 3600},{rng.randrange(40, 200)},rail"
        for day, name, due, _, unit in services(dates)
    ]
    drop(inbox, "journeys/log.csv", *log, "01042026,J9,1000,30,T1,,5,20,bus")
    cars = {unit: [] for unit in UNITS}
    for number, day in enumerate(dates[1::5]):
        part = {"name": rng.choice(["door", "brake"]), "side": rng.choice("LR")}
        order = {"number": f"F{number}", "opened": f"{day}T09:{number:02}:00", "part": part, "code": "T1"}
        cars[rng.choice(UNITS)].append(order | {"minutes": rng.choice([2, 7, 12, 26])})
    document = [{"car": unit, "orders": orders} for unit, orders in cars.items()]
    drop(inbox, "failures/orders.json", json.dumps(document))
    outages = (
        '"V1,V2",46091.25,7:30,T1',
        "V3,46114.375,0:02,T1",
        "V4,46122.25,30:00,T2",
        "V1,46130.5,4:00,X1",
    )
    drop(inbox, "downtime/depot.csv", "Cars,From,Hours,Code", *outages)
    readings = [
        f"{unit},{day},{100_000 + 2500 * week + rng.randrange(200)}"
        for unit in UNITS
        for week, day in enumerate(days(date(2026, 2, 28), dates[-1])[::7])
    ]
    drop(inbox, "usage/meters.csv", "Car,Read on,Odometer", *readings)
    drop(inbox, "units/units.csv", "unit,in_service_from", *(f"{unit},2026-03-01" for unit in UNITS))


def make_listed(root, keys):
    drop(root, "contract.toml", (CONTRACTS / "listed.toml").read_bytes())
    drop(root, "causes.csv", *CAUSES)
    drop(root, "sources.toml", SOURCES)
    write_records(root / "inbox")
    header = "service_date,journey_id,planned_arrival,actual_arrival,cause_code,km,passengers"
    drop(root, "inbox/journeys/other-line.csv", header, "2026-04-02,K1,08:00,08:30,T1,20,50")
    drop(root, "inbox/journeys/private.csv", header, "2026-04-02,K2,09:00,09:30,T1,20,50")
    run("issue", PERIOD, "-w", root)
    run("withdraw", "journeys/other-line.csv", "--reason", "Another line", "-w", root)
    run("withdraw", "journeys/private.csv", "--reason", "Names a driver", "--keep-out", "-w", root)
    rulings = (",,F7,X1,2026-05-04,Review board,Ice", ",,F8,O1,2026-05-04,Depot,A proposal")
    drop(root, "inbox/rulings/board.csv", RULINGS, *rulings)
    words = drop(keys, "comment.txt", "The doors are being rebuilt.")
    run("comment", PERIOD, "--as", "contractor", "--text-file", words, "-w", root)
    run("issue", PERIOD, "--reason", "Rulings and withdrawals", "-w", root)
    sign_both(root, PERIOD, keys)
