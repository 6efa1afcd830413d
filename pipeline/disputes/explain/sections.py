"""An explanation is a list of sections, each some sentences and perhaps a table of text."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl
import polars.selectors as cs

from pipeline.contract.authoring import nearest
from pipeline.refusal import Refusal
from pipeline.workspace.snapshot import Snapshot


@dataclass(frozen=True)
class Section:
    heading: str
    lines: tuple[str, ...] = ()
    table: pl.DataFrame | None = None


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


def words(column: str) -> pl.Expr:
    return pl.col(column).str.replace_all("_", " ", literal=True)


def number(value: object) -> str:
    """Whole numbers in full, others to nine digits."""
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() else f"{value:,.9g}"
    return "unknown" if value is None else f"{value:,}"


def known_name(name: str, known: Iterable[str], what: str) -> str:
    names = list(dict.fromkeys(known))
    if name in names:
        return name
    if not names:
        raise Refusal(f"The contract has no {what}.")
    alike = [other for other in names if other.lower() == name.lower()]
    if len(alike) == 1:
        return alike[0]
    raise Refusal(
        f'The contract has no {what} "{name}". The nearest is "{nearest(name, names)}"; '
        f"it has {', '.join(names)}."
    )
