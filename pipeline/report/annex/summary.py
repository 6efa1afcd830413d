"""A term's row of the summary sheet: its kind's cells, with the verdict and the money."""

from typing import Any

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.wording import AnnexCell, Cells
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine


def term_cells(line: TermLine, language: Language) -> Cells:
    """By the key of each column's heading. A formula stays only where it gives the report's figure."""
    term = line.term
    cells = term.kind.cells(term)
    by_counts = term.by_the_cases and term.verdict not in ("no_data", "not_agreed")
    verdict = AnnexCell(
        language.say(f"verdict.{line.row.verdict}"), cells["verdict"].formula if by_counts else None
    )
    due = cells["damages"].formula if "damages" in cells else _due(term, cells)
    if due and term.step.damages_cap is not None:
        due = f"MIN({term.step.damages_cap},{due})"
    # Rounding twice keeps the error of binary fractions from moving an exact half cent down.
    live = due and term.working and by_counts
    damages = AnnexCell(term.damages, f"ROUND(ROUND({due},7),2)" if live else None, "money")
    remark = " ".join(language.say(f"doubt.{doubt}", terms=line.label) for doubt in term.doubts)
    for doubt in term.raised:
        remark += " " + language.say(f"finding.{doubt.code}", count=doubt.suspects.count)
    remark += f" {language.say('interim', terms=line.label)}" * bool(term.interim)
    return {
        "term": AnnexCell(line.label),
        **cells,
        "verdict": verdict,
        "damages": damages,
        "remark": AnnexCell(remark.strip() or None),
    }


def _due(term: JudgedTerm[Any], cells: Cells) -> str | None:
    """Before the cap. A rolling window's row does not hold the period's own figures, which damages go by."""
    step = term.step
    if term.interim or (len(term.window) > 1 and not step.window):
        return None
    if step.damages_per_failure is not None:
        return None if term.measure.margin is None else f"MAX(0,-{{margin}})*{step.damages_per_failure}"
    if term.measure.unit == "share":
        missed = "{limit}-" + ("{technical_best}" if "technical_best" in cells else "{actual}")
    elif term.measure.unit == "rate" and term.measure.limit and step.judged_on == "observed":
        missed = "1-{limit}/MAX({rate},{limit})" if step.limit_mtbf else "{rate}/{limit}-1"
    else:
        return None
    shortfall = f"MAX(0,100*({missed}))"
    if curve := step.damages_per_step:
        steps = {"started": "ROUNDUP(ROUND({},9),0)", "whole": "INT(ROUND({},9))", "pro_rata": "{}"}[
            curve.count
        ]
        return f"{steps.format(f'{shortfall}/{curve.step}')}*{curve.amount}"
    bands = (f"(ROUND({shortfall},9)>{band.shortfall_over})*{band.amount}" for band in step.damages_bands)
    return f"MAX(0,{','.join(bands)})"
