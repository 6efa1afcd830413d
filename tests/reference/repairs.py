"""The time to repair, by walking each repair from one edge to the next and trying the open ones."""

from fractions import Fraction
from itertools import chain, pairwise

from tests.reference.cover import code_of
from tests.reference.downtime import NEVER, is_silent
from tests.reference.records import has_item, has_unit
from tests.reference.reliability import declared_nil
from tests.reference.times import DAY, midnight
from tests.reference.verdicts import charge, has_damages, verdict


def group_repairs(records, step):
    repairs = {}
    for number, row in enumerate(records["downtime"]):
        if row["kind"] == "corrective" and has_unit(step, row["unit"]):
            repairs.setdefault(row["failure_id"] or number, []).append(row)
    return repairs.values()


def measure_repair(records, rows, until):
    """Return the seconds covered so far, and those of them that are not excluded."""
    origin = midnight(records.starts, records.zone)
    exclusions = {row["unit"]: records.exclusions("downtime", row["unit"]) for row in rows}
    edges = {until, origin, *(row[edge] or until for row in rows for edge in ("start", "end"))}
    edges.update(chain(*chain(*exclusions.values())))
    covered = counted = 0
    for since, to in pairwise(sorted(edge for edge in edges if edge <= until)):
        down = [row for row in rows if row["start"] <= since < (row["end"] or NEVER)]
        if down:
            unit = min(down, key=lambda row: row["start"])["unit"]
            covered += (to - since).total_seconds()
            if since < origin or not any(first <= since < after for first, after in exclusions[unit]):
                counted += (to - since).total_seconds()
    return int(covered), int(counted)


def classify_repair(records, step, rows):
    """Return contractor, open, unrecorded, or anything else for a repair that does not count."""
    failure = records.keyed["failures"].get((rows[0]["failure_id"],))
    selects = {"item", "items", "not_relevant"} & set(step)
    if selects and failure and not has_item(step, failure["item"]):
        return "other item"
    party = "contractor"
    if "contractor_causes" in step:
        codes = [
            row["cause_code"]
            if row["cause_code"] in records.categories
            else failure and code_of(records, failure)
            for row in sorted(rows, key=lambda row: row["start"])
        ]
        party = records.blame(next((code for code in codes if code in records.categories), None), step)
    if selects and party != "operator" and not failure:
        return "unrecorded"
    return "not relevant" if "not_relevant" in step and failure and failure["relevant"] == "no" else party


def sort_repairs(records, step, span):
    """Return the hours of the counted, the open and the unfinished repairs, and those with no failure."""
    begin, end = midnight(span[0], records.zone), midnight(span[1] + DAY, records.zone)
    found = {"contractor": [], "open": [], "unfinished": [], "unrecorded": []}
    for rows in group_repairs(records, step):
        ended, kind = max(row["end"] or NEVER for row in rows), classify_repair(records, step, rows)
        if ended <= begin or min(row["start"] for row in rows) >= end or kind not in found:
            continue
        covered, counted = measure_repair(records, rows, end)
        if kind == "unrecorded":
            found[kind].append(rows)
        elif counted or not covered:
            found["unfinished" if ended > end else kind].append(Fraction(counted, 3600))
    return found


def summarise(step, lengths):
    if "percentile" not in step:
        return sum(lengths) / len(lengths)
    return min(x for x in lengths if 100 * sum(y <= x for y in lengths) >= step["percentile"] * len(lengths))


def list_possible(step, counted, optional):
    """Return the figure with every unbroken run of the sorted optional repairs added."""
    optional = sorted(optional)
    ends = range(len(optional) + 1)
    choices = (counted + optional[first:after] for first in ends for after in ends[first:])
    return [summarise(step, lengths) for lengths in choices if lengths]


def lacks_failure_records(records, step, period):
    span = records.span(period)
    has_failure = any(
        span[0] <= failure["occurred_at"].astimezone(records.zone).date() <= span[1]
        for failure in records["failures"]
    )
    return (
        sort_repairs(records, step, span)["unrecorded"]
        and not has_failure
        and not declared_nil(records, span)
    )


def maintainability(records, journeys, steps, period):
    step, in_force = records.step(steps, period)
    repairs = sort_repairs(records, step, records.judged(step, period))
    counted, limit = repairs["contractor"], step["limit_hours"]
    found = {"repairs": len(counted), "unfinished": len(repairs["unfinished"])}
    found["hours"] = float(summarise(step, counted)) if counted else None
    found |= {"damages": Fraction()} if in_force and has_damages(step) else {}
    worst = max(list_possible(step, counted, repairs["open"] + repairs["unfinished"]), default=0)
    if not counted and not (repairs["open"] and worst > limit):
        return found | {"verdict": "no_data"}
    if not in_force:
        return found | {"verdict": "not_agreed"}
    best = min(list_possible(step, counted, repairs["open"])) if counted else 0
    if counted:
        found |= {"hours_best": float(best), "hours_worst": float(worst)}
    found["verdict"] = verdict(best, worst, limit, step.get("target_hours"))
    window = records.window(step, period)
    silent = [is_silent(records, {"measure": "inherent"}, records.span(each)) for each in window]
    without_failures = [lacks_failure_records(records, step, each) for each in window]
    if found["verdict"] != "breach" and (any(silent) or any(without_failures)):
        found["verdict"] = "no_data" if all(without_failures) else "undetermined"
    own = sort_repairs(records, step, records.charged(step, period))
    if found["verdict"] == "breach" and "damages" in found and own["contractor"]:
        least = min(list_possible(step, own["contractor"], own["open"]))
        found["damages"] = charge(step, 0, max(100 * (least - limit) / limit, 0))
    return found
