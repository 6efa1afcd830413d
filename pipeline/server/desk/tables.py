"""Tables of text on a page. They can be searched, are cut into pages, and link to records and files."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from math import ceil, isfinite
from typing import NamedTuple

import polars as pl
import polars.selectors as cs

from checks.row_places import RowPlaces
from pipeline.contract import Cause
from pipeline.disputes.explain.tables import BOOLEAN_WORDS, CODE_MESSAGES
from pipeline.figures.judging.digits import count_places, to_fraction
from pipeline.figures.judging.phrases import round_for_display
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.intake.faults import translate_faults
from pipeline.messages import Message, join_messages
from pipeline.time_zones import TimeZone
from pipeline.workspace.snapshot import Snapshot

PAGE_ROWS = 50
# A computed number is shown with so many decimals, or with so many digits if it is small.
_DECIMALS_SHOWN, _DIGITS_SHOWN = 2, 4
# These numbers name something, and so are not grouped in thousands.
_IDENTIFYING_NUMBERS = ("file_line", "file_record", "entry")
# The desk dates its rulings to the microsecond, only so as to keep their order.
_DECIDED_TO_THE_SECOND = cs.by_name("decided_at", require_all=False).str.replace(r"\.[0-9]+", "")
_CODE_WORDS = {
    **CODE_MESSAGES["status"],
    **CODE_MESSAGES["kind"],
    "waived": Message.in_context("kind of settlement", "waived"),
    "invoiced": Message.in_context("kind of settlement", "invoiced"),
}


@dataclass(frozen=True)
class TablePage:
    """One page of a table that has `total` rows. Pages and rows are numbered from 1."""

    rows: pl.DataFrame
    total: int
    number: int
    size: int = PAGE_ROWS
    marked: int | None = None
    """This is the index in `rows` of the row that a link has led to."""

    @property
    def first(self) -> int:
        return (self.number - 1) * self.size + 1

    @property
    def last(self) -> int:
        return self.first + len(self.rows) - 1


def match_words(words: str, causes: Iterable[Cause] = ()) -> pl.Expr:
    """Return whether a row has every word somewhere, in any letter case.

    A row that has the code of one of the `causes` is searched as if it had that cause's label too.
    """
    labels = {cause.code.lower(): cause.label for cause in causes if cause.label}
    codes = cs.by_name("cause", "cause_code", require_all=False).cast(pl.String).str.to_lowercase()
    parts = [pl.all().cast(pl.String), *([codes.replace(labels)] if labels else [])]
    text = pl.concat_str(*parts, separator=" ", ignore_nulls=True).str.to_lowercase()
    return pl.all_horizontal(text.str.contains(word, literal=True) for word in words.lower().split()[:10])


def search_table(table: pl.DataFrame, words: str, causes: Iterable[Cause] = ()) -> pl.DataFrame:
    return table.filter(match_words(words, causes)) if words and table.width else table


def cut_page(table: pl.DataFrame, number: int, size: int = PAGE_ROWS) -> TablePage:
    """Return the page with this number, or else the nearest that there is."""
    number = max(1, min(number, ceil(len(table) / size)))
    return TablePage(table.slice((number - 1) * size, size), len(table), number, size)


def format_rows(rows: pl.DataFrame, zone: TimeZone, places: RowPlaces) -> pl.DataFrame:
    """Return typed rows as a page shows them, with their place in the file first.

    Numbers, yes or no, and our own codes keep a type of their own, so that `word_cell` can tell them from a
    user's text.
    """
    line = pl.col("file_line")
    place = _select_place(places.select_name(line), places.select_line(line), places.select_by_record(line))
    return (
        rows.select(*place, pl.exclude("file_line"))
        .with_columns(
            zone.write_local(cs.datetime(), "%F %T%.f"),
            cs.date().cast(pl.String),
            cs.by_name("status", "kind", require_all=False).cast(pl.String).cast(pl.Categorical),
        )
        .with_columns(_DECIDED_TO_THE_SECOND)
    )


def format_section(section: ExplanationSection, say: Callable[[Message], str]) -> pl.DataFrame:
    """Return an explanation's table with our own words translated, and with its numbers as numbers."""
    return section.translate_table(say).with_columns(
        pl.col(section.number_columns).cast(pl.Float64),
        cs.by_name("file", require_all=False).str.replace("^[a-z_]+/", ""),
        _DECIDED_TO_THE_SECOND,
    )


def format_faults(faults: pl.DataFrame, say: Callable[[Message], str]) -> pl.DataFrame:
    """Return a fault table as people see it, with each fault's place in the file before its column."""
    place = faults.select(_select_place(pl.col("part"), pl.col("line"), pl.col("by_record")))
    texts = translate_faults(faults, say)
    file = texts.select(cs.by_name("file", require_all=False))
    return pl.DataFrame([*file, *drop_empty_columns(place), *texts.drop("file", "line", strict=False)])


def _select_place(part: pl.Expr, line: pl.Expr, by_record: pl.Expr) -> list[pl.Expr]:
    """Return the columns for a row's member or sheet, and for its line or else its number as a record."""
    is_record = by_record.fill_null(False)
    return [
        part.alias("file_part"),
        pl.when(~is_record).then(line).alias("file_line"),
        pl.when(is_record).then(line).alias("file_record"),
    ]


def drop_empty_columns(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(column for column in table if column.null_count() < len(table) or table.is_empty())


class LinkedCell(NamedTuple):
    """The text of a table's cell, and the address that it links to, if any."""

    text: str
    link: str | None = None


def word_cell(column: str, value: object, is_code: bool = False) -> str:
    """Return a cell's text. A number, a yes or no, or a code is a message, and so is translated."""
    match value:
        case None:
            return ""
        case bool():
            return BOOLEAN_WORDS[str(value).lower()]
        case str() if is_code:
            return _CODE_WORDS.get(value, value)
        case int() | float() | Decimal() if column in _IDENTIFYING_NUMBERS:
            return str(int(value))
        case float() if isfinite(value):
            places = max(_DECIMALS_SHOWN, count_places(to_fraction(value), _DIGITS_SHOWN))
            return join_messages("", [_trim_zeros(round_for_display(value, places))])
        case float():
            return "∞" if value > 0 else ""
        case int() | Decimal():
            return join_messages("", [_trim_zeros(Decimal(value))])
    return str(value)


def _trim_zeros(number: Decimal) -> Decimal:
    text = f"{number:f}"
    return Decimal(text.rstrip("0") if "." in text else text)


def list_plain_cells(table: pl.DataFrame) -> list[list[LinkedCell]]:
    """Return a table's rows as cells without links."""
    codes = table.select(cs.categorical()).columns
    return [
        [LinkedCell(word_cell(column, value, column in codes)) for column, value in row.items()]
        for row in table.iter_rows(named=True)
    ]


class TableLinks:
    """The links in a table: from a journey or a failure to its page, and from a source to its line.

    `link_to` gives the address of a page about the same contract and period, as `Page.link_to` does. Each of
    the `places` gives the `delivery`, `first_line` and `last_line` for texts in a table's column `source`.
    """

    def __init__(
        self, link_to: Callable[..., str], snapshot: Snapshot, places: Iterable[pl.DataFrame | None] = ()
    ) -> None:
        self._link_to = link_to
        self._history = snapshot.history
        self._path_counts = Counter(delivery.path for delivery in snapshot.deliveries)
        self._places = [frame for frame in places if frame is not None]

    def link_record(self, row: dict[str, str | None]) -> LinkedCell:
        """Return a link to the journey or the failure that a row is about."""
        if row.get("journey_id") and (day := row.get("service_date") or row.get("date")):
            return self.link_cell("journey", f"{day}/{row['journey_id']}")
        return self.link_cell("failure_id", row.get("failure_id"))

    def link_cell(self, column: str, text: str | None) -> LinkedCell:
        if not text:
            return LinkedCell("")
        if column in ("journey", "failure_id"):
            return LinkedCell(text, self._link_to("record", **{column.removesuffix("_id"): text}))
        if column == "source" and (place := self._find_place(text)):
            return self._link_lines(*place)
        return LinkedCell(text)

    def _find_place(self, source: str) -> tuple[int, int, int] | None:
        for places in self._places:
            matching = places.filter(source=source).select("delivery", "first_line", "last_line")
            if matching.height:
                return matching.row(0)
        return None

    def _link_lines(self, entry: int, first: int, last: int) -> LinkedCell:
        delivery = self._history.get_delivery(entry)
        name = delivery.name
        if self._path_counts[delivery.path] > 1:
            # Files that had the same name are told apart by their hashes.
            name = f"{name} ({delivery.sha256[:12]})"
        lines = str(first) if first == last else f"{first}–{last}"
        address = self._link_to(f"file/{entry}", line=first)
        if not delivery.places.is_plain:
            places = delivery.places.describe_all(dict.fromkeys((first, last)))
            return LinkedCell(join_messages(", ", [name, places]), f"{address}#line")
        return LinkedCell(Message("{file}, line {line}", file=name, line=lines), f"{address}#line")

    def link_rows(self, table: pl.DataFrame) -> Iterator[list[LinkedCell]]:
        for row, plain in zip(table.iter_rows(named=True), list_plain_cells(table), strict=True):
            cells = {name: self.link_cell(name, cell.text) for name, cell in zip(row, plain, strict=True)}
            if row.get("journey_id"):
                cells["journey_id"] = LinkedCell(row["journey_id"], self.link_record(row).link)
            yield list(cells.values())
