"""These checks find journeys that are in the log, and may not have run as it says."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from checks.doubts.check import CheckInputs, FileFacts, Suspects, check, is_beyond_chance, rank_deliveries
from checks.findings import JOURNEY_KEY, JOURNEY_LABEL
from pipeline.messages import Message

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_SIGNED_DELAY = pl.col("actual_arrival") - pl.col("planned_arrival")
_ARRIVED = (pl.col("status") == "completed") & pl.col("actual_arrival").is_not_null()
_DATE = pl.col("service_date")
# A pattern is not put down to chance if its probability is below this.
_RARE = 1e-3
_MINUTES_OF_SERVICE = 600
_SAMPLED_FROM = 200_000
_SAMPLED = pl.col("planned_arrival").dt.epoch("us") // 60_000_000 % 31 == 0


def _add_marks(rows: pl.DataFrame, mark: pl.Expr = JOURNEY_LABEL) -> pl.DataFrame:
    return rows.with_columns(mark=mark, date=_DATE)


def _set_delays(rows: pl.DataFrame, offset: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(delay_seconds=offset.dt.total_seconds().clip(0), no_arrival=offset.is_null())


def bound_delays(rows: pl.DataFrame, offset: pl.Expr) -> Suspects:
    """Return suspects whose delay is either the recorded one or `offset`.

    The best case takes the smaller delay, and the worst case the larger. Where `offset` is null, the arrival
    is unrecorded in both.
    """
    best, worst = (
        pl.when(offset.is_not_null()).then(pick(offset, _SIGNED_DELAY))
        for pick in (pl.min_horizontal, pl.max_horizontal)
    )
    return Suspects(rows, rows, _set_delays(rows, best), _set_delays(rows, worst))


def _sift_shifted_plans(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep the journeys of days on which most plans differ from the timetable by the same whole hours."""
    if not journeys["planned_time_differs"].any():
        return journeys.clear()
    shift = (pl.col("logged_plan") - pl.col("planned_arrival")).dt.total_seconds()
    common = pl.len().over(_DATE, shift) > (pl.col("in_log") & pl.col("timetabled")).sum().over(_DATE) / 2
    return journeys.filter(_ARRIVED & (shift != 0) & (shift % 3600 == 0) & common)


@check(
    "journeys",
    sift=_sift_shifted_plans,
    problem=Message.plural(
        "log and timetable differ by whole hours on the plan of {count} journey",
        "log and timetable differ by whole hours on the plan of {count} journeys",
    ),
    remedy=Message("give each source its time zone"),
)
def plans_differ(inputs: CheckInputs, kind: str) -> Suspects:
    """Over half of a day's journeys in both log and timetable have plans that differ by the same whole hours.

    Best and worst: the smaller of the two delays; the larger.
    """
    rows = _add_marks(inputs.sifted(_sift_shifted_plans), _DATE.cast(pl.String))
    return bound_delays(rows, pl.col("actual_arrival") - pl.col("logged_plan"))


def _sift_far_from_plan(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    return journeys.filter(_SIGNED_DELAY.abs() >= _HOUR).filter(_ARRIVED)


def _find_placeholder_times(inputs: CheckInputs) -> pl.DataFrame:
    """Return the arrivals whose time of day looks like a default value.

    A train that is always late by the same hour also arrives at one time, so the delays must differ.
    """
    far = inputs.sifted(_sift_far_from_plan).with_columns(
        time=inputs.contract.zone.to_local(pl.col("actual_arrival")).dt.time()
    )
    by_chance, most = max(far.height, 1) / _MINUTES_OF_SERVICE, 3
    while not is_beyond_chance(most, by_chance, _RARE / _MINUTES_OF_SERVICE):
        most += 1
    alike = pl.len().over("time")
    stock = pl.col("time").cast(pl.String).str.contains("^00:00:00|^23:59") & (
        (alike > 1) | (_SIGNED_DELAY.abs() >= 3 * _HOUR)
    )
    return _add_marks(far.filter(stock | ((alike >= most) & (_SIGNED_DELAY.n_unique().over("time") > 1))))


@check(
    "journeys",
    sift=_sift_far_from_plan,
    problem=Message.plural(
        "{count} arrival bears a stock time, far from the plan",
        "{count} arrivals bear a stock time, far from the plan",
    ),
    remedy=Message("list that time under `missing` in sources.toml, or deliver the true ones"),
)
def placeholder_times(inputs: CheckInputs, kind: str) -> Suspects:
    """Arrivals an hour or more from their plans, at one local time. At 00:00:00 or 23:59: two, or one that is
    three hours off. At any other time: k ≥ 3 of all N such, with delays that differ, if 600·P(k, N/600) <
    0.001.

    Best and worst: unrecorded in both.
    """
    return bound_delays(inputs.compute_once(_find_placeholder_times), pl.lit(None, pl.Duration("us")))


@check(
    "journeys",
    sift=_sift_far_from_plan,
    problem=Message.plural(
        "{count} arrival is hours early or about a day late, so the date may be a day off",
        "{count} arrivals are hours early or about a day late, so the date may be a day off",
    ),
    remedy=Message("correct the dates, or set `day_starts_at` in sources.toml"),
)
def wrong_day(inputs: CheckInputs, kind: str) -> Suspects:
    """An arrival 2 hours or more early, or 22 or more late.

    Best and worst: the smaller of the recorded delay and that a day off; the larger. Unrecorded unless a day
    brings it to between −2 and 12 hours.
    """
    rows = _add_marks(
        inputs.sifted(_sift_far_from_plan).filter(
            (_SIGNED_DELAY <= -2 * _HOUR) | (_SIGNED_DELAY >= 22 * _HOUR)
        )
    )
    rows = rows.join(inputs.compute_once(_find_placeholder_times), on="mark", how="anti")
    mended = (
        pl.when(_SIGNED_DELAY.lt(timedelta(0))).then(_SIGNED_DELAY + _DAY).otherwise(_SIGNED_DELAY - _DAY)
    )
    # Where a day does not mend it, nothing says when the journey arrived.
    return bound_delays(rows, pl.when(mended.is_between(-2 * _HOUR, 12 * _HOUR)).then(mended))


@check(
    "journeys",
    problem=Message.plural(
        "{count} arrival equals its plan exactly, as from a feed that copies it",
        "{count} arrivals in a row equal their plan exactly, as from a feed that copies it",
    ),
    remedy=Message("deliver the true times"),
)
def copied_times(inputs: CheckInputs, kind: str) -> Suspects:
    """A run of days on which every arrival equals its plan, too long for chance.

    Best and worst: unrecorded in both.
    """
    # A run is judged by the log's other days: by the best tenth of them, and by how many are perfect too.
    days = inputs.rows("days").filter(pl.col("arrivals") > 0).sort(_DATE)
    days = days.with_columns(
        perfect=pl.col("off_the_dot") == 0,
        on_the_dot=(pl.col("arrivals") - pl.col("off_the_dot") + 0.5) / (pl.col("arrivals") + 1),
    )
    days = days.with_columns(run=pl.col("perfect").rle_id())
    runs = (
        days.filter("perfect")
        .group_by("run")
        .agg(pl.sum("arrivals"), pl.len())
        .sort("arrivals", "run", descending=True)
    )
    imperfect = days.filter(~pl.col("perfect"))["on_the_dot"]
    at_their_best = imperfect.quantile(0.9, "higher") or 1
    # Where most days are far from perfect, the perfect ones do not vouch for each other.
    stand_out = len(imperfect) >= max(10, days.height * 2 / 3) and at_their_best < 0.8
    copied: list[int] = []
    for run, arrivals, length in runs.iter_rows():
        others = days.filter(~pl.col("run").is_in([run, *copied]))
        perfect = int(others["perfect"].sum())
        chance = ((perfect + 1) / (others.height + 2)) ** length
        if stand_out:
            chance = min(chance, at_their_best**arrivals)
        # Where whole days are often perfect, delays come in clusters, and single journeys say nothing.
        elif perfect <= others.height / 10:
            chance = min(chance, (others["on_the_dot"].quantile(0.9, "higher") or 0.5) ** arrivals)
        if chance * days.height < _RARE:
            copied.append(run)
    mark = _DATE.cast(pl.String)
    rows = _add_marks(days.filter(pl.col("run").is_in(copied)), mark).select("mark", "date", size="arrivals")
    punctual = inputs.rows("counts").filter(
        _DATE.is_in(rows["date"].implode()), pl.col("level") == 0, pl.col("exclusion").is_null()
    )
    out = _add_marks(punctual, mark)
    unrecorded = out.with_columns(status=pl.lit("completed"), no_arrival=True)
    return Suspects(rows, out, unrecorded, unrecorded)


def _find_twins(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Return the later of each two or three like journeys, on the days on which most journeys have a twin."""
    alike = pl.struct(_DATE, "planned_arrival", "actual_arrival", "unit").hash()
    journeys = journeys.filter(~pl.col("timetabled")).with_columns(alike=alike)
    twinned = journeys.filter(pl.col("alike").is_duplicated())
    if twinned.is_empty():
        return twinned
    journeys = journeys.with_columns(twin=pl.len().over("alike").is_between(2, 3))
    twin, off_the_dot = pl.col("twin"), pl.col("twin").filter(_SIGNED_DELAY.ne(timedelta(0)))
    # With no unit, two lines may well arrive on the same dot. They are seldom off it by the same amount.
    told_by_delays = (off_the_dot.mean().fill_null(1) > 2 / 3) & (
        (off_the_dot.sum() > 3) | (pl.col("delivery").n_unique() > 1)
    )
    most = (twin.mean() > 0.5) & (pl.col("unit").filter(twin).is_not_null().all() | told_by_delays)
    found = journeys.filter(twin & most.over(_DATE)).sort(
        pl.col("cause_code").is_null(), rank_deliveries(files), "file_line"
    )
    return found.filter(~pl.col("alike").is_first_distinct())


def _sift_twins(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    if journeys.height > _SAMPLED_FROM:
        # Twins share their plan, so a sample of plans shows their days. No hash picks it: those change.
        sample = journeys[journeys.select(pl.arg_where(_SAMPLED)).to_series()]
        dates = _find_twins(sample, files)["service_date"].unique()
        journeys = journeys.filter(_DATE.is_in(dates.implode())) if len(dates) else journeys.clear()
    return _find_twins(journeys, files).drop("alike", "twin", strict=False)


@check(
    "journeys",
    sift=_sift_twins,
    problem=Message.plural(
        "{count} journey seems to be logged again under another id",
        "{count} journeys seem to be logged again under another id",
    ),
    remedy=Message("withdraw the file that repeats them"),
)
def same_journey_twice(inputs: CheckInputs, kind: str) -> Suspects:
    """With no timetable, two or three ids share date, plan, arrival and unit, on over half of a day's
    journeys. With no unit, also: over two thirds of the arrivals off the dot are such; at least four are, or
    the day has two files; and it has 1.25 times the median of its weekday's other days. Where a batch has
    over 200,000 journeys, every 31st minute of the plan picks the days to look at.

    Best and worst: the copies that failed go; those that were punctual go.
    """
    rows = _add_marks(inputs.sifted(_sift_twins), _DATE.cast(pl.String))
    usual = pl.col("logged").filter(~_DATE.is_in(rows["date"].implode())).median().over(_DATE.dt.weekday())
    as_usual = inputs.rows("days").filter(pl.col("logged") < 1.25 * usual)["service_date"]
    rows = rows.filter(pl.col("unit").is_not_null() | ~_DATE.is_in(as_usual.implode()))
    punctual = pl.col("level").eq_missing(0) & (pl.col("status") == "completed")
    least = min(
        (term.least_delay_seconds for term in inputs.contract.terms if term.least_delay_seconds is not None),
        default=None,
    )
    if least is not None:
        punctual &= pl.col("delay_seconds").fill_null(0) <= float(least)
    return Suspects(rows.sort(JOURNEY_KEY), rows, rows.filter(punctual), rows.filter(~punctual))


@check(
    "journeys",
    problem=Message.plural("{count} failed journey has no weight", "{count} failed journeys have no weight"),
    remedy=Message("give the planned kilometres or passengers in the timetable or the log"),
)
def no_weight(inputs: CheckInputs, kind: str) -> Suspects | None:
    """A journey with no weight that is unrecorded, or fails in a weighted term's class.

    Best and worst: it outweighs all others if it is the operator's; if it is not.
    """
    terms = [term for term in inputs.contract.terms if term.weighted_by]
    if not terms:
        return None
    weights = sorted({str(term.weighted_by) for term in terms})
    level = min(inputs.contract.find_failing_level(getattr(term, "failure_class", None)) for term in terms)
    failed = (pl.col("standing") == "counted") & (pl.col("level") >= level).fill_null(True)
    bare = [pl.col(weight).fill_null(0) == 0 for weight in weights]
    rows, operators = (
        _add_marks(inputs.rows("journeys").filter(failed, pl.any_horizontal(bare))),
        pl.col("party") == "operator",
    )
    best, worst = (
        rows.with_columns(
            pl.when(heavy, empty).then(10**15).otherwise(weight).alias(weight)
            for weight, empty in zip(weights, bare, strict=True)
        )
        for heavy in (operators, ~operators)
    )
    return Suspects(rows, rows, best, worst)
