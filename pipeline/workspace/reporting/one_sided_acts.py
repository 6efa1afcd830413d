"""This module finds what one side has done since both parties last signed, and how to undo it."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property

import polars as pl

from checks.fields import RECORD_KINDS
from checks.frames import select_comparable
from pipeline.contract import Agreement, Period
from pipeline.contract.changes import NON_JUDGING_TABLES, WORDING_KEYS, list_term_changes
from pipeline.contract.selectors import match_deciders
from pipeline.ledger.current import BY_DATE, CurrentRecords, DateRange, split_into_batches
from pipeline.ledger.history import Delivery, RecordedEvent, Revision
from pipeline.refusal import Refusal
from pipeline.report.notices import OneSidedAct
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot, take_snapshot


class OneSidedActs:
    """The one-sided acts since the report `agreed`, up to which everything is agreed.

    There are six kinds: changed terms, corrections, withdrawals, rereadings, rulings and confirmations.
    Records dated after the period are looked at only with `beyond`.
    """

    def __init__(
        self, now: Snapshot, period: Period, agreed: Revision | None, *, beyond: bool = False
    ) -> None:
        self._now, self._history, self._period = now, now.history, period
        self._last_day = date.max if beyond else period.last_day
        self._since = agreed.upto if agreed else 0
        self._baseline = agreed or next(iter(now.history.list_revisions()), None)
        self._versions: dict[int, ContractVersion] = {}

    def find_all(self) -> list[OneSidedAct]:
        """Return one summary for each kind of act that took place."""
        acts = (
            self._find_changed_terms(),
            self._find_corrections(),
            self._find_withdrawals(),
            self._find_rereadings(),
            self._find_rulings(),
            self._find_confirmations(),
        )
        return [act for act in acts if act and act.subjects]

    def suppose_undone(self, codes: Collection[str]) -> Scenario:
        """Return the scenario in which there were no acts of these kinds."""
        deliveries = self._restore_deliveries(codes)
        if "corrections" in codes:
            deliveries = self._put_corrections_first(deliveries, self._corrected_kinds)
        confirmations = self._now.confirmations
        if "confirmations" in codes:
            confirmations = take_snapshot(self._now.ledger, self._since).confirmations
        rows = {"rulings": self._read_agreed_rulings(deliveries)} if "rulings" in codes else {}
        terms = self._agreed_terms if "terms" in codes else self._now.agreement
        return Scenario(terms=terms, deliveries=deliveries, confirmations=confirmations, rows=rows)

    def _read_records(self, deliveries: list[Delivery]) -> CurrentRecords:
        return self._now.suppose(Scenario(deliveries=deliveries)).records

    def _read_agreed_rulings(self, deliveries: list[Delivery]) -> pl.DataFrame:
        """Return the rulings that a signed report held, and those of the deciders that were agreed."""
        held = self._read_records([each for each in deliveries if each.entry <= self._since]).read_rows(
            "rulings"
        )
        every_ruling = self._read_records(deliveries).read_rows("rulings")
        decided = every_ruling.filter(match_deciders(self._agreed_terms.contract))
        return pl.concat([held, decided]).unique(
            RECORD_KINDS["rulings"].key, keep="last", maintain_order=True
        )

    def _load_version_at(self, entry: int) -> ContractVersion:
        version = self._history.get_version_at(entry)
        if version.entry not in self._versions:
            self._versions[version.entry] = ContractVersion.read_from_ledger(self._now.ledger, version)
        return self._versions[version.entry]

    @cached_property
    def _agreed_terms(self) -> Agreement:
        """The terms as agreed, under today's method, since a change of method is nobody's act."""
        now, history = self._now.agreement, self._history
        if not self._baseline or history.get_version_at(self._baseline.upto) is history.version:
            return now
        then = self._load_version_at(self._baseline.upto).agreement
        contract, agreed_periods = then.contract, then.contract.calendar.periods
        list_continues = (
            agreed_periods and now.contract.calendar.periods[: len(agreed_periods)] == agreed_periods
        )
        agreed_period = contract.calendar.find_whole_period(self._period.first_day)
        present_period = now.contract.calendar.find_whole_period(self._period.first_day)
        # Listing further periods changes no term.
        if list_continues and (not agreed_period.listed or agreed_period == present_period):
            calendar = now.contract.calendar.with_end(contract.ends or date.max)
            contract = contract.model_copy(update={"calendar": calendar})
        return replace(then, contract=contract).with_method(now.method)

    def _find_changed_terms(self) -> OneSidedAct | None:
        if not self._baseline or self._agreed_terms is self._now.agreement:
            return None
        changes = [
            change
            for change in list_term_changes(self._agreed_terms, self._now.agreement)
            if change.key.table not in NON_JUDGING_TABLES and change.key.key not in WORDING_KEYS
        ]
        versions = [each for each in self._history.versions if each.entry > self._baseline.upto]
        # A key's full path would leave no room on page one for its values.
        subjects = (
            f"{change.key.key or change.key.table} {change.before or '–'} → {change.after or '–'}"
            for change in changes
        )
        return OneSidedAct("terms", len(changes), _list_users(versions), _drop_repeats(subjects))

    def _find_withdrawals(self) -> OneSidedAct:
        files = [
            file
            for file in self._history.deliveries
            if file.withdrawal and file.withdrawal.entry > self._since
        ]
        return OneSidedAct(
            "withdrawals",
            sum(file.counted for file in files),
            _list_users(file.withdrawal for file in files if file.withdrawal),
            _drop_repeats(file.path for file in files),
            kept_out=sum(not self._history.is_in_evidence(file) for file in files),
        )

    def _find_rereadings(self) -> OneSidedAct:
        now, then = self._restore_deliveries(()), self._restore_deliveries(["rereadings"])
        files = [new for new, old in zip(now, then, strict=True) if new.reading != old.reading]
        count = 0
        for kind in {file.kind for file in files}:
            try:
                count += self._count_differences(kind, now, then)[0]
            except Refusal:  # The earlier reading is lost, which the notice will say.
                count += sum(file.received for file in files if file.kind == kind)
        by = _drop_repeats(self._history.entries[file.reading - 1].who for file in files)
        return OneSidedAct("rereadings", count, by, _drop_repeats(file.path for file in files if count))

    def _find_rulings(self) -> OneSidedAct | None:
        if all(each.entry <= self._since for each in self._history.list_counting("rulings")):
            return None
        applied = self._now.records.read_rows("rulings").filter(
            pl.col("delivery") > self._since,
            (pl.col("service_date") <= self._last_day).fill_null(True),
            ~match_deciders(self._agreed_terms.contract),
        )
        if self._now.agreement.contract.rules.deciders:
            applied = applied.filter(match_deciders(self._now.agreement.contract))
        files = (self._history.get_delivery(entry).path for entry in applied["delivery"].unique().sort())
        return OneSidedAct(
            "rulings", applied.height, tuple(applied["decided_by"].unique().sort()), _drop_repeats(files)
        )

    def _find_confirmations(self) -> OneSidedAct:
        made = [each for each in self._history.confirmations if each.entry > self._since]
        suspects = {(each.code, suspect) for each in made for suspect in each.suspects}
        by, doubts = _drop_repeats(each.by for each in made), _drop_repeats(each.code for each in made)
        return OneSidedAct("confirmations", len(suspects), by, doubts)

    def _find_corrections(self) -> OneSidedAct:
        count = sum(count for count, _ in self._corrected_kinds.values())
        entries = [
            entry for _, of_one_kind in self._corrected_kinds.values() for entry in sorted(of_one_kind)
        ]
        files = [self._history.get_delivery(entry) for entry in entries]
        return OneSidedAct(
            "corrections", count, _list_users(files), _drop_repeats(file.path for file in files)
        )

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
        """Return whether a file is a timetable that came after the period's report, and so replaces its
        plans.
        """
        issued = self._history.list_revisions(self._period)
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
            withdrawal = file.withdrawal
            if withdrawal and withdrawal.entry > self._since and "withdrawals" in undone:
                withdrawal = None if self._history.is_in_evidence(file) else withdrawal
            if not withdrawal and file.reading > max(file.entry, self._since):
                file = self._find_agreed_reading(file, undone)
            deliveries.append(file.model_copy(update={"withdrawal": withdrawal}))
        return deliveries

    def _find_agreed_reading(self, file: Delivery, undone: Collection[str]) -> Delivery:
        """Return a file's last reading under the source as agreed, or under the time zone as agreed."""
        if not {"rereadings", "terms"} & set(undone):
            return file

        def describe_reading(reading: Delivery) -> tuple[str | None, str | None]:
            version = self._load_version_at(reading.reading)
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

    def _count_differences(
        self, kind: str, now: list[Delivery], then: list[Delivery]
    ) -> tuple[int, set[int]]:
        """Count the records that differ between two lists of deliveries, and name their entries in `now`."""
        sides = [self._read_records(deliveries) for deliveries in (now, then)]
        pairs: Iterable[list[pl.DataFrame]]
        if kind in BY_DATE:
            batches = self._find_dates_that_can_differ(kind, sides)
            pairs = ([side.read_dates(kind, *batch) for side in sides] for batch in batches)
        else:
            pairs = [[side.read_rows(kind) for side in sides]]
        count, entries = 0, set()
        for pair in pairs:
            new, old = (
                rows.with_columns(digest=rows.select(RECORD_KINDS[kind].names).hash_rows()) for rows in pair
            )
            added, removed = new.join(old, on="digest", how="anti"), old.join(new, on="digest", how="anti")
            keys = pl.concat(
                rows.select(select_comparable(kind, RECORD_KINDS[kind].key)) for rows in (added, removed)
            )
            count += keys.n_unique()
            entries |= set(added["delivery"].unique())
        return count, entries

    def _find_dates_that_can_differ(self, kind: str, sides: list[CurrentRecords]) -> Iterator[DateRange]:
        """Yield the dates on which the two sides have other readings, or the same ones in another order."""

        def list_readings_by_date(side: CurrentRecords) -> pl.DataFrame:
            files, delivery = side.list_counting(kind), pl.col("delivery")
            places = {file.entry: place for place, file in enumerate(files)}
            readings = {file.entry: file.reading for file in files}
            in_order = side.per_date[kind].sort(delivery.replace_strict(places, default=None))
            reading = delivery.replace_strict(readings, default=None, return_dtype=pl.Int32)
            return in_order.group_by("service_date").agg(reading, pl.sum("rows"))

        dates = pl.concat(list_readings_by_date(side) for side in sides)
        dates = dates.filter(pl.col("service_date") <= self._last_day)
        dates = dates.filter(pl.struct("service_date", "delivery").is_unique()).sort("service_date")
        far_apart = (pl.col("service_date").diff().dt.total_days() > 7).fill_null(False)
        for run in dates.with_columns(run=far_apart.cum_sum()).partition_by("run"):
            yield from split_into_batches(run)


def _drop_repeats(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def _list_users(entries: Iterable[RecordedEvent]) -> tuple[str, ...]:
    return _drop_repeats(each.who for each in entries)
