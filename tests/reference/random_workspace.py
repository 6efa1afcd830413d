"""Writes a small, awkward, synthetic workspace from a seed."""

import csv
from datetime import UTC, date, datetime, time, timedelta, timezone
from random import Random
from zoneinfo import ZoneInfo

from tests.reference.random_contract import CAUSES, contract, some, toml
from tests.reference.records import KEYS, typed
from tests.reference.times import DAY, Calendar, days, midnight

# Santiago, Havana, Beirut and the Azores change their clocks at midnight; Lord Howe by half an hour.
ZONES = (
    *("Europe/Berlin", "America/New_York", "Australia/Sydney", "Australia/Lord_Howe", "America/Santiago"),
    *(
        "America/Havana",
        "Asia/Beirut",
        "Atlantic/Azores",
        "Pacific/Chatham",
        "Asia/Kathmandu",
        "Europe/Dublin",
    ),
)
CODES = ("T1", "t1", "T1", "T2", "m1", "A9", "x1", "U0", "ZZ")
UNITS = ("V1", "V2", "v3", "Ü1")
DELAYS = (-300, 0, 0, 0, 0, 0, 0, 19, 20, 119, 120, 599, 600, 1800, 3600, 5400)


def calendar_table(rng):
    """And the number of periods that have passed, often so many that a contract year ends."""
    period = rng.choice(["quarter", "quarter", "month", "month", "year", "listed"])
    count = rng.choice({"quarter": [1, 2, 3, 4, 5], "year": [1, 2]}.get(period, [1, 2, 3, 12, 13, 14]))
    if period != "listed":
        return {"period": period}, count
    edges = [rng.choice([date(2023, 4, 1), date(2024, 2, 29), date(2024, 10, 1)])]
    for _ in range(count + rng.randrange(2)):
        edges.append(edges[-1] + rng.choice([28, 28, 28, 25, 32]) * DAY)
    listed = [{"name": f"P{number}", "from": day} for number, day in enumerate(edges[:-1])]
    return {"period": period, "periods": listed, "last_day": edges[-1] - DAY}, count


class Plan:
    """The dates on which things happen: around clock changes and the edges of periods."""

    def __init__(self, rng):
        self.rng, self.zone = rng, ZoneInfo(rng.choice(ZONES))
        self.table, count = calendar_table(rng)
        self.calendar = Calendar(self.table)
        day = rng.choice(
            [date(2024, 2, 29), *(date(2023, 1, 1) + rng.randrange(730) * DAY for _ in range(4))]
        )
        first = 0 if "periods" in self.table else self.calendar.period_of(day)
        first_day, last_day = self.calendar.first_day, self.calendar.last_day
        self.periods = range(first, first + count)
        self.starts = rng.choice([first_day(first), min(max(day, first_day(first)), last_day(first))])
        self.ends = last_day(self.periods[-1])
        every = days(self.starts - DAY, self.ends + DAY)
        changes = [day for day in every if midnight(day + DAY, self.zone) - midnight(day, self.zone) != DAY]
        self.dates = [*every[:2], *every[-2:], *changes * 3, *(day - DAY for day in changes)]
        self.dates += [day for day in every if (day.month, day.day) == (2, 29)]
        for period in (period for period in self.periods if rng.random() < 0.85):
            self.dates += [first_day(period), *rng.sample(days(first_day(period), last_day(period)), 3)]

    def moment(self, day=None):
        minutes = self.rng.choice([0, 30, 60, 90, 120, 150, 180, 480, 720, 1410, 1439, 1440, 1470, 1590])
        return midnight(day or self.rng.choice(self.dates), self.zone) + timedelta(minutes=minutes)

    def spell(self, moment, day=None):
        """With some offset, or in local time, which may be an hour off so as to fall into a gap."""
        style = self.rng.randrange(5 if day else 3)
        if style == 0:
            return moment.astimezone(self.rng.choice([UTC, timezone(-timedelta(hours=3.5))])).isoformat()
        wall = moment.astimezone(self.zone).replace(tzinfo=None)
        wall += timedelta(hours=self.rng.random() < 0.1)
        seconds = int((wall - datetime.combine(day or wall.date(), time())).total_seconds())
        if style < 3 or seconds < 0:
            return wall.isoformat(" ")
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    def maybe(self, choices, share=0.8):
        return self.rng.choice(choices) if self.rng.random() < share else ""

    def unit(self, share=1):
        return self.rng.choice([str.upper, str.lower])(self.maybe(UNITS, share))

    def journey_key(self):
        return {"service_date": self.rng.choice(self.dates), "journey_id": self.rng.choice("123aA")}


def planned(rng, plan, lines):
    row = plan.journey_key()
    due = plan.moment(row["service_date"])
    row |= {"planned_arrival": plan.spell(due, row["service_date"]), "unit": plan.unit(0.8)}
    row |= {"km": plan.maybe([0, 12.5, 40, 40, 103.27], 0.9), "passengers": plan.maybe([0, 80, 333], 0.9)}
    return row | {"line": plan.maybe("AaB", lines)}, due


def journey(rng, plan, lines):
    row, due = planned(rng, plan, lines)
    arrived = due + timedelta(seconds=rng.choice(DELAYS))
    day = rng.choice([row["service_date"], arrived.astimezone(plan.zone).date()])
    row["actual_arrival"] = plan.maybe([plan.spell(arrived, day)], 0.95)
    row["status"] = plan.maybe(["completed", "completed", "partial", "cancelled"], 0.15)
    row |= {"cause_code": plan.maybe(CODES), "caused_by": plan.maybe("123aA", 0.35)}
    if "-" in row["planned_arrival"] and "-" in row["actual_arrival"] and rng.random() < 0.2:
        row["service_date"] = ""
    return row | {"caused_by_date": row["caused_by"] and plan.maybe(plan.dates, 0.3)}


def diagnostic(plan):
    row = plan.journey_key()
    reported = plan.spell(midnight(row["service_date"], plan.zone) + plan.rng.randrange(2) * DAY / 8)
    return row | {"reported_at": reported, "cause_code": plan.rng.choice(CODES)}


def ruling(rng, plan):
    subject = plan.journey_key() if rng.random() < 0.7 else {"failure_id": f"F{rng.randrange(30)}"}
    decided = rng.choice(["2026-06-01", "2026-06-01 12:00", "2026-06-01T11:00:00Z", "2026-06-02"])
    row = {"service_date": "", "journey_id": "", "failure_id": ""} | subject
    return row | {
        "cause_code": rng.choice(CODES),
        "decided_at": decided,
        "decided_by": "Board",
        "reason": "Seen",
    }


def failure(rng, plan, units):
    return {
        "failure_id": plan.maybe([f"F{rng.randrange(30)}"]),
        "occurred_at": plan.spell(plan.moment()) if rng.random() < 0.7 else rng.choice(plan.dates),
        "item": rng.choice(["tür", "TÜR", "Brake"]),
        "unit": plan.unit(units),
        "position": plan.maybe("LR", 0.5),
        "cause_code": plan.maybe(CODES, 0.95),
        "relevant": plan.maybe(["yes", "yes", "no"]),
        "delay_seconds": plan.maybe(["0", "180", "181", "4000"]),
        "vehicle_replaced": plan.maybe(["yes", "no"]),
    }


def usage(rng, plan, units):
    gaps, scale = rng.choice([0, 0, 0.1, 0.5]), rng.choice([0, *[1] * 15])
    for unit in rng.sample(UNITS, rng.choice([1, 4, 4, 4])):
        day = units[unit]
        while day <= plan.ends:
            length = rng.choice([1, 7, 31, 45, 100])
            row = {"unit": rng.choice([unit, unit.swapcase()]), "from": day, "to": day + (length - 1) * DAY}
            if rng.random() >= gaps:
                amounts = {
                    m: scale * rng.choice([0, 30 * length, 30 * length, 1000.1]) for m in ("km", "hours")
                }
                yield row | amounts | {"cycles": plan.maybe([40 * length], 1 - gaps)}
            day += length * DAY


def outage(rng, plan):
    start = plan.moment()
    length = timedelta(minutes=rng.choice([30, 30, 60, 90, 180, 1440, 6000, 42000]))
    # A short one is written exactly, or it could end before it starts.
    spell = plan.spell if length > DAY / 12 else datetime.isoformat
    end = plan.maybe([spell(start + length)], 0.95)
    kind = rng.choice(["corrective", "corrective", "preventive", "logistic", "administrative"])
    cause = {"cause_code": plan.maybe(CODES, 0.5), "failure_id": plan.maybe([f"F{rng.randrange(30)}"], 0.4)}
    return {"unit": plan.unit(), "start": spell(start), "end": end, "kind": kind} | cause


def rows_by_kind(rng, plan):
    def several(make, *counts):
        return [make() for _ in range(rng.choice(counts))]

    lines, with_unit = rng.choice([1, 0.9]), rng.choice([1, 0.8])
    entered = {unit: plan.starts + rng.choice([-200, -1, 0, 0, 0, 20]) * DAY for unit in UNITS}
    used = list(usage(rng, plan, entered))
    listed = rng.sample(UNITS, rng.choice([0, 3, 4, 4, 4, 4]))
    retired = {unit: [day for day in plan.dates if day >= entered[unit]] or [""] for unit in UNITS}
    nil = [
        (plan.calendar.first_day(q), plan.calendar.last_day(q) - rng.choice([0, 0, 0, 1]) * DAY)
        for q in plan.periods
    ]
    return {
        "journeys": several(lambda: journey(rng, plan, lines), 0, 3, 30, 80, 80, 150),
        "timetable": several(lambda: planned(rng, plan, lines)[0], 0, 0, 2, 8),
        "diagnostics": several(lambda: diagnostic(plan), 0, 60),
        "rulings": several(lambda: ruling(rng, plan), 0, 25),
        "failures": several(lambda: failure(rng, plan, with_unit), 0, 2, 12, 30, 50),
        "nil_returns": [{"from": a, "to": b, "declared_by": "Depot"} for a, b in nil if rng.random() < 0.4],
        "usage": used + [row | {"km": 7} for row in used[:2]] if rng.random() < 0.95 else [],
        "downtime": several(lambda: outage(rng, plan), 0, 2, 10, 25, 50),
        "units": [
            {"unit": unit, "in_service_from": entered[unit], "in_service_to": plan.maybe(retired[unit], 0.1)}
            for unit in listed
        ],
    }


def deliver(rng, plan, folder, kind, rows, source):
    """Deals the rows out to files, in each of which a key has one content, perhaps twice."""
    files = [{} for _ in range(rng.choice([1, 2, 3]))]
    for number, row in enumerate(rows):
        read = typed({column: str(cell) for column, cell in row.items()}, plan.zone, source)
        key = tuple(read[column] for column in KEYS[kind])
        rng.choice(files).setdefault(key if any(key) else number, row)
    folder.mkdir(parents=True)
    for number, file in enumerate(file for file in [*files, *files[: rng.randrange(2)]] if file):
        with (folder / f"{number}.csv").open("w", newline="", encoding="utf-8") as stream:
            writer = csv.DictWriter(stream, rows[0])
            writer.writeheader()
            writer.writerows([*file.values(), *list(file.values())[: len(file) % 2]])


def write_workspace(folder, seed):
    """Returns a day of the period to report on, the day to stop at if it runs, and files to withdraw."""
    rng = Random(seed)
    plan = Plan(rng)
    sources = {
        "journeys": some(rng, 0.25, timezone=ZONES, day_starts_at=["02:30", "04:00"]),
        "timetable": some(rng, 0.25, timezone=ZONES, day_starts_at=["03:00"]),
        "failures": some(rng, 0.25, timezone=ZONES),
    }
    for kind, rows in rows_by_kind(rng, plan).items():
        deliver(rng, plan, folder / "inbox" / kind, kind, rows, sources.get(kind, {}))
    listed = [{"kind": kind, "files": "*.csv"} | source for kind, source in sources.items() if source]
    (folder / "sources.toml").write_text(f"source = {toml(listed)}" if listed else "")
    firsts = sorted(f"{file.parent.name}/0.csv" for file in folder.glob("inbox/*/0.csv"))
    (folder / "causes.csv").write_text(CAUSES)
    (folder / "contract.toml").write_text(contract(rng, plan))
    first = max(plan.starts, plan.calendar.first_day(plan.periods[-1]))
    running = [day for day in plan.dates if first <= day < plan.ends]
    as_of = rng.choice(running) if running and rng.random() < 0.2 else None
    withdrawn = [path for path in firsts if rng.random() < 0.08]
    if running and not as_of and rng.random() < 0.3:
        with (folder / "contract.toml").open("a") as file:
            file.write(f"ends = {rng.choice(running)}\n")
    return first, as_of, withdrawn
