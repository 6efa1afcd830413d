"""Availability per failure class, one journey at a time."""

from collections import Counter
from datetime import timedelta
from fractions import Fraction
from itertools import product
from math import floor
from typing import NamedTuple

from tests.reference.records import Row, has_unit
from tests.reference.times import in_hours, local
from tests.reference.verdicts import charge, has_damages, verdict


class Journey(NamedTuple):
    day: object
    planned: object
    line: str | None
    threshold: int | None  # of its delay class; None while it is unrecorded
    code: str | None
    initial: bool
    excluded: bool
    unit: str | None
    row: Row  # of the log
    plan: Row


def named_leader(log, key):
    row = log.get(key, Row())
    leader = (row["caused_by_date"] or key[0], row["caused_by"])
    return leader if leader in log else None


def leader(log, key):
    """The link that holds: its journey is in the log, and following it does not come back here."""
    seen, at = set(), named_leader(log, key)
    while at is not None and at not in seen:
        seen.add(at)
        at = named_leader(log, at)
    return None if key in seen else named_leader(log, key)


def cause(records, key):
    log = records.keyed["journeys"]
    if key in records.ruled:
        return records.ruled[key]
    if leader(log, key):
        return cause(records, leader(log, key))
    reports = sorted(report[2:] for report in records.keyed["diagnostics"] if report[:2] == key)
    codes = [log.get(key, Row())["cause_code"], *(code for _, code in reports)]
    return next((code for code in codes if code in records.categories), None)


def threshold_reached(records, row, planned):
    thresholds = sorted(records.contract["delay_classes"].values())
    if row["status"] in ("cancelled", "partial"):
        return thresholds[-1]
    if row["actual_arrival"] is None:
        return {"open": None, "failed": thresholds[-1], "on_time": 0}[records.rules["unrecorded"]]
    delay = max((row["actual_arrival"] - planned).total_seconds(), 0)
    return max(threshold for threshold in thresholds if threshold <= delay)


def is_excluded(records, planned, line, unit):
    return any(
        local(exclusion["from"], records.zone) <= planned < local(exclusion["to"], records.zone)
        and ("lines" not in exclusion or line in map(str.lower, exclusion["lines"]))
        and has_unit(exclusion, unit)
        and "journeys" in exclusion.get("applies_to", ["journeys"])
        for exclusion in records.contract.get("exclusion", ())
    )


def planned_journeys(records):
    log, timetable = records.keyed["journeys"], records.keyed["timetable"]
    dates = {day for day, _ in timetable}
    journeys = []
    for key, plan in ({key: row for key, row in log.items() if key[0] not in dates} | timetable).items():
        if records.starts <= key[0] <= records.ends:
            row, planned = log.get(key, Row()), plan["planned_arrival"]
            if key in records.ruled_delays:
                arrival = planned + timedelta(seconds=floor(records.ruled_delays[key]))
                row = Row(row | {"status": "completed", "actual_arrival": arrival})
            line, unit = plan["line"] or row["line"], row["unit"] or plan["unit"]
            reached, code = threshold_reached(records, row, planned), cause(records, key)
            excluded = is_excluded(records, planned, line, unit)
            journeys.append(
                Journey(key[0], planned, line, reached, code, not leader(log, key), excluded, unit, row, plan)
            )
    return journeys


def within(journeys, span):
    return [journey for journey in journeys if span[0] <= journey.day <= span[1]]


def outcome(records, step, journey):
    least = records.contract["delay_classes"][records.contract["failure_classes"][step["failure_class"]]]
    blame = records.blame(journey.code, step)
    if journey.threshold is None:
        return "fine" if blame == "operator" else "maybe"
    return blame if journey.threshold >= least else "fine"


def weight(column, journey):
    if column is None:
        return 1
    return (journey.row[column] or 0) if journey.plan[column] is None else journey.plan[column]


def tally(records, step, journeys, column=None):
    seen = Counter()
    for journey in journeys:
        seen[outcome(records, step, journey)] += weight(column, journey)
    return {
        "planned": seen.total(),
        "failed": seen["contractor"] + seen["operator"] + seen["open"],
        "contractor_failed": seen["contractor"],
        "open": seen["open"] + seen["maybe"],
    }


def weighed(records, step, journeys):
    return tally(records, step, journeys, step.get("weighted_by"))


def room(step, planned, level="limit_percent"):
    return planned * (1 - Fraction(step[level]) / 100) if level in step else None


def judge(step, planned, certain, unsettled):
    limits = room(step, planned), room(step, planned, "target_percent")
    return verdict(certain, certain + unsettled, *limits) if planned else "no_data"


def at_its_hours(records, step, journeys):
    return [j for j in journeys if in_hours(step, j.day, j.planned.astimezone(records.zone))]


def scope(step, journeys):
    return [j for j in journeys if "lines" not in step or j.line in map(str.lower, step["lines"])]


def figures(records, step, in_force, journeys):
    counts = tally(records, step, scope(step, journeys))
    planned, failed, certain, unsettled = weighed(records, step, scope(step, journeys)).values()
    if not planned:
        return counts | {"verdict": "no_data", "technical_best": None, "technical_worst": None}
    counts["availability"] = float(1 - failed / planned)
    counts["technical_best"] = float(1 - certain / planned)
    counts["technical_worst"] = float(1 - (certain + unsettled) / planned)
    if "weighted_by" in step:
        counts |= {"planned_weight": float(planned), "contractor_weight": float(certain)}
    if not in_force:
        return counts | {"verdict": "not_agreed", "allowed": None}
    stray = weighed(records, step, [j for j in journeys if "lines" in step and j.line is None])
    fine = stray["planned"] - stray["contractor_failed"] - stray["open"]
    possible = {
        judge(step, planned + good + bad + doubtful, certain + bad, unsettled + doubtful)
        for good, bad, doubtful in product((0, fine), (0, stray["contractor_failed"]), (0, stray["open"]))
    }
    # As with open cases: a limit that is met in every case is met, though the target is in doubt.
    if possible == {"limit_met", "target_met"}:
        possible = {"limit_met"}
    found = possible.pop() if len(possible) == 1 else "undetermined"
    return counts | {
        "allowed": None if "weighted_by" in step else floor(room(step, planned)),
        "verdict": found,
    }


def damages(step, planned, failed):
    shortfall = step["limit_percent"] - 100 * (1 - Fraction(failed, planned or 1))
    return charge(step, failed - floor(room(step, planned)), shortfall)


def money(step, found, whole, own):
    """From what was planned, failed and open in the window, and on the days that damages go by."""
    due = damages(step, *own[:2]) * (found == "breach")
    may_breach = whole[1] + whole[2] > room(step, whole[0])
    at_worst = damages(step, own[0], own[1] + own[2]) if may_breach else due
    return {"damages": due, "damages_working": {"open_could_add": at_worst - due}}


def availability(records, journeys, steps, period):
    step, in_force = records.step(steps, period)
    window = at_its_hours(records, step, within(journeys, records.judged(step, period)))
    counted = [journey for journey in window if not journey.excluded]
    found = figures(records, step, in_force, counted)
    if found["planned"] != len(scope(step, window)):
        whole = figures(records, step, in_force, window)
        found["without_exclusions"] = {key: whole[key] for key in ("contractor_failed", "verdict")}
    if in_force and has_damages(step):
        parts = (counted, within(counted, records.charged(step, period)))
        sums = [weighed(records, step, scope(step, part)) for part in parts]
        found |= money(
            step, found["verdict"], *([s["planned"], s["contractor_failed"], s["open"]] for s in sums)
        )
    return found
