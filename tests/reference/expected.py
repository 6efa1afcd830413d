"""The part of results.json that the reference computes. Money is a Fraction, and an estimate a float."""

from fractions import Fraction
from itertools import takewhile
from math import inf

from tests.reference.charges import tariff
from tests.reference.demonstrations import demonstration
from tests.reference.downtime import downtime, time_availability, units_offered
from tests.reference.journeys import availability, planned_journeys, within
from tests.reference.records import DAY, add_months, in_money
from tests.reference.reliability import fleet_defect, reliability
from tests.reference.repairs import maintainability
from tests.reference.trends import class_trend, trend
from tests.reference.verdicts import cents

TERMS = {
    "availability": availability,
    "reliability": reliability,
    "time_availability": time_availability,
    "units_offered": units_offered,
    "maintainability": maintainability,
}


def steps_by_id(records, kind):
    terms = {}
    for step in records.contract.get(kind, ()):
        terms.setdefault(step.get("id") or step["failure_class"], []).append(step)
    return terms


def money(records, charged, bonus):
    caps, year = records.contract.get("damages", {}), records.year_of(records.period)

    def cap(name, day):
        return cents(in_money(caps[name], records.payment_on(day))) if name in caps else inf

    damages = charged[records.period]
    capped = {
        period: min(amount, cap("cap_per_period", records.span(period)[0]))
        for period, amount in charged.items()
        if records.year_of(period) == year
    }
    anniversary = add_months(records.starts.replace(day=1), 12 * year) + (records.starts.day - 1) * DAY
    due = capped.pop(records.period)
    due = min(due, max(cap("cap_per_year", anniversary) - sum(capped.values()), 0))
    return {"damages": damages, "damages_due": Fraction(due), "net_due": Fraction(due - bonus)}


def settled(records, figures, steps, period):
    """Nothing is due on the verdict so far."""
    step, in_force = records.step(steps, period)
    if not in_force or not records.is_interim(step, period):
        return figures
    figures.pop("damages_working", None)
    return figures | {"interim": True} | ({"damages": Fraction()} if "damages" in figures else {})


def expected(records):
    journeys = planned_journeys(records)
    own = within(journeys, records.span(records.period))
    counted = [journey.threshold for journey in own if not journey.excluded]
    classes = records.contract["delay_classes"]
    results = {
        "planned": len(counted),
        "excluded": len(own) - len(counted),
        "unrecorded": counted.count(None),
        "delay_classes": {name: counted.count(least) for name, least in classes.items()},
        "trends": {
            name: trend(records, journeys, steps)
            for name, steps in steps_by_id(records, "reliability").items()
        },
        "downtime": downtime(records),
        "class_trends": {c: class_trend(records, journeys, c) for c in records.contract["failure_classes"]},
        "fleet_defects": {
            t["id"]: fleet_defect(records, t) for t in records.contract.get("fleet_defect", ())
        },
    }
    charged, bonus = dict.fromkeys(records.periods, Fraction()), Fraction()
    for kind, compute in TERMS.items():
        for name, steps in steps_by_id(records, kind).items():
            history = [
                settled(records, compute(records, journeys, steps, p), steps, p) for p in records.periods
            ]
            for period, figures in zip(records.periods, history, strict=True):
                charged[period] += figures.get("damages", 0)
            final = [figures["verdict"] for figures in history if "interim" not in figures]
            results.setdefault(kind, {})[name] = history[-1] | {
                "history": [{"verdict": figures["verdict"]} for figures in history],
                "consecutive_breaches": len(list(takewhile("breach".__eq__, reversed(final)))),
            }
            if history[-1]["verdict"] == "target_met" and "interim" not in history[-1]:
                bonus += cents(records.step(steps, records.period)[0].get("bonus", 0))
    for name, steps in steps_by_id(records, "charge").items():
        for period in records.periods:
            results.setdefault("charges", {})[name] = figures = tariff(records, journeys, steps, period)
            charged[period] += figures["damages"]
    for clause in records.contract.get("demonstration", ()):
        terms = [
            (steps, [past["verdict"] for past in results[kind][name]["history"]])
            for kind in TERMS
            for name, steps in steps_by_id(records, kind).items()
            if name in clause["terms"]
        ]
        results.setdefault("demonstrations", {})[clause["id"]] = demonstration(records, clause, terms)
    if bonus or any(charged.values()):
        results["money"] = money(records, charged, bonus)
    return results
