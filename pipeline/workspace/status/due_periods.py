"""This module says which periods can be reported, and which of them need a draft."""

from datetime import date, timedelta

from pipeline.contract import Contract, Period
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.freshness import is_draft_current


def list_reportable_periods(contract: Contract, today: date) -> list[Period]:
    """Return the periods that have at least one whole day behind them."""
    begun = contract.calendar.list_periods(contract.starts, today)
    return [period for period in begun if contract.get_first_day(period) < today]


def find_latest_period(contract: Contract) -> Period | None:
    """Return the last period that has ended, or else the first period while it runs."""
    today = contract.get_today()
    begun = list_reportable_periods(contract, today)
    return max((period for period in begun if period.last_day < today), default=min(begun, default=None))


def needs_draft(workspace: Workspace, now: Snapshot, period: Period, today: date) -> bool:
    """Return whether a period's draft is out of date, or the schedule has missed making it."""
    if (workspace.locate_draft(period) / "results.json").is_file():
        return not is_draft_current(workspace, now, period)
    contract = now.agreement.contract
    draft_day = period.last_day + timedelta(contract.report.draft_day)
    schedule_missed_it = draft_day < today <= contract.calendar.find_next(period).last_day
    return schedule_missed_it and not now.history.list_revisions(period)
