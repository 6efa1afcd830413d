"""The assets of one quarter: the steps of the method, and the draft report."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import dagster as dg

from pipeline.assets import figure_metadata as shown
from pipeline.assets import notices
from pipeline.assets.display import report_metadata, verdict_table
from pipeline.assets.quarters import quarter_partitions
from pipeline.assets.records import Event
from pipeline.assets.sites import Site
from pipeline.assets.verdicts import summary, verdict_rows
from pipeline.assets.visit import RESOURCE, Visit, visit_of
from pipeline.contract import Quarter
from pipeline.figures.results import Results
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.workspace.contents import contents_of
from pipeline.workspace.snapshot import provisional_date, snapshot


class _Step(NamedTuple):
    rests_on: tuple[str, ...]
    description: str
    metadata: Callable[[Results], dict[str, Any]]


_METHOD = {
    "delay_classes": _Step(
        ("journeys", "timetable"),
        "The quarter's planned journeys, each in the class that its delay reaches.",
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


def figure_assets(site: Site) -> dg.AssetsDefinition:
    quarters = quarter_partitions(site)
    report = dg.AssetKey([site.name, "report"])
    specs = [
        dg.AssetSpec(
            [site.name, name],
            deps=[dg.AssetKey([site.name, other]) for other in step.rests_on],
            group_name=f"{site.name}/figures",
            description=f"{step.description} Contract: `{site.name}`.",
        )
        for name, step in _METHOD.items()
    ]
    specs.append(
        dg.AssetSpec(
            report,
            deps=[
                [site.name, name] for name in ("availability", "reliability", "time_availability", "trends")
            ],
            group_name=f"{site.name}/reports",
            description=f"The verdicts and the draft PDF of `{site.name}`. This issues nothing.",
        )
    )
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        no_breach = dg.AssetCheckSpec(
            "no_breach",
            asset=report,
            partitions_def=quarters,
            description="No agreed limit is missed. A breach only warns, as its report must still be made.",
        )

    # One step, so that the figures are computed once however many of these assets a run selects.
    @dg.multi_asset(
        name=f"{site.name}_draft",
        specs=specs,
        check_specs=[no_breach],
        partitions_def=quarters,
        can_subset=True,
        required_resource_keys={RESOURCE},
    )
    def draft(context: dg.AssetExecutionContext) -> Iterator[Event]:
        visit = visit_of(context, site)
        with visit.refusing(context):
            papers = _compute(visit, context.partition_key)
            results = visit.results = papers.results
            for name, step in _METHOD.items():
                if (key := dg.AssetKey([site.name, name])) in context.selected_asset_keys:
                    yield dg.MaterializeResult(asset_key=key, metadata=step.metadata(results))
            if report in context.selected_asset_keys:
                yield dg.MaterializeResult(asset_key=report, metadata=_write(visit, papers))
            if context.selected_asset_check_keys:
                yield _no_breach(results)

    return draft


def _compute(visit: Visit, partition: str) -> ReportContents:
    try:
        quarter = Quarter.parse(partition)
    except ValueError as error:
        raise Refusal(str(error)) from None
    with visit.up_to_date_ledger() as ledger:
        now = snapshot(ledger)
        if visit.progress:
            visit.progress(f"Computing {quarter}", 0, None)
        as_of = visit.as_of or provisional_date(now.agreement.contract, quarter)
        return contents_of(now, now.results(quarter, as_of, visit.progress))


def _write(visit: Visit, papers: ReportContents) -> dict[str, Any]:
    if visit.progress:
        visit.progress("Writing the draft", 0, None)
    # Late, as the processes that only list the definitions have no use for the PDF libraries.
    from pipeline.workspace.draft import write_draft

    folder = write_draft(visit.site.workspace, papers, visit.typesetter)
    results = papers.results
    if not (visit.at_terminal or results.provisional):
        notices.draft_ready(visit.site, results)
    return {
        **report_metadata(visit.site, folder, results),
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
