"""This check finds columns that were read in another unit than their header names."""

from collections.abc import Sequence

import polars as pl

from checks.doubts.check import CheckInputs, FileFacts, Suspects, check
from checks.doubts.rows import bound_delays
from checks.fields import METRES_IN, SECONDS_IN, STORED_UNITS
from checks.understood import get_header_units
from pipeline.messages import Message

_SIZES = SECONDS_IN | METRES_IN


def _find_misread_fields(files: Sequence[FileFacts], kind: str) -> list[tuple[FileFacts, str, float]]:
    """Return each file and field whose header names a unit, with the ratio of that unit to the one that was
    used.
    """
    return [
        (file, field, float(_SIZES[unit] / _SIZES[STORED_UNITS.get(field, "seconds")]))
        for file in files
        if file.kind == kind
        for field, unit in get_header_units(file.understood).items()
    ]


def _sift_misread_files(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    entries = [
        file.entry for file, field, _ in _find_misread_fields(files, "journeys") if field == "actual_arrival"
    ]
    return (
        journeys.filter(pl.col("delivery").is_in(entries), pl.col("delay_seconds") > 0)
        if entries
        else journeys.clear()
    )


@check(
    "journeys",
    "failures",
    "downtime",
    "usage",
    sift=_sift_misread_files,
    problem=Message.plural(
        "{count} record was read in another unit than the column's header names",
        "{count} records were read in another unit than the column's header names",
    ),
    remedy=Message("give the column its `unit` in sources.toml"),
)
def unit_in_header(inputs: CheckInputs, kind: str) -> Suspects | None:
    """A column's header names one unit, the column is read in another, and the source gives no `unit`.

    The best case takes the reading that is better for the contractor, and the worst case the other.
    """
    if not (misread := _find_misread_fields(inputs.files, kind)):
        return None
    names = {file.entry: file.name for file, *_ in misread}

    def conversion_factor(field: str) -> pl.Expr:
        factors = {file.entry: by for file, name, by in misread if name == field}
        return (
            pl.col("delivery").replace_strict(factors, default=1.0, return_dtype=pl.Float64)
            if factors
            else pl.lit(1.0)
        )

    mark = pl.col("delivery").replace_strict(names, default=None, return_dtype=pl.String)
    if kind == "journeys":
        rows = inputs.sifted(_sift_misread_files).with_columns(mark=mark, date="service_date")
        return bound_delays(
            rows, pl.duration(seconds=pl.col("delay_seconds") * conversion_factor("actual_arrival"))
        )
    rows = inputs.rows(kind).with_columns(mark=mark).drop_nulls("mark")
    meant = {
        field: (pl.col(field).cast(pl.Float64) * conversion_factor(field)).cast(rows.schema[field])
        for _, field, _ in misread
        if field != "end"
    }
    if kind == "downtime":
        meant["end"] = pl.col("start") + pl.duration(
            seconds=(pl.col("end") - pl.col("start")).dt.total_seconds() * conversion_factor("end")
        )
    # More usage is better for the contractor; more of anything else is worse.
    less, more = (
        rows.with_columns(**{field: pick(field, value) for field, value in meant.items()})
        for pick in (pl.min_horizontal, pl.max_horizontal)
    )
    if kind == "usage":
        return Suspects(rows, out=rows, at_best=more, at_worst=less)
    return Suspects(rows, out=rows, at_best=less, at_worst=more)
