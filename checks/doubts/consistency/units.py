"""These checks find units that are unknown, or that are at work while the records have them down."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from checks.cover import count_days_between
from checks.doubts.check import FIVE_QUESTIONS, CheckInputs, FileFacts, Suspects, check
from checks.doubts.rows import DAY, UNIT, select_marked_rows
from pipeline.contract.selectors import ANY_UNIT, NO_UNIT, matches_unit_pattern
from pipeline.messages import Message

# Clocks differ and a unit makes test runs, so only work that comes this long after an outage began counts.
_LONG_INTO_OUTAGE = 2 * DAY
# A unit that is down is still shunted, so only more kilometres than this show that it ran.
_SHUNTING_KM = 100
# A unit may make test runs for a week before a long stay ends.
_LONG_OUTAGE, _TEST_RUNS = 14 * DAY, 7 * DAY
_WEEK_IN_MICROSECONDS = 7 * 86_400 * 10**6


@check(
    "failures",
    "downtime",
    "usage",
    problem=Message.plural(
        "{count} record names a unit that is in no list of units and no usage record",
        "{count} records name a unit that is in no list of units and no usage record",
    ),
    remedy=Message("list the unit, or map its spelling in sources.toml"),
)
def unknown_unit(inputs: CheckInputs, kind: str) -> Suspects | None:
    """A term selects or lists units, and a row names a unit that is in neither `units` nor `fleet`. If no
    `units` were delivered, a unit that has usage is known too. A usage row of an unknown unit is doubtful for
    any term. A unit is not doubtful if it is selected by a term that selects no known unit.

    In the best case the unit is not one of the term's units, and in the worst case it is. For usage it is the
    other way round.
    """
    terms = inputs.contract.terms
    list_decides = inputs.method.has(FIVE_QUESTIONS) and inputs.rows("units").height > 0
    listings = ("units",) if list_decides else ("units", "usage")
    known = {name.lower() for listing in listings for name in inputs.rows(listing)["unit"].unique()}
    known |= {name.lower() for term in terms for name in term.fleet or ()}
    selected = any(term.counted_records == kind and (term.units or "fleet" in term.takes) for term in terms)
    if not known or not (list_decides if kind == "usage" else selected):
        return None
    unlisted = [
        term.units
        for term in terms
        if term.units and not any(matches_unit_pattern(name, term.units) for name in known)
    ]
    rows = select_marked_rows(inputs, kind).filter(~UNIT.is_in(list(known)))
    rows = rows.filter(
        ~pl.col("unit").is_in(
            [
                name
                for name in rows["unit"].unique()
                if any(matches_unit_pattern(name, units) for units in unlisted)
            ]
        )
    )
    best, worst = (rows.with_columns(unit=supposed + pl.col("unit")) for supposed in (NO_UNIT, ANY_UNIT))
    if kind == "usage":
        return Suspects(rows, rows, at_best=worst, at_worst=rows.clear())
    return Suspects(rows, rows, best, worst)


def _sift_last_arrivals(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep each unit's last arrival in each week."""
    arrivals = journeys.select("unit", "actual_arrival").drop_nulls()
    # Grouping by one number is faster than by a name and a number.
    week = pl.col("actual_arrival").cast(pl.Int64) // _WEEK_IN_MICROSECONDS
    keys = arrivals.select("actual_arrival", key=pl.col("unit").hash().reinterpret(signed=True) ^ week)
    units = keys.with_row_index("row").group_by("key").agg(pl.max("row", "actual_arrival"))
    return arrivals[units["row"]].with_columns(units["actual_arrival"])


def _list_last_arrivals(inputs: CheckInputs) -> pl.DataFrame:
    """Return when each unit was last `seen` in each week, however the log was cut into batches."""
    week = pl.col("actual_arrival").cast(pl.Int64) // _WEEK_IN_MICROSECONDS
    weeks = inputs.sifted(_sift_last_arrivals).group_by(key=UNIT, week=week)
    return weeks.agg(seen=pl.max("actual_arrival")).drop("week")


def _match_open_outages(inputs: CheckInputs) -> pl.Expr:
    """Select the outages that have no end, or one that had not come when they were delivered."""
    delivered = {file.entry: file.delivered + DAY for file in inputs.files}
    known_until = pl.col("delivery").replace_strict(delivered, default=date.max, return_dtype=pl.Date)
    return pl.col("end").is_null() | (pl.col("until") > known_until)


def _list_signs_of_work(inputs: CheckInputs) -> pl.DataFrame:
    """Return the times at which each unit ran or went down, with the failure that it went down for."""
    # A wait for parts or for a decision is a further step of the same stay.
    outages = inputs.rows("downtime").filter(pl.col("kind").is_in(["corrective", "preventive"]))
    usage = inputs.rows("usage").filter(pl.col("km") > _SHUNTING_KM)
    signs = [
        _list_last_arrivals(inputs),
        outages.select(key=UNIT, seen="start", seen_for="failure_id"),
        usage.select(key=UNIT, seen=pl.col("from").cast(pl.Datetime("us", "UTC"))),
    ]
    return pl.concat(signs, how="diagonal")


@check(
    "downtime",
    sift=_sift_last_arrivals,
    problem=Message.plural(
        "{count} outage has no end, though its unit later ran or went down again",
        "{count} outages have no end, though their units later ran or went down again",
    ),
    remedy=Message("deliver the end of the outage"),
    correction=FIVE_QUESTIONS,
)
def outage_without_end(inputs: CheckInputs, kind: str) -> Suspects | None:
    """An outage has no end, or an end after the day of its delivery. More than two days after its start, its
    unit ends a journey, begins a usage row of over 100 km, or goes down for other corrective or preventive
    work.

    In the best case the outage ended at once. The worst case takes it as recorded.
    """
    rows = select_marked_rows(inputs, kind).filter(_match_open_outages(inputs)).with_columns(key=UNIT)
    if rows.is_empty():
        return None
    contradicted = rows.join(_list_signs_of_work(inputs), on="key").filter(
        pl.col("seen") > pl.col("start") + _LONG_INTO_OUTAGE,
        (pl.col("seen") < pl.col("end")).fill_null(True),
        (pl.col("seen_for") != pl.col("failure_id")).fill_null(True),
    )
    rows = rows.join(contradicted, on="mark", how="semi", maintain_order="left")
    return Suspects(rows, rows, rows.with_columns(end="start"), rows)


@check(
    "downtime",
    sift=_sift_last_arrivals,
    problem=Message.plural(
        "{count} long outage may have been closed too late, as its unit ran in the middle of it",
        "{count} long outages may have been closed too late, as their units ran in the middle of them",
    ),
    remedy=Message("correct the end of the outage"),
    correction=FIVE_QUESTIONS,
)
def ran_while_down(inputs: CheckInputs, kind: str) -> Suspects | None:
    """An outage lasted over 14 days. Between two days after its start and seven days before its end, its unit
    ends its last journey of some week, or has a whole usage row of over 100 km a day.

    In the best case the outage ended at once. The worst case takes it as recorded.
    """
    is_long = pl.col("end") - pl.col("start") > _LONG_OUTAGE
    rows = select_marked_rows(inputs, kind).filter(is_long, ~_match_open_outages(inputs))
    if rows.is_empty():
        return None
    instant = pl.Datetime("us", "UTC")
    usage = inputs.rows("usage").filter(pl.col("km") > _SHUNTING_KM * count_days_between(["from"], ["to"]))
    signs = [
        _list_last_arrivals(inputs).with_columns(seen_until="seen"),
        usage.select(
            key=UNIT, seen=pl.col("from").cast(instant), seen_until=pl.col("to").cast(instant) + DAY
        ),
    ]
    contradicted = (
        rows.with_columns(key=UNIT)
        .join(pl.concat(signs), on="key")
        .filter(
            pl.col("seen") > pl.col("start") + _LONG_INTO_OUTAGE,
            pl.col("seen_until") < pl.col("end") - _TEST_RUNS,
        )
    )
    rows = rows.join(contradicted, on="mark", how="semi", maintain_order="left")
    return Suspects(rows, rows, rows.with_columns(end="start"), rows)
