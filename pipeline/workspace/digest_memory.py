"""This module lets many periods be computed from one reading of the journey log."""

from collections.abc import Callable, Iterator

from pipeline.contract import Calendar, Period
from pipeline.figures.records import Digest
from pipeline.ledger.current import CurrentRecords, DateRange


class DigestMemory:
    """The digests of a journey log that have been made so far, by their dates.

    `make_digests` yields the digest of each batch that it is given.
    """

    def __init__(
        self,
        calendar: Calendar,
        records: CurrentRecords,
        make_digests: Callable[[dict[DateRange, int], Period], Iterator[Digest]],
    ) -> None:
        self._calendar, self._records, self._make_digests = calendar, records, make_digests
        self._digests: dict[DateRange, Digest] = {}

    def read(self, batches: dict[DateRange, int], period: Period) -> Iterator[Digest]:
        """Yield the digests of these batches, and make those that are still missing."""
        pieces = self._split_at_periods(batches)
        unread = {piece: rows for piece, rows in pieces.items() if piece not in self._digests}
        self._digests.update(zip(unread, self._make_digests(unread, period), strict=True))
        # The reader takes a digest's frames apart, so it gets clones, which share their memory.
        for piece in pieces:
            yield {name: frame.clone() for name, frame in self._digests[piece].items()}

    def _split_at_periods(self, batches: dict[DateRange, int]) -> dict[DateRange, int]:
        """Split each batch that holds many periods, so that every period can use the pieces before its end.

        The batches of a large log stay whole, because the cache of digests knows them by their dates.
        """
        pieces: dict[DateRange, int] = {}
        for (first, last), rows in batches.items():
            periods = self._calendar.list_periods(first, last)
            if len(periods) <= 2:
                pieces[first, last] = rows
                continue
            for period in periods:
                pieces |= self._records.plan_batches(max(first, period.first_day), min(last, period.last_day))
        return pieces
