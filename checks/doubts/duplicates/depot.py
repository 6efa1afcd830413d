"""These checks find failures and downtime that may be in the depot's records twice, or share one id."""

import numpy as np
import polars as pl

from checks.doubts.check import (
    FIVE_QUESTIONS,
    CheckInputs,
    Suspects,
    check,
    is_beyond_chance,
    rank_deliveries,
)
from checks.doubts.rows import UNIT, select_marked_rows
from pipeline.contract.selectors import lowercase_column
from pipeline.messages import Message

# Two records may be one failure if they lie within one of these numbers of minutes.
_SPANS_IN_MINUTES = (30, 10, 2)
# So many near pairs are not put down to chance if their probability is below this.
_RARE_PAIRS = 0.01
# Two time zones are at most so many hours apart.
_MOST_HOURS_APART = 14
_RARE_SHIFT = 1e-5
_PLACE = (UNIT, lowercase_column("item"), lowercase_column("position"))


def _count_near_pairs(minutes: pl.Series, within: int) -> int:
    """Count the pairs of these sorted times that lie within so many minutes of each other."""
    times = minutes.to_numpy()
    return int((np.searchsorted(times, times + within, side="right") - np.arange(1, len(times) + 1)).sum())


def _find_span_of_repeats(failures: pl.DataFrame) -> int:
    """Return the widest span in which more records repeat than chance explains, or -1.

    The pairs of records on different units show how often two failures fall together by chance.
    """

    def count_pairs_alike(*alike: pl.Expr) -> float:
        return float(failures.select((pl.len().over(alike) - 1).cast(pl.Int64).sum()).item() / 2)

    minute, apart = failures["minute"], count_pairs_alike(pl.col("quarter")) - count_pairs_alike(UNIT)
    # Each unit's times are moved years away from the others'.
    by_unit = failures.select((minute + UNIT.rank("dense").cast(pl.Int64) * 10**7).sort()).to_series()
    for within in _SPANS_IN_MINUTES:
        if repeats := int((failures["gap"] <= within).sum()):
            # One near pair says little about a short log, so it is not counted.
            near = max(_count_near_pairs(minute, within) - _count_near_pairs(by_unit, within) - 1, 0)
            by_chance = count_pairs_alike(*_PLACE) * (near / apart if apart else 2 * within / (91 * 1440))
            if is_beyond_chance(repeats, by_chance, _RARE_PAIRS):
                return within
    return -1


def _bound_repeats(failures: pl.DataFrame) -> Suspects:
    """Return the suspects among these sorted failures, where `again` says that one repeats the one before."""
    failures = failures.with_columns(differs=pl.col("party") != pl.col("party").shift().over(_PLACE))
    # Where the two name different parties, either may be the true one.
    first = failures.with_columns(pl.col("mark").shift(-1).over(_PLACE)).filter(
        (pl.col("again") & pl.col("differs")).shift(-1).over(_PLACE)
    )
    rows = failures.filter("again")
    pairs = pl.concat([first, rows.filter("differs")]).sort(
        pl.col("party").cast(pl.Enum(["operator", "open", "contractor"]))
    )
    return Suspects(
        rows, pl.concat([first, rows]), pairs.unique("mark", keep="first"), pl.concat([first, rows])
    )


@check(
    "failures",
    problem=Message.plural(
        "{count} failure repeats another of the same unit, item and position within minutes",
        "{count} failures repeat another of the same unit, item and position within minutes",
    ),
    remedy=Message("withdraw or correct the second record"),
)
def same_failure_twice(inputs: CheckInputs, kind: str) -> Suspects | None:
    """Failure records have the same unit, item and position, and lie within 30, 10 or 2 minutes of each
    other. The widest of these spans that has more such records than chance explains is used. Records at
    12:00:00 are left out, because a date with no time is read so. So are records at 00:00:00, if most of
    their file has that time.

    The best case counts one failure, with the cause that is better for the contractor. The worst case counts
    both.
    """
    at, place = pl.col("occurred_at"), _PLACE
    clock = inputs.contract.zone.to_local(at).dt.time()
    untimed = (clock == pl.time(12)) | (
        (clock == pl.time(0)) & ((clock == pl.time(0)).mean().over("delivery") > 0.5)
    )
    failures = (
        select_marked_rows(inputs, kind).filter(~untimed, pl.col("unit").is_not_null()).sort(at, "failure_id")
    )
    minute = at.dt.epoch("s") // 60
    failures = failures.with_columns(
        minute=minute,
        gap=minute.diff().over(place),
        quarter=pl.col("date").dt.truncate("1q"),
    )
    near = failures.filter((pl.col("gap") <= max(_SPANS_IN_MINUTES)).any().over("quarter"))
    spans = {quarter: _find_span_of_repeats(rows) for (quarter,), rows in near.group_by("quarter")}
    if not spans:
        return None
    again = pl.col("gap") <= pl.col("quarter").replace_strict(spans, default=-1)
    return _bound_repeats(failures.with_columns(again=again))


@check(
    "failures",
    problem=Message.plural(
        "{count} failure repeats another a whole number of hours later, as if in another time zone",
        "{count} failures repeat others a whole number of hours later, as if in another time zone",
    ),
    remedy=Message("withdraw or correct the second record"),
    correction=FIVE_QUESTIONS,
)
def same_failure_shifted(inputs: CheckInputs, kind: str) -> Suspects | None:
    """Three or more records follow another record of the same unit, item and position by exactly the same 1
    to 14 hours, which is more than chance explains. A log whose times mostly have the same minute is not
    tested.

    The best case counts one failure, with the cause that is better for the contractor. The worst case counts
    both.
    """
    failures = select_marked_rows(inputs, kind).drop_nulls("unit").sort("occurred_at", "failure_id")
    second = pl.col("occurred_at").dt.epoch("s")
    gap = pl.col("gap")
    failures = failures.with_columns(gap=second.diff().over(_PLACE))
    near = failures.filter(gap.is_between(1, 3600 * _MOST_HOURS_APART))
    counts = near.filter(gap % 3600 == 0).group_by(gap).len().filter(pl.col("len") >= 3)
    if counts.is_empty():
        return None
    # This is the chance that two records have the same minute and second, as rounded times often do.
    alike = failures.select(((second % 3600).unique_counts() / pl.len()).pow(2).sum()).item()
    by_chance = near.height * alike / _MOST_HOURS_APART
    # A repair that does not hold fails again soon, so a shift must also stand out among shorter gaps.
    shifts = [
        shift
        for shift, count in counts.rows()
        if alike < 0.5
        and is_beyond_chance(
            count, max(by_chance, alike * (near["gap"] - shift).abs().lt(1800).sum()), _RARE_SHIFT
        )
    ]
    return _bound_repeats(failures.with_columns(again=gap.is_in(shifts)))


@check(
    "failures",
    problem=Message.plural(
        "{count} correction changes a failure's date and its unit or item, as when two depots use the "
        "same ids",
        "{count} corrections change a failure's date and its unit or item, as when two depots use the "
        "same ids",
    ),
    remedy=Message("give the failures ids of their own"),
)
def id_reused(inputs: CheckInputs, kind: str) -> Suspects:
    """A correction changes a failure's date, and also its unit or item. If over half of the corrections
    between two files do that, each of them that changes the time, the unit or the item is doubtful.

    The best case counts one failure, and the worst case two.
    """
    replaced, facts = inputs.rows("replaced_failures"), ("occurred_at", "date", "unit", "item", "delivery")
    pairs = replaced.join(inputs.rows(kind).select("failure_id", *facts), on="failure_id", suffix="_now")
    other_thing = UNIT.ne_missing(lowercase_column("unit_now")) | (
        lowercase_column("item") != lowercase_column("item_now")
    )
    reused = other_thing & (pl.col("date") != pl.col("date_now"))
    differs = other_thing | (pl.col("occurred_at") != pl.col("occurred_at_now"))
    rows = pairs.filter(reused | (differs & (reused.mean().over("delivery", "delivery_now") > 0.5)))
    rows = rows.unique(["failure_id", *facts[:-1]], maintain_order=True).with_columns(
        mark=pl.format("{} of {}", "failure_id", "date")
    )
    return Suspects(rows, at_worst=rows.with_columns(failure_id="mark"))


@check(
    "downtime",
    problem=Message.plural(
        "{count} downtime row overlaps one from another file for the same unit and failure",
        "{count} downtime rows overlap one from another file for the same unit and failure",
    ),
    remedy=Message("withdraw the row's file, or correct it under its own start"),
)
def downtime_restated(inputs: CheckInputs, kind: str) -> Suspects:
    """Downtime rows from different files overlap, and have the same unit and failure id.

    The best case counts only the file with the least downtime. The worst case counts all of them.
    """
    now, repair = inputs.timeline.get_end_of_day(inputs.timeline.end), ("key", "failure_id")
    rows = (
        inputs.rows(kind).drop_nulls("failure_id").with_columns(key=UNIT, stop=pl.col("end").fill_null(now))
    )
    rows = rows.filter(pl.col("delivery").n_unique().over(repair) > 1).with_columns(
        mark=pl.format("{}/{}", "unit", "failure_id")
    )
    others = rows.select(*repair, other="delivery", other_start="start", other_stop="stop")
    overlap = (
        (pl.col("delivery") != pl.col("other"))
        & (pl.col("start") < pl.col("other_stop"))
        & (pl.col("stop") > pl.col("other_start"))
    )
    rows = rows.join(rows.join(others, on=repair).filter(overlap), on=["delivery", "file_line"], how="semi")
    rows = rows.with_columns(length=(pl.col("stop") - pl.col("start")).sum().over(*repair, "delivery"))
    shortest = rows.filter(
        pl.col("delivery")
        == pl.col("delivery").sort_by("length", rank_deliveries(inputs.files)).first().over(repair)
    )
    return Suspects(rows, rows, shortest, rows)
