"""A report's evidence against one's own workspace."""

from pathlib import Path

from pipeline.disputes.compare.comparison import Comparison, compare
from pipeline.refusal import Refusal
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.verify.verify_report import records_of
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import snapshot


def compare_report(pdf: Path, own: Workspace) -> tuple[IssueStatement, Comparison]:
    """One's own contract only says how one's files are read. The report's judges them."""
    with own.open_ledger() as ledger:
        take_in(own, ledger)
        if not ledger.history.counting():
            raise Refusal(f"{own.inbox} holds no records. Drop in your own, as inbox/journeys/log.csv.")
        with records_of(pdf) as (theirs, statement):
            return statement, compare(theirs, snapshot(ledger), theirs.calendar.named(statement.period))
