"""This module reads a column of text as its field's type. What cannot be read beyond doubt is a fault."""

from collections.abc import Iterator, Sequence

import polars as pl

from checks import understood
from checks.fields import RECORD_KINDS, SECONDS_IN, STORED_UNITS, RecordField
from checks.frames import DTYPES
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE
from pipeline.intake.formats.grid import CellType, Grid
from pipeline.intake.formats.record_rows import read_record_rows
from pipeline.intake.sources.mapping import ColumnMap
from pipeline.intake.sources.model import Source
from pipeline.intake.values.cells import IF_EMPTY, SPREADSHEET_ERROR, map_distinct, normalize_id
from pipeline.intake.values.conventions import DECIMAL_MARKS, Convention, read_with_each_mark
from pipeline.intake.values.dates import DATE_ORDERS, IN_DOUBT, ORDER_WORDS, read_in_each_order
from pipeline.intake.values.notations import convert_unit, map_texts, parse_clock_duration
from pipeline.intake.values.times import parse_times
from pipeline.messages import Message, join_messages
from pipeline.method import Method

_FREE_TEXT_FIELDS = {"description", "reason", "corrective_action", "label"}
_FIELDS_WITH_TOTAL_ROWS = {"unit", "element"}
_TOTAL = r"(?i)^((grand |sub-?)?totals?|sum|(gesamt|zwischen)?summe|gesamt|somme):?$"
_SPELLINGS = {"canceled": "cancelled", "preventative": "preventive", "logistics": "logistic"}
_BOOLEANS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "x", "ja", "j", "wahr", "oui", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "nein", "falsch", "non", "faux"), False),
}
_LONGEST_SECONDS = 3653 * 86400
_MARK_WORDS = {".": Message.in_context("decimal mark", "point"), ",": Message("comma")}


class FieldReader:
    """Reads the fields of one file as their types.

    Each `read_` method takes a batch of `ColumnMap.extract_texts` and a field's name. It returns the typed
    column, and adds a fault for each cell that it cannot read. The date order and the decimal mark are
    settled once for the whole file, when a cell first depends on them.
    """

    def __init__(
        self,
        grid: Grid,
        fields: Sequence[RecordField],
        source: Source,
        method: Method,
        remarks: FaultCollector,
    ) -> None:
        self.column_map = ColumnMap(fields, source, grid, method)
        self.by_standard_names = not source.columns
        self.remarks = remarks
        self.decimal_remedy = Message(
            'Set decimal = "," or decimal = "." in {sources}.', sources=SOURCES_FILE
        )
        self._grid, self._has_units = grid, source.kind in RECORD_KINDS
        present = [field for field in fields if field.name in self.column_map.columns]
        self._duration_fields = [field.name for field in present if self.column_map.columns[field.name].after]
        self._time_fields = [
            field.name
            for field in present
            if field.type in ("date", "instant") and field.name not in self._duration_fields
        ]
        self._number_fields = [field.name for field in present if field.type in ("number", "decimal")]
        self._has_times: dict[str, bool] = {}
        self._date_order = Convention(
            DATE_ORDERS, source.date_order, read_in_each_order, self._scan_dates, places=grid.places
        )
        self._decimal_mark = Convention(
            DECIMAL_MARKS, source.decimal, read_with_each_mark, self._scan_numbers, places=grid.places
        )

    @property
    def understood(self) -> dict[str, str]:
        facts: dict[str, str] = {}
        if self._time_fields:
            facts[understood.DATE_ORDER] = Message(
                "not in doubt (year first, a month's name, or day first with points)"
            )
        if len(self._date_order.possible) == 1:
            order = ORDER_WORDS[self._date_order.possible[0]]
            facts[understood.DATE_ORDER] = join_messages(", ", [order, self._date_order.reason])
        if len(self._decimal_mark.possible) == 1:
            mark = _MARK_WORDS[self._decimal_mark.possible[0]]
            facts[understood.DECIMAL_MARK] = join_messages(", ", [mark, self._decimal_mark.reason])
        return facts

    def add_faults(
        self,
        rows: pl.DataFrame,
        name: str,
        where: pl.Series,
        problem: Message,
        remedy: Message,
        *,
        source_key: str | None = None,
    ) -> None:
        """Add a fault for the field's cell in each row for which `where` is true."""
        if where.any():
            cells = rows.filter(where).select("file_line", value=name)
            self.remarks.add_faults(
                cells, self.column_map.get_label(name), problem, remedy, source_key=source_key, field=name
            )

    def read_text(self, rows: pl.DataFrame, name: str) -> pl.Series:
        """Read text. An id that a spreadsheet has damaged is a fault, and so is a row of totals."""
        texts = rows[name]
        if self._number_fields and name in _FIELDS_WITH_TOTAL_ROWS:
            total = texts.str.contains(_TOTAL)
            if not total.all():
                remedy = Message(
                    "Remove the row, which would count everything twice, or give it another name."
                )
                self.add_faults(rows, name, total, Message("seems to mark a row of totals"), remedy)
        # One search of the joined cells costs a quarter of a search in each.
        if name in _FREE_TEXT_FIELDS or not texts.str.join().str.contains(r"#|\.0|[Ee]\+").any():
            return texts
        self._refuse_errors(rows, name)
        rounded = texts.str.contains(r"^[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]{2}$")
        problem = Message("is a long number whose digits a spreadsheet has cut")
        self.add_faults(rows, name, rounded, problem, Message("Export the column as text."))
        return rows.select(normalize_id(pl.col(name))).to_series()

    def read_choice(self, rows: pl.DataFrame, name: str, choices: Sequence[str]) -> pl.Series:
        words = {word: word for word in choices}
        words |= {variant: word for variant, word in _SPELLINGS.items() if word in choices}
        found = _look_up(rows[name], words, pl.String())
        remedy = Message(
            "Write one of {choices}, or translate it with `values` in {sources}.",
            sources=SOURCES_FILE,
            choices=", ".join(choices),
        )
        problem = Message("is not known")
        self.add_faults(
            rows, name, found.is_null() & rows[name].is_not_null(), problem, remedy, source_key="values"
        )
        return found

    def read_boolean(self, rows: pl.DataFrame, name: str) -> pl.Series:
        found = _look_up(rows[name], _BOOLEANS, pl.Boolean())
        unread = found.is_null() & rows[name].is_not_null()
        problem = Message("is neither yes nor no")
        remedy = Message("Write yes or no, or translate it with `values` in {sources}.", sources=SOURCES_FILE)
        self.add_faults(rows, name, unread, problem, remedy, source_key="values")
        return found

    def read_number(self, rows: pl.DataFrame, name: str, dtype: pl.DataType = DTYPES["number"]) -> pl.Series:
        texts = rows[name]
        found = self._read_digits(rows, name)
        problem = Message("can be read with or without decimals")
        self.add_faults(rows, name, found["ambiguous"], problem, self.decimal_remedy, source_key="decimal")
        if found["against"].any():
            mark = _MARK_WORDS[self._decimal_mark.possible[0]]
            problem = Message(
                "does not fit the file's decimal {mark}, {reason}",
                mark=mark,
                reason=self._decimal_mark.reason,
            )
            remedy = join_messages(" ", [Message("Write all numbers in the same way."), self.decimal_remedy])
            self.add_faults(rows, name, found["against"], problem, remedy)
        digits = self._convert_to_stored_unit(texts, found["value"], name)
        size, value = digits.cast(pl.Float64, strict=False), digits.cast(dtype, strict=False)
        # The bound is far above any exposure, and low enough that the sum of all rows fits the decimal type.
        fits = value.is_not_null() & (size.abs() < 1e18 if dtype.is_decimal() else size.is_finite())
        unread = texts.is_not_null() & ~fits & ~found["ambiguous"] & ~found["against"]
        remedy = Message("Write it in digits, as in 1234.5, with no unit.")
        if texts.filter(unread).str.contains(":").any():
            hint = Message(
                'For 1:30, set unit = "hours" or unit = "minutes" in {sources}.', sources=SOURCES_FILE
            )
            remedy = join_messages(" ", [remedy, hint])
        self.add_faults(rows, name, unread, Message("is not a number that can be read"), remedy)
        return value

    def read_duration(self, rows: pl.DataFrame, name: str) -> pl.Series:
        """Read the duration of a field that is `after` another."""
        seconds = self.read_number(rows, name)
        too_long = seconds.abs() > _LONGEST_SECONDS
        remedy = join_messages(" ", [Message("Correct it, or its `unit`."), IF_EMPTY])
        self.add_faults(rows, name, too_long, Message("is over ten years"), remedy)
        microseconds = seconds.set(too_long.fill_null(False), None) * 1e6
        return microseconds.round().cast(pl.Int64).cast(pl.Duration("us"))

    def has_times(self, name: str) -> bool:
        """Return whether any cell of a field, in the whole file, has a time of day."""
        if name not in self._has_times:
            self._has_times[name] = any(rows["value"].str.contains(":").any() for rows in self._scan([name]))
        return self._has_times[name]

    def read_weight(self, rows: pl.DataFrame, name: str) -> pl.Series:
        """Read `km` or `passengers` from a column that no source has named. What is unreadable is left empty.

        Such a column may hold anything, such as a kilometre post, so it gives a note and no fault.
        """
        remarks, self.remarks = self.remarks, FaultCollector()
        try:
            value = self.read_number(rows, name, DTYPES["decimal"])
            notes = self.remarks.notes
        finally:
            self.remarks = remarks
        remarks.merge_notes(notes)
        value = pl.select(pl.when(value >= 0).then(value)).to_series()
        remarks.add_note(
            "weight_unread", rows["file_line"].filter(value.is_null() & rows[name].is_not_null())
        )
        return value

    def read_time_parts(self, rows: pl.DataFrame, name: str, example: str) -> pl.DataFrame:
        """Return the parts of each date or time, with the columns of `times.PARTS`."""
        texts = rows[name]
        parts = parse_times(texts, self._date_order, joined=bool(self.column_map.columns[name].join))
        if parts["wall"].null_count() == texts.null_count():
            return parts
        remedy = Message('Set date_order = "dmy" or date_order = "mdy" in {sources}.', sources=SOURCES_FILE)
        problem = Message("can be read as more than one date, and nothing in the file settles which")
        self.add_faults(rows, name, parts["ambiguous"], problem, remedy, source_key="date_order")
        if parts["against"].any():
            first, *others = (ORDER_WORDS[order] for order in self._date_order.possible)
            order = join_messages(" ", [first, *(Message("or {word}", word=other) for other in others)])
            problem = Message(
                "does not fit the file's dates, which have the {order}, {reason}",
                order=order,
                reason=self._date_order.reason,
            )
            remedy = Message("Write all dates in the same way, or correct date_order.")
            self.add_faults(rows, name, parts["against"], problem, remedy)
        unread = texts.is_not_null() & parts["wall"].is_null() & parts["clock"].is_null()
        unread &= ~parts["ambiguous"] & ~parts["against"]
        if unread.any():
            self._refuse_unread_times(rows, name, unread, example)
        return parts

    def _refuse_unread_times(self, rows: pl.DataFrame, name: str, unread: pl.Series, example: str) -> None:
        """Add a fault for each unread cell, with a hint if the cells look like a known notation."""
        texts = rows[name]
        unread &= ~self._refuse_errors(rows, name)
        serial = texts.str.contains(r"^(?:[3-6][0-9]{4}(?:[.,][0-9]+)?|[01][.,][0-9]{4,})$")
        problem = Message("seems to be a spreadsheet's serial number, which may count from 1900 or from 1904")
        remedy = Message('If it counts from 1900, set format = "serial" in {sources}.', sources=SOURCES_FILE)
        self.add_faults(rows, name, unread & serial, problem, remedy)
        advice = [Message("Write it as in {example}.", example=example), IF_EMPTY]
        if texts.filter(unread).str.contains(r"^[0-9]{1,4}$").any():
            advice.append(Message('If 1257 is 12:57, set format = "hhmm" there.'))
        if texts.filter(unread).str.contains(r"^[0-9]{1,2}\.(1[3-9]|[23][0-9])\.").any():
            advice.append(Message('If the month comes first, set date_order = "mdy" there.'))
        problem = Message("is not a date or time that can be read")
        self.add_faults(rows, name, unread & ~serial, problem, join_messages(" ", advice))

    def _refuse_errors(self, rows: pl.DataFrame, name: str) -> pl.Series:
        """Add a fault for each cell that holds a spreadsheet's error, and return which cells those are."""
        failed = rows[name].str.contains(SPREADSHEET_ERROR)
        problem = Message("is a failed or uncalculated formula")
        remedy = Message("Correct it and save the file again.")
        self.add_faults(rows, name, failed, problem, remedy)
        return failed

    def _convert_to_stored_unit(self, texts: pl.Series, digits: pl.Series, name: str) -> pl.Series:
        stored_unit = STORED_UNITS.get(name) if self._has_units else None
        if name in self._duration_fields:
            stored_unit = "seconds"
        unit = self.column_map.columns[name].unit
        if stored_unit and unit and unit != stored_unit:
            digits = map_texts(digits, lambda text: convert_unit(text, unit, stored_unit))
        if stored_unit and stored_unit in SECONDS_IN and digits.null_count() > texts.null_count():
            others = texts.set(digits.is_not_null(), None)
            digits = digits.fill_null(
                map_texts(others, lambda text: parse_clock_duration(text, unit, stored_unit))
            )
        return digits

    def _read_digits(self, rows: pl.DataFrame, name: str) -> pl.DataFrame:
        """Return each number in plain digits, with the columns of `Convention.resolve`."""
        readings = map_distinct(rows[name], read_with_each_mark)
        point, comma = pl.col("."), pl.col(",")
        marked = readings["."].ne_missing(readings[","]).any()
        stored = self._get_cell_type(name) if marked else "text"
        if stored == "numbers":
            return readings.select(value=point, ambiguous=False, against=False)
        has_comma = rows[name].str.contains("[,，]")
        if stored == "mixed":
            # A number cell says nothing of the mark in the text cells around it, so each stands alone.
            doubt = (point != comma).fill_null(False)
            by_mark = {".": point, ",": pl.when(has_comma).then(comma)}
            stated = by_mark.get(self._decimal_mark.declared or "", pl.lit(None))
            value = pl.when(doubt).then(stated).otherwise(pl.coalesce(point, comma))
            return readings.select(value=value, ambiguous=doubt & value.is_null(), against=False)
        found = self._decimal_mark.resolve(readings)
        # An amount of money never has three decimals, so its "3.000" is not taken for 3.
        if self._grid.point_is_usual and name != "amount":
            assumed = (found["ambiguous"] & ~has_comma).fill_null(False)
            self.remarks.add_note("decimal_point_assumed", rows["file_line"].filter(assumed))
            digits = readings["."].zip_with(assumed, found["value"])
            found = found.with_columns(value=digits, ambiguous=pl.col("ambiguous") & ~assumed)
        return found

    def _get_cell_type(self, name: str) -> CellType:
        column = self.column_map.columns[name]
        if column.file_name:
            return "text"
        types = {self._grid.cell_type(place) for place in self.column_map.get_positions(name)} or {"numbers"}
        return types.pop() if len(types) == 1 else "mixed"

    def _scan_dates(self) -> Iterator[pl.DataFrame]:
        date = pl.col("value").str.extract(IN_DOUBT)
        return (rows.with_columns(date) for rows in self._scan(self._time_fields))

    def _scan_numbers(self) -> Iterator[pl.DataFrame]:
        names = (*self._number_fields, *self._duration_fields)
        return self._scan([name for name in names if self._get_cell_type(name) == "text"])

    def _scan(self, names: list[str]) -> Iterator[pl.DataFrame]:
        """Read the file again from the top, and yield the cells of those fields as `value`."""
        ignored = FaultCollector()
        for batch in read_record_rows(self._grid, ignored):
            texts = self.column_map.extract_texts(batch, ignored)
            yield texts.unpivot(names, index="file_line").select("file_line", "value")


def _look_up(texts: pl.Series, words: dict[str, str] | dict[str, bool], dtype: pl.DataType) -> pl.Series:
    word = normalize_id(pl.first().str.normalize("NFKC").str.to_lowercase()).str.strip_suffix(".")
    found = word.replace_strict(words, default=None, return_dtype=dtype)
    return (
        map_distinct(texts, lambda distinct: distinct.to_frame().select(found)).to_series().alias(texts.name)
    )
