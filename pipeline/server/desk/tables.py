"""Tables of text on a page: searched, cut into pages, and with a link from each record and source."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl
import polars.selectors as cs

from pipeline.disputes.explain.tables import source
from pipeline.server.desk.page import Page
from pipeline.workspace.snapshot import Snapshot

PAGE_ROWS = 50


@dataclass(frozen=True)
class Paged:
    rows: pl.DataFrame
    total: int
    # From 1.
    number: int
    size: int = PAGE_ROWS

    @property
    def first(self) -> int:
        return (self.number - 1) * self.size + 1

    @property
    def last(self) -> int:
        return self.first + len(self.rows) - 1


def having(words: str) -> pl.Expr:
    """Whether a row of text has every word somewhere, in any letter case."""
    text = pl.concat_str(pl.all(), separator=" ", ignore_nulls=True).str.to_lowercase()
    return pl.all_horizontal(text.str.contains(word, literal=True) for word in words.lower().split()[:10])


def searched(table: pl.DataFrame, words: str) -> pl.DataFrame:
    return table.filter(having(words)) if words and table.width else table


def paged(table: pl.DataFrame, number: int, size: int = PAGE_ROWS) -> Paged:
    number = max(1, min(number, -(-len(table) // size)))
    return Paged(table.slice((number - 1) * size, size), len(table), number, size)


def rows_as_read(rows: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """Typed rows as text, each with its line first."""
    return (
        rows.select("file_line", pl.exclude("file_line"))
        .with_columns(
            cs.datetime().dt.convert_time_zone(timezone).dt.to_string("%F %T%.f%:z"),
            cs.decimal().cast(pl.String).str.strip_chars_end("0").str.strip_suffix("."),
        )
        .cast(pl.String)
    )


def without_empty_columns(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(column for column in table if column.null_count() < len(table) or table.is_empty())


class Cell(NamedTuple):
    text: str
    link: str | None = None


class Links:
    def __init__(self, page: Page, snapshot: Snapshot) -> None:
        self._page = page
        entries = [delivery.entry for delivery in snapshot.deliveries]
        places = pl.DataFrame({"delivery": entries}, {"delivery": pl.Int32}).with_columns(file_line=0)
        names = places.select(source(snapshot).str.strip_suffix(" line 0")).to_series()
        self._entries = dict(zip(names, entries, strict=True))

    def record(self, row: dict[str, str | None]) -> Cell:
        """The journey or failure that a row is about."""
        if row.get("journey_id") and (day := row.get("service_date") or row.get("date")):
            return self.cell("journey", f"{day}/{row['journey_id']}")
        return self.cell("failure_id", row.get("failure_id"))

    def cell(self, column: str, text: str | None) -> Cell:
        if not text:
            return Cell("")
        if column in ("journey", "failure_id"):
            return Cell(text, self._page.url("record", **{column.removesuffix("_id"): text}))
        place = (
            re.fullmatch(r"(.*) line (([0-9]+)(?: to [0-9]+)?)", text, re.S) if column == "source" else None
        )
        if place and place[1] in self._entries:
            link = self._page.url(f"file/{self._entries[place[1]]}", line=place[3])
            said = self._page.language.say(
                "desk.table.place", file=place[1].partition("/")[2], line=place[2].replace(" to ", "–")
            )
            return Cell(said, f"{link}#line")
        return Cell(text)

    def rows(self, table: pl.DataFrame) -> Iterator[list[Cell]]:
        for row in table.iter_rows(named=True):
            cells = {column: self.cell(column, text) for column, text in row.items()}
            if row.get("journey_id"):
                cells["journey_id"] = Cell(row["journey_id"], self.record(row).link)
            yield list(cells.values())
