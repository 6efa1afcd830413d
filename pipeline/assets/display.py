"""Values as Dagster's UI shows them. Users' text goes in as text, never as Markdown."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import dagster as dg

from pipeline.assets.sites import SERVED_MARK, STATE, Site

Cell = str | int | float | None


def table(heads: Sequence[str], rows: Iterable[Sequence[Cell]]) -> dg.TableMetadataValue:
    cells = (["" if cell is None else str(cell) for cell in row] for row in rows)
    return dg.MetadataValue.table(
        records=[dg.TableRecord(dict(zip(heads, row, strict=True))) for row in cells],
        schema=dg.TableSchema([dg.TableColumn(head) for head in heads]),
    )


def literal(text: str) -> str:
    """For descriptions, which the UI reads as Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def report_files(site: Site, folder: Path) -> dict[str, dg.MetadataValue[str] | dg.UrlMetadataValue]:
    entries: dict[str, dg.MetadataValue[str] | dg.UrlMetadataValue] = {}
    # Only `railattest ui` serves the files; a team's own web server would answer the link with nothing.
    if not os.environ.get("DAGSTER_HOME") or (site.folder / STATE / SERVED_MARK).exists():
        address = f"/reports/{site.name}/{folder.parent.name}/{folder.name}"
        entries["Open the report"] = dg.MetadataValue.url(f"{address}/report.pdf")
        entries["Open the annex"] = dg.MetadataValue.url(f"{address}/annex.xlsx")
    return entries | {"PDF": dg.MetadataValue.path(folder / "report.pdf")}
