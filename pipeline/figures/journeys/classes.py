"""These are steps 1 and 2 of the method: which journeys were planned, and the delay class of each."""

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.contract.selectors import find_exclusion_index
from pipeline.figures.attribution import name_first_true
from pipeline.figures.records import LoggedDays


def classify_journeys(contract: Contract, days: LoggedDays) -> pl.DataFrame:
    """Return one row for each journey of the log or the timetable, with its delay and its class."""
    journeys = _join_timetable(days)
    return journeys.with_columns(
        delay_seconds=(pl.col("actual_arrival") - pl.col("planned_arrival")).dt.total_seconds().clip(0),
        no_arrival=(pl.col("status") == "completed") & pl.col("actual_arrival").is_null(),
        exclusion=find_exclusion_index(contract, "journeys", journeys, "planned_arrival"),
        delay_is_ruled=False,
    ).with_columns(
        level=select_delay_level(contract),
        is_planned=~pl.col("unplanned") & (pl.col("service_date") >= contract.starts),
    )


def select_delay_level(contract: Contract) -> pl.Expr:
    """Return the index of a journey's delay class, which is null while its arrival is an open case."""
    thresholds = list(contract.delay_classes.values())[1:]
    worst, delay = len(thresholds), pl.col("delay_seconds")
    settled = {"open": None, "failed": worst, "on_time": 0}[contract.rules.unrecorded]
    reached = sum(((delay >= seconds).cast(pl.Int16) for seconds in thresholds), start=pl.lit(0, pl.Int16))
    not_completed = pl.col("status") != "completed"
    return (
        pl.when(not_completed).then(worst).when("no_arrival").then(settled).otherwise(reached).cast(pl.Int16)
    )


def add_class_names(contract: Contract, journeys: pl.DataFrame) -> pl.DataFrame:
    """Add the words for each journey's standing and class. Only the rows that are kept need them."""
    names = pl.Series(list(contract.delay_classes) or [None], dtype=pl.String)
    return journeys.with_columns(
        standing=name_first_true(
            before_start=pl.col("service_date") < contract.starts,
            unplanned=pl.col("unplanned"),
            excluded=pl.col("exclusion").is_not_null(),
            counted=pl.lit(True),
        ),
        delay_class=names.gather(journeys["level"]),
    )


def _join_timetable(days: LoggedDays) -> pl.DataFrame:
    """Return the log with the timetable's plans.

    On its own dates, the timetable says which journeys were planned, for when, and on which line.
    """
    log = days.journeys.with_columns(in_log=True)
    if days.timetable.is_empty():
        return log.with_columns(
            logged_plan="planned_arrival", unplanned=False, timetabled=False, planned_time_differs=False
        )
    timetabled = pl.col("planned_arrival_due").is_not_null()
    joined = log.join(days.timetable, on=JOURNEY_KEY, how="full", coalesce=True, suffix="_due").with_columns(
        pl.coalesce("planned_arrival_due", "planned_arrival").alias("planned_arrival"),
        *(pl.coalesce(f"{name}_due", name).alias(name) for name in ("line", "km", "passengers")),
        pl.col("planned_arrival").alias("logged_plan"),
        *(pl.coalesce(name, f"{name}_due") for name in ("unit", "delivery", "file_line")),
        pl.col("status").fill_null("completed"),
        pl.col("in_log", "corrects").fill_null(False),
        unplanned=~timetabled
        & pl.col("service_date").is_in(days.timetable["service_date"].unique().implode()),
        timetabled=timetabled,
        planned_time_differs=(pl.col("planned_arrival") != pl.col("planned_arrival_due")).fill_null(False),
    )
    return joined.select(*log.columns, "logged_plan", "unplanned", "timetabled", "planned_time_differs")
