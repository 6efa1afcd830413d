"""The asset of the account: what is issued, invoiced and still to invoice in each period."""

from collections.abc import Iterator

import dagster as dg

from checks.fields import RECORD_KINDS
from pipeline.assets.display import link_to_desk, make_table
from pipeline.assets.records import AssetEvent
from pipeline.assets.tables import store_tables
from pipeline.assets.workspace_run import RESOURCE, get_workspace_run
from pipeline.workspace.account.gather import compute_account
from pipeline.workspace.account.tables import build_account_table, build_issued_terms
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.served import ServedWorkspace


def define_account_asset(workspace: ServedWorkspace) -> dg.AssetsDefinition:
    key = dg.AssetKey([workspace.name, "account"])
    amounts_hold = dg.AssetCheckSpec(
        "issued_amounts_hold",
        asset=key,
        description="No period's amount would change if the period were issued again.",
    )

    @dg.asset(
        key=key,
        deps=[dg.AssetKey([workspace.name, kind]) for kind in RECORD_KINDS],
        group_name=f"{workspace.name}/reports",
        description="The amounts issued, invoiced and still to be invoiced for each period of "
        f"`{workspace.name}`.",
        check_specs=[amounts_hold],
        required_resource_keys={RESOURCE},
    )
    def account(context: dg.AssetExecutionContext) -> Iterator[AssetEvent]:
        run = get_workspace_run(context, workspace)
        with run.stop_at_refusal(context), run.open_updated_ledger() as ledger:
            now = take_cached_snapshot(ledger)
            found = compute_account(now)
            parts = {"account/account": build_account_table(found), "terms/issued": build_issued_terms(now)}
            metadata = store_tables(workspace, parts)
        yield dg.MaterializeResult(metadata=metadata | {"To invoice": float(found.total["to_invoice"])})

        rows = [
            [line.period.name, f"r{line.revision}", f"{line.issued:,}", f"{line.amount_if_reissued:,}"]
            for line in found.out_of_date
        ]
        which = (
            {"Which": make_table(["Period", "Revision", "Issued", "If issued again"], rows)} if rows else {}
        )
        yield dg.AssetCheckResult(
            passed=not rows,
            severity=dg.AssetCheckSeverity.WARN,
            metadata=which | link_to_desk(workspace, "signoff"),
        )

    return account
