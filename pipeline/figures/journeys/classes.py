"""Steps 1 and 2 of the method: which journeys were planned, how late each was, and its delay class."""

import polars as pl

from checks.findings import KEY
from pipeline.contract import Contract
from pipeline.contract.selectors import during, of_lines, of_units
from pipeline.figures.attribution import first_that_applies
from pipeline.figures.records import Days


def classify(contract: Contract, days: Days) -> pl.DataFrame:
    """One row for each journey of the log or the timetable."""
    journeys = _with_timetable(days)
    thresholds = list(contract.delay_classes.values())[1:]
    worst = len(thresholds)
    completed = pl.col("status") == "completed"
    settled = {"open": None, "failed": worst, "on_time": 0}[contract.rules.unrecorded]
    delay = pl.col("delay_seconds")
    reached = sum(((delay >= seconds).cast(pl.Int16) for seconds in thresholds), start=pl.lit(0, pl.Int16))
    return journeys.with_columns(
        delay_seconds=(pl.col("actual_arrival") - pl.col("planned_arrival")).dt.total_seconds().clip(0),
        no_arrival=completed & pl.col("actual_arrival").is_null(),
        exclusion=_exclusion(contract, journeys),
    ).with_columns(
        level=pl.when(~completed)
        .then(worst)
        .when("no_arrival")
        .then(settled)
        .otherwise(reached)
        .cast(pl.Int16),
        is_planned=~pl.col("unplanned") & (pl.col("service_date") >= contract.starts),
    )


def named(contract: Contract, journeys: pl.DataFrame) -> pl.DataFrame:
    """Adds the words for a journey's standing and class, which only the rows that are kept need."""
    names = pl.Series(list(contract.delay_classes) or [None], dtype=pl.String)
    return journeys.with_columns(
        standing=first_that_applies(
            before_start=pl.col("service_date") < contract.starts,
            unplanned=pl.col("unplanned"),
            excluded=pl.col("exclusion").is_not_null(),
            counted=pl.lit(True),
        ),
        delay_class=names.gather(journeys["level"]),
    )


def _with_timetable(days: Days) -> pl.DataFrame:
    """On its dates, the timetable says which journeys were planned, for when, and on which line."""
    log = days.journeys.with_columns(in_log=True)
    if days.timetable.is_empty():
        return log.with_columns(unplanned=False, timetabled=False, planned_time_differs=False)
    timetabled = pl.col("planned_arrival_due").is_not_null()
    joined = log.join(days.timetable, on=KEY, how="full", coalesce=True, suffix="_due").with_columns(
        pl.coalesce("planned_arrival_due", "planned_arrival").alias("planned_arrival"),
        pl.coalesce("line_due", "line").alias("line"),
        *(pl.coalesce(name, f"{name}_due") for name in ("unit", "delivery", "file_line")),
        pl.col("status").fill_null("completed"),
        pl.col("in_log", "corrects").fill_null(False),
        unplanned=~timetabled
        & pl.col("service_date").is_in(days.timetable["service_date"].unique().implode()),
        timetabled=timetabled,
        planned_time_differs=(pl.col("planned_arrival") != pl.col("planned_arrival_due")).fill_null(False),
    )
    return joined.select(*log.columns, "unplanned", "timetabled", "planned_time_differs")


def _exclusion(contract: Contract, journeys: pl.DataFrame) -> pl.Expr:
    covering = [
        pl.when(
            during(contract, exclusion), of_lines(exclusion.lines), of_units(journeys, exclusion.units)
        ).then(pl.lit(index, pl.Int32))
        for index, exclusion in enumerate(contract.exclusion)
    ]
    return pl.coalesce(*covering, pl.lit(None, pl.Int32))
