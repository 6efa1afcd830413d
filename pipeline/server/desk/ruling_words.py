"""Rulings and objections as the desk tells of them: what each says, and whether it still holds."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from checks.fields import RULING_MATTERS
from pipeline.contract import Agreement, Cause, Contract
from pipeline.contract.selectors import match_deciders
from pipeline.figures.attribution import name_first_true
from pipeline.figures.contests import pair_objections
from pipeline.figures.rulings import REVOKES, RULING_ORDER, RULING_SUBJECT
from pipeline.messages import Message, join_messages, verbatim
from pipeline.report.objections import MATTERS, describe_value
from pipeline.report.wording.labels import CAUSE_CATEGORIES
from pipeline.workspace.desk_orders import Ruling

RULING_STATES = {
    "in_force": Message.in_context("state of a ruling", "In force"),
    "replaced": Message("Replaced by a later ruling"),
    "revoked": Message.in_context("state of a ruling", "Revoked"),
    "revocation": Message.in_context("state of a ruling", "Revocation"),
    "open_objection": Message("Objection, not yet answered"),
    "ended_objection": Message("Objection, answered"),
}
_PLACE = ["delivery", "file_line"]
# Rulings that agree in these columns are one decision on several cases.
_ONE_DECISION = ("delivery", "decided_by", "decided_at", "reason", *RULING_MATTERS, "revokes", "state")


def is_decider(contract: Contract, name: str) -> bool:
    """Return whether a ruling in this name has an effect."""
    return bool(pl.DataFrame({"decided_by": [name]}).select(_match_applied(contract)).item())


def _match_applied(contract: Contract) -> pl.Expr:
    return match_deciders(contract) if contract.rules.deciders else pl.col("decided_by").is_not_null()


def add_states(contract: Contract, rulings: pl.DataFrame) -> pl.DataFrame:
    """Return the rulings, the latest first, each with its `state` as a key of `RULING_STATES`."""
    applied, at = _match_applied(contract), pl.col("decided_at")
    waiting = pair_objections(contract, rulings).filter("is_open").select(*_PLACE, is_open=True).unique()
    rows = rulings.join(waiting, on=_PLACE, how="left").sort(RULING_ORDER).with_row_index("order")
    order = pl.col("order")
    has_last_word = (
        order == pl.when(applied, pl.col(matter).is_not_null()).then(order).max().over(RULING_SUBJECT)
        for matter in RULING_MATTERS
    )
    state = name_first_true(
        open_objection=pl.col("is_open"),
        ended_objection=~applied,
        revocation=REVOKES & pl.all_horizontal(pl.col(RULING_MATTERS).is_null()),
        revoked=at < pl.when(applied, REVOKES).then(at).max().over(RULING_SUBJECT),
        in_force=pl.any_horizontal(has_last_word),
        replaced=pl.lit(True),
    )
    latest_first = rows.with_columns(state=state).sort(RULING_ORDER, descending=[True, True, False])
    return latest_first.drop("order", "is_open")


def group_rulings(rulings: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each decision among rulings that have their states, with its `cases` and `lines`."""
    return rulings.group_by(_ONE_DECISION, maintain_order=True).agg(
        cases=pl.struct(RULING_SUBJECT), lines="file_line"
    )


def name_cause(code: str, causes: Sequence[Cause]) -> Message:
    """Return a cause's code with its label and its category, if the agreed list has it."""
    cause = next((each for each in causes if each.code.lower() == code.lower()), None)
    if cause is None:
        return verbatim(code)
    return join_messages(
        "", [f"{cause.code} {cause.label}".strip(), " (", CAUSE_CATEGORIES[cause.category], ")"]
    )


def describe_ruling(ruling: Mapping[str, Any], causes: Sequence[Cause]) -> Message:
    """Return all that a ruling says, such as "DOOR Door (technical); Delay: 240 s"."""
    parts = [Message("Earlier rulings are revoked")] if ruling.get("revokes") else []
    if ruling["cause_code"]:
        parts.append(name_cause(ruling["cause_code"], causes))
    for matter in ("relevant", "delay_seconds"):
        if ruling.get(matter) is not None:
            parts.append(join_messages(": ", [MATTERS[matter], describe_value(matter, ruling[matter])]))
    return join_messages("; ", parts)


def find_overruled(
    agreement: Agreement, recorded: pl.DataFrame, proposed: Sequence[Ruling]
) -> list[dict[str, Any]]:
    """Return the decisions in force that the proposed rulings would replace or revoke, wholly or in part."""
    by_subject = {(each.service_date, each.journey_id, each.failure_id): each for each in proposed}
    in_force = add_states(agreement.contract, recorded).filter(state="in_force")

    def is_overruled(old: dict[str, Any]) -> bool:
        day = old["service_date"] and str(old["service_date"])
        new = by_subject.get((day, old["journey_id"], old["failure_id"]))
        if new is None:
            return False
        values = [(old[matter], getattr(new, matter)) for matter in RULING_MATTERS if old[matter] is not None]
        return any(was != now and (new.revokes or now is not None) for was, now in values)

    overruled = pl.Series([is_overruled(row) for row in in_force.iter_rows(named=True)], dtype=pl.Boolean)
    return group_rulings(in_force.filter(overruled)).to_dicts()
