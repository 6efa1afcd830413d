"""The part of results.json that the reference computes. Money is a Fraction, and an estimate a float."""

from fractions import Fraction
from itertools import takewhile

from tests.reference.downtime import downtime, time_availability
from tests.reference.journeys import availability, planned_journeys, within
from tests.reference.reliability import fleet_defect, reliability
from tests.reference.times import add_months
from tests.reference.trends import class_trend, trend

TERMS = {"availability": availability, "reliability": reliability, "time_availability": time_availability}


def steps_by_id(records, kind):
    terms = {}
    for step in records.contract.get(kind, ()):
        terms.setdefault(step.get("id") or step["failure_class"], []).append(step)
    return terms


def contract_year(records, quarter):
    return max(n for n in range(9) if add_months(records.starts, 12 * n) <= records.span(quarter)[0])


def money(records, charged, bonus):
    cap, year = (
        records.contract.get("damages", {}).get("cap_per_year"),
        contract_year(records, records.quarter),
    )
    due = damages = charged.pop(records.quarter)
    if cap is not None:
        earlier = sum(
            amount for quarter, amount in charged.items() if contract_year(records, quarter) == year
        )
        due = min(damages, max(cap - earlier, 0))
    return {"damages": damages, "damages_due": Fraction(due), "net_due": Fraction(due - bonus)}


def expected(records):
    journeys = planned_journeys(records)
    own = within(journeys, records.span(records.quarter))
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
    charged, bonus = dict.fromkeys(records.quarters, Fraction()), Fraction()
    for kind, compute in TERMS.items():
        for name, steps in steps_by_id(records, kind).items():
            history = [compute(records, journeys, steps, quarter) for quarter in records.quarters]
            for quarter, figures in zip(records.quarters, history, strict=True):
                charged[quarter] += figures.get("damages", 0)
            verdicts = [figures["verdict"] for figures in history]
            results.setdefault(kind, {})[name] = history[-1] | {
                "history": [{"verdict": verdict} for verdict in verdicts],
                "consecutive_breaches": len(list(takewhile("breach".__eq__, reversed(verdicts)))),
            }
            if verdicts[-1] == "target_met":
                bonus += records.step(steps, records.quarter)[0].get("bonus", 0)
    if bonus or any(charged.values()):
        results["money"] = money(records, charged, bonus)
    return results
