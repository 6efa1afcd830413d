"""Time-based availability and units offered, by walking each unit's time from one change to the next."""

from collections import Counter
from datetime import UTC, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from itertools import chain, pairwise, product, takewhile
from math import floor

from scipy.special import fdtri
from scipy.stats import linregress

from tests.reference.cover import code_of
from tests.reference.journeys import judge, money, room
from tests.reference.reliability import declared_nil
from tests.reference.times import DAY, days, in_hours, local, midnight
from tests.reference.verdicts import charge, has_damages

KINDS = ("corrective", "preventive", "logistic", "administrative")
COUNTED = {"inherent": KINDS[:1], "technical": KINDS[:2], "operational": KINDS}
NEVER = datetime.max.replace(tzinfo=UTC)
QUARTER_HOUR = timedelta(minutes=15)


def blame(records, step, row):
    if not step.get("contractor_only"):
        return "contractor"
    failure = records.keyed["failures"].get((row["failure_id"],))
    if row["kind"] == "preventive" and not row["cause_code"] and not failure:
        return "contractor"
    known = row["cause_code"] in records.categories
    return records.blame(row["cause_code"] if known else failure and code_of(records, failure), step)


def outage_length(rows, moment):
    since = until = moment
    for _ in rows:
        touching = [row for row in rows if row["start"] <= until and (row["end"] or NEVER) >= since]
        since, until = min(row["start"] for row in touching), max(row["end"] or NEVER for row in touching)
    return until - since


def state(records, step, rows, moment, worst):
    """Up, or the kind of downtime, for a unit with these rows."""
    down = [row for row in rows if row["start"] <= moment < (row["end"] or NEVER)]
    if not down:
        return "up"
    if "grace_minutes" in step and outage_length(rows, moment).total_seconds() <= 60 * step["grace_minutes"]:
        return "up"
    earliest = min(row["start"] for row in down)
    blames = {blame(records, step, row) for row in down if row["start"] == earliest}
    counts = blames != {"operator"} if worst else blames == {"contractor"}
    return min((row["kind"] for row in down), key=KINDS.index) if counts else "up"


@cache
def service_edges(records, weekdays, times):
    """Where service begins or ends. All generated times, and all zones' offsets, are whole quarter hours."""
    step = {key: value for key, value in (("days", weekdays), ("times", times)) if value}
    edges, moment, serving = [], midnight(records.starts, records.zone), None
    while step and moment < midnight(records.ends + DAY, records.zone):
        wall = moment.astimezone(records.zone)
        if serving != (serving := in_hours(step, wall, wall)):
            edges.append(moment)
        moment += QUARTER_HOUR
    return edges


def stretches(records, step, unit, span, cut=None, worst=False):
    """With no step, the records as they are."""
    first = max(span[0], unit["in_service_from"])
    last = min(span[1], unit["in_service_to"] or span[1])
    begin, end = midnight(first, records.zone), midnight(last + DAY, records.zone)
    if cut:
        begin, end = max(begin, cut[0]), min(end, cut[1])
    rows = [row for row in records["downtime"] if row["unit"] == unit["unit"]]
    excluded = records.exclusions("downtime", unit["unit"]) if step else []
    edges = {begin, end, *(row[edge] or end for row in rows for edge in ("start", "end")), *chain(*excluded)}
    edges.update(service_edges(records, tuple(step.get("days", ())), tuple(step.get("times", ()))))
    for since, until in pairwise(sorted(edge for edge in edges if begin <= edge <= end)):
        wall = since.astimezone(records.zone)
        if in_hours(step, wall, wall) and not any(a <= since < b for a, b in excluded):
            yield state(records, step, rows, since, worst), int((until - since).total_seconds())


def hours(records, step, span, worst=False):
    """Up hours, down hours and the number of down times."""
    spent, down_times, counted = Counter(), 0, COUNTED[step["measure"]]
    for unit in records.fleet(step):
        before = "up"
        for kind, seconds in stretches(records, step, unit, span, worst=worst):
            spent[kind] += seconds
            down_times += kind in counted and before not in counted
            before = kind
    return Fraction(spent["up"], 3600), Fraction(sum(spent[kind] for kind in counted), 3600), down_times


def is_silent(records, step, span):
    begin, end = midnight(span[0], records.zone), midnight(span[1] + DAY, records.zone)
    reached = any(row["start"] < end and (row["end"] or end) > begin for row in records["downtime"])
    nil_will_do = step["measure"] == "inherent" or "required" in step
    return not reached and not (nil_will_do and declared_nil(records, span))


def time_availability(records, journeys, steps, period):
    step, in_force = records.step(steps, period)
    up, down, times = hours(records, step, records.judged(step, period))
    silent = [is_silent(records, step, records.span(each)) for each in records.window(step, period)]
    found = {"damages": Fraction()} if in_force and has_damages(step) else {}
    if not up + down or all(silent):
        return found | {"verdict": "no_data" if in_force or not up + down else "not_agreed"}
    least_up, most_down, _ = hours(records, step, records.judged(step, period), worst=True)
    best, worst = 100 * up / (up + down), 100 * least_up / (least_up + most_down or 1)
    found |= {"up_hours": float(up), "down_hours": float(down)}
    found |= {"availability": float(best / 100), "availability_worst": float(worst / 100)}
    # No rule says whether a night or an exclusion parts one down time into two.
    if not {"days", "times"} & set(step) and not any(
        records.exclusions("downtime", u["unit"]) for u in records.fleet(step)
    ):
        found["down_times"] = times
        if up and times:
            found["lower"], found["upper"] = (
                1 / (1 + down / up * fdtri(2 * times, 2 * times, p)) for p in (0.95, 0.05)
            )
    if not in_force:
        return found | {"verdict": "not_agreed"}
    if best >= step["limit_percent"]:
        met = "target_met" if worst >= step.get("target_percent", 101) else "limit_met"
        return found | {"verdict": "undetermined" if any(silent) or worst < step["limit_percent"] else met}
    up, down, _ = hours(records, step, records.charged(step, period))
    if "damages" in found and down:
        found["damages"] = charge(step, 0, step["limit_percent"] - 100 * up / (up + down))
    return found | {"verdict": "breach"}


def shortages(records, step, span):
    """Units required, missing and open, summed over the moments."""
    moments, missing = 0, [0, 0]
    rows = {
        u["unit"]: [row for row in records["downtime"] if row["unit"] == u["unit"]]
        for u in records.fleet(step)
    }
    for day, clock in product(days(*span), map(time.fromisoformat, step["at"])):
        moment = local(datetime.combine(day, clock), records.zone)
        if not in_hours(step, day, clock) or all(records.excludes("downtime", unit, moment) for unit in rows):
            continue
        moments += 1
        serving = [
            u["unit"]
            for u in records.fleet(step)
            if u["in_service_from"] <= day <= (u["in_service_to"] or day)
        ]
        for worst in (False, True):
            offered = sum(
                state(records, step, rows[unit], moment, worst) == "up"
                or records.excludes("downtime", unit, moment)
                for unit in serving
            )
            missing[worst] += max(step["required"] - offered, 0)
    return moments * step["required"], missing[0], missing[1] - missing[0]


def units_offered(records, journeys, steps, period):
    step, in_force = records.step(steps, period)
    step = {"limit_percent": 100, "measure": "operational"} | step
    required, missing, unsettled = whole = shortages(records, step, records.judged(step, period))
    silent = [is_silent(records, step, records.span(each)) for each in records.window(step, period)]
    found = {"damages": Fraction()} if in_force and has_damages(step) else {}
    if not required or not records.fleet(step):
        return found | {"verdict": "no_data"}
    if all(silent) and not missing:
        return found | {"verdict": "no_data" if in_force else "not_agreed"}
    found |= {
        "required": required,
        "missing": missing,
        "open": unsettled,
        "availability": 1 - missing / required,
    }
    if not in_force:
        return found | {"verdict": "not_agreed"}
    verdict = judge(step, *whole)
    if "damages" in found:
        found |= money(step, verdict, whole, shortages(records, step, records.charged(step, period)))
    if verdict != "breach" and any(silent):
        verdict = "no_data" if all(silent) else "undetermined"
    return found | {"verdict": verdict, "allowed": floor(room(step, required))}


def hours_by_kind(records, span, cut=None):
    spent = dict.fromkeys(("up", *KINDS), 0.0)
    for unit in records["units"]:
        for kind, seconds in stretches(records, {}, unit, span, cut):
            spent[kind] += seconds / 3600
    return spent


def downtime(records):
    """The fleet's hours, and the trend since the last period that has no records."""
    spans = [records.span(period) for period in reversed(records.periods)]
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
