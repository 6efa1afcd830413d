"""This module says where one period stands: its figures, its draft and its revisions."""

import json
from dataclasses import dataclass
from typing import Literal

import polars as pl

from pipeline.figures.compute import Computation
from pipeline.figures.results.terms import Money
from pipeline.intake.inbox import PassedOver, list_inbox
from pipeline.ledger.history import History, Revision
from pipeline.report.contents import ReportContents
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.refused_files import read_faults
from pipeline.workspace.receiving.take_in import list_waiting_files
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import Snapshot, find_provisional_date
from pipeline.workspace.status.coverage import Coverage, measure_coverage
from pipeline.workspace.status.freshness import is_draft_current, would_restate

DraftState = Literal["none", "stale", "current"]


@dataclass(frozen=True)
class PeriodStatus:
    """Everything that the desk shows of one period.

    It can be used after its ledger has been closed, except to read further records through `snapshot`.
    """

    snapshot: Snapshot
    computation: Computation
    contents: ReportContents
    coverage: list[Coverage]
    draft: DraftState
    revisions: list[Revision]
    # Whether later records or terms change the figures of the latest revision.
    changed: bool

    @property
    def issued_money(self) -> Money | None:
        issued = self.contents.superseded
        money = json.loads(issued.results_json)["money"] if issued else None
        return Money.model_validate(money) if money else None


@dataclass(frozen=True)
class Backlog:
    """What lies in the workspace and is not in the ledger yet."""

    waiting: list[str]
    passed_over: tuple[PassedOver, ...]
    # The faults that the last run found in the files that are still there.
    faults: pl.DataFrame | None


def read_period_status(workspace: Workspace, now: Snapshot, name: str) -> PeriodStatus:
    contract, period = now.agreement.contract, now.calendar.parse_period(name)
    computation = now.start_computation(period, find_provisional_date(contract, period))
    draft: DraftState = "none"
    if (workspace.locate_draft(period) / "results.json").is_file():
        draft = "current" if is_draft_current(workspace, now, period) else "stale"
    revisions = now.history.list_revisions(period)
    return PeriodStatus(
        snapshot=now,
        computation=computation,
        contents=gather_contents(now, computation.results),
        coverage=measure_coverage(now, computation),
        draft=draft,
        revisions=revisions,
        changed=bool(revisions) and would_restate(now, revisions[-1]),
    )


def read_backlog(workspace: Workspace, history: History) -> Backlog:
    names = list_waiting_files(workspace, history)
    lists = []
    for path in sorted(workspace.faults.glob("*.csv")):
        rows = read_faults(path)
        still_there = ("inbox/" + pl.col("file")).is_in(names) | (path.stem == "rereading")
        lists.append(rows.filter(still_there).rename({"line": "file_line"}))
    faults = pl.concat(lists, how="diagonal_relaxed") if any(map(len, lists)) else None
    return Backlog(names, list_inbox(workspace.inbox).passed_over, faults)
