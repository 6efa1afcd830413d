"""A synthetic railway with monthly reports, on which January is signed and February is due.

Each month has four service days, the 6th to the 9th, with five journeys of V1 and five of V2. The three
journeys V1-0 to V1-2 are late on the 6th, with a technical cause. The terms give, for February:

    punctual   6 of 80 journeys in two months are late, and 95 % allows 4. February has 1 too many: 500 EUR
    doors      2 failures in 40,000 km are 5 per 100,000 km: the limit of 10 is met, the target of 1 is not
    fleet      V1 is down for 48 of 2 × 672 hours, which is 96.4 % against 97 %: 3,000 EUR
    serial     the doors of both units fail, which triggers the clause
"""

from pipeline.report.notices import Outcome
from pipeline.workspace.actions.withdraw import withdraw
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.signoff.line import drop

CONTRACT = """\
format = 1
id = "TEST-2"
title = "A synthetic railway"
timezone = "Europe/Berlin"
starts = 2025-01-01
currency = "EUR"
parties = { operator = "Example Transit", contractor = "Example Systems" }
calendar = { period = "month" }
delay_classes = { "on time" = 0, late = 120 }
failure_classes = { 1 = "late" }
rules = { missing_days = "no_service", deciders = ["Board"] }

[[availability]]
id = "punctual"
failure_class = "1"
window_periods = 2
limit_percent = 95
damages_per_failure = 500

[[reliability]]
id = "doors"
item = "door"
exposure = "km"
per = 100_000
limit = 10
target = 1
bonus = 700

[[time_availability]]
id = "fleet"
measure = "operational"
contractor_only = true
limit_percent = 97
damages_per_step = { step = 1, amount = 3000 }

[[fleet_defect]]
id = "serial"
share_percent = 100
window_months = 1
"""
CAUSES = "code,category,label\nT,technical,Doors\nO,operational,Crew\n"
DAYS = (6, 7, 8, 9)
LAST_DAYS = {1: 31, 2: 28}
# Files whose names end like this are read with the contractor's cause turned into the operator's.
KIND_SOURCE = """\
[[source]]
kind = "journeys"
files = "*-kind.csv"
[source.columns]
service_date = "service_date"
journey_id = "journey_id"
planned_arrival = "planned_arrival"
actual_arrival = "actual_arrival"
unit = "unit"
cause_code = { column = "cause_code", values = { T = "O", O = "O" } }
"""


def journey(month, day, unit, run, minutes=0, cause="", **others):
    date, hour = f"2025-{month:02}-{day:02}", 8 + run
    minute = {"V1": 0, "V2": 20}.get(unit, 40)
    return {
        "service_date": date,
        "journey_id": f"{unit}-{run}",
        "planned_arrival": f"{date} {hour:02}:{minute:02}:00",
        "actual_arrival": f"{date} {hour:02}:{minute + minutes:02}:{5 + (day + 3 * run) % 11:02}",
        "cause_code": cause,
        "unit": unit,
    } | others


def journeys(month):
    def delay(day, unit, run):
        return (5 + run, "T") if (day, unit) == (6, "V1") and run < 3 else (0, "")

    places = [(day, unit, run) for day in DAYS for unit in ("V1", "V2") for run in range(5)]
    return [journey(month, *place, *delay(*place)) for place in places]


def failure(name, month, day, unit, item="door", cause="T"):
    occurred = f"2025-{month:02}-{day:02} 15:00"
    return {"failure_id": name, "occurred_at": occurred, "item": item, "unit": unit, "cause_code": cause}


def outage(unit, start, end, cause="T"):
    return {"unit": unit, "start": f"2025-{start}", "end": f"2025-{end}", "kind": "corrective"} | {
        "cause_code": cause
    }


def usage(month, unit, km=20_000):
    return {
        "unit": unit,
        "from": f"2025-{month:02}-01",
        "to": f"2025-{month:02}-{LAST_DAYS[month]}",
        "km": km,
    }


def diagnostic(row, second, cause):
    reported = f"{row['service_date']} 07:00:{second:02}"
    return {key: row[key] for key in ("service_date", "journey_id")} | {
        "reported_at": reported,
        "cause_code": cause,
    }


def ruling(row, by, cause="O", minute=0):
    decided = {"decided_at": f"2025-03-10 10:{minute:02}", "decided_by": by, "reason": "The logs were read"}
    return {key: row[key] for key in ("service_date", "journey_id")} | {"cause_code": cause} | decided


def plan(row, moved=False):
    """A timetable's row. A moved one is due when the journey arrived."""
    planned = row["actual_arrival"] if moved else row["planned_arrival"]
    return {key: row[key] for key in ("service_date", "journey_id")} | {"planned_arrival": planned}


def month_of_records(month):
    return {
        "journeys": journeys(month),
        "failures": [failure(f"F{month}-{unit}", month, 7, unit) for unit in ("V1", "V2")],
        "usage": [usage(month, "V1"), usage(month, "V2")],
        "downtime": [outage("V1", f"{month:02}-11 06:00", f"{month:02}-13 06:00")],
    }


UNITS = [{"unit": unit, "in_service_from": "2025-01-01"} for unit in ("V1", "V2")]


def compute(now, month):
    return now.start_computation(now.calendar.parse_period(f"2025-{month:02}"), with_outlook=False)


class Railway:
    """A workspace whose issues and signatures are only entries."""

    def __init__(self, folder):
        self.workspace = Workspace(folder)

    def write(self, name, text):
        drop(self.workspace.root, name, text)
        return self

    def drop(self, kind, name, rows):
        lines = [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]
        return self.write(f"inbox/{kind}/{name}.csv", "\n".join(lines) + "\n")

    def drop_month(self, month, *left_out):
        for kind, rows in month_of_records(month).items():
            if kind not in left_out:
                self.drop(kind, f"month-{month}", rows)
        return self

    def take(self):
        with self.workspace.open_ledger() as ledger:
            take_in(self.workspace, ledger)
        return self

    def deliver(self, kind, name, rows):
        return self.take().drop(kind, name, rows).take()

    def withdraw(self, path):
        with self.workspace.open_ledger() as ledger:
            withdraw(ledger, path, "Wrong file")
        return self

    def issue(self, month, **signatures):
        """Each keyword is a party, with what its signature says beside the usual."""
        with self.take().workspace.open_ledger() as ledger:
            now, name = take_snapshot(ledger), f"2025-{month:02}"
            results = compute(now, month).results.to_json().encode()
            which = {"quarter": name, "revision": len(ledger.history.list_revisions(name)) + 1}
            files = {"report.pdf": "0" * 64, "results.json": ledger.originals.keep(results)}
            ledger.append("issue", which | {"upto": ledger.history.entry, "files": files})
            for party, said in signatures.items():
                ledger.append("signature", which | {"party": party, "signer": party, "pdf": "0" * 64} | said)
        return self

    def sign(self, month):
        return self.issue(month, operator={}, contractor={})

    def contents(self, month=2):
        with self.take().workspace.open_ledger(write=False) as ledger:
            now = take_snapshot(ledger)
            return gather_contents(now, compute(now, month).results)

    def judge(self):
        with self.take().workspace.open_ledger(write=False) as ledger:
            february = compute(take_snapshot(ledger), 2)
            return Outcome.from_terms(february.terms, february.money)


def begin(folder, contract=CONTRACT):
    railway = Railway(folder).write("contract.toml", contract).write("causes.csv", CAUSES)
    return railway.drop("units", "fleet", UNITS)
