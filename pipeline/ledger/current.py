"""This module reads the current records: withdrawn files are left out, and corrections are applied."""

from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cached_property

import polars as pl

from checks.fields import get_record_kind
from checks.findings import JOURNEY_KEY
from checks.frames import build_frame_schema, select_comparable
from checks.understood import get_complete_dates, holds_meter_readings
from checks.usage_rules import derive_usage_from_readings
from pipeline.ledger import tables
from pipeline.ledger.entries import DamagedLedger
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.method import get_todays_method

# These kinds of record can outgrow memory, so they are read a few service dates at a time.
BY_DATE = ("journeys", "timetable")
# The first and the last service date of a batch.
DateRange = tuple[date, date]


class CurrentRecords:
    """The records that count, as the deliveries of a history add up to them.

    Where two files have a row with the same key, the file that comes later in `deliveries` wins. Every frame
    has the typed columns of its kind and three more. `delivery` is the ledger entry that brought the row,
    `file_line` is its line in that file, and `corrects` says whether it replaces another row.

    A scenario can give its own `deliveries`, and `unstored_rows` for readings that the ledger does not have.
    """

    def __init__(
        self,
        ledger: Ledger,
        history: History,
        deliveries: Sequence[Delivery] | None = None,
        unstored_rows: Mapping[int, pl.LazyFrame] | None = None,
    ) -> None:
        self._ledger = ledger
        self.method = history.version.load_method() if history.version else get_todays_method()
        self.deliveries = history.deliveries if deliveries is None else list(deliveries)
        self._unstored_rows = unstored_rows or {}

    def list_counting(self, kind: str | None = None) -> list[Delivery]:
        """Return the deliveries that are not withdrawn, of one kind or of all."""
        return [each for each in self.deliveries if each.withdrawal is None and kind in (None, each.kind)]

    def read_rows(self, kind: str) -> pl.DataFrame:
        """Return all current rows of a kind that fits in memory, which is any that is not in `BY_DATE`."""
        deliveries = self.list_counting(kind)
        rows = self._fetch_all(kind, deliveries)
        self._check_counts(kind, rows.group_by("delivery").len())
        if meters := [each.entry for each in deliveries if holds_meter_readings(each.understood)]:
            # A meter reading corrects the reading of its unit and day, and never a row of usage.
            is_reading = pl.col("delivery").is_in(meters)
            from_meters = derive_usage_from_readings(self._apply_corrections(kind, rows.filter(is_reading)))
            usage = pl.concat([self._apply_corrections(kind, rows.filter(~is_reading)), from_meters])
            return usage.sort(self._precedence(kind), "file_line")
        if len(deliveries) < 2:
            return rows.with_columns(corrects=False)
        return self._apply_corrections(kind, rows)

    def read_leaders(self) -> pl.DataFrame:
        """Return every journey that another journey names in `caused_by`."""
        stored, unstored = self._split_by_storage(self.list_counting("journeys"))
        if unstored:
            links = [
                rows.select(service_date="caused_by_date", journey_id="caused_by").drop_nulls().collect()
                for rows in unstored
            ]
            links.append(tables.fetch(self._ledger, "links", readings=_list_readings(stored)))
            return self.read_by_key("journeys", pl.concat(links))
        # The links of a whole network outgrow DuckDB's memory, so they are followed a batch at a time.
        batches = split_into_batches(self.per_date["journeys"]) or [(date.min, date.min)]
        found = (
            self._query("leaders", "journeys", stored, first=first, last=last) for first, last in batches
        )
        return pl.concat(self._apply_corrections("journeys", rows) for rows in found)

    def plan_batches(self, first: date, last: date, breaks: Sequence[date] = ()) -> dict[DateRange, int]:
        """Return the batches in which those service dates are read, each with its number of rows."""
        counts = pl.concat(self.per_date.values()).filter(pl.col("service_date").is_between(first, last))
        return split_into_batches(counts, breaks)

    def read_batches(self, batches: Iterable[DateRange]) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        """Yield the journeys and the timetable of each batch.

        Each batch is fetched in a thread while the caller works on the one before. So the caller must not use
        the ledger until the last batch has come.
        """

        def fetch_batch(first: date, last: date) -> tuple[pl.DataFrame, pl.DataFrame]:
            return self.read_dates("journeys", first, last), self.read_dates("timetable", first, last)

        with ThreadPoolExecutor(1) as thread:
            futures = (thread.submit(fetch_batch, *batch) for batch in batches)
            pending = next(futures, None)
            while pending:
                batch = pending.result()
                pending = next(futures, None)
                yield batch

    def read_delivered(self, kind: str, dates: DateRange | None = None) -> pl.DataFrame:
        """Return the rows of the counting files, replaced ones too. A kind in `BY_DATE` needs its dates."""
        if dates is None:
            return self._fetch_all(kind, self.list_counting(kind))
        stored, unstored = self._split_by_storage(self.list_counting(kind))
        on_those_dates = pl.col("service_date").is_between(*dates)
        return _append(
            self._query("rows_between", kind, stored, first=dates[0], last=dates[1]),
            [rows.filter(on_those_dates) for rows in unstored],
        )

    def read_dates(self, kind: str, first: date, last: date) -> pl.DataFrame:
        """Return the current journeys, or the current timetable, of those service dates."""
        rows = self.read_delivered(kind, (first, last))
        if kind == "journeys":
            return self._keep_latest_journeys(rows, first, last)
        return self._keep_latest_timetable(rows)

    def read_by_key(self, kind: str, keys: pl.DataFrame) -> pl.DataFrame:
        """Return the current rows on some journeys (service_date, journey_id) or failures (failure_id)."""
        if kind not in BY_DATE:
            return self.read_rows(kind).join(keys, on=keys.columns, how="semi")
        rows = self._fetch_by_journey(kind, keys, self.list_counting(kind))
        if kind == "journeys":
            return self._apply_corrections(kind, rows)
        return self._keep_latest_timetable(rows)

    def read_all_versions(self, kind: str, keys: pl.DataFrame) -> pl.DataFrame:
        """Return every row ever delivered with these keys, oldest first, even if it was withdrawn."""
        deliveries = [delivery for delivery in self.deliveries if delivery.kind == kind]
        if kind in BY_DATE:
            rows = self._fetch_by_journey(kind, keys, deliveries)
        else:
            rows = self._fetch_all(kind, deliveries).join(keys, on=keys.columns, how="semi")
        return rows.sort("delivery", "file_line")

    def find_complete_dates(self) -> dict[int, tuple[str, str]]:
        """Return the dates for which a timetable says that it has every journey, by its delivery."""
        spans = {feed.entry: get_complete_dates(feed.understood) for feed in self.list_counting("timetable")}
        return {entry: span for entry, span in spans.items() if span}

    @cached_property
    def per_date(self) -> dict[str, pl.DataFrame]:
        """The number of `rows` for each `delivery` and `service_date`, for journeys and for the timetable."""
        per_date = {}
        for kind in BY_DATE:
            stored, unstored = self._split_by_storage(self.list_counting(kind))
            counts = tables.fetch(self._ledger, "rows_per_date", table=kind, readings=_list_readings(stored))
            per_date[kind] = _append(
                _name_deliveries(counts, stored),
                [rows.group_by("delivery", "service_date").len("rows") for rows in unstored],
            )
            self._check_counts(kind, per_date[kind].group_by("delivery").agg(pl.sum("rows")))
        return per_date

    def _precedence(self, kind: str, delivery: pl.Expr | None = None) -> pl.Expr:
        """Return a number for each row's delivery, such that the row with the highest number wins."""
        delivery = pl.col("delivery") if delivery is None else delivery
        entries = [each.entry for each in self.list_counting(kind)]
        if entries == sorted(entries):
            return delivery
        return delivery.replace_strict(entries, list(range(len(entries))), return_dtype=pl.Int32)

    def _apply_corrections(self, kind: str, rows: pl.DataFrame) -> pl.DataFrame:
        key = pl.struct(select_comparable(kind, get_record_kind(kind, self.method).key))
        precedence = self._precedence(kind)
        in_order = rows.sort(precedence, "file_line", maintain_order=True)
        if kind == "downtime":
            # Rows of one file may share a key, and a later file replaces them all.
            marked = in_order.with_columns(corrects=precedence > precedence.min().over(key))
            return marked.filter(precedence == precedence.max().over(key))
        return in_order.with_columns(corrects=~key.is_first_distinct()).filter(key.is_last_distinct())

    def _keep_latest_journeys(self, rows: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
        counts = self.per_date["journeys"].filter(pl.col("service_date").is_between(first, last))
        shared_dates = counts.filter(pl.len().over("service_date") > 1)
        if shared_dates.is_empty():
            return rows.with_columns(corrects=False)
        # Only a journey that a date's later deliveries name can be corrected, and those are usually few.
        in_order = pl.col("delivery").sort_by(self._precedence("journeys"))
        oldest = shared_dates.group_by("service_date").agg(in_order.first())
        on_shared_date = pl.col("service_date").is_in(oldest["service_date"].implode())
        later = rows.select("service_date", "delivery", "journey_id").filter(on_shared_date)
        ids = later.join(oldest, on=["service_date", "delivery"], how="anti")["journey_id"].unique()
        may_repeat = rows.select(on_shared_date & pl.col("journey_id").is_in(ids.implode())).to_series()
        unique = rows.filter(~may_repeat).with_columns(corrects=False)
        return pl.concat([unique, self._apply_corrections("journeys", rows.filter(may_repeat))])

    def _keep_latest_timetable(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Let a later timetable replace the whole of each date that it has, or that it is complete for."""
        precedence = self._precedence("timetable")
        by_date = self.per_date["timetable"].group_by("service_date")
        latest = by_date.agg(pl.col("delivery").sort_by(precedence).last(), corrects=pl.len() > 1)
        for entry, (first, last) in self.find_complete_dates().items():
            covered = pl.col("service_date").cast(pl.String).is_between(pl.lit(first), pl.lit(last))
            latest = latest.filter(~covered | (precedence >= self._precedence("timetable", pl.lit(entry))))
        return rows.join(latest, on=["service_date", "delivery"], maintain_order="left")

    def _split_by_storage(self, deliveries: list[Delivery]) -> tuple[list[Delivery], list[pl.LazyFrame]]:
        """Return the deliveries whose rows the ledger holds, and the rows of the others."""
        stored = [each for each in deliveries if each.reading not in self._unstored_rows]
        unstored = [
            self._unstored_rows[each.reading].with_columns(delivery=pl.lit(each.entry, pl.Int32))
            for each in deliveries
            if each.reading in self._unstored_rows
        ]
        return stored, unstored

    def _fetch_all(self, kind: str, deliveries: list[Delivery]) -> pl.DataFrame:
        stored, unstored = self._split_by_storage(deliveries)
        return _append(self._query("rows", kind, stored), unstored)

    def _fetch_by_journey(self, kind: str, keys: pl.DataFrame, deliveries: list[Delivery]) -> pl.DataFrame:
        stored, unstored = self._split_by_storage(deliveries)
        keys = keys.select(JOURNEY_KEY).unique().sort("service_date")
        found = []
        for start in range(0, keys.height or 1, tables.BATCH_ROWS):
            with tables.offer_frame(self._ledger, keys.slice(start, tables.BATCH_ROWS)):
                found.append(self._query("named_journeys", kind, stored))
        return _append(
            pl.concat(found), [rows.join(keys.lazy(), on=JOURNEY_KEY, how="semi") for rows in unstored]
        )

    def _query(self, name: str, kind: str, deliveries: list[Delivery], **values: object) -> pl.DataFrame:
        if not deliveries:
            return pl.DataFrame(schema={**build_frame_schema(kind), "delivery": pl.Int32()})
        rows = tables.fetch_rows(self._ledger, name, kind, readings=_list_readings(deliveries), **values)
        return _name_deliveries(rows, deliveries)

    def _check_counts(self, kind: str, found: pl.DataFrame) -> None:
        """Refuse to go on if a table has lost or gained rows, so that no figure is computed from it."""
        rows_by_delivery = dict(found.iter_rows())
        for delivery in self.list_counting(kind):
            rows = rows_by_delivery.get(delivery.entry, 0)
            if rows != delivery.counted:
                raise DamagedLedger(
                    Message(
                        "The ledger holds {rows} rows of {path}, and entry {entry:d} counted {counted}.",
                        rows=rows,
                        path=delivery.path,
                        entry=delivery.reading,
                        counted=delivery.counted,
                    )
                )


def _append(rows: pl.DataFrame, others: list[pl.LazyFrame]) -> pl.DataFrame:
    if not others:
        return rows
    return pl.concat([rows, pl.concat(others).select(rows.columns).collect().cast(rows.schema)])


def _list_readings(deliveries: list[Delivery]) -> str:
    return ", ".join(str(delivery.reading) for delivery in deliveries) or "NULL"


def _name_deliveries(rows: pl.DataFrame, deliveries: list[Delivery]) -> pl.DataFrame:
    """Replace each row's reading by its delivery. A file that was read again keeps its place in the order."""
    rows = rows.rename({"reading": "delivery"})
    read_again = {each.reading: each.entry for each in deliveries if each.reading != each.entry}
    return rows.with_columns(pl.col("delivery").replace(read_again)) if read_again else rows


def split_into_batches(per_date: pl.DataFrame, breaks: Sequence[date] = ()) -> dict[DateRange, int]:
    """Split dates into ascending batches, and return each with its number of rows.

    A batch has at most `BATCH_ROWS` rows, unless one date alone has more. A batch that is already long ends
    before a break, so that a change before the break does not move the batches after it.
    """
    batches: dict[DateRange, int] = {}
    for day, rows in per_date.group_by("service_date").agg(pl.sum("rows")).sort("service_date").iter_rows():
        if batches:
            (first, last), total = next(reversed(batches.items()))
            ends_here = is_long(total) and bisect(breaks, last) < bisect(breaks, day)
            if not ends_here and total + rows <= tables.BATCH_ROWS:
                batches[first, day] = batches.pop((first, last)) + rows
                continue
        batches[day, day] = rows
    return batches


def is_long(rows: int) -> bool:
    """Return whether a batch is long enough for its digest to be worth caching."""
    return rows >= tables.BATCH_ROWS // 3
