"""One delivery, from its bytes to typed rows that have passed every check, or to its refusal."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from checks import understood
from checks.across import MEASURES, overlapping_usage
from checks.fields import RECORD_KINDS
from checks.schemas import find_broken_rules
from pipeline.intake.faults import Note, Remarks, Unreadable, refusing
from pipeline.intake.formats.containers import CUT_OFF, Content, unwrap
from pipeline.intake.formats.grid import Grid
from pipeline.intake.formats.opening import open_grid, record_rows
from pipeline.intake.keys import key_hashes, repeated_rows
from pipeline.intake.sources.gtfs import Feed
from pipeline.intake.sources.mapping import compares_whole_rows, options_of, wanted_columns
from pipeline.intake.sources.meters import as_one_meter, refuse_falls
from pipeline.intake.sources.model import Source
from pipeline.intake.sources.records import typed_rows, with_failure_ids
from pipeline.intake.sources.stops import journeys_of_stops
from pipeline.intake.spool import Holder, Spool
from pipeline.intake.values.columns import Values
from pipeline.intake.values.moments import Moments
from pipeline.intake.values.zones import refuse_unknown_zone
from pipeline.messages import Message
from pipeline.method import Method
from pipeline.progress import report_progress

_FILTERED = ("filtered", "undecided", "other_stops", "no_arrival_planned", "no_elements")
_ONE_OF = {"usage": ("km", "hours", "cycles"), "rulings": ("journey_id", "failure_id")}


@dataclass(frozen=True)
class Reading:
    """received == counted + duplicates + filtered."""

    received: int
    counted: int
    duplicates: int
    filtered: int
    notes: tuple[Note, ...]
    understood: dict[str, str]
    fields: tuple[str, ...]
    """Those that the file supplies."""
    unread: tuple[str, ...]
    """The header's other names."""
    _rows: Holder
    _repeats: pl.DataFrame

    def batches(self) -> Iterator[pl.DataFrame]:
        return _without(self._rows, self._repeats)

    def duplicate_lines(self) -> pl.DataFrame:
        return self._repeats.select("file_line")


@contextmanager
def read_delivery(
    path: Path,
    *,
    name: str,
    kind: str,
    source: Source | None,
    timezone: str,
    method: Method,
    into: Holder | None = None,
) -> Iterator[Reading]:
    """Raises `FileRefused`. The batches can be had until the block ends.

    `into` gets each batch as soon as it is read, duplicates and all. The file may yet be refused.
    """
    source = source or Source(kind=kind)
    with tempfile.TemporaryDirectory(prefix="railattest-") as folder:
        scratch = Path(folder)
        with refusing(name) as remarks, _unchanged(path):
            if source.open_choices:
                problem = Message(
                    "has a source that leaves {keys} to be chosen", keys=", ".join(source.open_choices)
                )
                remedy = Message("In sources.toml, take the # from the lines of one choice each.")
                raise Unreadable(problem, remedy, source_key="undecided")
            refuse_unknown_zone(timezone)
            refuse_unknown_zone(source.timezone or timezone)
            content = unwrap(path, scratch)
            if content.format == "gtfs" and kind == "timetable":
                origin: Feed | _Table = Feed(content.path, source, method, scratch, remarks)
            else:
                origin = _Table(content, source, timezone, method, scratch, remarks)
            rows, hashes = into or Spool(scratch), []
            for batch in origin.batches():
                if (batch := _validated(kind, batch, origin.label, remarks)).height:
                    rows.add(batch)
                    hashes.append(key_hashes(kind, batch))
                report_progress(Message("Reading {file}", file=name), origin.received, origin.done)
            repeats = repeated_rows(kind, rows, hashes, remarks, readings=source.readings)
            if kind == "usage" and rows.height:
                refuse = refuse_falls if source.readings else _refuse_overlaps
                refuse(pl.concat(_without(rows, repeats)), origin.label, remarks)
        counted, filtered = rows.height - len(repeats), remarks.count_noted_rows(*_FILTERED)
        if origin.received != counted + len(repeats) + filtered:
            raise AssertionError(f"{name}: the rows received and the rows accounted for differ")
        yield Reading(
            origin.received,
            counted,
            len(repeats),
            filtered,
            remarks.notes,
            origin.understood,
            origin.fields,
            origin.unread,
            rows,
            repeats,
        )


class _Table:
    """A table in any format, as typed rows that are not yet validated."""

    def __init__(
        self, content: Content, source: Source, timezone: str, method: Method, scratch: Path, remarks: Remarks
    ) -> None:
        if source.routes:
            raise Unreadable(
                Message("is no GTFS feed, but its source has `routes`"),
                Message("Use `where`, or narrow `files`."),
            )
        self._source, self._timezone, self._scratch, self._remarks = source, timezone, scratch, remarks
        fields = tuple(field for field in RECORD_KINDS[source.kind].fields if field.since <= method.number)
        zone = source.timezone or timezone
        remedy = Message("Name its columns in sources.toml: `railattest check` proposes how.")
        wanted = replace(wanted_columns(fields, source, remedy), others=compares_whole_rows(source, method))
        self._grid: Grid = open_grid(content, wanted, options_of(source, timezone, method), scratch, remarks)
        self._values = Values(self._grid, fields, source, method, remarks)
        self._moments = Moments(self._values, zone, source.day_starts_at, method, source.dates == "calendar")
        self._header_units = self._values.columns.header_units() if method.has("header_units") else {}
        for name, unit in self._header_units.items():
            if self._values.columns.columns[name].after:
                remedy = Message(
                    'Give its `unit` in sources.toml: "{unit}", or "seconds" if the header misleads.',
                    unit=unit,
                )
                problem = Message("says {unit}", unit=understood.UNIT_NAMES.get(unit, unit))
                raise Unreadable(problem, remedy, column=self._values.columns.label(name), source_key="unit")
            remarks.add_note(f"header_says_{unit}", pl.Series([self._grid.header.line]))
        self.label = self._values.columns.label
        self.fields, self.unread = tuple(self._values.columns.columns), tuple(self._grid.header.unread)
        self._rows, self.done = 0, 0.0
        if (columns := _ONE_OF.get(source.kind)) and not self._values.columns.columns.keys() & columns:
            header = self._grid.header
            problem = Message("has none of the columns {columns}", columns=", ".join(columns))
            raise Unreadable(problem, wanted.remedy, line=header.line, header=header.cells)

    @property
    def received(self) -> int:
        """A record with an empty list for `rows` is one, and a row that is split is as many as it gives."""
        return self._rows + self._remarks.count_noted_rows("no_elements", "split_rows")

    @property
    def understood(self) -> dict[str, str]:
        found = {**self._grid.understood, **self._values.understood}
        if any(field.type == "instant" for field in RECORD_KINDS[self._source.kind].fields):
            found[understood.TIME_ZONE] = Message(
                "{zone}, where a time has no offset", zone=self._moments.zone
            )
        found |= understood.record_header_units(self._header_units)
        if self._source.readings:
            found |= understood.record_meter_readings()
        if self.unread:
            found[understood.COLUMNS_NOT_READ] = ", ".join(cell[:80] for cell in self.unread)
        return found

    def batches(self) -> Iterator[pl.DataFrame]:
        if self._source.one_row_per == "stop":
            yield from journeys_of_stops(self._texts(), self._moments, self._timezone, self._scratch)
            return
        kind = self._source.kind
        typed = (typed_rows(kind, texts, self._moments, self._timezone) for texts in self._texts())
        if self._source.readings:
            meters = [name for name in MEASURES if name in self.fields]
            yield from (as_one_meter(rows, self._source, meters, self._remarks) for rows in typed)
        elif kind != "failures":
            yield from typed
        elif failures := list(typed):
            whole = with_failure_ids(pl.concat(failures), self._remarks)
            yield from whole.iter_slices(500_000)

    def _texts(self) -> Iterator[pl.DataFrame]:
        for batch in record_rows(self._grid, self._remarks):
            self._rows, self.done = self._rows + batch.rows.height, batch.done
            if (texts := self._values.columns.texts(batch, self._remarks)).height:
                yield texts


@contextmanager
def _unchanged(path: Path) -> Iterator[None]:
    before = path.stat()
    try:
        yield
    finally:
        after = path.stat()
        if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
            raise Unreadable(Message("changed while it was read, so it is still being written"), CUT_OFF)


def _validated(kind: str, rows: pl.DataFrame, label: Callable[[str], str], remarks: Remarks) -> pl.DataFrame:
    remarks.stop_if_full()
    rows = remarks.drop_faulty_rows(rows)
    for rule, failing in find_broken_rules(kind, rows):
        if rule.field == "from" and label("from") == "from" and failing["to"].is_null().all():
            continue  # a meter reading has only `to`, which is reported
        value = pl.col(rule.field).cast(pl.String)
        if rows.schema[rule.field].is_decimal():
            value = value.str.strip_chars_end("0").str.strip_suffix(".")
        remarks.add_faults(
            failing.select("file_line", value=value), label(rule.field), rule.problem, rule.remedy
        )
    return remarks.drop_faulty_rows(rows)


def _refuse_overlaps(usage: pl.DataFrame, label: Callable[[str], str], remarks: Remarks) -> None:
    found = overlapping_usage(remarks.drop_faulty_rows(usage)).with_columns(
        value=pl.format("{} to {}", "from", "to")
    )
    problem = Message("overlaps another row of unit {detail}")
    remedy = Message("Both dates are inclusive: start each row after the last ended.")
    remarks.add_faults(found, label("from"), problem, remedy, fault_type="conflict", detail=pl.col("unit"))


def _without(batches: Iterable[pl.DataFrame], repeats: pl.DataFrame) -> Iterator[pl.DataFrame]:
    start, positions = 0, repeats["row_number"]
    for rows in batches:
        end = start + rows.height
        own = positions.filter(positions.is_between(start, end, closed="left"))
        if len(own):
            rows = rows.filter(~pl.int_range(start, end, dtype=pl.UInt32).is_in(own.implode()))
        start = end
        if rows.height:
            yield rows
