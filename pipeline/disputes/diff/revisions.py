"""What changed between two revisions of a period, and which records or terms are behind each figure.

The later records are judged once more under the earlier terms. What differs up to that middle state is the
records' doing. Then come the later confirmations, and what differs after those is the terms' doing.
All of these use the amounts that had been issued earlier, so what differs last is due to later issues.
"""

import json
from dataclasses import dataclass
from itertools import pairwise, starmap
from typing import Any

import polars as pl

from checks.findings import JOURNEY_KEY, JOURNEY_LABEL
from pipeline.contract import Agreement, Period
from pipeline.contract.changes import TermChange, list_changes_for_period, list_term_changes
from pipeline.disputes.diff.attribution import Attribution
from pipeline.disputes.diff.changed_records import LISTED_PER_KIND, find_changed_records
from pipeline.disputes.diff.log import DiffSide, add_leaders
from pipeline.disputes.diff.reach import find_resettled_codes, find_terms_behind
from pipeline.disputes.diff.rows import RowChange, find_moved_keys
from pipeline.figures.results.changes import FigureChange, FigurePlace, find_changed_figures
from pipeline.figures.results.period import Results
from pipeline.figures.rulings import find_decisions
from pipeline.ledger.history import Confirmation, History, Revision, Revocation
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.contents import LedgerEvent
from pipeline.workspace.reporting.amendments import list_version_changes
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot, take_snapshot
from pipeline.workspace.status.revisions import (
    find_revision,
    list_other_issues,
    list_period_events,
    read_issued_results,
)


@dataclass(frozen=True)
class ExplainedFigure:
    """A figure that changed, with the records, terms and confirmations that moved it."""

    change: FigureChange
    records: frozenset[RowChange]
    terms: tuple[TermChange, ...]
    confirmations: tuple[Confirmation | Revocation, ...]
    # These revisions, issued in between, have changed the room under the yearly cap.
    issues: tuple[Revision, ...]
    # Whether another method or release gives another value than was issued, on the same records and terms.
    release: bool


@dataclass(frozen=True)
class ChangedCase:
    """A journey or failure that counts differently for a term. None means that it is not among its cases."""

    term: str
    subject: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class Diff:
    """Everything that differs between two revisions of a period's report."""

    period: Period
    labels: tuple[str, str]
    before: Snapshot
    after: Snapshot
    events: tuple[LedgerEvent, ...]
    terms: list[TermChange]
    records: list[RowChange]
    # How many more records changed than are listed.
    unlisted: int
    cases: list[ChangedCase]
    figures: list[ExplainedFigure]


def compare_revisions(ledger: Ledger, name: str, first: int, second: int | None) -> Diff:
    """Compare one revision with a later one, or if `second` is None, with the ledger as it stands."""
    period = take_snapshot(ledger).calendar.parse_period(name)
    earlier = find_revision(ledger.history, period, first)
    later = None if second is None else find_revision(ledger.history, period, second)
    if later and later.number < earlier.number:
        raise Refusal(
            Message(
                "Name the earlier revision first: `railattest diff {period} r{earlier:d} r{later:d}`.",
                period=period.name,
                earlier=second,
                later=first,
            )
        )
    before, after = take_snapshot(ledger, earlier.upto), take_snapshot(ledger, later.upto if later else None)
    start, end = before.compute_results(period), after.compute_results(period)

    def judge_later_records(under: Agreement) -> Results:
        if _are_same_terms(under, after.agreement) and not under.contract.has_year_cap:
            return end
        return after.suppose(Scenario(terms=under, issued_money=before.issued_money)).compute_results(period)

    confirmed = judge_later_records(before.agreement)
    later_terms = after.agreement.with_method(before.agreement.method)
    amended = (
        confirmed if _are_same_terms(later_terms, before.agreement) else judge_later_records(later_terms)
    )
    released = amended if later_terms == after.agreement else judge_later_records(after.agreement)
    middle = confirmed
    new_confirmations = _list_changed_confirmations(after.history, before.entry)
    if new_confirmations:
        unconfirmed = Scenario(
            terms=before.agreement, confirmations=before.confirmations, issued_money=before.issued_money
        )
        middle = after.suppose(unconfirmed).compute_results(period)

    sides = _build_side(before, start), _build_side(after, middle)
    resettled = find_moved_keys(
        start.inputs.journeys.lazy(), middle.inputs.journeys.lazy(), JOURNEY_KEY, "standing", "level", "cause"
    )
    chains = pl.DataFrame(list(add_leaders(resettled.iter_rows(), sides)), resettled.schema, orient="row")
    records, unlisted = find_changed_records(before, after, period.last_day, chains)
    attribution = Attribution(before.agreement.contract, *sides, records)
    in_force = list_changes_for_period(period, before.agreement, after.agreement)
    every = list_term_changes(before.agreement, after.agreement)
    codes = find_resettled_codes(middle, amended)

    documents = [results.build_document() for results in (start, middle, confirmed, amended, released, end)]
    issued = _read_as_issued(ledger, earlier, documents[0]), _read_as_issued(ledger, later, documents[-1])
    by_records, by_confirming, by_terms, by_release, by_issues = starmap(
        _find_changed_places, pairwise(documents)
    )
    by_release |= _find_changed_places(issued[0], documents[0]) | _find_changed_places(
        issued[1], documents[-1]
    )

    # A period's own issue moves its figures only through earlier periods that are not issued.
    issues = tuple(list_other_issues(after, period, before.entry) or [earlier])

    def explain(change: FigureChange) -> ExplainedFigure:
        place = tuple(map(str, change.place))
        return ExplainedFigure(
            change,
            frozenset(attribution.find_records_behind(place) if change.place in by_records else ()),
            tuple(find_terms_behind(place, in_force, every, codes) if change.place in by_terms else ()),
            new_confirmations if change.place in by_confirming else (),
            issues if change.place in by_issues else (),
            change.place in by_release,
        )

    return Diff(
        period,
        (f"r{first}", f"r{second}" if later else "draft"),
        before,
        after,
        list_period_events(after, period, before.entry),
        list_version_changes(before.version, after.version),
        records,
        unlisted,
        _find_changed_cases(start, end),
        [explain(change) for change in find_changed_figures(*issued)],
    )


def _list_changed_confirmations(history: History, entry: int) -> tuple[Confirmation | Revocation, ...]:
    """Return the confirmations made after `entry` that stand, and the later revocations of earlier ones."""
    made = [each for each in history.confirmations if each.entry > entry and each.revocation is None]
    revocations = [each.revocation for each in history.confirmations if each.entry <= entry]
    return (*made, *(each for each in revocations if each and each.entry > entry))


def _are_same_terms(one: Agreement, other: Agreement) -> bool:
    """Return whether two agreements judge alike. Equality alone cannot tell a share from its amount."""
    return one == other and not list_term_changes(one, other)


def find_entry_behind(change: RowChange, before: History, after: History) -> int | None:
    """Return the entry of the withdrawal, rereading or delivery that changed a record."""
    old, new = (after.get_delivery(row["delivery"]) if row else None for row in (change.before, change.after))
    if new and new.entry > before.entry:
        return new.entry
    if old and old.withdrawal:
        return old.withdrawal.entry
    return next(
        (delivery.reading for delivery in (new, old) if delivery and delivery.reading > before.entry), None
    )


def _read_as_issued(ledger: Ledger, revision: Revision | None, computed: dict[str, Any]) -> dict[str, Any]:
    return dict(json.loads(read_issued_results(ledger, revision))) if revision else computed


def _find_changed_places(before: dict[str, Any], after: dict[str, Any]) -> set[FigurePlace]:
    return {change.place for change in find_changed_figures(before, after)}


def _build_side(source: Snapshot, results: Results) -> DiffSide:
    columns = [*JOURNEY_KEY, "caused_by_date", "caused_by"]
    linked = pl.concat(
        [results.inputs.journeys.select(columns), source.records.read_leaders().select(columns)]
    )
    decisions = find_decisions(results.inputs.agreement.contract, results.inputs.records.rulings, JOURNEY_KEY)
    unruled = linked.drop_nulls().join(decisions.drop_nulls("cause_code"), on=JOURNEY_KEY, how="anti")
    links = {(day, journey): (leader_day, leader) for day, journey, leader_day, leader in unruled.iter_rows()}
    return DiffSide(results, links, frozenset(source.records.per_date["timetable"]["service_date"].unique()))


def _find_changed_cases(before: Results, after: Results) -> list[ChangedCase]:
    cases = []
    subjects = {"journeys": JOURNEY_LABEL, "failures": pl.col("failure_id")}
    earlier = {(term.kind.table, term.name): term for term in before.terms}
    for term in after.terms:
        place, subject = (term.kind.table, term.name), subjects.get(term.step.counted_records)
        if place in earlier and subject is not None:
            was, now = (
                side.records.select(subject.alias("subject"), "counts_as") for side in (earlier[place], term)
            )
            joined = was.join(now, on="subject", how="full", coalesce=True)
            changed = joined.filter(pl.col("counts_as").ne_missing(pl.col("counts_as_right"))).sort("subject")
            cases += [
                ChangedCase(".".join(place), *row)
                for row in changed.head(LISTED_PER_KIND).collect().iter_rows()
            ]
    return cases
