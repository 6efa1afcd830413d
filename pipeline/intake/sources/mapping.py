"""From a file's columns to the fields of a record, still as text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from checks.fields import Field
from pipeline.intake.faults import Remarks, Unreadable
from pipeline.intake.formats.grid import Batch
from pipeline.intake.formats.header import Header, Wanted
from pipeline.intake.sources.model import Column, Source
from pipeline.intake.values.cells import MISSING, as_id, trimmed, without_missing
from pipeline.intake.values.units import OWN_UNITS, unit_in_header

SET_ASIDE = "set_aside"
"""True on a row whose actual arrival is there, but does not count by the source's `when`."""
AS_WRITTEN = "as_written"
"""A hash of the cells that no field holds whole, where the rows come with all their columns."""


def wanted_columns(fields: Sequence[Field], source: Source, remedy: str) -> Wanted:
    if source.columns:
        if left_out := [
            field.name for field in fields if field.required and field.name not in source.columns
        ]:
            problem = f"has a source that leaves out {', '.join(left_out)}"
            raise Unreadable(problem, "Name them under [source.columns] in sources.toml.")
        named = [header for column in source.columns.values() for header in column.headers]
        return Wanted(tuple(dict.fromkeys([*named, *source.where])), (), "Correct the name in sources.toml.")
    by_stop = source.one_row_per == "stop"
    required = [
        field.name for field in fields if field.required or (by_stop and field.name == "service_date")
    ]
    optional = [field.name for field in fields if field.name not in required]
    later = tuple(field.name for field in fields if field.since > 1)
    return Wanted((*required, *source.where), tuple(optional), remedy, if_single=later)


class ColumnMap:
    """A source applied to one file's header."""

    def __init__(
        self, fields: Sequence[Field], source: Source, header: Header, *, whole_rows: bool = False
    ) -> None:
        self._fields, self._source, self._header, self._whole_rows = fields, source, header, whole_rows
        standard = {
            field.name: Column(column=(field.name,)) for field in fields if field.name in header.places
        }
        self.columns = dict(source.columns or standard)
        self._drop_shared_dates()

    def label(self, field: str) -> str:
        """The field's column as the file calls it."""
        column = self.columns.get(field)
        names = [self._header.cells[place] for place in self.places(field)]
        if column is None or not names:
            return field
        return (" + " if column.join else " or ").join(names)

    def places(self, field: str) -> list[int]:
        column = self.columns.get(field)
        return [self._header.places[name] for name in (*column.column, *column.join)] if column else []

    def texts(self, batch: Batch, remarks: Remarks) -> pl.DataFrame:
        """The rows that `where` keeps, with a column for each field that the file has."""
        missing = MISSING if self._source.missing is None else self._source.missing
        before = batch.rows if batch.tidy else trimmed(batch.rows)
        rows = without_missing(before, missing, verbatim=[str(place) for place in self.places("reason")])
        if self._source.where:
            kept = rows.select(self._matches(self._source.where)).to_series()
            remarks.note("filtered", rows["file_line"].filter(~kept))
            rows, before = rows.filter(kept), before.filter(kept)
        if self._source.missing is None:
            # NA is what R writes for nothing, and also a delay code in Great Britain.
            for place in self.places("cause_code"):
                remarks.note("na_as_empty", before["file_line"].filter(before[str(place)] == "NA"))
        fields = [field for field in self._fields if field.name in self.columns]
        values = [self._value(rows, field, remarks).alias(field.name) for field in fields]
        if (actual := self.columns.get("actual_arrival")) and actual.when:
            there = self._raw(actual, optional_time=True).is_not_null()
            values.append((there & ~self._matches(actual.when)).alias(SET_ASIDE))
        if self._whole_rows:
            held = [self.places(name)[0] for name, column in self.columns.items() if column.is_plain]
            rest = pl.struct(pl.exclude("file_line", *map(str, held)), pl.lit(0).alias("none"))
            values.append(rest.hash().alias(AS_WRITTEN))
        return rows.select(*values, "file_line")

    def header_units(self) -> dict[str, str]:
        """By field, the unit that its header names, where it is read in another."""
        found = {}
        for name in self.columns.keys() & OWN_UNITS.keys():
            own = OWN_UNITS[name]
            said = (unit_in_header(self._header.cells[place], own) for place in self.places(name))
            if other := next((unit for unit in said if unit not in (None, own)), None):
                found[name] = other
        return dict(sorted(found.items()))

    def _drop_shared_dates(self) -> None:
        """A date column shared with the service date is the day of the journey, not of its arrival.

        The time beside it is therefore a bare time, which may lie after midnight.
        """
        service_date, planned = self.columns.get("service_date"), self.columns.get("planned_arrival")
        shared = set(service_date.column if service_date and not service_date.pattern else ())
        for name in ("planned_arrival", "reported_at", "actual_arrival"):
            column = self.columns.get(name)
            if name == "actual_arrival" and planned:
                shared.update(planned.join[:1])
            if column and len(column.join) == 2 and column.join[0] in shared and not column.pattern:
                self.columns[name] = column.model_copy(update={"column": column.join[1:], "join": ()})

    def _cell(self, name: str) -> pl.Expr:
        return pl.col(str(self._header.places[name]))

    def _matches(self, allowed: Mapping[str, Sequence[str]]) -> pl.Expr:
        return pl.all_horizontal(
            _compared(self._cell(name)).is_in(_comparables(values)) for name, values in allowed.items()
        )

    def _raw(self, column: Column, *, optional_time: bool) -> pl.Expr:
        if column.value is not None:
            return pl.repeat(column.value.strip() or None, pl.len(), dtype=pl.String)
        if column.column:
            return pl.coalesce(map(self._cell, column.column))
        cells = [as_id(self._cell(name)) for name in column.join]
        joined = pl.concat_str(cells, separator=" ", ignore_nulls=True).replace("", None)
        # The date is often filled in advance, and without its time nothing was recorded.
        return pl.when(cells[-1].is_not_null()).then(joined) if optional_time else joined

    def _value(self, rows: pl.DataFrame, field: Field, remarks: Remarks) -> pl.Expr:
        column = self.columns[field.name]
        value = self._raw(column, optional_time=field.type == "instant" and not field.filled)
        if column.when:
            value = pl.when(self._matches(column.when)).then(value)
        if column.pattern:
            value = self._part(rows, value, field, column.pattern, remarks)
        if column.values:
            table = dict(zip(_comparables(column.values), column.values.values(), strict=True))
            other = pl.lit(table.pop("*")) if "*" in table else value
            value = _compared(value).replace_strict(table, default=other, return_dtype=pl.String)
            value = value.str.strip_chars().replace("", None)
        return value

    def _part(
        self, rows: pl.DataFrame, value: pl.Expr, field: Field, pattern: str, remarks: Remarks
    ) -> pl.Expr:
        part = as_id(value).str.extract(pattern, re.compile(pattern).groups)
        try:
            unmatched = rows.filter(value.is_not_null() & part.is_null()).select("file_line", value=value)
        except pl.exceptions.PolarsError:
            problem = f"cannot be read with the pattern {pattern}"
            remedy = "Write it in sources.toml without look-around and back-references."
            raise Unreadable(problem, remedy, column=self.label(field.name)) from None
        if self.columns[field.name].values or (field.type == "text" and not field.filled):
            remarks.note("pattern_unmatched", unmatched["file_line"])
        else:
            remedy = "Correct the cell, or `pattern` in sources.toml."
            remarks.fault(unmatched, self.label(field.name), f"does not match the pattern {pattern}", remedy)
        return part.str.strip_chars().replace("", None)


def _compared(cell: pl.Expr) -> pl.Expr:
    return as_id(cell).fill_null("").str.to_lowercase()


def _comparables(texts: Iterable[str]) -> list[str]:
    typed = pl.Series([unicodedata.normalize("NFC", text).strip() for text in texts], dtype=pl.String)
    return typed.to_frame().select(_compared(pl.first())).to_series().to_list()
