"""This module checks the rules that span deliveries, which no file can break by itself."""

import polars as pl

from checks.usage_rules import MEASURES, find_falling_usage, find_overlapping_usage
from pipeline.contract import Contract
from pipeline.intake.faults import build_faults, indent_message
from pipeline.intake.sources.meters import CHANGED_METER
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery, History
from pipeline.messages import Message, join_messages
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


def find_usage_conflicts(records: CurrentRecords) -> pl.DataFrame:
    """Return the usage rows that share a day with another row of their unit.

    The rows over which a meter's reading falls are included, and have `falls` set.
    """
    usage = records.read_rows("usage")
    conflicts = pl.concat([find_overlapping_usage(usage), find_falling_usage(usage)])
    return conflicts.with_columns(falls=pl.any_horizontal(pl.col(MEASURES) < 0).fill_null(False))


def describe_overlaps(records: CurrentRecords | History, overlaps: pl.DataFrame) -> Message:
    """Return the first rows of `find_usage_conflicts`, one to a line."""
    paths = {delivery.entry: delivery.path for delivery in records.deliveries}
    lines = []
    for row in overlaps.head(_OVERLAPS_SHOWN).iter_rows(named=True):
        line = Message(
            "{file}, line {line:d}: {unit} from {first} to {last}",
            file=paths[row["delivery"]],
            line=row["file_line"],
            unit=row["unit"],
            first=row["from"],
            last=row["to"],
        )
        if row["falls"]:
            line = Message("{row}, over which its meter's reading falls", row=line)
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
        problem = Message("has a meter reading that falls, beside one in an earlier file")
        remedy = CHANGED_METER
        lines = [
            Message("{file} is refused: with its readings, a meter's would fall.", file=delivery.path),
            listed,
        ]
    else:
        problem = Message("overlaps a usage row of the same unit in an earlier file")
        remedy = Message(
            "To correct an earlier row, repeat its unit and `from`; to replace its file, withdraw that first."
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
    raise ConflictWithLedger(join_messages("\n", lines), faults)
