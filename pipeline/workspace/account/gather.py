"""This module is the one place that works out the account, for the statement, the reports and the tables."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby

import polars as pl
import polars.selectors as cs

from pipeline.contract import Contract, Period
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.money import (
    apply_year_cap,
    find_own_amounts,
    list_earlier_unissued,
    select_in_currency,
)
from pipeline.figures.records import IssuedMoney, OwnAmounts
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import Money
from pipeline.ledger.reservations import list_standing_reservations
from pipeline.messages import Message, list_in_words
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.report.statement.account import (
    Account,
    AmountDue,
    PeriodAccount,
    ReservationText,
    Settlement,
    YearAccount,
)
from pipeline.workspace.account.settlements import read_settlements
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


def compute_account(now: Snapshot, own_amounts: Mapping[Period, OwnAmounts] | None = None) -> Account:
    """Return the account of every period that has ended, and of any other that has a settlement.

    `own_amounts` are those of periods that the caller has judged already.
    """
    contract, settlements = now.agreement.contract, read_settlements(now)
    _refuse_other_currency(now, _list_in_other_currency(now))
    ended = list_ended_periods(contract)
    due_now = _compute_amounts(now, ended, now.issued_money, own_amounts=own_amounts)
    lines = _build_lines(now, {*ended, *_list_issued_periods(now), *settlements}, due_now, settlements)
    return _build_account(now, lines, datetime.now(contract.zone).replace(microsecond=0))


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
    in_other_currency = _list_in_other_currency(now, year)
    if reported not in in_other_currency:
        _refuse_other_currency(now, in_other_currency)
    elif len(in_other_currency) > 1 or not contents.revision:
        # The periods have to be issued again one by one, and until then the year cannot be added up.
        return contents
    issued = _list_issued_with(now, results, contents.revision)
    last = max({reported} | (year & _list_issued_periods(now)))
    due_now = _compute_amounts(now, sorted(each for each in year if each <= last), issued, results)
    due_now[reported] = _get_amount(results.money)
    with_revision = now.suppose(Scenario(issued_money=issued))
    lines = _build_lines(with_revision, year & {*due_now, *settlements}, due_now, settlements)
    return replace(contents, account=_build_account(now, lines, contents.made))


def sum_year_so_far(now: Snapshot, results: Results, revision: int | None) -> Decimal | None:
    """Return the net amount of the contract year with this report, or None if there is none to state.

    The other periods count as the report's account shows them: as issued, or else as they stand now if they
    are earlier.
    """
    contract, reported = now.agreement.contract, results.inputs.timeline.period
    if results.money is None or not now.agreement.method.has("issued_amounts"):
        return None
    others = set(contract.list_year_periods(reported)) - {reported}
    if _list_in_other_currency(now, others):
        return None
    issued = _list_issued_with(now, results, revision)
    due_now = _compute_amounts(now, list_earlier_unissued(contract, reported, issued), issued, results)
    as_issued = [issued[other.name].net_due for other in others if other.name in issued]
    return results.money.net_due + sum(as_issued) + sum(amount.net for amount in due_now.values())


def _list_issued_with(now: Snapshot, results: Results, revision: int | None) -> Mapping[str, IssuedMoney]:
    """Return the issued amounts as they are once this report has been made. A draft changes none."""
    if revision is None:
        return now.issued_money
    return {**now.issued_money, results.name: IssuedMoney(revision, *_get_amount(results.money))}


def _list_issued_periods(now: Snapshot) -> set[Period]:
    return {now.calendar.parse_period(revision.period) for revision in now.history.list_revisions()}


def _list_in_other_currency(now: Snapshot, among: Collection[Period] | None = None) -> list[Period]:
    """Return the periods whose latest revision has an amount in another currency than the contract's."""
    names = now.issued_money.keys() - select_in_currency(now.agreement.contract, now.issued_money)
    return sorted(
        period for period in map(now.calendar.parse_period, names) if among is None or period in among
    )


def _refuse_other_currency(now: Snapshot, periods: Sequence[Period]) -> None:
    if periods:
        raise Refusal(
            Message(
                'contract.toml, currency: it is "{currency}", but an amount was issued in {issued} for '
                "{periods}. Amounts in two currencies cannot be added up. Change `currency` back, or issue "
                'each of those again, as with `railattest issue {first} --reason "..."`.',
                currency=now.agreement.contract.currency,
                issued=list_in_words(sorted({str(now.issued_money[each.name].currency) for each in periods})),
                periods=list_in_words(period.name for period in periods),
                first=periods[0].name,
                at_desk=Message(
                    "The contract's currency is {currency}, but an amount was issued in {issued} for "
                    "{periods}. Amounts in two currencies cannot be added up. Have the currency changed "
                    "back, or issue each of those again."
                ),
            )
        )


def _get_amount(money: Money | None) -> AmountDue:
    return AmountDue(money.damages_due, money.net_due) if money else AmountDue()


def _compute_amounts(
    now: Snapshot,
    periods: Sequence[Period],
    issued: Mapping[str, IssuedMoney],
    known: Results | None = None,
    own_amounts: Mapping[Period, OwnAmounts] | None = None,
) -> dict[Period, AmountDue]:
    """Return what a report on each period would give now. `known` are some period's results, if at hand."""
    contract = now.agreement.contract
    if not periods or not contract.agrees_money:
        return dict.fromkeys(periods, AmountDue())
    own = dict(own_amounts or {})
    if known:
        up_to_known = [period for period in periods if period <= known.inputs.timeline.period]
        own |= find_own_amounts(known.inputs, known.terms, up_to_known)
    if later := [period for period in periods if period not in own]:
        last = now.start_computation(later[-1], with_outlook=False)
        terms = last.terms_with_money
        for done, period in enumerate(later):
            report_progress(Message("Working out the account"), 0, done / len(later))
            own |= find_own_amounts(last.inputs, terms, [period])
    due = apply_year_cap(contract, own, issued)
    return {period: AmountDue(due[period], due[period] - own[period].bonus) for period in periods}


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
        standing = list_standing_reservations(now.history, period)
        line = PeriodAccount(
            period=period,
            revision=issued.revision if issued else None,
            due_as_issued=AmountDue(issued.damages_due, issued.net_due) if issued else None,
            signed=issued is not None
            and any(each.signed_by_both for each in revisions[issued.revision - 1 :]),
            reservations=tuple(dict.fromkeys(ReservationText(each.party, each.text) for each in standing)),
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
