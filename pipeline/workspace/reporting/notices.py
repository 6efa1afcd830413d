"""Judges a period once more without each kind of act, and keeps the acts that moved a verdict or money."""

from decimal import Decimal
from functools import cache

import polars as pl

from checks.findings import JOURNEY
from pipeline.contract.selectors import by_a_decider
from pipeline.figures.results.period import Results
from pipeline.ledger.history import Revision
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.contents import Objection
from pipeline.report.notices import Notice, Outcome
from pipeline.workspace.reporting.one_sided_acts import Acts
from pipeline.workspace.snapshot import Snapshot


def notices(now: Snapshot, results: Results, agreed: Revision | None) -> tuple[Notice, ...]:
    """Of the acts since the report `agreed`. With no act, nothing is judged again."""
    acts = Acts(now, results.basis.timeline.period, agreed)
    found = acts.found()
    if not found:
        return ()
    outcome, codes = Outcome.of(results.terms, results.money), frozenset(act.code for act in found)

    @cache
    def without(undone: frozenset[str]) -> Outcome | None:
        return _judged(acts, undone, now, results) if undone else outcome

    def same(one: Outcome | None, other: Outcome | None) -> bool:
        return bool(one and other and one.same_as(other))

    alone = {code: without(frozenset([code])) for code in codes}
    together = without(codes)
    if any(same(together, each) for each in (outcome, *alone.values())):
        together = None
    kept = []
    for act in found:
        has_a_part = together and not same(together, without(codes - {act.code}))
        if has_a_part or act.kept_out or not same(alone[act.code], outcome):
            kept.append(Notice(act, alone[act.code], together if has_a_part else None))
    if together and not any(notice.without_all for notice in kept):
        # Any of them can be spared, and not all.
        kept = [Notice(act, alone[act.code], together) for act in found]
    return tuple(kept)


def _judged(acts: Acts, undone: frozenset[str], now: Snapshot, results: Results) -> Outcome | None:
    report_progress(f"Judging {results.name} without the {' and '.join(sorted(undone))}")
    try:
        then, agreement = acts.without(undone)
        period = agreement.contract.calendar.named(results.name)
        if period < agreement.contract.first_period:
            return Outcome({}, Decimal("0.00"), None)
        computation = then.computation(period, results.as_of, under=agreement, with_outlook=False)
        same_log = all(then.history.counting(k) == now.history.counting(k) for k in ("journeys", "timetable"))
        if same_log and agreement is now.agreement:
            # The pass over the log is nearly all of the work.
            vars(computation.basis)["log"] = results.basis.log
        return Outcome.of(computation.terms, computation.money)
    except Refusal:
        return None


def proposals(results: Results) -> tuple[Objection, ...]:
    """The rulings on this period's cases that are not applied."""
    basis = results.basis
    contract, timeline = basis.agreement.contract, basis.timeline
    if not contract.rules.deciders:
        return ()
    rulings = basis.records.rulings.filter(~by_a_decider(contract))
    dated = rulings.join(basis.failures.all.select("failure_id", "date"), on="failure_id", how="left")
    listed = (
        dated.filter(pl.coalesce("service_date", "date").is_between(timeline.start, timeline.end))
        .select(
            pl.coalesce("failure_id", JOURNEY).alias("subject"),
            "cause_code",
            "decided_at",
            "decided_by",
            "reason",
        )
        .sort("subject", "decided_at")
    )
    return tuple(Objection(*row) for row in listed.iter_rows())
