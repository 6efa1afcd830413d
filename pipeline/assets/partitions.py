"""A contract's periods are the partitions of its assets."""

from datetime import date

import dagster as dg

from pipeline.contract import Contract
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.due_periods import list_reportable_periods


def define_period_partitions(workspace: ServedWorkspace) -> dg.DynamicPartitionsDefinition:
    # A time window cannot be keyed 2026-Q1, and static keys would need a restart every period.
    return dg.DynamicPartitionsDefinition(name=f"{workspace.name}_quarters")


def register_periods(
    instance: dg.DagsterInstance, workspace: ServedWorkspace, contract: Contract, today: date
) -> None:
    """Add a partition for each period that has begun by `today`."""
    name = str(define_period_partitions(workspace).name)
    wanted = [str(period) for period in list_reportable_periods(contract, today)]
    known = instance.get_dynamic_partitions(name)
    # The UI lists partitions in the order they were added, so a changed start has them added afresh.
    if list(known[: len(wanted)]) != wanted[: len(known)]:
        for key in known:
            instance.delete_dynamic_partition(name, key)
        known = []
    if len(known) < len(wanted):
        instance.add_dynamic_partitions(name, wanted[len(known) :])
