"""The row of a term on the units offered, in the verdict table and in the annex."""

from fractions import Fraction

from pipeline.figures.judging.annex_cells import (
    AnnexCell,
    Cells,
    build_count_verdict_cell,
    build_percent_cell,
    round_down,
)
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import Document, VerdictRow, build_share_row, to_decimal

from .keys import Offered, UnitsOfferedTerm


def build_row(entry: Document) -> VerdictRow:
    shares = []
    if entry["availability"] is not None:
        cases = (entry["missing"], entry["missing"] + entry["open"])
        shares = [100 - Fraction(100 * missing, entry["required"]) for missing in cases]
    return build_share_row(entry, shares, to_decimal(entry["margin"]), "units")


def build_cells(term: JudgedTerm[UnitsOfferedTerm]) -> Cells:
    figures: Offered = term.figures
    allowed_at_target = round_down("{required}*(1-{target})") if figures.target_percent else None

    def build_total_cell(value: int, column: str) -> AnnexCell:
        return AnnexCell(value, f"SUM({{work[{column}]}})" if term.measure.exposure else None)

    return {
        "required": build_total_cell(figures.required, "required"),
        "missing": build_total_cell(figures.missing, "missing"),
        "open": build_total_cell(figures.open, "open"),
        "actual": AnnexCell(figures.availability, "1-{missing}/{required}", "share"),
        "limit": build_percent_cell(figures.limit_percent),
        "target": build_percent_cell(figures.target_percent),
        "allowed": AnnexCell(figures.allowed, round_down("{required}*(1-{limit})")),
        "margin": AnnexCell(figures.margin, "{allowed}-{missing}"),
        "verdict": build_count_verdict_cell(figures.verdict, "{missing}", allowed_at_target),
    }
