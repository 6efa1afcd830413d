"""This module finds what one's own records would make of a report, and which differences decide that."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from checks.fields import RECORD_KINDS
from checks.findings import JOURNEY_KEY
from checks.frames import select_comparable
from pipeline.contract import Cause, Period
from pipeline.contract.changes import TermChange, list_changes_for_period
from pipeline.disputes.compare.cases import KEYS, SIDES, find_differing_cases
from pipeline.disputes.compare.sides import COMPARED_KINDS, Sides
from pipeline.figures.compute import Computation
from pipeline.report.notices import Outcome
from pipeline.workspace.snapshot import Snapshot

MOST_LISTED = 20_000
# These are compared as wholes: their rows count against nobody, one by one.
_WHOLE_KINDS = ("usage", "downtime", "units", "nil_returns")


@dataclass(frozen=True)
class DifferenceGroup:
    """The differences of one sort, and the report's outcome with one's own version of only these."""

    kind: str
    # This is only_yours, only_theirs, arrival, cause, timetable or details, or rows for a whole kind.
    difference: str
    count: int
    deciding: int
    outcome: Outcome


@dataclass(frozen=True)
class Comparison:
    """The result of `railattest compare`: both outcomes, and the cases in which the two sides differ."""

    period: Period
    causes: tuple[Cause, ...]
    reported: Outcome
    own: Outcome
    # The differing cases of each kind, as `find_differing_cases` gives them. The column `decides` lists the
    # terms that a case moves, and such cases come first.
    cases: dict[str, pl.DataFrame]
    groups: tuple[DifferenceGroup, ...]
    paired_by_time: dict[str, int]
    from_the_report: tuple[str, ...]
    # The first and last service date of one's own log.
    own_log: tuple[date, date] | None
    # The changes that lead from one's own contract to the report's, for this period.
    terms: list[TermChange]

    def compute_stake(self, outcome: Outcome) -> Decimal:
        """Return how much more the contractor would owe under that outcome than the report says."""
        return outcome.due - self.reported.due

    def build_document(self) -> dict[str, Any]:
        """Return the comparison as `compare --json` prints it."""

        def describe_effect(outcome: Outcome) -> dict[str, Any]:
            changed = {
                f"{table}.{name}": verdict
                for (table, name), verdict in outcome.find_differing_verdicts(self.reported).items()
            }
            return outcome.document() | {
                "changed_verdicts": changed,
                "money_change": f"{self.compute_stake(outcome):.2f}",
            }

        listed = [
            {"kind": kind} | case
            for kind, cases in self.cases.items()
            for case in cases.head(MOST_LISTED)
            .select("key", "group", "terms", "decides", *SIDES)
            .iter_rows(named=True)
        ]
        return {
            "format": 1,
            "period": self.period.name,
            "report": self.reported.document(),
            "own": describe_effect(self.own),
            "groups": [vars(group) | {"outcome": describe_effect(group.outcome)} for group in self.groups],
            "cases": listed,
            "cases_not_listed": sum(map(len, self.cases.values())) - len(listed),
            "paired_by_time": self.paired_by_time,
            "from_the_report": self.from_the_report,
            "terms": [
                {"key": str(change.key), "report": change.after, "own": change.before}
                for change in self.terms
            ],
            "own_log": self.own_log and [day.isoformat() for day in self.own_log],
        }


def compare(theirs: Snapshot, ours: Snapshot, period: Period) -> Comparison:
    """Compare a report's records with one's own, under the report's terms."""
    with TemporaryDirectory(prefix="railattest-") as scratch:
        sides = Sides(theirs, ours, period, Path(scratch))
        reported, own = sides.judge_reported(), sides.judge_own()
        before, overall = _list_term_results(reported), _list_term_results(own)
        _ = own.inputs.log  # Reading the log notes the journeys that only one side has.
        cases, groups = {}, []
        for kind in KEYS:
            found = find_differing_cases(kind, sides, reported, own).with_columns(
                decides=pl.lit([], pl.List(pl.String))
            )
            parts = [found.clear()]
            for (name,), part in found.sort("group", maintain_order=True).group_by(
                "group", maintain_order=True
            ):
                alone = _judge_group(kind, str(name), part, sides, reported, own)
                moved = [term for term, result in _list_term_results(alone).items() if result != before[term]]
                parts.append(
                    _mark_deciding_cases(
                        part, moved, [term for term in before if overall[term] != before[term]]
                    )
                )
                deciding = int((parts[-1]["decides"].list.len() > 0).sum())
                groups.append(DifferenceGroup(kind, str(name), part.height, deciding, _make_outcome(alone)))
            cases[kind] = pl.concat(parts).sort(pl.col("decides").list.len() == 0, *KEYS[kind])
        groups += _compare_whole_kinds(sides, reported)
        return Comparison(
            period,
            theirs.agreement.causes,
            _make_outcome(reported),
            _make_outcome(own),
            cases,
            tuple(groups),
            sides.pairing.by_time,
            tuple(
                kind
                for kind in COMPARED_KINDS
                if kind not in sides.own_kinds and theirs.history.list_counting(kind)
            ),
            sides.spans.get("journeys"),
            list_changes_for_period(period, ours.agreement, theirs.agreement),
        )


def _make_outcome(computation: Computation) -> Outcome:
    return Outcome.from_terms(computation.terms, computation.money)


def _list_term_results(computation: Computation) -> dict[str, tuple[object, ...]]:
    return {
        f"{term.kind.table}.{term.name}": (term.row.verdict, term.damages, term.bonus)
        for term in computation.terms
    }


def _judge_group(
    kind: str, group: str, cases: pl.DataFrame, sides: Sides, reported: Computation, own: Computation
) -> Computation:
    """Judge the report with one's own version of one group of cases."""
    keys = cases.select(KEYS[kind])
    if kind == "failures":
        return sides.judge_with_own_failures(keys, reported)
    if group == "timetable":
        return sides.judge_with_own_timetable()
    if group == "cause":  # A knock-on delay has its cause from the head of its chain.
        heads = own.inputs.journeys.join(keys, on=JOURNEY_KEY, how="semi")
        keys = pl.concat([keys, heads.select(service_date="initial_date", journey_id="initial_id")]).unique()
    return sides.judge_with_own_journeys(keys)


def _mark_deciding_cases(cases: pl.DataFrame, alone: list[str], together: list[str]) -> pl.DataFrame:
    """Add to each case the terms whose verdict or money it has a part in moving."""
    moved = pl.lit(sorted({*alone, *together}), pl.List(pl.String))
    cases = cases.with_columns(decides=pl.col("terms").list.set_intersection(moved).list.sort())
    if alone and not cases["decides"].list.len().sum():  # Punctual journeys move only the number planned.
        return cases.with_columns(decides=pl.lit(alone, pl.List(pl.String)))
    return cases


def _compare_whole_kinds(sides: Sides, reported: Computation) -> Iterator[DifferenceGroup]:
    for kind in (kind for kind in _WHOLE_KINDS if kind in sides.own_kinds):
        frames = sides.theirs.records.read_rows(kind), sides.get_own_rows(kind)
        both = pl.concat(
            rows.select(select_comparable(kind, RECORD_KINDS[kind].names)).unique() for rows in frames
        )
        if count := both.filter(~both.is_duplicated()).select(RECORD_KINDS[kind].key).n_unique():
            outcome = _make_outcome(sides.judge_with_own_kind(kind, reported))
            yield DifferenceGroup(
                kind, "rows", count, 0 if outcome.is_same_as(_make_outcome(reported)) else count, outcome
            )
