"""This module compares the records in a report's evidence with those in one's own workspace."""

from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.disputes.compare.comparison import Comparison, compare
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.signoff.evidence.report_file import ReportFile, read_pdf
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.evidence.unpack import unpack
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.replay import replay
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot


def compare_report(pdf: Path, own: Workspace) -> tuple[IssueStatement, Comparison]:
    """Return which report the PDF is, and how its records differ from one's own.

    One's own contract only says how one's files are read. The report's contract judges them.
    """
    with own.open_ledger() as own_ledger, TemporaryDirectory(prefix="railattest-") as scratch:
        take_in(own, own_ledger)
        if not own_ledger.history.list_counting():
            raise Refusal(
                Message(
                    "{inbox} holds no records. Drop in your own, as inbox/journeys/log.csv.", inbox=own.inbox
                )
            )
        report = ReportFile(read_pdf(pdf))
        unpacked = unpack(report, pdf.parent, Path(scratch))
        replayed = replay(unpacked.history.entries, unpacked.originals, Path(scratch, "workspace"))
        with replayed.open_ledger(write=False) as their_ledger:
            theirs, statement = take_snapshot(their_ledger), report.statement
            return statement, compare(
                theirs, take_snapshot(own_ledger), theirs.calendar.parse_period(statement.period)
            )
