"""This module maps a file's columns to the fields of a record. The values are still text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from checks.fields import STORED_UNITS, RecordField
from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile, make_rule_code
from pipeline.intake.formats.grid import Grid, OpenOptions, RowBatch
from pipeline.intake.formats.header import WantedColumns
from pipeline.intake.formats.names import ColumnName
from pipeline.intake.sources.column import NAMED_FORMATS, Column, Match
from pipeline.intake.sources.conditions import make_pattern_fault, match_condition, translate
from pipeline.intake.sources.model import Source
from pipeline.intake.values.cells import (
    IF_EMPTY,
    MISSING_WORDS,
    clear_missing_words,
    normalize_id,
    trim_cells,
)
from pipeline.intake.values.notations import EXAMPLES, convert_to_iso
from pipeline.intake.values.units import find_unit_in_header
from pipeline.messages import Message, join_messages
from pipeline.method import Method

SET_ASIDE = "set_aside"
"""This column is true where a row has an actual arrival that does not count, by the source's `when`."""
AS_WRITTEN = "as_written"
"""This column is a hash of the cells that no field holds whole. It exists where whole rows are compared."""
CORRECT_NAME = Message("Correct the name in {sources}.", sources=SOURCES_FILE)
_SUMMED = ("km", "hours", "cycles")


def list_wanted_columns(fields: Sequence[RecordField], source: Source, remedy: Message) -> WantedColumns:
    """Return the columns that the source names or, if it names none, those with the fields' names."""
    fields = [field for field in fields if not (source.readings and field.name == "from")]
    named = [header for column in source.columns.values() for header in column.headers]
    keys = [*source.where, *(key for column in source.columns.values() for key in column.when)]
    numbered = tuple(
        name
        for name in (keys if source.header else [*keys, *named])
        if isinstance(name, str) and re.fullmatch("[0-9]{1,4}", name)
    )
    wanted = WantedColumns((), remedy=remedy, numbered=numbered, header=source.header)
    if source.columns:
        left_out = [field.name for field in fields if field.required and field.name not in source.columns]
        if left_out:
            problem = Message("has a source that leaves out {left_out}", left_out=", ".join(left_out))
            remedy = Message("Name them under [source.columns] in {sources}.", sources=SOURCES_FILE)
            raise UnreadableFile(problem, remedy, source_key="columns")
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
        # A ruling's column is never passed over, as its decision would be lost.
        if_single=tuple(
            field.name
            for field in fields
            if field.since > 1 and not field.on_demand and source.kind != "rulings"
        ),
        summed=_SUMMED if source.kind == "usage" else (),
    )


class ColumnMap:
    """A source applied to one file's header.

    `columns` says where each field that the file supplies comes from. `extract_texts` applies the source's
    rules to a batch, and gives one column of text for each of those fields.
    """

    def __init__(self, fields: Sequence[RecordField], source: Source, grid: Grid, method: Method) -> None:
        header = grid.header
        self._fields, self._source, self._header, self._typed = fields, source, header, grid.typed
        self._file_name = grid.places.select_for_part(grid.file_names, pl.col("file_line"))
        self._whole_rows = compares_whole_rows(source, method)
        self._counts_each_rule = method.has("rules_counted")
        standard = {
            field.name: Column(column=(field.name,)) for field in fields if field.name in header.positions
        }
        self.columns = dict(source.columns or standard)
        self._fields_without_own_date: set[str] = set()
        self._drop_shared_dates()

    def get_label(self, field: str) -> str:
        """Return the name that the file gives to the field's column, for use in a fault."""
        column = self.columns.get(field)
        names = [self._header.cells[place] or str(place + 1) for place in self.get_positions(field)]
        if column and column.file_name:
            return Message("{field}, from the file's name", field=field)
        if column is None or not names:
            return field
        if column.join:
            return " + ".join(names)
        alternatives = [Message("or {word}", word=name) for name in names[1:]]
        return join_messages(" ", [names[0], *alternatives])

    def get_positions(self, field: str) -> list[int]:
        """Return the indexes of the columns that the field's value is taken from."""
        column = self.columns.get(field)
        return [self._header.positions[name] for name in column.cells] if column else []

    def extract_texts(self, batch: RowBatch, remarks: FaultCollector) -> pl.DataFrame:
        """Return the rows that `where` keeps, with a column for each field that the file has.

        Dates and times with a `format` become ISO text. A field that is `after` another holds its duration.
        """
        missing = MISSING_WORDS if self._source.missing is None else self._source.missing
        as_written = batch.rows if batch.tidy else trim_cells(batch.rows)
        rows = clear_missing_words(
            as_written, missing, verbatim=[str(place) for place in self.get_positions("reason")]
        )
        for name, match in self._source.where.items():
            kept = rows.select(self._matches({name: match})).to_series()
            left_out = rows["file_line"].filter(~kept)
            remarks.add_note("filtered", left_out)
            if self._counts_each_rule:
                remarks.add_note(make_rule_code("where", f"{name} = {match}"), left_out)
            rows, as_written = rows.filter(kept), as_written.filter(kept)
        if self._source.missing is None:
            # NA is what R writes for nothing, and also a delay code in Great Britain.
            for place in self.get_positions("cause_code"):
                remarks.add_note(
                    "na_as_empty", as_written["file_line"].filter(as_written[str(place)] == "NA")
                )
        fields = [field for field in self._fields if field.name in self.columns]
        unit = self.columns.get("unit")
        if unit and unit.split:
            unit_field = next(field for field in fields if field.name == "unit")
            rows = self._split_by_unit(rows, unit_field, remarks)
        values = []
        for field in fields:
            if field.name in rows:
                # Only `unit` can be there already, after a split.
                values.append(pl.col(field.name))
            else:
                values.append(self._select_value(rows, field, remarks).alias(field.name))
        actual = self.columns.get("actual_arrival")
        if actual and actual.when:
            is_recorded = self._select_raw_value(actual, optional_time=True).is_not_null()
            values.append((is_recorded & ~self._matches(actual.when)).alias(SET_ASIDE))
        if self._whole_rows:
            held_whole = [
                self.get_positions(name)[0] for name, column in self.columns.items() if column.is_plain
            ]
            rest = pl.struct(pl.exclude("file_line", *map(str, held_whole)), pl.lit(0).alias("none"))
            values.append(rest.hash().alias(AS_WRITTEN))
        texts = rows.select(*values, "file_line")
        return texts.with_columns(
            self._convert_to_iso(texts, field.name, format, remarks)
            for field in fields
            if (format := self.columns[field.name].format)
        )

    def find_header_units(self) -> dict[str, str]:
        """Return, by field, the unit that its header names, if it is read in another and has no `unit`."""
        units = {}
        for name, column in sorted(self.columns.items()):
            stored_unit = "seconds" if column.after else STORED_UNITS.get(name)
            if column.unit or not stored_unit:
                continue
            for place in self.get_positions(name):
                unit = find_unit_in_header(self._header.cells[place], stored_unit)
                if unit and unit != stored_unit:
                    units[name] = unit
                    break
        return units

    def _drop_shared_dates(self) -> None:
        """Take a date column out of a joined time if the service date comes from the same column.

        It is the day of the journey, and not of its arrival. The time beside it is therefore a bare time,
        which may lie after midnight.
        """
        day, planned = self.columns.get("service_date"), self.columns.get("planned_arrival")
        shared: set[tuple[ColumnName, ...]] = (
            {(name,) for name in day.column} if day and not day.pattern else set()
        )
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
                    self._fields_without_own_date.add(name)
            elif len(column.join) == 2 and column.join[:1] in shared:
                self.columns[name] = column.model_copy(update={"column": column.join[1:], "join": ()})

    def _convert_to_iso(
        self, texts: pl.DataFrame, name: str, format: str, remarks: FaultCollector
    ) -> pl.Series:
        last_day = name in ("to", "in_service_to")
        iso = convert_to_iso(texts[name], format, last_day=last_day, typed=self._typed)
        unread = texts[name].is_not_null() & iso.is_null()
        if format == "serial" and iso.str.contains("-").any():
            # Among dates, 0 is what a formula makes of an empty cell.
            unread |= iso.eq_missing("00:00:00")
        problem = Message("does not fit the format {format}", format=format)
        if format in EXAMPLES:
            problem = Message(
                "does not fit the format {format}, as in {example}", format=format, example=EXAMPLES[format]
            )
        remedy = join_messages(
            " ", [Message("Correct the cell, or `format` in {sources}.", sources=SOURCES_FILE), IF_EMPTY]
        )
        remarks.add_faults(
            texts.filter(unread).select("file_line", value=name),
            self.get_label(name),
            problem,
            remedy,
            field=name,
        )
        return iso.str.replace("^[0-9-]+T", "") if name in self._fields_without_own_date else iso

    def _split_by_unit(self, rows: pl.DataFrame, field: RecordField, remarks: FaultCollector) -> pl.DataFrame:
        """Return a row for each unit in a cell.

        `values` translates each part, and may itself give several.
        """
        column, unit = self.columns["unit"], pl.col("unit")

        def split_rows(rows: pl.DataFrame) -> pl.DataFrame:
            has_too_many = rows.select(
                unit.str.count_matches(column.split or "", literal=True) >= limits.SPLIT_PARTS
            )
            problem = Message("has more parts than the limit of {limit}", limit=limits.SPLIT_PARTS)
            too_long = rows.filter(has_too_many.to_series()).select("file_line", value=unit)
            remedy = Message("Correct the cell, or `split` in {sources}.", sources=SOURCES_FILE)
            remarks.add_faults(too_long, self.get_label("unit"), problem, remedy)
            part = pl.element().str.strip_chars()
            parts = pl.when(~has_too_many.to_series()).then(unit).str.split(column.split or "")
            rows = rows.with_columns(unit=parts.list.eval(part.filter(part != "")))
            if rows["unit"].list.len().sum() > limits.SPLIT_ROWS:
                problem = Message("splits into more rows than the limit of {limit}", limit=limits.SPLIT_ROWS)
                remedy = Message("Split it.")
                raise UnreadableFile(problem, remedy)
            return rows.explode("unit", empty_as_null=True)

        rows = split_rows(rows.with_columns(unit=self._select_value(rows, field, remarks, translated=False)))
        rows = split_rows(rows.with_columns(unit=translate(unit, column.values)))
        remarks.add_note("split_rows", rows["file_line"].filter(~rows["file_line"].is_first_distinct()))
        return rows

    def _select_cell(self, name: ColumnName) -> pl.Expr:
        return pl.col(str(self._header.positions[name]))

    def _matches(self, conditions: Mapping[str, Match]) -> pl.Expr:
        return pl.all_horizontal(
            match_condition(match, self._select_cell(name), name) for name, match in conditions.items()
        )

    def _select_raw_value(self, column: Column, *, optional_time: bool) -> pl.Expr:
        """Return a field's constant, its first filled cell or its joined cells."""
        if column.value is not None:
            return pl.repeat(column.value.strip() or None, pl.len(), dtype=pl.String)
        if column.file_name:
            return self._file_name
        if not column.join:
            return pl.coalesce(map(self._select_cell, column.cells))
        cells = [normalize_id(self._select_cell(name)) for name in column.join]
        joined = pl.concat_str(cells, separator=" ", ignore_nulls=True).replace("", None)
        # The date is often filled in advance, and without its time nothing was recorded.
        return pl.when(cells[-1].is_not_null()).then(joined) if optional_time else joined

    def _select_value(
        self, rows: pl.DataFrame, field: RecordField, remarks: FaultCollector, *, translated: bool = True
    ) -> pl.Expr:
        """Return a field's value after `when`, `pattern` and, if `translated`, `values` are applied."""
        column = self.columns[field.name]
        value = self._select_raw_value(column, optional_time=field.type == "instant" and not field.filled)
        for name, match in column.when.items():
            holds = self._matches({name: match})
            if self._counts_each_rule:
                emptied = rows.filter(value.is_not_null() & ~holds)["file_line"]
                remarks.add_note(make_rule_code("when", f"{field.name}, {name} = {match}"), emptied)
            value = pl.when(holds).then(value)
        if column.pattern:
            value = self._extract_pattern(rows, value, field, column.pattern, remarks)
        return translate(value, column.values) if translated else value

    def _extract_pattern(
        self, rows: pl.DataFrame, value: pl.Expr, field: RecordField, pattern: str, remarks: FaultCollector
    ) -> pl.Expr:
        part = normalize_id(value).str.extract(pattern, re.compile(pattern).groups)
        try:
            unmatched = rows.filter(value.is_not_null() & part.is_null()).select("file_line", value=value)
        except pl.exceptions.PolarsError:
            raise make_pattern_fault(pattern, self.get_label(field.name)) from None
        if self.columns[field.name].values or (field.type == "text" and not field.filled):
            remarks.add_note("pattern_unmatched", unmatched["file_line"])
        else:
            remedy = Message("Correct the cell, or `pattern` in {sources}.", sources=SOURCES_FILE)
            problem = Message("does not match the pattern {pattern}", pattern=pattern)
            remarks.add_faults(unmatched, self.get_label(field.name), problem, remedy)
        return part.str.strip_chars().replace("", None)


def build_options(source: Source, timezone: str, method: Method) -> OpenOptions:
    """Return the options with which a file of this source is opened. `timezone` is the contract's."""
    zone = source.timezone or timezone
    return OpenOptions(
        method,
        zone,
        source.timezone is not None,
        source.sheet,
        source.encoding,
        source.rows,
        source.continued,
    )


def compares_whole_rows(source: Source, method: Method) -> bool:
    """Return whether two rows are duplicates only if they agree in the unread columns too."""
    return source.add_up or (source.kind == "failures" and method.has("unread_columns"))
