"""A synthetic contract that began last quarter, small enough to work out by hand.

It plans 100 journeys a quarter, and its limit of 97 % allows 3 failures.
"""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from pipeline.contract import Calendar
from pipeline.workspace.layout import Workspace

TODAY = datetime.now(ZoneInfo("Europe/Berlin")).date()
RUNNING = Calendar().find_period(TODAY)
LAST = Calendar().find_previous(RUNNING)
HEADER = "service_date,journey_id,planned_arrival,actual_arrival,cause_code\n"
BAD_FILE = f"{HEADER}{LAST.first_day},X1,08:00:00,08:00:00,\n{LAST.first_day},X2,09:00:00,soon,\n"

CONTRACT = """\
format = 1
id = "{id}"
title = "Harbour *line*"
timezone = "{zone}"
starts = {starts}

[rules]
missing_days = "no_service"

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
limit_percent = 97
target_percent = 99

[report]
draft_day = {draft_day}
"""


def journeys(day, late, count=100):
    """The first `late` journeys are five minutes late through the contractor's fault."""
    rows = (f"{day},J{n},08:00:00,{'08:05:00,DOOR' if n < late else '08:00:01,'}\n" for n in range(count))
    return HEADER + "".join(rows)


def drop(workspace, name, text):
    path = workspace.inbox / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def make_workspace(root, *, late=2, id="HAR-01", starts=LAST.first_day, zone="Europe/Berlin", draft_day=10):
    root.mkdir(parents=True)
    (root / "contract.toml").write_text(CONTRACT.format(id=id, starts=starts, zone=zone, draft_day=draft_day))
    (root / "causes.csv").write_text("code,category,label,responsible\nDOOR,technical,Door,Example Systems\n")
    workspace = Workspace(root)
    drop(workspace, "journeys/1-log.csv", journeys(starts + timedelta(days=1), late))
    return workspace
