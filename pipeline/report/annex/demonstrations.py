"""The annex's sheet of demonstrations, whose formulas count each run again from the terms' verdicts."""

from collections.abc import Sequence

from xlsxwriter.utility import xl_range, xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from pipeline.figures.judging.demonstrations import MET_VERDICTS, JudgedDemonstration
from pipeline.messages import Message
from pipeline.report.annex.summary import HEADING_FORMAT, GetFormat
from pipeline.report.charts.style import ACCENT
from pipeline.report.wording.demonstrations import describe_state
from pipeline.report.wording.labels import VERDICTS
from pipeline.report.wording.language import Language

_HEADINGS = (Message("{calendar.Period}"), Message("Met in a row"))


def write_demonstrations(
    sheet: Worksheet, demonstrations: Sequence[JudgedDemonstration], language: Language, get_format: GetFormat
) -> None:
    """Write a block for each demonstration, with a row for each period that counts."""
    say, from_report = language.say, get_format(color=ACCENT)
    sheet.set_column(0, 2 + max(len(judged.terms) for judged in demonstrations), 22)
    top = 0
    for judged in demonstrations:
        figures = judged.figures
        sheet.write_string(top, 0, judged.clause.id, get_format(bold=True))
        sheet.write_string(top + 1, 0, " ".join(map(say, describe_state(figures))), from_report)
        sheet.write_string(top + 2, 0, say(Message("Needed in a row")))
        sheet.write_number(top + 2, 1, figures.periods, from_report)
        for column, heading in enumerate(
            [*map(say, _HEADINGS), *(term.display_name for term in judged.terms)]
        ):
            sheet.write_string(top + 4, column, heading, get_format(**HEADING_FORMAT))
        first, last = top + 5, top + 4 + len(figures.history)
        for index, past in enumerate(figures.history):
            row = first + index
            sheet.write_string(row, 0, past.period)
            for column, verdict in enumerate(judged.list_verdicts(index), start=2):
                sheet.write_string(row, column, say(VERDICTS[verdict]), from_report)
            verdicts = xl_range(row, 2, row, 1 + len(judged.terms))
            met = "+".join(f'COUNTIF({verdicts},"{say(VERDICTS[verdict])}")' for verdict in MET_VERDICTS)
            run_before = xl_rowcol_to_cell(row - 1, 1) if index else "0"
            sheet.write_formula(row, 1, f"=IF({met}={len(judged.terms)},{run_before}+1,0)", None, past.run)
        if figures.history:
            periods, runs = (xl_range(first, column, last, column) for column in (0, 1))
            passed_in = f'=IFERROR(INDEX({periods},MATCH({xl_rowcol_to_cell(top + 2, 1)},{runs},0)),"–")'
            sheet.write_string(top + 3, 0, say(Message("Passed in")))
            sheet.write_formula(top + 3, 1, passed_in, None, figures.passed_in or "–")
        top = last + 3
