"""Which periods can be reported, and whose drafts are missing or out of date."""

import json
from contextlib import suppress
from datetime import date, datetime, timedelta

from pipeline.contract import Contract, Period
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import Snapshot, provisional_date


def reportable_periods(contract: Contract, today: date) -> list[Period]:
    """Those with at least one whole day behind them."""
    begun = contract.calendar.between(contract.starts, today)
    return [period for period in begun if contract.first_day(period) < today]


def needs_draft(workspace: Workspace, now: Snapshot, period: Period, today: date) -> bool:
    contract = now.agreement.contract
    drafted = workspace.draft_dir(period) / "results.json"
    if not drafted.is_file():
        # The schedule's work, had anything been running on the draft day.
        following = contract.calendar.after(period)
        missed = period.last_day + timedelta(contract.report.draft_day) < today <= following.last_day
        return missed and not now.history.revisions(period)
    # A new language or logo changes the report and none of its figures.
    if drafted.stat().st_mtime < datetime.fromisoformat(now.history.versions[-1].when).timestamp():
        return True
    as_of = provisional_date(contract, period)
    # A draft that someone made today with --as-of keeps its date until tomorrow.
    if datetime.fromtimestamp(drafted.stat().st_mtime, contract.zone).date() == today:
        with suppress(ValueError, KeyError, TypeError):
            as_of = date.fromisoformat(json.loads(drafted.read_bytes())["as_of"])
    return now.results(period, as_of).to_json().encode() != drafted.read_bytes()
