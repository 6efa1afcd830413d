"""This module defines the assets that say what came in: the contract, and the records of each kind."""

from collections.abc import Generator, Iterator
from typing import Any

import dagster as dg

from checks.fields import RECORD_KINDS
from pipeline.assets.display import escape_markdown, link_to_desk, make_table
from pipeline.assets.workspace_run import RESOURCE, WorkspaceRun, get_workspace_run
from pipeline.intake.faults import FAULT_COLUMNS, FaultType
from pipeline.ledger.store import Ledger
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.take_in import (
    INTAKE_ORDER,
    InboxRefused,
    IntakeResult,
    take_kind,
    take_version,
)
from pipeline.workspace.served import ServedWorkspace

AssetEvent = dg.MaterializeResult[Any] | dg.AssetCheckResult

_FAULTS_SHOWN = 50
_FILES_SHOWN = 20
# What the `schema` check says about a refused file, by the type of its faults.
_FAULT_HEADINGS: dict[FaultType, str] = {
    "unreadable": "Cannot be read",
    "schema": "Breaks the schema",
    "conflict": "Contradicts other rows",
}
_MEANINGS = {
    "journeys": "The control centre's log: each journey's planned and actual arrival, and its cause code.",
    "diagnostics": "The cause codes that the vehicles and the line reported for a journey.",
    "rulings": "The review board's decisions on causes. They overrule every other record.",
    "failures": "The depot's failure records.",
    "nil_returns": "Declarations that there were no failures between two dates.",
    "usage": "Each unit's kilometres, hours and cycles: the exposure of the reliability terms.",
    "downtime": "When each unit was out of service, and why.",
    "units": "The fleet, with each unit's dates in service.",
    "timetable": "The planned journeys. Without a timetable, only the log says what was planned.",
    "settlements": "What has been invoiced, credited and waived for each period. It changes no verdict.",
}


def build_record_assets(workspace: ServedWorkspace) -> dg.AssetsDefinition:
    """Return one step that materializes the contract and each kind of record, with their checks."""
    contract = dg.AssetKey([workspace.name, "contract"])
    terms = workspace.read_contract_or_none()
    title = escape_markdown(f"{terms.id}: {terms.title}") if terms else "This contract cannot be read"
    specs = [
        dg.AssetSpec(
            contract,
            group_name=f"{workspace.name}/terms",
            description=f"{title}. The agreed terms and cause codes; each change is a new version.",
            skippable=True,
        )
    ]
    checks = [
        dg.AssetCheckSpec(
            "readable",
            asset=contract,
            blocking=True,
            description="contract.toml, the list of causes and sources.toml have no mistake.",
        )
    ]
    for kind in RECORD_KINDS:
        key = dg.AssetKey([workspace.name, kind])
        description = f"{_MEANINGS[kind]} Contract: `{workspace.name}`, folder `inbox/{kind}/`."
        group = f"{workspace.name}/records"
        specs.append(
            dg.AssetSpec(key, deps=[contract], group_name=group, description=description, skippable=True)
        )
        rule = (
            f"Every row of every file in `inbox/{kind}/` passes the pandera schema, or that file is refused."
        )
        checks.append(dg.AssetCheckSpec("schema", asset=key, blocking=True, description=rule))

    @dg.multi_asset(
        name=f"{workspace.name}_take_in",
        specs=specs,
        check_specs=checks,
        can_subset=True,
        required_resource_keys={RESOURCE},
    )
    def take_in(context: dg.AssetExecutionContext) -> Iterator[AssetEvent]:
        run = get_workspace_run(context, workspace)
        with run.stop_at_refusal(context), run.open_ledger() as ledger:
            yield from _IntakeStep(context, run, ledger).yield_events()

    return take_in


class _IntakeStep:
    """One execution of that step. It takes in what was selected, and yields Dagster's events for it."""

    def __init__(self, context: dg.AssetExecutionContext, run: WorkspaceRun, ledger: Ledger) -> None:
        self.run = run
        self.ledger = ledger
        self.assets = {key.path[-1]: key for key in context.selected_asset_keys}
        self.checked = {key.asset_key.path[-1]: key.asset_key for key in context.selected_asset_check_keys}

    def yield_events(self) -> Iterator[AssetEvent]:
        yield from self._take_contract()
        kinds = [kind for kind in INTAKE_ORDER if kind in self.assets or kind in self.checked]
        refusals = []
        for kind in kinds:
            refusals += yield from self._take_records(kind)
        if refusals:
            raise Refusal(join_messages("\n\n", refusals))
        self.run.inbox_is_clear = len(kinds) == len(RECORD_KINDS)

    def _take_contract(self) -> Iterator[AssetEvent]:
        try:
            take_version(self.run.workspace, self.ledger)
        except Refusal as refusal:
            self.run.report_refused_file("the contract", refusal.message)
            mistakes = make_table(["Mistake"], ([line] for line in str(refusal).splitlines()))
            yield from self._report_check("contract", False, {"Mistakes": mistakes})
            raise
        if "contract" in self.assets:
            history = self.ledger.history
            version = history.versions[-1]
            metadata: dict[str, Any] = {
                "Version": len(history.versions),
                "Taken in": version.when,
                "Files": make_table(["File", "SHA-256"], version.files.items()),
            }
            yield dg.MaterializeResult(asset_key=self.assets["contract"], metadata=metadata)
        yield from self._report_check("contract", True, {})

    def _take_records(self, kind: str) -> Generator[AssetEvent, None, list[Message]]:
        """Take in the files of one kind, and return the refusal's message if any file is refused."""
        taken = self.run.prepared.intake.get(kind) or take_kind(self.run.workspace, self.ledger, kind)
        if taken.refused:
            for file in taken.refused:
                self.run.report_refused_file(file.path, file.message)
            yield from self._report_check(
                kind, False, _describe_faults(taken) | link_to_desk(self.run.workspace, "records")
            )
            return [InboxRefused(taken).message]
        if kind in self.assets:
            yield dg.MaterializeResult(
                asset_key=self.assets[kind], metadata=self._describe_counts(kind, taken)
            )
        yield from self._report_check(kind, True, {})
        return []

    def _report_check(self, name: str, passed: bool, metadata: dict[str, Any]) -> Iterator[AssetEvent]:
        if name in self.checked:
            yield dg.AssetCheckResult(asset_key=self.checked[name], passed=passed, metadata=metadata)

    def _describe_counts(self, kind: str, taken: IntakeResult) -> dict[str, Any]:
        files = self.ledger.history.list_counting(kind)
        metadata: dict[str, Any] = {
            "dagster/row_count": sum(file.counted for file in files),
            "Files": len(files),
            "New files": len(taken.deliveries),
        }
        if files:
            metadata["Latest files"] = make_table(
                ["File", "Taken in", "Rows received", "Counted", "Duplicates", "Filtered out"],
                (
                    [file.name, file.when, file.received, file.counted, file.duplicates, file.filtered]
                    for file in files[::-1][:_FILES_SHOWN]
                ),
            )
        if taken.passed_over:
            metadata["Not read"] = make_table(["File", "Why"], taken.passed_over[:_FILES_SHOWN])
        return metadata | link_to_desk(self.run.workspace, "records")


def _describe_faults(taken: IntakeResult) -> dict[str, Any]:
    """Return the metadata of a failed `schema` check: the refused files by type of fault, and the faults."""
    files_by_type = {}
    for fault_type, heading in _FAULT_HEADINGS.items():
        if names := [file.name for file in taken.refused if fault_type in file.faults["fault_type"]]:
            files_by_type[heading] = ", ".join(names)
    rows = [
        [f"{file.name}/{part}" if part else file.name, *fault]
        for file in taken.refused
        for part, *fault in file.faults.select("part", *FAULT_COLUMNS).head(_FAULTS_SHOWN).rows()
    ]
    metadata = {
        **files_by_type,
        "Faults": make_table(["File", "Line", "Column", "Value", "Problem", "Remedy"], rows[:_FAULTS_SHOWN]),
        "All faults": dg.MetadataValue.path(taken.refused[0].faults_file),
        "What to do": "Correct the file in the inbox, or take it out. No report is made until then.",
    }
    if taken.held_back:
        metadata["Files that wait for it"] = ", ".join(taken.held_back)
    return metadata
