"""This module finds one side's acts as methods 1 and 2 did, so that their reports verify.

Those methods undo six listed kinds of act, and build no plain outcome. What this does must never change.
"""

from collections.abc import Collection, Iterable
from datetime import date
from functools import cached_property

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.contract.selectors import match_deciders
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery
from pipeline.refusal import Refusal
from pipeline.report.notices import OneSidedAct
from pipeline.workspace.reporting.acts.baseline import Baseline, drop_repeats, list_users
from pipeline.workspace.reporting.acts.differences import count_differences
from pipeline.workspace.scenario import Scenario


class ListedActs:
    """The changed terms, corrections, withdrawals, rereadings, rulings and confirmations since a baseline.

    Journeys and rulings are looked at up to `last_day`. The methods are those of `OneSidedActs`.
    """

    def __init__(self, baseline: Baseline, last_day: date) -> None:
        self._baseline, self._last_day = baseline, last_day
        self._now, self._history, self._since = baseline.now, baseline.now.history, baseline.last_entry

    def find_all(self) -> list[OneSidedAct]:
        acts = (
            self._baseline.find_changed_terms(),
            self._find_corrections(),
            self._baseline.find_withdrawals(),
            self._find_rereadings(),
            self._baseline.find_rulings(self._last_day),
            self._baseline.find_confirmations(),
        )
        return [act for act in acts if act.subjects]

    def find_candidates(self) -> list[OneSidedAct]:
        return self.find_all()

    def suppose_undone(self, codes: Collection[str]) -> Scenario:
        deliveries = self._restore_deliveries(codes)
        if "corrections" in codes:
            deliveries = self._put_corrections_first(deliveries, self._corrected_kinds)
        confirmations = self._baseline.confirmations if "confirmations" in codes else None
        rows = {"rulings": self._read_agreed_rulings(deliveries)} if "rulings" in codes else {}
        terms = self._baseline.terms if "terms" in codes else None
        return Scenario(terms=terms, deliveries=deliveries, confirmations=confirmations, rows=rows)

    def _read_records(self, deliveries: list[Delivery]) -> CurrentRecords:
        return self._now.suppose(Scenario(deliveries=deliveries)).records

    def _count_differences(
        self, kind: str, now: list[Delivery], then: list[Delivery]
    ) -> tuple[int, set[int]]:
        return count_differences(kind, self._read_records(now), self._read_records(then), self._last_day)

    def _read_agreed_rulings(self, deliveries: list[Delivery]) -> pl.DataFrame:
        """Return the rulings that a signed report held, and those of the deciders that were agreed."""
        agreed_files = [each for each in deliveries if each.entry <= self._since]
        held = self._read_records(agreed_files).read_rows("rulings")
        every_ruling = self._read_records(deliveries).read_rows("rulings")
        decided = every_ruling.filter(match_deciders(self._baseline.terms.contract))
        key = ("service_date", "journey_id", "failure_id", "decided_at")
        return pl.concat([held, decided]).unique(key, keep="last", maintain_order=True)

    def _find_rereadings(self) -> OneSidedAct:
        now, then = self._restore_deliveries(()), self._restore_deliveries(["rereadings"])
        files = [new for new, old in zip(now, then, strict=True) if new.reading != old.reading]
        count = 0
        for kind in {file.kind for file in files}:
            try:
                count += self._count_differences(kind, now, then)[0]
            except Refusal:  # The earlier reading is lost, which the notice will say.
                count += sum(file.received for file in files if file.kind == kind)
        by = drop_repeats(self._history.entries[file.reading - 1].who for file in files)
        return OneSidedAct("rereadings", count, by, drop_repeats(file.path for file in files if count))

    def _find_corrections(self) -> OneSidedAct:
        count = sum(count for count, _ in self._corrected_kinds.values())
        entries = [
            entry for _, of_one_kind in self._corrected_kinds.values() for entry in sorted(of_one_kind)
        ]
        files = [self._history.get_delivery(entry) for entry in entries]
        return OneSidedAct("corrections", count, list_users(files), drop_repeats(file.path for file in files))

    @cached_property
    def _corrected_kinds(self) -> dict[str, tuple[int, set[int]]]:
        """For each kind, how many records were replaced by different ones, and by which deliveries.

        A file that was withdrawn or read otherwise, and then delivered anew, is a correction too.
        """
        actual, restored = (
            self._restore_deliveries(()),
            self._restore_deliveries(["withdrawals", "rereadings"]),
        )
        found = {}
        variants = [actual] if restored == actual else [restored, actual]
        for deliveries in variants:
            for kind in RECORD_KINDS:
                if kind == "settlements":  # They move no verdict and no damages.
                    continue
                files = [each for each in deliveries if each.kind == kind and not each.withdrawal]
                later = {each.entry for each in files if each.entry > self._since}
                if not later or (len(files) < 2 and not self._changes_reported_plans(files[0])):
                    continue
                try:
                    count, entries = self._count_differences(
                        kind, files, self._put_corrections_first(files, [kind])
                    )
                except Refusal:
                    if deliveries is actual:
                        raise
                    continue
                if count:
                    found[kind] = count, (entries & later or later)
        return found

    def _changes_reported_plans(self, file: Delivery) -> bool:
        """Return whether a file is a timetable that came after the period's report."""
        issued = self._history.list_revisions(self._baseline.period)
        is_new = file.entry > self._since
        return file.kind == "timetable" and is_new and any(file.entry > each.upto for each in issued)

    def _put_corrections_first(
        self, deliveries: Iterable[Delivery], kinds: Collection[str]
    ) -> list[Delivery]:
        """Return the deliveries reordered, so that earlier rows of these kinds win over later corrections."""
        corrections, others = [], []
        for delivery in deliveries:
            if delivery.kind not in kinds or delivery.entry <= self._since:
                others.append(delivery)
            elif not self._changes_reported_plans(delivery):
                corrections.append(delivery)
        return [*reversed(corrections), *others]

    def _restore_deliveries(self, undone: Collection[str]) -> list[Delivery]:
        """Return the deliveries as they would be without the withdrawals or rereadings that are `undone`."""
        deliveries = []
        for file in self._history.deliveries:
            withdrawal = (
                self._baseline.restore_withdrawn(file) if "withdrawals" in undone else file
            ).withdrawal
            if not withdrawal and file.reading > max(file.entry, self._since):
                file = self._find_agreed_reading(file, undone)
            deliveries.append(file.model_copy(update={"withdrawal": withdrawal}))
        return deliveries

    def _find_agreed_reading(self, file: Delivery, undone: Collection[str]) -> Delivery:
        """Return a file's last reading under the source as agreed, or under the time zone as agreed."""
        if not {"rereadings", "terms"} & set(undone):
            return file

        def describe_reading(reading: Delivery) -> tuple[str | None, str | None]:
            version = self._baseline.load_version_at(reading.reading)
            source = version.find_stored_source(file, self._now.ledger.originals)
            fingerprint = source.make_fingerprint() if source and "rereadings" in undone else None
            return fingerprint, version.contract.timezone if "terms" in undone else None

        readings = self._readings[file.entry]
        first = [each for each in readings if each.reading <= max(file.entry, self._since)][-1]
        return next(each for each in reversed(readings) if describe_reading(each) == describe_reading(first))

    @cached_property
    def _readings(self) -> dict[int, list[Delivery]]:
        readings: dict[int, list[Delivery]] = {}
        for each in self._history.readings:
            readings.setdefault(each.entry, []).append(each)
        return readings
