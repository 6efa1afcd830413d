"""The method, which is the number that says how files are read and figures computed.

A report is recomputed under the method that made it, for ever. So whatever changes a figure or a reading
is a correction in the list below, and the code asks `method.has(NAME)` at the one place that it concerns.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.time_zones import Offsets, ZoneRules


@dataclass(frozen=True)
class Correction:
    """One change to how files are read or figures are computed, and the method that first has it.

    `reads` names the kinds of record that it reads differently. Their files are read again when a workspace
    moves on to that method.
    """

    method: int
    sentence: Message
    reads: tuple[str, ...] = ()


_MEASURED = ("journeys", "timetable", "failures", "usage")
_EVERY_KIND = (*_MEASURED, "diagnostics", "rulings", "nil_returns", "downtime", "units")

CORRECTIONS = {
    "doubts": Correction(
        2, Message("No verdict stands, and no money falls due, on records that are in doubt.")
    ),
    "weights": Correction(
        2, Message("A journey's `km` and `passengers` are read."), reads=("journeys", "timetable")
    ),
    "downtime_causes": Correction(2, Message("A downtime row's `cause_code` is read."), reads=("downtime",)),
    "recent": Correction(2, Message("A trend says so where this period contradicts its long-run model.")),
    "rulings_in_time": Correction(
        2, Message("A ruling dated after its delivery, or before its subject, is refused.")
    ),
    "header_units": Correction(
        2, Message("A header that names another unit than it is read in is noted."), reads=_MEASURED
    ),
    "midnight": Correction(
        2,
        Message("A failure that a workbook times at 00:00:00, among other times, is at midnight."),
        reads=("failures",),
    ),
    "unread_columns": Correction(
        2,
        Message("Failures with no id that differ in any column, read or not, are separate."),
        reads=("failures",),
    ),
    "positions": Correction(
        2, Message("In sources.toml, a number names a column by its position."), reads=_EVERY_KIND
    ),
    "long_patterns": Correction(2, Message("A pattern in sources.toml has at most 1,000 characters.")),
    "rules_counted": Correction(
        2, Message("What a source leaves out is counted rule by rule."), reads=_EVERY_KIND
    ),
    "int96": Correction(
        2,
        Message("Parquet's INT96 times are UTC if from Spark or Hive, and else need a zone."),
        reads=_EVERY_KIND,
    ),
    "merged_cells": Correction(
        2, Message("A cell merged over rows holds for each of them."), reads=_EVERY_KIND
    ),
    "zero_dates": Correction(
        2, Message("A workbook's day zero among dates is an empty cell."), reads=_EVERY_KIND
    ),
    "unplaced_errors": Correction(
        2, Message("A workbook's failed formula is a fault, however its cell is written."), reads=_EVERY_KIND
    ),
    "feed_span": Correction(
        2,
        Message("A GTFS feed replaces every date that it is valid for, and plans five years."),
        reads=("timetable",),
    ),
    "toml_encoding": Correction(
        2, Message("A TOML file that is neither Unicode nor Western text is refused.")
    ),
    "notices": Correction(
        2, Message("Page one tells of each act of one side that moved a verdict or money.")
    ),
    "several_tables": Correction(
        3,
        Message("A zip of several files is one delivery, and each row names its member, sheet or record."),
        reads=_EVERY_KIND,
    ),
    "severity_and_cost": Correction(
        3, Message("A failure's `severity` and `cost` are read where a term uses them."), reads=("failures",)
    ),
    "cancelled_without_plan": Correction(
        3,
        Message("In a log of stops, a cancelled journey with no planned arrival is planned and failed."),
        reads=("journeys",),
    ),
    "zone_offsets": Correction(
        3,
        Message("Records and the contract's times use the same time zone rules, which the ledger keeps."),
        reads=_EVERY_KIND,
    ),
    "five_questions": Correction(
        3,
        Message(
            "The checks ask in general whether the records are complete, measured, rightly timed, there once "
            "and in agreement. An empty day inside a timetable file had no service."
        ),
    ),
    "verdict_form_3": Correction(
        3, Message("Page one sets its explanations apart from its binding statements.")
    ),
    "yearly_runs": Correction(
        3, Message("A yearly window holds only the periods whose step is yearly, and is settled in the last.")
    ),
    "warranty_doubts": Correction(
        3, Message("A doubt about earlier usage or downtime reaches the terms whose warranty rests on it.")
    ),
    "wider_rulings": Correction(
        3,
        Message(
            "A ruling can decide relevance or a delay, or revoke earlier rulings. An objection never "
            "replaces a ruling, and contested cases are priced."
        ),
        reads=("rulings",),
    ),
    "plain_outcome": Correction(
        3,
        Message(
            "Any difference from the plain outcome has a notice, and a signature with a reservation agrees "
            "nothing."
        ),
    ),
    "issued_amounts": Correction(3, Message("The yearly cap counts an issued period as it was issued.")),
}


class _Field(Protocol):
    """What a method needs to know of a record's field."""

    @property
    def name(self) -> str: ...
    @property
    def since(self) -> int: ...
    @property
    def on_demand(self) -> bool: ...


class UpgradeNeeded(Refusal):
    """A later release wrote something that this one cannot read. It may well be in order."""


@dataclass(frozen=True, order=True)
class Method:
    """The rules by which a ledger's files are read and its figures are computed.

    Each ledger records its method, and moves on to today's when it next takes files in:

        >>> Method(1).has("doubts"), Method(2).has("doubts")
        (False, True)
    """

    number: int
    # The offsets that the ledger records for a contract version. They too decide how a time is read.
    recorded_zones: Mapping[str, Offsets] = field(default_factory=dict, compare=False, repr=False)
    # Of the fields that are read only on demand, these are the ones that the contract's terms use.
    demanded_fields: frozenset[str] = field(default=frozenset(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.number > _find_latest_number():
            raise UpgradeNeeded(
                Message(
                    "This was made by method {number:d}, and this release knows the methods up to "
                    "{latest:d}. Please upgrade railattest.",
                    number=self.number,
                    latest=_find_latest_number(),
                )
            )

    @cached_property
    def zone_rules(self) -> ZoneRules:
        return ZoneRules(self.recorded_zones, as_released=not self.has("zone_offsets"))

    def with_zones(self, zones: Mapping[str, Offsets]) -> "Method":
        """Return this method with the offsets of further time zones recorded."""
        return replace(self, recorded_zones={**zones, **self.recorded_zones})

    def reads_field(self, record_field: _Field) -> bool:
        is_wanted = not record_field.on_demand or record_field.name in self.demanded_fields
        return is_wanted and record_field.since <= self.number

    def has(self, correction: str) -> bool:
        return CORRECTIONS[correction].method <= self.number

    @property
    def later_corrections(self) -> list[Correction]:
        return [correction for name, correction in CORRECTIONS.items() if not self.has(name)]

    def find_reading_method(self, kind: str) -> int:
        """Return the last method up to this one that changed how a kind of record is read."""
        changes = (correction.method for correction in CORRECTIONS.values() if kind in correction.reads)
        return max((number for number in changes if number <= self.number), default=1)


def get_todays_method() -> Method:
    return Method(_find_latest_number())


def _find_latest_number() -> int:
    return max((correction.method for correction in CORRECTIONS.values()), default=1)
