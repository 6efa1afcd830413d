"""A defect across the fleet in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from decimal import Decimal

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import Document, VerdictRow, as_decimal
from pipeline.figures.judging.wording import AnnexCell, Cells, number

from .keys import Defect, DefectTerm


def title(judged: JudgedTerm[DefectTerm]) -> str:
    return f"Fleet defect, {judged.name} ({'parts' if judged.step.parts_per_unit else 'units'})"


def row(clause: Document) -> VerdictRow:
    best = worst = margin = None
    what = "parts" if "parts" in clause else "units"
    needed = as_decimal(clause.get(f"{what}_needed"))
    if clause["state"] != "no_data":
        best, worst = Decimal(clause[what]), Decimal(clause[f"{what}_worst"])
        margin = None if needed is None else needed - 1 - best
    return VerdictRow(
        clause["state"],
        best,
        worst,
        "<",
        needed,
        None,
        margin,
        None,
        margin_of=what if what == "parts" else None,
    )


def cells(judged: JudgedTerm[DefectTerm]) -> Cells:
    found: Defect = judged.figures
    what = "parts" if judged.step.parts_per_unit else "units"
    needed = f"ROUNDUP(ROUND({{fleet}}*{judged.step.parts_per_unit or 1}*{found.share_percent}/100,7),0)"
    return {
        "fleet": AnnexCell(found.fleet),
        f"{what}_needed": AnnexCell(judged.row.limit, needed),
        f"{what}_hit": AnnexCell(judged.row.best),
        "verdict": AnnexCell(found.state),
    }


def explain(judged: JudgedTerm[DefectTerm]) -> Iterator[str]:
    found: Defect = judged.figures
    what, measure = "parts" if judged.step.parts_per_unit else "units", judged.measure
    yield (
        f"Triggered when {found.share_percent} % of the fleet's {what} fail in one item for one cause within "
        f"{found.window_months} month{'s' * (found.window_months > 1)}: "
        f"{number(judged.row.limit)} of {number(measure.exposure)} {what}."
    )
    best, worst = map(number, (judged.row.best, judged.row.worst))
    yield f"The most {what} so far: {best}; with the open cases up to {worst}."
    if found.cause_code:
        yield f"Failures of {found.item} for {found.cause_code}, {found.window_from} to {found.window_to}."
        yield f"Each of the {what} counts once; a unit that is not in service in the fleet does not."
