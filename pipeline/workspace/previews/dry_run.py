"""The doubts that the inbox would raise, found by taking it into a copy of the ledger."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from pipeline.figures.judging.doubts import SUSPECTED
from pipeline.figures.suspects import Doubt
from pipeline.intake.inbox import InboxFile
from pipeline.ledger.originals import Originals
from pipeline.ledger.store import ledger_file
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import Snapshot, provisional_date, snapshot

_DATED_BY = {"failures": "occurred_at", "downtime": "start", "usage": "to"}


@dataclass(frozen=True)
class _Copy(Workspace):
    scratch: Path
    own_inbox: bool

    @property
    def inbox(self) -> Path:
        return (self.scratch if self.own_inbox else self.root) / "inbox"

    @property
    def store(self) -> Path:
        return self.scratch / "store"

    @property
    def state(self) -> Path:
        return self.scratch / "state"

    @property
    def faults(self) -> Path:
        return self.scratch / "faults"


def foreseen_doubts(workspace: Workspace, file: InboxFile | None = None) -> list[Doubt]:
    """With a file, those in its kind of record once it has come after all the others."""
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        copies = [_Copy(workspace.root, scratch, own_inbox) for own_inbox in (False, True)]
        if workspace.has_ledger:
            with workspace.open_ledger(write=False):
                own, linked = (Originals(each.store).folder for each in (workspace, copies[0]))
                shutil.copytree(own, linked, copy_function=_link)
                shutil.copyfile(ledger_file(workspace.store), ledger_file(copies[0].store))
        if file:
            (copies[1].inbox / file.kind).mkdir(parents=True)
            shutil.copyfile(file.path, copies[1].inbox / file.kind / file.name)
        with copies[0].open_ledger() as ledger:
            for copy in copies[: 2 if file else 1]:
                take_in(copy, ledger)
            return _doubts(snapshot(ledger), [file.kind] if file else SUSPECTED)


def _link(original: str, name: str) -> None:
    """An original never changes, so it needs a copy only where the system allows no link."""
    try:
        Path(name).symlink_to(Path(original).absolute())
    except OSError:
        shutil.copyfile(original, name)


def _doubts(now: Snapshot, kinds: Sequence[str]) -> list[Doubt]:
    """Up to the end of the last period that has records."""
    contract = now.agreement.contract
    yesterday = contract.today() - timedelta(days=1)
    if yesterday < contract.starts:
        return []
    dates: list[date] = now.records.per_date["journeys"]["service_date"].to_list()
    for kind, field in _DATED_BY.items():
        dates += now.records.rows(kind)[field].cast(pl.Date).unique().to_list()
    period = now.calendar.containing(max([contract.starts, *(day for day in dates if day <= yesterday)]))
    basis = now.computation(period, provisional_date(contract, period), with_outlook=False).basis
    found = (doubt for kind in kinds if kind in SUSPECTED for doubt in basis.doubts(kind))
    return [doubt for doubt in found if doubt.suspects.between(contract.starts, basis.timeline.end).count]
