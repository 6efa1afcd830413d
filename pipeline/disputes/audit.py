"""Checks the store against itself and against the issued reports. Opening the ledger checks the chain."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from checks.fields import RECORD_KINDS
from checks.frames import frame_schema
from pipeline.disputes.audit_reports import report_faults
from pipeline.ledger import tables
from pipeline.ledger.history import Delivery
from pipeline.ledger.store import Ledger
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.readings import account, miscounted, read, unlawful_state

_LINES_SHOWN = 10


@dataclass(frozen=True)
class AuditCheck:
    subject: str
    faults: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


def audit(workspace: Workspace, ledger: Ledger) -> list[AuditCheck]:
    history, rebuilt = ledger.history, ledger.rebuilt_upto
    # Evidence need not carry a withdrawn file, nor any report but its own.
    left_out = {
        delivery.entry: delivery
        for delivery in history.deliveries
        if delivery.withdrawal
        and delivery.withdrawal.entry <= rebuilt
        and not ledger.originals.has(delivery.sha256)
    }
    elsewhere = [
        revision
        for revision in history.revisions()
        if revision.entry <= rebuilt and not workspace.revision_dir(revision.period, revision.number).exists()
    ]
    revisions = [revision for revision in history.revisions() if revision not in elsewhere]
    readings = [reading for reading in history.readings if reading.entry not in left_out]
    stored = _stored_files(ledger, readings)
    unchecked = "is not checked: it was not in the evidence that this workspace was rebuilt from."
    return [
        AuditCheck(f"Hash chain: {history.entry:,} entries, head {history.head}"),
        AuditCheck(
            f"Originals against their hashes: {len(stored):,}",
            tuple(_damaged(ledger, stored)),
            tuple(f"The withdrawn {delivery.path} {unchecked}" for delivery in left_out.values()),
        ),
        AuditCheck(
            f"Rows against the originals, read again: {sum(reading.counted for reading in readings):,}",
            tuple(_table_faults(ledger, readings)),
        ),
        AuditCheck(
            f"Issued reports against their hashes and the ledger head that they print: {len(revisions):,}",
            tuple(report_faults(workspace, history, revisions)),
            tuple(f"{revision.period} r{revision.number} {unchecked}" for revision in elsewhere),
        ),
    ]


def _stored_files(ledger: Ledger, readings: list[Delivery]) -> dict[str, str]:
    """Every file that an entry needs or that lies in the store, by hash, with a name."""
    names = dict.fromkeys(sorted(ledger.originals.hashes()), "A stored file")
    names |= {sha256: name for version in ledger.history.versions for name, sha256 in version.files.items()}
    return names | {delivery.sha256: delivery.path for delivery in readings}


def _damaged(ledger: Ledger, stored: Mapping[str, str]) -> Iterator[str]:
    for sha256, name in stored.items():
        try:
            ledger.originals.copy_to(sha256, None)
        except Refusal as refusal:
            yield f"{name}: {refusal}"


def _table_faults(ledger: Ledger, readings: list[Delivery]) -> Iterator[str]:
    terms: dict[int, ContractVersion] = {}
    for kind in RECORD_KINDS:
        extents = tables.extents(ledger, kind)
        for reading in (reading for reading in readings if reading.kind == kind):
            extent = extents.pop(reading.reading, None)
            batches = tables.stored_batches(ledger, kind, reading.reading, extent) if extent else ()
            version = ledger.history.version_at(reading.reading)
            try:
                if version.entry not in terms:
                    terms[version.entry] = ContractVersion.in_ledger(ledger, version)
                yield from _reading_faults(ledger, terms[version.entry], reading, batches)
            except Refusal as refusal:
                yield f"The rows of {reading.path} (entry {reading.reading}) cannot be checked: {refusal}"
        for entry, extent in extents.items():
            yield f"The table {kind} has {extent.rows:,} rows under entry {entry}, which delivered none."
    try:
        yield from unlawful_state(ledger) if ledger.history.entries else ()
    except Refusal as refusal:
        yield str(refusal)


def _reading_faults(
    ledger: Ledger, terms: ContractVersion, reading: Delivery, stored: Iterable[pl.DataFrame]
) -> Iterator[str]:
    with (
        ledger.originals.readable(reading.sha256) as path,
        read(terms, path, reading.kind, reading.name) as fresh,
    ):
        if fault := miscounted(reading, account(fresh)):
            yield fault
        expected = _digests(reading.kind, fresh.batches())
    found = _digests(reading.kind, stored)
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
        original = f"{reading.path} (entry {reading.reading})"
        yield f"The table {reading.kind} differs from {original} at line {shown}."


def _digests(kind: str, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Twelve bytes a row, so that both sides of a national log fit in memory."""
    schema = frame_schema(kind)
    digests = [
        batch.select("file_line", digest=batch.select(schema.names()).cast(schema).hash_rows())
        for batch in batches
    ]
    return (
        pl.concat(digests) if digests else pl.DataFrame(schema={"file_line": pl.Int32, "digest": pl.UInt64})
    )
