"""The assets of one period: the steps of the method, and the draft report."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg

from pipeline.assets.display import describe_report, link_to_desk, make_table, make_verdict_table
from pipeline.assets.partitions import define_period_partitions
from pipeline.assets.records import AssetEvent
from pipeline.assets.steps import list_plotted_values, list_steps
from pipeline.assets.tables import store_tables
from pipeline.assets.workspace_run import RESOURCE, WorkspaceRun, get_workspace_run
from pipeline.figures.compute import Computation
from pipeline.figures.results.period import Results
from pipeline.mail import emails as wording
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.report.contents import ReportContents
from pipeline.report.wording.plain_text import list_plain_rows, summarise_in_one_line
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.reporting.draft import write_draft
from pipeline.workspace.reporting.preparation import gather_draft_contents, start_draft
from pipeline.workspace.served import ServedWorkspace


def build_figure_assets(workspace: ServedWorkspace) -> dg.AssetsDefinition:
    """Return a workspace's assets for the steps of the method and the draft, partitioned by period."""
    partitions = define_period_partitions(workspace)
    steps = list_steps(workspace.read_contract_or_none())
    report = dg.AssetKey([workspace.name, "report"])
    specs = [
        dg.AssetSpec(
            [workspace.name, name],
            deps=[dg.AssetKey([workspace.name, other]) for other in step.reads],
            group_name=f"{workspace.name}/figures",
            description=f"{step.description} Contract: `{workspace.name}`.",
        )
        for name, step in steps.items()
    ]
    specs.append(
        dg.AssetSpec(
            report,
            deps=[[workspace.name, name] for name in (*steps, "settlements")],
            group_name=f"{workspace.name}/reports",
            description=f"The verdicts and the draft PDF of `{workspace.name}`. This issues nothing.",
        )
    )
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        no_breach = dg.AssetCheckSpec(
            "no_breach",
            asset=report,
            partitions_def=partitions,
            description="No agreed limit is missed. A missed limit is only a warning, because its report "
            "must still be made.",
        )

    def materialize_steps(
        context: dg.AssetExecutionContext, computation: Computation
    ) -> Iterator[AssetEvent]:
        link = link_to_desk(workspace, "meeting", context.partition_key)
        for name, step in steps.items():
            key = dg.AssetKey([workspace.name, name])
            if key in context.selected_asset_keys:
                metadata = step.compute(computation) | link
                metadata |= store_tables(workspace, step.tabulate(computation))
                yield dg.MaterializeResult(asset_key=key, metadata=metadata)

    # In one op, each asset hands its figures to the next in memory. Only those selected are computed.
    @dg.multi_asset(
        name=f"{workspace.name}_draft",
        specs=specs,
        check_specs=[no_breach],
        partitions_def=partitions,
        can_subset=True,
        required_resource_keys={RESOURCE},
    )
    def draft(context: dg.AssetExecutionContext) -> Iterator[AssetEvent]:
        run = get_workspace_run(context, workspace)
        with run.stop_at_refusal(context):
            if run.prepared.computation and run.prepared.contents:
                yield from materialize_steps(context, run.prepared.computation)
                contents = run.prepared.contents
            else:
                with run.open_updated_ledger() as ledger:
                    snapshot = take_cached_snapshot(ledger)
                    period = snapshot.calendar.parse_period(context.partition_key)
                    computation = start_draft(snapshot, period, run.as_of)
                    yield from materialize_steps(context, computation)
                    if report not in context.selected_asset_keys and not context.selected_asset_check_keys:
                        return
                    contents = gather_draft_contents(snapshot, computation)
            run.results, run.notices = contents.results, contents.notices
            if report in context.selected_asset_keys:
                yield dg.MaterializeResult(
                    asset_key=report, metadata=_write_and_announce_draft(run, contents)
                )
            if context.selected_asset_check_keys:
                yield _check_no_breach(contents.results)

    return draft


def _write_and_announce_draft(run: WorkspaceRun, contents: ReportContents) -> dict[str, Any]:
    report_progress(Message("Writing the draft"))
    folder = write_draft(run.workspace, contents, run.prepared.files)
    results = contents.results
    if not (run.at_terminal or results.provisional):
        wording.queue_draft_ready(run.workspace, results)
    rows = [
        [finding.code.replace("_", " "), finding.term, finding.count, ", ".join(finding.examples)]
        for finding in results.findings
    ]
    findings = make_table(["Finding", "Term", "Count", "For example"], rows)
    return {
        **describe_report(run.workspace, folder, results),
        "Findings": findings,
        **list_plotted_values(results.terms),
    }


def _check_no_breach(results: Results) -> dg.AssetCheckResult:
    """Warn of any breach. An interim one counts, so that the warning comes while the year can be saved."""
    breaches = list_plain_rows(term for term in results.terms if term.verdict == "breach")
    metadata: dict[str, Any] = {"Verdict": summarise_in_one_line(results)}
    if breaches:
        metadata["Limits missed"] = make_verdict_table(breaches)
    return dg.AssetCheckResult(passed=not breaches, severity=dg.AssetCheckSeverity.WARN, metadata=metadata)
