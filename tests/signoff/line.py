"""A synthetic line small enough to work out by hand.

2025-Q1 has 100 journeys, ten a day on 1 to 10 January. Four are five minutes late: two for a technical cause,
one for the operator's and one with no cause. The limit of 98 % allows two, so technical availability is
between 97 % and 98 % and the open case decides. A ruling that it was technical makes a breach, with one
failure beyond those allowed: 500 EUR.

The doors fail twice in 40,000 km: 5 per 100,000 km, where the limit is 10.
"""

from pipeline.contract import Calendar
from pipeline.workspace.layout import Workspace

QUARTER = Calendar().parse_period("2025-Q1")
CONTRACT = """\
format = 1
id = "TEST-1"
title = "A synthetic line"
timezone = "Europe/Berlin"
starts = 2025-01-01
currency = "EUR"

[parties]
operator = "Example Transit"
contractor = "Example Systems"

[delay_classes]
"on time" = 0
"late" = 120

[failure_classes]
1 = "late"

[[availability]]
failure_class = "1"
limit_percent = 98
damages_per_failure = 500.00

[[reliability]]
id = "doors"
item = "door"
exposure = "km"
per = 100_000
limit = 10

[rules]
missing_days = "no_service"
"""
_LATE = {(2, 3): "T1", (4, 5): "T1", (6, 7): "O1", (8, 9): ""}
JOURNEYS = "journey_id,planned_arrival,actual_arrival,cause_code\n" + "".join(
    f"J{run},2025-01-{day:02} {8 + run:02}:00:00,"
    f"2025-01-{day:02} {8 + run:02}:{5 if (day, run) in _LATE else 0:02}:07,{_LATE.get((day, run), '')}\n"
    for day in range(1, 11)
    for run in range(10)
)
FILES = {
    "causes.csv": "code,category,label,responsible\nT1,technical,Doors,Depot\nO1,operational,Crew,Control\n",
    "sources.toml": '[[source]]\nkind = "usage"\nfiles = "*.csv"\ndate_order = "dmy"\n',
    "inbox/journeys/Jänner 2025.csv": JOURNEYS,
    "inbox/failures/depot.csv": (
        "failure_id,occurred_at,item,unit,cause_code\n"
        "F1,2025-01-02 11:00,door,V1,T1\nF2,2025-01-04 13:00,door,V1,T1\n"
    ),
    "inbox/usage/km.csv": "unit,from,to,km\nV1,01.01.2025,31.03.2025,40000\n",
}
RULING = (
    "service_date,journey_id,cause_code,decided_at,decided_by,reason\n"
    "2025-01-08,J9,T1,2025-05-06 10:00,Review board,The door log shows a fault\n"
)


def write_line(folder, more_contract=""):
    for name, text in (FILES | {"contract.toml": CONTRACT + more_contract}).items():
        drop(folder, name, text)
    return Workspace(folder)


def drop(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")


# The breach: J3 is late for a technical cause on six days, as (day, run). 4 × 500 EUR are due.
LATE = [(day, 3) for day in range(1, 7)]
_ALL = [(day, run) for day in range(1, 11) for run in range(10)]


def log(late=None, only=_ALL, minutes=5, name="J{run}"):
    late = dict.fromkeys(LATE, "T1") if late is None else late
    # J3 has a unit of its own, so that a file with only the late journeys holds first records.
    return "journey_id,unit,planned_arrival,actual_arrival,cause_code\n" + "".join(
        f"{name.format(day=day, run=run)},{'V2' if run == 3 else 'V1'},"
        f"2025-01-{day:02} {8 + run:02}:00:00,2025-01-{day:02} {8 + run:02}:"
        f"{minutes * ((day, run) in late):02}:{7 + (day + run) % 9:02},{late.get((day, run), 'OK')}\n"
        for day, run in only
    )


def timetable(left_out=()):
    rows = (
        f"2025-01-{d:02},J{r},2025-01-{d:02} {8 + r:02}:00:00\n" for d, r in _ALL if (d, r) not in left_out
    )
    return "service_date,journey_id,planned_arrival\n" + "".join(rows)


def rulings(journeys, by, code="O1"):
    rows = (f"2025-01-{day:02},J{run},{code},2025-05-06 10:00,{by},As we see it\n" for day, run in journeys)
    return RULING.splitlines(keepends=True)[0] + "".join(rows)


def write_breach(folder, more_contract=""):
    workspace = write_line(folder, more_contract)
    drop(folder, "inbox/journeys/Jänner 2025.csv", log(only=[each for each in _ALL if each not in LATE]))
    drop(folder, "inbox/journeys/late.csv", log(only=LATE))
    return workspace
