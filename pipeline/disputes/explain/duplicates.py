"""This module puts beside each suspected duplicate the record that it seems to repeat."""

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.figures.compute import Computation
from pipeline.figures.suspects import Doubt
from pipeline.messages import Message
from pipeline.workspace.snapshot import Snapshot

ROLES = {
    "other": Message.in_context("one of two duplicates", "The other record"),
    "suspect": Message.in_context("one of two duplicates", "In doubt"),
}
_PLACE = ["delivery", "file_line"]


def pair_duplicates(snapshot: Snapshot, computation: Computation, doubt: Doubt) -> pl.DataFrame | None:
    """Return the suspects, each after its other record, with the column `role`.

    Return None for any other doubt, and for those whose suspects are both records already.
    """
    suspects = doubt.suspects.rows.with_row_index("pair")
    if doubt.code in ("same_failure_twice", "same_failure_shifted"):
        place = pl.col("unit", "item", "position").str.to_lowercase()
        in_order = computation.inputs.failures.all.sort("occurred_at", "failure_id")
        followed = in_order.with_columns(repeated_by=pl.col("failure_id").shift(-1).over(pl.struct(place)))
        others = followed.join(suspects.select("pair", repeated_by="failure_id"), on="repeated_by")
    elif doubt.code == "id_reused":
        others = computation.inputs.failures.all.join(suspects.select("pair", "failure_id"), on="failure_id")
    elif doubt.code == "same_journey_twice":
        others = _find_first_twins(snapshot, suspects)
    else:
        return None
    both = pl.concat(
        [
            others.with_columns(role=pl.lit(str(ROLES["other"]))),
            suspects.with_columns(role=pl.lit(str(ROLES["suspect"]))),
        ],
        how="diagonal_relaxed",
    )
    # In a run of three, the middle record is a suspect itself.
    return both.unique(_PLACE, keep="last", maintain_order=True).sort("pair", maintain_order=True)


def _find_first_twins(snapshot: Snapshot, suspects: pl.DataFrame) -> pl.DataFrame:
    alike, days = ["service_date", "planned_arrival", "actual_arrival", "unit"], suspects["date"].to_list()
    batches = snapshot.records.read_batches(snapshot.records.plan_batches(min(days), max(days)))
    pairs = suspects.group_by(alike).agg(pl.min("pair"))
    twins = pl.concat(journeys.join(pairs, on=alike, nulls_equal=True) for journeys, _ in batches)
    return twins.join(suspects, on=JOURNEY_KEY, how="anti").with_columns(date="service_date")
