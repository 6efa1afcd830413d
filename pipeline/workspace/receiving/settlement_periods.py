"""This module checks that each settlement names one of the contract's periods."""

import re

import polars as pl

from pipeline.contract import Contract, Period
from pipeline.intake.faults import build_faults, indent_message, list_faults, locate_faults
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.refused_files import ConflictWithLedger

_SHOWN = 5
# This is what a spreadsheet makes of "2026-01": "2026-01-01", "01.01.2026" or "Jan-26".
_LIKE_A_DATE = r"\d+[-./]\d+[-./]\d+|^[^\W\d]{3}[- ]\d\d$"


def find_settled_period(contract: Contract, name: str) -> Period | None:
    """Return the period that a settlement names, or None if the contract has none of that name."""
    try:
        period = contract.calendar.parse_period(name)
    except Refusal:
        return None
    return period if period in contract.calendar.list_periods(contract.starts, period.last_day) else None


def refuse_unknown_periods(records: CurrentRecords, contract: Contract, delivery: Delivery) -> None:
    """Refuse a file of settlements if a row names a period that does not exist or has not begun."""
    rows = records.read_rows("settlements").filter(delivery=delivery.entry).with_columns(value="period")
    periods = {name: find_settled_period(contract, name) for name in rows["period"].unique()}
    unknown = [name for name, period in periods.items() if period is None]
    future = [name for name, period in periods.items() if period and period.first_day > contract.get_today()]
    remedy = Message(
        "Name the period as its report does, such as {example}.", example=contract.first_period.name
    )
    if any(re.search(_LIKE_A_DATE, name) for name in unknown):
        hint = Message(
            "A spreadsheet turns a month's name into a date, unless the column is formatted as text."
        )
        remedy = join_messages(" ", [remedy, hint])
    cases = [
        (unknown, Message("is not a period of this contract")),
        (future, Message("is a period that has not begun")),
    ]
    faults = pl.concat(
        build_faults(
            rows.filter(pl.col("period").is_in(names)), "period", problem, remedy, fault_type="conflict"
        )
        for names, problem in cases
    ).sort("line")
    if faults.is_empty():
        return
    lines = [
        Message(
            '{place}, column period: "{value}" {problem}.',
            place=delivery.places.describe(fault.line or 0),
            value=fault.value,
            problem=fault.problem,
        )
        for fault in list_faults(faults.head(_SHOWN))
    ]
    if faults.height > _SHOWN:
        lines.append(Message("… and {count} more.", count=faults.height - _SHOWN))
    heading = Message("{file} is refused:", file=delivery.path)
    raise ConflictWithLedger(
        join_messages("\n", [heading, *map(indent_message, lines), remedy]),
        locate_faults(faults, delivery.places),
    )
