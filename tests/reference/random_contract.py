"""A seeded contract with every kind of clause, as TOML."""

import json
from datetime import date, timedelta

from tests.reference.times import first_day

CAUSES = """code,category,label,responsible
T1,technical,Doors,Fleet
t2,technical,Brakes,Fleet
M1,maintenance,Late release,Depot
a9,operational,Crew,Control
X1,external,Weather,Control
U0,unclear,Under investigation,Board
"""


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {toml(each)}' for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)


def some(rng, share, **choices):
    return {key: rng.choice(values) for key, values in choices.items() if rng.random() < share}


def common_clauses(rng, has_target, per_failure=True):
    step = some(rng, 0.4, window_quarters=[2, 3, 4], consecutive_breaches=[2, 3])
    if rng.random() < 0.7:
        bands = [{"shortfall_over": over, "amount": 100 + 33 * over} for over in (0, 10, 50)]
        by_count = per_failure and rng.random() < 0.6
        step |= {"damages_per_failure": rng.choice([750, 0.35])} if by_count else {"damages_bands": bands}
        step |= some(rng, 0.3, damages_cap=[1000, 1.05])
    return step | (some(rng, 0.5, bonus=[500.5]) if has_target else {})


def availability_step(rng):
    step = {"limit_percent": rng.choice([50, 62.5, 75, 80, 90, 99.9, 100])}
    step |= some(rng, 0.5, target_percent=[max(step["limit_percent"], 85), 100])
    return step | common_clauses(rng, "target_percent" in step)


def milestones(rng, plan, scale):
    choices = {"until": plan.dates, "days": [10 * scale], "months": [scale], "km": [900 * scale]}
    return {kind: rng.choice(choices[kind]) for kind in rng.sample(sorted(choices), rng.randint(1, 2))}


def reliability_step(rng, plan, exposure):
    exposure = rng.choice([*[exposure] * 8, "hours", "days"])
    usual = {"journeys": 10, "days": 50}.get(exposure, 5000)
    if rng.random() < 0.6:
        step = {"per": usual * rng.choice([1, 2]), "limit": rng.choice([0, 0.3, 1, 2.5, 6])}
        step |= some(rng, 0.5, target=[step["limit"] / 2])
    else:
        step = {"limit_mtbf": usual * rng.choice([0.2, 1, 3])}
        step |= some(rng, 0.5, target_mtbf=[step["limit_mtbf"] * 2])
    step |= common_clauses(rng, "target" in step or "target_mtbf" in step) | {"exposure": exposure}
    conditions = [{"delay_over_seconds": 180}, {"vehicle_replaced": True}]
    step |= some(rng, 0.25, confidence=[0.8, 0.95], not_relevant=["left_out"])
    step |= some(rng, 0.25, judged_on=["upper_bound", "lower_bound"], units=["V*", "v[12]", "?1"])
    step |= some(rng, 0.15, only_if=[*conditions, conditions[0] | conditions[1]])
    if exposure in ("journeys", "days"):
        step.pop("units", None)
        return step | some(rng, 0.4, clock=["exposure", "unit_age"])
    step |= some(rng, 0.15, burn_in=[milestones(rng, plan, 1)])
    if rng.random() < 0.2:
        step["warranty"] = milestones(rng, plan, 7)
        if "until" in step["warranty"] and "until" in step.get("burn_in", ()):
            del step["burn_in"]
    return step | some(rng, 0.6, clock=["exposure", "unit_age", "unit_exposure"])


def time_step(rng):
    step = {"limit_percent": rng.choice([90, 97, 99.5])} | some(rng, 0.5, target_percent=[99.5])
    return step | some(rng, 0.3, units=["V*", "ü1"]) | common_clauses(rng, "target_percent" in step, False)


def steps(rng, plan, fixed, make):
    later = sorted({*plan.dates, *map(first_day, plan.quarters)})
    later = [day for day in later if day > plan.starts]
    later = rng.sample(later, min(rng.choice([0, 0, 1, 2]), len(later)))
    dates = [{}] * (not later or rng.random() < 0.7) + [{"from": day} for day in later]
    return [fixed | make() | since for since in rng.sample(dates, len(dates))]


def exclusion(rng, plan):
    since = plan.moment().astimezone(plan.zone).replace(second=0)
    until = since + timedelta(hours=rng.choice([2, 9, 30, 900]))
    edges = {"from": since.replace(tzinfo=None), "to": rng.choice([until, until.replace(tzinfo=None)])}
    return edges | {"reason": "Closed"} | some(rng, 0.3, lines=[["a"], ["B", "A"]], units=["V*"])


def contract(rng, plan):
    terms = steps(rng, plan, {"failure_class": "1"}, lambda: availability_step(rng))
    terms += steps(rng, plan, {"failure_class": "2"}, lambda: availability_step(rng))
    terms += steps(
        rng, plan, {"failure_class": "2", "id": "A", "lines": ["a"]}, lambda: availability_step(rng)
    )
    rates = []
    for number, exposure in enumerate(["km", *rng.sample(["km", "hours", "cycles", "journeys", "days"], 2)]):
        fixed = {"id": f"r{number}"} | some(rng, 0.3, item=["Tür", "brake"])
        rates += steps(rng, plan, fixed, lambda e=exposure: reliability_step(rng, plan, e))
    measure = rng.choice(["inherent", "technical", "operational"])
    defect = {
        "id": "endemic",
        "share_percent": rng.choice([25, 50, 100]),
        "window_months": rng.choice([1, 3, 12]),
    }
    document = {
        "format": 1,
        "id": "REF",
        "title": "Synthetic",
        "timezone": plan.zone.key,
        "starts": plan.starts,
        "currency": "EUR",
        "parties": {"operator": "Example Transit", "contractor": "Example Systems"},
        "delay_classes": {"none": 0, "minor": 20, "major": 120, "standstill": 600},
        "failure_classes": {"1": "standstill", "2": "minor"},
        "rules": some(
            rng,
            0.5,
            contractor_causes=[["technical"], ["technical", "maintenance", "external"]],
            unattributed=["open", "contractor", "operator"],
            unrecorded=["open", "failed", "on_time"],
        ),
        "availability": terms,
        "reliability": rates,
        "time_availability": steps(rng, plan, {"id": "time", "measure": measure}, lambda: time_step(rng)),
        "fleet_defect": [defect | some(rng, 0.3, item=["TÜR"], units=["v*"])],
        "exclusion": [exclusion(rng, plan) for _ in range(rng.choice([0, 1, 3]))],
    }
    if any(key.startswith("damages") for step in terms for key in step):
        document |= some(rng, 0.5, damages=[{"cap_per_year": 2500}])
    document |= some(rng, 0.3, report=[{"language": "de"}])
    return "".join(f"{key} = {toml(value)}\n" for key, value in document.items())
