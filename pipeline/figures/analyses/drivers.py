"""What drove each term that needs attention: its causes, and whatever stands out among its records."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import folded
from pipeline.figures.analyses.burden import PARTS, amount_in, burden, verdict_without
from pipeline.figures.analyses.trends import EARLIER_PERIODS, LEVEL
from pipeline.figures.analyses.work import work_by_day, work_by_unit
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.analyses import Aspect, CausePart, Concentration, Drivers

# A term is near its limit from this share of what the limit allows.
_NEAR = Fraction(4, 5)
# What holds under one part in this many did not drive the term, however unlikely it is.
_LARGE_PART = 10
_CAUSES_LISTED = 10
# Where no log says how the work lay, it may all have been on five days of the week.
_BUSY_DAY = 7 / 5
_CAUSE = ["cause", "kind"]
_INCIDENTS = pl.struct("day", "incident").n_unique()
_KEYS: dict[Aspect, pl.Expr] = {
    "incident": pl.format("{} {}", "day", "incident"),
    "unit": folded("unit"),
    "item": folded("item"),
    "day": pl.col("day").cast(pl.String),
}


def needs_attention(judged: JudgedTerm[Any]) -> bool:
    """Missed, undetermined, costing money, or near its limit with the open cases."""
    limit, worst = judged.measure.limit, judged.measure.worst.fault
    if judged.verdict == "limit_met":
        return bool(worst and limit and worst >= _NEAR * limit)
    return judged.verdict in ("breach", "undetermined") or bool(judged.damages)


def drivers(terms: Sequence[JudgedTerm[Any]]) -> dict[str, dict[str, Drivers]]:
    """By the term's table in results.json and its name."""
    found: dict[str, dict[str, Drivers]] = {}
    for judged in filter(needs_attention, terms):
        found.setdefault(judged.kind.table, {})[judged.name] = _drivers(judged)
    return found


def _drivers(judged: JudgedTerm[Any]) -> Drivers:
    rows, parts, earlier = burden(judged, judged.window), PARTS[amount_in(judged)], _earlier(judged)
    before = burden(judged, earlier) if earlier else rows.clear()
    scale = _exposure(judged, judged.window) / _exposure(judged, earlier) / parts if earlier else None
    now, then = (each.group_by(_CAUSE).agg(pl.sum("amount")) for each in (rows, before))
    ranked = (
        now.join(then.rename({"amount": "earlier"}), on=_CAUSE, how="full", coalesce=True, nulls_equal=True)
        .with_columns(pl.col("amount", "earlier").fill_null(0))
        .sort("amount", "earlier", *_CAUSE, descending=[True, True, False, False], nulls_last=True)
        .head(_CAUSES_LISTED)
    )
    labels = {cause.code: cause.label for cause in judged.gauge.basis.agreement.causes}
    causes = tuple(
        CausePart(
            code=code,
            label=labels.get(code, ""),
            kind=kind,
            amount=amount / parts,
            earlier=None if scale is None else float(past * scale),
        )
        for code, kind, amount, past in ranked.select(*_CAUSE, "amount", "earlier").iter_rows()
    )
    foremost: list[tuple[Concentration, pl.DataFrame]] = []
    without = None
    if rows.height:
        is_main = pl.col("cause").eq_missing(causes[0].code) & pl.col("kind").eq_missing(causes[0].kind)
        rows = rows.with_columns(is_main=is_main)
        # A count is of the fullest group of like records, so these are alike by definition.
        if judged.measure.unit != "count":
            foremost = sorted(_foremost(judged, rows), key=lambda f: -f[0].amount * f[0].stands_out)
        if judged.verdict != "limit_met":
            stands_out = foremost and foremost[0][0].stands_out
            without = verdict_without(judged, foremost[0][1] if stands_out else rows.filter("is_main"))
    return Drivers.model_validate(
        {
            "amount_in": amount_in(judged),
            "amount": int(rows["amount"].sum()) / parts,
            "incidents": rows.n_unique(["day", "incident"]) if rows.height else 0,
            "earlier_periods": len(earlier),
            "earlier": None if scale is None else float(int(before["amount"].sum()) * scale),
            "causes": causes,
            "concentrations": [concentration for concentration, _ in foremost],
            "without": without,
        }
    )


def _earlier(judged: JudgedTerm[Any]) -> list[Period]:
    """The unbroken run of periods with whole records that ends where the window begins."""
    if judged.measure.unit == "count" or not _is_whole(judged, judged.window):
        return []
    run: list[Period] = []
    for period in reversed(judged.gauge.timeline.periods[: -len(judged.window)][-EARLIER_PERIODS:]):
        if not _is_whole(judged, [period]):
            break
        run.insert(0, period)
    return run


def _is_whole(judged: JudgedTerm[Any], window: list[Period]) -> bool:
    measure = judged.gauge.measure(judged.step, window)
    return measure.best.value is not None and not any(gap.doubt.endswith("_missing") for gap in measure.gaps)


def _exposure(judged: JudgedTerm[Any], window: list[Period]) -> Fraction:
    """A term that has none of its own goes by days."""
    days = sum(map(judged.gauge.timeline.days, window))
    return Fraction(judged.gauge.measure(judged.step, window).exposure or days)


def _foremost(judged: JudgedTerm[Any], rows: pl.DataFrame) -> Iterator[tuple[Concentration, pl.DataFrame]]:
    """For each aspect that the records name, with its rows. Incidents are what comes by chance, not rows."""
    total, parts = int(rows["amount"].sum()), PARTS[amount_in(judged)]
    aspects = [aspect for aspect in _KEYS if _can_differ(judged, rows, aspect)]
    for aspect in aspects:
        keyed = rows.with_columns(key=_KEYS[aspect]).drop_nulls("key")
        groups = (
            keyed.lazy()
            .group_by("key")
            .agg(pl.sum("amount"), incidents=pl.lit(1) if aspect == "incident" else _INCIDENTS)
            .with_columns(large=_LARGE_PART * pl.col("amount") >= total)
            .sort("amount", "key", descending=[True, False])
            .collect()
        )
        # Rounded, so that no machine's last digit decides a tie with the level.
        p_value = (pl.col("p_value") * len(aspects)).clip(0, 1).round(9)
        tested = _tested(judged, aspect, groups).with_columns(p_value)
        alone = aspect == "incident" and groups.height == 1
        stands_out = (pl.col("large") & (pl.col("p_value") <= LEVEL)).fill_null(False) | alone
        top = tested.with_columns(stands_out=stands_out).sort(
            "stands_out", (pl.col("p_value") <= LEVEL).fill_null(False), descending=True, maintain_order=True
        )
        row = top.row(0, named=True)
        its = keyed.filter(key=row["key"])
        day, name, main = its.select(
            pl.min("day"),
            pl.col(aspect).min().cast(pl.String).alias("name"),
            pl.col("amount").filter("is_main").sum(),
        ).row(0)
        concentration = Concentration(
            aspect=aspect,
            name=name,
            day=day if aspect in ("incident", "day") else None,
            amount=row["amount"] / parts,
            of_main_cause=main / parts,
            **{key: row[key] for key in ("incidents", "expected", "p_value", "stands_out")},
        )
        yield concentration, its


def _can_differ(judged: JudgedTerm[Any], rows: pl.DataFrame, aspect: Aspect) -> bool:
    if aspect == "incident":
        return amount_in(judged) not in ("failures", "outages")
    named = rows.select(pl.col(aspect).unique()).select(_KEYS[aspect].drop_nulls().n_unique()).item()
    return bool(named > (aspect == "item" and len(judged.step.item_names) == 1))


def _tested(judged: JudgedTerm[Any], aspect: Aspect, groups: pl.DataFrame) -> pl.DataFrame:
    """Adds `expected` and `p_value`, null where there is nothing to test by."""
    untested = groups.with_columns(expected=pl.lit(None, pl.Float64), p_value=pl.lit(None, pl.Float64))
    if aspect == "incident":
        return untested.head(1).with_columns(p_value=stats.largest_p_value(groups["amount"].to_numpy()))
    if aspect == "item":
        work = groups.select("key", work=1.0)
    else:
        work = work_by_day(judged) if aspect == "day" else work_by_unit(judged)
    busy = _BUSY_DAY if aspect == "day" and judged.step.counts != "journeys" else 1
    share = (busy * pl.col("work") / pl.sum("work")).clip(0, 1)
    known = groups.join(work.select("key", share=share), on="key", maintain_order="left")
    if known.is_empty() or work.height < 2:
        return untested
    p_values = stats.excess_p_values(
        known["incidents"].to_numpy(), known["share"].to_numpy(), among=work.height
    )
    tests = known.select("key", expected=pl.col("share") * pl.sum("incidents"), p_value=pl.Series(p_values))
    return groups.join(tests, on="key", how="left", maintain_order="left")
