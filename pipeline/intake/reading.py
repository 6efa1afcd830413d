"""This module reads one delivery, from its bytes to typed rows that have passed every check."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import polars as pl

from checks import understood
from checks.fields import RECORD_KINDS
from checks.schemas import find_broken_rules
from checks.usage_rules import MEASURES, find_overlapping_usage
from pipeline.intake.collector import FaultCollector, collecting_faults
from pipeline.intake.faults import SOURCES_FILE, Note, UnreadableFile
from pipeline.intake.formats.containers import COPY_AGAIN, UnpackedFile, unpack_file
from pipeline.intake.formats.opening import open_grid
from pipeline.intake.formats.record_rows import read_record_rows
from pipeline.intake.keys import find_repeated_rows, hash_keys
from pipeline.intake.sources.adding_up import add_up_usage
from pipeline.intake.sources.gtfs import FeedReader
from pipeline.intake.sources.mapping import (
    AS_WRITTEN,
    build_options,
    compares_whole_rows,
    list_wanted_columns,
)
from pipeline.intake.sources.meters import apply_meter_changes, refuse_falling_readings
from pipeline.intake.sources.model import Source
from pipeline.intake.sources.records import add_failure_ids, build_typed_rows
from pipeline.intake.sources.stops import fold_stops_into_journeys
from pipeline.intake.spool import BatchStore, Spool
from pipeline.intake.values.field_reader import FieldReader
from pipeline.intake.values.time_reader import TimeReader
from pipeline.intake.values.zones import find_zone
from pipeline.messages import Message
from pipeline.method import Method
from pipeline.progress import report_progress
from pipeline.time_zones import Offsets

_NOTES_OF_FILTERED_ROWS = (
    "filtered",
    "undecided",
    "other_stops",
    "no_arrival_planned",
    "no_elements",
    "added_up",
)
_NEEDS_ONE_OF = {"usage": ("km", "hours", "cycles"), "rulings": ("journey_id", "failure_id")}


@dataclass(frozen=True)
class FileReading:
    """A file that has been read and has passed every check.

    Every row is accounted for: `received` is the sum of `counted`, `duplicates` and `filtered`.
    `read_batches` gives the counted rows, with the columns of `build_frame_schema`.
    """

    received: int
    counted: int
    duplicates: int
    filtered: int
    notes: tuple[Note, ...]
    understood: dict[str, str]
    """This says how the file was read. `checks.understood` defines the keys."""
    fields: tuple[str, ...]
    """The file supplies these fields."""
    unread: tuple[str, ...]
    """These columns of the header are not read."""
    zones: dict[str, Offsets]
    """The file was read with these offsets, for the time zones that its method had not recorded."""
    _rows: BatchStore
    _repeats: pl.DataFrame

    def read_batches(self) -> Iterator[pl.DataFrame]:
        return _drop_repeats(self._rows, self._repeats)

    def list_duplicate_lines(self) -> pl.DataFrame:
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
    into: BatchStore | None = None,
) -> Iterator[FileReading]:
    """Read and check a whole file, or raise `FileRefused`. The rows are available until the block ends.

    `into` gets each batch as soon as it is read, with its duplicates. The file may still be refused after
    that.
    """
    source = source or Source(kind=kind)
    # A copy of the method notes only the time zones that this file needs.
    method = method.with_zones({})
    with tempfile.TemporaryDirectory(prefix="railattest-") as folder:
        scratch = Path(folder)
        with collecting_faults(name) as remarks, _refusing_changes(path):
            if source.open_choices:
                problem = Message(
                    "has a source in which {keys} must still be chosen", keys=", ".join(source.open_choices)
                )
                remedy = Message(
                    "In {sources}, remove the # in front of one answer to each question.",
                    sources=SOURCES_FILE,
                )
                raise UnreadableFile(problem, remedy, source_key="undecided")
            content = unpack_file(path, scratch, several=method.has("several_tables"))
            if content.format == "gtfs" and kind == "timetable":
                reader: FeedReader | _TableReader = FeedReader(content.path, source, method, scratch, remarks)
            else:
                reader = _TableReader(
                    content, PurePosixPath(name).name, source, timezone, method, scratch, remarks
                )
            rows = into or Spool(scratch)
            hashes = []
            for batch in reader.read_batches():
                valid = _validate(kind, batch, reader.get_label, remarks)
                if valid.height:
                    rows.add(valid)
                    hashes.append(hash_keys(kind, valid))
                report_progress(Message("Reading {file}", file=name), reader.received, reader.done)
            repeats = find_repeated_rows(kind, rows, hashes, remarks, readings=source.readings)
            if kind == "usage" and rows.height:
                refuse_conflicts = refuse_falling_readings if source.readings else _refuse_overlaps
                refuse_conflicts(pl.concat(_drop_repeats(rows, repeats)), reader.get_label, remarks)
        counted, filtered = rows.height - len(repeats), remarks.count_noted_rows(*_NOTES_OF_FILTERED_ROWS)
        if reader.received != counted + len(repeats) + filtered:
            raise AssertionError(f"{name}: the rows received and the rows accounted for differ")
        yield FileReading(
            reader.received,
            counted,
            len(repeats),
            filtered,
            remarks.notes,
            reader.understood,
            reader.fields,
            reader.unread,
            method.zone_rules.unrecorded,
            rows,
            repeats,
        )


class _TableReader:
    """Reads a table in any format as typed rows, which are not yet validated.

    `FeedReader` does the same for a GTFS feed. `done` is the share of the file that has been read.
    """

    def __init__(
        self,
        content: UnpackedFile,
        file_name: str,
        source: Source,
        timezone: str,
        method: Method,
        scratch: Path,
        remarks: FaultCollector,
    ) -> None:
        if source.routes:
            problem = Message("is not a GTFS feed, but its source has `routes`")
            raise UnreadableFile(
                problem, Message("Use `where`, or change `files` so that it does not match this file.")
            )
        fields = tuple(field for field in RECORD_KINDS[source.kind].fields if method.reads_field(field))
        # A source may map a field that no term demands. Its column is then neither needed nor read.
        unwanted = {field.name for field in RECORD_KINDS[source.kind].fields if field.on_demand} - {
            field.name for field in fields
        }
        if unwanted & source.columns.keys():
            columns = {name: column for name, column in source.columns.items() if name not in unwanted}
            source = source.model_copy(update={"columns": columns})
        self._source, self._scratch, self._remarks = source, scratch, remarks
        self._contract_zone = find_zone(timezone, method)
        remedy = Message(
            "Name its columns in sources.toml: `railattest check` proposes how.",
            at_desk=Message("Have a mapping proposed, which names its columns."),
        )
        wanted = list_wanted_columns(fields, source, remedy)
        wanted = replace(wanted, others=compares_whole_rows(source, method))
        options = replace(build_options(source, timezone, method), file_name=file_name)
        self._grid = open_grid(content, wanted, options, scratch, remarks)
        self._field_reader = FieldReader(self._grid, fields, source, method, remarks)
        self._column_map = self._field_reader.column_map
        self._time_reader = TimeReader(
            self._field_reader,
            find_zone(options.timezone, method),
            source.day_starts_at,
            method,
            source.dates == "calendar",
        )
        self._row_count = 0
        takes_name = any(column.file_name for column in source.columns.values())
        self._name_read = file_name if takes_name and "zip" not in content.wrappings else None
        self._records_places = method.has("several_tables")
        self.done = 0.0
        self.fields = tuple(self._column_map.columns)
        self.unread = tuple(self._grid.header.unread)
        self._header_units = self._column_map.find_header_units() if method.has("header_units") else {}
        self._check_header_units()
        self._require_one_of(_NEEDS_ONE_OF.get(source.kind, ()), wanted.remedy)

    def get_label(self, field: str) -> str:
        return self._column_map.get_label(field)

    def _check_header_units(self) -> None:
        """Note each header that names another unit than the one it is read in.

        A duration and a ruled delay are refused instead, since no doubt could be raised on them later.
        """
        for name, unit in self._header_units.items():
            if self._column_map.columns[name].after or self._source.kind == "rulings":
                problem = Message("says {unit}", unit=understood.UNIT_NAMES.get(unit, unit))
                remedy = Message(
                    'Give its `unit` in {sources}: "{unit}", or "seconds" if the header is wrong.',
                    sources=SOURCES_FILE,
                    unit=unit,
                )
                raise UnreadableFile(problem, remedy, column=self.get_label(name), source_key="unit")
            self._remarks.add_note(f"header_says_{unit}", pl.Series([self._grid.header.line]))

    def _require_one_of(self, columns: tuple[str, ...], remedy: Message) -> None:
        if columns and not set(columns) & set(self.fields):
            header = self._grid.header
            problem = Message("has none of the columns {columns}", columns=", ".join(columns))
            raise UnreadableFile(problem, remedy, line=header.line, header=header.cells)

    @property
    def received(self) -> int:
        """The rows so far. A record with an empty list for `rows` is one, and a split row is one per part."""
        return self._row_count + self._remarks.count_noted_rows("no_elements", "split_rows")

    @property
    def understood(self) -> dict[str, str]:
        facts = {**self._grid.understood, **self._field_reader.understood}
        if any(field.type == "instant" for field in RECORD_KINDS[self._source.kind].fields):
            facts[understood.TIME_ZONE] = Message(
                "{zone}, where a time has no offset", zone=self._time_reader.zone.name
            )
        facts |= understood.record_header_units(self._header_units)
        if self._source.readings:
            facts |= understood.record_meter_readings()
        if self._records_places:
            facts |= self._grid.places.to_understood()
        if self._name_read:
            facts[understood.NAME_READ] = self._name_read
        if self.unread:
            facts[understood.COLUMNS_NOT_READ] = ", ".join(cell[:80] for cell in self.unread)
        return facts

    def read_batches(self) -> Iterator[pl.DataFrame]:
        if self._source.one_row_per == "stop":
            yield from fold_stops_into_journeys(
                self._read_texts(), self._time_reader, self._contract_zone, self._scratch
            )
            return
        kind = self._source.kind
        typed = (
            build_typed_rows(kind, texts, self._time_reader, self._contract_zone)
            for texts in self._read_texts()
        )
        if self._source.readings:
            meters = [name for name in MEASURES if name in self.fields]
            yield from (apply_meter_changes(rows, self._source, meters, self._remarks) for rows in typed)
        elif self._source.add_up:
            if trips := list(map(self._keep_valid_trips, typed)):
                yield add_up_usage(pl.concat(trips), self._remarks)
        elif kind != "failures":
            yield from typed
        elif failures := list(typed):
            whole = add_failure_ids(pl.concat(failures), self._remarks)
            yield from whole.iter_slices(500_000)

    def _keep_valid_trips(self, trips: pl.DataFrame) -> pl.DataFrame:
        """Validate each trip by itself, since a negative distance would not show in a sum."""
        _validate("usage", trips.drop(AS_WRITTEN), self.get_label, self._remarks)
        return self._remarks.drop_faulty_rows(trips)

    def _read_texts(self) -> Iterator[pl.DataFrame]:
        for batch in read_record_rows(self._grid, self._remarks):
            self._row_count += batch.rows.height
            self.done = batch.done
            texts = self._column_map.extract_texts(batch, self._remarks)
            if texts.height:
                yield texts


@contextmanager
def _refusing_changes(path: Path) -> Iterator[None]:
    """Refuse the file if its size or time changes during the block."""
    before = path.stat()
    try:
        yield
    finally:
        after = path.stat()
        if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
            raise UnreadableFile(
                Message("changed while it was read, so it is still being written"), COPY_AGAIN
            )


def _validate(
    kind: str, rows: pl.DataFrame, label: Callable[[str], str], remarks: FaultCollector
) -> pl.DataFrame:
    """Add a fault for each row that breaks the kind's schema, and return the rows that have no fault."""
    remarks.stop_if_full()
    rows = remarks.drop_faulty_rows(rows)
    for rule, failing in find_broken_rules(kind, rows):
        if rule.field == "from" and label("from") == "from" and failing["to"].is_null().all():
            continue  # A meter reading has only `to`, and that fault is reported.
        value = pl.col(rule.field).cast(pl.String)
        if rows.schema[rule.field].is_decimal():
            value = value.str.strip_chars_end("0").str.strip_suffix(".")
        remarks.add_faults(
            failing.select("file_line", value=value),
            label(rule.field),
            rule.problem,
            rule.remedy,
            field=rule.field,
        )
    return remarks.drop_faulty_rows(rows)


def _refuse_overlaps(usage: pl.DataFrame, label: Callable[[str], str], remarks: FaultCollector) -> None:
    overlaps = find_overlapping_usage(remarks.drop_faulty_rows(usage)).with_columns(
        value=pl.format("{} to {}", "from", "to")
    )
    problem = Message("overlaps another row of unit {detail}")
    remedy = Message("Both dates are inclusive: start each row after the last ended.")
    remarks.add_faults(overlaps, label("from"), problem, remedy, fault_type="conflict", detail=pl.col("unit"))


def _drop_repeats(batches: Iterable[pl.DataFrame], repeats: pl.DataFrame) -> Iterator[pl.DataFrame]:
    start, positions = 0, repeats["row_number"]
    for rows in batches:
        end = start + rows.height
        in_batch = positions.filter(positions.is_between(start, end, closed="left"))
        if len(in_batch):
            rows = rows.filter(~pl.int_range(start, end, dtype=pl.UInt32).is_in(in_batch.implode()))
        start = end
        if rows.height:
            yield rows
