"""This module is the one place that works out the account, for the statement, the reports and the tables."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Any

import polars as pl
import polars.selectors as cs

from pipeline.contract import Contract, Period
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.records import IssuedMoney
from pipeline.figures.results.terms import Money
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.report.contents import ReportContents
from pipeline.report.statement.account import Account, AmountDue, PeriodAccount, Settlement, YearAccount
from pipeline.workspace.account.series import SeriesSnapshot
from pipeline.workspace.account.settlements import list_standing_reservations, read_settlements
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot

# The columns that hold the first and the last moment of a record, for the kinds that say what happened.
_RECORD_SPANS = {
    "diagnostics": ("service_date", "service_date"),
    "failures": ("occurred_at", "occurred_at"),
    "nil_returns": ("from", "to"),
    "usage": ("from", "to"),
    "downtime": ("start", "end"),
}


def list_ended_periods(contract: Contract) -> list[Period]:
    yesterday = contract.get_today() - timedelta(days=1)
    begun = contract.calendar.list_periods(contract.starts, yesterday)
    return [period for period in begun if period.last_day <= yesterday]


def compute_account(now: Snapshot) -> Account:
    """Return the account of every period that has ended, and of any other that has a settlement."""
    series, settlements = SeriesSnapshot.of(now), read_settlements(now)
    ended = list_ended_periods(now.agreement.contract)
    due_now = _compute_amounts(series, ended)
    lines = _build_lines(now, {*ended, *_list_issued_periods(now), *settlements}, due_now, settlements)
    return _build_account(now, lines, datetime.now(now.agreement.contract.zone).replace(microsecond=0))


def add_account(now: Snapshot, contents: ReportContents) -> ReportContents:
    """Return a report's contents with the account of its contract year, if there is any money to show.

    The account runs to the reported period, or to a later one that has been issued. So it depends on the
    ledger alone, and not on the day on which it is drawn. A revision appears in it as already issued.
    """
    contract, results = now.agreement.contract, contents.results
    reported = results.inputs.timeline.period
    year, settlements = set(contract.list_year_periods(reported)), read_settlements(now)
    if results.money is None and year.isdisjoint(settlements):
        return contents
    own_amount = _get_amount(results.money)
    if contents.revision:
        as_issued = IssuedMoney(contents.revision, own_amount.damages, own_amount.net)
        now = now.suppose(Scenario(issued_money={**now.issued_money, reported.name: as_issued}))
    last = max({reported} | (year & _list_issued_periods(now)))
    others = sorted(period for period in year if period <= last and period != reported)
    due_now = _compute_amounts(SeriesSnapshot.of(now), others, results.terms if last == reported else None)
    due_now[reported] = own_amount
    lines = _build_lines(now, year & {*due_now, *settlements}, due_now, settlements)
    return replace(contents, account=_build_account(now, lines, contents.made))


def _list_issued_periods(now: Snapshot) -> set[Period]:
    return {now.calendar.parse_period(revision.period) for revision in now.history.list_revisions()}


def _get_amount(money: Money | None) -> AmountDue:
    return AmountDue(money.damages_due, money.net_due) if money else AmountDue()


def _compute_amounts(
    series: SeriesSnapshot, periods: Sequence[Period], later_terms: Sequence[JudgedTerm[Any]] | None = None
) -> dict[Period, AmountDue]:
    """Return what a report on each period would give now. `later_terms` are those of a later period.

    Doubts and caps only ever take money away. So a period in which no term costs or earns anything as
    recorded has nothing due, and only the other periods are computed by themselves.
    """
    amounts = dict.fromkeys(periods, AmountDue())
    if not periods or not series.agreement.contract.agrees_money:
        return amounts
    if later_terms is None:
        later_terms = series.start_computation(periods[-1], with_outlook=False).terms
    recorded = (result.as_recorded or result for term in later_terms for result in term.history)
    with_money = sorted(
        {result.window[-1] for result in recorded if result.damages or result.bonus} & {*periods}
    )
    for done, period in enumerate(with_money):
        report_progress(Message("Working out the account"), 0, done / len(with_money))
        amounts[period] = _get_amount(series.start_computation(period, with_outlook=False).money)
    return amounts


def find_periods_with_records(now: Snapshot, periods: Iterable[Period]) -> set[Period]:
    """Return those periods in which any record lies."""
    contract = now.agreement.contract
    spans = [days.select(first="service_date", last="service_date") for days in now.records.per_date.values()]
    for kind, (first, last) in _RECORD_SPANS.items():
        moments = now.records.read_rows(kind).select(first=first, last=last)
        spans.append(moments.with_columns(contract.zone.to_local(cs.datetime()).dt.date()))
    days = pl.concat(spans).with_columns(pl.col("last").fill_null(date.max)).unique()
    return {
        period
        for period in periods
        if ((days["first"] <= period.last_day) & (days["last"] >= contract.get_first_day(period))).any()
    }


def _build_lines(
    now: Snapshot,
    periods: Collection[Period],
    due_now: Mapping[Period, AmountDue],
    settlements: Mapping[Period, Sequence[Settlement]],
) -> list[PeriodAccount]:
    with_records = find_periods_with_records(now, periods)
    lines = []
    for period in sorted(periods):
        revisions = now.history.list_revisions(period)
        issued = now.issued_money.get(period.name)
        line = PeriodAccount(
            period=period,
            revision=issued.revision if issued else None,
            due_as_issued=AmountDue(issued.damages_due, issued.net_due) if issued else None,
            signed=issued is not None
            and any(each.signed_by_both for each in revisions[issued.revision - 1 :]),
            reservations=list_standing_reservations(revisions),
            due_now=due_now.get(period),
            has_records=period in with_records,
            settlements=tuple(settlements.get(period, ())),
        )
        lines.append(line)
    return lines


def _build_account(now: Snapshot, lines: Sequence[PeriodAccount], made: datetime) -> Account:
    contract = now.agreement.contract
    years = []
    for first_day, grouped in groupby(lines, lambda line: contract.find_year_of(line.period)):
        lines_of_year = tuple(grouped)
        _, cap = contract.find_caps(lines_of_year[0].period)
        years.append(YearAccount(first_day, None if cap is None else round_to_cents(cap), lines_of_year))
    return Account(contract, now.entry, now.head, made, tuple(years))
