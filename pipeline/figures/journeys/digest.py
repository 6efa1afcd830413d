"""A digest is all that the figures need of some whole days of the log, whichever period is reported."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.doubts import list_checks
from checks.findings import JOURNEY_KEY
from checks.frames import DTYPES
from checks.journeys import summarize_journeys
from checks.profile import profile_journeys
from pipeline.contract import Agreement, Contract
from pipeline.contract.selectors import (
    compute_local_minute,
    list_time_ranges,
    match_days_and_times,
    match_lines,
)
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.classes import classify_journeys
from pipeline.figures.links import digest_links
from pipeline.figures.records import Digest, LoggedDays, Records

COUNT_KEYS, WEIGHTS = ("service_date", "exclusion", "level", "line", "clock"), ("km", "passengers")
_COUNTS = pl.Schema(
    dict(zip(COUNT_KEYS, (pl.Date(), pl.Int32(), pl.Int16(), pl.String(), pl.Int16()), strict=True))
    | dict.fromkeys(WEIGHTS, DTYPES["decimal"])
    | {"journeys": pl.Int64()}
)
_WORK = pl.Schema({"place": pl.Int32, "unit": pl.String, "journeys": pl.Int64, "selection": pl.String})


def digest_days(agreement: Agreement, records: Records, days: LoggedDays) -> Digest:
    """Return the digest of some days.

    It has `counts`, `notable` and `work` for `JourneyLog`, the links between its journeys, what the screen
    of journeys has seen, and what each check has sifted.
    """
    journeys = classify_journeys(agreement.contract, days)
    if journeys["service_date"].is_sorted():
        # polars then groups by date four times as fast.
        journeys = journeys.with_columns(pl.col("service_date").set_sorted())
    counting = pl.col("is_planned") & pl.col("exclusion").is_null()
    counted = _filter_without_copy(journeys, counting)
    # A check that holds the journeys against the downtime needs none of them while there is no downtime.
    sifts = {
        check.sift: counted if "journeys" in check.kinds or records.downtime.height else counted.clear()
        for check in list_checks(agreement.method)
        if check.sift
    }
    with ThreadPoolExecutor(1) as thread:
        sifted = thread.submit(
            lambda: {sift.__name__: sift(rows, records.files) for sift, rows in sifts.items()}
        )
        frames = _summarise(agreement, records, days, journeys, counted) | sifted.result()
    # An empty column takes as much memory as a full one. The digest of no days has them all.
    return {
        name: frame.drop(column.name for column in frame if not column.count()) if frame.height else frame
        for name, frame in frames.items()
    }


def _summarise(
    agreement: Agreement, records: Records, days: LoggedDays, journeys: pl.DataFrame, counted: pl.DataFrame
) -> Digest:
    contract = agreement.contract
    first, last = journeys.select(first=pl.min("service_date"), last=pl.max("service_date")).row(0)
    timeline = Timeline(
        contract, contract.calendar.find_period(max(last or contract.starts, contract.starts))
    )
    is_kept = _is_notable(contract)
    ruled_on = list_ruled_journeys(records, first, last)
    if ruled_on.height and agreement.method.has("wider_rulings"):
        is_kept |= _mark_journeys(journeys, ruled_on)
    kept = journeys.filter(is_kept)
    # A log is nearly in order already, which the stable sort makes use of.
    due = np.sort(_number_in_running_order(counted), kind="stable")
    return {
        "counts": count_planned(contract, _filter_without_copy(journeys, pl.col("is_planned"))),
        "notable": kept.with_columns(
            position=pl.Series(np.searchsorted(due, _number_in_running_order(kept), side="right")),
            clock=compute_local_minute("planned_arrival", contract),
        ),
        **digest_links(kept, journeys),
        "due": pl.DataFrame({"journeys": len(due)}),
        "work": _count_work(timeline, days.journeys),
        **profile_journeys(journeys),
        **summarize_journeys(
            agreement,
            timeline,
            journeys.with_columns(timeline.find_period_index("service_date")),
            list_named_journeys(records, first, last),
        ),
    }


def list_named_journeys(records: Records, first: date | None, last: date | None) -> pl.DataFrame:
    """Return the journeys of those dates that a diagnostic report or a ruling names."""
    keys = pl.concat([records.diagnostics.select(JOURNEY_KEY), records.rulings.select(JOURNEY_KEY)])
    return keys.filter(pl.col("service_date").is_between(first, last))


def list_ruled_journeys(records: Records, first: date | None, last: date | None) -> pl.DataFrame:
    """Return the journeys of those dates that a ruling or an objection names.

    Their rows are kept however punctual they were, since a ruling can make them late.
    """
    return records.rulings.select(JOURNEY_KEY).filter(pl.col("service_date").is_between(first, last))


def _mark_journeys(journeys: pl.DataFrame, keys: pl.DataFrame) -> pl.Series:
    """Return for each journey whether it has one of these keys."""
    found = journeys.select(JOURNEY_KEY).with_row_index("row").join(keys, on=JOURNEY_KEY, how="semi")
    return pl.repeat(False, journeys.height, eager=True).scatter(found["row"], True)


def name_selection(term: Term) -> str:
    """Return a name for the lines, days and hours that a term selects."""
    return repr((term.lines, term.days, term.times))


def _filter_without_copy(journeys: pl.DataFrame, holds: pl.Expr) -> pl.DataFrame:
    """Return the journeys for which a condition holds. Most often that is all, which need no copy."""
    return journeys if journeys.select(holds.all()).item() else journeys.filter(holds)


def _is_notable(contract: Contract) -> pl.Expr:
    """Return whether a journey's own row is needed: it failed, is open, is linked or may be charged for."""
    notable = pl.col("level").ne_missing(0) | pl.any_horizontal(
        "no_arrival", "unplanned", pl.col("caused_by").is_not_null()
    )
    free_seconds = [
        term.least_delay_seconds for term in contract.terms if term.least_delay_seconds is not None
    ]
    if free_seconds:
        notable |= (pl.col("status") != "completed") | (pl.col("delay_seconds") > int(min(free_seconds)))
    return notable


def _count_work(timeline: Timeline, log: pl.DataFrame) -> pl.DataFrame:
    """Count each unit's journeys by period, for each selection of lines and hours that a term makes."""
    contract, ran = timeline.contract, [pl.DataFrame(schema=_WORK)]
    if log["unit"].null_count() == log.height:
        return ran[0]
    terms = {name_selection(term): term for term in contract.terms if term.counted_records == "journeys"}
    if any(term.times for term in terms.values()):
        log = log.with_columns(clock=compute_local_minute("planned_arrival", contract))
    for name, term in terms.items():
        selected = match_lines(term.lines) & match_days_and_times(term, "service_date", pl.col("clock"))
        units = log.lazy().filter(selected, pl.col("service_date") >= contract.starts)
        counts = units.group_by(timeline.find_period_index("service_date"), "unit").len("journeys").collect()
        ran.append(counts.with_columns(selection=pl.lit(name)).cast(_WORK))
    return pl.concat(ran)


def count_planned(contract: Contract, planned: pl.DataFrame) -> pl.DataFrame:
    """Count the planned journeys. A key that is always empty is left out, as it would double the time."""
    keys = {key: pl.col(key) for key in ("service_date", "level")}
    if planned["exclusion"].null_count() < planned.height:
        keys["exclusion"] = pl.col("exclusion")
    if any(term.lines for term in contract.terms) or any(each.lines for each in contract.exclusion):
        keys["line"] = pl.col("line")
    hours = [stretch for term in contract.terms if term.times for stretch in list_time_ranges(term)]
    if cuts := sorted({minute for stretch in hours for minute in stretch} - {0}):
        keys["clock"] = pl.max_horizontal(
            pl.lit(0),
            *(
                cut * (compute_local_minute("planned_arrival", contract) >= cut).cast(pl.Int32)
                for cut in cuts
            ),
        )
    weights = {term.weighted_by for term in contract.terms if term.weighted_by}
    counts = planned.group_by(key.alias(name) for name, key in keys.items()).agg(
        *(pl.sum(weight) for weight in weights), journeys=pl.len()
    )
    nulls = (pl.lit(None).alias(name) for name in _COUNTS if name not in counts)
    return counts.with_columns(nulls).select(_COUNTS.names()).cast(_COUNTS)


def _number_in_running_order(journeys: pl.DataFrame) -> NDArray[np.int64]:
    """Return one number for each journey that sorts by service date and then by planned arrival."""
    order = pl.col("service_date").cast(pl.Int64) * 2**38 + pl.col("planned_arrival").dt.epoch("s")
    return journeys.select(order).to_series().to_numpy()
