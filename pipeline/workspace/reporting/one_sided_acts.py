"""What one side has done since both parties last signed, and the workspace as it would be without that."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import cached_property

import polars as pl

from checks.fields import RECORD_KINDS
from checks.frames import comparable
from pipeline.contract import Agreement, Contract, Period
from pipeline.contract.changes import NO_TERMS, WORDING, changed_terms
from pipeline.contract.selectors import by_a_decider
from pipeline.ledger.current import BY_DATE, CurrentRecords, stretches
from pipeline.ledger.history import Delivery, History, Recorded, Revision
from pipeline.ledger.store import Ledger
from pipeline.refusal import Refusal
from pipeline.report.notices import Act
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.snapshot import Snapshot


class Acts:
    """`agreed` is the report up to which all is agreed. Records after the period count only if `beyond`."""

    def __init__(
        self, now: Snapshot, period: Period, agreed: Revision | None, *, beyond: bool = False
    ) -> None:
        self._now, self._history, self._period = now, now.history, period
        self._last_day = date.max if beyond else period.last_day
        self._since = agreed.upto if agreed else 0
        self._baseline = agreed or next(iter(now.history.revisions()), None)
        self._versions: dict[int, ContractVersion] = {}

    def found(self) -> list[Act]:
        each = (
            self._terms(),
            self._corrections(),
            self._withdrawals(),
            self._rereadings(),
            self._rulings(),
            self._confirmations(),
        )
        return [act for act in each if act and act.subjects]

    def without(self, codes: Collection[str]) -> tuple[Snapshot, Agreement]:
        """The records and the terms, had there been no acts of these kinds."""
        deliveries = self._deliveries(codes)
        if "corrections" in codes:
            deliveries = self._uncorrected(deliveries, self._corrected_kinds)
        confirmations = [
            each
            for each in self._history.confirmations
            if "confirmations" not in codes or each.entry <= self._since
        ]
        then = Snapshot(self._now.ledger, self._history.supposing(deliveries, confirmations))
        agreed = self._agreed_terms.contract if "rulings" in codes else None
        then.records = _Supposed(then.ledger, then.history, self._since, agreed)
        return then, self._agreed_terms if "terms" in codes else self._now.agreement

    def _version_at(self, entry: int) -> ContractVersion:
        version = self._history.version_at(entry)
        if version.entry not in self._versions:
            self._versions[version.entry] = ContractVersion.in_ledger(self._now.ledger, version)
        return self._versions[version.entry]

    @cached_property
    def _agreed_terms(self) -> Agreement:
        """Under today's method, a change of which is nobody's act."""
        now, history = self._now.agreement, self._history
        if not self._baseline or history.version_at(self._baseline.upto) is history.version:
            return now
        then = self._version_at(self._baseline.upto).agreement
        contract, listed = then.contract, then.contract.calendar
        goes_on = listed.periods and now.contract.calendar.periods[: len(listed.periods)] == listed.periods
        was = listed.containing(self._period.first_day)
        if goes_on and (not was.listed or was == self._period):  # listing further periods changes no term
            contract = contract.model_copy(update={"calendar": now.contract.calendar})
        return Agreement(contract, then.causes, now.method)

    def _terms(self) -> Act | None:
        if not self._baseline or self._agreed_terms is self._now.agreement:
            return None
        changes = [
            change
            for change in changed_terms(self._agreed_terms, self._now.agreement)
            if change.key.table not in NO_TERMS and change.key.key not in WORDING
        ]
        versions = [each for each in self._history.versions if each.entry > self._baseline.upto]
        # With its place, a key would leave no room for its values.
        subjects = (f"{c.key.key or c.key.table} {c.before or '–'} → {c.after or '–'}" for c in changes)
        return Act("terms", len(changes), _accounts(versions), _distinct(subjects))

    def _withdrawals(self) -> Act:
        files = [d for d in self._history.deliveries if d.withdrawal and d.withdrawal.entry > self._since]
        return Act(
            "withdrawals",
            sum(file.counted for file in files),
            _accounts(file.withdrawal for file in files if file.withdrawal),
            _distinct(file.path for file in files),
            kept_out=sum(not self._history.travels(file) for file in files),
        )

    def _rereadings(self) -> Act:
        now, then = self._deliveries(()), self._deliveries(["rereadings"])
        files = [new for new, old in zip(now, then, strict=True) if new.reading != old.reading]
        count = 0
        for kind in {file.kind for file in files}:
            try:
                count += self._differing(kind, now, then)[0]
            except Refusal:  # the earlier reading is lost, which the notice will say
                count += sum(file.received for file in files if file.kind == kind)
        by = _distinct(self._history.entries[file.reading - 1].who for file in files)
        return Act("rereadings", count, by, _distinct(file.path for file in files if count))

    def _rulings(self) -> Act | None:
        if all(each.entry <= self._since for each in self._history.counting("rulings")):
            return None
        applied = self._now.records.rows("rulings").filter(
            pl.col("delivery") > self._since,
            (pl.col("service_date") <= self._last_day).fill_null(True),
            ~by_a_decider(self._agreed_terms.contract),
        )
        if self._now.agreement.contract.rules.deciders:
            applied = applied.filter(by_a_decider(self._now.agreement.contract))
        files = (self._history.delivery(entry).path for entry in applied["delivery"].unique().sort())
        return Act("rulings", applied.height, tuple(applied["decided_by"].unique().sort()), _distinct(files))

    def _confirmations(self) -> Act:
        made = [each for each in self._history.confirmations if each.entry > self._since]
        suspects = {(each.code, suspect) for each in made for suspect in each.suspects}
        by, doubts = _distinct(each.by for each in made), _distinct(each.code for each in made)
        return Act("confirmations", len(suspects), by, doubts)

    def _corrections(self) -> Act:
        count = sum(count for count, _ in self._corrected_kinds.values())
        files = [self._history.delivery(e) for _, its in self._corrected_kinds.values() for e in sorted(its)]
        return Act("corrections", count, _accounts(files), _distinct(file.path for file in files))

    @cached_property
    def _corrected_kinds(self) -> dict[str, tuple[int, set[int]]]:
        """By kind: how many records were replaced by others that differ, and by which deliveries.

        A file that was withdrawn or read otherwise, and then delivered anew, is corrected too.
        """
        actual, restored = self._deliveries(()), self._deliveries(["withdrawals", "rereadings"])
        found = {}
        for deliveries in [actual] if restored == actual else [restored, actual]:
            for kind in RECORD_KINDS:
                files = [each for each in deliveries if each.kind == kind and not each.withdrawal]
                later = {each.entry for each in files if each.entry > self._since}
                if not later or (len(files) < 2 and not self._replans(files[0])):
                    continue
                try:
                    count, entries = self._differing(kind, files, self._uncorrected(files, [kind]))
                except Refusal:
                    if deliveries is actual:
                        raise
                    continue
                if count:
                    found[kind] = count, (entries & later or later)
        return found

    def _replans(self, file: Delivery) -> bool:
        """A timetable that comes after the period's report replaces the plan that the log had given."""
        issued = self._history.revisions(self._period)
        return file.kind == "timetable" and any(self._since < file.entry > each.upto for each in issued)

    def _uncorrected(self, deliveries: Iterable[Delivery], kinds: Collection[str]) -> list[Delivery]:
        """The row of the highest entry counts. Below zero, the new files yield to all before them."""
        return [
            each.model_copy(update={"entry": -each.entry})
            if each.kind in kinds and each.entry > self._since
            else each
            for each in deliveries
            if not (each.kind in kinds and self._replans(each))
        ]

    def _deliveries(self, undone: Collection[str]) -> list[Delivery]:
        deliveries = []
        for file in self._history.deliveries:
            withdrawal = file.withdrawal
            if withdrawal and withdrawal.entry > self._since and "withdrawals" in undone:
                withdrawal = None if self._history.travels(file) else withdrawal
            if not withdrawal and file.reading > max(file.entry, self._since):
                file = self._as_read_before(file, undone)
            deliveries.append(file.model_copy(update={"withdrawal": withdrawal}))
        return deliveries

    def _as_read_before(self, file: Delivery, undone: Collection[str]) -> Delivery:
        """Its last reading under the source as agreed, or under the time zone as agreed."""
        if not {"rereadings", "terms"} & set(undone):
            return file

        def way(reading: Delivery) -> tuple[object, ...]:
            version = self._version_at(reading.reading)
            source = version.source(file.kind, file.name)
            return (
                "rereadings" in undone and source and source.fingerprint(),
                "terms" in undone and version.contract.timezone,
            )

        readings = self._readings[file.entry]
        first = [each for each in readings if each.reading <= max(file.entry, self._since)][-1]
        return next(each for each in reversed(readings) if way(each) == way(first))

    @cached_property
    def _readings(self) -> dict[int, list[Delivery]]:
        readings: dict[int, list[Delivery]] = {}
        for each in self._history.readings:
            readings.setdefault(each.entry, []).append(each)
        return readings

    def _differing(self, kind: str, now: list[Delivery], then: list[Delivery]) -> tuple[int, set[int]]:
        """How many records differ between two sets of deliveries, and the entries behind them in `now`."""
        sides = [CurrentRecords(self._now.ledger, self._history.supposing(each, ())) for each in (now, then)]
        if kind in BY_DATE:
            pairs: Iterable[list[pl.DataFrame]] = (
                [side.between(kind, *stretch) for side in sides]
                for stretch in self._contested(
                    zip((now, then), (side.per_date[kind] for side in sides), strict=True)
                )
            )
        else:
            pairs = [[side.rows(kind) for side in sides]]
        count, entries = 0, set()
        for pair in pairs:
            new, old = (
                rows.with_columns(digest=rows.select(RECORD_KINDS[kind].names).hash_rows()) for rows in pair
            )
            added, removed = new.join(old, on="digest", how="anti"), old.join(new, on="digest", how="anti")
            keys = pl.concat(
                rows.select(comparable(kind, RECORD_KINDS[kind].key)) for rows in (added, removed)
            )
            count += keys.n_unique()
            entries |= set(added["delivery"].unique())
        return count, entries

    def _contested(self, sides: Iterable[tuple[list[Delivery], pl.DataFrame]]) -> Iterator[tuple[date, date]]:
        """The dates that can differ. Files that each have their own dates have none."""

        def ranked(deliveries: list[Delivery], per_date: pl.DataFrame) -> pl.DataFrame:
            readings = {each.entry: each.reading for each in deliveries}
            reading = pl.col("delivery").sort().replace_strict(readings, default=None, return_dtype=pl.Int32)
            return per_date.group_by("service_date").agg(reading, pl.sum("rows"))

        dates = pl.concat(ranked(*side) for side in sides)
        dates = dates.filter(pl.col("service_date") <= self._last_day)
        dates = dates.filter(pl.struct("service_date", "delivery").is_unique()).sort("service_date")
        far_apart = (pl.col("service_date").diff().dt.total_days() > 7).fill_null(False)
        for run in dates.with_columns(run=far_apart.cum_sum()).partition_by("run"):
            yield from stretches(run)


class _Supposed(CurrentRecords):
    """With `agreed` terms, only the rulings that a signed report held and those of their deciders count."""

    def __init__(self, ledger: Ledger, history: History, since: int, agreed: Contract | None) -> None:
        super().__init__(ledger, history)
        self._since, self._agreed = since, agreed

    def every_row(self, kind: str, keys: pl.DataFrame) -> pl.DataFrame:
        """A correction that was never made raises no doubt."""
        return super().every_row(kind, keys).filter(pl.col("delivery") > 0)

    def rows(self, kind: str) -> pl.DataFrame:
        if kind != "rulings" or self._agreed is None:
            return super().rows(kind)
        held = [each for each in self._history.deliveries if 0 < each.entry <= self._since]
        earlier = CurrentRecords(self._ledger, self._history.supposing(held, ())).rows(kind)
        decided = super().rows(kind).filter(by_a_decider(self._agreed))
        return pl.concat([earlier, decided]).unique(RECORD_KINDS[kind].key, keep="last", maintain_order=True)


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def _accounts(entries: Iterable[Recorded]) -> tuple[str, ...]:
    return _distinct(each.who for each in entries)
