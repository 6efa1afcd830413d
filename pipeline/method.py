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
        2,
        Message(
            "A verdict or an amount that depends on doubtful records stays open until they are "
            "corrected or confirmed."
        ),
    ),
    "weights": Correction(
        2, Message("A journey's `km` and `passengers` are read."), reads=("journeys", "timetable")
    ),
    "downtime_causes": Correction(2, Message("A downtime row's `cause_code` is read."), reads=("downtime",)),
    "recent": Correction(2, Message("The report says so if this period contradicts the long-term trend.")),
    "rulings_in_time": Correction(
        2,
        Message(
            "A ruling is refused if it is dated after its delivery, or before the journey or failure "
            "that it decides."
        ),
    ),
    "header_units": Correction(
        2,
        Message("A note is made if a column's header names one unit and the column is read in another."),
        reads=_MEASURED,
    ),
    "midnight": Correction(
        2,
        Message(
            "In a workbook, a failure at 00:00:00 is taken to be at midnight if other failures have "
            "times of day."
        ),
        reads=("failures",),
    ),
    "unread_columns": Correction(
        2,
        Message(
            "Failures with no id are separate failures if they differ in any column, even one that is "
            "not read."
        ),
        reads=("failures",),
    ),
    "positions": Correction(
        2, Message("In sources.toml, a number names a column by its position."), reads=_EVERY_KIND
    ),
    "long_patterns": Correction(2, Message("A pattern in sources.toml has at most 1,000 characters.")),
    "rules_counted": Correction(
        2,
        Message("The rows that a source leaves out are counted separately for each of its rules."),
        reads=_EVERY_KIND,
    ),
    "int96": Correction(
        2,
        Message(
            "INT96 times in a Parquet file are read as UTC if Spark or Hive wrote them. Otherwise the "
            "source must give their time zone."
        ),
        reads=_EVERY_KIND,
    ),
    "merged_cells": Correction(
        2,
        Message("The value of a cell that is merged over several rows applies to each of those rows."),
        reads=_EVERY_KIND,
    ),
    "zero_dates": Correction(
        2,
        Message("In a workbook's column of dates, the date zero is read as an empty cell."),
        reads=_EVERY_KIND,
    ),
    "unplaced_errors": Correction(
        2,
        Message(
            "A formula that failed in a workbook is always an error, however the workbook stores its cell."
        ),
        reads=_EVERY_KIND,
    ),
    "feed_span": Correction(
        2,
        Message(
            "A GTFS feed replaces the timetable on every date for which it is valid, and is planned "
            "five years ahead."
        ),
        reads=("timetable",),
    ),
    "toml_encoding": Correction(
        2, Message("A TOML file that is neither Unicode nor Western European text is refused.")
    ),
    "notices": Correction(
        2, Message("Page one has a notice for each one-sided change that affected a verdict or an amount.")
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
        Message(
            "In a log of stops, a cancelled journey with no planned arrival counts as planned and as failed."
        ),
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
            "The checks test more generally whether the records are complete, really measured, correctly "
            "timed, free of duplicates and consistent. A day with no journeys inside a timetable file is "
            "taken to have had no service."
        ),
    ),
    "verdict_form_3": Correction(
        3, Message("Page one sets its explanations apart from its binding statements.")
    ),
    "yearly_runs": Correction(
        3,
        Message(
            "A yearly window includes only the periods in which the term is judged by the year, and is "
            "settled in the last of them."
        ),
    ),
    "warranty_doubts": Correction(
        3,
        Message(
            "A doubt about earlier usage or downtime also affects the terms whose warranty depends on "
            "those records."
        ),
    ),
    "wider_rulings": Correction(
        3,
        Message(
            "A ruling can decide relevance or a delay, or revoke earlier rulings. An objection never "
            "replaces a ruling, and the report states the amount that depends on contested cases."
        ),
        reads=("rulings",),
    ),
    "plain_outcome": Correction(
        3,
        Message(
            "Every one-sided change that affects the outcome has a notice. A party that signs with a "
            "reservation does not agree to any such change."
        ),
    ),
    "issued_amounts": Correction(
        3, Message("An issued period counts towards the yearly cap with the amount that was issued.")
    ),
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
