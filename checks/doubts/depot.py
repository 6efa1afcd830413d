"""Failures and downtime that may not be as the depot's records say."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from checks.cover import days_not_covered
from checks.doubts.check import CheckInputs, Suspects, beyond_chance, check
from pipeline.contract.selectors import ANY_UNIT, NO_UNIT, fits, folded

# How near two records may be, in minutes, and the chance below which so many pairs are not taken for chance.
_WITHIN, _RARE_PAIRS = (30, 10, 2), 0.01
_UNIT = folded("unit")
_PLACE = (_UNIT, folded("item"), folded("position"))
_MARKS = {
    "failures": pl.col("failure_id"),
    "downtime": pl.format("{}/{}", "unit", pl.col("start").dt.to_string("%FT%RZ")),
    "usage": pl.format("{}/{}", "unit", "from"),
}
# A log's pace is that of its last days with records; fewer than the least say nothing.
_PACE_DAYS, _LEAST_DAYS = 40, 5
_RARE = 0.002


def marked(seen: CheckInputs, kind: str) -> pl.DataFrame:
    return seen.rows(kind).with_columns(mark=_MARKS[kind])


def _pairs(minutes: pl.Series, within: int) -> int:
    """How many pairs of these sorted times are so near."""
    times = minutes.to_numpy()
    return int((np.searchsorted(times, times + within, side="right") - np.arange(1, len(times) + 1)).sum())


def _repeats_within(failures: pl.DataFrame) -> int:
    """The widest span in which more records repeat than the pairs of different units would suggest."""

    def pairs(*alike: pl.Expr) -> float:
        return float(failures.select((pl.len().over(alike) - 1).cast(pl.Int64).sum()).item() / 2)

    minute, apart = failures["minute"], pairs(pl.col("quarter")) - pairs(_UNIT)
    # Each unit's times are moved years away from the others'.
    by_unit = failures.select((minute + _UNIT.rank("dense").cast(pl.Int64) * 10**7).sort()).to_series()
    for within in _WITHIN:
        if repeats := int((failures["gap"] <= within).sum()):
            # One near pair says little about a short log, so it is not counted.
            near = max(_pairs(minute, within) - _pairs(by_unit, within) - 1, 0)
            by_chance = pairs(*_PLACE) * (near / apart if apart else 2 * within / (91 * 1440))
            if beyond_chance(repeats, by_chance, _RARE_PAIRS):
                return within
    return -1


@check(
    "failures",
    en=(
        "{count} [failure repeats|failures repeat] another of the same unit, item and position "
        "within minutes",
        "withdraw or correct the second record",
    ),
    de=(
        "{count} [Ausfall wiederholt|Ausfälle wiederholen] binnen Minuten einen anderen an gleicher "
        "Einheit, gleichem Bauteil und Ort",
        "die zweite Meldung zurücknehmen oder berichtigen",
    ),
)
def same_failure_twice(seen: CheckInputs, kind: str) -> Suspects | None:
    """Records with one unit, item and position within 30, 10 or 2 minutes: the widest span with too many for
    chance. Not those at 12:00:00, which is how a bare date is read, nor at 00:00:00 if most of their file is.

    Best and worst: one failure, of the kinder party; both.
    """
    at, place = pl.col("occurred_at"), _PLACE
    clock = at.dt.convert_time_zone(seen.contract.timezone).dt.time()
    untimed = (clock == pl.time(12)) | (
        (clock == pl.time(0)) & ((clock == pl.time(0)).mean().over("delivery") > 0.5)
    )
    failures = marked(seen, kind).filter(~untimed, pl.col("unit").is_not_null()).sort(at, "failure_id")
    minute = at.dt.epoch("s") // 60
    failures = failures.with_columns(
        minute=minute,
        gap=minute.diff().over(place),
        differs=pl.col("party") != pl.col("party").shift().over(place),
        quarter=pl.col("date").dt.truncate("1q"),
    )
    near = failures.filter((pl.col("gap") <= max(_WITHIN)).any().over("quarter"))
    spans = {quarter: _repeats_within(rows) for (quarter,), rows in near.group_by("quarter")}
    if not spans:
        return None
    failures = failures.with_columns(
        again=pl.col("gap") <= pl.col("quarter").replace_strict(spans, default=-1)
    )
    # Where the two name different parties, either may be the true one.
    first = failures.with_columns(pl.col("mark").shift(-1).over(place)).filter(
        (pl.col("again") & pl.col("differs")).shift(-1).over(place)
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
    en=(
        "{count} [correction changes|corrections change] a failure's date and its unit or item, as "
        "when two depots use the same ids",
        "give the failures ids of their own",
    ),
    de=(
        "{count} [Berichtigung ändert|Berichtigungen ändern] Datum und Einheit oder Bauteil eines "
        "Ausfalls, als nutzten zwei Werkstätten dieselben Nummern",
        "den Ausfällen eigene Nummern geben",
    ),
)
def id_reused(seen: CheckInputs, kind: str) -> Suspects:
    """A correction changes the date, and the unit or item too. If over half of those between two files do, so
    is each that changes time, unit or item.

    Best and worst: one failure; two.
    """
    replaced, facts = seen.rows("replaced_failures"), ("occurred_at", "date", "unit", "item", "delivery")
    pairs = replaced.join(seen.rows(kind).select("failure_id", *facts), on="failure_id", suffix="_now")
    other_thing = _UNIT.ne_missing(folded("unit_now")) | (folded("item") != folded("item_now"))
    reused = other_thing & (pl.col("date") != pl.col("date_now"))
    differs = other_thing | (pl.col("occurred_at") != pl.col("occurred_at_now"))
    rows = pairs.filter(reused | (differs & (reused.mean().over("delivery", "delivery_now") > 0.5)))
    rows = rows.unique(["failure_id", *facts[:-1]], maintain_order=True).with_columns(
        mark=pl.format("{} of {}", "failure_id", "date")
    )
    return Suspects(rows, at_worst=rows.with_columns(failure_id="mark"))


@check(
    "failures",
    "downtime",
    en=(
        "{count} [record names|records name] a unit that no list of units or usage knows",
        "list the unit, or map its spelling in sources.toml",
    ),
    de=(
        "{count} [Meldung nennt|Meldungen nennen] eine Einheit, die weder Bestand noch Nutzung kennen",
        "die Einheit aufnehmen oder ihre Schreibweise in sources.toml zuordnen",
    ),
)
def unknown_unit(seen: CheckInputs, kind: str) -> Suspects | None:
    """For a term that selects or lists units, a row of a unit that `units`, usage and `fleet` do not know.
    Not one that a term selects which selects no known unit.

    Best and worst: none of the term's units; one of them.
    """
    terms = seen.contract.terms
    known = {name.lower() for listing in ("units", "usage") for name in seen.rows(listing)["unit"].unique()}
    known |= {name.lower() for term in terms for name in term.fleet or ()}
    if not known or not any(term.counts == kind and (term.units or "fleet" in term.takes) for term in terms):
        return None
    unlisted = [
        term.units for term in terms if term.units and not any(fits(name, term.units) for name in known)
    ]
    rows = marked(seen, kind).filter(~_UNIT.is_in(list(known)))
    rows = rows.filter(
        ~pl.col("unit").is_in(
            [name for name in rows["unit"].unique() if any(fits(name, units) for units in unlisted)]
        )
    )
    best, worst = (rows.with_columns(unit=supposed + pl.col("unit")) for supposed in (NO_UNIT, ANY_UNIT))
    return Suspects(rows, rows, best, worst)


@check(
    "failures",
    "downtime",
    en=(
        "the records came steadily and then stop, {count} [day|days] before the {period} ends",
        "deliver the rest, or a nil return",
    ),
    de=(
        "die Meldungen kamen stetig und brechen {count} [Tag|Tage] vor dem Ende des {period_genitive} ab",
        "den Rest oder eine Fehlanzeige liefern",
    ),
)
def log_ends_early(seen: CheckInputs, kind: str) -> Suspects:
    """The records stop s days before the period's end, with no nil return. The last n dates with records (5
    to 40) span d days, s is over 1.5 times their longest gap, and (d / (d + s))ⁿ⁻¹ < 0.002.

    Best and worst: as recorded; any number more.
    """
    timeline, dates = seen.timeline, seen.rows(kind)["date"].unique().sort()
    undeclared, found = days_not_covered(seen.rows("nil_returns"), timeline), []
    for period in timeline.periods:
        recent = dates[: dates.search_sorted(timeline.last_day(period), "right")].tail(_PACE_DAYS).to_list()
        if len(recent) < _LEAST_DAYS or recent[-1] < period.first_day:
            continue
        silence = sum(day > recent[-1] for day in undeclared.get(period, ()))
        span = (recent[-1] - recent[0]).days + 1
        longest = max((later - earlier).days for earlier, later in pairwise(recent))
        if silence > 1.5 * longest and (span / (span + silence)) ** (len(recent) - 1) < _RARE:
            first = recent[-1] + timedelta(days=1)
            found.append((f"{kind} from {first}", first, timeline.last_day(period), silence))
    rows = pl.DataFrame(
        found, {"mark": pl.String, "date": pl.Date, "until": pl.Date, "size": pl.Int64}, orient="row"
    )
    return Suspects(rows, unbounded=("worst",))


@check(
    "downtime",
    en=(
        "{count} downtime [row overlaps|rows overlap] one from another file for the same unit and failure",
        "withdraw the row's file, or correct it under its own start",
    ),
    de=(
        "{count} [Ausfallzeit überschneidet|Ausfallzeiten überschneiden] sich mit einer aus anderer "
        "Datei zu gleicher Einheit und Meldung",
        "die Datei zurücknehmen oder die Zeile unter ihrem Beginn berichtigen",
    ),
)
def downtime_restated(seen: CheckInputs, kind: str) -> Suspects:
    """Overlapping rows from different files, with one unit and failure id.

    Best and worst: only the file with the least downtime; all.
    """
    now, repair = seen.timeline.midnight_after(seen.timeline.end), ("key", "failure_id")
    rows = seen.rows(kind).drop_nulls("failure_id").with_columns(key=_UNIT, stop=pl.col("end").fill_null(now))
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
        pl.col("delivery") == pl.col("delivery").sort_by("length", "delivery").first().over(repair)
    )
    return Suspects(rows, rows, shortest, rows)
