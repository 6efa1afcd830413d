"""Whatever follows a signed report, an outcome that differs from the plain one has a notice.

The plain outcome is found a second way here. `PlainRecords` applies the rules to each row as it is delivered,
in plain Python, and the rows that it keeps go into a new workspace under the agreed terms.
`RAILATTEST_NOTICE_SEEDS` sets how many sequences are tried.
"""

import os
import random
from contextlib import suppress

import pytest

from pipeline.refusal import Refusal
from pipeline.report.notices import Outcome
from pipeline.workspace.actions.confirm import confirm
from tests.notices import railway as rows
from tests.notices.railway import CAUSES, CONTRACT, KIND_SOURCE, UNITS, begin, month_of_records

KEYS = {
    "journeys": ("service_date", "journey_id"),
    "diagnostics": ("service_date", "journey_id", "reported_at", "cause_code"),
    "failures": ("failure_id",),
    "usage": ("unit", "from"),
    "downtime": ("unit", "start"),
}


def get_day(row):
    return next(row[name] for name in ("service_date", "occurred_at", "start", "from") if name in row)[:10]


class PlainRecords:
    def __init__(self):
        self.files = [("units", UNITS), *month_of_records(1).items()]
        self.delivered = list(self.files)
        self.judged = {"2025-01"}

    def deliver(self, kind, new):
        earlier = [row for other, file in self.delivered if other == kind for row in file]
        self.files.append((kind, [row for row in new if self.is_first(kind, row, earlier)]))
        self.delivered.append((kind, new))

    def is_first(self, kind, row, earlier):
        if kind == "rulings":
            return row["decided_by"] == "Board"
        if kind in ("nil_returns", "units") or get_day(row)[:7] in self.judged:
            return False
        for other in earlier:
            if kind != "timetable" and all(row[name] == other[name] for name in KEYS[kind]):
                return False
            if get_day(row) == get_day(other) and row.get("unit") in (None, "", other.get("unit")):
                return False
        return True

    def keep_unchanged_days(self, timetable):
        """All these days had passed when their timetables came."""
        planned = [rows.plan(row) for kind, file in self.files if kind == "journeys" for row in file]
        changed = {row["service_date"] for row in planned if row not in timetable}
        return [row for row in timetable if row["service_date"] not in changed]

    def judge(self, folder):
        plain = begin(folder)
        for number, (kind, file) in enumerate(self.files[1:]):
            if kept := self.keep_unchanged_days(file) if kind == "timetable" else file:
                plain.drop(kind, f"{number:03}", kept)
        return plain.judge()


def make_file(chance, step):
    """Return a kind of record, and rows such as an issuer might deliver for better or worse reasons."""
    month, day = chance.choice([1, 2, 2]), chance.choice([6, 6, 7, 10])
    unit, cause = chance.choice(["V1", "V1", "V2", "V3"]), chance.choice("TO")
    log = [row for row in rows.journeys(month) if get_day(row).endswith("06")]
    late = chance.sample(log[:3], chance.randint(1, 3))
    runs = chance.sample(range(12), chance.choice([2, 12]))
    minutes = chance.choice([0, 0, 4])
    further = [rows.journey(month, day, unit, run, minutes + run % 3 * minutes // 4, cause) for run in runs]
    start = chance.choice(["11 05:59", "11 06:00", "20 06:00"])
    moved, left_out = chance.choice([(late, []), ([], late), ([], [])])
    files = [
        ("journeys", further),
        ("journeys", [row | {"cause_code": cause} for row in late]),
        ("diagnostics", [rows.diagnostic(row, 50 - step, cause) for row in late]),
        ("failures", [rows.failure(chance.choice(["F2-V1", f"G{step}"]), month, day, unit, cause=cause)]),
        ("downtime", [rows.outage(unit, f"{month:02}-{start}", f"{month:02}-{start[:2]} 23:00", cause)]),
        ("usage", [rows.usage(month, unit, chance.choice([1_000, 150_000]) + step)]),
        ("timetable", [rows.plan(row, row in moved) for row in log if row not in left_out]),
        ("rulings", [rows.ruling(row, chance.choice(["Board", "Depot"]), cause, step) for row in late]),
        ("nil_returns", [{"from": "2025-02-01", "to": "2025-02-28", "declared_by": f"Clerk {step}"}]),
        ("units", [{"unit": unit, "in_service_from": f"2025-0{month}-0{1 + step % 9}"}]),
    ]
    return chance.choice(files)


def play(railway, plain, chance):
    records = month_of_records(2)
    if chance.random() < 0.3:  # Only a journey with no cause of its own takes that of a diagnostic.
        records["journeys"] = [row | {"cause_code": ""} for row in records["journeys"]]
    due = [(kind, file) for kind, file in records.items() if chance.random() < 0.9]
    steps = [*due, *[None] * chance.randint(1, 4)]
    if chance.random() < 0.3:
        chance.shuffle(steps)
    paths, sent = [f"{kind}/month-1.csv" for kind in month_of_records(1)], list(plain.delivered)
    for step, file in enumerate(steps):
        act = (
            "deliver" if file else chance.choice(["deliver"] * 8 + ["withdraw", "amend", "issue", "confirm"])
        )
        if act == "deliver":
            kind, new = file or make_file(chance, step)
            if (kind, new) in sent:  # The same bytes are never delivered twice.
                continue
            name = f"step-{step}-kind" if kind == "journeys" and chance.random() < 0.15 else f"step-{step}"
            if name.endswith("kind"):
                railway.write("sources.toml", KIND_SOURCE)
            railway.deliver(kind, name, new)
            plain.deliver(kind, new)
            paths.append(f"{kind}/{name}.csv")
            sent.append((kind, new))
        elif act == "withdraw":
            railway.withdraw(paths.pop(chance.randrange(len(paths))))
        elif act == "amend":
            eased = ("contract.toml", CONTRACT.replace("= 95", "= 90"))
            excused = ("causes.csv", CAUSES.replace("technical", "external"))
            railway.write(*chance.choice([eased, excused])).take()
        elif act == "issue":
            railway.issue(2, contractor={})
            plain.judged.add("2025-02")
        else:
            confirm_a_doubt(railway)


def confirm_a_doubt(railway):
    for doubt in railway.contents().results.doubts[:1]:
        with railway.workspace.open_ledger() as ledger, suppress(Refusal):
            confirm(ledger, "2025-02", doubt.code, "A clerk", "It was checked")


@pytest.mark.parametrize("seed", range(9, 9 + int(os.environ.get("RAILATTEST_NOTICE_SEEDS", 6))))
def test_an_outcome_that_differs_from_the_plain_one_has_a_notice(railway, tmp_path, seed):
    plain = PlainRecords()
    play(railway, plain, random.Random(seed))
    contents, expected = railway.contents(), plain.judge(tmp_path / "plain")
    reported = Outcome.from_terms(contents.results.terms, contents.results.money)
    told = [outcome for notice in contents.notices for outcome in (notice.without, notice.without_all)]
    # Page one must not only have a notice, but state the plain outcome itself.
    assert any(outcome and outcome.is_same_as(expected) for outcome in (reported, *told))
