"""The changed records behind a changed figure. Both results are under the same terms."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cache

import polars as pl

from pipeline.contract import Contract
from pipeline.disputes.diff.log import LogChanges, Side
from pipeline.disputes.diff.rows import Found, RowChange, moved
from pipeline.figures.attribution import KEY
from pipeline.figures.journeys.classes import failing_level
from pipeline.figures.matching import of_item, of_units
from pipeline.figures.results.terms import Judged

_OF_JOURNEYS = ("journeys", "timetable", "diagnostics", "rulings")
_OF_FAILURES = ("failures", "rulings", "nil_returns", "usage", "units")
_OF_DOWNTIME = ("downtime", "units", "nil_returns")
# The kinds of record that can move each part of results.json at all.
_FEEDS = {
    **dict.fromkeys(
        ("period", "planned", "excluded", "unrecorded", "delay_classes", "exclusions"), _OF_JOURNEYS[:2]
    ),
    **dict.fromkeys(("availability", "class_trends", "causes", "incidents"), _OF_JOURNEYS),
    **dict.fromkeys(("reliability", "trends", "fleet_defects", "fracas"), _OF_FAILURES),
    **dict.fromkeys(("time_availability", "safety"), _OF_DOWNTIME),
    "downtime": (*_OF_DOWNTIME, "failures"),
}
_LOOKS_BACK = ("history", "risk", "consecutive_breaches", "breaches_triggered")
_COUNTED = pl.col("standing") == "counted"
_CONTRACTORS, _OPEN = pl.col("counts_as") == "contractor", pl.col("counts_as") == "open"


def _only_now(figure: str, before: Judged, after: Judged) -> bool:
    """Whether a figure that looks back over earlier quarters can owe its change to this one alone."""
    if figure in ("history", "risk"):
        return before.history[:-1] == after.history[:-1]
    return [past.verdict for past in before.history[:-1]] == [past.verdict for past in after.history[:-1]]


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
        in_period = _COUNTED & (pl.col("service_date") >= self._start)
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
            case "class_trends":
                failed = _COUNTED & (pl.col("level") >= failing_level(self._contract, name))
                initial = failed & (pl.col("party") == "contractor") & pl.col("link").ne_missing("holds")
                return self._log.causing(self._log.moved(initial, "planned_arrival")) | self._log.planning(
                    date.min
                )
            case "availability":
                return self._availability(name, figure, part)
            case "reliability":
                return self._reliability(name, part if part in ("failures", "allowed") else figure)
            case "trends":
                return self._trend(name)
            case "money":
                return self._money(name)
        return set()

    def _availability(self, name: str, figure: str, part: str) -> Found:
        before, after = (results.availability[name] for results in self._results)
        if figure in _LOOKS_BACK and not _only_now(figure, before, after):
            level = pl.col("level")
            failing = _COUNTED & (
                level.is_null() | (level >= failing_level(self._contract, after.failure_class))
            )
            return self._log.causing(self._log.moved(failing, "party", "no_arrival")) | self._log.planning(
                date.min
            )

        excluded_too = figure == "without_exclusions"

        def cases(condition: pl.Expr, *values: str) -> pl.DataFrame:
            rows = (
                r.workings.availability[name].filter(condition, _COUNTED | excluded_too)
                for r in self._results
            )
            return moved(next(rows), next(rows), KEY, *values)

        failed, party = pl.col("failed"), pl.col("party")
        contractors, at_worst = failed & (party == "contractor"), party != "operator"
        replanned = before.planned != after.planned or excluded_too
        planned = self._log.planning(after.window_from, after.lines) if replanned else set()
        match part or figure:
            case "planned" | "allowed":
                return planned
            case "failed":
                return self._log.own(cases(failed))
            case "availability":
                return self._log.own(cases(failed)) | planned
            case "contractor_failed" | "failures":
                return self._log.causing(cases(contractors))
            case "open":
                return self._log.causing(cases(at_worst & ~contractors))
            case "technical_best" | "margin" | "shortfall":
                return self._log.causing(cases(contractors)) | planned
            case "technical_worst":
                return self._log.causing(cases(at_worst)) | planned
            case "contractor_share":
                return self._log.causing(cases(contractors)) | self._log.own(cases(failed))
            case "contractor_share_worst":
                return self._log.causing(cases(failed & at_worst)) | self._log.own(cases(failed))
            case "damages" | "before_cap" if after.damages_working and after.damages_working.rate is not None:
                same_allowed = before.allowed == after.allowed and after.window_from == self._start
                return self._log.causing(cases(contractors)) | (set() if same_allowed else planned)
        return (
            self._log.causing(cases(at_worst & ~contractors))
            | self._log.causing(cases(contractors))
            | planned
        )

    def _reliability(self, name: str, figure: str) -> Found:
        before, after = (results.reliability[name] for results in self._results)
        if figure in _LOOKS_BACK and not _only_now(figure, before, after):
            return set()
        covered = any(t.id == name and (t.burn_in or t.warranty) for t in self._contract.reliability)

        def cases(condition: pl.Expr, *values: str) -> Found:
            one, other = (r.workings.reliability[name].filter(condition) for r in self._results)
            found = moved(one, other, ["failure_id", "unit"], *values)
            # A failure that moved between two units of the term is there before and after.
            ids = set(moved(one, other, ["failure_id"], *values)["failure_id"])
            return self._of_failures(ids) | (self._of_units(found["unit"]) if covered else set())

        exposure = self._exposure(name, covered) if before.exposure != after.exposure else set()
        match figure:
            case "exposure" | "allowed":
                return exposure
            case "failures":
                return cases(_CONTRACTORS)
            case "open":
                return cases(_OPEN)
            case "rate" | "lower" | "upper" | "mtbf" | "mtbf_lower" | "mtbf_upper" | "margin":
                return cases(_CONTRACTORS) | exposure
            case "left_out":
                return cases(pl.lit(True), "counts_as") | self._exposure(name, covered)
        found = cases(_CONTRACTORS | _OPEN, "counts_as") | exposure
        doubts = set(before.doubts) ^ set(after.doubts)
        if "failure_records_missing" in doubts:
            found |= self._where(lambda c: c.kind == "nil_returns" or (c.kind == "failures" and c.touches()))
        return found | (self._exposure(name, covered) if doubts - {"open_cases"} else set())

    def _exposure(self, name: str, covered: bool) -> Found:
        term = self._results[1].reliability[name]
        if term.exposure_unit == "journeys":
            return self._log.planning(term.window_from)
        if name not in self._results[1].workings.usage:
            return set()
        one, other = (
            r.workings.usage[name].with_columns(pl.col("unit").str.to_lowercase()) for r in self._results
        )
        rows = moved(one, other, ["unit", "from"], "to", "days_counted", "amount")
        keys = set(rows.iter_rows())
        found = self._where(lambda c: c.kind == "usage" and (c.row["unit"].lower(), c.row["from"]) in keys)
        return found | (self._of_units(rows["unit"]) if covered else set())

    def _trend(self, name: str) -> Found:
        term = next(term for term in self._contract.reliability if term.id == name)
        one, other = (
            failures.filter(
                pl.col("party") == "contractor", of_item(term.item), of_units(failures, term.units)
            ).lazy()
            for failures in (results.workings.failures for results in self._results)
        )
        values = ("occurred_at", "unit", "relevant", "delay_seconds", "vehicle_replaced")
        found = self._of_failures(set(moved(one, other, ["failure_id"], *values)["failure_id"]))
        if term.clock == "calendar":
            return found
        clock = self._log.planning(date.min) if term.exposure == "journeys" else set()
        return found | clock | self._where(lambda change: change.kind in ("usage", "units"))

    def _money(self, figure: str) -> Found:
        before, after = self._results
        if (
            before.money
            and after.money
            and before.money.due_earlier_in_year != after.money.due_earlier_in_year
        ):
            return set()
        found: Found = set()
        for table in ("availability", "reliability", "time_availability"):
            for name, term in getattr(after, table).items():
                earlier = getattr(before, table)[name]
                if figure == "open_could_add":
                    changed = ["damages_working"] * (earlier.damages_working != term.damages_working)
                else:
                    changed = [
                        key for key in ("damages", "bonus") if getattr(earlier, key) != getattr(term, key)
                    ]
                found = found.union(*(self.behind((table, name, key)) for key in changed))
        return found

    def _planned(self) -> Found:
        before, after = self._results
        return self._log.planning(self._start) if before.planned != after.planned else set()

    def _of_failures(self, ids: set[str]) -> Found:
        return self._where(lambda c: c.kind in ("failures", "rulings") and c.row["failure_id"] in ids)

    def _of_units(self, units: pl.Series) -> Found:
        """What places a unit's burn-in and the end of its warranty."""
        names = set(units.drop_nulls().str.to_lowercase())
        return self._where(lambda c: c.kind in ("units", "usage") and c.row["unit"].lower() in names)

    def _where(self, test: Callable[[RowChange], bool]) -> Found:
        return set(filter(test, self._changes))
