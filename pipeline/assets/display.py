"""Tables and links for Dagster's UI. Users' text goes in as plain text, and never as Markdown."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import dagster as dg

from pipeline.contract import Period
from pipeline.figures.results.period import Results
from pipeline.report.wording.plain_text import PlainRow, list_plain_rows, summarise_in_one_line
from pipeline.workspace.layout import STATE
from pipeline.workspace.served import SERVED_MARK, DeskPage, ServedWorkspace

_TableValue = str | int | float | None


def make_table(headings: Sequence[str], rows: Iterable[Sequence[_TableValue]]) -> dg.TableMetadataValue | str:
    """Return rows as metadata. Every cell becomes text, and a table without rows becomes "none"."""
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    if not cells:
        return "none"
    return dg.MetadataValue.table(
        records=[dg.TableRecord(dict(zip(headings, row, strict=True))) for row in cells],
        schema=dg.TableSchema([dg.TableColumn(heading) for heading in headings]),
    )


def make_verdict_table(rows: Iterable[PlainRow]) -> dg.TableMetadataValue | str:
    """Return the verdicts as metadata.

    The counts share a column, because the UI gives a table little width.
    """
    return make_table(
        ["Term", "Verdict", "Actual", "Limit", "Target", "Failures"],
        ([row.term, row.verdict, row.actual, row.limit, row.target, _describe_counts(row)] for row in rows),
    )


def _describe_counts(row: PlainRow) -> str:
    counts = {"allowed": row.allowed, "open": "-" if row.open == "0" else row.open}
    beside = [f"{count}\N{NO-BREAK SPACE}{label}" for label, count in counts.items() if count != "-"]
    return f"{row.failures} ({', '.join(beside)})" if beside else row.failures


def escape_markdown(text: str) -> str:
    """Escape text for a description, which the UI reads as Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def _is_served(workspace: ServedWorkspace) -> bool:
    """Return whether `railattest ui` serves the workspace.

    A team's own web server has no desk and no reports to link to.
    """
    return not os.environ.get("DAGSTER_HOME") or (workspace.folder / STATE / SERVED_MARK).exists()


def link_to_desk(
    workspace: ServedWorkspace, page: DeskPage, period: Period | str | None = None
) -> dict[str, dg.UrlMetadataValue]:
    """Return metadata that links to a page of the desk, for the given period or else for the latest."""
    return (
        {"Desk": dg.MetadataValue.url(workspace.make_desk_path(page, period))}
        if _is_served(workspace)
        else {}
    )


def link_to_report(workspace: ServedWorkspace, folder: Path) -> dict[str, dg.UrlMetadataValue]:
    """Return metadata that links to the report and the annex in a folder."""
    if not _is_served(workspace):
        return {}
    address = f"/reports/{workspace.name}/{folder.parent.name}/{folder.name}"
    return {
        "Report": dg.MetadataValue.url(f"{address}/report.pdf"),
        "Annex": dg.MetadataValue.url(f"{address}/annex.xlsx"),
    }


def describe_report(workspace: ServedWorkspace, folder: Path, results: Results) -> dict[str, Any]:
    """Return the metadata of a draft or an issued report: its verdicts and its links."""
    return {
        "Verdict": summarise_in_one_line(results),
        **link_to_desk(workspace, "overview", results.name),
        **link_to_report(workspace, folder),
        "Terms": make_verdict_table(list_plain_rows(results.terms)),
        "File": dg.MetadataValue.path(folder / "report.pdf"),
    }
