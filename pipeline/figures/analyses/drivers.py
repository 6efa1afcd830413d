"""The drivers of each term that needs attention: its causes, and whatever stands out among its records."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import lowercase_column
from pipeline.figures.analyses.burden import PARTS, judge_without, list_burden
from pipeline.figures.analyses.trends import EARLIER_PERIODS, SIGNIFICANCE_LEVEL
from pipeline.figures.analyses.work import count_work_by_day, count_work_by_unit
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.analyses import Aspect, CausePart, Concentration, Drivers

# A term is near its limit from this share of what the limit allows.
_NEAR = Fraction(4, 5)
# A group with less than one part in this many of the total did not drive the term, however unusual it is.
_LARGE_PART = 10
_CAUSES_LISTED = 10
# Where no log says how the work was spread, it may all have been on five days of the week.
_BUSY_DAY = 7 / 5
_CAUSE = ["cause", "kind"]
_INCIDENTS = pl.struct("day", "incident").n_unique()
_KEYS: dict[Aspect, pl.Expr] = {
    "incident": pl.format("{} {}", "day", "incident"),
    "unit": lowercase_column("unit"),
    "item": lowercase_column("item"),
    "day": pl.col("day").cast(pl.String),
}


class _Contributor(NamedTuple):
    """The incident, unit, item or day that contributed most to a term, with its rows of the burden."""

    concentration: Concentration
    rows: pl.DataFrame


def needs_attention(term: JudgedTerm[Any]) -> bool:
    """Return whether a term is missed, undetermined, costs money, or is near its limit at worst."""
    limit, worst = term.measure.limit, term.measure.worst.fault
    if term.verdict == "limit_met":
        return bool(worst and limit and worst >= _NEAR * limit)
    return term.verdict in ("breach", "undetermined") or bool(term.damages)


def find_drivers(terms: Sequence[JudgedTerm[Any]]) -> dict[str, dict[str, Drivers]]:
    """Return the drivers of each term that needs attention, by its table in results.json and its name."""
    by_table: dict[str, dict[str, Drivers]] = {}
    for term in filter(needs_attention, terms):
        if term.kind.has_drivers:
            by_table.setdefault(term.kind.table, {})[term.name] = _analyse_term(term)
    return by_table


def _analyse_term(term: JudgedTerm[Any]) -> Drivers:
    parts = PARTS[term.amount_in]
    rows = list_burden(term, term.window).collect()
    earlier = _list_earlier_periods(term)
    before = list_burden(term, earlier) if earlier else rows.clear().lazy()
    # This factor turns an earlier amount into what the window would have had at the earlier rate.
    scale = (
        _measure_exposure(term, term.window) / _measure_exposure(term, earlier) / parts if earlier else None
    )
    by_cause, earlier_by_cause = (
        frame.group_by(_CAUSE).agg(pl.sum("amount")).collect() for frame in (rows.lazy(), before)
    )
    ranked = (
        by_cause.join(
            earlier_by_cause.rename({"amount": "earlier"}),
            on=_CAUSE,
            how="full",
            coalesce=True,
            nulls_equal=True,
        )
        .with_columns(pl.col("amount", "earlier").fill_null(0))
        .sort("amount", "earlier", *_CAUSE, descending=[True, True, False, False], nulls_last=True)
        .head(_CAUSES_LISTED)
    )
    labels = {cause.code: cause.label for cause in term.calculator.inputs.agreement.causes}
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
    contributors: list[_Contributor] = []
    without = None
    if rows.height:
        is_main = pl.col("cause").eq_missing(causes[0].code) & pl.col("kind").eq_missing(causes[0].kind)
        rows = rows.with_columns(is_main=is_main)
        # A count is of the largest group of like records, so these are alike by definition.
        if term.measure.unit != "count":
            contributors = sorted(_find_largest_contributors(term, rows), key=_rank_contributor)
        if term.verdict != "limit_met":
            if contributors and contributors[0].concentration.stands_out:
                without = judge_without(term, contributors[0].rows)
            else:
                without = judge_without(term, rows.filter("is_main"))
    return Drivers.model_validate(
        {
            "amount_in": term.amount_in,
            "amount": int(rows["amount"].sum()) / parts,
            "incidents": rows.n_unique(["day", "incident"]) if rows.height else 0,
            "earlier_periods": len(earlier),
            "earlier": None if scale is None else float(int(earlier_by_cause["amount"].sum()) * scale),
            "causes": causes,
            "concentrations": [contributor.concentration for contributor in contributors],
            "without": without,
        }
    )


def _rank_contributor(contributor: _Contributor) -> float:
    """Sort those that stand out first, by falling amount, and leave the others in their order."""
    concentration = contributor.concentration
    return -concentration.amount if concentration.stands_out else 0


def _list_earlier_periods(term: JudgedTerm[Any]) -> list[Period]:
    """Return the unbroken run of periods with complete records that ends where the window begins."""
    if term.measure.unit == "count" or not _has_complete_records(term, term.window):
        return []
    run: list[Period] = []
    for period in reversed(term.calculator.timeline.periods[: -len(term.window)][-EARLIER_PERIODS:]):
        if not _has_complete_records(term, [period]):
            break
        run.insert(0, period)
    return run


def _has_complete_records(term: JudgedTerm[Any], window: list[Period]) -> bool:
    measure = term.calculator.measure(term.step, window)
    return measure.best.value is not None and not any(gap.doubt.endswith("_missing") for gap in measure.gaps)


def _measure_exposure(term: JudgedTerm[Any], window: list[Period]) -> Fraction:
    """Return a term's exposure in a window. A term that has none of its own goes by days."""
    days = sum(map(term.calculator.timeline.count_days, window))
    return Fraction(term.calculator.measure(term.step, window).exposure or days)


def _find_largest_contributors(term: JudgedTerm[Any], rows: pl.DataFrame) -> Iterator[_Contributor]:
    """Yield the largest contributor for each aspect in which the records can differ.

    The tests count incidents and not rows, because it is incidents that come by chance.
    """
    total, parts = int(rows["amount"].sum()), PARTS[term.amount_in]
    aspects = [aspect for aspect in _KEYS if _can_differ(term, rows, aspect)]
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
        # The p-value is rounded, so that no machine's last digit decides a tie with the level.
        p_value = (pl.col("p_value") * len(aspects)).clip(0, 1).round(9)
        tested = _add_p_values(term, aspect, groups).with_columns(p_value)
        alone = aspect == "incident" and groups.height == 1
        stands_out = (pl.col("large") & (pl.col("p_value") <= SIGNIFICANCE_LEVEL)).fill_null(False) | alone
        top = tested.with_columns(stands_out=stands_out).sort(
            "stands_out",
            (pl.col("p_value") <= SIGNIFICANCE_LEVEL).fill_null(False),
            descending=True,
            maintain_order=True,
        )
        row = top.row(0, named=True)
        own_rows = keyed.filter(key=row["key"])
        day, name, main = own_rows.select(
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
        yield _Contributor(concentration, own_rows)


def _can_differ(term: JudgedTerm[Any], rows: pl.DataFrame, aspect: Aspect) -> bool:
    """Return whether it says anything to group the rows by this aspect."""
    if aspect == "incident":
        return term.amount_in not in ("failures", "outages")
    named = rows.select(pl.col(aspect).unique()).select(_KEYS[aspect].drop_nulls().n_unique()).item()
    # It tells the reader nothing that a term for one item has failures of that item.
    if aspect == "item" and len(term.step.item_names) == 1:
        return bool(named > 1)
    return bool(named > 0)


def _add_p_values(term: JudgedTerm[Any], aspect: Aspect, groups: pl.DataFrame) -> pl.DataFrame:
    """Add the columns `expected` and `p_value`. They are null where there is nothing to test by."""
    untested = groups.with_columns(expected=pl.lit(None, pl.Float64), p_value=pl.lit(None, pl.Float64))
    if aspect == "incident":
        return untested.head(1).with_columns(p_value=stats.largest_p_value(groups["amount"].to_numpy()))
    if aspect == "item":
        work = groups.select("key", work=1.0)
    else:
        work = count_work_by_day(term) if aspect == "day" else count_work_by_unit(term)
    busy = _BUSY_DAY if aspect == "day" and term.step.counted_records != "journeys" else 1
    share = (busy * pl.col("work") / pl.sum("work")).clip(0, 1)
    known = groups.join(work.select("key", share=share), on="key", maintain_order="left")
    if known.is_empty() or work.height < 2:
        return untested
    p_values = stats.excess_p_values(
        known["incidents"].to_numpy(), known["share"].to_numpy(), among=work.height
    )
    tests = known.select("key", expected=pl.col("share") * pl.sum("incidents"), p_value=pl.Series(p_values))
    return groups.join(tests, on="key", how="left", maintain_order="left")
