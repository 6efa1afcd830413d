"""The asset that finds the drafts that are out of date, and the issued figures that would change."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import dagster as dg

from checks.fields import KINDS
from pipeline.assets import notices
from pipeline.assets.allowance import allowances
from pipeline.assets.display import report_links, table
from pipeline.assets.mail import mail_settings
from pipeline.assets.quarters import draft_date, register_quarters, reportable_quarters, today_in
from pipeline.assets.records import Event
from pipeline.assets.sites import Site
from pipeline.assets.stillness import stock_fingerprint
from pipeline.assets.visit import RESOURCE, STOCK_TAG, visit_of
from pipeline.contract import Quarter
from pipeline.intake.inbox import list_inbox
from pipeline.refusal import Refusal
from pipeline.workspace.revisions import issued_figures_changed
from pipeline.workspace.snapshot import Snapshot, provisional_date, snapshot

# The inbox sensor reads this from the latest materialisation.
TO_DRAFT = "Drafts to refresh"


def survey_key(site: Site) -> dg.AssetKey:
    return dg.AssetKey([site.name, "quarters"])


def survey_asset(site: Site) -> dg.AssetsDefinition:
    key = survey_key(site)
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
        deps=[dg.AssetKey([site.name, kind]) for kind in KINDS],
        group_name=f"{site.name}/reports",
        description=f"Where each quarter of `{site.name}` stands: drafted, issued, signed, changed since.",
        check_specs=[unchanged, all_read],
        required_resource_keys={RESOURCE},
    )
    def quarters(context: dg.AssetExecutionContext) -> Iterator[Event]:
        visit = visit_of(context, site)
        with visit.refusing(context), visit.up_to_date_ledger() as ledger:
            now = snapshot(ledger)
            contract = now.agreement.contract
            today = today_in(contract)
            register_quarters(context.instance, site, contract, today)
            periods = reportable_quarters(contract, today)
            latest = {Quarter.parse(issued.quarter): issued for issued in ledger.history.revisions()}
            changed = [quarter for quarter in sorted(latest) if issued_figures_changed(ledger, quarter)]
            to_draft = [quarter for quarter in periods if _needs_draft(site, now, quarter, today)]
            running = _running_quarter(context, site, now, periods)
        rows = []
        for quarter in sorted({*periods, *latest}, reverse=True):
            draft = "up to date" if site.workspace.draft_dir(quarter).is_dir() else "none"
            row = [str(quarter), "due" if quarter in to_draft else draft, "", "", ""]
            if issued := latest.get(quarter):
                signers = ", ".join(signature.party for signature in issued.signatures) or "nobody"
                row[2:] = [f"r{issued.number}", signers, "would change" if quarter in changed else "hold"]
            rows.append(row)
        heads = ["Quarter", "Draft", "Issued", "Signed by", "Issued figures"]
        metadata = {
            "Quarters": table(heads, rows),
            TO_DRAFT: " ".join(map(str, to_draft)) or "none",
            **running,
        }
        if latest:
            last = latest[max(latest)]
            files = report_links(site, site.workspace.revision_dir(last.quarter, last.number))
            metadata |= {f"{label} ({last.quarter} r{last.number})": file for label, file in files.items()}
        context.instance.add_run_tags(context.run.run_id, {STOCK_TAG: stock_fingerprint(site)})
        yield dg.MaterializeResult(metadata=metadata)

        for quarter in changed:
            notices.issued_figures_changed(site, quarter, latest[quarter].number)
        yield _warning(
            unchanged, ["Quarter", "Revision"], [[str(q), f"r{latest[q].number}"] for q in changed]
        )
        yield _warning(all_read, ["File", "Why"], list(list_inbox(site.workspace.inbox).passed_over))

    return quarters


def _needs_draft(site: Site, now: Snapshot, quarter: Quarter, today: date) -> bool:
    contract = now.agreement.contract
    drafted = site.workspace.draft_dir(quarter) / "results.json"
    if not drafted.is_file():
        # The schedule's work, had anything been running on the draft day.
        missed = quarter == Quarter.containing(today).shift(-1) and today > draft_date(contract, quarter)
        return missed and not now.history.revisions(quarter)
    # A new language or logo changes the report and none of its figures.
    if drafted.stat().st_mtime < datetime.fromisoformat(now.history.versions[-1].when).timestamp():
        return True
    as_of = provisional_date(contract, quarter)
    # A draft that someone made today with --as-of keeps its date until tomorrow.
    if datetime.fromtimestamp(drafted.stat().st_mtime, contract.zone).date() == today:
        with suppress(ValueError, KeyError, TypeError):
            as_of = date.fromisoformat(json.loads(drafted.read_bytes())["as_of"])
    # Not `now.results`, which would keep the workings of every quarter in memory.
    return now.results_under(now.agreement, quarter, as_of).to_json().encode() != drafted.read_bytes()


def _running_quarter(
    context: dg.AssetExecutionContext, site: Site, now: Snapshot, periods: list[Quarter]
) -> dict[str, Any]:
    as_of = provisional_date(now.agreement.contract, periods[-1]) if periods else None
    if as_of is None:
        return {}
    results = now.results(periods[-1], as_of)
    uses = allowances(results)
    try:
        settings = mail_settings(site)
    except Refusal as refusal:
        context.log.warning(str(refusal))
        settings = None
    for use in uses:
        if settings and use.reaches(settings.warn_at_percent):
            notices.allowance_used(site, results, use)
    heads = ["Term", "Failures so far", "Open", "Allowed by the quarter's end, about"]
    return {f"Running quarter, {results.quarter}": table(heads, uses)} if uses else {}


def _warning(check: dg.AssetCheckSpec, heads: list[str], rows: list[Any]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=check.name,
        passed=not rows,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"Which": table(heads, rows)} if rows else {},
    )
