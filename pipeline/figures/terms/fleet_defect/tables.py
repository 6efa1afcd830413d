"""A fleet defect's row in the verdict table and in the annex."""

from decimal import Decimal

from pipeline.figures.judging.annex_cells import AnnexCell, Cells
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import Document, VerdictRow, to_decimal

from .keys import Defect, FleetDefectTerm


def build_row(entry: Document) -> VerdictRow:
    counted = "parts" if "parts" in entry else "units"
    needed = to_decimal(entry.get(f"{counted}_needed"))
    best = worst = margin = None
    if entry["state"] != "no_data":
        best, worst = Decimal(entry[counted]), Decimal(entry[f"{counted}_worst"])
        margin = None if needed is None else needed - 1 - best
    return VerdictRow(
        entry["state"],
        best,
        worst,
        "<",
        needed,
        target=None,
        margin=margin,
        change=None,
        margin_of=counted,
        unit=f"{counted}_hit",
        unit_count=entry.get("window_months", 1),
    )


def build_cells(term: JudgedTerm[FleetDefectTerm]) -> Cells:
    figures: Defect = term.figures
    counted = "parts" if term.step.parts_per_unit else "units"
    needed = f"ROUNDUP(ROUND({{fleet}}*{term.step.parts_per_unit or 1}*{figures.share_percent}/100,7),0)"
    is_reached = f"{{{counted}_hit}}>={{{counted}_needed}}"
    verdict = f"IF({is_reached},{{verdicts[triggered]}},{{verdicts[not_triggered]}})"
    return {
        "fleet": AnnexCell(figures.fleet),
        f"{counted}_needed": AnnexCell(term.row.limit, needed),
        f"{counted}_hit": AnnexCell(term.row.best, "COUNTIF({work[counts_as]},{counts_as[contractor]})"),
        "verdict": AnnexCell(figures.state, None if figures.state == "undetermined" else verdict),
    }
