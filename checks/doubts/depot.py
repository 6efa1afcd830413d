"""Failures, downtime and usage that may not be as the depot's records say."""

from datetime import timedelta
from itertools import pairwise

import polars as pl

from checks.cover import days_between, days_not_covered
from checks.doubts.check import Seen, Suspects, check
from pipeline.contract.selectors import ANY_UNIT, NO_UNIT, fits, folded

_MINUTES = timedelta(minutes=15)
_MOST_A_DAY = {"km": 5000, "hours": 24}
_MEASURES = ("km", "hours", "cycles")
_UNIT = folded("unit")
_MARKS = {
    "failures": pl.col("failure_id"),
    "downtime": pl.format("{}/{}", "unit", pl.col("start").dt.to_string("%FT%RZ")),
    "usage": pl.format("{}/{}", "unit", "from"),
}
# A log's pace is that of its last days with records; fewer than the least say nothing.
_PACE_DAYS, _LEAST_DAYS = 40, 5
_RARE = 0.002


def marked(seen: Seen, kind: str) -> pl.DataFrame:
    return seen.rows(kind).with_columns(mark=_MARKS[kind])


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
def same_failure_twice(seen: Seen, kind: str) -> Suspects:
    """A date with no time is read as noon. What fails very often does so twice in minutes by chance."""
    at, place = pl.col("occurred_at"), (_UNIT, folded("item"), folded("position"))
    timed = at.dt.convert_time_zone(seen.contract.timezone).dt.time() != pl.time(12)
    failures = marked(seen, kind).filter(timed, pl.col("unit").is_not_null()).sort(at, "failure_id")
    seldom = (
        pl.len().over(place) * _MINUTES.total_seconds()
        < 0.01 * max((seen.timeline.end - seen.contract.starts).days, 90) * 86_400
    )
    close, same_party = (
        at.diff().over(place) <= _MINUTES,
        pl.col("party") == pl.col("party").shift().over(place),
    )
    failures = failures.with_columns(again=close & seldom, differs=~same_party)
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
def id_reused(seen: Seen, kind: str) -> Suspects:
    """Where most of the ids that two files share are reused, so are the others whose rows differ."""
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
def unknown_unit(seen: Seen, kind: str) -> Suspects | None:
    """Units of a kind that nothing lists, and that a term selects, are as known as they can be."""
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


def _climbs(measure: str) -> pl.Expr:
    """Whether a unit's rows rise steadily from each to the next, as do those of most others."""
    amount, days = pl.col(measure).cast(pl.Float64), pl.col("days")
    pace, steps = amount.diff() / days, pl.len() - 1
    steady = ((pace > 0).all() & (pace.max() < 3 * pace.min()) & (steps > 1)).over(_UNIT)
    climb = ((amount / days).last() / (amount / days).first()).over(_UNIT)
    rising = steady.sum() - _UNIT.filter(steady).n_unique()
    most = steady.sum() >= 0.75 * (steps.over(_UNIT) > 1).sum()
    # Few rows may rise by chance, but not by much.
    return steady & (
        (most & ((rising >= 8) | ((rising >= 4) & (climb > 1.2)))) | (climb > 2) | (steps.over(_UNIT) >= 8)
    )


@check(
    "usage",
    en=(
        "{count} usage [row is|rows are] more than a unit can run, or [climbs|climb] like a meter",
        "correct the rows, or set `readings = true` in sources.toml",
    ),
    de=(
        "{count} [Nutzungszeile übersteigt|Nutzungszeilen übersteigen] das Mögliche oder "
        "[steigt|steigen] wie ein Zählerstand",
        "die Zeilen berichtigen oder `readings = true` in sources.toml setzen",
    ),
)
def implausible_usage(seen: Seen, kind: str) -> Suspects:
    usage = (
        marked(seen, kind)
        .with_columns(days=days_between(["from"], ["to"]))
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
        rows = usage.drop_nulls(measure).with_columns(odd=too_much | _climbs(measure).fill_null(False))
        plausible = daily.filter(~pl.col("odd"))
        most, least = (
            pl.coalesce(end.over(_UNIT), end, limit) * pl.col("days")
            for end, limit in ((plausible.max(), 1e12), (plausible.min(), 1e-9))
        )
        bounds.append(
            rows.with_columns(most=most, least=least)
            .filter("odd")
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
def log_ends_early(seen: Seen, kind: str) -> Suspects:
    """With n days of records in a span, a silence as long comes by chance with (span / (span + silence))ⁿ."""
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
def downtime_restated(seen: Seen, kind: str) -> Suspects:
    """At best only the file holds that has the least downtime for that failure."""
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
