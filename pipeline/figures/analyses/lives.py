"""The lives of the items at each position of each unit, and the distributions that fit them."""

import polars as pl

from pipeline import stats
from pipeline.contract.selectors import lowercase_column, match_units
from pipeline.contract.timeline import Timeline
from pipeline.figures.failures import Failures
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import Life

_PLACE = ["item", "unit", "position"]
_ITEMS_FITTED = 5
_LEAST_FAILURES = 5
# Positions beyond this many are free text, not places on a unit.
_MOST_POSITIONS = 200


def measure_lives(failures: Failures, records: Records, timeline: Timeline) -> pl.DataFrame:
    """Return each life's item, unit, position and `days`, and whether it `failed`.

    A life runs from entry into service, or from the last failure at that place, to the next failure or to the
    end. An item is taken to be at every position that any of its failures names, on the units of its rate's
    term and on those where it failed. The places that never failed give the longest lives, which are
    censored.
    """
    units = records.units.filter(pl.col("in_service_from") <= timeline.end).select(
        lowercase_column("unit"),
        first="in_service_from",
        last=pl.min_horizontal("in_service_to", pl.lit(timeline.end)),
    )
    local = timeline.contract.zone.to_local(pl.col("occurred_at"))
    events = (
        failures.all.filter(pl.col("relevant").fill_null(True))
        .select(*map(lowercase_column, _PLACE), "date", at=local, failed=True)
        .join(units, on="unit")
        .filter(pl.col("date").is_between("first", "last"))
    )
    named = [
        units.filter(match_units(units, term.units)).select(item=pl.lit(item.lower()), unit="unit")
        for term in timeline.contract.terms
        if term.units and "window" in term.takes
        for item in term.item_names
    ]
    positions = events.select("item", "position").unique().filter(pl.len().over("item") <= _MOST_POSITIONS)
    places = pl.concat([events.select("item", "unit"), *named]).unique().join(positions, on="item")
    ends = places.join(units, on="unit").with_columns(
        at=pl.col("last").dt.offset_by("1d").cast(pl.Datetime("us")), failed=False
    )
    since = pl.col("at").shift().over(_PLACE).fill_null(pl.col("first").cast(pl.Datetime("us")))
    return (
        pl.concat([events.join(positions, on="item", how="semi").select(ends.columns), ends])
        .sort(*_PLACE, "at")
        .select(*_PLACE, days=(pl.col("at") - since).dt.total_seconds().clip(1) / 86_400, failed="failed")
    )


def fit_lives(lives: pl.DataFrame) -> tuple[Life, ...]:
    """Fit life distributions to the items that failed most."""
    items = lives.group_by("item").agg(pl.col("failed").sum()).filter(pl.col("failed") >= _LEAST_FAILURES)
    fitted = []
    for item, failed in (
        items.sort("failed", "item", descending=[True, False]).head(_ITEMS_FITTED).iter_rows()
    ):
        item_lives = lives.filter(pl.col("item") == item)
        ranking = stats.rank_life_fits(
            stats.Lives.of(item_lives["days"].to_numpy(), item_lives["failed"].to_numpy())
        )
        weibull = ranking.fits["weibull"].parameters if "weibull" in ranking.fits else {}
        if ranking.best:
            fitted.append(
                Life(
                    item=item,
                    failures=failed,
                    censored=item_lives.height - failed,
                    best=ranking.best,
                    weibull_beta=weibull.get("beta"),
                    weibull_eta_days=weibull.get("eta"),
                )
            )
    return tuple(fitted)
