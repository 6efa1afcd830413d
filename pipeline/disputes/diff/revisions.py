"""What changed between two revisions of a quarter, and which records or terms are behind each figure.

The later records are judged once more under the earlier terms. What differs up to that middle state is the
records' doing, and what differs after it is the terms'.
"""

import json
from dataclasses import dataclass
from typing import Any

import polars as pl

from pipeline.contract import Quarter
from pipeline.contract.changes import TermChange, changed_for, changed_terms
from pipeline.disputes.diff.attribution import Attribution
from pipeline.disputes.diff.changed_records import LISTED_PER_KIND, changed_records
from pipeline.disputes.diff.log import Side, with_leaders
from pipeline.disputes.diff.reach import resettled_codes, terms_behind
from pipeline.disputes.diff.rows import RowChange, moved
from pipeline.figures.attribution import KEY
from pipeline.figures.results import Results
from pipeline.figures.results.changes import FigureChange, changed_figures
from pipeline.ledger.history import History, Revision
from pipeline.ledger.store import Ledger
from pipeline.progress import Progress
from pipeline.refusal import Refusal
from pipeline.report.contents import Event
from pipeline.workspace.amendments import changes_between
from pipeline.workspace.revisions import events_since, find_revision, issued_results
from pipeline.workspace.snapshot import Snapshot, snapshot


@dataclass(frozen=True)
class ExplainedFigure:
    change: FigureChange
    records: frozenset[RowChange]
    terms: tuple[TermChange, ...]
    # This release computes another value than was issued, from the same records and terms.
    release: bool


@dataclass(frozen=True)
class Case:
    """A journey or failure that counts differently for a term. None: it is not among the term's cases."""

    term: str
    subject: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class Diff:
    quarter: Quarter
    labels: tuple[str, str]
    before: Snapshot
    after: Snapshot
    events: tuple[Event, ...]
    terms: list[TermChange]
    records: list[RowChange]
    unlisted: int
    cases: list[Case]
    figures: list[ExplainedFigure]


def diff(
    ledger: Ledger, quarter: Quarter, first: int, second: int | None, progress: Progress | None = None
) -> Diff:
    """From one revision to a later one, or with None to the draft: the ledger as it stands."""
    earlier = find_revision(ledger.history, quarter, first)
    later = None if second is None else find_revision(ledger.history, quarter, second)
    if later and later.number < earlier.number:
        raise Refusal(f"Name the earlier revision first: `railattest diff {quarter} r{second} r{first}`.")
    before, after = snapshot(ledger, earlier.upto), snapshot(ledger, later.upto if later else None)
    start, end = before.results(quarter, progress=progress), after.results(quarter, progress=progress)
    same_terms = before.agreement == after.agreement
    middle = end if same_terms else after.results_under(before.agreement, quarter, progress=progress)

    sides = _side(before, start), _side(after, middle)
    resettled = moved(
        start.workings.journeys.lazy(), middle.workings.journeys.lazy(), KEY, "standing", "level", "cause"
    )
    chains = pl.DataFrame(list(with_leaders(resettled.iter_rows(), sides)), resettled.schema, orient="row")
    records, unlisted = changed_records(before, after, quarter.last_day, chains)
    attribution = Attribution(before.agreement.contract, *sides, records)
    in_force = changed_for(quarter, before.agreement, after.agreement)
    every = changed_terms(before.agreement, after.agreement)
    codes = resettled_codes(middle, end)

    documents = [json.loads(results.to_json()) for results in (start, middle, end)]
    issued = _as_issued(ledger, earlier, documents[0]), _as_issued(ledger, later, documents[2])
    by_records, by_terms = _places(*documents[:2]), _places(*documents[1:])
    by_release = _places(issued[0], documents[0]) | _places(issued[1], documents[2])
    figures = [
        ExplainedFigure(
            change,
            frozenset(attribution.behind(change.place) if change.place in by_records else ()),
            tuple(terms_behind(change.place, in_force, every, codes) if change.place in by_terms else ()),
            change.place in by_release,
        )
        for change in changed_figures(*issued)
    ]
    return Diff(
        quarter,
        (f"r{first}", f"r{second}" if later else "draft"),
        before,
        after,
        events_since(after.history, before.entry),
        changes_between(before.version, after.version),
        records,
        unlisted,
        _cases(start, end),
        figures,
    )


def entry_behind(change: RowChange, before: History, after: History) -> int | None:
    """The withdrawal, rereading or delivery that changed a record."""
    old, new = (after.delivery(row["delivery"]) if row else None for row in (change.before, change.after))
    if new and new.entry > before.entry:
        return new.entry
    if old and old.withdrawal:
        return old.withdrawal.entry
    return next((d.reading for d in (new, old) if d and d.reading > before.entry), None)


def _as_issued(ledger: Ledger, revision: Revision | None, computed: dict[str, Any]) -> dict[str, Any]:
    return dict(json.loads(issued_results(ledger, revision))) if revision else computed


def _places(before: dict[str, Any], after: dict[str, Any]) -> set[tuple[str, ...]]:
    return {change.place for change in changed_figures(before, after)}


def _side(source: Snapshot, results: Results) -> Side:
    columns = [*KEY, "caused_by_date", "caused_by"]
    linked = pl.concat([results.workings.journeys.select(columns), source.records.leaders().select(columns)])
    unruled = linked.drop_nulls().join(source.records.rows("rulings"), on=KEY, how="anti")
    links = {(day, journey): (leader_day, leader) for day, journey, leader_day, leader in unruled.iter_rows()}
    return Side(results, links, frozenset(source.records.per_date["timetable"]["service_date"].unique()))


def _cases(before: Results, after: Results) -> list[Case]:
    cases = []
    subjects = {"availability": pl.format("{}/{}", *KEY), "reliability": pl.col("failure_id")}
    for table, subject in subjects.items():
        one, other = (getattr(results.workings, table) for results in (before, after))
        for name in (name for name in other if name in one):
            was, now = (rows[name].select(subject.alias("subject"), "counts_as") for rows in (one, other))
            joined = was.join(now, on="subject", how="full", coalesce=True)
            changed = joined.filter(pl.col("counts_as").ne_missing(pl.col("counts_as_right"))).sort("subject")
            cases += [
                Case(f"{table}.{name}", *row) for row in changed.head(LISTED_PER_KIND).collect().iter_rows()
            ]
    return cases
