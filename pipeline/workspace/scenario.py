"""A scenario describes a "what if": how the terms or the records would differ from the ledger's."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from checks.doubts.check import FileFacts
from pipeline.contract import Agreement
from pipeline.figures.records import Confirmed, IssuedMoney, LoggedDays
from pipeline.ledger.history import Delivery


@dataclass(frozen=True)
class SuppliedLog:
    """A journey log and timetable that take the place of the ledger's. The fields are those of `Records`."""

    days: Iterable[LoggedDays]
    leaders: Callable[[], pl.DataFrame]
    logged_dates: Callable[[], pl.DataFrame]


@dataclass(frozen=True)
class Scenario:
    """The ways in which a computation departs from the ledger. Whatever is left out stays as it is.

    Notices, the desk's previews, `check`, `diff` and `compare` all ask their question by giving a scenario
    to `Snapshot.suppose`. Nothing is written. For example, this judges a period as if one file had never
    been delivered:

        others = [delivery for delivery in now.deliveries if delivery.name != "late.csv"]
        now.suppose(Scenario(deliveries=others)).compute_results(period)
    """

    # The contract, the cause list and the method to judge by.
    terms: Agreement | None = None
    # The files, in their order: where two have a row with the same key, the later one wins.
    deliveries: Sequence[Delivery] | None = None
    # The rows of those deliveries that the ledger does not hold, by their `reading`.
    unstored_rows: Mapping[int, pl.LazyFrame] = field(default_factory=dict)
    confirmations: Sequence[Confirmed] | None = None
    # The amounts of the issued periods, by their names.
    issued_money: Mapping[str, IssuedMoney] | None = None
    # Rows that take the place of all current ones, by the name of their field in `Records`.
    rows: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    log: SuppliedLog | None = None
    # The files that `rows` and `log` come from, if they are not among the deliveries.
    other_files: Sequence[FileFacts] = ()
