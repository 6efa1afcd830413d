"""The assets of one period: the steps of the method, and the draft report."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg

from pipeline.assets.display import desk_link, report_metadata, table, verdict_table
from pipeline.assets.partitions import period_partitions
from pipeline.assets.records import Event
from pipeline.assets.steps import plotted, steps
from pipeline.assets.workspace_run import RESOURCE, WorkspaceRun, run_on
from pipeline.figures.results.period import Results
from pipeline.mail import emails as wording
from pipeline.progress import report_progress
from pipeline.report.contents import ReportContents
from pipeline.report.wording.plain_text import in_a_line, plain_rows
from pipeline.workspace.digest_cache import cached_snapshot
from pipeline.workspace.reporting.contents import contents_of
from pipeline.workspace.reporting.draft import write_draft
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import provisional_date


def figure_assets(workspace: ServedWorkspace) -> dg.AssetsDefinition:
    partitions, method = period_partitions(workspace), steps(workspace.readable_contract())
    report = dg.AssetKey([workspace.name, "report"])
    specs = [
        dg.AssetSpec(
            [workspace.name, name],
            deps=[dg.AssetKey([workspace.name, other]) for other in step.reads],
            group_name=f"{workspace.name}/figures",
            description=f"{step.description} Contract: `{workspace.name}`.",
        )
        for name, step in method.items()
    ]
    specs.append(
        dg.AssetSpec(
            report,
            deps=[[workspace.name, name] for name in method],
            group_name=f"{workspace.name}/reports",
            description=f"The verdicts and the draft PDF of `{workspace.name}`. This issues nothing.",
        )
    )
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        no_breach = dg.AssetCheckSpec(
            "no_breach",
            asset=report,
            partitions_def=partitions,
            description="No agreed limit is missed. A breach only warns, as its report must still be made.",
        )

    # One op, so that each asset hands its figures to the next in memory. Only those selected are computed.
    @dg.multi_asset(
        name=f"{workspace.name}_draft",
        specs=specs,
        check_specs=[no_breach],
        partitions_def=partitions,
        can_subset=True,
        required_resource_keys={RESOURCE},
    )
    def draft(context: dg.AssetExecutionContext) -> Iterator[Event]:
        run = run_on(context, workspace)
        with run.refusing(context):
            with run.up_to_date_ledger() as ledger:
                now = cached_snapshot(ledger)
                period = now.calendar.named(context.partition_key)
                report_progress(f"Computing {period}")
                computation = now.computation(
                    period, run.as_of or provisional_date(now.agreement.contract, period)
                )
                link = desk_link(workspace, "meeting", period)
                for name, step in method.items():
                    if (key := dg.AssetKey([workspace.name, name])) in context.selected_asset_keys:
                        yield dg.MaterializeResult(asset_key=key, metadata=step.compute(computation) | link)
                if report not in context.selected_asset_keys and not context.selected_asset_check_keys:
                    return
                contents = contents_of(now, computation.results)
            run.results, run.notices = contents.results, contents.notices
            if report in context.selected_asset_keys:
                yield dg.MaterializeResult(asset_key=report, metadata=_write(run, contents))
            if context.selected_asset_check_keys:
                yield _no_breach(contents.results)

    return draft


def _write(run: WorkspaceRun, contents: ReportContents) -> dict[str, Any]:
    report_progress("Writing the draft")
    folder = write_draft(run.workspace, contents)
    results = contents.results
    if not (run.at_terminal or results.provisional):
        wording.draft_ready(run.workspace, results)
    rows = [[f.code.replace("_", " "), f.term, f.count, ", ".join(f.examples)] for f in results.findings]
    findings = table(["Finding", "Term", "Count", "For example"], rows)
    return {**report_metadata(run.workspace, folder, results), "Findings": findings, **plotted(results.terms)}


def _no_breach(results: Results) -> dg.AssetCheckResult:
    """An interim verdict is a verdict, and its warning comes while the year can still be saved."""
    breaches = plain_rows(term for term in results.terms if term.verdict == "breach")
    return dg.AssetCheckResult(
        passed=not breaches,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"Verdict": in_a_line(results)}
        | ({"Breaches": verdict_table(breaches)} if breaches else {}),
    )
