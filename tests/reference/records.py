"""Reads a workspace's CSV files into the rows that are current after all corrections."""

import csv
import io
import tomllib
from collections import Counter
from datetime import date
from fnmatch import fnmatchcase
from fractions import Fraction
from zoneinfo import ZoneInfo

from tests.reference.times import arrival, first_day, instant, last_day, quarter_of

KEYS = {
    "journeys": ("service_date", "journey_id"),
    "timetable": ("service_date", "journey_id"),
    "diagnostics": ("service_date", "journey_id", "reported_at", "cause_code"),
    "rulings": ("service_date", "journey_id", "failure_id", "decided_at"),
    "failures": ("failure_id",),
    "nil_returns": ("from",),
    "usage": ("unit", "from"),
    "downtime": ("unit", "start", "kind"),
    "units": ("unit",),
}
DATES = ("service_date", "caused_by_date", "from", "to", "in_service_from", "in_service_to")
INSTANTS = ("planned_arrival", "reported_at", "decided_at", "occurred_at", "start", "end")
NUMBERS = ("km", "hours", "cycles", "delay_seconds")
CASELESS = ("cause_code", "unit", "item", "line")


class Row(dict):
    def __missing__(self, column):
        return None


def typed(cells, home, source):
    zone = ZoneInfo(source["timezone"]) if "timezone" in source else home
    morning = source.get("day_starts_at", "00:00")
    row = Row({column: cell for column, cell in cells.items() if cell})
    for columns, read in ((DATES, date.fromisoformat), (NUMBERS, Fraction), (CASELESS, str.lower)):
        row.update({column: read(row[column]) for column in columns if row[column]})
    row.update({column: instant(row[column], zone, row["service_date"], morning) for column in INSTANTS})
    if planned := row["planned_arrival"]:
        row.setdefault("service_date", planned.astimezone(home).date())
        row["actual_arrival"] = arrival(row["actual_arrival"], zone, row["service_date"], planned)
    return row


def current_rows(folder, kind, zone, withdrawn):
    sources = tomllib.loads((folder / "sources.toml").read_text()).get("source", ())
    source = next((source for source in sources if source["kind"] == kind), {})
    gone = {(folder / "inbox" / path).read_text(encoding="utf-8") for path in withdrawn}
    known = {}
    files = sorted((folder / "inbox" / kind).glob("*.csv"))
    for text in dict.fromkeys(file.read_text(encoding="utf-8") for file in files):
        if text in gone:
            continue
        rows = [typed(cells, zone, source) for cells in csv.DictReader(io.StringIO(text))]
        if kind == "failures":
            name_failures(rows)
        if kind == "timetable":
            dates = {row["service_date"] for row in rows}
            known = {key: row for key, row in known.items() if key[0] not in dates}
        known |= {tuple(row[column] for column in KEYS[kind]): row for row in rows}
    return known


def name_failures(rows):
    seen, names = Counter(), {}
    for row in (row for row in rows if not row["failure_id"]):
        cells = frozenset((column, cell) for column, cell in row.items() if cell is not None)
        if cells not in names:
            shared = (row["occurred_at"], row["item"], row["unit"])
            seen[shared] += 1
            names[cells] = (*shared, seen[shared])
        row["failure_id"] = names[cells]


def has_unit(term, unit):
    return "units" not in term or (unit is not None and fnmatchcase(unit, term["units"].lower()))


class Records:
    """The contract and the current rows, seen from the last day that is reported on."""

    def __init__(self, folder, quarter, as_of, withdrawn):
        self.contract = tomllib.loads(
            (folder / "contract.toml").read_text(encoding="utf-8"), parse_float=Fraction
        )
        self.zone, self.starts = ZoneInfo(self.contract["timezone"]), self.contract["starts"]
        self.quarter, self.ends = quarter, as_of or last_day(quarter)
        self.quarters = range(quarter_of(self.starts), quarter + 1)
        defaults = {"contractor_causes": ["technical", "maintenance"], "unattributed": "open"}
        self.rules = defaults | {"unrecorded": "open"} | self.contract.get("rules", {})
        listed = csv.DictReader(io.StringIO((folder / "causes.csv").read_text()))
        self.categories = {c["code"].lower(): c["category"] for c in listed if c["category"] != "unclear"}
        self.keyed = {kind: current_rows(folder, kind, self.zone, withdrawn) for kind in KEYS}
        self.ruled = {
            ruling["failure_id"] or (ruling["service_date"], ruling["journey_id"]): ruling["cause_code"]
            for ruling in sorted(self["rulings"], key=lambda ruling: ruling["decided_at"])
        }

    def __getitem__(self, kind):
        return self.keyed[kind].values()

    def span(self, quarter, window=1):
        return max(first_day(quarter - window + 1), self.starts), min(last_day(quarter), self.ends)

    def blame(self, code):
        """Contractor, operator or open."""
        if code not in self.categories:
            return self.rules["unattributed"]
        return "contractor" if self.categories[code] in self.rules["contractor_causes"] else "operator"

    def step(self, steps, quarter):
        """The step that defines the figures, and whether it is in force."""
        steps = sorted(steps, key=lambda step: step.get("from", self.starts))
        begun = [step for step in steps if step.get("from", self.starts) <= self.span(quarter)[0]]
        return (begun[-1], True) if begun else (steps[0], False)
