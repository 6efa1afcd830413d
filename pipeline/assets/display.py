"""Values as Dagster's UI shows them. Users' text goes in as text, never as Markdown."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import dagster as dg

from pipeline.assets.sites import SERVED_MARK, STATE, Site
from pipeline.assets.verdicts import Row

Cell = str | int | float | None


def table(heads: Sequence[str], rows: Iterable[Sequence[Cell]]) -> dg.TableMetadataValue:
    cells = (["" if cell is None else str(cell) for cell in row] for row in rows)
    return dg.MetadataValue.table(
        records=[dg.TableRecord(dict(zip(heads, row, strict=True))) for row in cells],
        schema=dg.TableSchema([dg.TableColumn(head) for head in heads]),
    )


def verdict_table(rows: Iterable[Row]) -> dg.TableMetadataValue:
    """With the counts in one column, as the UI gives a table little width."""
    return table(
        ["Term", "Verdict", "Actual", "Limit", "Target", "Failures"],
        ([row.term, row.verdict, row.actual, row.limit, row.target, _counts(row)] for row in rows),
    )


def _counts(row: Row) -> str:
    counts = [(row.allowed, f"; {row.allowed} allowed"), (row.open.strip("0"), f"; {row.open} open")]
    return row.failures + "".join(words for count, words in counts if count.strip("-"))


def literal(text: str) -> str:
    """For descriptions, which the UI reads as Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def report_files(site: Site, folder: Path) -> dict[str, dg.MetadataValue[str] | dg.UrlMetadataValue]:
    entries: dict[str, dg.MetadataValue[str] | dg.UrlMetadataValue] = {}
    # Only `railattest ui` serves the files; a team's own web server would answer the link with nothing.
    if not os.environ.get("DAGSTER_HOME") or (site.folder / STATE / SERVED_MARK).exists():
        address = f"/reports/{site.name}/{folder.parent.name}/{folder.name}"
        entries["Report"] = dg.MetadataValue.url(f"{address}/report.pdf")
        entries["Annex"] = dg.MetadataValue.url(f"{address}/annex.xlsx")
    return entries | {"File": dg.MetadataValue.path(folder / "report.pdf")}
