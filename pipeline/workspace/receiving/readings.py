"""One reading of one file into the ledger's tables, and the rule that spans deliveries."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from checks.across import COMPLETE_FOR, MEASURES, METER_READINGS, falling_usage, overlapping_usage
from pipeline.intake.sources.meters import CHANGED_METER
from pipeline.ledger import tables
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.receiving.refused_files import Faulty

if TYPE_CHECKING:
    from pipeline.intake.reading import Reading

COUNTS = ("received", "counted", "duplicates", "filtered")
_BEARING = ("header unit of ", METER_READINGS, COMPLETE_FOR)
_OVERLAPS_SHOWN = 10


def read(
    version: ContractVersion, path: Path, kind: str, name: str, into: tables.Adding | None = None
) -> AbstractContextManager["Reading"]:
    # Imported late: it brings pandera, which a run with nothing new does not need.
    from pipeline.intake.reading import read_delivery

    source = version.source(kind, name)
    return read_delivery(
        path,
        name=name,
        kind=kind,
        source=source,
        timezone=version.contract.timezone,
        method=version.method,
        into=into,
    )


def store_rows(ledger: Ledger, version: ContractVersion, path: Path, kind: str, name: str) -> dict[str, Any]:
    """Adds a file's rows under the ledger's next entry, and returns what that entry says of the reading."""
    if kind != "journeys":
        with read(version, path, kind, name) as reading:
            return store_reading(ledger, kind, reading)
    # The log is stored while it is read, which halves the time of a large one. Its rows each have a line
    # of their own, by which a duplicate can be taken out again before the transaction ends.
    with ExitStack() as stack:
        with tables.adding(ledger, kind, ledger.next_entry) as table:
            reading = stack.enter_context(read(version, path, kind, name, table))
        if reading.duplicates:
            tables.drop_duplicates(ledger, kind, ledger.next_entry, reading.duplicate_lines())
        return account(reading)


def store_reading(ledger: Ledger, kind: str, reading: "Reading") -> dict[str, Any]:
    """As `store_rows`, for a file that has been read."""
    for batch in reading.batches():
        tables.add_rows(ledger, kind, ledger.next_entry, batch)
    return account(reading)


def account(reading: "Reading") -> dict[str, Any]:
    return {
        **{count: getattr(reading, count) for count in COUNTS},
        "notes": [{"code": n.code, "count": n.count, "lines": list(n.lines)} for n in reading.notes],
        "understood": dict(reading.understood),
    }


def usage_overlaps(ledger: Ledger) -> pl.DataFrame:
    """The usage rows, after corrections and withdrawals, that share a day with another of their unit.

    Also those over which a meter's reading `falls`.
    """
    usage = CurrentRecords(ledger, ledger.history).rows("usage")
    return pl.concat([overlapping_usage(usage), falling_usage(usage)]).with_columns(
        falls=pl.any_horizontal(pl.col(MEASURES) < 0).fill_null(False)
    )


def describe_overlaps(history: History, overlaps: pl.DataFrame) -> str:
    lines = [
        f"  {history.delivery(row['delivery']).path}, line {row['file_line']}: "
        f"{row['unit']} from {row['from']} to {row['to']}"
        + (", over which its meter's reading falls" if row["falls"] else "")
        for row in overlaps.head(_OVERLAPS_SHOWN).iter_rows(named=True)
    ]
    more = [f"  … and {overlaps.height - len(lines):,} more."] if overlaps.height > len(lines) else []
    return "\n".join(lines + more + ([CHANGED_METER] if overlaps["falls"].any() else []))


def miscounted(reading: Delivery, found: Mapping[str, Any]) -> str | None:
    for count in COUNTS:
        if found[count] != getattr(reading, count):
            return (
                f"Entry {reading.reading} says that {reading.path} has {getattr(reading, count):,} rows "
                f"{count}, and the original gives {found[count]:,}."
            )
    claimed = _bearing([note.model_dump() for note in reading.notes], reading.understood)
    if differing := claimed ^ _bearing(found["notes"], found["understood"]):
        return (
            f"Entry {reading.reading} and the original of {reading.path} differ in what is understood "
            f"of it: {min(differing)}."
        )
    return None


def _bearing(notes: Iterable[Mapping[str, Any]], understood: Mapping[str, str]) -> set[str]:
    """What a figure or a doubt rests on, besides the rows. Method 1 has none of it."""
    codes = {f"{note['code']}, {note['count']}" for note in notes if note["code"].startswith("header_says_")}
    return codes | {f"{key}, {value}" for key, value in understood.items() if key.startswith(_BEARING)}


def unlawful_state(ledger: Ledger) -> list[str]:
    """What the product never lets come about, so that only entries written by hand can hold it."""
    history = ledger.history
    versions = {history.version_at(d.reading).entry for d in history.counting()} | {history.entry}
    terms = {entry: ContractVersion.in_ledger(ledger, history.version_at(entry)) for entry in versions}
    faults = []
    seen = set()
    for delivery in history.deliveries:
        if (delivery.kind, delivery.sha256) in seen:
            faults.append(f"{delivery.path} is entered a second time in entry {delivery.entry}.")
        seen.add((delivery.kind, delivery.sha256))
    for delivery in history.counting():
        if not terms[history.entry].reads_like(terms[history.version_at(delivery.reading).entry], delivery):
            faults.append(
                f"{delivery.path} was not read again after its source, the time zone or the method changed."
            )
    if len(overlaps := usage_overlaps(ledger)):
        faults.append(f"Usage rows of one unit overlap:\n{describe_overlaps(history, overlaps)}")
    return faults


def refuse_across_files(ledger: Ledger, entry: int) -> None:
    if ledger.history.delivery(entry).kind != "usage" or (overlaps := usage_overlaps(ledger)).is_empty():
        return
    path, rows = ledger.history.delivery(entry).path, describe_overlaps(ledger.history, overlaps)
    if overlaps["falls"].all():
        problem, remedy = "has a meter reading that falls, beside one in an earlier file", CHANGED_METER
        message = f"{path} is refused: with its readings, a meter's would fall.\n{rows}"
    else:
        problem = "overlaps a usage row of the same unit in an earlier file"
        remedy = (
            "To correct an earlier row, repeat its unit and `from`; to replace its file, withdraw that first."
        )
        message = (
            f"{path} is refused: usage rows of one unit may not overlap, and these do.\n{rows}\n{remedy}"
        )
    # A reading that is too high shows in the row of the next one, which may be another file's.
    own = pl.col("delivery") == entry
    faults = overlaps.filter(own | ~own.any()).select(
        line=pl.when(own).then("file_line"),
        column=pl.lit("from"),
        value=pl.format("{} from {} to {}", "unit", "from", "to"),
        problem=pl.lit(problem),
        remedy=pl.lit(remedy),
    )
    raise Faulty(message, faults)
