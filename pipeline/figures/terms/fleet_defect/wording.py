"""A defect across the fleet in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from decimal import Decimal

from pipeline.figures.judging.judgement import Judgement
from pipeline.figures.judging.rows import Document, Row, as_decimal
from pipeline.figures.judging.wording import Cell, Cells, number

from .keys import Defect, DefectTerm


def title(judged: Judgement[DefectTerm]) -> str:
    return f"Fleet defect, {judged.name} (units)"


def row(clause: Document) -> Row:
    best = worst = margin = None
    needed = as_decimal(clause["units_needed"])
    if clause["state"] != "no_data":
        best, worst = Decimal(clause["units"]), Decimal(clause["units_worst"])
        margin = None if needed is None else needed - 1 - best
    return Row(clause["state"], best, worst, "<", needed, None, margin, None)


def cells(judged: Judgement[DefectTerm]) -> Cells:
    found: Defect = judged.figures
    return {
        "fleet": Cell(found.fleet),
        "units_needed": Cell(found.units_needed, f"ROUNDUP(ROUND({{fleet}}*{found.share_percent}/100,7),0)"),
        "units_hit": Cell(found.units),
        "verdict": Cell(found.state),
    }


def explain(judged: Judgement[DefectTerm]) -> Iterator[str]:
    found: Defect = judged.figures
    yield (
        f"Triggered when {found.share_percent} % of the fleet fails in one item for one cause within "
        f"{found.window_months} month{'s' * (found.window_months > 1)}: "
        f"{number(found.units_needed)} of {number(found.fleet)} units."
    )
    yield f"The most units so far: {found.units:,}; with the open cases up to {found.units_worst:,}."
    if found.cause_code:
        yield f"Failures of {found.item} for {found.cause_code}, {found.window_from} to {found.window_to}."
        yield "Each unit of the fleet counts once; one that `units` does not have in service does not."
