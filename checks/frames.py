"""This module gives the fields of the records their polars types."""

import polars as pl

from checks.fields import RECORD_KINDS, FieldType

DTYPES: dict[FieldType, pl.DataType] = {
    "text": pl.String(),
    "choice": pl.String(),
    "date": pl.Date(),
    "instant": pl.Datetime("us", "UTC"),
    "boolean": pl.Boolean(),
    "number": pl.Float64(),
    # Verdicts use the decimals as typed, so exposure never passes through a float.
    "decimal": pl.Decimal(38, 9),
}


def build_frame_schema(kind: str) -> pl.Schema:
    """Return the columns of a typed row: every field in order, then its line in the file."""
    fields = {field.name: DTYPES[field.type] for field in RECORD_KINDS[kind].fields}
    return pl.Schema({**fields, "file_line": pl.Int32()})


def select_comparable(kind: str, names: tuple[str, ...]) -> list[pl.Expr]:
    """Return those columns as keys compare them. Units, items and cause codes lose their letter case."""
    record = RECORD_KINDS[kind]
    return [
        pl.col(name).str.to_lowercase() if record.get_field(name).caseless else pl.col(name) for name in names
    ]
