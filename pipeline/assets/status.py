"""The asset that finds the drafts that are out of date, and the issued figures that would change."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from checks.fields import RECORD_KINDS
from pipeline.assets.display import link_to_desk, link_to_report, make_table
from pipeline.assets.partitions import register_periods
from pipeline.assets.records import AssetEvent
from pipeline.assets.workspace_run import RESOURCE, STOCK_TAG, get_workspace_run
from pipeline.contract import Period
from pipeline.intake.inbox import list_inbox
from pipeline.ledger.history import Revision
from pipeline.mail import emails
from pipeline.mail.allowance import list_allowance_uses
from pipeline.mail.settings import read_mail_settings
from pipeline.messages import list_calendar_words
from pipeline.refusal import Refusal
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import Snapshot, find_provisional_date
from pipeline.workspace.status.due_periods import list_reportable_periods, needs_draft
from pipeline.workspace.status.freshness import would_restate
from pipeline.workspace.status.input_changes import fingerprint_ledger_and_drafts

# The inbox sensor reads this from the latest materialisation.
TO_DRAFT = "Drafts to refresh"


def make_status_key(workspace: ServedWorkspace) -> dg.AssetKey:
    return dg.AssetKey([workspace.name, "quarters"])


def define_status_asset(workspace: ServedWorkspace) -> dg.AssetsDefinition:
    key = make_status_key(workspace)
    unchanged = dg.AssetCheckSpec(
        "issued_figures_hold",
        asset=key,
        description="No record or term that came after a report was issued would change its figures.",
    )
    all_read = dg.AssetCheckSpec(
        "every_file_read", asset=key, description="No file lies in the inbox where it would never be read."
    )

    @dg.asset(
        key=key,
        deps=[dg.AssetKey([workspace.name, kind]) for kind in RECORD_KINDS],
        group_name=f"{workspace.name}/reports",
        description=f"Where each period of `{workspace.name}` stands: drafted, issued, signed or changed.",
        check_specs=[unchanged, all_read],
        required_resource_keys={RESOURCE},
    )
    def status(context: dg.AssetExecutionContext) -> Iterator[AssetEvent]:
        run = get_workspace_run(context, workspace)
        with run.stop_at_refusal(context), run.open_updated_ledger() as ledger:
            snapshot = take_cached_snapshot(ledger)
            contract = snapshot.agreement.contract
            today = contract.get_today()
            register_periods(context.instance, workspace, contract, today)
            periods = list_reportable_periods(contract, today)
            latest = {
                contract.calendar.parse_period(issued.period): issued
                for issued in ledger.history.list_revisions()
            }
            changed = [period for period in sorted(latest) if would_restate(snapshot, latest[period])]
            to_draft = [period for period in periods if needs_draft(workspace, snapshot, period, today)]
            running = _watch_running_period(context, workspace, snapshot, periods)
        rows = [
            [
                str(period),
                _describe_draft(workspace, period, period in to_draft),
                *_describe_issue(latest.get(period), period in changed),
            ]
            for period in sorted({*periods, *latest}, reverse=True)
        ]
        words = list_calendar_words(contract.calendar.period)
        period_heading = str(words["calendar.Period"])
        headings = [period_heading, "Draft", "Issued", "Signed by", "Issued figures"]
        metadata = {
            **link_to_desk(workspace, "overview"),
            str(words["calendar.Periods"]): make_table(headings, rows),
            TO_DRAFT: " ".join(map(str, to_draft)) or "none",
            **running,
        }
        if latest:
            last = latest[max(latest)]
            files = link_to_report(workspace, workspace.locate_revision(last.period, last.number))
            metadata |= {f"{label} ({last.period} r{last.number})": file for label, file in files.items()}
        context.instance.add_run_tags(
            context.run.run_id, {STOCK_TAG: fingerprint_ledger_and_drafts(workspace)}
        )
        yield dg.MaterializeResult(metadata=metadata)

        for period in changed:
            emails.queue_issued_figures_changed(workspace, period, latest[period].number)
        yield _warn_of_rows(
            link_to_desk(workspace, "signoff", max(changed, default=None)),
            unchanged,
            [period_heading, "Revision"],
            [[str(period), f"r{latest[period].number}"] for period in changed],
        )
        yield _warn_of_rows(
            link_to_desk(workspace, "records"),
            all_read,
            ["File", "Why"],
            list(list_inbox(workspace.inbox).passed_over),
        )

    return status


def _describe_draft(workspace: ServedWorkspace, period: Period, is_due: bool) -> str:
    if is_due:
        return "due"
    return "up to date" if workspace.locate_draft(period).is_dir() else "none"


def _describe_issue(revision: Revision | None, would_change: bool) -> list[str]:
    """Return the cells that say which revision is issued, who has signed it, and whether its figures hold."""
    if revision is None:
        return ["", "", ""]
    signers = ", ".join(signature.party for signature in revision.signatures) or "nobody"
    return [f"r{revision.number}", signers, "would change" if would_change else "hold"]


def _watch_running_period(
    context: dg.AssetExecutionContext, workspace: ServedWorkspace, snapshot: Snapshot, periods: list[Period]
) -> dict[str, Any]:
    """Queue the early warnings about the running period, and return its allowances as metadata."""
    as_of = find_provisional_date(snapshot.agreement.contract, periods[-1]) if periods else None
    if as_of is None:
        return {}
    results = snapshot.compute_results(periods[-1], as_of)
    uses = list_allowance_uses(results)
    try:
        settings = read_mail_settings(workspace)
    except Refusal as refusal:
        context.log.warning(str(refusal))
        settings = None
    if settings:
        emails.queue_rising_rates(workspace, results)
        for use in uses:
            if use.reaches(settings.warn_at_percent):
                emails.queue_allowance_used(workspace, results, use)
    headings = ["Term", "Failures so far", "Open", "Allowed by the period's end (estimate)"]
    return {f"Running period, {results.name}": make_table(headings, uses)} if uses else {}


def _warn_of_rows(
    link: dict[str, Any], check: dg.AssetCheckSpec, headings: list[str], rows: list[Any]
) -> dg.AssetCheckResult:
    """Return a check's result, which is a warning that lists the rows if there are any."""
    return dg.AssetCheckResult(
        check_name=check.name,
        passed=not rows,
        severity=dg.AssetCheckSeverity.WARN,
        metadata=link | ({"Which": make_table(headings, rows)} if rows else {}),
    )
