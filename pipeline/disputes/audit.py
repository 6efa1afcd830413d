"""This module checks the store against itself, and against the issued reports."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from checks.fields import RECORD_KINDS
from checks.frames import build_frame_schema
from pipeline.ledger import tables
from pipeline.ledger.entries import Entry
from pipeline.ledger.history import Delivery, History, Revision
from pipeline.ledger.originals import hash_file
from pipeline.ledger.store import Ledger
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.readings import (
    find_forbidden_states,
    find_reading_mismatch,
    read_under_version,
    summarize_reading,
)
from pipeline.workspace.reporting.reach import name_subject

_LINES_SHOWN = 10


@dataclass(frozen=True)
class AuditCheck:
    """One thing that the audit checked, with the faults that it found and what it could not check."""

    subject: Message
    faults: tuple[Message, ...] = ()
    remarks: tuple[Message, ...] = ()


def audit(workspace: Workspace, ledger: Ledger) -> list[AuditCheck]:
    """Check the originals, the tables and the issued reports. Opening the ledger has checked the chain."""
    history, rebuilt = ledger.history, ledger.rebuilt_upto
    # Evidence need not carry a withdrawn file, nor another period's exhibits, nor any report but its own.
    left_out = {
        delivery.entry: delivery
        for delivery in history.deliveries
        if delivery.withdrawal
        and delivery.withdrawal.entry <= rebuilt
        and not ledger.originals.has(delivery.sha256)
    }
    elsewhere = [
        revision
        for revision in history.list_revisions()
        if revision.entry <= rebuilt
        and not workspace.locate_revision(revision.period, revision.number).exists()
    ]
    revisions = [revision for revision in history.list_revisions() if revision not in elsewhere]
    readings = [reading for reading in history.readings if reading.entry not in left_out]
    exhibits_left_out = [
        each for each in history.exhibits if each.entry <= rebuilt and not ledger.originals.has(each.sha256)
    ]
    stored = _list_stored_files(ledger, readings)
    stored |= {each.sha256: each.name for each in history.exhibits if each not in exhibits_left_out}
    unchecked = Message("is not checked: it was not in the evidence that this workspace was rebuilt from.")
    return [
        AuditCheck(
            Message("Hash chain: {count} entries, head {head}", count=history.entry, head=history.head)
        ),
        AuditCheck(
            Message("Original files checked against their hashes: {count}", count=len(stored)),
            tuple(_check_originals(ledger, stored)),
            tuple(
                Message("The withdrawn {path} {unchecked}", path=delivery.path, unchecked=unchecked)
                for delivery in left_out.values()
            )
            + tuple(
                Message('The exhibit "{title}" {unchecked}', title=exhibit.title, unchecked=unchecked)
                for exhibit in exhibits_left_out
            ),
        ),
        AuditCheck(
            Message(
                "Stored rows checked against the original files: {count}",
                count=sum(reading.counted for reading in readings),
            ),
            tuple(_check_tables(ledger, readings)),
        ),
        AuditCheck(
            Message(
                "Issued reports checked against their hashes and against the ledger: {count}",
                count=len(revisions),
            ),
            tuple(_check_reports(workspace, history, revisions)),
            tuple(join_messages(" ", [f"{each.period} r{each.number}", unchecked]) for each in elsewhere),
        ),
    ]


def _list_stored_files(ledger: Ledger, readings: list[Delivery]) -> dict[str, str]:
    """Return a name for every file that an entry needs or that lies in the store, by its hash."""
    names: dict[str, str] = dict.fromkeys(sorted(ledger.originals.list_hashes()), Message("A stored file"))
    names |= {sha256: name for version in ledger.history.versions for name, sha256 in version.files.items()}
    return names | {delivery.sha256: delivery.path for delivery in readings}


def _check_originals(ledger: Ledger, stored: Mapping[str, str]) -> Iterator[Message]:
    for sha256, name in stored.items():
        try:
            ledger.originals.copy_to(sha256, None)
        except Refusal as refusal:
            yield join_messages(": ", [name, refusal.message])


def _check_tables(ledger: Ledger, readings: list[Delivery]) -> Iterator[Message]:
    terms: dict[int, ContractVersion] = {}
    for kind in RECORD_KINDS:
        extents = tables.read_extents(ledger, kind)
        for reading in (reading for reading in readings if reading.kind == kind):
            extent = extents.pop(reading.reading, None)
            batches = tables.read_stored_batches(ledger, kind, reading.reading, extent) if extent else ()
            version = ledger.history.get_version_at(reading.reading)
            try:
                if version.entry not in terms:
                    terms[version.entry] = ContractVersion.read_from_ledger(ledger, version)
                yield from _check_reading(ledger, terms[version.entry], reading, batches)
            except Refusal as refusal:
                yield Message(
                    "The rows of {path} (entry {entry:d}) cannot be checked: {why}",
                    path=reading.path,
                    entry=reading.reading,
                    why=refusal.message,
                )
        for entry, extent in extents.items():
            yield Message(
                "The table {table} has {rows} rows under entry {entry:d}, which delivered none.",
                table=kind,
                rows=extent.rows,
                entry=entry,
            )
    try:
        if ledger.history.entries:
            yield from find_forbidden_states(ledger)
    except Refusal as refusal:
        yield refusal.message


def _check_reading(
    ledger: Ledger, terms: ContractVersion, reading: Delivery, stored: Iterable[pl.DataFrame]
) -> Iterator[Message]:
    with (
        ledger.originals.open_plain(reading.sha256) as path,
        read_under_version(terms.with_zones(reading.zones), path, reading.kind, reading.name) as fresh,
    ):
        if fault := find_reading_mismatch(reading, summarize_reading(fresh)):
            yield fault
        expected = _hash_rows(reading.kind, fresh.read_batches())
    found = _hash_rows(reading.kind, stored)
    if not expected["digest"].sort().equals(found["digest"].sort()):
        differing = pl.concat(
            [
                expected.join(found, on="digest", how="anti"),
                found.join(expected, on="digest", how="anti"),
                found.filter(pl.col("digest").is_duplicated()),
            ]
        )
        lines = differing["file_line"].unique().sort()
        shown = ", ".join(map(str, lines.head(_LINES_SHOWN))) + (", …" if len(lines) > _LINES_SHOWN else "")
        yield Message(
            "The table {table} differs from {path} (entry {entry:d}) at line {lines}.",
            table=reading.kind,
            path=reading.path,
            entry=reading.reading,
            lines=shown,
        )


def _hash_rows(kind: str, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Return each row's line and hash. At twelve bytes a row, both sides of a national log fit in memory."""
    schema = build_frame_schema(kind)
    digests = [
        batch.select("file_line", digest=batch.select(schema.names()).cast(schema).hash_rows())
        for batch in batches
    ]
    return (
        pl.concat(digests) if digests else pl.DataFrame(schema={"file_line": pl.Int32, "digest": pl.UInt64})
    )


def _check_reports(
    workspace: Workspace, history: History, revisions: Iterable[Revision]
) -> Iterator[Message]:
    for revision in revisions:
        folder = workspace.locate_revision(revision.period, revision.number)
        remedy = Message("Restore it from a backup.")
        if any(folder.parent.glob(f".{folder.name}.staged*")):
            remedy = Message("`issue`, `sign` or `accept` was interrupted: run it again.")
        for name, sha256 in (revision.files | {"report.pdf": revision.pdf}).items():
            if not (folder / name).is_file():
                yield Message("{path} is missing. {remedy}", path=folder / name, remedy=remedy)
            elif hash_file(folder / name) != sha256:
                yield Message(
                    "{path} is not the file that the ledger records. {remedy}",
                    path=folder / name,
                    remedy=remedy,
                )
        if (folder / "report.pdf").is_file():
            yield from _check_printed_head(history, revision.upto, folder / "report.pdf")
    known = {
        workspace.locate_revision(revision.period, revision.number) for revision in history.list_revisions()
    }
    for folder in sorted(workspace.reports.glob("*/r[0-9]*")):
        if folder.name[1:].isdigit() and folder not in known:
            yield Message(
                "{folder} is an issued report that is not in the ledger, so entries are missing from the "
                "end of the ledger.",
                folder=folder,
            )


def _check_printed_head(history: History, entry: int, pdf: Path) -> Iterator[Message]:
    """Check that a report prints the hash which its last entry has in the ledger now."""
    from pypdf import PdfReader
    from pypdf.errors import PyPdfError

    head = history.entries[entry - 1].hash
    try:
        # The evidence section is near the end.
        pages = reversed(PdfReader(pdf).pages)
        printed = any(head in "".join(page.extract_text().split()) for page in pages)
    except (PyPdfError, ValueError, KeyError, TypeError, AttributeError):
        yield Message("{path} cannot be read as a PDF. Restore it from a backup.", path=pdf)
        return
    if not printed:
        yield Message(
            "{path} does not print {head}, the hash that entry {entry:d} has now: "
            "the ledger's history was rewritten after the report was issued.",
            path=pdf,
            head=head,
            entry=entry,
        )


def list_entries(history: History) -> list[dict[str, object]]:
    """Return one row for each entry, with a line of English that says what it records."""
    readings = {reading.reading: reading for reading in history.readings}
    exhibits = {exhibit.entry: exhibit for exhibit in history.exhibits}

    def describe(entry: Entry) -> str:
        body = entry.body
        if entry.seq in readings:
            file = readings[entry.seq]
            return (
                f"{file.path} ({file.sha256[:12]}): {file.received:,} received = {file.counted:,} counted + "
                f"{file.duplicates:,} duplicates + {file.filtered:,} filtered out"
            )
        match entry.kind:
            case "contract":
                files = ", ".join(f"{name} ({sha256[:12]})" for name, sha256 in body["files"].items())
                return f"{files}; method {history.get_version_at(entry.seq).method}"
            case "withdrawal":
                kept = ", kept out of the evidence" if body.get("keep_out") else ""
                path = history.get_delivery(body["delivery"]).path
                return f"{path} of entry {body['delivery']}{kept}: {body['reason']}"
            case "comment":
                return f"on {body['period']}, for the {body['party']}: {body['text']}"
            case "exhibit":
                exhibit = exhibits[entry.seq]
                return f'{name_subject(exhibit)}: "{exhibit.title}", {exhibit.name} ({exhibit.sha256[:12]})'
            case "time_stamp":
                return f"{body['quarter']} r{body['revision']} with validation data or a time-stamp added"
            case "confirmation":
                return f"{body['code']} in {body['period']}, by {body['by']}: {body['reason']}"
            case "revocation":
                revoked = history.get_confirmation(body["confirmation"])
                what = f"the confirmation of {revoked.code} in {revoked.period} (entry {revoked.entry})"
                return f"{what}, by {body['by']}: {body['reason']}"
            case "issue":
                reason = f": {body['reason']}" if body.get("reason") else ""
                return f"{body['quarter']} r{body['revision']}, as of entry {body['upto']}{reason}"
        reservation = f", with reservation: {body['reservation']}" if body.get("reservation") else ""
        lifts = f", lifting its reservation on {', '.join(body['lifts'])}" if body.get("lifts") else ""
        signer = f"{body['signer']} as {body['party']}"
        return f"{body['quarter']} r{body['revision']} by {signer}{lifts}{reservation}"

    return [
        {
            "entry": entry.seq,
            "when": entry.when,
            "who": entry.who,
            "version": entry.version,
            "kind": entry.kind,
            "what": describe(entry),
        }
        for entry in history.entries
    ]
