"""This module finds the doubts that the inbox would raise, without storing anything."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from pipeline.figures.judging.doubts import CHECKED_KINDS
from pipeline.figures.suspects import Doubt
from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.ledger.store import Ledger, open_ledger, refuse_if_lost
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import Workspace
from pipeline.workspace.previews.unstored_files import UnstoredFiles
from pipeline.workspace.snapshot import Snapshot, find_provisional_date, take_snapshot

_DATED_BY = {"failures": "occurred_at", "downtime": "start", "usage": "to"}


def preview_doubts(workspace: Workspace, file: InboxFile | None = None) -> list[Doubt]:
    """Return the doubts that there would be once the inbox is taken in.

    With a `file`, that file is taken as the last delivery, and only the doubts on its kind are returned.
    """
    version = ContractVersion.read_from_workspace(workspace)
    version.check()
    # A ruling is checked against the record that it is about, so rulings come last.
    files = sorted(list_inbox(workspace.inbox).files, key=lambda each: each.kind == "rulings")
    if file:
        files.append(file)
    with TemporaryDirectory(prefix="railattest-") as folder, _open_to_read(workspace, Path(folder)) as ledger:
        now = take_snapshot(ledger)
        unstored = UnstoredFiles(now, Path(folder))
        unstored.read_stored_files_again(version)
        for each in files:
            unstored.add(version, each)
        supposed = now.suppose(unstored.make_scenario(version.agreement))
        return _find_doubts(supposed, [file.kind] if file else CHECKED_KINDS)


@contextmanager
def _open_to_read(workspace: Workspace, scratch: Path) -> Iterator[Ledger]:
    """Open the workspace's ledger, or an empty one in `scratch` if it has none yet."""
    refuse_if_lost(workspace.store)
    opened = workspace.open_ledger(write=False) if workspace.has_ledger else open_ledger(scratch / "store")
    with opened as ledger:
        yield ledger


def _find_doubts(state: Snapshot, kinds: Sequence[str]) -> list[Doubt]:
    """Return the doubts up to the end of the last period that has records."""
    contract = state.agreement.contract
    yesterday = contract.get_today() - timedelta(days=1)
    if yesterday < contract.starts:
        return []
    dates: list[date] = state.records.per_date["journeys"]["service_date"].to_list()
    for kind, field in _DATED_BY.items():
        dates += state.records.read_rows(kind)[field].cast(pl.Date).unique().to_list()
    period = state.calendar.find_period(max([contract.starts, *(day for day in dates if day <= yesterday)]))
    inputs = state.start_computation(
        period, find_provisional_date(contract, period), with_outlook=False
    ).inputs
    doubts = (doubt for kind in kinds if kind in CHECKED_KINDS for doubt in inputs.find_doubts(kind))
    return [
        doubt for doubt in doubts if doubt.suspects.select_dates(contract.starts, inputs.timeline.end).count
    ]
