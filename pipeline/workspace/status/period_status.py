"""One period as it stands: its figures, its draft and revisions, and the one thing to do next."""

import json
from dataclasses import dataclass
from typing import Literal

import polars as pl

from pipeline.contract import Contract, Period
from pipeline.figures.compute import Computation
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.results.terms import Money
from pipeline.intake.inbox import PassedOver, list_inbox
from pipeline.ledger.history import History, Revision
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import waiting
from pipeline.workspace.reporting.contents import contents_of
from pipeline.workspace.snapshot import Snapshot, provisional_date
from pipeline.workspace.status.coverage import Coverage, coverage
from pipeline.workspace.status.due_periods import needs_draft, reportable_periods
from pipeline.workspace.status.revisions import events_since, issued_figures_changed

NextStep = Literal[
    "mend",
    "take_in",
    "records",
    "meeting",
    "running",
    "draft",
    "issue",
    "review",
    "sign",
    "countersign",
    "done",
]


@dataclass(frozen=True)
class PeriodStatus:
    """Good after its ledger has closed, except to read further records through `snapshot`."""

    snapshot: Snapshot
    computation: Computation
    contents: ReportContents
    coverage: list[Coverage]
    draft: Literal["none", "stale", "current"]
    revisions: list[Revision]
    # Whether later records or terms change the figures of the latest revision.
    changed: bool

    @property
    def issued_money(self) -> Money | None:
        issued = self.contents.superseded
        money = json.loads(issued.results_json)["money"] if issued else None
        return Money.model_validate(money) if money else None

    @property
    def signed_by(self) -> list[str]:
        return [signature.party for revision in self.revisions[-1:] for signature in revision.signatures]


@dataclass(frozen=True)
class Backlog:
    """What lies in the workspace and is not in the ledger."""

    waiting: list[str]
    passed_over: tuple[PassedOver, ...]
    # Of the last run, for the files that are still there: file, file_line, column, value, problem, remedy.
    faults: pl.DataFrame | None


def latest_period(contract: Contract) -> Period | None:
    """The last that has ended, else the first while it runs."""
    begun = reportable_periods(contract, today := contract.today())
    return max((period for period in begun if period.last_day < today), default=min(begun, default=None))


def docket(workspace: Workspace, now: Snapshot, name: str) -> PeriodStatus:
    contract, period = now.agreement.contract, now.calendar.named(name)
    computation = now.computation(period, provisional_date(contract, period))
    drafted = (workspace.draft_dir(period) / "results.json").is_file()
    stale = drafted and needs_draft(workspace, now, period, contract.today())
    return PeriodStatus(
        now,
        computation,
        contents_of(now, computation.results),
        coverage(now, computation),
        "stale" if stale else "current" if drafted else "none",
        now.history.revisions(period),
        issued_figures_changed(now.ledger, period),
    )


def backlog(workspace: Workspace, history: History) -> Backlog:
    names = waiting(workspace, history)
    lists = []
    for path in sorted(workspace.faults.glob("*.csv")):
        # Without the apostrophe that keeps a spreadsheet from running a value.
        rows = pl.read_csv(path.read_bytes(), infer_schema=False)
        rows = rows.select(pl.all().str.replace(r"^'('*[=+@-])", "${1}"))
        still_there = ("inbox/" + pl.col("file")).is_in(names) | (path.stem == "rereading")
        lists.append(rows.filter(still_there).rename({"line": "file_line"}))
    faults = pl.concat(lists) if any(map(len, lists)) else None
    return Backlog(names, list_inbox(workspace.inbox).passed_over, faults)


def next_step(docket: PeriodStatus | None, backlog: Backlog) -> NextStep:
    if backlog.faults is not None:
        return "mend"
    if docket is None:
        return "take_in" if any(name.startswith("inbox/") for name in backlog.waiting) else "records"
    if backlog.waiting:
        return "take_in"
    if docket.changed:
        return "review"
    if docket.revisions:
        return "sign" if not docket.signed_by else "done" if len(docket.signed_by) > 1 else "countersign"
    results = docket.contents.results
    terms = [term for term in results.terms if term.agreed]
    if any(term.verdict == "no_data" or set(term.doubts) & set(MISSING_RECORDS) for term in terms):
        return "records"
    costly = results.money is not None and results.money.open_could_add != 0
    if results.doubts or costly or any(t.verdict == "undetermined" and t.measure.open for t in terms):
        return "meeting"
    if results.provisional:
        return "running"
    return "issue" if docket.draft == "current" else "draft"


def require_seen(history: History, seen: int) -> None:
    """Nobody puts their name to figures that they have not had before them."""
    if events := events_since(history, seen):
        raise Refusal(
            f"Nothing was done, because the ledger has changed since that page was shown: entry "
            f"{events[0].entry}, {events[0].subject}. Look at the figures again, then repeat the request."
        )
