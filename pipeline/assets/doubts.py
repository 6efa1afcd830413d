"""Each kind of doubt is an asset check on its kind of record, for the period that the run has computed."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from checks.doubts import CHECKS
from pipeline.assets.display import link_to_desk
from pipeline.assets.workspace_run import RESOURCE, WorkspaceRun, get_workspace_run
from pipeline.figures.judging.doubts import list_doubts_in_windows
from pipeline.figures.results.period import Results
from pipeline.report.wording.doubts import write_raised_doubt
from pipeline.report.wording.language import Language
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import find_provisional_date


def define_doubt_checks(workspace: ServedWorkspace) -> dg.AssetChecksDefinition:
    specs = [
        dg.AssetCheckSpec(
            check.code,
            asset=[workspace.name, kind],
            additional_deps=[[workspace.name, "report"]],
            description="Warns if this doubt changes a verdict or an amount: "
            + check.problem.with_values(count="some"),
        )
        for check in CHECKS.values()
        for kind in check.kinds
    ]

    @dg.multi_asset_check(
        name=f"{workspace.name}_doubts", specs=specs, can_subset=True, required_resource_keys={RESOURCE}
    )
    def doubts(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        step = context.op_execution_context
        run = get_workspace_run(step, workspace)
        with run.stop_at_refusal(step):
            results = run.results or _compute_latest(run)
        for key in sorted(context.selected_asset_check_keys):
            yield _check_doubt(workspace, results, key)

    return doubts


def _compute_latest(run: WorkspaceRun) -> Results | None:
    """Compute the period that has just ended, or else the first one.

    Return None before the contract's first whole day is over.
    """
    with run.open_updated_ledger() as ledger:
        snapshot = take_cached_snapshot(ledger)
        contract, calendar = snapshot.agreement.contract, snapshot.calendar
        if contract.get_today() <= contract.starts:
            return None
        period = max(
            calendar.find_previous(calendar.find_period(contract.get_today())), contract.first_period
        )
        return snapshot.start_computation(
            period, find_provisional_date(contract, period), with_outlook=False
        ).results


def _check_doubt(
    workspace: ServedWorkspace, results: Results | None, key: dg.AssetCheckKey
) -> dg.AssetCheckResult:
    sentences: list[str] = []
    metadata: dict[str, Any] = {}
    if results:
        code, kind = key.name, key.asset_key.path[-1]
        doubts = list_doubts_in_windows(results.inputs, results.terms, code)
        suspects = sum(doubt.suspects.count for doubt in doubts if doubt.kind == kind)
        metadata = {"Period": results.name, "Suspects": suspects}
        if suspects:
            english = Language.in_english(results.inputs.timeline.contract)
            sentences = [
                write_raised_doubt(doubt, results, english) for doubt in results.doubts if doubt.code == code
            ]
        if sentences:
            metadata |= {"Doubt": str(sentences[0]), **link_to_desk(workspace, "meeting", results.name)}
    return dg.AssetCheckResult(
        asset_key=key.asset_key,
        check_name=key.name,
        passed=not sentences,
        severity=dg.AssetCheckSeverity.WARN,
        metadata=metadata,
    )
