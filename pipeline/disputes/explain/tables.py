"""Records as tables of text, each row with its file and line."""

import polars as pl
import polars.selectors as cs

from checks.findings import JOURNEY
from pipeline.contract import Contract
from pipeline.workspace.snapshot import Snapshot

_OF_A_FAILURE = ("failure_id", "occurred_at", "item", "unit", "relevant", "delay_seconds", "vehicle_replaced")


def table_of(snapshot: Snapshot, kind: str | None, rows: pl.DataFrame) -> pl.DataFrame:
    contract = snapshot.agreement.contract
    if kind == "journeys":
        exclusions = {index: exclusion_text(contract, index) for index in range(len(contract.exclusion))}
        shown = [
            JOURNEY.alias("journey"),
            arrival().alias("arrival"),
            pl.col("delay_class", "cause"),
            _settled_by(contract, pl.format("link to {}/{}", "caused_by_date", "caused_by")),
            pl.col("line", "km", "passengers"),
            pl.col("exclusion").replace_strict(exclusions, default=None, return_dtype=pl.String),
        ]
    elif kind == "failures":
        shown = [pl.col(*_OF_A_FAILURE, "cause"), _settled_by(contract, pl.lit(None))]
    else:
        shown = [pl.exclude("delivery", "file_line", "corrects", "party", *["counts_as"] * bool(kind))]
    return as_text(snapshot, rows.select(*shown, *[source(snapshot)] * ("delivery" in rows)))


def source(snapshot: Snapshot) -> pl.Expr:
    """A row's file and line. Files that had one name are told apart by their hashes."""
    paths = pl.Series([delivery.path for delivery in snapshot.deliveries], dtype=pl.String)
    names = {
        delivery.entry: delivery.path + (f" ({delivery.sha256[:12]})" if repeated else "")
        for delivery, repeated in zip(snapshot.deliveries, paths.is_duplicated(), strict=True)
    }
    file = pl.col("delivery").replace_strict(names, default=None, return_dtype=pl.String)
    return pl.format("{} line {}", file, "file_line").alias("source")


def as_text(snapshot: Snapshot, table: pl.DataFrame) -> pl.DataFrame:
    """Times in the contract's zone, decimals as typed, and no column that is empty throughout."""
    timezone = snapshot.agreement.contract.timezone
    text = table.with_columns(
        cs.datetime().dt.convert_time_zone(timezone).dt.to_string("%Y-%m-%d %H:%M:%S%.f%:z"),
        (cs.decimal() | cs.float()).cast(pl.String).str.replace(r"(\.[0-9]*[1-9])0+$|\.0+$", "${1}"),
    ).cast(pl.String)
    return text.select(column for column in text if column.null_count() < text.height or text.is_empty())


def arrival() -> pl.Expr:
    return (
        pl.when(~pl.col("in_log"))
        .then(pl.lit("missing from the log"))
        .when(pl.col("status") != "completed")
        .then("status")
        .when("no_arrival")
        .then(pl.lit("not recorded"))
        .otherwise(pl.format("{} s late", "delay_seconds"))
    )


def _settled_by(contract: Contract, link: pl.Expr) -> pl.Expr:
    how = pl.col("settled_by")
    way = pl.when(how == "link").then(link).when(how != "none").then(how.str.replace("_", " "))
    rule = contract.rules.unattributed
    no_cause = "unattributed" if rule == "open" else f"unattributed, so the {rule}'s by the rules"
    unsettled = pl.when(pl.col("cause").is_null()).then(pl.lit(no_cause))
    return pl.concat_str(way, unsettled, separator=": ", ignore_nulls=True).alias("settled_by")


def exclusion_text(contract: Contract, index: int) -> str:
    exclusion = contract.exclusion[index]
    return exclusion.reason + (f" ({exclusion.clause})" if exclusion.clause else "")
