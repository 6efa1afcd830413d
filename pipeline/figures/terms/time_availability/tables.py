"""A time-based availability term's row in the verdict table and in the annex."""

from dataclasses import replace
from fractions import Fraction

from pipeline.figures.judging.annex_cells import (
    AnnexCell,
    Cells,
    build_percent_cell,
    build_share_verdict_cell,
)
from pipeline.figures.judging.digits import round_beside_marks, to_fraction
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import (
    Document,
    VerdictRow,
    build_share_row,
    find_missed_value,
    snap_to_agreed,
    to_decimal,
)

from .keys import TimeAvailabilityTerm, TimeShare


def build_row(entry: Document) -> VerdictRow:
    best = entry["availability"]
    if best is None:
        return build_share_row(entry, [], None, "hours")
    worst = entry.get("availability_worst", best)
    limit, target = to_decimal(entry["limit_percent"]), to_decimal(entry["target_percent"])
    missed = find_missed_value(entry, limit, target)
    best_misses_too = entry["verdict"] == "breach" or best == worst
    shares = [
        snap_to_agreed(100 * to_fraction(best), missed if best_misses_too else None, -1, limit, target),
        snap_to_agreed(100 * to_fraction(worst), missed, -1, limit, target),
    ]
    row = build_share_row(entry, shares, None, "hours")
    if entry["allowed_hours"] is None:
        return row
    spare_hours = (
        Fraction(0)
        if row.best == limit
        else to_fraction(entry["allowed_hours"]) - to_fraction(entry["down_hours"])
    )
    return replace(row, margin=round_beside_marks(spare_hours, 1, [Fraction(0)]))


def build_cells(term: JudgedTerm[TimeAvailabilityTerm]) -> Cells:
    figures: TimeShare = term.figures
    worst = "{actual}-{open_hours}/({up_hours}+{down_hours})" if figures.measure == "operational" else None
    return {
        "up_hours": AnnexCell(figures.up_hours, "SUM({work[up_hours]})", "decimal"),
        "down_hours": AnnexCell(figures.down_hours, "SUM({work[down_hours]})", "decimal"),
        "open_hours": AnnexCell(figures.open_hours, "SUM({work[open_hours]})", "decimal"),
        "actual": AnnexCell(figures.availability, "{up_hours}/({up_hours}+{down_hours})", "share"),
        "actual_worst": AnnexCell(figures.availability_worst, worst, "share"),
        "limit": build_percent_cell(figures.limit_percent),
        "target": build_percent_cell(figures.target_percent),
        "allowed_hours": AnnexCell(figures.allowed_hours, "({up_hours}+{down_hours})*(1-{limit})", "decimal"),
        "verdict": build_share_verdict_cell(figures.verdict, "{actual}", "{actual_worst}"),
    }
