"""This module finds the changed records behind a changed figure, with both results under the same terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.contract.selectors import lowercase_column
from pipeline.contract.warranties import Warranty
from pipeline.disputes.diff.log import DiffSide, LogChanges
from pipeline.disputes.diff.rows import RowChange, RowChanges, find_moved_keys
from pipeline.disputes.diff.warranties import WarrantyChanges
from pipeline.figures.journeys.log import COUNTED
from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.dependencies import ON_BOTH_CASES, DependsOn, RestsOn, read_marks
from pipeline.figures.results.period import DEPENDENCIES
from pipeline.figures.results.terms import DamagesWorking
from pipeline.figures.terms import TERM_KINDS

_TABLE_OF_TRENDS = {kind.trend_table: table for table, kind in TERM_KINDS.items()}
_FIGURES_THAT_LOOK_BACK = ("history", "risk", "consecutive_breaches", "breaches_triggered")
_COUNTS_AS = pl.col("counts_as")
# The condition that picks each input of a figure out of a term's records.
_CONDITIONS = {
    "settled": _COUNTS_AS == "contractor",
    "open": _COUNTS_AS == "open",
    "either": _COUNTS_AS.is_in(["contractor", "open"]),
    "any": pl.lit(True),
}


class Attribution:
    """Says which of the changed records are behind each figure that differs between two results."""

    def __init__(
        self, contract: Contract, before: DiffSide, after: DiffSide, changes: Sequence[RowChange]
    ) -> None:
        self._contract = contract
        self._rulings_and_objections = {change for change in changes if change.kind == "rulings"}
        # An objection moves no figure but the contested cases.
        changes = [change for change in changes if not _is_objection(change, contract)]
        self._log = LogChanges(contract, before, after, changes)
        self._results = before.results, after.results
        self._changes = changes
        self._first_day = after.results.period.first_day
        self._find_in_workings_once = cache(self._find_in_workings)

    def find_records_behind(self, place: tuple[str, ...]) -> RowChanges:
        """Return the changes behind the figure at this place in results.json.

        Where its workings single out none, return those of the kinds that it depends on, or else all.
        """
        kinds = DEPENDENCIES.get(place[0], DependsOn()).records

        def can_move_figure(change: RowChange) -> bool:
            # A ruling is on a journey or on a failure.
            is_on_its_subject = change.kind != "rulings" or bool(change.journey) == ("journeys" in kinds)
            return change.kind in kinds and is_on_its_subject

        return self._find_in_workings_once(*place[:4]) or self._select(can_move_figure) or set(self._changes)

    def _find_in_workings(self, table: str, name: str = "", figure: str = "", part: str = "") -> RowChanges:
        log = self._log
        in_period = COUNTED & (pl.col("service_date") >= self._first_day)
        match table:
            case "planned" | "excluded" | "exclusions" | "period":
                return log.find_behind_planning(self._first_day)
            case "unrecorded":
                return log.find_behind_delays(log.find_moved(in_period & pl.col("level").is_null()))
            case "delay_classes" if self._contract.delay_classes[name]:
                return log.find_behind_delays(log.find_moved(in_period & (pl.col("delay_class") == name)))
            case "delay_classes":
                # The class that begins at no delay holds the planned journeys that are in no other.
                found = log.find_behind_delays(log.find_moved(in_period & pl.col("level").ne_missing(0)))
                before, after = self._results
                if before.planned != after.planned:
                    found |= log.find_behind_planning(self._first_day)
                return found
            case "causes" | "incidents":
                late = in_period & (pl.col("level") > 0)
                return log.find_behind_causes(
                    log.find_moved(late, "cause", "initial_id", "delay_seconds", "status")
                )
            case "money":
                return self._find_behind_money(name)
            case "contested" if name == "cases":
                return self._rulings_and_objections
            case "contested":
                return self._rulings_and_objections | self._find_behind_money("net_due")
            case "demonstrations":
                return self._find_behind_demonstration(name)
            case "warranties":
                warranty = next(each for each in self._contract.warranty if each.id == name)
                return self._compare_warranty(warranty).find_behind_dates([figure.lower()])
        if table in _TABLE_OF_TRENDS:
            return self._find_behind_trend(*self._get_terms(_TABLE_OF_TRENDS[table], name))
        if table in TERM_KINDS:
            return self._find_behind_term(*self._get_terms(table, name), figure, part)
        return set()

    def _get_terms(self, table: str, name: str) -> tuple[JudgedTerm[Any], JudgedTerm[Any]]:
        before, after = (
            next(term for term in results.terms if (term.kind.table, term.name) == (table, name))
            for results in self._results
        )
        return before, after

    def _find_behind_term(
        self, before: JudgedTerm[Any], after: JudgedTerm[Any], figure: str, part: str
    ) -> RowChanges:
        """Return the changes behind a figure of a term, or behind a `part` of it such as a rate."""
        if figure in _FIGURES_THAT_LOOK_BACK and _earlier_periods_differ(figure, before, after):
            before, after = _extend_to_start(before), _extend_to_start(after)
        marks = read_marks(DamagesWorking, RestsOn) | read_marks(after.kind.figures, RestsOn)
        rests_on = marks.get(figure) or marks.get(part, ON_BOTH_CASES)
        size_columns = after.step.weight_columns if rests_on.by_size else ()
        found: RowChanges = set()
        for figure_input in rests_on.inputs:
            if figure_input == "exposure":
                if "any" in rests_on.inputs or _exposure_matters(figure, before, after):
                    found |= self._find_behind_exposure(before, after)
            elif figure_input == "failed":
                earlier, later = (
                    term.records.filter("failed", _COUNTS_AS != "excluded") for term in (before, after)
                )
                found |= self._log.find_behind_delays(find_moved_keys(earlier, later, JOURNEY_KEY))
            else:
                columns = ("counts_as", *size_columns) if figure_input == "any" else size_columns
                found |= self._find_behind_cases(before, after, _CONDITIONS[figure_input], *columns)
        changed_doubts = (set(before.doubts) ^ set(after.doubts)) - {"open_cases"}
        if changed_doubts and figure not in marks:
            found |= self._find_behind_exposure(before, after)
            if "failure_records_missing" in changed_doubts:
                found |= self._select(
                    lambda change: (
                        change.kind == "nil_returns" or (change.kind == "failures" and change.touches())
                    )
                )
        return found

    def _find_behind_cases(
        self, before: JudgedTerm[Any], after: JudgedTerm[Any], condition: pl.Expr, *columns: str
    ) -> RowChanges:
        """Return the changes that moved a record into or out of the condition, or altered these columns."""
        earlier, later = before.records.filter(condition), after.records.filter(condition)
        if after.step.counted_records == "journeys":
            return self._log.find_behind_causes(find_moved_keys(earlier, later, JOURNEY_KEY, *columns))
        if after.step.counted_records != "failures":
            return set()
        ids = set(find_moved_keys(earlier, later, ["failure_id"], *columns)["failure_id"])
        units = find_moved_keys(earlier, later, ["unit", "failure_id"], *set(columns) - {"unit"})["unit"]
        found = self._select(
            lambda change: change.kind in ("failures", "rulings") and change.row["failure_id"] in ids
        )
        return found | self._find_behind_cover(after, units)

    def _find_behind_exposure(self, before: JudgedTerm[Any], after: JudgedTerm[Any]) -> RowChanges:
        if after.step.counts_journeys:
            return self._log.find_behind_planning(after.window_from, after.step)
        earlier, later = (term.calculator.select_usage(term.step, term.window) for term in (before, after))
        if earlier is None or later is None:
            return set()
        earlier, later = (
            earlier.with_columns(lowercase_column("unit")),
            later.with_columns(lowercase_column("unit")),
        )
        moved = find_moved_keys(earlier, later, ["unit", "from"], "to", "days_counted", "amount")
        keys = set(moved.iter_rows())
        found = self._select(
            lambda change: change.kind == "usage" and (change.row["unit"].lower(), change.row["from"]) in keys
        )
        return found | self._find_behind_cover(after, moved["unit"])

    def _find_behind_trend(self, before: JudgedTerm[Any], after: JudgedTerm[Any]) -> RowChanges:
        before, after = _extend_to_start(before), _extend_to_start(after)
        if after.step.counted_records == "journeys":
            is_initial = _CONDITIONS["settled"] & pl.col("link").ne_missing("holds")
            found = self._find_behind_cases(before, after, is_initial, "planned_arrival")
        else:
            found = self._find_behind_cases(before, after, _CONDITIONS["settled"], "occurred_at", "unit")
        if after.trend and after.trend[0].clock == "calendar":
            return found
        if "units" in after.kind.reads:
            found |= self._select(lambda change: change.kind == "units")
        return found | self._find_behind_exposure(before, after)

    def _find_behind_money(self, figure: str) -> RowChanges:
        before, after = self._results
        if (
            before.money
            and after.money
            and before.money.due_earlier_in_year != after.money.due_earlier_in_year
        ):
            return set()
        found: RowChanges = set()
        for term in after.terms:
            earlier, _ = self._get_terms(term.kind.table, term.name)
            if figure == "open_could_add":
                differs = {"damages_working": earlier.working != term.working}
            else:
                differs = {"damages": earlier.damages != term.damages, "bonus": earlier.bonus != term.bonus}
            for key, is_different in differs.items():
                if is_different:
                    found |= self.find_records_behind((term.kind.table, term.name, key))
        return found

    def _find_behind_demonstration(self, name: str) -> RowChanges:
        """Return the changes behind those of its terms whose verdict differs in any period."""
        found: RowChanges = set()
        for judged in judge_demonstrations(self._results[1].terms):
            for term in judged.terms if judged.clause.id == name else ():
                before, after = self._get_terms(term.kind.table, term.name)
                if [past.verdict for past in before.history] != [past.verdict for past in after.history]:
                    found |= self.find_records_behind((term.kind.table, term.name, "history"))
        return found

    def _find_behind_cover(self, term: JudgedTerm[Any], units: pl.Series) -> RowChanges:
        """Return the changes that place these units' burn-in and warranty, if the term has either."""
        names = set(units.drop_nulls().str.to_lowercase())
        found: RowChanges = set()
        if any(step.has_cover for step in term.steps):
            found = self._select(
                lambda change: change.kind in ("units", "usage") and change.row["unit"].lower() in names
            )
        for warranty in filter(None, map(self._contract.find_warranty, term.steps)):
            found |= self._compare_warranty(warranty).find_behind_cover(names)
        return found

    def _compare_warranty(self, warranty: Warranty) -> WarrantyChanges:
        before, after = self._results
        return WarrantyChanges(warranty, before.inputs, after.inputs, self._changes)

    def _select(self, test: Callable[[RowChange], bool]) -> RowChanges:
        return set(filter(test, self._changes))


def _is_objection(change: RowChange, contract: Contract) -> bool:
    deciders = [name.lower() for name in contract.rules.deciders or ()]
    return change.kind == "rulings" and bool(deciders) and change.row["decided_by"].lower() not in deciders


def _earlier_periods_differ(figure: str, before: JudgedTerm[Any], after: JudgedTerm[Any]) -> bool:
    """Return whether a figure that looks back may owe its change to the periods before this one."""
    earlier, later = before.history[:-1], after.history[:-1]
    if figure in ("history", "risk"):
        return [result.as_past_period() for result in earlier] != [
            result.as_past_period() for result in later
        ]
    return [result.verdict for result in earlier] != [result.verdict for result in later]


def _exposure_matters(figure: str, before: JudgedTerm[Any], after: JudgedTerm[Any]) -> bool:
    """Return whether the exposure has changed, and for damages per failure, the number allowed with it."""
    is_per_failure = (
        figure.startswith("damages") and after.working is not None and after.working.rate is not None
    )
    if (
        is_per_failure
        and len(after.window) == 1
        and before.measure.best.allowed == after.measure.best.allowed
    ):
        return False
    return before.measure.exposure != after.measure.exposure


def _extend_to_start(term: JudgedTerm[Any]) -> JudgedTerm[Any]:
    """Return the term with a window of all periods since the contract's start."""
    window = term.calculator.timeline.periods
    return replace(term, window=window, measure=term.calculator.measure(term.step, window))
