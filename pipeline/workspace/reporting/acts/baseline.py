"""This module finds what both parties have agreed, which is the baseline for a report's notices."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property

import polars as pl

from pipeline.contract import Agreement, Period
from pipeline.contract.changes import NON_JUDGING_TABLES, WORDING_KEYS, list_term_changes
from pipeline.contract.selectors import match_deciders
from pipeline.figures.records import Confirmed
from pipeline.ledger.history import Delivery, History, RecordedEvent, Revision
from pipeline.ledger.reservations import list_standing_reservations
from pipeline.report.notices import OneSidedAct
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.snapshot import Snapshot, take_snapshot


def list_agreed_reports(history: History) -> list[Revision]:
    """Return the reports by which both parties agreed what the issuer had done, in the order of issue.

    A signature with a reservation agrees nothing. While the reservation stands, neither does any later
    report, since that report rests on the acts that were objected to.
    """
    signed = [each for each in history.list_revisions() if each.signed_by_both]
    if not signed or not history.get_method_at(history.entry).has("plain_outcome"):
        return signed
    reserved = [reservation.revision.entry for reservation in list_standing_reservations(history)]
    first_reserved = min(reserved, default=history.entry + 1)
    return [
        each
        for each in signed
        if each.entry < first_reserved and not any(signature.reservation for signature in each.signatures)
    ]


def find_last_agreed(history: History) -> Revision | None:
    return next(reversed(list_agreed_reports(history)), None)


class Baseline:
    """What the report `agreed` rested on, and the acts since then that the ledger's entries show directly.

    Every entry up to `last_entry` is agreed. With no agreed report that is 0, and the terms are compared with
    those of the first report that was issued. `terms_entry` is None if there is no such report either.
    """

    def __init__(self, now: Snapshot, period: Period, agreed: Revision | None) -> None:
        self.now = now
        self.period = period
        self.last_entry = agreed.upto if agreed else 0
        with_terms = agreed or next(iter(now.history.list_revisions()), None)
        self.terms_entry = with_terms.upto if with_terms else None
        self._history = now.history
        self._versions = {now.history.get_version_at(now.entry).entry: now.version}

    def load_version_at(self, entry: int) -> ContractVersion:
        version = self._history.get_version_at(entry)
        if version.entry not in self._versions:
            self._versions[version.entry] = ContractVersion.read_from_ledger(self.now.ledger, version)
        return self._versions[version.entry]

    @cached_property
    def terms(self) -> Agreement:
        """The terms as agreed, under today's method, since a change of method is nobody's act."""
        now = self.now.agreement
        if self.terms_entry is None or self.load_version_at(self.terms_entry) is self.now.version:
            return now
        then = self.load_version_at(self.terms_entry).agreement
        contract, agreed_periods = then.contract, then.contract.calendar.periods
        list_continues = (
            agreed_periods and now.contract.calendar.periods[: len(agreed_periods)] == agreed_periods
        )
        agreed_period = contract.calendar.find_whole_period(self.period.first_day)
        present_period = now.contract.calendar.find_whole_period(self.period.first_day)
        # Listing further periods changes no term.
        if list_continues and (not agreed_period.listed or agreed_period == present_period):
            calendar = now.contract.calendar.with_end(contract.ends or date.max)
            contract = contract.model_copy(update={"calendar": calendar})
        method = now.method.with_zones(then.method.recorded_zones)
        return replace(then, contract=contract).with_method(method)

    @property
    def confirmations(self) -> list[Confirmed]:
        return take_snapshot(self.now.ledger, self.last_entry).confirmations

    def restore_withdrawn(self, file: Delivery) -> Delivery:
        """Return a file as it would be had it not been withdrawn since. One that is kept out stays out."""
        is_new = file.withdrawal is not None and file.withdrawal.entry > self.last_entry
        if is_new and self._history.is_in_evidence(file):
            return file.model_copy(update={"withdrawal": None})
        return file

    def find_changed_terms(self, *, with_wording: bool = False) -> OneSidedAct:
        """Return the changes to the terms. Those that judge nothing are left out, unless `with_wording`."""
        if self.terms_entry is None or self.terms is self.now.agreement:
            return OneSidedAct("terms", 0, (), ())
        changes = [
            change
            for change in list_term_changes(self.terms, self.now.agreement)
            if with_wording
            or (change.key.table not in NON_JUDGING_TABLES and change.key.key not in WORDING_KEYS)
        ]
        versions = [each for each in self._history.versions if each.entry > self.terms_entry]
        # A key's full path would leave no room on page one for its values.
        subjects = (
            f"{change.key.key or change.key.table} {change.before or '–'} → {change.after or '–'}"
            for change in changes
        )
        return OneSidedAct("terms", len(changes), list_users(versions), drop_repeats(subjects))

    def find_withdrawals(self) -> OneSidedAct:
        files = [
            file
            for file in self._history.deliveries
            if file.withdrawal and file.withdrawal.entry > self.last_entry
        ]
        return OneSidedAct(
            "withdrawals",
            sum(file.counted for file in files),
            list_users(file.withdrawal for file in files if file.withdrawal),
            drop_repeats(file.path for file in files),
            kept_out=sum(not self._history.is_in_evidence(file) for file in files),
        )

    def find_rulings(self, last_day: date) -> OneSidedAct:
        """Return the new rulings that have an effect, though the parties have not agreed on their author."""
        applied = self.now.records.read_rows("rulings").filter(
            pl.col("delivery") > self.last_entry,
            (pl.col("service_date") <= last_day).fill_null(True),
            ~match_deciders(self.terms.contract),
        )
        if self.now.agreement.contract.rules.deciders:
            applied = applied.filter(match_deciders(self.now.agreement.contract))
        files = (self._history.get_delivery(entry).path for entry in applied["delivery"].unique().sort())
        authors = tuple(applied["decided_by"].unique().sort())
        return OneSidedAct("rulings", applied.height, authors, drop_repeats(files))

    def find_confirmations(self) -> OneSidedAct:
        """Return the new confirmations that stand, and the agreed ones that were revoked since."""
        made: set[tuple[str, str]] = set()
        revoked: set[tuple[str, str]] = set()
        names, doubts = [], []
        for each in self._history.confirmations:
            suspects = {(each.code, suspect) for suspect in each.suspects}
            if each.revocation is None and each.entry > self.last_entry:
                made |= suspects
                names.append(each.by)
            elif each.revocation and each.entry <= self.last_entry < each.revocation.entry:
                revoked |= suspects
                names.append(each.revocation.by)
            else:
                continue
            doubts.append(each.code)
        return OneSidedAct(
            "confirmations",
            len(made | revoked),
            drop_repeats(names),
            drop_repeats(doubts),
            revoked=len(revoked - made),
        )


def drop_repeats(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def list_users(entries: Iterable[RecordedEvent]) -> tuple[str, ...]:
    return drop_repeats(each.who for each in entries)
