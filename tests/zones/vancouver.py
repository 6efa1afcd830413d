"""A synthetic line in Vancouver, whose clocks stopped going back in November 2026.

The two reports in `released/` are of this workspace. Release 0.2.0 issued them, on one system with the time
zone database 2025b and on one with 2026f. This module imports nothing of the product, so that any release
can be run on the workspace that it writes.
"""

CONTRACT = """\
format = 1
id = "YVR"
title = "A synthetic line"
timezone = "America/Vancouver"
starts = 2026-11-01

[calendar]
period = "month"

[parties]
operator = "Example Transit"
contractor = "Example Systems"

[rules]
missing_days = "no_service"

[delay_classes]
punctual = 0
late = 300

[failure_classes]
"1" = "late"

[[availability]]
failure_class = "1"
limit_percent = 90

[[exclusion]]
from = 2026-11-10T07:30:00
to = 2026-11-10T08:30:00
reason = "Works"
"""
# The plans are local and the arrivals are in UTC. At UTC-7, journeys A and B are 30 minutes late, and the
# works exclude A. At UTC-8, every journey is early.
JOURNEYS = """\
service_date,journey_id,planned_arrival,actual_arrival,cause_code
2026-11-10,A,2026-11-10 08:00,2026-11-10T15:30:00Z,DOOR
2026-11-10,B,2026-11-10 10:00,2026-11-10T17:30:00Z,DOOR
2026-11-10,C,2026-11-10 12:00,2026-11-10T19:00:00Z,
2026-11-10,D,2026-11-10 14:00,2026-11-10T21:00:00Z,
"""


def write_workspace(folder):
    (folder / "inbox/journeys").mkdir(parents=True)
    (folder / "contract.toml").write_text(CONTRACT)
    (folder / "causes.csv").write_text("code,category,label\nDOOR,technical,Door fault\n")
    (folder / "inbox/journeys/log.csv").write_text(JOURNEYS)
    return folder
