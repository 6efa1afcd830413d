"""The assets of one period: the steps of the method, and the draft report."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import dagster as dg

from pipeline.assets import figure_metadata as shown
from pipeline.assets.display import report_metadata, verdict_table
from pipeline.assets.partitions import period_named, period_partitions
from pipeline.assets.records import Event
from pipeline.assets.workspace_run import RESOURCE, WorkspaceRun, run_on
from pipeline.contract import Quarter
from pipeline.figures.results import Results
from pipeline.notices import wording
from pipeline.report.contents import ReportContents
from pipeline.report.verdict_rows import summary, verdict_rows
from pipeline.workspace.contents import contents_of
from pipeline.workspace.draft import write_draft
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import provisional_date, snapshot


class _Step(NamedTuple):
    rests_on: tuple[str, ...]
    description: str
    metadata: Callable[[Results], dict[str, Any]]


_METHOD = {
    "delay_classes": _Step(
        ("journeys", "timetable"),
        "The period's planned journeys, each in the class that its delay reaches.",
        shown.delay_classes,
    ),
    "causes": _Step(
        ("journeys", "diagnostics", "rulings"),
        "Who caused each failed journey: by ruling, knock-on link, own code or diagnostic report.",
        shown.causes,
    ),
    "availability": _Step(
        ("delay_classes", "causes"),
        "The share of planned journeys that the contractor did not make fail, for each failure class.",
        shown.availability,
    ),
    "reliability": _Step(
        ("failures", "nil_returns", "usage", "units", "rulings"),
        "The contractor's failures per distance, hours or cycles, for each reliability term.",
        shown.reliability,
    ),
    "time_availability": _Step(
        ("downtime", "units"),
        "The share of the time for which the fleet was fit to run.",
        shown.time_availability,
    ),
    "trends": _Step(
        ("availability", "reliability"),
        "Whether failures are growing rarer (beta below 1) or more frequent since the contract began.",
        shown.trends,
    ),
}


def figure_assets(workspace: ServedWorkspace) -> dg.AssetsDefinition:
    partitions = period_partitions(workspace)
    report = dg.AssetKey([workspace.name, "report"])
    specs = [
        dg.AssetSpec(
            [workspace.name, name],
            deps=[dg.AssetKey([workspace.name, other]) for other in step.rests_on],
            group_name=f"{workspace.name}/figures",
            description=f"{step.description} Contract: `{workspace.name}`.",
        )
        for name, step in _METHOD.items()
    ]
    specs.append(
        dg.AssetSpec(
            report,
            deps=[
                [workspace.name, name]
                for name in ("availability", "reliability", "time_availability", "trends")
            ],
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

    # One step, so that the figures are computed once however many of these assets a run selects.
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
            papers = _compute(run, period_named(context.partition_key))
            results = run.results = papers.results
            for name, step in _METHOD.items():
                if (key := dg.AssetKey([workspace.name, name])) in context.selected_asset_keys:
                    yield dg.MaterializeResult(asset_key=key, metadata=step.metadata(results))
            if report in context.selected_asset_keys:
                yield dg.MaterializeResult(asset_key=report, metadata=_write(run, papers))
            if context.selected_asset_check_keys:
                yield _no_breach(results)

    return draft


def _compute(run: WorkspaceRun, period: Quarter) -> ReportContents:
    with run.up_to_date_ledger() as ledger:
        now = snapshot(ledger)
        if run.progress:
            run.progress(f"Computing {period}", 0, None)
        as_of = run.as_of or provisional_date(now.agreement.contract, period)
        return contents_of(now, now.results(period, as_of, run.progress))


def _write(run: WorkspaceRun, papers: ReportContents) -> dict[str, Any]:
    if run.progress:
        run.progress("Writing the draft", 0, None)
    folder = write_draft(run.workspace, papers)
    results = papers.results
    if not (run.at_terminal or results.provisional):
        wording.draft_ready(run.workspace, results)
    return {
        **report_metadata(run.workspace, folder, results),
        **shown.findings(results),
        **shown.plotted_availability(results),
    }


def _no_breach(results: Results) -> dg.AssetCheckResult:
    breaches = [row for row in verdict_rows(results) if row.is_breach]
    return dg.AssetCheckResult(
        passed=not breaches,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"Verdict": summary(results)} | ({"Breaches": verdict_table(breaches)} if breaches else {}),
    )
