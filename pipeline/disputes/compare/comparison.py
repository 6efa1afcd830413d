"""What one's own records would make of a report, and which differences decide that."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from checks.fields import RECORD_KINDS
from checks.findings import KEY
from checks.frames import comparable
from pipeline.contract import Cause, Period
from pipeline.contract.changes import TermChange, changed_for
from pipeline.disputes.compare.cases import KEYS, SIDES, differing
from pipeline.disputes.compare.sides import Sides
from pipeline.figures.compute import Computation
from pipeline.report.notices import Outcome
from pipeline.workspace.snapshot import Snapshot

MOST_LISTED = 20_000
# These are compared as wholes: their rows count against nobody, one by one.
_WHOLE_KINDS = ("usage", "downtime", "units", "nil_returns")


@dataclass(frozen=True)
class Group:
    """Differences of one sort, and the report's outcome with one's own version of only these."""

    kind: str
    # only_yours, only_theirs, arrival, cause, timetable, details, or rows for a whole kind.
    difference: str
    count: int
    deciding: int
    outcome: Outcome


@dataclass(frozen=True)
class Comparison:
    period: Period
    causes: tuple[Cause, ...]
    reported: Outcome
    own: Outcome
    # By kind, the deciding ones first: see `cases.differing`, and `decides`, a list of terms.
    cases: dict[str, pl.DataFrame]
    groups: tuple[Group, ...]
    paired_by_time: dict[str, int]
    from_the_report: tuple[str, ...]
    # The first and last service date of one's own log.
    own_log: tuple[date, date] | None
    # From one's own contract to the report's, for this period.
    terms: list[TermChange]

    def at_stake(self, outcome: Outcome) -> Decimal:
        return outcome.due - self.reported.due

    def document(self) -> dict[str, Any]:
        def effect(outcome: Outcome) -> dict[str, Any]:
            changed = {
                f"{table}.{name}": v for (table, name), v in outcome.verdicts_unlike(self.reported).items()
            }
            return outcome.document() | {
                "changed_verdicts": changed,
                "money_change": f"{self.at_stake(outcome):.2f}",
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
            "own": effect(self.own),
            "groups": [vars(group) | {"outcome": effect(group.outcome)} for group in self.groups],
            "cases": listed,
            "cases_not_listed": sum(map(len, self.cases.values())) - len(listed),
            "paired_by_time": self.paired_by_time,
            "from_the_report": self.from_the_report,
            "terms": [{"key": str(c.key), "report": c.after, "own": c.before} for c in self.terms],
            "own_log": self.own_log and [day.isoformat() for day in self.own_log],
        }


def compare(theirs: Snapshot, ours: Snapshot, period: Period) -> Comparison:
    with TemporaryDirectory(prefix="railattest-") as scratch:
        sides = Sides(theirs, ours, period, Path(scratch))
        reported, own = sides.reported(), sides.own()
        before, overall = _standings(reported), _standings(own)
        _ = own.basis.log  # notes the journeys that only one side has
        cases, groups = {}, []
        for kind in KEYS:
            found = differing(kind, sides, reported, own).with_columns(decides=pl.lit([], pl.List(pl.String)))
            parts = [found.clear()]
            for (name,), part in found.sort("group", maintain_order=True).group_by(
                "group", maintain_order=True
            ):
                alone = _with_own(kind, str(name), part, sides, reported, own)
                moved = [term for term, it in _standings(alone).items() if it != before[term]]
                parts.append(
                    _deciding(part, moved, [term for term in before if overall[term] != before[term]])
                )
                deciding = int((parts[-1]["decides"].list.len() > 0).sum())
                groups.append(Group(kind, str(name), part.height, deciding, _outcome(alone)))
            cases[kind] = pl.concat(parts).sort(pl.col("decides").list.len() == 0, *KEYS[kind])
        groups += _whole_kinds(sides, reported)
        return Comparison(
            period,
            theirs.agreement.causes,
            _outcome(reported),
            _outcome(own),
            cases,
            tuple(groups),
            sides.pairing.by_time,
            tuple(
                kind for kind in RECORD_KINDS if kind not in sides.own_kinds and theirs.history.counting(kind)
            ),
            sides.spans.get("journeys"),
            changed_for(period, ours.agreement, theirs.agreement),
        )


def _outcome(computation: Computation) -> Outcome:
    return Outcome.of(computation.terms, computation.money)


def _standings(computation: Computation) -> dict[str, tuple[object, ...]]:
    return {f"{t.kind.table}.{t.name}": (t.row.verdict, t.damages, t.bonus) for t in computation.terms}


def _with_own(
    kind: str, group: str, cases: pl.DataFrame, sides: Sides, reported: Computation, own: Computation
) -> Computation:
    keys = cases.select(KEYS[kind])
    if kind == "failures":
        return sides.with_own_failures(keys, reported)
    if group == "timetable":
        return sides.with_own_timetable()
    if group == "cause":  # a knock-on delay has its cause from the head of its chain
        heads = own.basis.journeys.join(keys, on=KEY, how="semi")
        keys = pl.concat([keys, heads.select(service_date="initial_date", journey_id="initial_id")]).unique()
    return sides.with_own_journeys(keys)


def _deciding(cases: pl.DataFrame, alone: list[str], together: list[str]) -> pl.DataFrame:
    """The terms whose verdict or money a case has a part in moving."""
    moved = pl.lit(sorted({*alone, *together}), pl.List(pl.String))
    cases = cases.with_columns(decides=pl.col("terms").list.set_intersection(moved).list.sort())
    if alone and not cases["decides"].list.len().sum():  # punctual journeys move only the number planned
        return cases.with_columns(decides=pl.lit(alone, pl.List(pl.String)))
    return cases


def _whole_kinds(sides: Sides, reported: Computation) -> Iterator[Group]:
    for kind in (kind for kind in _WHOLE_KINDS if kind in sides.own_kinds):
        frames = (getattr(records, kind) for records in (reported.basis.records, sides.our_records))
        both = pl.concat(rows.select(comparable(kind, RECORD_KINDS[kind].names)).unique() for rows in frames)
        if count := both.filter(~both.is_duplicated()).select(RECORD_KINDS[kind].key).n_unique():
            outcome = _outcome(sides.with_own_kind(kind, reported))
            yield Group(kind, "rows", count, 0 if outcome.same_as(_outcome(reported)) else count, outcome)
