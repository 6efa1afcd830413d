"""This module finds what the rulings decide about each journey and failure.

A ruling decides up to three matters, and each matter goes by the latest ruling that fills its column. So
these rulings on one journey give it the cause O and a delay of 900 seconds:

    decided_at   cause_code   delay_seconds
    2 April      O            100
    3 April                   900
"""

import polars as pl

from checks.fields import RULING_MATTERS
from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.contract.selectors import match_deciders

# A ruling is on a journey or on a failure, so some of these columns are always null.
RULING_SUBJECT = [*JOURNEY_KEY, "failure_id"]
# Of two rulings of the same moment, the one that was delivered later counts as the later.
RULING_ORDER = ["decided_at", "delivery", "file_line"]
REVOKES = pl.col("revokes").fill_null(False)


def find_decisions(contract: Contract, rulings: pl.DataFrame, subject: list[str]) -> pl.DataFrame:
    """Return one row for each journey or failure, with a column for each matter.

    `subject` is the key of journeys or of failures. A matter is null where no ruling in force decides it.
    """
    applied = rulings.drop_nulls(subject)
    if contract.rules.deciders:
        applied = applied.filter(match_deciders(contract))
    revoked_at = pl.when(REVOKES).then("decided_at").max().over(subject)
    in_force = applied.filter((pl.col("decided_at") >= revoked_at).fill_null(True))
    latest = pl.col(RULING_MATTERS).drop_nulls().last()
    return in_force.sort(RULING_ORDER).group_by(subject, maintain_order=True).agg(latest)


def find_ruled_delays(contract: Contract, rulings: pl.DataFrame, subject: list[str]) -> pl.DataFrame:
    """Return the journeys or failures whose delay a ruling decides, with that as `ruled_delay`."""
    decisions = find_decisions(contract, rulings, subject)
    return decisions.select(*subject, ruled_delay="delay_seconds").drop_nulls()
