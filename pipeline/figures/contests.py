"""This module finds the objections, which of them are still open, and what upholding those would mean.

Where the contract names deciders, anyone else's ruling is an objection. It changes no figure. It is open
until a decider rules on the same matter, at the same moment or later.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from checks.fields import RULING_MATTERS
from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.contract.selectors import match_deciders
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.terms import Money
from pipeline.figures.rulings import REVOKES, RULING_ORDER, RULING_SUBJECT

_PLACE = ["delivery", "file_line"]
_MATTER_OF_A_CASE = [*RULING_SUBJECT, "matter"]


@dataclass(frozen=True)
class UpheldOutcome:
    """The judged terms and the money of a period, if every open objection were a ruling."""

    terms: list[JudgedTerm[Any]]
    money: Money | None


def has_objections(inputs: PeriodInputs) -> bool:
    """Return whether there is an objection on any record at all. Finding that out computes nothing."""
    contract = inputs.agreement.contract
    if not contract.rules.deciders or not inputs.agreement.method.has("wider_rulings"):
        return False
    return not inputs.records.rulings.select(match_deciders(contract).all()).item()


def find_objections(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> pl.DataFrame:
    """Return the rows of `pair_objections` for the records that lie in some term's window."""
    rulings = inputs.records.rulings
    rulings = _select_in_windows(rulings, inputs, terms) if has_objections(inputs) else rulings.clear()
    return pair_objections(inputs.agreement.contract, rulings)


def pair_objections(contract: Contract, rulings: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each matter of each objection, with the ruling that ended its contest.

    A row has the columns of a ruling and these:

    matter     cause_code | relevant | delay_seconds
    is_open    whether it still waits for a decider's ruling
    decision   the first such ruling, as a struct; null while the objection is open
    """
    by_deciders = match_deciders(contract)
    matters = _split_by_matter(rulings if contract.rules.deciders else rulings.clear())
    # A decider's ruling is put after the objections of the same moment, since it ends those too.
    in_order = matters.sort("decided_at", by_deciders, *_PLACE)
    decision = pl.when(by_deciders).then(pl.struct(rulings.columns)).backward_fill().over(_MATTER_OF_A_CASE)
    # An objection that asks for a revocation concerns only the matters that someone had spoken on before.
    first_spoken_on = pl.when("is_filled").then("decided_at").min().over(_MATTER_OF_A_CASE)
    return (
        in_order.with_columns(decision=decision)
        .filter(~by_deciders, pl.col("is_filled") | (first_spoken_on < pl.col("decided_at")))
        .with_columns(is_open=pl.col("decision").struct.field("decided_at").is_null())
        .drop("is_filled")
        .sort(*RULING_SUBJECT, *RULING_ORDER, "matter", nulls_last=True)
    )


def count_contested(objections: pl.DataFrame) -> int:
    """Return how many journeys and failures have an open objection."""
    return objections.filter("is_open").n_unique(RULING_SUBJECT)


def uphold_objections(inputs: PeriodInputs, objections: pl.DataFrame) -> pl.DataFrame:
    """Return the deciders' rulings, and the open objections as if a decider had made them."""
    contract, rulings = inputs.agreement.contract, inputs.records.rulings
    open_matters = objections.filter("is_open").group_by(_PLACE).agg("matter")
    upheld = rulings.join(open_matters, on=_PLACE, maintain_order="left").with_columns(
        *(pl.when(pl.col("matter").list.contains(name)).then(name) for name in RULING_MATTERS),
        decided_by=pl.lit((contract.rules.deciders or ("",))[0]),
    )
    return pl.concat([rulings.filter(match_deciders(contract)), upheld.drop("matter")])


def _split_by_matter(rulings: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each matter that a ruling fills. A revocation has one for every matter."""
    parts = (
        rulings.with_columns(matter=pl.lit(name), is_filled=pl.col(name).is_not_null())
        for name in RULING_MATTERS
    )
    return pl.concat(parts).filter(pl.col("is_filled") | REVOKES)


def _select_in_windows(
    rulings: pl.DataFrame, inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]
) -> pl.DataFrame:
    """Return the rulings on records of the period, or of the window of a term that reads such records."""
    timeline = inputs.timeline
    journeys_from = failures_from = timeline.start
    repaired = [rulings["failure_id"].clear()]
    for term in terms:
        first_day = term.calculator.find_first_day(term.window)
        if term.step.counted_records == "journeys":
            journeys_from = min(journeys_from, first_day)
            continue
        failures_from = min(failures_from, first_day)
        # The downtime of an earlier failure may reach into the window, and it takes that failure's cause.
        repaired.append(term.list_failure_ids())
    failures = inputs.failures.all.filter(
        pl.col("date").is_between(failures_from, timeline.end)
        | pl.col("failure_id").is_in(pl.concat(repaired).implode())
    )
    journeys = inputs.log.notable.select(JOURNEY_KEY).filter(pl.col("service_date") >= journeys_from)
    return pl.concat(
        [
            rulings.join(journeys, on=JOURNEY_KEY, how="semi"),
            rulings.join(failures, on="failure_id", how="semi"),
        ]
    )
