"""This module builds the plain outcome, and names each way in which the ledger departs from it."""

from collections.abc import Collection, Iterator
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from checks.understood import COMPLETE_FOR
from pipeline.contract.selectors import match_deciders
from pipeline.ledger.current import BY_DATE, CurrentRecords, split_into_batches
from pipeline.ledger.history import Delivery
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.notices import OneSidedAct
from pipeline.workspace.receiving.conflicts import find_usage_conflicts
from pipeline.workspace.reporting.acts.agreed_readings import AgreedReadings
from pipeline.workspace.reporting.acts.baseline import Baseline, drop_repeats, list_users
from pipeline.workspace.reporting.acts.differences import count_differences
from pipeline.workspace.reporting.acts.first_records import (
    JUDGED_KINDS,
    ROW_CODES,
    FurtherRows,
    name_identity,
)
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.unstored_rows import UnstoredRows

# Undoing these changes which files count, or how they are read.
_FILE_CODES = ("terms", "withdrawals", "rereadings")
_CODES = frozenset([*_FILE_CODES, *ROW_CODES, "confirmations"])


class OneSidedActs:
    """Everything that one side has done since a baseline, beyond delivering first records.

    A computation rests on the terms, the files that count, how they are read, their rows and the
    confirmations. `suppose_undone` can put each of these back to what is agreed or plainly ordinary, and each
    has a code. With all codes undone it gives the plain outcome, so an act need not be foreseen to be found.

    Records are counted up to `last_day`. The scenarios' rows lie in `scratch`, which must outlive them.
    """

    def __init__(self, baseline: Baseline, last_day: date, scratch: Path) -> None:
        self._baseline, self._now, self._last_day = baseline, baseline.now, last_day
        self._unstored = UnstoredRows(baseline.now, scratch)
        self._readings = AgreedReadings(baseline, self._unstored)
        self._further_rows: dict[tuple[int, ...], FurtherRows] = {}

    def find_all(self) -> list[OneSidedAct]:
        """Return one summary for each kind of act that changed a term or a record."""
        return [act for act in self._summarise(self._last_day, with_idle=False) if act.subjects]

    def find_candidates(self) -> list[OneSidedAct]:
        """Return one summary for each way in which the ledger departs from the plain outcome's inputs.

        Beside those of `find_all`, that includes acts that ought to have no effect, such as a new title, a
        row that was sent again unchanged, or a correction to a later period. Judging them proves it.
        """
        return self._candidates

    @cached_property
    def _candidates(self) -> list[OneSidedAct]:
        found = {act.code: act for act in self.find_all()}
        acts = (found.get(act.code, act) for act in self._summarise(date.max, with_idle=True))
        return [act for act in acts if act.subjects]

    def suppose_undone(self, codes: Collection[str]) -> Scenario:
        """Return the scenario in which there were no acts of these kinds.

        A kind of which there is no act counts as undone too. So the scenario without all acts that were found
        is the plain one, even where one act would only come to light once another is undone.
        """
        found = {act.code for act in self._candidates}
        codes = {*codes, *(_CODES - found)}
        files = self._list_files(codes)
        further = self._find_further_rows(files)
        for kind in JUDGED_KINDS:
            if (rows := further.find(kind)) is not None:
                files = self._leave_out(kind, files, rows, codes)
        records = self._read_records(files)
        if find_usage_conflicts(records).height:
            raise Refusal(Message("Usage rows of one unit overlap:"))
        terms = self._baseline.terms if "terms" in codes & found else None
        return Scenario(
            terms=terms,
            deliveries=files,
            unstored_rows=self._unstored.by_reading,
            confirmations=self._baseline.confirmations if "confirmations" in codes else None,
            rows={"rulings": self._drop_objections(records.read_rows("rulings"))} if terms else {},
        )

    def _summarise(self, last_day: date, *, with_idle: bool) -> Iterator[OneSidedAct]:
        yield self._baseline.find_changed_terms(with_wording=with_idle)
        yield self._summarise_rows("corrections", last_day, with_idle)
        yield self._summarise_rows("additions", last_day, with_idle)
        yield self._baseline.find_withdrawals()
        yield self._summarise_rereadings(with_idle)
        yield self._baseline.find_rulings(last_day)
        yield self._baseline.find_confirmations()

    def _summarise_rows(self, code: str, last_day: date, with_idle: bool) -> OneSidedAct:
        """Return the corrections or the additions.

        A file that was withdrawn or read otherwise, and then delivered anew, counts too.
        """
        weight = pl.col("rows")
        if code == "corrections":
            weight = pl.max_horizontal("rows", "changed") if with_idle else pl.col("changed")
        elif not with_idle:
            weight = weight.filter(~pl.col("corrections"))
        counts: dict[int, int] = {}
        for undone in ((), _FILE_CODES):
            further = self._find_further_rows(self._list_files(undone))
            for kind in JUDGED_KINDS:
                if (rows := further.find(kind)) is None:
                    continue
                selected = rows.filter(pl.col(code), pl.col("first_day") <= last_day)
                for entry, count in selected.group_by("delivery").agg(weight.sum()).iter_rows():
                    counts[entry] = max(count, counts.get(entry, 0))
        files = [self._now.history.get_delivery(entry) for entry in sorted(counts) if counts[entry]]
        paths = drop_repeats(file.path for file in files)
        return OneSidedAct(code, sum(counts.values()), list_users(files), paths)

    def _summarise_rereadings(self, with_idle: bool) -> OneSidedAct:
        """Return the files that today's sources read otherwise than the agreed ones."""
        now, then = self._list_files(()), self._list_files(["rereadings"])
        files = _select_other_readings(now, then)
        if with_idle:
            restored = self._list_files(["terms", "withdrawals"])
            files = files or _select_other_readings(restored, self._list_files(_FILE_CODES))
            count = sum(file.received for file in files)
        else:
            sides = self._read_records(now), self._read_records(then)
            kinds = {file.kind for file in files}
            counts = {kind: count_differences(kind, *sides, self._last_day)[0] for kind in kinds}
            count, files = sum(counts.values()), [file for file in files if counts[file.kind]]
        versions = (self._now.history.get_version_at(file.reading) for file in files)
        return OneSidedAct(
            "rereadings", count, list_users(versions), drop_repeats(file.path for file in files)
        )

    def _list_files(self, undone: Collection[str]) -> list[Delivery]:
        """Return the files that count, and their readings, once these kinds of act are undone."""
        files = self._now.history.deliveries
        if "withdrawals" in undone:
            files = [self._baseline.restore_withdrawn(file) for file in files]
        return [
            self._readings.find_reading(
                file, agreed_sources="rereadings" in undone, agreed_terms="terms" in undone
            )
            for file in files
            if file.withdrawal is None and file.kind in JUDGED_KINDS
        ]

    def _read_records(self, files: list[Delivery]) -> CurrentRecords:
        return CurrentRecords(self._now.ledger, self._now.history, files, self._unstored.by_reading)

    def _find_further_rows(self, files: list[Delivery]) -> FurtherRows:
        readings = tuple(file.reading for file in files)
        if readings not in self._further_rows:
            self._further_rows[readings] = FurtherRows(self._baseline, self._read_records(files))
        return self._further_rows[readings]

    def _leave_out(
        self, kind: str, files: list[Delivery], further: pl.DataFrame, codes: Collection[str]
    ) -> list[Delivery]:
        """Return the files without their further rows of these codes. A file with no other row goes whole."""
        undone = further.filter(pl.any_horizontal(False, *(code for code in ROW_CODES if code in codes)))
        by_file = undone.partition_by("delivery", as_dict=True)
        kept = []
        for file in files:
            rows = by_file.get((file.entry,))
            if rows is None:
                kept.append(file)
                continue
            remaining = file.counted - int(rows["rows"].sum())
            if not remaining:
                continue
            changes: dict[str, object] = {"counted": remaining}
            if remaining < file.counted:
                changes["reading"] = self._unstored.keep(kind, self._read_other_rows(file, rows))
            if "corrections" in codes:
                # A feed that is complete for its dates would still empty those of earlier timetables.
                changes["understood"] = {
                    key: value for key, value in file.understood.items() if key != COMPLETE_FOR
                }
            kept.append(file.model_copy(update=changes))
        return kept

    def _read_other_rows(self, file: Delivery, left_out: pl.DataFrame) -> Iterator[pl.DataFrame]:
        records, identity = self._read_records([file]), name_identity(file.kind)
        batches = split_into_batches(records.per_date[file.kind]) if file.kind in BY_DATE else [None]
        for batch in batches:
            rows = records.read_delivered(file.kind, batch)
            yield rows.join(left_out, on=identity, how="anti", nulls_equal=True, maintain_order="left")

    def _drop_objections(self, rulings: pl.DataFrame) -> pl.DataFrame:
        """Leave out new objections, which would become rulings under agreed terms that name no deciders."""
        contract = self._now.agreement.contract
        if not contract.rules.deciders:
            return rulings
        is_agreed = pl.col("delivery") <= self._baseline.last_entry
        return rulings.filter(
            is_agreed | match_deciders(contract) | match_deciders(self._baseline.terms.contract)
        )


def _select_other_readings(now: list[Delivery], then: list[Delivery]) -> list[Delivery]:
    return [new for new, old in zip(now, then, strict=True) if new.reading != old.reading]
