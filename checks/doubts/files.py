"""These checks find files that may have been read otherwise than they were meant."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from checks.doubts.arrivals import bound_delays
from checks.doubts.check import CheckInputs, FileFacts, Suspects, check
from checks.fields import METRES_IN, SECONDS_IN, STORED_UNITS
from checks.understood import get_header_units
from pipeline.messages import Message

_YEAR = timedelta(days=366)
_SIZES = SECONDS_IN | METRES_IN


@check(
    "journeys",
    "failures",
    "downtime",
    "usage",
    problem=Message.plural(
        "most rows of {count} file are dated years before the contract, or after they were delivered",
        "most rows of {count} files are dated years before the contract, or after they were delivered",
    ),
    remedy=Message("set `date_order` or `format` in sources.toml, or withdraw the file"),
)
def implausible_dates(inputs: CheckInputs, kind: str) -> Suspects:
    """Over half of a file's rows are dated more than 732 days before the contract, or more than a day after
    their delivery. A file of past records is not suspected: it has no row in the future, none 40 years back,
    and over 2 % of its rows in the year before the start.

    Best and worst: nothing bounds either case for journeys, the best for usage, or the worst for failures and
    downtime.
    """
    files = pl.DataFrame(
        [(file.entry, file.name, file.delivered) for file in inputs.files if file.kind == kind],
        {"delivery": pl.Int32, "mark": pl.String, "delivered": pl.Date},
        orient="row",
    )
    dated = inputs.rows("deliveries") if kind == "journeys" else inputs.rows(kind).with_columns(rows=1)
    day, rows, starts = pl.col("date"), pl.col("rows"), inputs.contract.starts
    ahead, long_ago = day > pl.col("delivered") + timedelta(days=1), day < starts - 2 * _YEAR
    history = (
        ~ahead.any()
        & (day.min() > starts - 40 * _YEAR)
        & (rows.filter(day.is_between(starts - _YEAR, starts)).sum() > 0.02 * rows.sum())
    )
    by_file = (
        dated.join(files, on="delivery")
        .group_by("delivery", "mark")
        .agg(misdated=(rows.filter(ahead | long_ago).sum() > rows.sum() / 2) & ~history)
    )
    found = by_file.filter("misdated").with_columns(date=inputs.timeline.end).sort("delivery")
    if kind == "journeys":
        return Suspects(found, unbounded=("best", "worst"))
    return Suspects(found, unbounded=("best",) if kind == "usage" else ("worst",))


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
    """A header names another unit than the column is read in, and no `unit` is given.

    Best and worst: the kinder of the two readings; the harsher.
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
