"""Each doubt as a check on its kind of record, for the period that the run has computed."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from checks.doubts import CHECKS
from pipeline.assets.display import desk_link
from pipeline.assets.workspace_run import RESOURCE, WorkspaceRun, run_on
from pipeline.figures.judging.doubts import in_reach
from pipeline.figures.results.period import Results
from pipeline.report.wording.doubts import raised_sentence
from pipeline.report.wording.language import Language
from pipeline.workspace.digest_cache import cached_snapshot
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import provisional_date


def doubt_checks(workspace: ServedWorkspace) -> dg.AssetChecksDefinition:
    specs = [
        dg.AssetCheckSpec(
            check.code,
            asset=[workspace.name, kind],
            additional_deps=[[workspace.name, "report"]],
            description="Warns where this changes a verdict or money: "
            + check.messages("en")[f"suspects.{check.code}.other"].format(count="some", period="period"),
        )
        for check in CHECKS.values()
        for kind in check.kinds
    ]

    @dg.multi_asset_check(
        name=f"{workspace.name}_doubts", specs=specs, can_subset=True, required_resource_keys={RESOURCE}
    )
    def doubts(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        step = context.op_execution_context
        run = run_on(step, workspace)
        with run.refusing(step):
            results = run.results or _latest(run)
        for key in sorted(context.selected_asset_check_keys):
            yield _result(workspace, results, key)

    return doubts


def _latest(run: WorkspaceRun) -> Results | None:
    """Of the period that has just ended, else of the first; none before the contract's first whole day."""
    with run.up_to_date_ledger() as ledger:
        now = cached_snapshot(ledger)
        contract, calendar = now.agreement.contract, now.calendar
        if contract.today() <= contract.starts:
            return None
        period = max(calendar.before(calendar.containing(contract.today())), contract.first_period)
        return now.computation(period, provisional_date(contract, period), with_outlook=False).results


def _result(
    workspace: ServedWorkspace, results: Results | None, key: dg.AssetCheckKey
) -> dg.AssetCheckResult:
    said: list[str] = []
    metadata: dict[str, Any] = {}
    if results:
        code, kind = key.name, key.asset_key.path[-1]
        count = sum(d.suspects.count for d in in_reach(results.basis, results.terms, code) if d.kind == kind)
        language = Language.english(results.basis.timeline.contract)
        said = [raised_sentence(d, results, language) for d in results.doubts if d.code == code and count]
        metadata = {"Period": results.name, "Suspects": count}
    if results and said:
        metadata |= {"Doubt": said[0], **desk_link(workspace, "meeting", results.name)}
    return dg.AssetCheckResult(
        asset_key=key.asset_key,
        check_name=key.name,
        passed=not said,
        severity=dg.AssetCheckSeverity.WARN,
        metadata=metadata,
    )
