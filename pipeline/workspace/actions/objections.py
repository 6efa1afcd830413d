"""This module gives the ruling by which a decider upholds or rejects an objection.

Each function takes `case`, a ruling that names the journey or failure and gives the reason, and fills it in.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any

from checks.fields import RULING_MATTERS
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.rulings import find_decisions
from pipeline.workspace.desk_orders import Ruling


def uphold_objection(case: Ruling, objection: Mapping[str, Any]) -> Ruling:
    """Return the ruling that says what a row of `pair_objections` asks for."""
    matter = objection["matter"]
    return case.model_copy(update={matter: objection[matter], "revokes": objection[matter] is None})


def reject_objection(case: Ruling, matter: str, inputs: PeriodInputs) -> Ruling:
    """Return the ruling that ends the contest on a matter, and leaves the record as it counts now.

    It repeats the value that counts. Where there is none to repeat, as with the delay of a cancelled journey,
    it puts the record back as it was delivered and repeats the rulings in force. That ends the contests on
    the case's other matters too.
    """
    key: dict[str, Any] = {"failure_id": case.failure_id}
    records = inputs.failures.all
    if case.journey_id is not None:
        key = {"service_date": date.fromisoformat(str(case.service_date)), "journey_id": case.journey_id}
        records = inputs.journeys
    record = records.filter(**key).row(0, named=True)
    is_completed = record.get("status", "completed") == "completed"
    value = {
        "cause_code": record["cause"],
        "relevant": record.get("relevant") is not False,
        "delay_seconds": record["delay_seconds"] if is_completed else None,
    }[matter]
    if value is not None:
        return Ruling.model_validate(dict(case) | {matter: value})
    decided = find_decisions(inputs.agreement.contract, inputs.records.rulings.filter(**key), list(key))
    in_force = next(decided.select(RULING_MATTERS).iter_rows(named=True), {})
    return Ruling.model_validate(dict(case) | in_force | {"revokes": True})
