"""A charge's row in the verdict table and in the annex."""

from decimal import Decimal

from pipeline.figures.judging.annex_cells import AnnexCell, Cells
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import INFINITE, Document, VerdictRow

from .keys import Charge, Tariff


def build_row(entry: Document) -> VerdictRow:
    if entry["in_force_from"] is None:
        return _build_row_without_limit("not_agreed", None, None)
    if entry["no_data"]:
        return _build_row_without_limit("no_data", None, None)
    due, could_add = Decimal(entry["damages"]), entry["open_could_add"]
    at_worst = INFINITE if could_add is None else due + Decimal(could_add)
    return _build_row_without_limit("charged" if due else "nothing_due", due, at_worst)


def _build_row_without_limit(verdict: str, best: Decimal | None, worst: Decimal | None) -> VerdictRow:
    return VerdictRow(
        verdict, best, worst, relation="≤", limit=None, target=None, margin=None, change=None, unit="money"
    )


def build_cells(term: JudgedTerm[Tariff]) -> Cells:
    figures: Charge = term.figures
    is_settled = "{work[counts_as]},{counts_as[contractor]}"
    cells = {
        "events_charged": AnnexCell(figures.events, f"COUNTIF({is_settled})"),
        "minutes": AnnexCell(figures.minutes, f"SUMIF({is_settled},{{work[minutes]}})", "decimal"),
        "open": AnnexCell(figures.open, "COUNTIF({work[counts_as]},{counts_as[open]})"),
        "verdict": AnnexCell(term.row.verdict),
        "damages": AnnexCell(figures.damages, f"SUMIF({is_settled},{{work[price]}})", "money"),
    }
    if term.step.on == "repairs":
        del cells["minutes"]
    return cells
