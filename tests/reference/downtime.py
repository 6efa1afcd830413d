"""Time-based availability, by walking each unit's time from one change to the next."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise, takewhile

from scipy.special import fdtri
from scipy.stats import linregress

from tests.reference.records import has_unit
from tests.reference.reliability import declared_nil
from tests.reference.times import DAY, days, midnight
from tests.reference.verdicts import charge, has_damages

KINDS = ("corrective", "preventive", "logistic", "administrative")
COUNTED = {"inherent": KINDS[:1], "technical": KINDS[:2], "operational": KINDS}


def stretches(records, unit, span, cut=None):
    first = max(span[0], unit["in_service_from"])
    last = min(span[1], unit["in_service_to"] or span[1])
    begin, end = midnight(first, records.zone), midnight(last + DAY, records.zone)
    if cut:
        begin, end = max(begin, cut[0]), min(end, cut[1])
    rows = [row for row in records["downtime"] if row["unit"] == unit["unit"]]
    edges = {begin, end, *(row[edge] or end for row in rows for edge in ("start", "end"))}
    for since, until in pairwise(sorted(edge for edge in edges if begin <= edge <= end)):
        down = [row["kind"] for row in rows if row["start"] <= since < (row["end"] or end)]
        yield min(down, key=KINDS.index, default="up"), Fraction(int((until - since).total_seconds()), 3600)


def hours(records, step, span):
    """Up hours, down hours and the number of down times."""
    spent, down_times, counted = Counter(), 0, COUNTED[step["measure"]]
    for unit in (unit for unit in records["units"] if has_unit(step, unit["unit"])):
        before = "up"
        for kind, length in stretches(records, unit, span):
            spent[kind] += length
            down_times += kind in counted and before not in counted
            before = kind
    return spent["up"], sum(spent[kind] for kind in counted), down_times


def is_silent(records, step, span):
    begin, end = midnight(span[0], records.zone), midnight(span[1] + DAY, records.zone)
    reached = any(row["start"] < end and (row["end"] or end) > begin for row in records["downtime"])
    return not reached and not (step["measure"] == "inherent" and declared_nil(records, span))


def time_availability(records, journeys, steps, quarter):
    step, in_force = records.step(steps, quarter)
    window = step.get("window_quarters", 1)
    up, down, times = hours(records, step, records.span(quarter, window))
    quarters = [each for each in records.quarters if quarter - window < each <= quarter]
    silent = [is_silent(records, step, records.span(each)) for each in quarters]
    found = {"damages": Fraction()} if in_force and has_damages(step) else {}
    if not up + down or all(silent):
        return found | {"verdict": "no_data" if in_force or not up + down else "not_agreed"}
    percent = 100 * up / (up + down)
    found |= {"up_hours": float(up), "down_hours": float(down), "down_times": times}
    found["availability"] = float(percent / 100)
    if up and times:
        found["lower"], found["upper"] = (
            1 / (1 + down / up * fdtri(2 * times, 2 * times, p)) for p in (0.95, 0.05)
        )
    if not in_force:
        return found | {"verdict": "not_agreed"}
    if percent >= step["limit_percent"]:
        met = "target_met" if percent >= step.get("target_percent", 101) else "limit_met"
        return found | {"verdict": "undetermined" if any(silent) else met}
    up, down, _ = hours(records, step, records.span(quarter))
    if "damages" in found and down:
        found["damages"] = charge(step, 0, step["limit_percent"] - 100 * up / (up + down))
    return found | {"verdict": "breach"}


def hours_by_kind(records, span, cut=None):
    spent = dict.fromkeys(("up", *KINDS), 0.0)
    for unit in records["units"]:
        for kind, length in stretches(records, unit, span, cut):
            spent[kind] += length
    return spent


def downtime(records):
    """The fleet's hours, and the trend since the last quarter that has no records."""
    spans = [records.span(quarter) for quarter in reversed(records.quarters)]
    recorded = list(takewhile(lambda span: not is_silent(records, {"measure": "operational"}, span), spans))
    spent = hours_by_kind(records, spans[0])
    if not recorded or not any(spent.values()):
        return None
    found = {"fleet": {f"{kind}_hours": length for kind, length in spent.items()}}
    span, end = (recorded[-1][0], records.ends), midnight(records.ends + DAY, records.zone)
    edges = [end - 28 * back * DAY for back in range(min(len(days(*span)) // 28, 26), -1, -1)]
    totals = [sum(map(hours_by_kind(records, span, cut).get, KINDS)) for cut in pairwise(edges)]
    if len(totals) > 2 and len(set(totals)) > 1:
        line = linregress(range(len(totals)), totals)
        found["trend"] = {"intervals": len(totals), "slope_hours": line.slope, "p_value": line.pvalue}
    return found
