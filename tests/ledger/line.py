"""A small synthetic line whose figures can be worked out in the head.

Ten journeys on 5 January 2026. A journey fails in class 1 from 300 s on:

    01  400 s late, DOOR (the contractor's)      04  400 s late, no cause (open)
    02  400 s late, caused by 01                 05  400 s late, caused by 04 (open)
    03  400 s late, CROWD (the operator's)       06 to 10 on time
"""

import json
from datetime import datetime, timedelta

from typer.testing import CliRunner

from pipeline.cli.main import app
from pipeline.contract import Calendar
from pipeline.workspace.actions.withdraw import withdraw
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot

Q1 = Calendar().parse_period("2026-Q1")
CONTRACT = """\
format = 1
id = "T-1"
title = "Synthetic test line"
timezone = "Europe/Berlin"
starts = 2026-01-01
currency = "EUR"

[rules]
missing_days = "no_service"

[parties]
operator = "Example Transit"
contractor = "Example Systems"

[delay_classes]
"on time" = 0
"late" = 300

[failure_classes]
1 = "late"

[[availability]]
failure_class = "1"
limit_percent = 70

[[reliability]]
id = "doors"
item = "door"
exposure = "km"
per = 1000
limit = 2
"""
CAUSES = """\
code,category,label,responsible
DOOR,technical,Door fault,Depot
CROWD,operational,Crowding,Stations
UNK,unclear,Not known,
"""
HEADS = {
    "journeys": "service_date,journey_id,planned_arrival,actual_arrival,cause_code,caused_by,line",
    "timetable": "service_date,journey_id,planned_arrival",
    "diagnostics": "service_date,journey_id,reported_at,cause_code",
    "rulings": "service_date,journey_id,failure_id,cause_code,decided_at,decided_by,reason",
    "failures": "failure_id,occurred_at,item,unit,cause_code",
    "usage": "unit,from,to,km",
    "units": "unit,in_service_from",
    "nil_returns": "from,to,declared_by",
    "downtime": "unit,start,end,kind",
    "settlements": "reference,period,kind,amount,dated,reason",
}


def journey(name, late=0, cause="", leader="", day="2026-01-05", line="A"):
    """Journey n is due n minutes after noon."""
    due = datetime.fromisoformat(f"{day} 12:00") + timedelta(minutes=int(name) if name.isdigit() else 0)
    return f"{day},{name},{due},{due + timedelta(seconds=late)},{cause},{leader},{line}"


def ruling(name, cause, decided="2026-04-10 09:00"):
    return f"2026-01-05,{name},,{cause},{decided},Board,Logs read"


LOG = [
    journey("01", 400, "DOOR"),
    journey("02", 400, leader="01"),
    journey("03", 400, "CROWD"),
    journey("04", 400),
    journey("05", 400, leader="04"),
    *(journey(f"{number:02}") for number in range(6, 11)),
]


class Line(Workspace):
    def write(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="")
        return path

    def drop(self, path, *rows):
        return self.write(f"inbox/{path}", "\n".join([HEADS[path.split("/")[0]], *rows, ""]))

    def amend(self, old, new, name="contract.toml"):
        text = (self.root / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def add_clause(self, text):
        self.write("contract.toml", self.contract_file.read_text() + text)

    def take(self):
        with self.open_ledger() as ledger:
            return take_in(self, ledger)

    def history(self):
        with self.open_ledger(write=False) as ledger:
            return ledger.history

    def results(self, upto=None):
        with self.open_ledger(write=False) as ledger:
            return take_snapshot(ledger, upto).compute_results(Q1)

    def counts(self, upto=None):
        """Planned, failed, the contractor's, open."""
        figures = self.results(upto).get_figures("availability")["1"]
        return figures.planned, figures.failed, figures.contractor_failed, figures.open

    def rows(self, kind, *columns):
        with self.open_ledger(write=False) as ledger:
            return take_snapshot(ledger).records.read_rows(kind).select(columns).sort(columns).rows()

    def withdraw(self, name, reason="Sent by mistake"):
        with self.open_ledger() as ledger:
            return withdraw(ledger, name, reason)

    def freeze(self, period=Q1):
        """Records a revision in the ledger as `issue` does, without the seconds that its PDF takes."""
        with self.open_ledger() as ledger:
            take_in(self, ledger)
            results = ledger.originals.keep(take_snapshot(ledger).compute_results(period).to_json().encode())
            body = {"quarter": str(period), "revision": len(ledger.history.list_revisions(period)) + 1}
            files = {"results.json": results, "report.pdf": "0" * 64}
            ledger.append("issue", body | {"upto": ledger.history.entry, "files": files})

    def run(self, *arguments):
        return CliRunner().invoke(app, [*map(str, arguments), "-w", str(self.root)], catch_exceptions=False)

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--json").stdout)


def empty_line(folder):
    line = Line(folder)
    line.write("contract.toml", CONTRACT)
    line.write("causes.csv", CAUSES)
    return line


def running_line(folder):
    """The log above, one door failure of the contractor's, one open, and 1,000 km."""
    line = empty_line(folder)
    line.drop("journeys/log.csv", *LOG)
    line.drop("failures/depot.csv", "F1,2026-01-10 08:00,door,V1,DOOR", "F2,2026-02-10 08:00,door,V1,")
    line.drop("usage/meters.csv", "V1,2026-01-01,2026-03-31,1000")
    line.take()
    return line
