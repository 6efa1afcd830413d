"""What changed between two revisions of a period, and which records or terms are behind each figure.

The later records are judged once more under the earlier terms. What differs up to that middle state is the
records' doing. Then come the later confirmations, and what differs after those is the terms' doing.
"""

import json
from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from typing import Any

import polars as pl

from checks.findings import JOURNEY, KEY
from pipeline.contract import Agreement, Period
from pipeline.contract.changes import TermChange, changed_for, changed_terms
from pipeline.disputes.diff.attribution import Attribution
from pipeline.disputes.diff.changed_records import LISTED_PER_KIND, changed_records
from pipeline.disputes.diff.log import Side, with_leaders
from pipeline.disputes.diff.reach import resettled_codes, terms_behind
from pipeline.disputes.diff.rows import RowChange, moved
from pipeline.figures.results.changes import Change, Place, changed_figures
from pipeline.figures.results.period import Results
from pipeline.ledger.history import Confirmation, History, Revision
from pipeline.ledger.store import Ledger
from pipeline.refusal import Refusal
from pipeline.report.contents import Event
from pipeline.workspace.reporting.amendments import changes_between
from pipeline.workspace.snapshot import Snapshot, snapshot
from pipeline.workspace.status.revisions import events_since, find_revision, issued_results


@dataclass(frozen=True)
class ExplainedFigure:
    change: Change
    records: frozenset[RowChange]
    terms: tuple[TermChange, ...]
    confirmations: tuple[Confirmation, ...]
    # Another method or release computes another value than was issued, from the same records and terms.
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
    period: Period
    labels: tuple[str, str]
    before: Snapshot
    after: Snapshot
    events: tuple[Event, ...]
    terms: list[TermChange]
    records: list[RowChange]
    unlisted: int
    cases: list[Case]
    figures: list[ExplainedFigure]


def diff(ledger: Ledger, name: str, first: int, second: int | None) -> Diff:
    """From one revision to a later one, or with None to the draft: the ledger as it stands."""
    period = snapshot(ledger).calendar.named(name)
    earlier = find_revision(ledger.history, period, first)
    later = None if second is None else find_revision(ledger.history, period, second)
    if later and later.number < earlier.number:
        raise Refusal(f"Name the earlier revision first: `railattest diff {period} r{second} r{first}`.")
    before, after = snapshot(ledger, earlier.upto), snapshot(ledger, later.upto if later else None)
    start, end = before.results(period), after.results(period)

    def later_records(under: Agreement) -> Results:
        return end if under == after.agreement else after.computation(period, None, under=under).results

    confirmed, amended = map(
        later_records, (before.agreement, replace(after.agreement, method=before.agreement.method))
    )
    middle = confirmed
    if made := tuple(each for each in after.history.confirmations if each.entry > before.entry):
        history = after.history.supposing(after.history.deliveries, before.history.confirmations)
        middle = Snapshot(ledger, history).computation(period, None, under=before.agreement).results

    sides = _side(before, start), _side(after, middle)
    resettled = moved(
        start.basis.journeys.lazy(), middle.basis.journeys.lazy(), KEY, "standing", "level", "cause"
    )
    chains = pl.DataFrame(list(with_leaders(resettled.iter_rows(), sides)), resettled.schema, orient="row")
    records, unlisted = changed_records(before, after, period.last_day, chains)
    attribution = Attribution(before.agreement.contract, *sides, records)
    in_force = changed_for(period, before.agreement, after.agreement)
    every = changed_terms(before.agreement, after.agreement)
    codes = resettled_codes(middle, amended)

    documents = [results.document() for results in (start, middle, confirmed, amended, end)]
    issued = _as_issued(ledger, earlier, documents[0]), _as_issued(ledger, later, documents[-1])
    by_records, by_confirming, by_terms, by_release = starmap(_places, pairwise(documents))
    by_release |= _places(issued[0], documents[0]) | _places(issued[1], documents[-1])
    figures = [
        ExplainedFigure(
            change,
            frozenset(attribution.behind((*map(str, change.place),)) if change.place in by_records else ()),
            tuple(
                terms_behind((*map(str, change.place),), in_force, every, codes)
                if change.place in by_terms
                else ()
            ),
            made if change.place in by_confirming else (),
            change.place in by_release,
        )
        for change in changed_figures(*issued)
    ]
    return Diff(
        period,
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


def _places(before: dict[str, Any], after: dict[str, Any]) -> set[Place]:
    return {change.place for change in changed_figures(before, after)}


def _side(source: Snapshot, results: Results) -> Side:
    columns = [*KEY, "caused_by_date", "caused_by"]
    linked = pl.concat([results.basis.journeys.select(columns), source.records.leaders().select(columns)])
    unruled = linked.drop_nulls().join(source.records.rows("rulings"), on=KEY, how="anti")
    links = {(day, journey): (leader_day, leader) for day, journey, leader_day, leader in unruled.iter_rows()}
    return Side(results, links, frozenset(source.records.per_date["timetable"]["service_date"].unique()))


def _cases(before: Results, after: Results) -> list[Case]:
    cases = []
    subjects = {"journeys": JOURNEY, "failures": pl.col("failure_id")}
    earlier = {(judged.kind.table, judged.name): judged for judged in before.terms}
    for judged in after.terms:
        place, subject = (judged.kind.table, judged.name), subjects.get(judged.step.counts)
        if place in earlier and subject is not None:
            was, now = (
                one.records.select(subject.alias("subject"), "counts_as") for one in (earlier[place], judged)
            )
            joined = was.join(now, on="subject", how="full", coalesce=True)
            changed = joined.filter(pl.col("counts_as").ne_missing(pl.col("counts_as_right"))).sort("subject")
            cases += [
                Case(".".join(place), *row) for row in changed.head(LISTED_PER_KIND).collect().iter_rows()
            ]
    return cases
