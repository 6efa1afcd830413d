"""A ruling is made after what it is about, and before it is delivered.

The latest ruling on a case holds, so one dated in the future would outlast any that a board makes.
"""

from datetime import time

import polars as pl

from pipeline.contract import Contract
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.entries import CLOCK_SKEW
from pipeline.ledger.history import History
from pipeline.ledger.store import Ledger
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.refused_files import Faulty

_SHOWN = 5
_REMEDY = "Write when it was decided."


def refuse_untimely(ledger: Ledger, contract: Contract, entry: int) -> None:
    """For the file of rulings that this entry is delivering."""
    history = ledger.history
    faults = _untimely(CurrentRecords(ledger, history), history, contract).filter(delivery=entry)
    if faults.height:
        path = history.delivery(entry).path
        raise Faulty(f"{path} is refused:\n{_listed(faults, history)}\n{_REMEDY}", faults)


def require_timely(records: CurrentRecords, history: History, contract: Contract) -> None:
    """A rereading, or a failure record that came after its ruling, can put a delivered ruling out of time."""
    if history.counting("rulings") and (faults := _untimely(records, history, contract)).height:
        raise Refusal(
            f"These rulings cannot have been made when they say:\n{_listed(faults, history)}\n"
            "Correct the record that is wrong, or take their file out with `railattest withdraw`."
        )


def _untimely(records: CurrentRecords, history: History, contract: Contract) -> pl.DataFrame:
    delivered = pl.DataFrame(
        [
            (each.entry, history.entries[each.entry - 1].time + CLOCK_SKEW)
            for each in history.counting("rulings")
            if history.method_at(each.reading).has("rulings_in_time")
        ],
        schema={"delivery": pl.Int32(), "delivered": pl.Datetime("us", "UTC")},
        orient="row",
    )
    rulings = records.rows("rulings").join(delivered, on="delivery")
    failures = records.rows("failures").select("failure_id", "occurred_at")
    decided, arrived, occurred = (
        pl.col(name).dt.convert_time_zone(contract.timezone)
        for name in ("decided_at", "delivered", "occurred_at")
    )

    def before(one: pl.Expr, other: pl.Expr) -> pl.Expr:
        """A date with no time is read as noon or midnight, and tells no order within its day."""
        by_date = pl.any_horizontal(each.dt.time().is_in([time(0), time(12)]) for each in (one, other))
        return pl.when(by_date).then(one.dt.date() < other.dt.date()).otherwise(one < other)

    problem = (
        pl.when(before(arrived, decided))
        .then(pl.format("is after the file was delivered, on {}", arrived.dt.date()))
        .when(decided.dt.date() < pl.col("service_date"))
        .then(pl.format("is before the journey ran, on {}", "service_date"))
        .when(before(decided, occurred))
        .then(pl.format("is before the failure, at {}", occurred.dt.to_string("%Y-%m-%d %H:%M")))
    )
    faults = rulings.join(failures, on="failure_id", how="left").select(
        "delivery",
        line="file_line",
        column=pl.lit("decided_at"),
        value=decided.dt.to_string("%Y-%m-%d %H:%M"),
        problem=problem,
        remedy=pl.lit(_REMEDY),
    )
    return faults.drop_nulls("problem").sort("delivery", "line")


def _listed(faults: pl.DataFrame, history: History) -> str:
    lines = [
        f"  {history.delivery(row['delivery']).path}, line {row['line']}, decided_at: "
        f"{row['value']} {row['problem']}."
        for row in faults.head(_SHOWN).iter_rows(named=True)
    ]
    return "\n".join(lines + [f"  … and {faults.height - _SHOWN:,} more."] * (faults.height > _SHOWN))
