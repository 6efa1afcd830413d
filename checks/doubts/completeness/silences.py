"""These checks find stretches of time for which failures or downtime may not have been delivered."""

from datetime import timedelta
from itertools import pairwise
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.cover import count_days_between, find_uncovered_days, spread_over_days
from checks.doubts.check import FIVE_QUESTIONS, CheckInputs, Suspects, check
from pipeline.messages import Message

# A log's pace is measured on its last 40 days with records. Fewer than 5 such days say nothing.
_PACE_DAYS, _LEAST_DAYS = 40, 5
_RARE_SILENCE = 0.002
# Failures come in good weeks and bad, so a silence must be far rarer than an even rate makes it. A silence
# of under a week may be holidays.
_RARE_STRETCH, _SHORTEST_STRETCH = 3e-5, 7
_RARE_MONTH = 1e-3
# A log with records on fewer days than this has no usual rate.
_FEWEST_DAYS_FOR_RATE = 10
_MOST_BOOKING_DAYS = 6
_STRETCHES = {"mark": pl.String, "date": pl.Date, "until": pl.Date, "size": pl.Int64}
# An array of this type has one value for each day since the contract's start.
DayFlags = NDArray[np.bool_]


@check(
    "failures",
    "downtime",
    problem=Message.plural(
        "the records came steadily and then stop, {count} day before the {calendar.period} ends",
        "the records came steadily and then stop, {count} days before the {calendar.period} ends",
    ),
    remedy=Message("deliver the rest, or a nil return"),
)
def log_ends_early(inputs: CheckInputs, kind: str) -> Suspects:
    """The records stop s days before the period ends, and there is no nil return. Take the last n dates that
    have records (5 to 40), which span d days. The stop is doubtful if s is over 1.5 times their longest gap,
    and (d / (d + s))ⁿ⁻¹ < 0.002.

    The best case takes the records as they are. The worst case allows any number more.
    """
    timeline, dates = inputs.timeline, inputs.rows(kind)["date"].unique().sort()
    undeclared, found = find_uncovered_days(inputs.rows("nil_returns"), timeline), []
    for period in timeline.periods:
        recent = (
            dates[: dates.search_sorted(timeline.get_last_day(period), "right")].tail(_PACE_DAYS).to_list()
        )
        if len(recent) < _LEAST_DAYS or recent[-1] < period.first_day:
            continue
        silence = sum(day > recent[-1] for day in undeclared.get(period, ()))
        span = (recent[-1] - recent[0]).days + 1
        longest = max((later - earlier).days for earlier, later in pairwise(recent))
        if silence > 1.5 * longest and (span / (span + silence)) ** (len(recent) - 1) < _RARE_SILENCE:
            first = recent[-1] + timedelta(days=1)
            found.append((f"{kind} from {first}", first, timeline.get_last_day(period), silence))
    rows = pl.DataFrame(found, _STRETCHES, orient="row")
    return Suspects(rows, unbounded=("worst",))


def _list_runs(flags: DayFlags) -> list[slice]:
    """Return each run of flagged days."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(int(first), int(after)) for first, after in edges.reshape(-1, 2)]


def _compute_chance_of_silence(days: float, busy: int, quiet: int) -> float:
    """Return the chance of so many days with no record, after `busy` days with records and `quiet` without.

    This is Laplace's rule of succession, which allows for how little a short log says about its rate.
    """
    return prod((quiet + 1 + day) / (busy + quiet + 2 + day) for day in range(int(days)))


def _measure_activity(inputs: CheckInputs) -> list[NDArray[np.float64]]:
    """Return the measures of how much the fleet did on each day. A value that is not known is NaN."""
    timeline = inputs.timeline
    units = inputs.rows("units").select(
        pl.col("in_service_from").fill_null(inputs.contract.starts).alias("from"),
        to=pl.col("in_service_to").fill_null(timeline.end),
    )
    measures = [spread_over_days(units, timeline, pl.lit(1.0))] if units.height else []
    for name in ("km", "hours"):
        usage = inputs.rows("usage").drop_nulls(name)
        daily = pl.col(name).cast(pl.Float64) / count_days_between(["from"], ["to"])
        is_known = spread_over_days(usage, timeline, pl.lit(1.0)) > 0
        measures.append(np.where(is_known, spread_over_days(usage, timeline, daily), np.nan))
    return measures


def _weigh_days(inputs: CheckInputs, busy: DayFlags) -> NDArray[np.float64]:
    """Return how much a silence on each day counts, from 0 to 1.

    It counts less where the fleet did less than on the days with records, and not at all under a nil return.
    """
    weights = (spread_over_days(inputs.rows("nil_returns"), inputs.timeline, pl.lit(1.0)) == 0).astype(float)
    for activity in _measure_activity(inputs):
        on_busy_days = activity[busy & (activity > 0)]
        if len(on_busy_days):
            weights = np.fmin(weights, activity / on_busy_days.mean())
    return np.asarray(weights.round(2).clip(0), np.float64)


def _find_days_at_rest(inputs: CheckInputs, kind: str, calendar: pl.Series) -> DayFlags:
    """Return the days on which the contract or the journeys explain a silence, as in a strike."""
    contract, day = inputs.contract, pl.col("date")

    def match_exclusions(records: str) -> pl.Expr:
        noon = contract.zone.to_instant(day.cast(pl.Datetime("us")) + timedelta(hours=12), "earliest")
        within = (
            noon.is_between(contract.convert_to_utc(each.from_), contract.convert_to_utc(each.to))
            for each in contract.get_exclusions(records).values()
            if not each.units and not each.lines
        )
        return pl.any_horizontal(pl.lit(False), *within)

    logged = inputs.rows("days").select("logged", "timetabled", "arrivals", date="service_date")
    spans = inputs.rows("timetable_spans").iter_rows()
    in_a_timetable = pl.any_horizontal(pl.lit(False), *(day.is_between(*span) for span in spans))
    none_planned = in_a_timetable & (pl.col("timetabled") == 0)
    # A day with no rows at all may be lost from both logs, so it explains nothing by itself.
    none_ran = (pl.col("arrivals") == 0) & (
        (pl.col("logged") > 0) | none_planned | match_exclusions("journeys")
    )
    at_rest = match_exclusions(kind) | (none_ran & (pl.sum("arrivals") > 0))
    days = calendar.to_frame().join(logged, on="date", how="left", maintain_order="left").fill_null(0)
    return days.with_columns(at_rest=at_rest)["at_rest"].to_numpy()


def _find_long_silences(busy: DayFlags, weights: NDArray[np.float64]) -> DayFlags:
    """Return the days of the silences that are too long for chance.

    Each silence is judged by the shorter ones only, so that several gaps cannot hide each other.
    """
    runs = sorted(_list_runs(~busy), key=lambda run: -weights[run].sum())
    lengths = [float(weights[run].sum()) for run in runs]
    busy_days, too_long = int(busy.sum()), 0
    for place, length in enumerate(lengths[: busy_days // 4]):
        shorter = lengths[place + 1 :]
        if length < max(_SHORTEST_STRETCH, 1.5 * max(shorter, default=0)):
            continue
        # A log has only one start and one end, but a silence may follow any day with records.
        places = 1 if runs[place].start == 0 or runs[place].stop == len(busy) else busy_days
        if places * _compute_chance_of_silence(length, busy_days, round(sum(shorter))) < _RARE_STRETCH:
            too_long = place + 1
    silent = np.zeros_like(busy)
    for run in runs[:too_long]:
        silent[run] = True
    return silent


def _find_monthly_silences(calendar: pl.Series, busy: DayFlags, weights: NDArray[np.float64]) -> DayFlags:
    """Return the days that are silent at the same place in every month, if they are too many for chance."""
    day_of_month, weekday = calendar.dt.day().to_numpy(), calendar.dt.weekday().to_numpy()
    telling = np.isin(weekday, weekday[busy]) * weights
    never = ~np.isin(np.arange(1, 32), day_of_month[busy])
    silent = np.zeros_like(busy)
    # A depot may book its records on a few fixed days of the month.
    if (~never).sum() <= _MOST_BOOKING_DAYS:
        return silent
    # The month is gone through twice, so that a run can pass its end.
    for run in _list_runs(np.tile(never, 2)):
        days = np.isin(day_of_month - 1, np.arange(run.start, run.stop) % 31)
        length, quiet = telling[days].sum(), round(telling[~days & ~busy].sum())
        chance = 31 * _compute_chance_of_silence(length, int(busy.sum()), quiet)
        # Records that come every so many days also miss the same dates for a while.
        other_silences = [other.stop - other.start for other in _list_runs(~busy) if not days[other].any()]
        if other_silences and run.stop - run.start < 1.5 * np.median(other_silences):
            continue
        if len(_list_runs(days)) >= 3 and length >= _SHORTEST_STRETCH and chance < _RARE_STRETCH:
            silent |= days
    return silent


def _find_silent_months(calendar: pl.Series, busy: DayFlags, weights: NDArray[np.float64]) -> DayFlags:
    """Return the calendar months that have no record, if chance does not explain them.

    Exports are made by the month and lost by the month. There are few months, so this needs less evidence.
    """
    month = calendar.dt.month_start().to_physical().to_numpy()
    is_empty = ~np.isin(month, month[busy])
    months, quiet = np.unique(month), round(weights[~busy & ~is_empty].sum())
    silent = np.zeros_like(busy)
    # Where most months are empty, the records come in batches.
    if is_empty.mean() > 0.5:
        return silent
    for each in np.unique(month[is_empty]):
        length = weights[month == each].sum()
        chance = len(months) * _compute_chance_of_silence(length, int(busy.sum()), quiet)
        if length >= 3 * _SHORTEST_STRETCH and chance < _RARE_MONTH:
            silent |= month == each
    return silent


def _find_silences(calendar: pl.Series, busy: DayFlags, weights: NDArray[np.float64]) -> DayFlags:
    silent = _find_long_silences(busy, weights) | _find_silent_months(calendar, busy, weights)
    return silent | _find_monthly_silences(calendar, busy, weights * ~silent)


@check(
    "failures",
    "downtime",
    problem=Message.plural(
        "the records come steadily, but there are none for {count} day",
        "the records come steadily, but there are none for {count} days",
    ),
    remedy=Message("deliver the records of those days, or a nil return"),
    correction=FIVE_QUESTIONS,
)
def silent_stretch(inputs: CheckInputs, kind: str) -> Suspects | None:
    """A log that has records on ten days or more has a gap that is too long to be chance. The gap lasts a
    whole calendar month, or it lasts a week or more and is 1.5 times as long as any shorter gap. A gap on the
    same days of three months or more counts too, if it is 1.5 times as long as usual and the log has records
    on over six dates of the month. A gap is not doubtful under a nil return or an exclusion, on days when no
    train ran, in a period with no record at all, or where `log_ends_early` already reports it.

    The best case takes the records as they are. The worst case allows any number more.
    """
    timeline = inputs.timeline
    calendar = pl.date_range(inputs.contract.starts, timeline.end, eager=True).alias("date")
    busy = calendar.is_in(inputs.rows(kind)["date"].implode()).to_numpy()
    if busy.sum() < _FEWEST_DAYS_FOR_RATE:
        return None
    weights = _weigh_days(inputs, busy)
    # The journeys are read only if there is a silence to explain.
    if not _find_silences(calendar, busy, weights).any():
        return None
    weights *= ~_find_days_at_rest(inputs, kind, calendar)
    silent = _find_silences(calendar, busy, weights)
    period = calendar.to_frame().select(timeline.find_period_index("date")).to_series().to_numpy()
    silent &= np.isin(period, period[busy]) & (weights > 0)
    for first, last in log_ends_early(inputs, kind).rows.select("date", "until").iter_rows():
        silent &= ~calendar.is_between(first, last).to_numpy()
    found = [
        (
            f"{kind} from {calendar[run.start]}",
            calendar[run.start],
            calendar[run.stop - 1],
            run.stop - run.start,
        )
        for run in _list_runs(silent)
    ]
    return Suspects(pl.DataFrame(found, _STRETCHES, orient="row"), unbounded=("worst",))
