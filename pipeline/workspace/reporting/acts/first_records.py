"""This module finds the rows, delivered since the baseline, that are not first records.

A first record is the ordinary kind: the first word on its day and its unit, delivered before any report
judged that day. Every other row is a *further row*, which the plain outcome leaves out.
"""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import polars as pl

from checks.fields import RECORD_KINDS
from checks.findings import JOURNEY_KEY
from checks.frames import select_comparable
from pipeline.contract.selectors import match_deciders
from pipeline.contract.timeline import Timeline
from pipeline.ledger.current import CurrentRecords
from pipeline.workspace.reporting.acts.baseline import Baseline
from pipeline.workspace.reporting.acts.differences import batch_dates
from pipeline.workspace.reporting.acts.row_days import add_days, mark_taken_days

# Settlements move no verdict and no damages.
JUDGED_KINDS = tuple(kind for kind in RECORD_KINDS if kind != "settlements")
# A further row belongs to one or more of these kinds of act, and has a true column for each.
ROW_CODES = ("corrections", "additions", "rulings")

_DELIVERY = pl.col("delivery")
_TIMETABLE_DAY = ["delivery", "service_date"]
_PLAN = ("planned_arrival", "line", "km", "passengers")


def name_identity(kind: str) -> list[str]:
    """Return the columns that identify a further row. A timetable counts by whole days."""
    if kind == "timetable":
        return _TIMETABLE_DAY
    return ["delivery", "file_line"] if kind == "journeys" else ["delivery", *RECORD_KINDS[kind].key]


class FurtherRows:
    """Finds the further rows among some records.

    Each frame has the columns of `name_identity` and of `ROW_CODES`, and these:

        first_day   the first day that the row concerns
        rows        how many of the file's rows it stands for
        changed     how many records it makes differ from the plain ones, if it is a correction
    """

    def __init__(self, baseline: Baseline, records: CurrentRecords) -> None:
        self._baseline, self._records = baseline, records
        self._contract = baseline.terms.contract
        self._is_later = baseline.last_entry < _DELIVERY
        self._found: dict[str, pl.DataFrame | None] = {}

    def find(self, kind: str) -> pl.DataFrame | None:
        """Return a kind's further rows, or None if it has none."""
        if kind not in self._found:
            columns = [*name_identity(kind), *ROW_CODES, "first_day", "rows", "changed"]
            parts = [rows.filter(pl.any_horizontal(ROW_CODES)).select(columns) for rows in self._mark(kind)]
            self._found[kind] = pl.concat(parts) if any(part.height for part in parts) else None
        return self._found[kind]

    def _mark(self, kind: str) -> Iterator[pl.DataFrame]:
        if all(file.entry <= self._baseline.last_entry for file in self._records.list_counting(kind)):
            return
        if kind == "timetable":
            yield self._mark_timetable()
        elif kind == "journeys":
            for batch in batch_dates(self._list_log_dates_to_examine()):
                yield self._mark_rows(kind, self._thin_log(self._records.read_delivered(kind, batch)))
        else:
            yield self._mark_rows(kind, self._records.read_delivered(kind))

    @cached_property
    def _log_dates(self) -> pl.DataFrame:
        """The dates of each file of journeys, with whether a report had `judged` them before it came."""
        dates = self._records.per_date["journeys"]
        return self._mark_judged(dates.with_columns(first_day="service_date", last_day="service_date"))

    def _list_log_dates_to_examine(self) -> pl.DataFrame:
        """Return the dates that can have a further row. A large log need not be read for the others."""
        dates = self._log_dates
        is_second = _DELIVERY.min().over("service_date") < _DELIVERY
        dates = dates.with_columns(examined=self._is_later & (pl.col("judged") | is_second))
        return dates.filter(pl.col("examined").any().over("service_date"))

    def _thin_log(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the journeys that can be further rows, and as few of the others as tell which of them are.

        A row of a date's first file is a first record, unless a report had judged that date. It bears on the
        later files only by its id, and by its unit. So one row stands for all others of a unit and a date.
        """
        is_first = _DELIVERY.min().over("service_date") == _DELIVERY
        plain = self._log_dates.filter(is_first, ~pl.col("judged")).select(
            "delivery", "service_date", is_plain=True
        )
        keys = rows.select("delivery", *JOURNEY_KEY, "unit").join(
            plain, on=["delivery", "service_date"], how="left", maintain_order="left"
        )
        may_be_further = pl.col("is_plain").is_null()
        shares_id = pl.col("journey_id").is_in(pl.col("journey_id").filter(may_be_further).implode())
        stands_for_unit = pl.struct("delivery", "service_date", "unit").is_first_distinct()
        return rows.filter(keys.select(may_be_further | shares_id | stands_for_unit).to_series())

    def _mark_rows(self, kind: str, rows: pl.DataFrame) -> pl.DataFrame:
        files = self._records.list_counting(kind)
        rows = rows.with_columns(content=rows.select(RECORD_KINDS[kind].names).hash_rows())
        rows = self._mark_judged(add_days(kind, rows, files, self._contract.zone))
        key = pl.struct(*select_comparable(kind, RECORD_KINDS[kind].key), "is_meter_reading")
        rows = rows.with_columns(key=key).with_columns(
            corrections=self._is_later & (_DELIVERY.min().over("key") < _DELIVERY), rulings=False
        )
        if kind == "rulings":
            by_others = self._is_later & ~match_deciders(self._contract)
            rows = rows.with_columns(rulings=by_others, corrections=pl.col("corrections") & ~by_others)
            is_unusual = pl.lit(False)
        elif kind == "nil_returns":
            is_unusual = pl.lit(True)
        elif kind == "units":
            is_unusual = pl.col("judged") | (files[0].entry < _DELIVERY)
        else:
            rows = mark_taken_days(kind, rows)
            is_unusual = pl.col("judged") | pl.col("taken")
        rows = rows.with_columns(additions=self._is_later & is_unusual & ~pl.col("corrections"))
        # Without an added row, its corrections have nothing to correct, so they go with it.
        return _count_changes(
            rows.with_columns(pl.col("additions").any().over("key"), rows=pl.lit(1, pl.Int64))
        )

    @cached_property
    def _judged_days(self) -> pl.DataFrame:
        """The days that each issued report judged, with the entry of its issue."""
        spans = []
        for revision in self._baseline.now.history.list_revisions():
            contract = self._baseline.load_version_at(revision.upto).contract
            timeline = Timeline(contract, contract.calendar.parse_period(revision.period))
            spans.append((revision.entry, timeline.first_day_judged, timeline.end))
        schema = {"issue": pl.Int32, "judged_from": pl.Date, "judged_to": pl.Date}
        return pl.DataFrame(spans, schema=schema, orient="row")

    def _mark_judged(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `judged`, which says whether a report had judged one of a row's days when it was delivered."""
        span = ["delivery", "first_day", "last_day"]
        pairs = rows.select(span).filter(self._is_later).unique().join(self._judged_days, how="cross")
        judged = pairs.filter(
            pl.col("issue") < _DELIVERY,
            pl.col("first_day") <= pl.col("judged_to"),
            pl.col("last_day") >= pl.col("judged_from"),
        )
        marks = judged.select(span).unique().with_columns(judged=True)
        return rows.join(marks, on=span, how="left").with_columns(pl.col("judged").fill_null(False))

    def _mark_timetable(self) -> pl.DataFrame:
        """Mark each day of each timetable. A later timetable replaces a day as a whole."""
        days = self._list_timetable_days().sort(_TIMETABLE_DAY)
        days = self._mark_judged(days.with_columns(first_day="service_date", last_day="service_date"))
        days = days.with_columns(replaced=_DELIVERY.shift(1).over("service_date", order_by="delivery"))
        days = days.filter(self._is_later)
        replaces = pl.col("replaced").is_not_null()
        delivered_on = {
            file.entry: self._find_local_date(file.entry) for file in self._records.list_counting("timetable")
        }
        had_passed = pl.col("service_date") < _DELIVERY.replace_strict(delivered_on, return_dtype=pl.Date)
        compared = days.filter(replaces | had_passed)
        counts = [days.select(*_TIMETABLE_DAY, changed=pl.lit(0, pl.Int64)).clear()]
        counts += [self._count_changed_plans(compared, batch) for batch in batch_dates(compared)]
        days = days.join(pl.concat(counts), on=_TIMETABLE_DAY, how="left")
        days = days.with_columns(pl.col("changed").fill_null(0), rulings=False)
        days = days.with_columns(corrections=replaces | (pl.col("changed") > 0))
        is_added = pl.col("judged") & ~pl.col("corrections")
        return days.with_columns(additions=is_added.any().over("service_date"))

    def _find_local_date(self, entry: int) -> date:
        return self._baseline.now.history.entries[entry - 1].time.astimezone(self._contract.zone).date()

    def _list_timetable_days(self) -> pl.DataFrame:
        """Return each timetable's days, with those of earlier ones that a complete feed leaves empty."""
        days = self._records.per_date["timetable"].with_columns(pl.col("rows").cast(pl.Int64))
        parts = [days]
        for entry, (first, last) in self._records.find_complete_dates().items():
            covered = pl.col("service_date").is_between(date.fromisoformat(first), date.fromisoformat(last))
            earlier = days.filter(covered, entry > _DELIVERY)
            parts.append(earlier.with_columns(delivery=entry, rows=0).cast(days.schema))
        return pl.concat(parts).group_by(_TIMETABLE_DAY).agg(pl.sum("rows"))

    def _count_changed_plans(self, days: pl.DataFrame, batch: tuple[date, date]) -> pl.DataFrame:
        """Return for each of those days how many plans differ from the replaced timetable's, or the log's."""
        days = days.filter(pl.col("service_date").is_between(*batch)).select(*_TIMETABLE_DAY, "replaced")
        columns = ["delivery", *JOURNEY_KEY, *_PLAN]
        timetables = self._records.read_delivered("timetable", batch).select(columns)
        logged = self._read_plain_log(batch).select(*JOURNEY_KEY, *_PLAN)
        before = pl.concat(
            [
                days.join(timetables.rename({"delivery": "replaced"}), on=["replaced", "service_date"]),
                days.filter(pl.col("replaced").is_null()).join(logged, on="service_date"),
            ]
        ).select(columns)
        after = timetables.join(days, on=_TIMETABLE_DAY)
        before, after = (rows.with_columns(pl.col("line").str.to_lowercase()) for rows in (before, after))
        pairs = before.join(after, on=["delivery", *JOURNEY_KEY], how="full", coalesce=True, suffix="_after")
        is_left_out = pl.col("planned_arrival_after").is_null()
        # A timetable may well have a journey that the log lacks, or a value that the log leaves empty.
        is_new = pl.col("planned_arrival").is_null() & pl.col("replaced").is_not_null()
        differs = [(pl.col(name) != pl.col(f"{name}_after")).fill_null(False) for name in _PLAN]
        changed = pl.any_horizontal(is_left_out, is_new, *differs)
        return pairs.group_by(_TIMETABLE_DAY).agg(changed=changed.sum().cast(pl.Int64))

    def _read_plain_log(self, batch: tuple[date, date]) -> pl.DataFrame:
        rows, further = self._records.read_delivered("journeys", batch), self.find("journeys")
        if further is not None:
            rows = rows.join(further, on=name_identity("journeys"), how="anti")
        return rows.filter(_DELIVERY.max().over(JOURNEY_KEY) == _DELIVERY)


def _count_changes(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `changed`, which is 1 for the correction that stands, if it differs from the row that it replaces.

    Rows of downtime in one file may share a key, so the rows of a key and a file are compared together.
    """
    rows = rows.with_columns(pl.col("content").sum().over("key", "delivery"))
    uncorrected = pl.when(~pl.col("corrections")).then(_DELIVERY).fill_null(0)
    plain_content = pl.col("content").get(uncorrected.arg_max()).over("key")
    stands = (_DELIVERY.max().over("key") == _DELIVERY) & pl.struct("key", "delivery").is_first_distinct()
    differs = pl.col("corrections") & stands & (pl.col("content") != plain_content)
    return rows.with_columns(changed=differs.cast(pl.Int64))
