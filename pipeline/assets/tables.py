"""This module writes an asset's rows under `tables/`, and describes them for Dagster's UI."""

from typing import Any

import dagster as dg
import polars as pl

from pipeline.assets.display import make_table
from pipeline.workspace.account.table_files import write_table
from pipeline.workspace.layout import Workspace

_ROWS_SHOWN = 10


def store_tables(workspace: Workspace, parts: dict[str, pl.DataFrame]) -> dict[str, Any]:
    """Write each part as `tables/NAME.parquet`, and return the metadata. The first part is the asset's own.

    The files are derived, so one that cannot be written is noted, and does not stop a report.
    """
    rows = next(iter(parts.values()))
    columns = [dg.TableColumn(name, str(dtype)) for name, dtype in rows.schema.items()]
    metadata: dict[str, Any] = {
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/row_count": rows.height,
        "Preview": make_table(rows.columns, rows.head(_ROWS_SHOWN).rows()),
    }
    for name, part in parts.items():
        path, label = workspace.root / "tables" / f"{name}.parquet", f"Table {name.partition('/')[0]}"
        try:
            write_table(part, path)
            metadata[label] = dg.MetadataValue.path(path)
        except OSError as error:
            metadata[label] = f"{path} could not be written, and is out of date: {error.strerror or error}"
    return metadata
