"""Which failures and how much exposure count for a reliability term, day by day."""

from datetime import date
from fractions import Fraction
from functools import cache

from tests.reference.records import has_item, has_unit
from tests.reference.times import DAY, add_months, days, in_hours


@cache
def daily_usage(records, measure):
    if measure == "miles":
        by_unit = daily_usage(records, "km").items()
        return {
            unit: {day: km / Fraction("1.609344") for day, km in usage.items()} for unit, usage in by_unit
        }
    spread = {}
    for row in records["usage"]:
        if row[measure] is not None:
            dates = days(row["from"], row["to"])
            spread.setdefault(row["unit"], {}).update(dict.fromkeys(dates, row[measure] / len(dates)))
    return spread


@cache
def kilometres_reached(records, unit, entered, km):
    """The earliest and the latest that the day can be on which the unit reaches so many kilometres."""
    usage, run, gap = daily_usage(records, "km").get(unit, {}), 0, None
    if entered is None:
        gap, entered = date.min, min(usage, default=records.ends)
    for day in days(entered, records.ends):
        if day not in usage:
            gap = gap or day
        run += usage.get(day, 0)
        if run >= km:
            return gap or day, day
    return gap or date.max, date.max


def passed(records, milestones, unit, day):
    """For each milestone, whether the day is after it; None where that is not known."""
    entered = records.keyed["units"].get((unit,), {}).get("in_service_from")
    for kind, value in milestones.items():
        if kind == "until":
            yield day > value
        elif kind == "km":
            earliest, latest = kilometres_reached(records, unit, entered, value)
            yield True if day > latest else False if day <= earliest else None
        elif entered is None:
            yield None
        else:
            yield day >= (entered + value * DAY if kind == "days" else add_months(entered, value))


def covered(records, step, unit, day):
    checks = list(passed(records, step.get("burn_in", {}), unit, day))
    checks += [
        over if over is None else not over for over in passed(records, step.get("warranty", {}), unit, day)
    ]
    return False if False in checks else None if None in checks else True


def matters(step, failure):
    if "only_if" not in step:
        return True
    met = []
    if (least := step["only_if"].get("delay_over_seconds")) is not None:
        met.append(None if failure["delay_seconds"] is None else failure["delay_seconds"] > least)
    if step["only_if"].get("vehicle_replaced"):
        met.append({"yes": True, "no": False}.get(failure["vehicle_replaced"]))
    return True if True in met else None if None in met else False


def day_of(records, failure):
    return failure["occurred_at"].astimezone(records.zone).date()


def code_of(records, failure):
    return records.ruled.get(failure["failure_id"], failure["cause_code"])


def failures_of(records, step, span):
    """The failures that count, and those that may."""
    certain, unsettled = [], []
    for failure in records["failures"]:
        day, unit = day_of(records, failure), failure["unit"]
        checks = [
            span[0] <= day <= span[1],
            has_item(step, failure["item"]),
            in_hours(step, day, failure["occurred_at"].astimezone(records.zone)),
            not records.excludes("failures", unit, failure["occurred_at"]),
            has_unit(step, unit),
            step.get("not_relevant") != "left_out" or failure["relevant"] != "no",
            {"contractor": True, "operator": False}.get(records.blame(code_of(records, failure), step)),
            matters(step, failure),
            covered(records, step, unit, day),
        ]
        if False not in checks:
            (unsettled if None in checks else certain).append(failure)
    return certain, unsettled


def usage_days(records, step, span):
    return [
        (unit, day, amount, covered(records, step, unit, day))
        for unit, usage in daily_usage(records, step["exposure"]).items()
        if has_unit(step, unit)
        for day, amount in usage.items()
        if span[0] <= day <= span[1] and not records.excludes_day(unit, day)
    ]


def counted_days(records, span):
    return [day for day in days(*span) if not records.excludes_day(None, day)]


def lacks_usage(records, step, span):
    usage = daily_usage(records, step["exposure"])
    known = {day for unit in usage if has_unit(step, unit) for day in usage[unit]}
    return not known.issuperset(counted_days(records, span))


def exposure(records, journeys, step, span):
    """The sum, and whether it may be too small."""
    if step["exposure"] == "days":
        return Fraction(len(counted_days(records, span))), False
    if step["exposure"] == "journeys":
        run = [journey for journey in journeys if span[0] <= journey.day <= span[1]]
        return Fraction(sum(not records.excludes_day(None, j.day) for j in run)), False
    used = usage_days(records, step, span)
    short = lacks_usage(records, step, span) or any(amount and cover is None for *_, amount, cover in used)
    return Fraction(sum(amount for _, _, amount, cover in used if cover)), short
