"""Files that may have been read otherwise than they were meant."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from checks.doubts.arrivals import either
from checks.doubts.check import CheckInputs, File, Suspects, check
from checks.units import METRES_IN, OWN_UNITS, SECONDS_IN

_YEAR = timedelta(days=366)
_HEADER = "header unit of "
_SIZES = SECONDS_IN | METRES_IN


@check(
    "journeys",
    "failures",
    "downtime",
    "usage",
    en=(
        "most rows of {count} [file|files] are dated years before the contract, or after they were delivered",
        "set `date_order` or `format` in sources.toml, or withdraw the file",
    ),
    de=(
        "die meisten Zeilen von {count} [Datei|Dateien] liegen Jahre vor dem Vertrag oder nach "
        "ihrer Lieferung",
        "`date_order` oder `format` in sources.toml setzen oder die Datei zurücknehmen",
    ),
)
def implausible_dates(seen: CheckInputs, kind: str) -> Suspects:
    """Over half of a file's rows lie over 732 days before the contract, or over a day after their delivery.
    Not a history, which has none ahead, none 40 years back, and over 2 % in the year before the start.

    Best and worst: nothing bounds either case for journeys, the best for usage, or the worst for failures and
    downtime.
    """
    files = pl.DataFrame(
        [(f.entry, f.name, f.delivered) for f in seen.files if f.kind == kind],
        {"delivery": pl.Int32, "mark": pl.String, "delivered": pl.Date},
        orient="row",
    )
    dated = seen.rows("deliveries") if kind == "journeys" else seen.rows(kind).with_columns(rows=1)
    day, rows, starts = pl.col("date"), pl.col("rows"), seen.contract.starts
    ahead, long_ago = day > pl.col("delivered") + timedelta(days=1), day < starts - 2 * _YEAR
    history = (
        ~ahead.any()
        & (day.min() > starts - 40 * _YEAR)
        & (rows.filter(day.is_between(starts - _YEAR, starts)).sum() > 0.02 * rows.sum())
    )
    by_file = (
        dated.join(files, on="delivery")
        .group_by("delivery", "mark")
        .agg(astray=(rows.filter(ahead | long_ago).sum() > rows.sum() / 2) & ~history)
    )
    found = by_file.filter("astray").with_columns(date=seen.timeline.end).sort("delivery")
    return Suspects(
        found,
        unbounded=("best", "worst") if kind == "journeys" else ("best",) if kind == "usage" else ("worst",),
    )


def _misread(files: Sequence[File], kind: str) -> list[tuple[File, str, float]]:
    """Each field whose header names a unit, and by how much that differs from the one that it was read in."""
    return [
        (file, field, float(_SIZES[unit] / _SIZES[OWN_UNITS.get(field, "seconds")]))
        for file in files
        for key, unit in file.understood.items()
        if file.kind == kind and (field := key.removeprefix(_HEADER)) != key
    ]


def _of_misread_files(journeys: pl.DataFrame, files: Sequence[File]) -> pl.DataFrame:
    entries = [file.entry for file, field, _ in _misread(files, "journeys") if field == "actual_arrival"]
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
    sift=_of_misread_files,
    en=(
        "{count} [record was|records were] read in another unit than the column's header names",
        "give the column its `unit` in sources.toml",
    ),
    de=(
        "{count} [Zeile wurde|Zeilen wurden] in anderer Einheit gelesen, als der Spaltenkopf nennt",
        "der Spalte in sources.toml ihre `unit` geben",
    ),
)
def unit_in_header(seen: CheckInputs, kind: str) -> Suspects | None:
    """A header names another unit than the column is read in, and no `unit` is given.

    Best and worst: the kinder of the two readings; the harsher.
    """
    if not (misread := _misread(seen.files, kind)):
        return None
    names = {file.entry: file.name for file, *_ in misread}

    def factor(field: str) -> pl.Expr:
        factors = {file.entry: by for file, name, by in misread if name == field}
        return (
            pl.col("delivery").replace_strict(factors, default=1.0, return_dtype=pl.Float64)
            if factors
            else pl.lit(1.0)
        )

    mark = pl.col("delivery").replace_strict(names, default=None, return_dtype=pl.String)
    if kind == "journeys":
        rows = seen.sifted(_of_misread_files).with_columns(mark=mark, date="service_date")
        return either(rows, pl.duration(seconds=pl.col("delay_seconds") * factor("actual_arrival")))
    rows = seen.rows(kind).with_columns(mark=mark).drop_nulls("mark")
    meant = {
        field: (pl.col(field).cast(pl.Float64) * factor(field)).cast(rows.schema[field])
        for _, field, _ in misread
        if field != "end"
    }
    if kind == "downtime":
        meant["end"] = pl.col("start") + pl.duration(
            seconds=(pl.col("end") - pl.col("start")).dt.total_seconds() * factor("end")
        )
    # More usage is better for the contractor; more of anything else is worse.
    less, more = (
        rows.with_columns(**{f: pick(f, value) for f, value in meant.items()})
        for pick in (pl.min_horizontal, pl.max_horizontal)
    )
    return Suspects(rows, rows, *((more, less) if kind == "usage" else (less, more)))
