"""The digests of a large log, kept between runs so that a draft reads only the days that have changed.

They are derived and safe to delete. Whatever is issued, audited or verified takes a plain `snapshot`.
"""

import hashlib
import io
import os
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path

import polars as pl

import checks
import pipeline
from pipeline.contract import Agreement
from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.digest import digest, named_keys
from pipeline.figures.records import Days, Digest, Records
from pipeline.ledger.current import Stretch, is_long
from pipeline.ledger.store import Ledger
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import Snapshot


class _Keeping(Snapshot):
    def _days(self, agreement: Agreement, timeline: Timeline) -> Iterator[Days | Digest]:
        stretches = self._stretches(timeline)
        if agreement is not self.agreement or not any(map(is_long, stretches.values())):
            yield from self._fetched(stretches, timeline.period)
            return
        records, folder = self.records_with(()), Workspace(self.ledger.store.parent).kept
        paths = {each: folder / f"{each[0]}_{each[1]}_{self._key(each, records)}.zip" for each in stretches}

        def made(*run: Stretch) -> Iterator[Digest]:
            fetched = self._fetched({each: stretches[each] for each in run}, timeline.period)
            with ThreadPoolExecutor(1) as writer:
                for stretch in run:
                    found = digest(agreement, records, next(fetched))
                    if is_long(stretches[stretch]):
                        writer.submit(_write, paths[stretch], dict(found))
                    yield found

        for is_kept, run in groupby(stretches, lambda each: paths[each].exists()):
            if is_kept:
                yield from (_read(paths[each]) or next(made(each)) for each in run)
            else:
                yield from made(*run)

    def _key(self, stretch: Stretch, records: Records) -> str:
        """An entry's hash stands for all before it, so another ledger never has the same key."""
        history, dated = self.history, pl.col("service_date").is_between(*stretch)
        logs = self.records.per_date["journeys"].filter(dated)["delivery"].unique().sort()
        # A timetable can empty dates on which it has no row.
        feeds = self.records.complete_for().items()
        plans = [
            entry for entry, (first, last) in feeds if first <= str(stretch[1]) and str(stretch[0]) <= last
        ]
        plans += self.records.per_date["timetable"].filter(dated)["delivery"].unique().sort().to_list()
        entries = [history.versions[-1].entry, *(history.delivery(each).reading for each in (*logs, *plans))]
        key = hashlib.sha256(_program())
        key.update("".join(history.entries[entry - 1].hash for entry in entries).encode())
        key.update(named_keys(records, *stretch).unique().sort(pl.all()).write_csv().encode())
        return key.hexdigest()[:32]


def cached_snapshot(ledger: Ledger) -> Snapshot:
    return _Keeping(ledger, ledger.history.upto(ledger.history.entry))


@cache
def _program() -> bytes:
    """Two builds with one version number may differ, so the code itself is part of the key."""
    code = hashlib.sha256(pl.__version__.encode())
    for package in (checks, pipeline):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            code.update(path.read_bytes())
    return code.digest()


def _read(path: Path) -> Digest | None:
    """A file that is damaged in any way, as its checksums show, is as good as none."""
    with suppress(Exception), zipfile.ZipFile(path) as kept:
        names = kept.read("names").decode().split()
        return {name: pl.read_ipc(io.BytesIO(kept.read(name))) for name in names}
    return None


def _write(path: Path, frames: Digest) -> None:
    """In place of any for the same dates, so that the folder grows only with the log."""
    first, last, _ = path.name.split("_")
    unfinished = path.with_suffix(f".{os.getpid()}")
    with suppress(OSError):  # a full disk, or a workspace that is only read
        path.parent.mkdir(parents=True, exist_ok=True)
        for other in path.parent.glob("*_*_*"):
            if other.name[:10] <= last and first <= other.name[11:21]:
                other.unlink(missing_ok=True)
        with zipfile.ZipFile(unfinished, "w") as kept:
            kept.writestr("names", " ".join(frames))
            for name, frame in frames.items():
                kept.writestr(name, frame.write_ipc(None, compression="lz4").getvalue())
        unfinished.replace(path)
