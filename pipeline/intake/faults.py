"""This module holds what intake has to say about a file.

A fault refuses the whole file. A note does not: it is stored in the ledger and printed in the report.

A file can have very many faults, so they are kept in a polars frame, the fault table. It has the English
`FAULT_COLUMNS`, which users get as a CSV file, and further columns from which `list_faults` and
`translate_faults` restore the messages.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import polars as pl

from checks.row_places import RowPlaces, describe_place
from pipeline.intake import limits
from pipeline.messages import Message, decode_message, encode_message, join_messages, verbatim
from pipeline.refusal import Refusal

FaultType = Literal["unreadable", "schema", "conflict"]
"""The file cannot be read as a table, a cell breaks the schema of its record, or rows contradict others."""

FAULT_COLUMNS = ("line", "column", "value", "problem", "remedy")
FAULT_SCHEMA = pl.Schema(
    {
        "line": pl.Int32,
        "column": pl.String,
        "value": pl.String,
        "problem": pl.String,
        "remedy": pl.String,
        "fault_type": pl.String,
        # The key of a `[[source]]` that could settle the fault, if there is one.
        "source_key": pl.String,
        # The record's field that the cell was read as.
        "field": pl.String,
        # The column, the problem and the remedy as encoded messages. Rows with the same fault share the text.
        "messages": pl.String,
        # The row's own value for the problem's `{detail}`.
        "detail": pl.String,
        # The member or sheet within which `line` counts, and whether that is the number of a record.
        "part": pl.String,
        "by_record": pl.Boolean,
    }
)
# At the desk a file's source is called its mapping, and is changed on the file's own page.
SOURCES_FILE = Message(
    "sources.toml", at_desk=Message.in_context("after a preposition, in place of sources.toml", "the mapping")
)
_FAULTS_SHOWN = 10
VALUE_CHARACTERS = 200


class Fault(NamedTuple):
    """One row of a fault table. The problem continues a sentence about the value, the cell or the file.

    For example: line 7, column "km", value "-3", problem "is negative", remedy "Write 0 or more."
    """

    line: int | None
    column: Message | None
    value: str | None
    problem: Message
    remedy: Message
    part: str | None = None
    by_record: bool = False


class UnreadableFile(Exception):
    """A fault that ends the reading at once. `refusing` turns it into the file's refusal.

    `header` holds the columns that were found, if required ones are missing. `source_key` names the key of a
    `[[source]]` that could settle the fault.
    """

    def __init__(
        self,
        problem: Message,
        remedy: Message,
        *,
        line: int | None = None,
        column: str | None = None,
        header: tuple[str, ...] = (),
        source_key: str | None = None,
    ) -> None:
        super().__init__(problem)
        self.problem, self.remedy = problem, remedy
        self.line, self.column = line, column
        self.header, self.source_key = header, source_key
        # The member or sheet in which `line` counts. Without one, `line` is a `file_line` of the delivery.
        self.part = ""


class FileRefused(Refusal):
    """A file has faults, so none of its rows is taken.

    `faults` is its fault table, in the order of lines, and `count` includes faults that were not kept in it.
    `header` holds the columns that were found, if required ones are missing.
    """

    def __init__(self, name: str, faults: pl.DataFrame, count: int, header: tuple[str, ...] = ()) -> None:
        super().__init__(_describe_refusal(name, faults, count))
        self.name, self.faults, self.count, self.header = name, faults, count, header

    def __reduce__(self) -> tuple[Any, ...]:
        return FileRefused, (self.name, self.faults, self.count, self.header)

    @property
    def first_fault(self) -> Message:
        """The first fault with its remedy, as the message words it."""
        [fault] = list_faults(self.faults.head(1))
        return _make_values_printable(join_messages(" ", [_describe_fault(fault), fault.remedy]))

    @property
    def source_keys(self) -> set[str]:
        """The keys of a `[[source]]` that could settle the faults that the message shows."""
        return set(self.faults["source_key"].head(_FAULTS_SHOWN).drop_nulls())

    @property
    def has_unknown_values(self) -> bool:
        """Whether a cell has a word, such as a new status code, that `values` would have to translate."""
        return bool((self.faults["source_key"] == "values").any())

    @property
    def source_could_mend(self) -> bool:
        """Whether the file as a whole needs a `[[source]]`, as opposed to corrections of some cells."""
        first = self.faults.row(0, named=True)
        return bool(self.header) or (first["source_key"] is not None and first["value"] is None)


def build_faults(
    rows: pl.DataFrame,
    column: str | None,
    problem: Message,
    remedy: Message | None,
    *,
    fault_type: FaultType,
    source_key: str | None = None,
    field: str | None = None,
    detail: pl.Expr | None = None,
) -> pl.DataFrame:
    """Return a fault table with one fault for each of the rows, which have `file_line` and `value`.

    If the problem differs from row to row, it has the placeholder `{detail}`, which `detail` fills.
    """
    english_problem = pl.lit(str(problem))
    if detail is not None:
        before, _, after = problem.partition("{detail}")
        english_problem = pl.concat_str(pl.lit(before), detail, pl.lit(after))
    encoded = [None if text is None else encode_message(verbatim(text)) for text in (column, problem, remedy)]
    faults = rows.select(
        line="file_line",
        column=pl.lit(None if column is None else str(column)),
        value=pl.col("value").cast(pl.String),
        problem=english_problem,
        remedy=pl.lit(None if remedy is None else str(remedy)),
        fault_type=pl.lit(fault_type),
        source_key=pl.lit(source_key),
        field=pl.lit(field),
        messages=pl.lit(json.dumps(encoded)),
        detail=detail,
        part=None,
        by_record=False,
    )
    return faults.cast(FAULT_SCHEMA)


def locate_faults(faults: pl.DataFrame, places: RowPlaces) -> pl.DataFrame:
    """Return a fault table with each `file_line` turned into a member or sheet, and the line within it."""
    line, is_located = pl.col("line"), pl.col("part").is_not_null()
    return faults.with_columns(
        line=pl.when(is_located).then(line).otherwise(places.select_line(line)),
        part=pl.coalesce("part", places.select_name(line)),
        by_record=~is_located & places.select_by_record(line).fill_null(False),
    )


def list_faults(faults: pl.DataFrame) -> list[Fault]:
    """Return the rows of a fault table with their messages. This is slow, so pass only the rows to show."""
    listed = []
    for row in faults.iter_rows(named=True):
        # A table that was read from a CSV file has only the English.
        texts = [row["column"], row["problem"], row["remedy"]]
        column, problem, remedy = json.loads(row["messages"]) if row["messages"] else texts
        problem = decode_message(problem or "")
        if row["detail"] is not None:
            problem = problem.with_values(detail=row["detail"])
        column = None if column is None else decode_message(column)
        remedy, place = decode_message(remedy or ""), (row.get("part"), bool(row.get("by_record")))
        listed.append(Fault(row.get("line"), column, row["value"], problem, remedy, *place))
    return listed


def translate_faults(faults: pl.DataFrame, say: Callable[[Message], str]) -> pl.DataFrame:
    """Return a fault table as people see it, with the column, the problem and the remedy translated."""
    texts = [
        (None if fault.column is None else say(fault.column), say(fault.problem), say(fault.remedy))
        for fault in list_faults(faults)
    ]
    translated = pl.DataFrame(texts, dict.fromkeys(("column", "problem", "remedy"), pl.String), orient="row")
    return faults.drop(FAULT_SCHEMA.keys() - FAULT_COLUMNS).with_columns(translated)


def escape_control_characters(text: str) -> str:
    """Return a user's text with its control characters escaped, so that the terminal does not obey them."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def indent_message(message: Message) -> Message:
    return join_messages("", ["  ", message])


def join_with_and(words: Iterable[str]) -> Message:
    """Return "A and B and C"."""
    first, *others = words
    further = [Message("and {word}", word=word) for word in others]
    return join_messages(" ", [first, *further])


def _describe_refusal(name: str, faults: pl.DataFrame, count: int) -> Message:
    lines = [Message("{file} is refused, and none of its rows is taken:", file=name)]
    remedies_given = set()
    for fault in list_faults(faults.head(_FAULTS_SHOWN)):
        sentences = [_describe_fault(fault)]
        if fault.remedy not in remedies_given:
            sentences.append(fault.remedy)
            remedies_given.add(fault.remedy)
        lines.append(indent_message(join_messages(" ", sentences)))
    not_shown = count - _FAULTS_SHOWN
    if not_shown > 0 and count >= limits.FAULTS_KEPT:
        lines.append(indent_message(Message("… and at least {count} more.", count=not_shown)))
    elif not_shown > 0:
        lines.append(indent_message(Message("… and {count} more.", count=not_shown)))
    return _make_values_printable(join_messages("\n", lines))


def _describe_fault(fault: Fault) -> Message:
    place = []
    if fault.line:
        place.append(describe_place(fault.part, fault.line, by_record=fault.by_record))
    elif fault.part:
        place.append(verbatim(fault.part))
    if fault.column:
        place.append(Message("column {column}", column=fault.column))
    if fault.value is not None:
        sentence = Message('"{value}" {problem}.', value=fault.value, problem=fault.problem)
    elif place:
        sentence = Message("it {problem}.", problem=fault.problem)
    else:
        sentence = Message("the file {problem}.", problem=fault.problem)
    return join_messages(": ", [join_messages(", ", place), sentence]) if place else sentence


def _make_values_printable(message: Message) -> Message:
    values: dict[str, object] = {}
    for name, value in message.values.items():
        if isinstance(value, Message):
            values[name] = _make_values_printable(value)
        elif isinstance(value, str):
            values[name] = escape_control_characters(value)
    return message.with_values(**values)


@dataclass(frozen=True)
class Note:
    """Something doubtful but readable in a file, with the number of rows that have it and the first lines."""

    code: str
    count: int
    lines: tuple[int, ...]


def make_rule_code(key: str, rule: str) -> str:
    """Return the code of the note that counts what one rule of a source, or a list of names, leaves out."""
    if len(rule) > VALUE_CHARACTERS:
        rule = rule[: VALUE_CHARACTERS - 1] + "…"
    return f"{key}: {rule}"
