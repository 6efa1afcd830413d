"""An availability term's row in the verdict table and in the annex."""

from pipeline.figures.judging.annex_cells import (
    AnnexCell,
    Cells,
    build_count_cell,
    build_count_verdict_cell,
    build_percent_cell,
    build_share_verdict_cell,
    build_sum_cell,
    round_down,
)
from pipeline.figures.judging.digits import to_fraction
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import Document, VerdictRow, build_share_row, to_decimal

from .keys import Availability, AvailabilityTerm


def build_row(entry: Document) -> VerdictRow:
    keys = ("planned", "contractor_failed", "open")
    if "weighted_by" in entry:
        keys = ("planned_weight", "contractor_weight", "open_weight")
    planned, settled, unsettled = (to_fraction(entry[key]) for key in keys)
    shares = [100 * (1 - failed / planned) for failed in (settled, settled + unsettled)] if planned else []
    return build_share_row(entry, shares, to_decimal(entry["margin"]), "journeys")


def build_cells(term: JudgedTerm[AvailabilityTerm]) -> Cells:
    figures: Availability = term.figures
    if figures.weighted_by:
        return _build_weighted_cells(figures, figures.weighted_by)
    is_counted = '({rows[counts_as]}<>"")*({rows[counts_as]}<>{counts_as[excluded]})'
    allowed_at_target = round_down("{planned}*(1-{target})") if figures.target_percent else None
    return {
        "planned": AnnexCell(figures.planned),
        "failed": AnnexCell(figures.failed, f'SUMPRODUCT({is_counted}*({{rows[delay_class]}}<>""))'),
        "contractor_failed": build_count_cell(figures.contractor_failed, "contractor"),
        "open": build_count_cell(figures.open, "open"),
        "all_causes": AnnexCell(figures.availability, "1-{failed}/{planned}", "share"),
        "technical_best": AnnexCell(figures.technical_best, "1-{contractor_failed}/{planned}", "share"),
        "technical_worst": AnnexCell(
            figures.technical_worst, "1-({contractor_failed}+{open})/{planned}", "share"
        ),
        "limit": build_percent_cell(figures.limit_percent),
        "target": build_percent_cell(figures.target_percent),
        "allowed": AnnexCell(figures.allowed, round_down("{planned}*(1-{limit})")),
        "margin": AnnexCell(figures.margin, "{allowed}-{contractor_failed}"),
        "verdict": build_count_verdict_cell(figures.verdict, "{contractor_failed}", allowed_at_target),
    }


def _build_weighted_cells(figures: Availability, weight: str) -> Cells:
    return {
        "planned_weight": AnnexCell(figures.planned_weight, style="decimal"),
        "contractor_weight": build_sum_cell(figures.contractor_weight, "contractor", weight),
        "open_weight": build_sum_cell(figures.open_weight, "open", weight),
        "technical_best": AnnexCell(
            figures.technical_best, "1-{contractor_weight}/{planned_weight}", "share"
        ),
        "technical_worst": AnnexCell(
            figures.technical_worst, "{technical_best}-{open_weight}/{planned_weight}", "share"
        ),
        "limit": build_percent_cell(figures.limit_percent),
        "target": build_percent_cell(figures.target_percent),
        "verdict": build_share_verdict_cell(figures.verdict, "{technical_best}", "{technical_worst}"),
    }
