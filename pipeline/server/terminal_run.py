"""The work behind `railattest report`.

Loading Dagster and storing a run's events take as long as typesetting the report. So the figures are computed
first, and the report job runs while a second process typesets them and a thread writes the annex. The job's
steps take over what was prepared, and do the rest.
"""

from datetime import date

from pipeline.contract import Contract, Period
from pipeline.figures.results.period import Results
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.notices import Notice
from pipeline.report.pdf.typesetter_process import TypesetterProcess
from pipeline.workspace.layout import Workspace
from pipeline.workspace.reporting.preparation import prepare_draft
from pipeline.workspace.served import find_served_workspace
from pipeline.workspace.snapshot import find_provisional_date


def run_report(
    workspace: Workspace,
    period: Period,
    *,
    as_of: date | None = None,
    typesetter: TypesetterProcess | None = None,
) -> tuple[Results, tuple[Notice, ...]]:
    """Take in what is new, compute the period and write its draft."""
    contract = workspace.read_contract()
    _check_period(contract, period, as_of)
    workspace = find_served_workspace(workspace)
    with prepare_draft(workspace, period, as_of, typesetter) as prepared:
        from pipeline.assets.workspace_run import WorkspaceRun
        from pipeline.server.report_job import execute_report_job

        run = WorkspaceRun(workspace, at_terminal=True, as_of=as_of, prepared=prepared)
        execute_report_job(run, contract, period)
    assert run.results is not None
    return run.results, run.notices


def _check_period(contract: Contract, period: Period, as_of: date | None) -> None:
    if period < contract.first_period:
        raise Refusal(
            Message(
                "{period} ended before the contract started on {start}. "
                "Name {first_period} or a later period.",
                period=period,
                start=contract.starts,
                first_period=contract.first_period,
            )
        )
    find_provisional_date(contract, period)  # This refuses a period that has not begun.
    first, last = contract.get_first_day(period), min(period.last_day, contract.get_today())
    if as_of and not first <= as_of <= last:
        raise Refusal(
            Message(
                "--as-of {day} is not a day of {period} that can be reported yet. Name a day from {first} "
                "to {last}.",
                day=str(as_of),
                period=period,
                first=str(first),
                last=str(last),
            )
        )
