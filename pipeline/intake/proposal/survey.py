"""This module surveys a file's columns: what each header is about, and what its values look like."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import polars as pl

from checks.row_places import RowPlaces
from pipeline.intake.collector import FaultCollector
from pipeline.intake.formats.containers import unpack_file
from pipeline.intake.formats.grid import Grid, OpenOptions
from pipeline.intake.formats.header import NoHeader, WantedColumns
from pipeline.intake.formats.names import ColumnName, normalize_column_name
from pipeline.intake.formats.nested import FURTHER_ELEMENTS
from pipeline.intake.formats.opening import open_grid
from pipeline.intake.formats.record_rows import read_record_rows
from pipeline.intake.proposal.vocabulary import find_cell_topics, find_header_topics
from pipeline.intake.values.cells import (
    MISSING_WORDS,
    clear_missing_words,
    map_distinct,
    normalize_id,
    trim_cells,
)
from pipeline.intake.values.conventions import Convention, read_with_each_mark
from pipeline.intake.values.dates import DATE_ORDERS, read_in_each_order
from pipeline.intake.values.notations import convert_to_iso
from pipeline.intake.values.times import DAY, parse_times
from pipeline.intake.values.units import split_header_words
from pipeline.intake.values.zones import convert_to_wall_time, find_zone
from pipeline.messages import Message, verbatim
from pipeline.time_zones import TimeZone

_ROWS_SURVEYED = 100_000
_SAMPLE_SIZE = 200
# A column is taken to be of a type if this share of its cells are.
_NEARLY_ALL = 0.9
_PLACEHOLDER = r"(?i)^([-–—?.:/ ]+|nan|nat|none|00[.0/-]{6,8})$"
_MONTH_FORMATS = ("%m/%Y", "%Y-%m", "%m.%Y", "%Y/%m", "%m-%Y", "%b %Y", "%b-%Y", "%b-%y", "%Y%m")
_TIME_FORMATS = (
    *(f"%d%b%{year}:%H:%M{seconds}" for year in "yY" for seconds in ("", ":%S")),
    *("%d-%b-%y %I.%M.%S %p", "%d-%b-%y %I.%M.%S.%f %p", "%Y-%m-%d-%H.%M.%S", "%Y-%m-%d-%H.%M.%S.%f"),
    *("%d.%m.%Y %H.%M", "%d.%m.%Y %H.%M.%S", "%d-%m-%Y %H.%M", "%Y-%m-%d %H.%M", "%H.%M.%S", "%Hh%M"),
)
_TIME_TOPICS = {"planned", "actual", "arrival", "departure", "time", "start", "end", "occurred", "forecast"}
_NUMBER_TOPICS = {
    "journey",
    "number",
    "order",
    "unit",
    "delay",
    "duration",
    "distance",
    "year",
    "cause",
    "stop",
}


class TimeNotation(NamedTuple):
    """This says how a column writes dates or times. `format` is None if the reader needs none."""

    shape: Literal["date", "month", "clock", "instant"]
    format: str | None = None


@dataclass(frozen=True, eq=False)
class ColumnSample:
    """This is one column of the surveyed rows, with what can be guessed about it."""

    header: str
    """The header is empty in a file that has none."""
    name: ColumnName
    """A source names the column by its header, or by its position if the header is missing or repeated."""
    cells: pl.Series
    zone: TimeZone

    def __str__(self) -> str:
        return str(self.label)

    @property
    def label(self) -> Message:
        """This is what a question calls the column."""
        if isinstance(self.name, str):
            return verbatim(self.name)
        if header := self.header.rstrip():
            return Message("column {position:d} {header}", position=self.name, header=header)
        return Message("column {position:d}", position=self.name)

    def is_about(self, *topics: str) -> bool:
        """Return whether the header has any of these topics of the vocabulary."""
        return not self.topics.isdisjoint(topics)

    @cached_property
    def topics(self) -> frozenset[str]:
        return find_header_topics(self.header)

    @cached_property
    def words(self) -> set[str]:
        """These are the words of the header."""
        return set(split_header_words(self.header))

    @cached_property
    def distinct(self) -> pl.Series:
        return self.cells.drop_nulls().unique(maintain_order=True)

    @property
    def empty_count(self) -> int:
        return self.cells.null_count()

    @property
    def examples(self) -> Message:
        first_values = ", ".join(cell[:30] for cell in self.distinct.head(3))
        return verbatim(first_values) if first_values else Message("empty")

    @property
    def description(self) -> Message:
        return Message("{column} ({examples})", column=self.label, examples=self.examples)

    def list_words(self, most: int = 30) -> list[str]:
        """Return the column's values, the commonest first, or nothing if it has more than `most`."""
        if len(self.distinct) > most:
            return []
        first_spelling = {word.lower(): word for word in reversed(self.distinct)}
        return [
            first_spelling[word] for word, _ in Counter(map(str.lower, self.cells.drop_nulls())).most_common()
        ]

    @property
    def is_yes_or_no(self) -> bool:
        words = self.list_words(4)
        return bool(words) and all(len(word) < 7 and find_cell_topics(word) & {"yes", "no"} for word in words)

    def measure_share_among(self, words: set[str]) -> float:
        """Return the share of the filled cells that are among these lower-case words."""
        return measure_share(self.cells.drop_nulls().str.to_lowercase().is_in(list(words)))

    @cached_property
    def numbers(self) -> pl.Series | None:
        """These are the cells as numbers, or None if the column is not one of numbers."""
        if (
            measure_share(self._sample.str.contains(r"^[+−-]?[0-9.,][0-9., '’]*([eE][+-]?[0-9]+)?$"))
            < _NEARLY_ALL
        ):
            return None
        readings = map_distinct(self.cells, read_with_each_mark)
        numbers = readings.select(pl.coalesce(".", ",").cast(pl.Float64, strict=False)).to_series()
        return numbers if numbers.count() >= _NEARLY_ALL * self.cells.count() else None

    @property
    def is_amount(self) -> bool:
        """This says whether the cells are numbers, or durations such as 1:30."""
        clock = r"^[+-]?[0-9]+:[0-5][0-9](:[0-5][0-9])?$"
        return self.numbers is not None or measure_share(self._sample.str.contains(clock)) >= _NEARLY_ALL

    @cached_property
    def time_notation(self) -> TimeNotation | None:
        """This is how the column writes dates or times, or None if it has none."""
        sample = self._sample.filter(self._sample.str.contains("[0-9]"))
        # A few words such as CANCELLED may stand among times.
        if sample.is_empty() or len(self._sample) - len(sample) > 4:
            return None
        is_about_time = self.is_about("time", "date", "planned", "actual", "arrival")
        if self.is_about(*_NUMBER_TOPICS) and not is_about_time and self.numbers is not None:
            return None
        for format in (None, *self._list_formats(sample)):
            texts = sample if format is None else convert_to_iso(sample, format, last_day=False, typed=False)
            if texts.count() < _NEARLY_ALL * len(sample):
                continue
            parts = self._parse_times(texts)
            if measure_share(parts["clock"].is_not_null()) >= _NEARLY_ALL:
                return TimeNotation("clock", format)
            if measure_share(parts["wall"].is_not_null()) >= _NEARLY_ALL:
                if format in _MONTH_FORMATS:
                    return TimeNotation("month", format)
                has_time_of_day = (parts["wall"] % DAY != 0).any()
                return TimeNotation("instant" if has_time_of_day else "date", format)
        return None

    def holds(self, *shapes: str) -> bool:
        """Return whether the cells are any of "date", "month", "clock" and "instant"."""
        return self.time_notation is not None and self.time_notation.shape in shapes

    @property
    def time_format(self) -> str | None:
        return self.time_notation.format if self.time_notation else None

    @cached_property
    def local_times(self) -> pl.Series:
        """These are microseconds on the local clock: since 1970, or for a bare time since midnight."""
        texts = self.cells
        if self.time_format:
            texts = convert_to_iso(texts, self.time_format, last_day=False, typed=False)
        return self._parse_times(texts).select(pl.coalesce("wall", "clock")).to_series()

    def to_source_value(self, **options: Any) -> Any:
        """Return the column as a source writes it: its name, or a table if it has options or a format."""
        if self.time_format:
            options["format"] = self.time_format
        return {"column": self.name, **options} if options else self.name

    @cached_property
    def _sample(self) -> pl.Series:
        return self.distinct.gather_every(len(self.distinct) // _SAMPLE_SIZE + 1)

    def _list_formats(self, sample: pl.Series) -> list[str]:
        """Return the formats of dates and times that are worth trying on this column."""
        if self.numbers is None:
            return [*_TIME_FORMATS, *_MONTH_FORMATS]
        low, high = self.numbers.to_frame().select(low=pl.first().min(), high=pl.first().max()).row(0)
        are_whole = (self.numbers % 1 == 0).all()
        if self.is_about("month") and not self.is_about("day"):
            return list(_MONTH_FORMATS) if high > 12 or not are_whole else []
        is_named_as_time = self.is_about(*_TIME_TOPICS) and not self.is_about("delay", "duration")
        # A spreadsheet gives these numbers to the days of the years 2000 to 2064.
        may_be_serial_dates = low >= 36_526 and high < 60_000
        if may_be_serial_dates and (self.is_about("date") or (is_named_as_time and not are_whole)):
            return ["serial"]
        if low < 0 or (self.topics and not is_named_as_time):
            return []
        if not are_whole:
            if not is_named_as_time:
                return []
            return ["serial"] if high < 2 else ["%H.%M"]
        if sample.str.contains("^([01][0-9]|2[0-3])[0-5][0-9][0-5][0-9]$").all():
            return ["%H%M%S"]
        if 100 <= high < 3000:
            return ["hhmm"]
        return ["seconds_of_day"] if 7200 < high < 2 * 86400 else []

    def _parse_times(self, texts: pl.Series) -> pl.DataFrame:
        """Parse the texts in the order of day and month that reads most.

        The proposer asks about that order.
        """
        tried = []
        for order in DATE_ORDERS:
            tried.append(
                parse_times(texts, Convention(DATE_ORDERS, order, read_in_each_order, lambda: iter(())))
            )
            if not tried[-1]["against"].any():
                break
        parts = max(tried, key=lambda parts: parts["wall"].count())
        return parts.with_columns(
            wall=pl.coalesce(convert_to_wall_time(pl.col("wall") - pl.col("offset"), self.zone), "wall")
        )


@dataclass(frozen=True)
class Survey:
    """A survey holds the columns of a file's first rows, as they are written."""

    columns: list[ColumnSample]
    lines: pl.Series
    """This is each row's line in the file."""
    has_header: bool
    lists: tuple[str, ...]
    """These are the nested lists that a source's `rows` could name."""
    placeholders: list[str]
    """These texts stand for an empty cell in this file, besides the usual ones."""
    places: RowPlaces
    file_names: ColumnSample
    """This is each row's file name, which is that of its member in a zip."""

    def find_columns(self, *topics: str, but: tuple[str, ...] = ()) -> list[ColumnSample]:
        """Return the columns that are about one of the topics, and about none of those in `but`."""
        return [column for column in self.columns if column.is_about(*topics) and not column.is_about(*but)]


@contextmanager
def open_any_table(path: Path, options: OpenOptions) -> Iterator[tuple[Grid, FaultCollector]]:
    """Open a file with all its columns, whatever they are called, or raise `Unreadable`."""
    with tempfile.TemporaryDirectory(prefix="railattest-") as folder:
        scratch, remarks = Path(folder), FaultCollector()
        content = unpack_file(path, scratch, several=True)
        try:
            grid = open_grid(content, WantedColumns((), others=True), options, scratch, remarks)
        except NoHeader:
            grid = open_grid(content, WantedColumns((), others=True, header=False), options, scratch, remarks)
        yield grid, remarks


def survey_file(path: Path, options: OpenOptions) -> Survey:
    """Survey the first rows of a file. Faulty rows are left for the trial to report."""
    with open_any_table(path, options) as (grid, remarks):
        header = grid.header
        batches = [
            pl.DataFrame(schema={**dict.fromkeys(map(str, header.loaded), pl.String), "file_line": pl.Int32})
        ]
        for batch in read_record_rows(grid, remarks):
            batches.append(batch.rows.head(_ROWS_SURVEYED))
            if sum(rows.height for rows in batches) >= _ROWS_SURVEYED or remarks.faults:
                break
    rows = clear_missing_words(
        trim_cells(pl.concat(batches, how="diagonal").head(_ROWS_SURVEYED)), MISSING_WORDS, ()
    )
    header_counts = Counter(map(normalize_column_name, header.cells))
    columns, placeholders = [], set[str]()
    for index, cell in enumerate(header.cells):
        cells = rows.select(normalize_id(pl.col(str(index)))).to_series()
        if header.is_present:
            cells = cells.set(cells.eq_missing(cell), None)
        is_placeholder = cells.str.contains(_PLACEHOLDER).fill_null(False)
        placeholders.update(cells.filter(is_placeholder).unique().head(5))
        name = (
            cell
            if header.is_present and cell and header_counts[normalize_column_name(cell)] == 1
            else index + 1
        )
        if not cell.endswith(FURTHER_ELEMENTS):
            columns.append(
                ColumnSample(
                    cell if header.is_present else "",
                    name,
                    cells.set(is_placeholder, None),
                    find_zone(options.timezone, options.method),
                )
            )
    names = rows.select(grid.places.select_for_part(grid.file_names, pl.col("file_line"))).to_series()
    file_names = ColumnSample("", "", names, find_zone(options.timezone, options.method))
    return Survey(
        columns,
        rows["file_line"],
        header.is_present,
        grid.lists,
        sorted(placeholders),
        grid.places,
        file_names,
    )


def measure_share(flags: pl.Series) -> float:
    """Return the share of true values among those that are not null."""
    return int(flags.sum()) / flags.count() if flags.count() else 0.0
