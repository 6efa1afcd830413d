"""This module handles usage that is given as meter readings.

The ledger keeps the readings themselves. Both `from` and `to` are the day of the reading.
"""

from collections.abc import Callable
from decimal import Decimal

import polars as pl

from checks.fields import STORED_UNITS
from checks.frames import DTYPES
from checks.usage_rules import MEASURES, derive_usage_from_readings, find_falling_usage
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile
from pipeline.intake.sources.model import Source
from pipeline.intake.values.notations import convert_unit
from pipeline.messages import Message

CHANGED_METER = Message(
    "Correct the reading. If the meter was changed, say so in the source in "
    '{sources}: meter_changes = [{{ unit = "V1", on = 2026-02-10, old = 425300, new '
    "= 0 }}].",
    sources=SOURCES_FILE,
)


def apply_meter_changes(
    rows: pl.DataFrame, source: Source, measures: list[str], remarks: FaultCollector
) -> pl.DataFrame:
    """Return the readings as each unit's first meter would have shown them, had it not been replaced."""
    rows = rows.with_columns(pl.col("to").alias("from"))
    for change in source.meter_changes:
        name = change.meter or measures[0]
        if name not in measures or (len(measures) > 1 and not change.meter):
            remedy = Message(
                "Give each of `meter_changes` in {sources} its `meter`, one of {measures}.",
                sources=SOURCES_FILE,
                measures=", ".join(measures),
            )
            problem = Message("does not show which meter of {unit} was changed", unit=change.unit)
            raise UnreadableFile(problem, remedy, source_key="meter_changes")
        step = change.old - change.new
        column = source.columns.get(name)
        if column and column.unit:
            step = Decimal(convert_unit(str(step), column.unit, STORED_UNITS[name]))
        same_unit = pl.col("unit").str.to_lowercase() == change.unit.strip().lower()
        later = same_unit & (pl.col("to") >= change.on)
        remarks.add_note("meter_changed", rows.filter(later, pl.col(name).is_not_null())["file_line"])
        carried = (pl.col(name) + pl.lit(f"{step:f}").cast(DTYPES["decimal"])).cast(DTYPES["decimal"])
        rows = rows.with_columns(pl.when(later).then(carried).otherwise(name).alias(name))
    return rows


def refuse_falling_readings(
    readings: pl.DataFrame, label: Callable[[str], str], remarks: FaultCollector
) -> None:
    """Add a fault for each reading that is below the one before it."""
    fallen = find_falling_usage(derive_usage_from_readings(remarks.drop_faulty_rows(readings)))
    for name in MEASURES:
        rows = fallen.filter(pl.col(name) < 0).select("file_line").join(readings, on="file_line")
        shown = pl.col(name).cast(pl.String).str.strip_chars_end("0").str.strip_suffix(".")
        problem = Message("is below the reading before it of unit {detail}")
        faulty = rows.drop_nulls(name).with_columns(value=shown)
        remarks.add_faults(
            faulty, label(name), problem, CHANGED_METER, fault_type="conflict", detail=pl.col("unit")
        )
