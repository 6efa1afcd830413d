"""This check finds usage that no unit can have run."""

import polars as pl

from checks.cover import count_days_between
from checks.doubts.check import CheckInputs, Suspects, check
from checks.doubts.rows import UNIT, select_marked_rows
from checks.understood import holds_meter_readings
from pipeline.messages import Message

_REMEDY_FOR_METERS = Message(
    "correct the readings, or list a replaced meter under `meter_changes` in sources.toml"
)

_MOST_A_DAY = {"km": 5000, "hours": 24}
_MEASURES = ("km", "hours", "cycles")
# So many rises in a row are not taken for chance.
_CONVINCING_RISES = 8


def _find_meter_readings(rows: pl.DataFrame, measure: str) -> pl.Series:
    """Return for each row whether it looks like the reading of a meter, and not like usage.

    A new unit's usage rises too. So a meter must show in most of the first units, or lie far above the other
    rows.
    """
    amount, days = pl.col(measure).cast(pl.Float64), pl.col("days")
    pace, steps, daily = amount.diff() / days, pl.len() - 1, amount / days
    rises = (pace > 0).sum()
    # A meter stands still while its unit does, and is replaced now and then.
    keeps_up = ((pace < 0).sum() <= steps // 20) & (rises >= steps / 2)
    even = (rises == steps) & (steps > 1) & (pace.max() < 3 * pace.min())
    rows = rows.with_columns(
        keeps_up=keeps_up.over(UNIT),
        steady=(even | (keeps_up & (rises >= _CONVINCING_RISES))).over(UNIT),
        rose=pace.over(UNIT) > 0,
        climb=(daily.last() / daily.first()).over(UNIT),
        among_first=(pl.min("from").over(UNIT) == pl.min("from")) & (steps.over(UNIT) > 1),
    )
    steady, first = pl.col("steady"), pl.col("among_first")
    rising, climb = (pl.col("rose") & steady & first).sum(), pl.col("climb").filter(steady & first).median()
    fleet = (steady.filter(first).mean() >= 0.75) & (
        (rising >= _CONVINCING_RISES) | ((rising >= _CONVINCING_RISES / 2) & (climb > 1.3)) | (climb > 2)
    )
    alone = steady & (daily.last().over(UNIT) > 1.5 * daily.filter(~steady).quantile(0.9, "higher"))
    return rows.select(((fleet & pl.col("keeps_up")) | alone).fill_null(False)).to_series()


@check(
    "usage",
    problem=Message.plural(
        "{count} usage row shows more than a unit can run, or rises like a meter reading",
        "{count} usage rows show more than a unit can run, or rise like meter readings",
    ),
    remedy=Message("correct the rows, or set `readings = true` in sources.toml"),
)
def implausible_usage(inputs: CheckInputs, kind: str) -> Suspects:
    """A usage row has more than 5,000 km or 24 hours a day (with a tolerance of 1), or a unit's rows rise
    like meter readings.

    The best case takes the highest daily usage among the unit's other rows that are above 0, or else among
    the fleet's. The worst case takes the lowest. If there are no such rows, any exposure is possible.
    """
    usage = (
        select_marked_rows(inputs, kind)
        .with_columns(days=count_days_between(["from"], ["to"]))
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
        rows = rows.with_columns(implausible=too_much | _find_meter_readings(rows, measure))
        plausible = daily.filter(~pl.col("implausible"), daily > 0)
        most, least = (
            pl.coalesce(end.over(UNIT), end, limit) * pl.col("days")
            for end, limit in ((plausible.max(), 1e12), (plausible.min(), 1e-9))
        )
        bounds.append(
            rows.with_columns(most=most, least=least)
            .filter("implausible")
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
    of_meters = [file.entry for file in inputs.files if holds_meter_readings(file.understood)]
    if rows["delivery"].is_in(of_meters).all():
        return Suspects(rows, rows, best, worst, remedy=_REMEDY_FOR_METERS)
    return Suspects(rows, rows, best, worst)
