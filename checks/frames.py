"""The fields as polars sees them."""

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


def frame_schema(kind: str) -> pl.Schema:
    """The columns of a typed row: every field in order, then the line of the file that it came from."""
    fields = {field.name: DTYPES[field.type] for field in RECORD_KINDS[kind].fields}
    return pl.Schema({**fields, "file_line": pl.Int32()})


def comparable(kind: str, names: tuple[str, ...]) -> list[pl.Expr]:
    """Those columns as keys compare them: units, items and cause codes without their letter case."""
    record = RECORD_KINDS[kind]
    return [pl.col(n).str.to_lowercase() if record.field(n).caseless else pl.col(n) for n in names]
