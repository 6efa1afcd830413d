"""The method: the number that says how files are read and figures computed.

A report is recomputed under the method that made it, for ever. So whatever changes a figure or a reading
is a correction in the list below, and the code asks `method.has(NAME)` at the one place that it concerns.
"""

from dataclasses import dataclass

from pipeline.refusal import Refusal


@dataclass(frozen=True)
class Correction:
    method: int
    sentence: str
    # The kinds of record that it reads otherwise. Their files are read again when a workspace moves on.
    reads: tuple[str, ...] = ()


_MEASURED = ("journeys", "timetable", "failures", "usage")
_EVERY_KIND = (*_MEASURED, "diagnostics", "rulings", "nil_returns", "downtime", "units")

CORRECTIONS = {
    "doubts": Correction(2, "No verdict stands, and no money falls due, on records that are in doubt."),
    "weights": Correction(2, "A journey's `km` and `passengers` are read.", reads=("journeys", "timetable")),
    "downtime_causes": Correction(2, "A downtime row's `cause_code` is read.", reads=("downtime",)),
    "recent": Correction(2, "A trend says so where this period contradicts its long-run model."),
    "rulings_in_time": Correction(2, "A ruling dated after its delivery, or before its subject, is refused."),
    "header_units": Correction(
        2, "A header that names another unit than it is read in is noted.", reads=_MEASURED
    ),
    "midnight": Correction(
        2,
        "A failure that a workbook times at 00:00:00, among other times, is at midnight.",
        reads=("failures",),
    ),
    "unread_columns": Correction(
        2, "Failures with no id that differ in any column, read or not, are separate.", reads=("failures",)
    ),
    "positions": Correction(
        2, "In sources.toml, a number names a column by its position.", reads=_EVERY_KIND
    ),
    "long_patterns": Correction(2, "A pattern in sources.toml has at most 1,000 characters."),
    "rules_counted": Correction(2, "What a source leaves out is counted rule by rule.", reads=_EVERY_KIND),
    "int96": Correction(
        2, "Parquet's INT96 times are UTC if from Spark or Hive, and else need a zone.", reads=_EVERY_KIND
    ),
    "merged_cells": Correction(2, "A cell merged over rows holds for each of them.", reads=_EVERY_KIND),
    "zero_dates": Correction(2, "A workbook's day zero among dates is an empty cell.", reads=_EVERY_KIND),
    "unplaced_errors": Correction(
        2, "A workbook's failed formula is a fault, however its cell is written.", reads=_EVERY_KIND
    ),
    "feed_span": Correction(
        2, "A GTFS feed replaces every date that it is valid for, and plans five years.", reads=("timetable",)
    ),
    "toml_encoding": Correction(2, "A TOML file that is neither Unicode nor Western text is refused."),
    "notices": Correction(2, "Page one tells of each act of one side that moved a verdict or money."),
}


class Upgrade(Refusal):
    """What a later release wrote. It may well be in order."""


@dataclass(frozen=True, order=True)
class Method:
    number: int

    def __post_init__(self) -> None:
        if self.number > _latest():
            raise Upgrade(
                f"This was made by method {self.number}, and this release knows the methods up to "
                f"{_latest()}. Please upgrade railattest."
            )

    def has(self, correction: str) -> bool:
        return CORRECTIONS[correction].method <= self.number

    @property
    def later_corrections(self) -> list[Correction]:
        return [correction for name, correction in CORRECTIONS.items() if not self.has(name)]

    def reading(self, kind: str) -> int:
        """The last method up to this one that changed how a kind of record is read."""
        changes = (each.method for each in CORRECTIONS.values() if kind in each.reads)
        return max((number for number in changes if number <= self.number), default=1)


def todays_method() -> Method:
    return Method(_latest())


def _latest() -> int:
    return max((correction.method for correction in CORRECTIONS.values()), default=1)
