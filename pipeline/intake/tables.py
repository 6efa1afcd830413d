"""This module reads tables that are not records, such as the cause list, as tolerantly as a delivery."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from checks.fields import RecordField
from pipeline.contract import Cause, parse_causes
from pipeline.intake.collector import FaultCollector, collecting_faults
from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.containers import unpack_file
from pipeline.intake.formats.header import ADD_COLUMN
from pipeline.intake.formats.opening import open_grid
from pipeline.intake.formats.record_rows import read_record_rows
from pipeline.intake.sources.mapping import build_options, list_wanted_columns
from pipeline.intake.sources.model import Source
from pipeline.intake.values.field_reader import FieldReader
from pipeline.messages import Message, verbatim
from pipeline.method import Method, get_todays_method

_CAUSE_FIELDS = (
    RecordField("code", "text", Message("the code as the records have it"), required=True),
    RecordField("category", "text", Message("the category of the cause"), required=True),
    RecordField("label", "text", Message("what it means")),
    RecordField("responsible", "text", Message("who is responsible for the cause")),
)


def read_causes(path: Path, name: str, method: Method | None = None) -> tuple[Cause, ...]:
    """Read the agreed list of cause codes from a table in any format."""
    with collecting_faults(name) as remarks:
        # No word stands for an empty cell here: NA is a delay code in Great Britain.
        table = _read_fields(
            path,
            _CAUSE_FIELDS,
            Source.model_construct(kind="", missing=()),
            method or get_todays_method(),
            remarks,
        )
    return parse_causes(zip(table["file_line"], table.drop("file_line").to_dicts(), strict=True), name)


def read_table(
    path: Path,
    *,
    texts: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional: Sequence[str] = (),
    decimal: str | None = None,
) -> pl.DataFrame:
    """Return those columns and `file_line`. Only the `optional` ones may be absent or have empty cells."""
    fields = []
    for name in (*texts, *numbers):
        needed = name not in optional
        fields.append(
            RecordField(
                name, "text" if name in texts else "number", verbatim(""), required=needed, filled=needed
            )
        )
    with collecting_faults(path.name) as remarks:
        if decimal not in (None, ".", ","):
            problem = Message('cannot have "{decimal}" as its decimal mark', decimal=decimal)
            remedy = Message('Give "." or ",".')
            raise UnreadableFile(problem, remedy)
        options = Source.model_construct(kind="").model_copy(update={"decimal": decimal})
        return _read_fields(path, fields, options, get_todays_method(), remarks)


def _read_fields(
    path: Path, fields: Sequence[RecordField], options: Source, method: Method, remarks: FaultCollector
) -> pl.DataFrame:
    """Read text and number fields from a whole file. `options` only says how its cells are written."""
    schema = {field.name: pl.String if field.type == "text" else pl.Float64 for field in fields}
    batches = [pl.DataFrame(schema={**schema, "file_line": pl.Int32})]
    with tempfile.TemporaryDirectory(prefix="railattest-") as folder:
        scratch = Path(folder)
        wanted = list_wanted_columns(fields, options, ADD_COLUMN)
        grid = open_grid(
            unpack_file(path, scratch), wanted, build_options(options, "UTC", method), scratch, remarks
        )
        field_reader = FieldReader(grid, fields, options, method, remarks)
        field_reader.decimal_remedy = Message('Give the decimal mark with --decimal "," or --decimal ".".')
        for batch in read_record_rows(grid, remarks):
            cells = field_reader.column_map.extract_texts(batch, remarks)
            columns = {}
            for field in fields:
                if field.name not in cells:
                    continue
                read = field_reader.read_text if field.type == "text" else field_reader.read_number
                columns[field.name] = read(cells, field.name)
                if field.filled:
                    problem = Message("is empty")
                    remedy = Message("Fill it in.")
                    field_reader.add_faults(cells, field.name, cells[field.name].is_null(), problem, remedy)
            batches.append(pl.DataFrame({**columns, "file_line": cells["file_line"]}))
    return pl.concat(batches, how="diagonal")
