"""From a file's columns to the fields of a record, still as text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import polars as pl

from checks.fields import Field
from checks.units import OWN_UNITS
from pipeline.intake import limits
from pipeline.intake.faults import Remarks, Unreadable, make_rule_code
from pipeline.intake.formats.grid import Batch, Options
from pipeline.intake.formats.header import Header, Wanted
from pipeline.intake.formats.names import Name
from pipeline.intake.sources.column import NAMED_FORMATS, Column, Match
from pipeline.intake.sources.model import Source
from pipeline.intake.values.cells import IF_EMPTY, MISSING, as_id, trimmed, without_missing
from pipeline.intake.values.notations import EXAMPLES, in_iso
from pipeline.intake.values.units import unit_in_header
from pipeline.messages import Message, join_messages
from pipeline.method import Method

SET_ASIDE = "set_aside"
"""True on a row whose actual arrival is there, but does not count by the source's `when`."""
AS_WRITTEN = "as_written"
"""A hash of the cells that no field holds whole, where the rows come with all their columns."""
CORRECT_NAME = Message("Correct the name in sources.toml.")
_SUMMED = ("km", "hours", "cycles")


def wanted_columns(fields: Sequence[Field], source: Source, remedy: Message) -> Wanted:
    fields = [field for field in fields if not (source.readings and field.name == "from")]
    named = [header for column in source.columns.values() for header in column.headers]
    keys = [*source.where, *(key for column in source.columns.values() for key in column.when)]
    numbered = tuple(
        name
        for name in (keys if source.header else [*keys, *named])
        if isinstance(name, str) and re.fullmatch("[0-9]{1,4}", name)
    )
    wanted = Wanted((), remedy=remedy, numbered=numbered, header=source.header)
    if source.columns:
        if left_out := [
            field.name for field in fields if field.required and field.name not in source.columns
        ]:
            problem = Message("has a source that leaves out {left_out}", left_out=", ".join(left_out))
            raise Unreadable(
                problem, Message("Name them under [source.columns] in sources.toml."), source_key="columns"
            )
        summed = [cell for name in _SUMMED if name in source.columns for cell in source.columns[name].cells]
        return replace(
            wanted,
            required=tuple(dict.fromkeys([*named, *source.where])),
            remedy=CORRECT_NAME,
            summed=tuple(summed if source.kind == "usage" else ()),
        )
    by_stop = source.one_row_per == "stop"
    required = [
        field.name for field in fields if field.required or (by_stop and field.name == "service_date")
    ]
    return replace(
        wanted,
        required=(*required, *source.where),
        optional=tuple(field.name for field in fields if field.name not in required),
        if_single=tuple(field.name for field in fields if field.since > 1),
        summed=_SUMMED if source.kind == "usage" else (),
    )


class ColumnMap:
    """A source applied to one file's header."""

    def __init__(
        self, fields: Sequence[Field], source: Source, header: Header, method: Method, *, typed: bool = False
    ) -> None:
        self._fields, self._source, self._header, self._typed = fields, source, header, typed
        self._whole_rows = compares_whole_rows(source, method)
        self._by_rule = method.has("rules_counted")
        standard = {
            field.name: Column(column=(field.name,)) for field in fields if field.name in header.places
        }
        self.columns = dict(source.columns or standard)
        self._on_the_journeys_date: set[str] = set()
        self._drop_shared_dates()

    def label(self, field: str) -> str:
        """The field's column as the file calls it."""
        column = self.columns.get(field)
        names = [self._header.cells[place] or str(place + 1) for place in self.places(field)]
        if column is None or not names:
            return field
        if column.join:
            return " + ".join(names)
        alternatives = [Message("or {word}", word=name) for name in names[1:]]
        return join_messages(" ", [names[0], *alternatives])

    def places(self, field: str) -> list[int]:
        column = self.columns.get(field)
        return [self._header.places[name] for name in column.cells] if column else []

    def texts(self, batch: Batch, remarks: Remarks) -> pl.DataFrame:
        """The rows that `where` keeps, with a column for each field that the file has.

        Dates and times with a `format` are ISO text. A field that is `after` another has its duration.
        """
        missing = MISSING if self._source.missing is None else self._source.missing
        before = batch.rows if batch.tidy else trimmed(batch.rows)
        rows = without_missing(before, missing, verbatim=[str(place) for place in self.places("reason")])
        for name, match in self._source.where.items():
            kept = rows.select(self._matches({name: match})).to_series()
            left_out = rows["file_line"].filter(~kept)
            remarks.add_note("filtered", left_out)
            if self._by_rule:
                remarks.add_note(make_rule_code("where", f"{name} = {match}"), left_out)
            rows, before = rows.filter(kept), before.filter(kept)
        if self._source.missing is None:
            # NA is what R writes for nothing, and also a delay code in Great Britain.
            for place in self.places("cause_code"):
                remarks.add_note("na_as_empty", before["file_line"].filter(before[str(place)] == "NA"))
        fields = [field for field in self._fields if field.name in self.columns]
        if (unit := self.columns.get("unit")) and unit.split:
            rows = self._one_for_each_unit(rows, next(f for f in fields if f.name == "unit"), remarks)
        values = [
            pl.col("unit") if field.name in rows else self._value(rows, field, remarks).alias(field.name)
            for field in fields
        ]
        if (actual := self.columns.get("actual_arrival")) and actual.when:
            there = self._raw(actual, optional_time=True).is_not_null()
            values.append((there & ~self._matches(actual.when)).alias(SET_ASIDE))
        if self._whole_rows:
            held = [self.places(name)[0] for name, column in self.columns.items() if column.is_plain]
            rest = pl.struct(pl.exclude("file_line", *map(str, held)), pl.lit(0).alias("none"))
            values.append(rest.hash().alias(AS_WRITTEN))
        texts = rows.select(*values, "file_line")
        return texts.with_columns(
            self._in_iso(texts, field.name, format, remarks)
            for field in fields
            if (format := self.columns[field.name].format)
        )

    def header_units(self) -> dict[str, str]:
        """By field, the unit that its header names, where it is read in another and no `unit` is given."""
        found = {}
        for name, column in sorted(self.columns.items()):
            if not column.unit and (own := "seconds" if column.after else OWN_UNITS.get(name)):
                said = (unit_in_header(self._header.cells[place], own) for place in self.places(name))
                if other := next((unit for unit in said if unit not in (None, own)), None):
                    found[name] = other
        return found

    def _drop_shared_dates(self) -> None:
        """A date column shared with the service date is the day of the journey, not of its arrival.

        The time beside it is therefore a bare time, which may lie after midnight.
        """
        day, planned = self.columns.get("service_date"), self.columns.get("planned_arrival")
        shared: set[tuple[Name, ...]] = {(name,) for name in day.column} if day and not day.pattern else set()
        for name in ("planned_arrival", "reported_at", "actual_arrival"):
            column = self.columns.get(name)
            if name == "actual_arrival" and planned:
                shared.add(planned.join[:1])
            if not column or len(column.join) < 2 or column.pattern:
                continue
            if column.format and column.format not in NAMED_FORMATS:
                # The pattern has the date too, which is dropped once it is read.
                dates = [*shared, day.join if day else ()]
                if name == "actual_arrival" and planned:
                    dates.append(planned.join[:-1])
                if column.join[:-1] in dates:
                    self._on_the_journeys_date.add(name)
            elif len(column.join) == 2 and column.join[:1] in shared:
                self.columns[name] = column.model_copy(update={"column": column.join[1:], "join": ()})

    def _in_iso(self, texts: pl.DataFrame, name: str, format: str, remarks: Remarks) -> pl.Series:
        last_day = name in ("to", "in_service_to")
        found = in_iso(texts[name], format, last_day=last_day, typed=self._typed)
        unread = texts[name].is_not_null() & found.is_null()
        if format == "serial" and found.str.contains("-").any():
            # Among dates, 0 is what a formula makes of an empty cell.
            unread |= found.eq_missing("00:00:00")
        problem = Message("does not fit the format {format}", format=format)
        if format in EXAMPLES:
            problem = Message(
                "does not fit the format {format}, as in {example}", format=format, example=EXAMPLES[format]
            )
        remedy = join_messages(" ", [Message("Correct the cell, or `format` in sources.toml."), IF_EMPTY])
        remarks.add_faults(
            texts.filter(unread).select("file_line", value=name), self.label(name), problem, remedy
        )
        return found.str.replace("^[0-9-]+T", "") if name in self._on_the_journeys_date else found

    def _one_for_each_unit(self, rows: pl.DataFrame, field: Field, remarks: Remarks) -> pl.DataFrame:
        """`values` translates each part, and may itself give several."""
        column, unit = self.columns["unit"], pl.col("unit")

        def parted(rows: pl.DataFrame) -> pl.DataFrame:
            many = rows.select(unit.str.count_matches(column.split or "", literal=True) >= limits.SPLIT_PARTS)
            problem = Message("has more parts than the limit of {limit}", limit=limits.SPLIT_PARTS)
            long = rows.filter(many.to_series()).select("file_line", value=unit)
            remarks.add_faults(
                long, self.label("unit"), problem, Message("Correct the cell, or `split` in sources.toml.")
            )
            part = pl.element().str.strip_chars()
            parts = pl.when(~many.to_series()).then(unit).str.split(column.split or "")
            rows = rows.with_columns(unit=parts.list.eval(part.filter(part != "")))
            if rows["unit"].list.len().sum() > limits.SPLIT_ROWS:
                raise Unreadable(
                    Message("splits into more rows than the limit of {limit}", limit=limits.SPLIT_ROWS),
                    Message("Split it."),
                )
            return rows.explode("unit", empty_as_null=True)

        rows = parted(rows.with_columns(unit=self._value(rows, field, remarks, translated=False)))
        rows = parted(rows.with_columns(unit=_translated(unit, column.values)))
        remarks.add_note("split_rows", rows["file_line"].filter(~rows["file_line"].is_first_distinct()))
        return rows

    def _cell(self, name: Name) -> pl.Expr:
        return pl.col(str(self._header.places[name]))

    def _matches(self, conditions: Mapping[str, Match]) -> pl.Expr:
        return pl.all_horizontal(_holds(match, self._cell(name), name) for name, match in conditions.items())

    def _raw(self, column: Column, *, optional_time: bool) -> pl.Expr:
        if column.value is not None:
            return pl.repeat(column.value.strip() or None, pl.len(), dtype=pl.String)
        if not column.join:
            return pl.coalesce(map(self._cell, column.cells))
        cells = [as_id(self._cell(name)) for name in column.join]
        joined = pl.concat_str(cells, separator=" ", ignore_nulls=True).replace("", None)
        # The date is often filled in advance, and without its time nothing was recorded.
        return pl.when(cells[-1].is_not_null()).then(joined) if optional_time else joined

    def _value(
        self, rows: pl.DataFrame, field: Field, remarks: Remarks, *, translated: bool = True
    ) -> pl.Expr:
        column = self.columns[field.name]
        value = self._raw(column, optional_time=field.type == "instant" and not field.filled)
        for name, match in column.when.items():
            holds = self._matches({name: match})
            if self._by_rule:
                emptied = rows.filter(value.is_not_null() & ~holds)["file_line"]
                remarks.add_note(make_rule_code("when", f"{field.name}, {name} = {match}"), emptied)
            value = pl.when(holds).then(value)
        if column.pattern:
            value = self._part(rows, value, field, column.pattern, remarks)
        return _translated(value, column.values) if translated else value

    def _part(
        self, rows: pl.DataFrame, value: pl.Expr, field: Field, pattern: str, remarks: Remarks
    ) -> pl.Expr:
        part = as_id(value).str.extract(pattern, re.compile(pattern).groups)
        try:
            unmatched = rows.filter(value.is_not_null() & part.is_null()).select("file_line", value=value)
        except pl.exceptions.PolarsError:
            raise _unfit(pattern, self.label(field.name)) from None
        if self.columns[field.name].values or (field.type == "text" and not field.filled):
            remarks.add_note("pattern_unmatched", unmatched["file_line"])
        else:
            remedy = Message("Correct the cell, or `pattern` in sources.toml.")
            remarks.add_faults(
                unmatched,
                self.label(field.name),
                Message("does not match the pattern {pattern}", pattern=pattern),
                remedy,
            )
        return part.str.strip_chars().replace("", None)


def options_of(source: Source, timezone: str, method: Method) -> Options:
    zone = source.timezone or timezone
    return Options(method, zone, source.timezone is not None, source.sheet, source.encoding, source.rows)


def compares_whole_rows(source: Source, method: Method) -> bool:
    return source.kind == "failures" and method.has("unread_columns")


def _holds(match: Match, cell: pl.Expr, name: str) -> pl.Expr:
    if match.opposite:
        return ~_holds(match.opposite, cell, name)
    if match.pattern is None:
        return _compared(cell).is_in(_comparables(match.values))
    pattern = unicodedata.normalize("NFC", match.pattern)
    try:
        pl.Series([""]).str.contains(pattern)
    except pl.exceptions.PolarsError:
        raise _unfit(pattern, name) from None
    return as_id(cell).fill_null("").str.contains(pattern)


def _unfit(pattern: str, column: str) -> Unreadable:
    remedy = Message("Write it in sources.toml without look-around, back-references and very long repeats.")
    return Unreadable(
        Message("cannot be read with the pattern {pattern}", pattern=pattern),
        remedy,
        column=column,
        source_key="pattern",
    )


def _translated(value: pl.Expr, values: Mapping[str, str]) -> pl.Expr:
    if not values:
        return value
    table = dict(zip(_comparables(values), values.values(), strict=True))
    other = pl.lit(table.pop("*")) if "*" in table else value
    value = _compared(value).replace_strict(table, default=other, return_dtype=pl.String)
    return value.str.strip_chars().replace("", None)


def _compared(cell: pl.Expr) -> pl.Expr:
    return as_id(cell).fill_null("").str.to_lowercase()


def _comparables(texts: Iterable[str]) -> list[str]:
    typed = pl.Series([unicodedata.normalize("NFC", text).strip() for text in texts], dtype=pl.String)
    return typed.to_frame().select(_compared(pl.first())).to_series().to_list()
