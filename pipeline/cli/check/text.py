"""This module lays out what `check` prints about a file."""

from collections.abc import Iterable, Iterator, Sequence

import polars as pl
from rich.cells import cell_len

from checks.row_places import PLACES, RowPlaces, list_first_names
from pipeline.cli.terminal import err, out
from pipeline.intake.faults import Note, escape_control_characters
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal import Trial
from pipeline.time_zones import ZoneRules
from pipeline.workspace.previews.examine_file import Examination
from pipeline.workspace.previews.file_effects import FileEffects

_CELL_CHARACTERS = 60
NOTES = {
    "added_up": "trips added to an earlier row of the same unit and dates",
    "cancelled_without_plan": "cancelled journeys with no planned arrival, counted as due at noon",
    "continued": "lines with no separator, added to the last cell of the row before",
    "decimal_point_assumed": "numbers such as 1.234, taken to have a decimal point",
    "duplicates": "rows that repeat another, counted once",
    "encoding_assumed": "not UTF-8, and taken to be Windows-1252",
    "ended_short": "journeys that did not run their whole route, taken as partial",
    "field_absent": "nested fields that no row has, read as empty",
    "filtered": "rows left out by `where`",
    **{
        f"header_says_{unit}": f"a header says {unit}, and its source gives no `unit`"
        for unit in ("seconds", "minutes", "hours", "days", "miles", "m")
    },
    "headway_only": "trips with a headway but no exact times, planned at evenly spaced times",
    "identical_trips": "identical trips with no number to tell them apart, each added",
    "merged_cells": "cells taken from a merged cell above them",
    "meter_changed": "readings of a changed meter, continued from the old meter",
    "missing_hour": "local times that a clock change skipped, moved forward by the skipped time",
    "na_as_empty": "cause code NA, read as empty",
    "no_arrival_planned": "stops of journeys with no planned arrival, not counted",
    "no_elements": "records whose list for `rows` is empty, not counted",
    "not_recorded": "arrivals that do not meet the `when` condition, counted as not recorded",
    "numbered_failures": "failures that share time, item and unit with another, each given its own number",
    "on_demand": "trips that end with a time window, not planned",
    "open_ended": "services that run until further notice, planned for five years or more",
    "other_stops": "stops other than the terminal, merged into their journey",
    "pattern_unmatched": "cells that do not match `pattern`, read as empty",
    "repeated_hour": "local times that a clock change repeated, taken as the first",
    "rolled_over": "stops taken to be after midnight",
    "split_rows": "rows added by `split`",
    "time_assumed": "dates with no time, taken as noon",
    "trips_without_stops": "trips with no stop times, not planned",
    "undecided": "cases with no decision, not counted",
    "unknown_service": "days in calendar_dates.txt removed from a service that is not known",
    "weight_unread": "km or passengers that are not a number of 0 or more, read as empty",
    "zero_date": "date cells that hold day zero, read as empty",
}
_RULES = {
    "where": "rows left out by",
    "trips_where": "trips left out by",
    "when": "cells left out by `when` of",
    "members_not_read": "files in the zip that are skipped because they hold no table, namely",
    "sheets_passed_over": "rows that are not read, as the columns are missing in the sheets",
}


def print_lines(*lines: str) -> None:
    for line in lines:
        out.print(escape_control_characters(line))


def print_examination(name: str, examination: Examination) -> None:
    """Print how a file was read, or why it is refused."""
    trial, source = examination.trial, examination.source
    if trial.refusal:
        err.print(str(trial.refusal))
        return
    print_lines(f"{name}: {describe_counts(trial)}")
    if source:
        print_lines(*format_facts([("source", f'"{source.scope}" in sources.toml')]))
    facts = {key: trial.places.summary if key == PLACES else text for key, text in trial.understood.items()}
    print_lines(*format_facts(facts.items()), *format_notes(trial.notes, trial.places))
    for field, header in examination.overlooked_columns.items():
        if source and normalize_column_name(header) == normalize_column_name(field):
            print_lines(
                f'  "{header}" is a standard column that the source leaves out, so {field} is not read.'
            )
        else:
            print_lines(f'  "{header}" is not read. If it holds {field}, name it in sources.toml.')


def print_effects(effects: FileEffects) -> None:
    """Print what a file would replace, and which of its rows look out of place."""
    stored, unstored = effects.replaced_stored, effects.replaced_unstored
    count = f"{stored:,}" if stored else "no"
    line = f"{effects.delivery.path} would replace {count} stored record{'s' if stored > 1 else ''}"
    print_lines(line + (f", and {unstored:,} of other files in the inbox." if unstored else "."))
    codes = list_first_names(effects.unknown_codes)
    for words, rows in (
        ("Rows before the contract starts", effects.before_contract),
        ("Rows in the future", effects.in_future),
        (f"Rows with an unknown cause code, not in the cause list ({codes})", effects.with_unknown_code),
    ):
        if rows.count:
            more = ", …" if rows.count > len(rows.lines) else ""
            print_lines(
                f"  {words}: {rows.count:,} ({effects.delivery.places.describe_all(rows.lines)}{more})"
            )


def describe_counts(trial: Trial) -> str:
    return (
        f"{trial.received:,} rows received = {trial.counted:,} counted "
        f"+ {trial.duplicates:,} duplicates + {trial.filtered:,} filtered out"
    )


def format_facts(facts: Iterable[tuple[str, str]]) -> list[str]:
    """Return a line for each pair of a label and a text, unless the text is empty."""
    return [f"  {label:<16} {text}" for label, text in facts if text]


def format_notes(notes: Iterable[Note], places: RowPlaces) -> Iterator[str]:
    for note in notes:
        lines: str = places.describe_all(note.lines)
        if note.count > len(note.lines):
            lines += ", …"
        key, _, rule = note.code.partition(": ")
        # The total of filtered rows is left out, since each rule of `where` has a note of its own.
        if key != "filtered":
            words = f"{_RULES[key]} {rule}" if rule else NOTES[key]
            yield f"  {'note':<17}{words}: {note.count:,}" + (f" ({lines})" if note.lines else "")


def format_rows(rows: pl.DataFrame, timezone: str, places: RowPlaces) -> list[str]:
    """Return a table of understood rows, with instants in local time. The first column is `file_line`."""
    zone = ZoneRules().get_zone(timezone)
    shown = rows.with_columns(
        zone.write_local(pl.col(pl.Datetime("us", "UTC")), "%F %T%.f"),
        pl.col(pl.Decimal).cast(pl.String).str.strip_chars_end("0").str.strip_suffix("."),
    )
    if not places.is_plain:
        shown = shown.with_columns(file_line=places.select_text(pl.col("file_line")))
    heading = "file line" if places.is_plain else "place"
    cells = shown.select(pl.all().cast(pl.String).fill_null("")).rows()
    return ["", "The first rows, as understood:", *format_table([[heading, *rows.columns[1:]], *cells])]


def format_table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    table = [[_shorten(escape_control_characters(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    for row in table:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  " + "  ".join(padded).rstrip()


def _shorten(cell: str) -> str:
    return cell if len(cell) <= _CELL_CHARACTERS else cell[: _CELL_CHARACTERS - 1] + "…"
