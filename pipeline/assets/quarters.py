"""A contract's quarters as partitions, and the day on which each is due to be drafted."""

from datetime import date, datetime

import dagster as dg

from pipeline.assets.sites import Site
from pipeline.contract import Contract, Quarter


def quarter_partitions(site: Site) -> dg.DynamicPartitionsDefinition:
    # A time window cannot be keyed 2026-Q1, and static keys would need a restart every quarter.
    return dg.DynamicPartitionsDefinition(name=f"{site.name}_quarters")


def today_in(contract: Contract) -> date:
    return datetime.now(contract.zone).date()


def reportable_quarters(contract: Contract, today: date) -> list[Quarter]:
    """Those with at least one whole day behind them."""
    begun = contract.first_quarter.through(Quarter.containing(today))
    return [quarter for quarter in begun if contract.first_day(quarter) < today]


def draft_date(contract: Contract, quarter: Quarter) -> date:
    return quarter.shift(1).first_day.replace(day=contract.report.draft_day)


def register_quarters(instance: dg.DagsterInstance, site: Site, contract: Contract, today: date) -> None:
    name = str(quarter_partitions(site).name)
    wanted = [str(quarter) for quarter in reportable_quarters(contract, today)]
    known = instance.get_dynamic_partitions(name)
    # The UI lists partitions in the order they were added, so a changed start has them added afresh.
    if list(known[: len(wanted)]) != wanted[: len(known)]:
        for key in known:
            instance.delete_dynamic_partition(name, key)
        known = []
    if len(known) < len(wanted):
        instance.add_dynamic_partitions(name, wanted[len(known) :])
