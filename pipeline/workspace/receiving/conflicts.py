"""This module checks the rules that span deliveries, which no file can break by itself."""

import re

import polars as pl

from checks.understood import NAME_READ
from checks.usage_rules import MEASURES, find_falling_usage, find_overlapping_usage
from pipeline.contract import Contract
from pipeline.intake.faults import build_faults, indent_message, locate_faults
from pipeline.intake.inbox import InboxFile
from pipeline.intake.sources.meters import CHANGED_METER
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery, History
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.receiving.refused_files import ConflictWithLedger
from pipeline.workspace.receiving.ruling_times import refuse_untimely_rulings
from pipeline.workspace.receiving.settlement_periods import refuse_unknown_periods

_OVERLAPS_SHOWN = 10


def refuse_conflicts(records: CurrentRecords, history: History, contract: Contract, entry: int) -> None:
    """Raise `ConflictWithLedger` if the delivery with this entry number contradicts the other records.

    The records must include that delivery. They may be those of a scenario, in which it is not stored.
    """
    delivery = next(delivery for delivery in records.deliveries if delivery.entry == entry)
    if delivery.kind == "usage":
        _refuse_conflicting_usage(records, delivery)
    elif delivery.kind == "rulings":
        refuse_untimely_rulings(records, history, contract, delivery)
    elif delivery.kind == "settlements":
        refuse_unknown_periods(records, contract, delivery)


def refuse_if_name_says_more(version: ContractVersion, file: InboxFile, earlier: Delivery) -> None:
    """Refuse a file with the bytes of an earlier one, if its source takes other values from its name.

    The ledger keeps the same bytes only once, so its rows would be lost in silence.
    """
    if NAME_READ not in earlier.understood or file.name == earlier.name:
        return
    source = version.find_source(file.kind, file.name, file.path)
    names = pl.Series([file.name, earlier.name])
    for column in source.columns.values() if source else ():
        pattern = column.pattern or ".*"
        if not column.file_name:
            continue
        if names.str.extract(pattern, re.compile(pattern).groups).drop_nulls().n_unique() > 1:
            raise Refusal(
                Message(
                    "{file} is refused: it has the same bytes as {earlier}, but its source takes another "
                    "value from its name. If both hold records, deliver this one in a zip. If it is only a "
                    "copy, take it out of the inbox.",
                    file=file.location,
                    earlier=earlier.path,
                )
            )


def find_usage_conflicts(records: CurrentRecords) -> pl.DataFrame:
    """Return the usage rows that share a day with another row of their unit.

    The rows over which a meter's reading falls are included, and have `falls` set.
    """
    usage = records.read_rows("usage")
    conflicts = pl.concat([find_overlapping_usage(usage), find_falling_usage(usage)])
    return conflicts.with_columns(falls=pl.any_horizontal(pl.col(MEASURES) < 0).fill_null(False))


def describe_overlaps(records: CurrentRecords | History, overlaps: pl.DataFrame) -> Message:
    """Return the first rows of `find_usage_conflicts`, one to a line."""
    deliveries = {delivery.entry: delivery for delivery in records.deliveries}
    lines = []
    for row in overlaps.head(_OVERLAPS_SHOWN).iter_rows(named=True):
        line = Message(
            "{file}, {place}: {unit} from {first} to {last}",
            file=deliveries[row["delivery"]].path,
            place=deliveries[row["delivery"]].places.describe(row["file_line"]),
            unit=row["unit"],
            first=row["from"],
            last=row["to"],
        )
        if row["falls"]:
            line = Message("{row}, where the meter reading goes down", row=line)
        lines.append(indent_message(line))
    if overlaps.height > _OVERLAPS_SHOWN:
        lines.append(indent_message(Message("… and {count} more.", count=overlaps.height - _OVERLAPS_SHOWN)))
    if overlaps["falls"].any():
        lines.append(CHANGED_METER)
    return join_messages("\n", lines)


def _refuse_conflicting_usage(records: CurrentRecords, delivery: Delivery) -> None:
    """Refuse a usage file if, with the earlier files, rows overlap or a meter falls."""
    overlaps = find_usage_conflicts(records)
    if overlaps.is_empty():
        return
    listed = describe_overlaps(records, overlaps)
    if overlaps["falls"].all():
        problem = Message("has a meter reading that goes down when it is combined with an earlier file")
        remedy = CHANGED_METER
        lines = [
            Message("{file} is refused: with its rows, a meter reading would go down.", file=delivery.path),
            listed,
        ]
    else:
        problem = Message("overlaps a usage row of the same unit in an earlier file")
        remedy = Message(
            "To correct an earlier row, repeat its unit and `from`; to replace its file, withdraw that "
            "first.",
            at_desk=Message(
                "To correct an earlier row, repeat its unit and its first day. To replace its file, withdraw "
                "that first."
            ),
        )
        heading = Message(
            "{file} is refused: usage rows of one unit may not overlap, and these do.", file=delivery.path
        )
        lines = [heading, listed, remedy]
    # A reading that is too high shows in the row of the next one, which may be another file's.
    in_this_file = pl.col("delivery") == delivery.entry
    rows = overlaps.filter(in_this_file | ~in_this_file.any()).select(
        file_line=pl.when(in_this_file).then("file_line"),
        value=pl.format("{} from {} to {}", "unit", "from", "to"),
    )
    faults = build_faults(rows, "from", problem, remedy, fault_type="conflict")
    raise ConflictWithLedger(join_messages("\n", lines), locate_faults(faults, delivery.places))
