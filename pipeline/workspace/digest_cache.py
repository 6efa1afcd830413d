"""This module caches the digests of a large journey log, so that a draft reads only the days that changed.

The cache is derived and safe to delete. Whatever is issued, audited or verified uses `take_snapshot`.
"""

import hashlib
import io
import os
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from functools import cache
from itertools import groupby
from pathlib import Path

import polars as pl

import checks
import pipeline
from pipeline.contract import Period
from pipeline.figures.journeys.digest import digest_days, list_named_journeys, list_ruled_journeys
from pipeline.figures.records import Digest, LoggedDays
from pipeline.ledger.current import BY_DATE, DateRange, is_long
from pipeline.ledger.store import Ledger
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import Snapshot, read_log_batches


def take_cached_snapshot(ledger: Ledger) -> Snapshot:
    """Return the workspace as of its latest entry, reading the journey log through the cache."""
    return Snapshot(ledger, ledger.history.rewind_to(ledger.history.entry), read_log=_read_through_cache)


def _read_through_cache(
    now: Snapshot, batches: dict[DateRange, int], period: Period
) -> Iterator[LoggedDays | Digest]:
    if not any(map(is_long, batches.values())):
        yield from read_log_batches(now, batches, period)
        return
    records = now.read_records(())
    paths = {batch: locate_digest(now, batch, make_key(now, *batch)) for batch in batches}

    def make_digests(*run: DateRange) -> Iterator[Digest]:
        fetched = read_log_batches(now, {batch: batches[batch] for batch in run}, period)
        with ThreadPoolExecutor(1) as writer:
            for batch in run:
                frames = digest_days(now.agreement, records, next(fetched))
                if is_long(batches[batch]):
                    writer.submit(write_digest, paths[batch], dict(frames))
                yield frames

    def read_digests(*run: DateRange) -> Iterator[Digest]:
        with ThreadPoolExecutor(2) as readers:
            cached = readers.map(read_digest, [paths[batch] for batch in run])
            for batch, digest in zip(run, cached, strict=True):
                yield digest or next(make_digests(batch))

    for is_cached, run in groupby(batches, lambda batch: paths[batch].exists()):
        if is_cached:
            yield from read_digests(*run)
        else:
            yield from make_digests(*run)


def locate_digest(now: Snapshot, batch: DateRange, key: str) -> Path:
    first, last = batch
    return Workspace(now.ledger.store.parent).cache / f"{first}_{last}_{key}.zip"


def make_key(now: Snapshot, first: date, last: date) -> str:
    """Return a hash of everything that the digest of those dates rests on.

    An entry's hash stands for all entries before it, so another ledger never has the same key.
    """
    history, on_those_dates = now.history, pl.col("service_date").is_between(first, last)
    records, deliveries = now.read_records(()), []
    for kind in BY_DATE:
        deliveries += now.records.per_date[kind].filter(on_those_dates)["delivery"].unique().sort().to_list()
    # A timetable can empty dates on which it has no row.
    for entry, (complete_from, complete_to) in now.records.find_complete_dates().items():
        if complete_from <= str(last) and str(first) <= complete_to:
            deliveries.append(entry)
    entries = [history.versions[-1].entry, *(history.get_delivery(entry).reading for entry in deliveries)]
    key = hashlib.sha256(_hash_program())
    key.update("".join(history.entries[entry - 1].hash for entry in entries).encode())
    for journeys in (list_named_journeys(records, first, last), list_ruled_journeys(records, first, last)):
        key.update(journeys.unique().sort(pl.all()).write_csv().encode())
    # Some rows are sifted only for a workspace that has downtime.
    key.update(bytes([records.downtime.is_empty()]))
    return key.hexdigest()[:32]


@cache
def _hash_program() -> bytes:
    """Return a hash of our own code, since two builds with one version number may differ."""
    code = hashlib.sha256(pl.__version__.encode())
    for package in (checks, pipeline):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            code.update(path.read_bytes())
    return code.digest()


def read_digest(path: Path) -> Digest | None:
    """Return a cached digest, or None if its checksums show that the file is damaged."""
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        names = archive.read("names").decode().split()
        return {name: pl.read_ipc_stream(io.BytesIO(archive.read(name))) for name in names}
    return None


def write_digest(path: Path, frames: Digest) -> None:
    """Cache a digest in place of any for the same dates, so that the folder grows only with the log."""
    first, last, _ = path.name.split("_")
    unfinished = path.with_suffix(f".{os.getpid()}")
    with suppress(OSError):  # The disk may be full, or the workspace read-only.
        path.parent.mkdir(parents=True, exist_ok=True)
        for other in path.parent.glob("*_*_*"):
            if other.name[:10] <= last and first <= other.name[11:21]:
                other.unlink(missing_ok=True)
        with zipfile.ZipFile(unfinished, "w") as archive:
            archive.writestr("names", " ".join(frames))
            for name, frame in frames.items():
                # polars locks the frame that it writes, so a thread that used the same one would deadlock.
                archive.writestr(name, frame.clone().write_ipc_stream(None, compression="lz4").getvalue())
        unfinished.replace(path)
