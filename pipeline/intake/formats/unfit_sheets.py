"""This module tells a sheet of notes, which is passed over, from a sheet of records with a faulty header."""

from collections.abc import Sequence
from typing import NamedTuple

from pipeline.intake.faults import SOURCES_FILE
from pipeline.intake.formats.header import (
    Header,
    NumberedRow,
    SeveralSheetsFit,
    WantedColumns,
    make_header_fault,
)
from pipeline.intake.formats.names import normalize_column_name
from pipeline.messages import Message


class UnfitSheet(NamedTuple):
    """A sheet that is not empty, and lacks a required column."""

    name: str
    first_rows: Sequence[NumberedRow]
    filled_rows: int


def refuse_sheets_of_records(unfit: Sequence[UnfitSheet], header: Header, wanted: WantedColumns) -> None:
    """Refuse a sheet that has rows under most of the headers of the sheets that were read.

    Such a sheet is a month in which one column was renamed or left out. Passing it over would lose the month.
    """
    read_names = {normalize_column_name(header.cells[place]) for place in header.positions.values()}
    # A summary by unit and item shares two headers with the records, so it takes three to tell.
    enough = min(max(len(read_names) // 2 + 1, 3), max(len(read_names) - 1, 2))
    for sheet in unfit:
        filled = [row for row in sheet.first_rows if any(row[1])]
        for line, cells in filled[:-1]:
            if len(read_names.intersection(map(normalize_column_name, cells))) >= enough:
                remedy = Message(
                    "It has most of the other sheets' columns, so it may hold records. Correct its header, "
                    "or set `sheet` in {sources} so that it is left out.",
                    sources=SOURCES_FILE,
                )
                problem = make_header_fault([(line, cells)], wanted).problem
                fault = SeveralSheetsFit(problem, remedy, line=line, source_key="sheet")
                fault.part = sheet.name
                raise fault
