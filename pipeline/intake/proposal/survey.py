"""A file's columns as they are, with what each one's name says and its values look like."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import polars as pl

from pipeline.intake.faults import Remarks
from pipeline.intake.formats.containers import unwrap
from pipeline.intake.formats.grid import Grid, Options
from pipeline.intake.formats.header import NoHeader, Wanted
from pipeline.intake.formats.names import Name, folded
from pipeline.intake.formats.nested import FURTHER
from pipeline.intake.formats.opening import open_grid, record_rows
from pipeline.intake.proposal.vocabulary import header_says
from pipeline.intake.values.cells import MISSING, as_id, by_distinct, trimmed, without_missing
from pipeline.intake.values.conventions import Convention
from pipeline.intake.values.dates import ORDERS, date_readings
from pipeline.intake.values.notations import in_iso
from pipeline.intake.values.numbers import number_readings
from pipeline.intake.values.times import DAY, parse_times
from pipeline.intake.values.units import words_of
from pipeline.intake.values.zones import wall_of

ROWS = 100_000
_TRIED = 200
_MOST = 0.9
_NOTHING = r"(?i)^([-–—?.:/ ]+|nan|nat|none|00[.0/-]{6,8})$"
_MONTHS = ("%m/%Y", "%Y-%m", "%m.%Y", "%Y/%m", "%m-%Y", "%b %Y", "%b-%Y", "%b-%y", "%Y%m")
_PATTERNS = (
    *(f"%d%b%{year}:%H:%M{seconds}" for year in "yY" for seconds in ("", ":%S")),
    *("%d-%b-%y %I.%M.%S %p", "%d-%b-%y %I.%M.%S.%f %p", "%Y-%m-%d-%H.%M.%S", "%Y-%m-%d-%H.%M.%S.%f"),
    *("%d.%m.%Y %H.%M", "%d.%m.%Y %H.%M.%S", "%d-%m-%Y %H.%M", "%Y-%m-%d %H.%M", "%H.%M.%S", "%Hh%M"),
)
_OF_TIMES = {"planned", "actual", "arrival", "departure", "time", "start", "end", "occurred", "forecast"}
_OF_NUMBERS = {"journey", "number", "order", "unit", "delay", "duration", "distance", "year", "cause", "stop"}


class Timing(NamedTuple):
    shape: Literal["date", "month", "clock", "instant"]
    format: str | None = None


@dataclass(frozen=True, eq=False)
class ColumnSample:
    """One column."""

    header: str
    """Empty in a file with none."""
    name: Name
    """As a source names it."""
    cells: pl.Series
    zone: str

    def __str__(self) -> str:
        return str(self.name) if isinstance(self.name, str) else f"column {self.name} {self.header}".strip()

    def says(self, *notions: str) -> bool:
        return not self.notions.isdisjoint(notions)

    @cached_property
    def notions(self) -> frozenset[str]:
        return header_says(self.header)

    @cached_property
    def words(self) -> set[str]:
        return set(words_of(self.header))

    @cached_property
    def distinct(self) -> pl.Series:
        return self.cells.drop_nulls().unique(maintain_order=True)

    @property
    def gaps(self) -> int:
        return self.cells.null_count()

    @property
    def examples(self) -> str:
        return ", ".join(cell[:30] for cell in self.distinct.head(3)) or "empty"

    def states(self, most: int = 30) -> list[str]:
        """Its words, the commonest first, if it has few."""
        if len(self.distinct) > most:
            return []
        spelt = {word.lower(): word for word in reversed(self.distinct)}
        return [spelt[word] for word, _ in Counter(map(str.lower, self.cells.drop_nulls())).most_common()]

    def share_among(self, words: set[str]) -> float:
        """Of its filled cells. `words` are in lower case."""
        return share(self.cells.drop_nulls().str.to_lowercase().is_in(list(words)))

    @cached_property
    def numbers(self) -> pl.Series | None:
        if share(self._sample.str.contains(r"^[+−-]?[0-9.,][0-9., '’]*([eE][+-]?[0-9]+)?$")) < _MOST:
            return None
        readings = by_distinct(self.cells, number_readings)
        found = readings.select(pl.coalesce(".", ",").cast(pl.Float64, strict=False)).to_series()
        return found if found.count() >= _MOST * self.cells.count() else None

    @property
    def is_amount(self) -> bool:
        clock = r"^[+-]?[0-9]+:[0-5][0-9](:[0-5][0-9])?$"
        return self.numbers is not None or share(self._sample.str.contains(clock)) >= _MOST

    @cached_property
    def timing(self) -> Timing | None:
        sample = self._sample.filter(self._sample.str.contains("[0-9]"))
        # A few words such as CANCELLED may stand among times.
        if sample.is_empty() or len(self._sample) - len(sample) > 4:
            return None
        numbered = self.says(*_OF_NUMBERS) and not self.says("time", "date", "planned", "actual", "arrival")
        if numbered and self.numbers is not None:
            return None
        for format in (None, *self._formats(sample)):
            texts = sample if format is None else in_iso(sample, format, last_day=False, typed=False)
            if texts.count() < _MOST * len(sample):
                continue
            parts = self._parts(texts)
            if share(parts["clock"].is_not_null()) >= _MOST:
                return Timing("clock", format)
            if share(parts["wall"].is_not_null()) >= _MOST:
                timed = (parts["wall"] % DAY != 0).any()
                return Timing("month" if format in _MONTHS else "instant" if timed else "date", format)
        return None

    def is_a(self, *shapes: str) -> bool:
        return self.timing is not None and self.timing.shape in shapes

    @cached_property
    def moments(self) -> pl.Series:
        """Microseconds on the local clock: since 1970, or for a bare time since midnight."""
        format = self.timing.format if self.timing else None
        texts = in_iso(self.cells, format, last_day=False, typed=False) if format else self.cells
        return self._parts(texts).select(pl.coalesce("wall", "clock")).to_series()

    def written(self, **more: Any) -> Any:
        """As a source's column, with the format of its times."""
        keys = {**more, **({"format": self.timing.format} if self.timing and self.timing.format else {})}
        return {"column": self.name, **keys} if keys else self.name

    @cached_property
    def _sample(self) -> pl.Series:
        return self.distinct.gather_every(len(self.distinct) // _TRIED + 1)

    def _formats(self, sample: pl.Series) -> list[str]:
        if self.numbers is None:
            return [*_PATTERNS, *_MONTHS]
        low, high = self.numbers.to_frame().select(low=pl.first().min(), high=pl.first().max()).row(0)
        whole = (self.numbers % 1 == 0).all()
        if self.says("month") and not self.says("day"):
            return list(_MONTHS) if high > 12 or not whole else []
        named = self.says(*_OF_TIMES) and not self.says("delay", "duration")
        if 36_526 <= low <= high < 60_000 and (self.says("date") or (named and not whole)):
            return ["serial"]
        if low < 0 or not (named or not self.notions):
            return []
        if not whole:
            return [] if not named else ["serial"] if high < 2 else ["%H.%M"]
        if sample.str.contains("^([01][0-9]|2[0-3])[0-5][0-9][0-5][0-9]$").all():
            return ["%H%M%S"]
        return ["hhmm"] if 100 <= high < 3000 else ["seconds_of_day"] if 7200 < high < 2 * 86400 else []

    def _parts(self, texts: pl.Series) -> pl.DataFrame:
        """Where day and month are in doubt, the order that reads most. The trial asks about that."""
        tried = []
        for order in ORDERS:
            tried.append(parse_times(texts, Convention(ORDERS, order, date_readings, lambda: iter(()))))
            if not tried[-1]["against"].any():
                break
        parts = max(tried, key=lambda parts: parts["wall"].count())
        return parts.with_columns(
            wall=pl.coalesce(wall_of(pl.col("wall") - pl.col("offset"), self.zone), "wall")
        )


@dataclass(frozen=True)
class Survey:
    columns: list[ColumnSample]
    lines: pl.Series
    has_header: bool
    lists: tuple[str, ...]
    """Those that `rows` could name."""
    placeholders: list[str]
    """What stands for nothing in this file, besides the usual words."""

    def saying(self, *notions: str, but: tuple[str, ...] = ()) -> list[ColumnSample]:
        return [column for column in self.columns if column.says(*notions) and not column.says(*but)]


@contextmanager
def opened(path: Path, options: Options) -> Iterator[tuple[Grid, Remarks]]:
    """With all its columns, whatever they are called. Raises `Unreadable`."""
    with tempfile.TemporaryDirectory(prefix="railattest-") as folder:
        scratch, remarks = Path(folder), Remarks()
        content = unwrap(path, scratch)
        try:
            grid = open_grid(content, Wanted((), others=True), options, scratch, remarks)
        except NoHeader:
            grid = open_grid(content, Wanted((), others=True, header=False), options, scratch, remarks)
        yield grid, remarks


def survey(path: Path, options: Options) -> Survey:
    """Of the first `ROWS` rows. Faulty rows are left for the trial to report."""
    with opened(path, options) as (grid, remarks):
        header = grid.header
        batches = [
            pl.DataFrame(schema={**dict.fromkeys(map(str, header.loaded), pl.String), "file_line": pl.Int32})
        ]
        for batch in record_rows(grid, remarks):
            batches.append(batch.rows.head(ROWS))
            if sum(rows.height for rows in batches) >= ROWS or remarks.faults:
                break
    rows = without_missing(trimmed(pl.concat(batches, how="diagonal").head(ROWS)), MISSING, ())
    times = Counter(map(folded, header.cells))
    columns, placeholders = [], set[str]()
    for place, cell in enumerate(header.cells):
        cells = rows.select(as_id(pl.col(str(place)))).to_series()
        if header.is_there:
            cells = cells.set(cells.eq_missing(cell), None)
        nothing = cells.str.contains(_NOTHING).fill_null(False)
        placeholders.update(cells.filter(nothing).unique().head(5))
        name = cell if header.is_there and cell and times[folded(cell)] == 1 else place + 1
        if not cell.endswith(FURTHER):
            columns.append(
                ColumnSample(
                    cell if header.is_there else "", name, cells.set(nothing, None), options.timezone
                )
            )
    return Survey(columns, rows["file_line"], header.is_there, grid.lists, sorted(placeholders))


def share(holds: pl.Series) -> float:
    """Of those that are not null."""
    return int(holds.sum()) / holds.count() if holds.count() else 0.0
