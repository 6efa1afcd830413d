"""This module computes many periods from one reading of the records."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

from pipeline.contract import Period
from pipeline.figures.journeys.digest import digest_days
from pipeline.figures.records import Digest, LoggedDays, Records
from pipeline.ledger.current import DateRange
from pipeline.workspace.snapshot import Snapshot


class SeriesSnapshot(Snapshot):
    """A snapshot that keeps what it has read, so that the next period need not read it again.

    Each period is still computed by itself, exactly as its report would be. The checks for doubts compare a
    day with the days around it, so a later period's view of an earlier one may differ from that report.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot.ledger, snapshot.history, snapshot.scenario, self._read_digests)
        self._read_first_time = snapshot._read_log
        self._digests: dict[DateRange, Digest] = {}

    @staticmethod
    def of(snapshot: Snapshot) -> "SeriesSnapshot":
        return snapshot if isinstance(snapshot, SeriesSnapshot) else SeriesSnapshot(snapshot)

    def read_records(self, days: Iterable[LoggedDays | Digest]) -> Records:
        return replace(self._small_records, days=days)

    @cached_property
    def _small_records(self) -> Records:
        return super().read_records(())

    def _read_digests(self, _: Snapshot, batches: dict[DateRange, int], period: Period) -> Iterator[Digest]:
        pieces = self._split_at_periods(batches)
        unread = {piece: rows for piece, rows in pieces.items() if piece not in self._digests}
        records = self._small_records
        for piece, days in zip(unread, self._read_first_time(self, unread, period), strict=True):
            self._digests[piece] = (
                digest_days(self.agreement, records, days) if isinstance(days, LoggedDays) else days
            )
        # The reader takes a digest's frames apart, so it gets clones, which share their memory.
        for piece in pieces:
            yield {name: frame.clone() for name, frame in self._digests[piece].items()}

    def _split_at_periods(self, batches: dict[DateRange, int]) -> dict[DateRange, int]:
        """Split each batch that holds many periods, so that every period can use the pieces before its end.

        The batches of a large log stay whole, because the cache of digests knows them by their dates.
        """
        pieces: dict[DateRange, int] = {}
        for (first, last), rows in batches.items():
            periods = self.calendar.list_periods(first, last)
            if len(periods) <= 2:
                pieces[first, last] = rows
                continue
            for period in periods:
                pieces |= self.records.plan_batches(max(first, period.first_day), min(last, period.last_day))
        return pieces
