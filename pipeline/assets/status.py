"""The asset that finds the drafts that are out of date, and the issued figures that would change."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from checks.fields import RECORD_KINDS
from pipeline.assets.display import desk_link, report_links, table
from pipeline.assets.partitions import register_periods
from pipeline.assets.records import Event
from pipeline.assets.workspace_run import RESOURCE, STOCK_TAG, run_on
from pipeline.contract import Period
from pipeline.intake.inbox import list_inbox
from pipeline.mail import emails as wording
from pipeline.mail.allowance import allowances
from pipeline.mail.smtp import mail_settings
from pipeline.refusal import Refusal
from pipeline.report.wording.language import Language
from pipeline.workspace.digest_cache import cached_snapshot
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import Snapshot, provisional_date
from pipeline.workspace.status.due_periods import needs_draft, reportable_periods
from pipeline.workspace.status.input_changes import stock_fingerprint
from pipeline.workspace.status.revisions import issued_figures_changed

# The inbox sensor reads this from the latest materialisation.
TO_DRAFT = "Drafts to refresh"


def status_key(workspace: ServedWorkspace) -> dg.AssetKey:
    return dg.AssetKey([workspace.name, "quarters"])


def status_asset(workspace: ServedWorkspace) -> dg.AssetsDefinition:
    key = status_key(workspace)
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
    def status(context: dg.AssetExecutionContext) -> Iterator[Event]:
        run = run_on(context, workspace)
        with run.refusing(context), run.up_to_date_ledger() as ledger:
            now = cached_snapshot(ledger)
            contract = now.agreement.contract
            today = contract.today()
            register_periods(context.instance, workspace, contract, today)
            periods = reportable_periods(contract, today)
            latest = {contract.calendar.named(issued.period): issued for issued in ledger.history.revisions()}
            changed = [period for period in sorted(latest) if issued_figures_changed(ledger, period)]
            to_draft = [period for period in periods if needs_draft(workspace, now, period, today)]
            running = _running_period(context, workspace, now, periods)
        rows = []
        for period in sorted({*periods, *latest}, reverse=True):
            draft = "up to date" if workspace.draft_dir(period).is_dir() else "none"
            row = [str(period), "due" if period in to_draft else draft, "", "", ""]
            if issued := latest.get(period):
                signers = ", ".join(signature.party for signature in issued.signatures) or "nobody"
                row[2:] = [f"r{issued.number}", signers, "would change" if period in changed else "hold"]
            rows.append(row)
        words = Language("en", contract.zone, contract.calendar).group(f"period.{contract.calendar.period}")
        heads = [words["Period"], "Draft", "Issued", "Signed by", "Issued figures"]
        metadata = {
            **desk_link(workspace, "overview"),
            words["Periods"]: table(heads, rows),
            TO_DRAFT: " ".join(map(str, to_draft)) or "none",
            **running,
        }
        if latest:
            last = latest[max(latest)]
            files = report_links(workspace, workspace.revision_dir(last.period, last.number))
            metadata |= {f"{label} ({last.period} r{last.number})": file for label, file in files.items()}
        context.instance.add_run_tags(context.run.run_id, {STOCK_TAG: stock_fingerprint(workspace)})
        yield dg.MaterializeResult(metadata=metadata)

        for period in changed:
            wording.issued_figures_changed(workspace, period, latest[period].number)
        yield _warning(
            desk_link(workspace, "signoff", max(changed, default=None)),
            unchanged,
            [words["Period"], "Revision"],
            [[str(q), f"r{latest[q].number}"] for q in changed],
        )
        yield _warning(
            desk_link(workspace, "records"),
            all_read,
            ["File", "Why"],
            list(list_inbox(workspace.inbox).passed_over),
        )

    return status


def _running_period(
    context: dg.AssetExecutionContext, workspace: ServedWorkspace, now: Snapshot, periods: list[Period]
) -> dict[str, Any]:
    as_of = provisional_date(now.agreement.contract, periods[-1]) if periods else None
    if as_of is None:
        return {}
    results = now.results(periods[-1], as_of)
    uses = allowances(results)
    try:
        settings = mail_settings(workspace)
    except Refusal as refusal:
        context.log.warning(str(refusal))
        settings = None
    if settings:
        wording.rates_rose(workspace, results)
    for use in uses:
        if settings and use.reaches(settings.warn_at_percent):
            wording.allowance_used(workspace, results, use)
    heads = ["Term", "Failures so far", "Open", "Allowed by the period's end, about"]
    return {f"Running period, {results.name}": table(heads, uses)} if uses else {}


def _warning(
    link: dict[str, Any], check: dg.AssetCheckSpec, heads: list[str], rows: list[Any]
) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=check.name,
        passed=not rows,
        severity=dg.AssetCheckSeverity.WARN,
        metadata=link | ({"Which": table(heads, rows)} if rows else {}),
    )
