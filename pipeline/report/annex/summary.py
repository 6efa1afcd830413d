"""A term's row of the summary sheet: its kind's cells, with the verdict and the money."""

from dataclasses import replace

from pipeline.figures.judging.wording import Cell, Cells
from pipeline.report.language import Language
from pipeline.report.lines import Line


def term_cells(line: Line, language: Language) -> Cells:
    """By the key of each column's heading. A formula stays only where it gives the report's figure."""
    term = line.term
    cells = term.kind.cells(term)
    by_counts = term.by_the_cases and term.verdict not in ("no_data", "not_agreed")
    verdict = Cell(
        language.say(f"verdict.{line.row.verdict}"), cells["verdict"].formula if by_counts else None
    )
    damages, working = Cell(term.damages, style="money"), term.working
    if (
        working
        and working.rate is not None
        and by_counts
        and not term.interim
        and (len(term.window) == 1 or term.step.window)
    ):
        due = f"MAX(0,-{{margin}})*{working.rate}"
        damages = replace(damages, formula=due if working.cap is None else f"MIN({working.cap},{due})")
    remark = " ".join(language.say(f"doubt.{doubt}", terms=line.label) for doubt in term.doubts)
    remark += f" {language.say('interim', terms=line.label)}" * bool(term.interim)
    return {
        "term": Cell(line.label),
        **cells,
        "verdict": verdict,
        "damages": cells.get("damages", damages),
        "remark": Cell(remark.strip() or None),
    }
