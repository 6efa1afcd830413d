"""These expressions and functions on rows are shared by the checks of several questions."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from checks.doubts.check import CheckInputs, FileFacts, Suspects
from checks.findings import JOURNEY_LABEL
from pipeline.contract import Contract
from pipeline.contract.selectors import lowercase_column

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
SIGNED_DELAY = pl.col("actual_arrival") - pl.col("planned_arrival")
ARRIVED = (pl.col("status") == "completed") & pl.col("actual_arrival").is_not_null()
DATE = pl.col("service_date")
# A pattern is not put down to chance if its probability is below this.
RARE = 1e-3
UNIT = lowercase_column("unit")
_SAMPLED_FROM = 200_000
# No hash picks the sample, since hashes change between versions.
_SAMPLED = pl.col("planned_arrival").cast(pl.Int64) // 60_000_000 % 31 == 0
_MARKS = {
    "failures": pl.col("failure_id"),
    "downtime": pl.format("{}/{}", "unit", pl.col("start").dt.to_string("%FT%RZ")),
    "usage": pl.format("{}/{}", "unit", "from"),
}


def select_marked_rows(inputs: CheckInputs, kind: str) -> pl.DataFrame:
    """Return the rows of a kind, each with the mark that names it as a suspect."""
    return inputs.rows(kind).with_columns(mark=_MARKS[kind])


def add_marks(rows: pl.DataFrame, mark: pl.Expr = JOURNEY_LABEL) -> pl.DataFrame:
    return rows.with_columns(mark=mark, date=DATE)


def set_delays(rows: pl.DataFrame, offset: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(delay_seconds=offset.dt.total_seconds().clip(0), no_arrival=offset.is_null())


def bound_delays(rows: pl.DataFrame, offset: pl.Expr) -> Suspects:
    """Return suspects whose delay is either the recorded one or `offset`.

    The best case takes the smaller delay, and the worst case the larger. Where `offset` is null, the arrival
    is unrecorded in both.
    """
    best, worst = (
        pl.when(offset.is_not_null()).then(pick(offset, SIGNED_DELAY))
        for pick in (pl.min_horizontal, pl.max_horizontal)
    )
    return Suspects(rows, rows, set_delays(rows, best), set_delays(rows, worst))


def take_sample(journeys: pl.DataFrame) -> pl.DataFrame:
    """Return the journeys that are planned for every 31st minute of a large batch, or all of a small one."""
    if journeys.height <= _SAMPLED_FROM:
        return journeys
    return journeys[journeys.select(pl.arg_where(_SAMPLED)).to_series()]


def sift_far_from_plan(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep the arrivals that are an hour or more from their plans, and their neighbours."""
    return journeys.filter(SIGNED_DELAY.abs() >= HOUR / 2).filter(ARRIVED)


def bound_as_unrecorded(rows: pl.DataFrame) -> Suspects:
    """Return suspects of whose arrival nothing is known."""
    unrecorded = set_delays(rows, pl.lit(None, pl.Duration("us"))).with_columns(status=pl.lit("completed"))
    return Suspects(rows, rows, unrecorded, unrecorded)


def match_punctual(contract: Contract) -> pl.Expr:
    """Select the journeys that count against the contractor in no term."""
    punctual = pl.col("level").eq_missing(0) & (pl.col("status") == "completed")
    free = [term.least_delay_seconds for term in contract.terms if term.least_delay_seconds is not None]
    if free:
        punctual &= pl.col("delay_seconds").fill_null(0) <= float(min(free))
    return punctual
