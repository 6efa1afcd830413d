"""Warranties, claims and triggered fleet defects, one unit, outage and failure at a time."""

from datetime import UTC, date
from fnmatch import fnmatchcase
from fractions import Fraction
from math import ceil

from tests.reference.cover import code_of, daily_usage, day_of
from tests.reference.records import has_item
from tests.reference.times import DAY, add_months, days, midnight
from tests.reference.verdicts import cents


def fits(table, unit):
    return any(fnmatchcase(unit, pattern.lower()) for pattern in table.get("units", ["*"]))


def list_outages(records, warranty, unit, parties):
    """Return the start and the end of each unbroken corrective outage of these parties."""
    now, outages = midnight(records.ends + DAY, records.zone).astimezone(UTC), []
    for row in sorted(records["downtime"], key=lambda row: row["start"].astimezone(UTC)):
        failure = records.keyed["failures"].get((row["failure_id"],))
        code = row["cause_code"] if row["cause_code"] in records.categories else None
        if row["unit"] != unit or row["kind"] != "corrective" or row["start"] >= now:
            continue
        if records.blame(code or (failure and code_of(records, failure)), {}) not in parties:
            continue
        may_be_of_item = (
            has_item(warranty, failure["item"]) if failure else row["failure_id"] and "open" in parties
        )
        if "items" in warranty and not may_be_of_item:
            continue
        start, end = row["start"].astimezone(UTC), min((row["end"] or now).astimezone(UTC), now)
        if outages and start <= outages[-1][1]:
            outages[-1][1] = max(outages[-1][1], end)
        else:
            outages.append([start, end])
    return outages


def drive(records, warranty, row):
    """Return the first day without usage, the day that reaches the distance, and the distance run."""
    usage, run, gap, reached = daily_usage(records, "km").get(row["unit"], {}), 0, date.max, date.max
    if "km" not in warranty:
        return gap, reached, run
    for day in days(min(row["in_service_from"], min(usage, default=date.max)), records.ends):
        run += usage.get(day, 0)
        if day not in usage and row["in_service_from"] <= day <= (row["in_service_to"] or date.max):
            gap = min(gap, day)
        if run >= warranty["km"]:
            reached = min(reached, day)
    return gap, reached, run


def find_time_limit(records, warranty, row, parties, reached):
    """Return the time limit, and the days by which it was extended."""
    entered, extended = row["in_service_from"], 0
    limits = [warranty.get("until", date.max)]
    if "days" in warranty:
        limits.append(entered + (warranty["days"] - 1) * DAY)
    if "months" in warranty:
        limits.append(add_months(entered, warranty["months"]) - DAY)
    limit = min(limits)
    if "extended_by_outages_over_days" in warranty:
        for start, end in list_outages(records, warranty, row["unit"], parties):
            length = Fraction(int((end - start).total_seconds()), 86_400)
            begins_under_warranty = entered <= start.astimezone(records.zone).date() <= min(limit, reached)
            if begins_under_warranty and length > warranty["extended_by_outages_over_days"]:
                limit += ceil(length) * DAY
                extended += ceil(length)
    return limit, extended


def build_entry(records, warranty, row):
    gap, reached, run = drive(records, warranty, row)
    limit, extended = find_time_limit(records, warranty, row, ["contractor"], reached)
    until, state, ended_by = min(limit, reached), "running", None
    if until < records.ends:
        state, ended_by = "ended", "km" if reached < limit else "time"
    elif gap < reached:
        state = "unknown"
    return {
        "from": row["in_service_from"].isoformat(),
        "until": None if until == date.max else until.isoformat(),
        "state": state,
        "ended_by": ended_by,
        "extended_days": extended,
        "km_left": float(max(warranty["km"] - run, 0)) if "km" in warranty else None,
    }


class Cover:
    """Whether a warranty covers a unit or a failure: True, False, or None where that is not known."""

    def __init__(self, records, warranty):
        self.records, self.warranty, self.spans = records, warranty, {}
        for row in records["units"]:
            gap, reached, _ = drive(records, warranty, row)
            sure, _ = find_time_limit(records, warranty, row, ["contractor"], reached)
            maybe, _ = find_time_limit(records, warranty, row, ["contractor", "open"], reached)
            last_days = min(sure, gap, reached), min(max(sure, maybe), reached)
            self.spans[row["unit"]] = (row["in_service_from"], *last_days)

    def covers_unit(self, unit, day):
        if unit and not fits(self.warranty, unit):
            return False
        if unit not in self.spans:
            is_fixed = "extended_by_outages_over_days" not in self.warranty
            return False if is_fixed and day > self.warranty.get("until", date.max) else None
        first, sure, maybe = self.spans[unit]
        if not first <= day <= maybe:
            return False
        return True if day <= sure else None

    def covers_failure(self, failure):
        records, day = self.records, day_of(self.records, failure)
        if not has_item(self.warranty, failure["item"]):
            return False
        answers = [self.covers_unit(failure["unit"], day)]
        for earlier in records["failures"] if "repair_months" in self.warranty else ():
            repaired_on = day_of(records, earlier)
            same_part = all(earlier[key] == failure[key] for key in ("unit", "item", "position"))
            if same_part and repaired_on <= day < add_months(repaired_on, self.warranty["repair_months"]):
                answers.append(
                    all_of([self.covers_unit(earlier["unit"], repaired_on), is_contractors(records, earlier)])
                )
        return True if True in answers else None if None in answers else False


def all_of(checks):
    return False if False in checks else None if None in checks else True


def is_contractors(records, failure):
    return {"contractor": True, "operator": False}.get(records.blame(code_of(records, failure), {}))


def is_counted(records, term, failure, covered):
    severity, unit = failure["severity"], failure["unit"]
    return all_of(
        [
            covered,
            is_contractors(records, failure),
            has_item(term, failure["item"]),
            not records.excludes("failures", unit, failure["occurred_at"]),
            "units" not in term or (unit and fits(term, unit)),
            "not_relevant" not in term or failure["relevant"] != "no",
            "severities" not in term or (severity and severity.lower() in map(str.lower, term["severities"])),
        ]
    )


def list_failures(records, first, last):
    return [failure for failure in records["failures"] if first <= day_of(records, failure) <= last]


def price_claims(records, term, cover):
    due, unsettled, cap = [], 0, term.get("cap_per_event")
    for failure in list_failures(records, *records.span(records.period)):
        counted = is_counted(records, term, failure, cover.covers_failure(failure))
        if counted and (failure["cost"] or "cost_percent" not in term):
            price = (
                term.get("per_event", 0) + Fraction(failure["cost"] or 0) * term.get("cost_percent", 0) / 100
            )
            due.append(min(price, cap or price))
        elif counted is not False:
            unsettled += 1
    return {"events": len(due), "open": unsettled, "damages": cents(sum(due))}


def count_for_reliability(records, term, cover):
    first, last = records.span(records.period)
    answers = []
    for failure in list_failures(records, first, last):
        covered = has_item(cover.warranty, failure["item"]) and cover.covers_unit(
            failure["unit"], day_of(records, failure)
        )
        if failure["unit"] or "units" not in term:
            answers.append(is_counted(records, term, failure, covered))
    found = {"failures": answers.count(True), "open": answers.count(None)}
    exposure = sum(
        km
        for unit, usage in daily_usage(records, "km").items()
        for day, km in usage.items()
        if first <= day <= last and fits(term, unit) and not records.excludes_day(unit, day)
        if cover.covers_unit(unit, day)
    )
    return found | ({"exposure": float(exposure)} if exposure else {})


def find_triggered(records, term, cover, period):
    """Return the most units and the day that reached the share, by item and cause."""
    first, last = records.span(period)
    fleet = [
        row["unit"]
        for row in records["units"]
        if fits(term, row["unit"])
        and row["in_service_from"] <= last
        and (row["in_service_to"] or last) >= first
    ]
    needed = ceil(Fraction(term["share_percent"]) / 100 * len(fleet))
    hits = sorted(
        (day_of(records, failure), failure["item"], code_of(records, failure), failure["unit"])
        for failure in list_failures(records, records.starts, last)
        if failure["unit"] in fleet and code_of(records, failure) in records.categories
        if is_counted(records, term, failure, cover.covers_failure(failure))
    )
    triggered = {}
    for end in days(first, last):
        begin, units = add_months(end, -term["window_months"]) + DAY, {}
        for day, item, code, unit in hits:
            if begin <= day <= end:
                units.setdefault((item, code), set()).add(unit)
                if len(units[item, code]) >= needed:
                    most, reached_on = triggered.get((item, code), (0, day))
                    triggered[item, code] = max(most, len(units[item, code])), reached_on
    return triggered


def list_triggered(records, term, cover):
    before = find_triggered(records, term, cover, records.period - 1) if len(records.periods) > 1 else {}
    return [
        {"item": key[0], "units": units, "reached_on": day.isoformat(), "new": key not in before}
        for key, (units, day) in sorted(find_triggered(records, term, cover, records.period).items())
    ]


def compute_expected(records):
    """Return the figures of a contract whose terms each name a warranty. Units are in lower case."""
    contract = records.contract
    covers = {warranty["id"]: Cover(records, warranty) for warranty in contract["warranty"]}
    return {
        "warranties": {
            warranty["id"]: {
                row["unit"]: build_entry(records, warranty, row)
                for row in records["units"]
                if fits(warranty, row["unit"])
            }
            for warranty in contract["warranty"]
        },
        "charges": {
            term["id"]: price_claims(records, term, covers[term["warranty"]]) for term in contract["charge"]
        },
        "reliability": {
            term["id"]: count_for_reliability(records, term, covers[term["warranty"]])
            for term in contract["reliability"]
        },
        "fleet_defects": {
            term["id"]: {"triggered": list_triggered(records, term, covers[term["warranty"]])}
            for term in contract["fleet_defect"]
        },
    }
