"""What the rulings and objections on one journey or failure have done, other than settle its cause."""

from collections.abc import Iterator

import polars as pl

from pipeline.contract import Contract
from pipeline.contract.selectors import match_deciders
from pipeline.figures.attribution import name_first_true
from pipeline.figures.compute import Computation
from pipeline.figures.contests import has_objections
from pipeline.figures.rulings import REVOKES, RULING_SUBJECT, find_decisions
from pipeline.messages import Message
from pipeline.report.objections import describe_value, list_objections

_STATES = {"objection": Message("objection, not applied"), "revoked": Message("revoked by a later ruling")}


def explain_rulings(computation: Computation, key: pl.DataFrame) -> Iterator[Message]:
    """Yield the ruled relevance and delay of the record with this key, and what is contested about it."""
    inputs = computation.inputs
    rulings = inputs.records.rulings.join(key, on=key.columns, how="semi")
    for decision in find_decisions(inputs.agreement.contract, rulings, key.columns).iter_rows(named=True):
        if decision["relevant"] is not None:
            yield Message(
                "A ruling found it {value}.", value=describe_value("relevant", decision["relevant"])
            )
        if decision["delay_seconds"] is not None:
            delay = describe_value("delay_seconds", decision["delay_seconds"])
            yield Message("A ruling set its delay to {value}, whatever was recorded.", value=delay)
    if rulings.is_empty() or not has_objections(inputs):
        return
    objections = computation.objections.filter("is_open").join(key, on=key.columns, how="semi")
    for each in list_objections(inputs, objections):
        yield Message(
            "Contested ({matter}): {objector} asks for {asked}. No decider has ruled on that yet.",
            matter=each.matter,
            objector=each.asked.by,
            asked=each.asked.value,
        )


def describe_rulings(contract: Contract, rulings: pl.DataFrame) -> list[Message | None]:
    """Return why each ruling has no effect, or None. `counts` is true of the current rows."""
    applies = match_deciders(contract) if contract.rules.deciders else pl.lit(True)
    revoked_at = pl.when(REVOKES, applies, "counts").then("decided_at").max().over(RULING_SUBJECT)
    states = rulings.select(name_first_true(objection=~applies, revoked=pl.col("decided_at") < revoked_at))
    return [_STATES.get(state) for state in states.to_series()]
