"""The changed records behind a changed figure. Both results are under the same terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import polars as pl

from checks.findings import KEY
from pipeline.contract import Contract
from pipeline.contract.selectors import folded
from pipeline.disputes.diff.log import LogChanges, Side
from pipeline.disputes.diff.rows import Found, RowChange, moved
from pipeline.figures.journeys.log import COUNTED
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.terms import TERM_KINDS

_OF_JOURNEYS = ("journeys", "timetable", "diagnostics", "rulings")
# The kinds of record that can move each part of results.json at all.
_FEEDS = {
    **dict.fromkeys(
        ("period", "planned", "excluded", "unrecorded", "delay_classes", "exclusions"), _OF_JOURNEYS[:2]
    ),
    **dict.fromkeys(("causes", "incidents"), _OF_JOURNEYS),
    **{
        table: kind.reads for kind in TERM_KINDS.values() for table in (kind.table, kind.trend_table) if table
    },
    "fracas": ("failures", "rulings", "usage", "units"),
    "safety": ("downtime", "units"),
    "downtime": ("downtime", "units", "failures"),
}
_TRENDS = {kind.trend_table: table for table, kind in TERM_KINDS.items()}
_LOOKS_BACK = ("history", "risk", "consecutive_breaches", "breaches_triggered")
_SETTLED, _OPEN, _FAILED = "settled", "open", "failed"
_EXPOSURE = "exposure"
# What a term's figures rest on. One that is not named rests on the settled and open cases and the exposure.
_RESTS_ON = {
    **dict.fromkeys(("planned", "planned_weight", "exposure", "allowed"), (_EXPOSURE,)),
    **dict.fromkeys(("contractor_failed", "contractor_weight", "failures", "events", "minutes"), (_SETTLED,)),
    **dict.fromkeys(
        ("technical_best", "margin", "shortfall", "rate", "lower", "upper"), (_SETTLED, _EXPOSURE)
    ),
    **dict.fromkeys(("mtbf", "mtbf_lower", "mtbf_upper", "damages", "before_cap"), (_SETTLED, _EXPOSURE)),
    "technical_worst": ("either", _EXPOSURE),
    **dict.fromkeys(("open", "open_weight"), (_OPEN,)),
    "failed": (_FAILED,),
    "availability": (_FAILED, _EXPOSURE),
    "contractor_share": (_SETTLED, _FAILED),
    "contractor_share_worst": ("either", _FAILED),
    "left_out": ("any", _EXPOSURE),
    "without_exclusions": ("any", _EXPOSURE),
}
# These do not go by the size of each case.
_COUNTS = ("planned", "failed", "contractor_failed", "events", "open")
_WAY = pl.col("counts_as")
_CASES = {
    _SETTLED: _WAY == "contractor",
    _OPEN: _WAY == "open",
    "either": _WAY.is_in(["contractor", "open"]),
    "any": pl.lit(True),
}


def _only_now(figure: str, before: JudgedTerm[Any], after: JudgedTerm[Any]) -> bool:
    """Whether a figure that looks back over earlier periods can owe its change to this one alone."""
    one, other = (
        [
            then.as_past_period() if figure in ("history", "risk") else then.verdict
            for then in judged.history[:-1]
        ]
        for judged in (before, after)
    )
    return one == other


class Attribution:
    def __init__(self, contract: Contract, before: Side, after: Side, changes: Sequence[RowChange]) -> None:
        self._contract = contract
        self._log = LogChanges(contract, before, after, changes)
        self._results = before.results, after.results
        self._changes = changes
        self._start = after.results.period.first_day
        self._cached = cache(self._behind)

    def behind(self, place: tuple[str, ...]) -> Found:
        """Where a figure's workings single out no record, those of the kinds that feed it."""
        kinds = _FEEDS.get(place[0], ())

        def feeds(change: RowChange) -> bool:
            of_its_subject = change.kind != "rulings" or bool(change.journey) == ("journeys" in kinds)
            return change.kind in kinds and of_its_subject

        return self._cached(*place[:4]) or self._where(feeds) or set(self._changes)

    def _behind(self, table: str, name: str = "", figure: str = "", part: str = "") -> Found:
        in_period = COUNTED & (pl.col("service_date") >= self._start)
        match table:
            case "planned" | "excluded" | "exclusions" | "period":
                return self._log.planning(self._start)
            case "unrecorded":
                return self._log.own(self._log.moved(in_period & pl.col("level").is_null()))
            case "delay_classes" if self._contract.delay_classes[name]:
                return self._log.own(self._log.moved(in_period & (pl.col("delay_class") == name)))
            case "delay_classes":
                return (
                    self._log.own(self._log.moved(in_period & pl.col("level").ne_missing(0)))
                    | self._planned()
                )
            case "causes" | "incidents":
                late = in_period & (pl.col("level") > 0)
                return self._log.causing(
                    self._log.moved(late, "cause", "initial_id", "delay_seconds", "status")
                )
            case "money":
                return self._money(name)
        if table in _TRENDS:
            return self._trend(*self._terms(_TRENDS[table], name))
        return self._term(*self._terms(table, name), figure, part) if table in TERM_KINDS else set()

    def _terms(self, table: str, name: str) -> tuple[JudgedTerm[Any], JudgedTerm[Any]]:
        before, after = (
            next(t for t in r.terms if (t.kind.table, t.name) == (table, name)) for r in self._results
        )
        return before, after

    def _term(self, before: JudgedTerm[Any], after: JudgedTerm[Any], figure: str, part: str) -> Found:
        if figure in _LOOKS_BACK and not _only_now(figure, before, after):
            before, after = map(_since_start, (before, after))
        found: Found = set()
        same_price = figure.startswith("damages") and after.working and after.working.rate is not None
        for way in _RESTS_ON.get(figure) or _RESTS_ON.get(part, (_SETTLED, _OPEN, _EXPOSURE)):
            if way == _FAILED and after.step.counts == "journeys":
                failed = (judged.records.filter("failed", _WAY != "excluded") for judged in (before, after))
                found |= self._log.own(moved(next(failed), next(failed), KEY))
            elif way == _EXPOSURE:
                same = before.measure.exposure == after.measure.exposure
                same |= (
                    bool(same_price)
                    and len(after.window) == 1
                    and before.measure.best.allowed == after.measure.best.allowed
                )
                found |= (
                    set()
                    if same and figure not in ("left_out", "without_exclusions")
                    else self._exposure(before, after)
                )
            else:
                values = [*["counts_as"] * (way == "any"), *after.step.sized_by * (figure not in _COUNTS)]
                found |= self._cases(before, after, _CASES.get(way, pl.lit(True)), *values)
        if figure not in _RESTS_ON and (doubts := (set(before.doubts) ^ set(after.doubts)) - {"open_cases"}):
            found |= self._exposure(before, after)
            if "failure_records_missing" in doubts:
                found |= self._where(
                    lambda c: c.kind == "nil_returns" or (c.kind == "failures" and c.touches())
                )
        return found

    def _cases(
        self, before: JudgedTerm[Any], after: JudgedTerm[Any], condition: pl.Expr, *values: str
    ) -> Found:
        """The records that came into, or left, those of a term that meet the condition."""
        one, other = (judged.records.filter(condition) for judged in (before, after))
        if after.step.counts == "journeys":
            return self._log.causing(moved(one, other, KEY, *values))
        if after.step.counts != "failures":
            return set()
        ids = set(moved(one, other, ["failure_id"], *values)["failure_id"])
        found = self._where(lambda c: c.kind in ("failures", "rulings") and c.row["failure_id"] in ids)
        return found | self._of_units(
            after, moved(one, other, ["unit", "failure_id"], *set(values) - {"unit"})["unit"]
        )

    def _exposure(self, before: JudgedTerm[Any], after: JudgedTerm[Any]) -> Found:
        if after.step.counts_journeys:
            return self._log.planning(after.window_from, after.step)
        one, other = (judged.gauge.usage(judged.step, judged.window) for judged in (before, after))
        if one is None or other is None:
            return set()
        one, other = (rows.with_columns(folded("unit")) for rows in (one, other))
        rows = moved(one, other, ["unit", "from"], "to", "days_counted", "amount")
        keys = set(rows.iter_rows())
        found = self._where(lambda c: c.kind == "usage" and (c.row["unit"].lower(), c.row["from"]) in keys)
        return found | self._of_units(after, rows["unit"])

    def _trend(self, before: JudgedTerm[Any], after: JudgedTerm[Any]) -> Found:
        before, after = map(_since_start, (before, after))
        if after.step.counts == "journeys":
            found = self._cases(
                before, after, _CASES[_SETTLED] & pl.col("link").ne_missing("holds"), "planned_arrival"
            )
        else:
            found = self._cases(before, after, _CASES[_SETTLED], "occurred_at", "unit")
        if after.trend and after.trend[0].clock == "calendar":
            return found
        return (
            found
            | self._exposure(before, after)
            | self._where(lambda c: c.kind == "units" and c.kind in after.kind.reads)
        )

    def _money(self, figure: str) -> Found:
        before, after = self._results
        if (
            before.money
            and after.money
            and before.money.due_earlier_in_year != after.money.due_earlier_in_year
        ):
            return set()
        found: Found = set()
        for term in after.terms:
            earlier = self._terms(term.kind.table, term.name)[0]
            if figure == "open_could_add":
                changed = ["damages_working"] * (earlier.working != term.working)
            else:
                changed = [key for key in ("damages", "bonus") if getattr(earlier, key) != getattr(term, key)]
            found = found.union(*(self.behind((term.kind.table, term.name, key)) for key in changed))
        return found

    def _planned(self) -> Found:
        before, after = self._results
        return self._log.planning(self._start) if before.planned != after.planned else set()

    def _of_units(self, judged: JudgedTerm[Any], units: pl.Series) -> Found:
        """What places a unit's burn-in and the end of its warranty, where the term has either."""
        covered = any(getattr(step, key, None) for step in judged.steps for key in ("burn_in", "warranty"))
        names = set(units.drop_nulls().str.to_lowercase()) if covered else set()
        return self._where(lambda c: c.kind in ("units", "usage") and c.row["unit"].lower() in names)

    def _where(self, test: Callable[[RowChange], bool]) -> Found:
        return set(filter(test, self._changes))


def _since_start(judged: JudgedTerm[Any]) -> JudgedTerm[Any]:
    window = judged.gauge.timeline.periods
    return replace(judged, window=window, measure=judged.gauge.measure(judged.step, window))
