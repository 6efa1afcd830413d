"""Reads a workspace's CSV files into the rows that are current after all corrections."""

import csv
import io
import tomllib
from collections import Counter
from datetime import date
from fnmatch import fnmatchcase
from fractions import Fraction
from zoneinfo import ZoneInfo

from tests.reference.rulings import decide, is_by_decider
from tests.reference.times import DAY, Calendar, add_months, arrival, instant, local, midnight

KEYS = {
    "journeys": ("service_date", "journey_id"),
    "timetable": ("service_date", "journey_id"),
    "diagnostics": ("service_date", "journey_id", "reported_at", "cause_code"),
    "rulings": ("service_date", "journey_id", "failure_id", "decided_at", "decided_by"),
    "failures": ("failure_id",),
    "nil_returns": ("from",),
    "usage": ("unit", "from"),
    "downtime": ("unit", "start", "kind"),
    "units": ("unit",),
}
DATES = ("service_date", "caused_by_date", "from", "to", "in_service_from", "in_service_to")
INSTANTS = ("planned_arrival", "reported_at", "decided_at", "occurred_at", "start", "end")
NUMBERS = ("km", "hours", "cycles", "delay_seconds", "passengers")
CASELESS = ("cause_code", "unit", "item", "line", "decided_by")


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
        delivered = {tuple(row[column] for column in KEYS[kind]): row for row in rows}
        if kind == "rulings":  # Their order decides between two of the same moment.
            known = {key: row for key, row in known.items() if key not in delivered}
        known |= delivered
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


def in_money(value, payment):
    if isinstance(value, dict):
        return {key: in_money(each, payment) for key, each in value.items()}
    if isinstance(value, list):
        return [in_money(each, payment) for each in value]
    return payment * Fraction(value[:-1]) / 100 if isinstance(value, str) and value.endswith("%") else value


def has_item(term, item):
    return item in map(str.lower, term.get("items", [term.get("item", item)]))


class Records:
    """The contract and the current rows, seen from the last day that is reported on."""

    def __init__(self, folder, day, as_of, withdrawn):
        self.contract = tomllib.loads(
            (folder / "contract.toml").read_text(encoding="utf-8"), parse_float=Fraction
        )
        self.zone, self.starts = ZoneInfo(self.contract["timezone"]), self.contract["starts"]
        self.calendar = Calendar(self.contract.get("calendar", {}))
        self.period = self.calendar.period_of(day)
        self.ends = as_of or min(self.calendar.last_day(self.period), self.contract.get("ends", date.max))
        self.periods = range(self.calendar.period_of(self.starts), self.period + 1)
        defaults = {"contractor_causes": ["technical", "maintenance"], "unattributed": "open"}
        self.rules = defaults | {"unrecorded": "open"} | self.contract.get("rules", {})
        listed = csv.DictReader(io.StringIO((folder / "causes.csv").read_text()))
        self.categories = {c["code"].lower(): c["category"] for c in listed if c["category"] != "unclear"}
        self.keyed = {kind: current_rows(folder, kind, self.zone, withdrawn) for kind in KEYS}
        self.recorded_failures = self.keyed["failures"]
        self.apply([ruling for ruling in self["rulings"] if is_by_decider(self.rules, ruling)])

    def apply(self, rulings):
        """Makes these the rulings that hold."""
        decided = decide(rulings)
        self.ruled, self.ruled_delays = decided["cause_code"], decided["delay_seconds"]
        self.keyed["failures"] = {
            key: Row(
                row
                | {
                    matter: decided[matter].get(key[0], row[matter])
                    for matter in ("relevant", "delay_seconds")
                }
            )
            for key, row in self.recorded_failures.items()
        }

    def __getitem__(self, kind):
        return self.keyed[kind].values()

    def span(self, period, first=None):
        """The days from an earlier period's start, or its own, to a period's end."""
        first_day = self.calendar.first_day(period if first is None else first)
        return max(first_day, self.starts), min(self.calendar.last_day(period), self.ends)

    def year_of(self, period):
        """An anniversary of 29 February is 1 March."""
        month, later = self.starts.replace(day=1), (self.starts.day - 1) * DAY
        return max(n for n in range(9) if add_months(month, 12 * n) + later <= self.span(period)[0])

    def window(self, step, period):
        earlier = [each for each in self.periods if each <= period]
        if "window" in step:
            year = [each for each in earlier if self.year_of(each) == self.year_of(period)]
            breaks = [each for each in year if each not in step["run"]]
            return [each for each in year if each > max(breaks, default=year[0] - 1)]
        return earlier[-step.get("window_periods", step.get("window_quarters", 1)) :]

    def judged(self, step, period):
        return self.span(period, self.window(step, period)[0])

    def charged(self, step, period):
        """The days that damages go by."""
        return self.judged(step, period) if "window" in step else self.span(period)

    def is_interim(self, step, period):
        goes_on = self.year_of(period + 1) == self.year_of(period) and period + 1 in step["run"]
        return "window" in step and goes_on and self.span(period)[1] != self.contract.get("ends")

    def payment_on(self, day):
        payment = self.contract.get("payment", {})
        begun = [step for step in payment.get("steps", ()) if step["from"] <= day]
        return [payment, *begun][-1].get("per_period")

    def blame(self, code, step):
        """Contractor, operator or open."""
        if code not in self.categories:
            return self.rules["unattributed"]
        causes = step.get("contractor_causes", self.rules["contractor_causes"])
        return "contractor" if self.categories[code] in causes else "operator"

    def exclusions(self, kind, unit):
        """From and up to, for those that reach a unit's records of a kind."""
        return [
            (local(each["from"], self.zone), local(each["to"], self.zone))
            for each in self.contract.get("exclusion", ())
            if kind in each.get("applies_to", ["journeys"]) and has_unit(each, unit)
        ]

    def excludes(self, kind, unit, moment):
        return any(since <= moment < until for since, until in self.exclusions(kind, unit))

    def excludes_day(self, unit, day):
        return any(
            since <= midnight(day, self.zone) and midnight(day + DAY, self.zone) <= until
            for since, until in self.exclusions("failures", unit)
        )

    def fleet(self, step):
        if "fleet" in step:
            return [Row(unit=name.lower(), in_service_from=date.min) for name in step["fleet"]]
        return [unit for unit in self["units"] if has_unit(step, unit["unit"])]

    def step(self, steps, period):
        """The step that defines the figures, and whether it is in force."""
        steps = sorted(steps, key=lambda step: step.get("from", self.starts))

        def in_force(each):
            begun = [step for step in steps if step.get("from", self.starts) <= self.span(each)[0]]
            return begun[-1] if begun else {}

        # The run holds the periods that a yearly window may have. In trial running, that is all of them.
        every = [*self.periods, self.period + 1]
        run = {each for each in every if "window" in in_force(each) or not in_force(period)}
        priced = in_money(in_force(period) or steps[0], self.payment_on(self.span(period)[0]))
        return priced | {"run": run}, bool(in_force(period))
