"""This module lists the repairs that a charge claims, and the failures that it does not, with the reason."""

from fractions import Fraction
from typing import Any, NamedTuple

import polars as pl

from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.messages import Message

from .keys import Tariff

# The report lists so many rows of each table. The annex has them all.
MOST_LISTED = 100
_REASONS = {
    "operator": Message("Not the contractor's cause"),
    "excluded": Message("Excluded under the contract"),
    "not_relevant": Message("Marked not relevant"),
    "other_severity": Message("Of another severity"),
    "out_of_warranty": Message("Not under warranty"),
    "not_selected": Message("Not among the term's items, units or hours"),
    "cause": Message("Open: no cause is settled"),
    "unit": Message("Open: it names no unit"),
    "severity": Message("Open: it has no severity"),
    "warranty": Message("Open: the records do not say whether it is under warranty"),
    "cost": Message("Open: it has no cost yet"),
}


class ClaimList(NamedTuple):
    """The first claims, each with a `price`, and the first other failures, each with a `reason`."""

    claimed: list[dict[str, Any]]
    claimed_count: int
    not_claimed: list[dict[str, Any]]
    not_claimed_count: int


def list_claims(term: JudgedTerm[Tariff]) -> ClaimList:
    """Return each of the period's failures as a claim, or with the reason why it is none."""
    calculator, counts_as = term.calculator, pl.col("counts_as")
    reason = pl.when(counts_as == "open").then("open_because").otherwise(counts_as)
    reasons = term.records.select("failure_id", reason=reason).collect()
    failures = (
        calculator.inputs.failures.since_start.filter(calculator.timeline.match_window("date"))
        .join(reasons, on="failure_id", how="left", maintain_order="left")
        .select("failure_id", "date", "unit", "item", "cost", pl.col("reason").fill_null("not_selected"))
    )
    claimed = failures.filter(pl.col("reason") == "contractor")
    others = failures.filter(pl.col("reason") != "contractor")
    return ClaimList(
        [_add_price(row, term.step) for row in claimed.head(MOST_LISTED).to_dicts()],
        claimed.height,
        [row | {"reason": _REASONS[row["reason"]]} for row in others.head(MOST_LISTED).to_dicts()],
        others.height,
    )


def _add_price(row: dict[str, Any], step: Tariff) -> dict[str, Any]:
    cost = None if row["cost"] is None else round_to_cents(row["cost"])
    return row | {"cost": cost, "price": round_to_cents(step.price_repair(Fraction(row["cost"] or 0)))}
