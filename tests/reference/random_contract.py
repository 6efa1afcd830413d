"""A seeded contract with every kind of clause, as TOML."""

import json
from datetime import date, timedelta
from random import Random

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


def hours(rng, share=0.3):
    times = [["00:30-02:30"], ["22:00-02:00"], ["02:00-03:00", "08:00-24:00"], ["01:00-12:00", "02:15-23:30"]]
    return some(rng, share, days=[["sun"], ["mon", "tue", "wed", "thu", "fri"], ["sat", "sun"]], times=times)


def own_causes(rng):
    return some(rng, 0.25, contractor_causes=[["technical"], ["operational", "maintenance"]])


def items(rng):
    return rng.choice([{}, {}, {}, {"item": "Tür"}, {"item": "brake"}, {"items": ["TÜR", "brake"]}])


def fleet(rng):
    return rng.choice([{}, {}, {"units": rng.choice(["V*", "ü1"])}, {"fleet": ["v1", "V3", "Ü1"]}])


def whose_downtime(rng):
    return {"contractor_only": True} | own_causes(rng) if rng.random() < 0.5 else {}


def common_clauses(rng, plan, has_target, per_failure=True):
    rolling = rng.choice(
        ["window_periods", "window_quarters" if plan.calendar.months == 3 else "window_periods"]
    )
    step = rng.choice([{}, {}, {rolling: rng.choice([2, 3, 4])}, {"window": "contract_year"}])
    step |= some(rng, 0.4, consecutive_breaches=[2, 3])
    if rng.random() < 0.8:
        curve = {"step": rng.choice([0.5, 2.5, 7]), "amount": rng.choice(["0.125%", 33.33])}
        forms = [
            {"damages_bands": [{"shortfall_over": over, "amount": 100 + 33 * over} for over in (0, 10, 50)]},
            {"damages_per_step": curve | some(rng, 0.8, count=["started", "whole", "pro_rata"])},
            {"damages_per_failure": rng.choice([750, 0.35, "0.01%"])},
        ]
        step |= rng.choice(forms if per_failure else forms[:2])
        step |= some(rng, 0.3, damages_cap=[1000, 1.05, "2.5%"])
    return step | (some(rng, 0.5, bonus=[500.5, "1.5%"]) if has_target else {})


def availability_step(rng, plan, per_failure=True):
    step = {"limit_percent": rng.choice([50, 62.5, 75, 80, 90, 99.9, 100])}
    step |= some(rng, 0.5, target_percent=[max(step["limit_percent"], 85), 100])
    return step | common_clauses(rng, plan, "target_percent" in step, per_failure)


def offer_step(rng, plan):
    step = {"required": rng.choice([1, 2, 3]), "at": rng.choice([["00:00"], ["02:30", "12:00"], ["01:30"]])}
    step |= some(rng, 0.7, limit_percent=[70, 95, 99]) | some(
        rng, 0.4, target_percent=[100], days=[["sun", "mon"]]
    )
    return step | fleet(rng) | whose_downtime(rng) | common_clauses(rng, plan, "target_percent" in step)


def tariff_step(rng, on):
    scale = [{"over_minutes": 10, "amount": 1000}, {"over_minutes": 60, "amount": "3%"}]
    further = {"over_minutes": 30, "minutes": rng.choice([7.5, 30]), "amount": 250}
    prices = {
        "per_event": [100, "0.01%"],
        "per_minute": [25, 0.35],
        "scale": [scale],
        "each_further": [further],
    }
    step = some(rng, 0.4, **prices) or {"per_minute": 0.01}
    step |= some(rng, 0.4, over_minutes=[2, 3, 0.5], cap_per_event=[1500], damages_cap=[2000, "5%"])
    step |= hours(rng, 0.2) | own_causes(rng) | some(rng, 0.2, units=["V*"])
    if on == "failures":
        return step | items(rng)
    return step | {"cancelled_minutes": rng.choice([10, 60])} | some(rng, 0.3, lines=[["a"]])


def milestones(rng, plan, scale):
    choices = {"until": plan.dates, "days": [10 * scale], "months": [scale], "km": [900 * scale]}
    return {kind: rng.choice(choices[kind]) for kind in rng.sample(sorted(choices), rng.randint(1, 2))}


def with_proof(step):
    """Let some of the steps say who bears the proof, in place of the keys that cannot stand beside it."""
    rng = Random(repr(step))
    if "judged_on" in step or rng.random() < 0.7:
        return step
    proof = {"by": rng.choice(["contractor", "operator"]), "confidence": rng.choice([0.6, 0.8, 0.95])}
    return {key: value for key, value in step.items() if key != "confidence"} | {"proof": proof}


def reliability_step(rng, plan, exposure):
    exposure = rng.choice([*[exposure] * 8, "hours", "days"])
    usual = {"journeys": 10, "days": 50}.get(exposure, 5000)
    if rng.random() < 0.6:
        step = {"per": usual * rng.choice([1, 2]), "limit": rng.choice([0, 0.3, 1, 2.5, 6])}
        step |= some(rng, 0.5, target=[step["limit"] / 2])
    else:
        step = {"limit_mtbf": usual * rng.choice([0.2, 1, 3])}
        step |= some(rng, 0.5, target_mtbf=[step["limit_mtbf"] * 2])
    step |= (
        common_clauses(rng, plan, "target" in step or "target_mtbf" in step)
        | own_causes(rng)
        | {"exposure": exposure}
    )
    conditions = [{"delay_over_seconds": 180}, {"vehicle_replaced": True}]
    step |= some(rng, 0.25, confidence=[0.8, 0.95], not_relevant=["left_out"])
    step |= some(rng, 0.25, judged_on=["upper_bound", "lower_bound"], units=["V*", "v[12]", "?1"])
    step |= some(rng, 0.15, only_if=[*conditions, conditions[0] | conditions[1]])
    step = with_proof(step)
    if exposure in ("journeys", "days"):
        step.pop("units", None)
        return step | some(rng, 0.4, clock=["exposure", "unit_age"])
    step |= some(rng, 0.15, burn_in=[milestones(rng, plan, 1)])
    if rng.random() < 0.2:
        step["warranty"] = milestones(rng, plan, 7)
        if "until" in step["warranty"] and "until" in step.get("burn_in", ()):
            del step["burn_in"]
    return step | some(rng, 0.6, clock=["exposure", "unit_age", "unit_exposure"])


def time_step(rng, plan):
    step = {"limit_percent": rng.choice([90, 97, 99.5])} | some(rng, 0.5, target_percent=[99.5])
    step |= fleet(rng) | hours(rng) | whose_downtime(rng) | some(rng, 0.3, grace_minutes=[30, 90])
    return step | common_clauses(rng, plan, "target_percent" in step, False)


def repair_step(rng, plan):
    step = {"limit_hours": rng.choice([1, 24, 150.5])} | some(rng, 0.4, target_hours=[1])
    step |= some(rng, 0.2, units=["V*"], not_relevant=["left_out"]) | own_causes(rng)
    return step | common_clauses(rng, plan, "target_hours" in step, False)


def demonstrations(rng, plan, document):
    """Each has room for its run. A contract's end may cut the last period short."""
    kinds = ("availability", "reliability", "time_availability", "units_offered", "maintainability")
    named = [(step.get("id") or step["failure_class"], step) for kind in kinds for step in document[kind]]
    names = sorted({name for name, _ in named} - {name for name, step in named if "window" in step})
    for number in range(4 if names else 0):
        periods = rng.randint(1, min(3, len(plan.periods)))
        clause = {"id": f"d{number}", "terms": rng.sample(names, min(rng.choice([1, 1, 2]), len(names)))}
        by = plan.calendar.last_day(rng.choice(plan.periods[periods - 1 :])) + timedelta(
            rng.choice([0, 9, 95])
        )
        yield clause | {"periods": periods} | some(rng, 0.7, by=[by])


def steps(rng, plan, fixed, make):
    later = sorted({*plan.dates, *map(plan.calendar.first_day, plan.periods)})
    later = [day for day in later if day > plan.starts]
    later = rng.sample(later, min(rng.choice([0, 0, 1, 2]), len(later)))
    dates = [{}] * (not later or rng.random() < 0.7) + [{"from": day} for day in later]
    return [fixed | make() | since for since in rng.sample(dates, len(dates))]


def exclusion(rng, plan):
    since = plan.moment().astimezone(plan.zone).replace(second=0)
    until = since + timedelta(hours=rng.choice([2, 9, 30, 900]))
    edges = {"from": since.replace(tzinfo=None), "to": rng.choice([until, until.replace(tzinfo=None)])}
    reach = some(rng, 0.6, applies_to=[["failures"], ["downtime"], ["journeys", "failures", "downtime"]])
    narrowed = some(rng, 0.3, units=["V*"]) | (reach or some(rng, 0.3, lines=[["a"], ["B", "A"]]))
    return edges | {"reason": "Closed"} | narrowed


def contract(rng, plan):
    terms = steps(rng, plan, {"failure_class": "1"}, lambda: availability_step(rng, plan))
    terms += steps(rng, plan, {"failure_class": "2"}, lambda: availability_step(rng, plan))
    terms += steps(
        rng, plan, {"failure_class": "2", "id": "A", "lines": ["a"]}, lambda: availability_step(rng, plan)
    )
    peak = {"failure_class": "2", "id": "peak"}
    terms += steps(rng, plan, peak, lambda: availability_step(rng, plan) | hours(rng, 0.7) | own_causes(rng))
    lost = {"failure_class": "1", "id": "lost", "weighted_by": rng.choice(["km", "passengers"])}
    lost |= some(rng, 0.2, lines=[["a"]])
    terms += steps(rng, plan, lost, lambda: availability_step(rng, plan, False) | hours(rng, 0.15))
    charges = steps(rng, plan, {"id": "late", "on": "journeys"}, lambda: tariff_step(rng, "journeys"))
    charges += steps(rng, plan, {"id": "fines", "on": "failures"}, lambda: tariff_step(rng, "failures"))
    rates = []
    for number, exposure in enumerate(
        ["km", *rng.sample(["miles", "hours", "cycles", "journeys", "days"], 2)]
    ):
        fixed = {"id": f"r{number}"} | items(rng)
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
        "time_availability": steps(
            rng, plan, {"id": "time", "measure": measure}, lambda: time_step(rng, plan)
        ),
        "fleet_defect": [
            defect
            | items(rng)
            | fleet(rng)
            | hours(rng, 0.1)
            | own_causes(rng)
            | some(rng, 0.4, parts_per_unit=[2])
        ],
        "units_offered": steps(rng, plan, {"id": "morning"}, lambda: offer_step(rng, plan)),
        "charge": charges,
        "calendar": plan.table,
        "payment": {"per_period": rng.choice([100_000, 123_456.78])},
        "exclusion": [exclusion(rng, plan) for _ in range(rng.choice([0, 1, 3]))],
    }
    document |= some(rng, 0.5, damages=[{"cap_per_year": 2500}, {"cap_per_year": "33.3%"}])
    document |= some(rng, 0.3, report=[{"language": "de"}])
    if rng.random() < 0.5:
        document["damages"] = document.get("damages", {}) | {"cap_per_period": rng.choice([1800, "4.5%"])}
    if rng.random() < 0.5:
        document["payment"]["steps"] = [{"from": rng.choice(plan.dates), "per_period": 111_111.11}]
    document["maintainability"] = [
        *steps(rng, plan, {"id": "mean"} | items(rng), lambda: repair_step(rng, plan)),
        *steps(rng, plan, {"id": "most", "percentile": rng.choice([50, 90])}, lambda: repair_step(rng, plan)),
    ]
    document["demonstration"] = list(demonstrations(rng, plan, document))
    return "".join(f"{key} = {toml(value)}\n" for key, value in document.items())
