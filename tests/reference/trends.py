"""Power-law trends on each clock."""

from datetime import datetime, timedelta
from fractions import Fraction
from math import isclose, log

from scipy.optimize import brentq
from scipy.special import gammaincinv

from tests.reference.cover import (
    counted_days,
    covered,
    daily_usage,
    day_of,
    failures_of,
    lacks_usage,
    usage_days,
)
from tests.reference.journeys import outcome
from tests.reference.records import has_unit
from tests.reference.times import DAY, days, midnight

SECOND = timedelta(seconds=1)


def fit(times, end, confidence=Fraction(9, 10)):
    n, tail = len(times), float(1 - confidence) / 2
    if n < 3:
        return {"events": n, "direction": "too_few"}
    if min(times) <= 0 or isclose(min(times), end):
        return {"events": n, "beta": None}
    beta = n / sum(log(end / time) for time in times)
    lower, upper = (beta * gammaincinv(n, p) / n for p in (tail, 1 - tail))
    direction = "improving" if upper < 1 else "worsening" if lower > 1 else "no_trend"
    found = {"events": n, "beta": beta, "beta_lower": lower, "beta_upper": upper, "direction": direction}
    return found | {"beta_unbiased": beta * (n - 1) / n}


def class_trend(records, journeys, failure_class):
    counted = [journey for journey in journeys if not journey.excluded]
    events = [
        j
        for j in counted
        if j.initial and outcome(records, {"failure_class": failure_class}, j) == "contractor"
    ]
    return fit([sum(j[:2] <= event[:2] for j in counted) for event in events], len(counted))


def elapsed_days(records, since, moment):
    return max((moment - midnight(since, records.zone)).total_seconds(), 1) / 86400


def calendar_days(records, since, moment):
    """Usage and service dates come in whole days, so their clocks take every day as 24 hours."""
    wall = moment.astimezone(records.zone).replace(tzinfo=None)
    return (wall - datetime.combine(since, datetime.min.time())) / DAY


def exposure_until(records, used, moment, since):
    moment = max(moment, midnight(since, records.zone) + SECOND)
    return sum(float(amount) * min(max(calendar_days(records, day, moment), 0), 1) for day, amount in used)


def joint_beta(times, windows):
    def score(beta):
        edges = [(edge, sign) for start, end in windows for edge, sign in ((start, -1), (end, 1)) if edge]
        mass = sum(sign * edge**beta for edge, sign in edges)
        slope = sum(sign * edge**beta * log(edge) for edge, sign in edges)
        return 1 / beta + sum(map(log, times)) / len(times) - slope / mass

    return {"beta": brentq(score, 0.01, 40)} if score(0.01) > 0 > score(40) else {}


def fleet_usage(records, journeys, step, span):
    """The amount by day, or nothing if a day has no usage row."""
    if step["exposure"] == "days":
        return [(day, 1) for day in counted_days(records, span)]
    if step["exposure"] == "journeys":
        return [(journey.day, 1) for journey in journeys if not records.excludes_day(None, journey.day)]
    used = usage_days(records, step, span)
    whole = not lacks_usage(records, step, span)
    return [(day, amount) for _, day, amount, cover in used if cover and whole]


def unit_meters(records, step):
    """For each unit, what each day adds to its clock; None if a reading cannot be known."""
    listed = {unit["unit"]: unit for unit in records["units"] if has_unit(step, unit["unit"])}
    if step["clock"] == "unit_age":
        served = {
            name: days(u["in_service_from"], u["in_service_to"] or records.ends) for name, u in listed.items()
        }
        return {name: dict.fromkeys(dates, 1) for name, dates in served.items()}
    usage = daily_usage(records, step["exposure"])
    meters = {
        name: usage[name] for name in usage if has_unit(step, name) and min(usage[name]) <= records.ends
    }
    for name, meter in meters.items():
        last = max(day for day in meter if day <= records.ends)
        if name not in listed or not set(days(listed[name]["in_service_from"], last)) <= set(meter):
            return None
    return meters


def by_unit(records, step, failures):
    windows, times = [], []
    for unit, meter in (unit_meters(records, step) or {}).items():
        seen = [
            day
            for day in meter
            if records.starts <= day <= records.ends and covered(records, step, unit, day)
        ]
        if not any(meter[day] for day in seen):
            continue
        start = float(sum(amount for day, amount in meter.items() if day < min(seen)))
        windows.append((start, start + float(sum(meter[day] for day in seen))))
        for failure in failures:
            if failure["unit"] == unit and day_of(records, failure) in seen:
                times.append(exposure_until(records, meter.items(), failure["occurred_at"], min(meter)))
    placed = len(times) == len(failures) and min(times) > 0
    return joint_beta(times, windows) if placed else {"beta": None}


def trend(records, journeys, steps):
    step, _ = records.step(steps, records.period)
    span, clock = (records.starts, records.ends), step.get("clock", "calendar")
    failures, _ = failures_of(records, step, span)
    moments = [*(failure["occurred_at"] for failure in failures), midnight(records.ends + DAY, records.zone)]
    if len(failures) < 3:
        return {"events": len(failures), "direction": "too_few"}
    if clock == "calendar":
        times = [elapsed_days(records, records.starts, moment) for moment in moments]
    elif clock == "exposure":
        used = fleet_usage(records, journeys, step, span)
        times = [exposure_until(records, used, moment, records.starts) for moment in moments]
    else:
        return {"events": len(failures)} | by_unit(records, step, failures)
    two_sided = 2 * step["proof"]["confidence"] - 1 if "proof" in step else Fraction(9, 10)
    return fit(times[:-1], times[-1], step.get("confidence", two_sided))
