"""Named columns of any table, read as tolerantly as a delivery."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from checks.fields import Field
from pipeline.intake.faults import Remarks, Unreadable, refusing
from pipeline.intake.formats.containers import unwrap
from pipeline.intake.formats.header import ADD_COLUMN
from pipeline.intake.formats.opening import open_grid, record_rows
from pipeline.intake.sources.mapping import options_of, wanted_columns
from pipeline.intake.sources.model import Source
from pipeline.intake.values.columns import Values
from pipeline.messages import Message, verbatim
from pipeline.method import Method, todays_method


def read_table(
    path: Path,
    *,
    texts: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional: Sequence[str] = (),
    decimal: str | None = None,
) -> pl.DataFrame:
    """Those columns and `file_line`. Only the `optional` among them may be absent or have empty cells."""
    fields = [
        Field(
            name,
            "text" if name in texts else "number",
            verbatim(""),
            name not in optional,
            name not in optional,
        )
        for name in (*texts, *numbers)
    ]
    with refusing(path.name) as remarks:
        if decimal not in (None, ".", ","):
            raise Unreadable(
                Message('cannot have "{decimal}" as its decimal mark', decimal=decimal),
                Message('Give "." or ",".'),
            )
        options = Source.model_construct(kind="").model_copy(update={"decimal": decimal})
        return read_fields(path, fields, options, todays_method(), remarks)


def read_fields(
    path: Path, fields: Sequence[Field], options: Source, method: Method, remarks: Remarks
) -> pl.DataFrame:
    """Text and number fields of a whole file. Of `options`, only how cells are written is used."""
    schema = {field.name: pl.String if field.type == "text" else pl.Float64 for field in fields}
    batches = [pl.DataFrame(schema={**schema, "file_line": pl.Int32})]
    with tempfile.TemporaryDirectory(prefix="railattest-") as folder:
        scratch = Path(folder)
        wanted = wanted_columns(fields, options, ADD_COLUMN)
        grid = open_grid(unwrap(path, scratch), wanted, options_of(options, "UTC", method), scratch, remarks)
        values = Values(grid, fields, options, method, remarks)
        values.set_decimal = Message('Give the decimal mark with --decimal "," or --decimal ".".')
        for batch in record_rows(grid, remarks):
            cells = values.columns.texts(batch, remarks)
            columns = {}
            for field in (field for field in fields if field.name in cells):
                read = values.text if field.type == "text" else values.number
                columns[field.name] = read(cells, field.name)
                if field.filled:
                    values.add_faults(
                        cells,
                        field.name,
                        cells[field.name].is_null(),
                        Message("is empty"),
                        Message("Fill it in."),
                    )
            batches.append(pl.DataFrame({**columns, "file_line": cells["file_line"]}))
    return pl.concat(batches, how="diagonal")
