"""This module finds a report's notices, which tell what one side did alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from pipeline.contract import Period
from pipeline.contract.selectors import match_deciders
from pipeline.figures.results.period import Results
from pipeline.ledger.history import Revision
from pipeline.messages import Message, list_in_words
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.notices import NewRulings, Notice, OneSidedAct, Outcome
from pipeline.workspace.reporting.acts.baseline import Baseline
from pipeline.workspace.reporting.acts.listed_acts import ListedActs
from pipeline.workspace.reporting.acts.one_sided_acts import OneSidedActs
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot

_ACT_NAMES = {
    "terms": Message.in_context("one-sided act", "terms"),
    "corrections": Message.in_context("one-sided act", "corrections"),
    "additions": Message.in_context("one-sided act", "additions"),
    "withdrawals": Message.in_context("one-sided act", "withdrawals"),
    "rereadings": Message.in_context("one-sided act", "rereadings"),
    "rulings": Message.in_context("one-sided act", "rulings"),
    "confirmations": Message.in_context("one-sided act", "confirmations"),
}


def find_notices(now: Snapshot, results: Results, agreed: Revision | None) -> tuple[Notice, ...]:
    """Return a notice for each kind of one-sided act since `agreed` that moved the outcome.

    The period is judged again without each kind, and without all kinds together, which is the plain outcome.
    If the reported outcome differs from that, there is at least one notice. If only first records were
    delivered, nothing is judged again.
    """
    period = results.inputs.timeline.period
    with _open_acts(Baseline(now, period, agreed), period.last_day) as acts:
        return _choose_notices(acts, now, results)


def list_acts(now: Snapshot, period: Period, agreed: Revision | None) -> list[OneSidedAct]:
    """Return all that one side has done since `agreed`, whichever period it concerns."""
    with _open_acts(Baseline(now, period, agreed), date.max) as acts:
        return acts.find_all()


def find_new_rulings(now: Snapshot, results: Results, agreed: Revision | None) -> NewRulings | None:
    """Return any rulings in the deciders' name since `agreed`, with the outcome without them."""
    rulings = results.inputs.records.rulings
    is_new = (pl.col("delivery") > (agreed.upto if agreed else 0)) & match_deciders(now.agreement.contract)
    counts = dict(rulings.filter(is_new).group_by("decided_by").len().sort("decided_by").iter_rows())
    if not counts:
        return None
    held = [file for file in now.deliveries if agreed and file.entry <= agreed.upto]
    scenario = Scenario(rows={"rulings": now.suppose(Scenario(deliveries=held)).records.read_rows("rulings")})
    computation = now.judge_scenario(scenario, results.inputs)
    return NewRulings(counts, Outcome.from_terms(computation.terms, computation.money))


@contextmanager
def _open_acts(baseline: Baseline, last_day: date) -> Iterator[OneSidedActs | ListedActs]:
    if not baseline.now.agreement.method.has("plain_outcome"):
        yield ListedActs(baseline, last_day)
        return
    with TemporaryDirectory(prefix="railattest-") as scratch:
        yield OneSidedActs(baseline, last_day, Path(scratch))


def _choose_notices(acts: OneSidedActs | ListedActs, now: Snapshot, results: Results) -> tuple[Notice, ...]:
    found = acts.find_candidates()
    if not found:
        return ()
    reported = Outcome.from_terms(results.terms, results.money)
    codes = frozenset(act.code for act in found)

    @cache
    def judge_without(undone: frozenset[str]) -> Outcome | None:
        return _judge_without(acts, undone, now, results) if undone else reported

    without_one = {code: judge_without(frozenset([code])) for code in codes}
    without_all = judge_without(codes)
    # The outcome without all acts is worth stating only if no other outcome already gives it.
    if any(_are_same(without_all, other) for other in (reported, *without_one.values())):
        without_all = None
    kept = []
    for act in found:
        contributes = without_all and not _are_same(without_all, judge_without(codes - {act.code}))
        if contributes or act.kept_out or not _are_same(without_one[act.code], reported):
            kept.append(Notice(act, without_one[act.code], without_all if contributes else None))
    if without_all and not any(notice.without_all for notice in kept):
        # No single act is needed for the difference, but together they make it.
        kept = [Notice(act, without_one[act.code], without_all) for act in found]
    if not kept and judge_without(codes) is None and now.agreement.method.has("plain_outcome"):
        # There is no plain outcome to compare with, so no act is shown to be harmless.
        kept = [Notice(act, None) for act in found]
    return tuple(kept)


def _are_same(one: Outcome | None, other: Outcome | None) -> bool:
    return bool(one and other and one.is_same_as(other))


def _judge_without(
    acts: OneSidedActs | ListedActs, undone: frozenset[str], now: Snapshot, results: Results
) -> Outcome | None:
    """Return the outcome had there been no such acts, or None if the period could not then be judged."""
    names = list_in_words(_ACT_NAMES[code] for code in sorted(undone))
    report_progress(Message("Judging {period} without the {acts}", period=results.name, acts=names))
    try:
        scenario = acts.suppose_undone(undone)
        contract = (scenario.terms or now.agreement).contract
        if contract.calendar.parse_period(results.name) < contract.first_period:
            return Outcome({}, Decimal("0.00"), None)
        computation = now.judge_scenario(scenario, results.inputs)
        return Outcome.from_terms(computation.terms, computation.money)
    except Refusal:
        return None
