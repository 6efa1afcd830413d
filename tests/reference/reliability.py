"""Reliability limits and fleet defects."""

from fractions import Fraction
from itertools import count
from math import floor

from scipy.special import gammaincinv, pdtr

from tests.reference.cover import code_of, day_of, exposure, failures_of
from tests.reference.times import DAY, add_months, days
from tests.reference.verdicts import charge, has_damages, verdict


def bounds(step, failures):
    """Of the expected count. Half of χ²(p, 2r) is the gamma quantile of shape r."""
    tail = float(1 - step.get("confidence", Fraction(9, 10))) / 2
    if "proof" in step:
        tail = float(1 - step["proof"]["confidence"])
    return gammaincinv(failures, tail) if failures else 0.0, gammaincinv(failures + 1, 1 - tail)


def limit_count(step, level, total):
    if f"{level}_mtbf" in step:
        return total / step[f"{level}_mtbf"]
    return total * step[level] / step["per"] if level in step else None


def basis_of(step):
    if "proof" in step:
        return {"contractor": "upper_bound", "operator": "lower_bound"}[step["proof"]["by"]]
    return step.get("judged_on", "observed")


def allowed_under_proof(proof, expected):
    """Test the count against a fleet that is exactly at the limit, without any confidence bound."""
    risk = float(1 - proof["confidence"])
    if proof["by"] == "contractor":
        # So few failures must be unlikely at the limit.
        first_unproved = next(r for r in count() if pdtr(r, expected) > risk)
        return first_unproved - 1 if first_unproved else None
    # The limit stands until so many failures are unlikely at the limit.
    return next(r for r in count() if 1 - pdtr(r, expected) < risk)


def allowed(step, total, level="limit"):
    most, basis = limit_count(step, level, total), basis_of(step)
    if most is not None and "proof" in step:
        return allowed_under_proof(step["proof"], float(most))
    if most is None or basis == "observed":
        return None if most is None else floor(most)
    fewest_missing = next(r for r in count() if bounds(step, r)[basis == "upper_bound"] > most)
    return fewest_missing - 1 if fewest_missing else None


def declared_nil(records, span):
    return all(any(nil["from"] <= day <= nil["to"] for nil in records["nil_returns"]) for day in days(*span))


def silent_periods(records, first, last):
    spans = [records.span(period) for period in records.periods]
    return [
        not declared_nil(records, span)
        and not any(span[0] <= day_of(records, failure) <= span[1] for failure in records["failures"])
        for span in spans
        if span[1] >= first and span[0] <= last
    ]


def own_damages(records, journeys, step, span):
    total, _ = exposure(records, journeys, step, span)
    # No rate can be had without exposure. A meter that shows none allows no failure, a silent log is unknown.
    if not total and ("damages_per_failure" not in step or step["exposure"] == "journeys"):
        return Fraction()
    failures, most = len(failures_of(records, step, span)[0]), limit_count(step, "limit", total)
    permitted = allowed(step, total)
    excess = failures - (floor(most) if permitted is None else permitted)
    if excess <= 0:
        return Fraction()
    if permitted is not None and basis_of(step) != "observed":
        failures = Fraction(bounds(step, failures)[basis_of(step) == "upper_bound"])
    shortfall = 1 - most / failures if "limit_mtbf" in step else failures / most - 1 if most else 1
    return charge(step, excess, 100 * shortfall)


def reliability(records, journeys, steps, period):
    step, in_force = records.step(steps, period)
    span = records.judged(step, period)
    best, unsettled = map(len, failures_of(records, step, span))
    total, short = exposure(records, journeys, step, span)
    silent = silent_periods(records, *span)
    found = {"failures": best, "open": unsettled}
    if not total or all(silent):
        found |= {"verdict": "no_data" if in_force or not total else "not_agreed", "rate": None}
    else:
        found |= {"exposure": float(total), "mtbf": float(total / best) if best else None}
        if "per" in step:
            lower, upper = (bound * step["per"] / total for bound in bounds(step, best))
            found |= {"rate": float(best * step["per"] / total), "lower": lower, "upper": upper}
        found |= judge(step, best, unsettled, total) if in_force else {"verdict": "not_agreed"}
    if (found["verdict"].endswith("_met") and any(silent)) or (found["verdict"] == "breach" and short):
        found["verdict"] = "undetermined"
    if in_force and has_damages(step):
        due = found["verdict"] == "breach"
        found["damages"] = (
            own_damages(records, journeys, step, records.charged(step, period)) if due else Fraction()
        )
    return found


def judge(step, best, unsettled, total):
    most = allowed(step, total)
    if most is None:
        missed = best > limit_count(step, "limit", total)
        return {"allowed": None, "verdict": "breach" if missed else "undetermined"}
    return {"allowed": most, "verdict": verdict(best, best + unsettled, most, allowed(step, total, "target"))}


def place(term, failure):
    """The unit or the part that failed, if the record says which."""
    names = (failure["unit"], failure["position"]) if "parts_per_unit" in term else (failure["unit"],)
    return None if None in names else names


def fleet_defect(records, term):
    first, last = records.span(records.period)
    fleet = {
        unit["unit"]
        for unit in records.fleet(term)
        if unit["in_service_from"] <= last
        if (unit["in_service_to"] or last) >= first
    }
    if not fleet:
        return {"state": "no_data"}
    certain, unsettled = failures_of(
        records, {k: v for k, v in term.items() if k != "units"}, (records.starts, last)
    )
    groups = {(f["item"], code) for f in certain + unsettled for code in records.categories}
    most = perhaps = 0
    for end in days(first, last):
        begin = add_months(end, -term["window_months"]) + DAY
        hits = [
            (f["item"], code_of(records, f), place(term, f) or f["failure_id"], place(term, f))
            for f in certain + unsettled
            if begin <= day_of(records, f) <= end and f["unit"] in {*fleet, None}
        ]
        for item, code in groups:
            same = [hit for hit in hits if hit[0] == item and records.blame(code, term) == "contractor"]
            most = max(most, len({unit for _, c, _, unit in same if c == code and unit}))
            maybe = {name for _, c, name, _ in same if c == code or c not in records.categories}
            perhaps = max(perhaps, len(maybe))
    needed = Fraction(term["share_percent"]) / 100 * len(fleet) * term.get("parts_per_unit", 1)
    silent = silent_periods(records, add_months(first, -term["window_months"]) + DAY, last)
    if all(silent):
        return {"state": "no_data"}
    if most >= needed:
        return {"state": "triggered", "parts" if "parts_per_unit" in term else "units": most}
    return {"state": "undetermined" if perhaps >= needed or any(silent) else "not_triggered"}
