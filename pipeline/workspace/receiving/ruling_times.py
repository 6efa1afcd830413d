"""This module checks that a ruling is made after what it is about, and before it is delivered.

The latest ruling on a case holds, so one dated in the future would outlast any that a board makes.
"""

from collections.abc import Sequence
from datetime import datetime, time

import polars as pl

from pipeline.contract import Contract
from pipeline.intake.faults import build_faults, indent_message, list_faults, locate_faults
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.entries import CLOCK_SKEW
from pipeline.ledger.history import Delivery, History
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.refused_files import ConflictWithLedger

_SHOWN = 5
_TO_THE_MINUTE = "%Y-%m-%d %H:%M"
_REMEDY = Message("Write when it was decided.")


def refuse_untimely_rulings(
    records: CurrentRecords, history: History, contract: Contract, delivery: Delivery
) -> None:
    """Refuse a file of rulings if one of them cannot have been made when it says."""
    faults = _find_untimely_rulings(records, history, contract, [delivery])
    if faults.height:
        heading = Message("{file} is refused:", file=delivery.path)
        lines = [heading, _describe_faults(faults, [delivery]), _REMEDY]
        raise ConflictWithLedger(join_messages("\n", lines), locate_faults(faults, delivery.places))


def require_timely_rulings(records: CurrentRecords, history: History, contract: Contract) -> None:
    """Refuse to go on if a ruling in the ledger cannot have been made when it says.

    A rereading can bring that about, and so can a failure record that came after its ruling.
    """
    if untimely := list_untimely_rulings(records, history, contract):
        heading = Message("These rulings have an impossible date:")
        remedy = Message(
            "Correct the record that is wrong, or take their file out with `railattest withdraw`.",
            at_desk=Message("Correct the record that is wrong, or withdraw its file under Records."),
        )
        raise Refusal(join_messages("\n", [heading, untimely, remedy]))


def list_untimely_rulings(records: CurrentRecords, history: History, contract: Contract) -> Message | None:
    """Return the first of the records' rulings that cannot have been made when they say, one to a line."""
    deliveries = records.list_counting("rulings")
    if not deliveries:
        return None
    faults = _find_untimely_rulings(records, history, contract, deliveries)
    return _describe_faults(faults, deliveries) if faults.height else None


def _list_delivery_times(history: History, deliveries: Sequence[Delivery]) -> pl.DataFrame:
    """Return when each `delivery` was `delivered`. Those read by a method without this rule are left out."""
    times = []
    for delivery in deliveries:
        # A scenario may have deliveries and readings that the ledger does not. They are read as today.
        if delivery.reading <= history.entry and not history.get_method_at(delivery.reading).has(
            "rulings_in_time"
        ):
            continue
        if delivery.entry <= history.entry:
            delivered = history.entries[delivery.entry - 1].time
        else:
            delivered = datetime.fromisoformat(delivery.when)
        times.append((delivery.entry, delivered + CLOCK_SKEW))
    return pl.DataFrame(times, {"delivery": pl.Int32(), "delivered": pl.Datetime("us", "UTC")}, orient="row")


def _find_untimely_rulings(
    records: CurrentRecords, history: History, contract: Contract, deliveries: Sequence[Delivery]
) -> pl.DataFrame:
    """Return a fault table of these deliveries' rulings with an impossible time, with each `delivery`."""
    rulings = records.read_rows("rulings").join(_list_delivery_times(history, deliveries), on="delivery")
    failures = records.read_rows("failures").select("failure_id", "occurred_at")
    decided, arrived, occurred = (
        contract.zone.to_local(pl.col(name)) for name in ("decided_at", "delivered", "occurred_at")
    )

    def is_before(one: pl.Expr, other: pl.Expr) -> pl.Expr:
        """Compare two times. A date with no time is read as noon or midnight, so then only dates count."""
        by_date = pl.any_horizontal(moment.dt.time().is_in([time(0), time(12)]) for moment in (one, other))
        return pl.when(by_date).then(one.dt.date() < other.dt.date()).otherwise(one < other)

    cases = [
        (
            is_before(arrived, decided),
            Message("is after the file was delivered, on {detail}"),
            arrived.dt.date(),
        ),
        (
            decided.dt.date() < pl.col("service_date"),
            Message("is before the journey ran, on {detail}"),
            pl.col("service_date"),
        ),
        (
            is_before(decided, occurred),
            Message("is before the failure, at {detail}"),
            occurred.dt.to_string(_TO_THE_MINUTE),
        ),
    ]
    remaining = rulings.join(failures, on="failure_id", how="left")
    remaining = remaining.with_columns(value=decided.dt.to_string(_TO_THE_MINUTE))
    tables = []
    for condition, problem, detail in cases:
        # A ruling is reported for the first case that applies to it.
        untimely, remaining = remaining.filter(condition), remaining.remove(condition)
        faults = build_faults(untimely, "decided_at", problem, _REMEDY, fault_type="conflict", detail=detail)
        tables.append(faults.with_columns(untimely["delivery"]))
    return pl.concat(tables).sort("delivery", "line")


def _describe_faults(faults: pl.DataFrame, deliveries: Sequence[Delivery]) -> Message:
    by_entry = {delivery.entry: delivery for delivery in deliveries}
    shown = faults.head(_SHOWN)
    lines = [
        Message(
            "{file}, {place}, decided_at: {value} {problem}.",
            file=by_entry[entry].path,
            place=by_entry[entry].places.describe(fault.line or 0),
            value=fault.value,
            problem=fault.problem,
        )
        for entry, fault in zip(shown["delivery"], list_faults(shown), strict=True)
    ]
    if faults.height > _SHOWN:
        lines.append(Message("… and {count} more.", count=faults.height - _SHOWN))
    return join_messages("\n", map(indent_message, lines))
