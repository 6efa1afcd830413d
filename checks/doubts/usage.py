"""Usage that no unit can have run."""

import polars as pl

from checks.cover import days_between
from checks.doubts.check import CheckInputs, Suspects, check
from checks.doubts.depot import marked
from pipeline.contract.selectors import folded

_MOST_A_DAY = {"km": 5000, "hours": 24}
_MEASURES = ("km", "hours", "cycles")
_UNIT = folded("unit")
# So many rises in a row are not taken for chance.
_MANY = 8


def _climbs(rows: pl.DataFrame, measure: str) -> pl.Series:
    """A new unit's usage rises too, so a meter shows in most of the first units, or far above the others."""
    amount, days = pl.col(measure).cast(pl.Float64), pl.col("days")
    pace, steps, daily = amount.diff() / days, pl.len() - 1, amount / days
    rises = (pace > 0).sum()
    # A meter stands still while its unit does, and is replaced now and then.
    keeps_up = ((pace < 0).sum() <= steps // 20) & (rises >= steps / 2)
    even = (rises == steps) & (steps > 1) & (pace.max() < 3 * pace.min())
    rows = rows.with_columns(
        keeps_up=keeps_up.over(_UNIT),
        steady=(even | (keeps_up & (rises >= _MANY))).over(_UNIT),
        rose=pace.over(_UNIT) > 0,
        climb=(daily.last() / daily.first()).over(_UNIT),
        among_first=(pl.min("from").over(_UNIT) == pl.min("from")) & (steps.over(_UNIT) > 1),
    )
    steady, first = pl.col("steady"), pl.col("among_first")
    rising, climb = (pl.col("rose") & steady & first).sum(), pl.col("climb").filter(steady & first).median()
    fleet = (steady.filter(first).mean() >= 0.75) & (
        (rising >= _MANY) | ((rising >= _MANY / 2) & (climb > 1.3)) | (climb > 2)
    )
    alone = steady & (daily.last().over(_UNIT) > 1.5 * daily.filter(~steady).quantile(0.9, "higher"))
    return rows.select(((fleet & pl.col("keeps_up")) | alone).fill_null(False)).to_series()


@check(
    "usage",
    en=(
        "{count} usage [row is|rows are] more than a unit can run, or [climbs|climb] like a meter",
        "correct the rows, or set `readings = true` in sources.toml",
    ),
    de=(
        "{count} [Nutzungszeile übersteigt|Nutzungszeilen übersteigen] das Mögliche oder "
        "[steigt|steigen] wie ein Zählerstand",
        "die Zeilen berichtigen oder `readings = true` in sources.toml setzen",
    ),
)
def implausible_usage(seen: CheckInputs, kind: str) -> Suspects:
    """A row has over 5,000 km or 24 hours a day, plus 1; or a unit's rows climb like a meter.

    Best and worst: the most a day of the unit's other rows above 0, else of the fleet's; the least. With
    none, any exposure.
    """
    usage = (
        marked(seen, kind)
        .with_columns(days=days_between(["from"], ["to"]))
        .sort("from")
        .with_row_index("row")
    )
    bounds = []
    for measure in _MEASURES:
        daily = pl.col(measure).cast(pl.Float64) / pl.col("days")
        # The day on which the clocks go back has 25 hours.
        too_much = (
            pl.col(measure) > _MOST_A_DAY[measure] * pl.col("days") + 1
            if measure in _MOST_A_DAY
            else pl.lit(False)
        )
        rows = usage.drop_nulls(measure)
        rows = rows.with_columns(odd=too_much | _climbs(rows, measure))
        plausible = daily.filter(~pl.col("odd"), daily > 0)
        most, least = (
            pl.coalesce(end.over(_UNIT), end, limit) * pl.col("days")
            for end, limit in ((plausible.max(), 1e12), (plausible.min(), 1e-9))
        )
        bounds.append(
            rows.with_columns(most=most, least=least)
            .filter("odd")
            .select("row", pl.col("most", "least").cast(usage.schema[measure]).name.prefix(measure))
        )
    for found in bounds:
        usage = usage.join(found, on="row", how="left")
    rows = usage.filter(
        pl.any_horizontal(pl.col(f"{measure}most").is_not_null() for measure in _MEASURES)
    ).sort("mark")
    best, worst = (
        rows.with_columns(pl.coalesce(f"{m}{end}", m).alias(m) for m in _MEASURES)
        for end in ("most", "least")
    )
    return Suspects(rows, rows, best, worst)
