"""The changed records behind a changed figure. Both results are under the same terms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import polars as pl

from pipeline.contract import Contract
from pipeline.figures.attribution import KEY
from pipeline.figures.journeys.classes import failing_level
from pipeline.figures.matching import of_item, of_units
from pipeline.figures.results import Results
from pipeline.workspace.comparison.rows import JourneyKey, RowChange, moved

Found = set[RowChange]

_OF_JOURNEYS = ("journeys", "timetable", "diagnostics", "rulings")
_OF_FAILURES = ("failures", "rulings", "nil_returns", "usage", "units")
_OF_DOWNTIME = ("downtime", "units", "nil_returns")
# The kinds of record that can move each part of results.json at all.
_FEEDS = {
    **dict.fromkeys(
        ("period", "planned", "excluded", "unrecorded", "delay_classes", "exclusions"), _OF_JOURNEYS[:2]
    ),
    **dict.fromkeys(("availability", "class_trends", "causes", "incidents"), _OF_JOURNEYS),
    **dict.fromkeys(("trends", "fleet_defects", "fracas"), _OF_FAILURES),
    **dict.fromkeys(("time_availability", "safety"), _OF_DOWNTIME),
    "downtime": (*_OF_DOWNTIME, "failures"),
}
_LOOKS_BACK = ("history", "risk", "consecutive_breaches", "breaches_triggered")
_COUNTED = pl.col("standing") == "counted"
_CONTRACTORS, _OPEN = pl.col("counts_as") == "contractor", pl.col("counts_as") == "open"


@dataclass(frozen=True)
class Side:
    results: Results
    # From each journey to the one that it takes its cause from. A journey with a ruling takes none.
    links: Mapping[JourneyKey, JourneyKey]
    timetabled: frozenset[date]


def with_leaders(journeys: Iterable[JourneyKey], sides: Iterable[Side]) -> set[JourneyKey]:
    """The journeys and all that their causes pass through. Each link is followed once."""
    start = list(journeys)
    found: set[JourneyKey] = set()
    for side in sides:
        seen: set[JourneyKey] = set()
        for first in start:
            journey: JourneyKey | None = first
            while journey is not None and journey not in seen:
                seen.add(journey)
                journey = side.links.get(journey)
        found |= seen
    return found


class Attribution:
    def __init__(self, contract: Contract, before: Side, after: Side, changes: Sequence[RowChange]) -> None:
        self._contract = contract
        self._sides = before, after
        self._results = before.results, after.results
        self._changes = changes
        self._cached = cache(self._behind)

    def behind(self, place: tuple[str, ...]) -> Found:
        """Where a figure's workings single out no record, those of the kinds that feed it."""
        kinds = _FEEDS.get(place[0])
        is_of_journeys = kinds is not None and "journeys" in kinds
        return self._cached(*place[:3]) or {
            change
            for change in self._changes
            if kinds is None
            or (change.kind in kinds and (change.kind != "rulings" or bool(change.journey) == is_of_journeys))
        }

    def _behind(self, table: str, name: str = "", figure: str = "") -> Found:
        start = self._results[1].period.first_day
        in_period = _COUNTED & (pl.col("service_date") >= start)
        match table:
            case "planned" | "excluded" | "exclusions" | "period":
                return self._planning(start)
            case "unrecorded":
                return self._own(self._journeys(in_period & pl.col("level").is_null()))
            case "delay_classes" if self._contract.delay_classes[name]:
                return self._own(self._journeys(in_period & (pl.col("delay_class") == name)))
            case "delay_classes":
                return self._own(self._journeys(in_period & pl.col("level").ne_missing(0))) | self._planned()
            case "causes" | "incidents":
                late = in_period & (pl.col("level") > 0)
                return self._causing(self._journeys(late, "cause", "initial_id", "delay_seconds", "status"))
            case "class_trends":
                failed = _COUNTED & (pl.col("level") >= failing_level(self._contract, name))
                initial = failed & (pl.col("party") == "contractor") & pl.col("link").ne_missing("holds")
                return self._causing(self._journeys(initial, "planned_arrival")) | self._planning(date.min)
            case "availability":
                return self._availability(name, figure)
            case "reliability":
                return self._reliability(name, figure)
            case "trends":
                return self._trend(name)
            case "money":
                return self._money()
        return set()

    def _availability(self, name: str, figure: str) -> Found:
        before, after = (results.availability[name] for results in self._results)
        if figure in _LOOKS_BACK:
            level = pl.col("level")
            failing = _COUNTED & (
                level.is_null() | (level >= failing_level(self._contract, after.failure_class))
            )
            return self._causing(self._journeys(failing, "party", "no_arrival")) | self._planning(date.min)

        def cases(condition: pl.Expr, *values: str) -> pl.DataFrame:
            one, other = (r.workings.availability[name].filter(condition) for r in self._results)
            return moved(one, other, KEY, *values)

        replanned = before.planned != after.planned or figure == "without_exclusions"
        planned = self._planning(after.window_from, after.lines) if replanned else set()
        failed = pl.col("failed") & _COUNTED
        match figure:
            case "planned" | "allowed":
                return planned
            case "failed":
                return self._own(cases(failed))
            case "availability":
                return self._own(cases(failed)) | planned
            case "contractor_failed":
                return self._causing(cases(_CONTRACTORS))
            case "open":
                return self._causing(cases(_OPEN))
            case "technical_best" | "margin":
                return self._causing(cases(_CONTRACTORS)) | planned
            case "technical_worst":
                return self._causing(cases(_CONTRACTORS | _OPEN)) | planned
            case "without_exclusions" | "contractor_share" | "contractor_share_worst":
                return self._causing(cases(pl.lit(True), "failed", "party")) | planned
        return self._causing(cases(_CONTRACTORS | _OPEN, "counts_as")) | planned

    def _reliability(self, name: str, figure: str) -> Found:
        before, after = (results.reliability[name] for results in self._results)
        if figure in _LOOKS_BACK:
            now = self._cached("reliability", name, "verdict")
            return now if before.history[:-1] == after.history[:-1] else set()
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
            return self._planning(term.window_from)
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
        clock = self._planning(date.min) if term.exposure == "journeys" else set()
        return found | clock | self._where(lambda change: change.kind in ("usage", "units"))

    def _money(self) -> Found:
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
                if (earlier.damages_working, earlier.bonus) != (term.damages_working, term.bonus):
                    found |= self.behind((table, name, "damages"))
        return found

    def _journeys(self, condition: pl.Expr, *values: str) -> pl.DataFrame:
        one, other = (results.workings.journeys.lazy().filter(condition) for results in self._results)
        return moved(one, other, KEY, *values)

    def _own(self, journeys: pl.DataFrame) -> Found:
        """What makes a journey late, unrecorded or unplanned: its own row, or its date's timetable."""
        keys = set(journeys.iter_rows())
        before, after = self._sides
        dates = set(journeys["service_date"]) & (before.timetabled ^ after.timetabled)
        return self._where(
            lambda c: (
                (c.kind in ("journeys", "timetable") and c.journey in keys)
                or (c.kind == "timetable" and c.row["service_date"] in dates)
            )
        )

    def _causing(self, journeys: pl.DataFrame) -> Found:
        """That, and the rows, diagnostics and rulings along each journey's chain of links."""
        chain = with_leaders(journeys.iter_rows(), self._sides)
        own = self._own(journeys)
        return own | self._where(
            lambda c: (
                c.journey in chain
                and (
                    c.kind in ("diagnostics", "rulings")
                    or (c.kind == "journeys" and c.touches("cause_code", "caused_by", "caused_by_date"))
                )
            )
        )

    def _planned(self) -> Found:
        before, after = self._results
        return self._planning(after.period.first_day) if before.planned != after.planned else set()

    def _planning(self, first: date, lines: Sequence[str] | None = None) -> Found:
        """The rows that put a journey into the denominator or take one out."""
        before, after = self._sides
        first, last = max(first, self._contract.starts), after.results.period.last_day
        placing = ["line"] * bool(lines) + ["planned_arrival", "line", "unit"] * bool(
            self._contract.exclusion
        )
        wanted = {line.lower() for line in lines or ()}

        def plans(change: RowChange) -> bool:
            if (
                change.kind not in ("journeys", "timetable")
                or not first <= change.row["service_date"] <= last
            ):
                return False
            day = change.row["service_date"]
            if change.kind == "journeys" and day in before.timetabled and day in after.timetabled:
                return change.change == "corrected" and change.touches(*set(placing) - {"planned_arrival"})
            on_line = not lines or any(
                line is None or line.lower() in wanted for line in change.values("line")
            )
            return on_line and change.touches(*placing)

        return self._where(plans)

    def _of_failures(self, ids: set[str]) -> Found:
        return self._where(lambda c: c.kind in ("failures", "rulings") and c.row["failure_id"] in ids)

    def _of_units(self, units: pl.Series) -> Found:
        """What places a unit's burn-in and the end of its warranty."""
        names = set(units.drop_nulls().str.to_lowercase())
        return self._where(lambda c: c.kind in ("units", "usage") and c.row["unit"].lower() in names)

    def _where(self, test: Callable[[RowChange], bool]) -> Found:
        return set(filter(test, self._changes))
