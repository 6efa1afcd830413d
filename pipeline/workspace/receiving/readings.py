"""This module stores the reading of one file in the ledger, and checks stored readings."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from checks.understood import encode_understood, select_binding_entries
from pipeline.ledger import tables
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery
from pipeline.ledger.store import Ledger
from pipeline.messages import Message, join_messages
from pipeline.time_zones import Offsets
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.receiving.conflicts import describe_overlaps, find_usage_conflicts

if TYPE_CHECKING:
    from pipeline.intake.reading import FileReading

_COUNTS = {
    "received": Message.in_context("rows", "received"),
    "counted": Message.in_context("rows", "counted"),
    "duplicates": Message.in_context("rows", "duplicates"),
    "filtered": Message.in_context("rows", "filtered"),
}


def read_under_version(
    version: ContractVersion, path: Path, kind: str, name: str, into: tables.BackgroundWriter | None = None
) -> AbstractContextManager["FileReading"]:
    """Read a file with the source, the time zone and the method of this version of the contract."""
    # This is imported late, as it brings pandera, which a run with nothing new does not need.
    from pipeline.intake.reading import read_delivery

    source = version.find_source(kind, name, path)
    return read_delivery(
        path,
        name=name,
        kind=kind,
        source=source,
        timezone=version.contract.timezone,
        method=version.reading_method,
        into=into,
    )


def store_rows(
    ledger: Ledger,
    version: ContractVersion,
    path: Path,
    kind: str,
    name: str,
    on_rows: tables.RowListener | None = None,
) -> dict[str, Any]:
    """Add a file's rows under the ledger's next entry, and return what that entry says of the reading."""
    if kind != "journeys":
        with read_under_version(version, path, kind, name) as reading:
            return store_reading(ledger, kind, reading, on_rows)
    # The log is stored while it is read, which halves the time of a large one. Its rows each have a line
    # of their own, by which a duplicate can be taken out again before the transaction ends.
    with ExitStack() as stack:
        with tables.open_writer(ledger, kind, ledger.next_entry, on_rows) as table:
            reading = stack.enter_context(read_under_version(version, path, kind, name, table))
        if reading.duplicates:
            tables.drop_duplicates(ledger, kind, ledger.next_entry, reading.list_duplicate_lines())
        return summarize_reading(reading)


def store_reading(
    ledger: Ledger, kind: str, reading: "FileReading", on_rows: tables.RowListener | None = None
) -> dict[str, Any]:
    """Do what `store_rows` does, for a file that has been read already."""
    with tables.open_writer(ledger, kind, ledger.next_entry, on_rows) as table:
        for batch in reading.read_batches():
            table.add(batch)
    return summarize_reading(reading)


def summarize_reading(reading: "FileReading") -> dict[str, Any]:
    """Return what a ledger entry says about a reading."""
    return {
        **{count: getattr(reading, count) for count in _COUNTS},
        "notes": [
            {"code": note.code, "count": note.count, "lines": list(note.lines)} for note in reading.notes
        ],
        "understood": {key: str(text) for key, text in reading.understood.items()},
        "understood_messages": encode_understood(reading.understood),
        **encode_zones(reading.zones),
    }


def encode_zones(zones: Mapping[str, Offsets]) -> dict[str, Any]:
    """Return the part of a ledger entry that records the offsets of some time zones, if there are any."""
    tables = {name: {"changes": table.changes, "offsets": table.offsets} for name, table in zones.items()}
    return {"zones": tables} if tables else {}


def find_stored_usage_conflicts(ledger: Ledger) -> pl.DataFrame:
    """Return the result of `find_usage_conflicts` for the ledger as it is now."""
    return find_usage_conflicts(CurrentRecords(ledger, ledger.history))


def find_reading_mismatch(reading: Delivery, found: Mapping[str, Any]) -> Message | None:
    """Return how a stored reading differs from the summary of a fresh one, or None if they agree."""
    for count, label in _COUNTS.items():
        if found[count] != getattr(reading, count):
            return Message(
                "Entry {entry:d} says that {file} has {stored} rows {label}, and the original gives {found}.",
                entry=reading.reading,
                file=reading.path,
                stored=getattr(reading, count),
                label=label,
                found=found[count],
            )
    claimed = _list_binding_facts([note.model_dump() for note in reading.notes], reading.understood)
    if differing := claimed ^ _list_binding_facts(found["notes"], found["understood"]):
        return Message(
            "Entry {entry:d} does not match how the original of {file} is read: {fact}.",
            entry=reading.reading,
            file=reading.path,
            fact=min(differing),
        )
    return None


def _list_binding_facts(notes: Iterable[Mapping[str, Any]], understood: Mapping[str, str]) -> set[str]:
    """Return what a figure or a doubt rests on, besides the rows. Readings by method 1 have none of it."""
    codes = {f"{note['code']}, {note['count']}" for note in notes if note["code"].startswith("header_says_")}
    return codes | {f"{key}, {value}" for key, value in select_binding_entries(understood).items()}


def find_forbidden_states(ledger: Ledger) -> list[Message]:
    """Return the states of the ledger that the product never allows, and only forged entries can hold."""
    history = ledger.history
    entries = {history.get_version_at(delivery.reading).entry for delivery in history.list_counting()}
    entries.add(history.entry)
    versions = {
        entry: ContractVersion.read_from_ledger(ledger, history.get_version_at(entry)) for entry in entries
    }
    faults = []
    seen = set()
    for delivery in history.deliveries:
        if (delivery.kind, delivery.sha256) in seen:
            fault = Message("{file} is entered a second time in entry {entry:d}.")
            faults.append(fault.with_values(file=delivery.path, entry=delivery.entry))
        seen.add((delivery.kind, delivery.sha256))
    for delivery in history.list_counting():
        read_under = versions[history.get_version_at(delivery.reading).entry]
        if not versions[history.entry].reads_like(read_under, delivery, ledger.originals):
            fault = Message(
                "{file} was not read again after its source, the time zone or the method changed."
            )
            faults.append(fault.with_values(file=delivery.path))
    overlaps = find_stored_usage_conflicts(ledger)
    if overlaps.height:
        heading = Message("Usage rows of one unit overlap:")
        faults.append(join_messages("\n", [heading, describe_overlaps(history, overlaps)]))
    return faults
