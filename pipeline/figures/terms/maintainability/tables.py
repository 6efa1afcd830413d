"""The row of a term on the time to repair, in the verdict table and in the annex."""

from decimal import Decimal
from fractions import Fraction

from pipeline.figures.judging.annex_cells import AnnexCell, Cells
from pipeline.figures.judging.digits import round_beside_marks, to_fraction
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import Document, VerdictRow, get_previous_value, list_marks, to_decimal

from .keys import MaintainabilityTerm, TimeToRepair

_PLACES = 2


def build_row(entry: Document) -> VerdictRow:
    limit, target = to_decimal(entry["limit_hours"]), to_decimal(entry["target_hours"])
    best = worst = margin = change = None
    if entry["hours_best"] is not None:
        best, worst = (
            round_beside_marks(to_fraction(entry[case]), _PLACES, list_marks(limit, target))
            for case in ("hours_best", "hours_worst")
        )
        hours, before = to_fraction(entry["hours_best"]), get_previous_value(entry)
        if limit is not None:
            margin = round_beside_marks(Fraction(limit) - hours, _PLACES, [Fraction(0)])
        if before is not None:
            change = round_beside_marks(hours - to_fraction(before), _PLACES)
    return VerdictRow(
        entry["verdict"],
        best,
        worst,
        "≤",
        limit,
        target,
        margin,
        change,
        margin_of="hours",
        unit="repair_percentile" if entry["percentile"] else "repair_mean",
        unit_count=Decimal(entry["percentile"] or 1),
    )


def name_unit(row: VerdictRow) -> str:
    return "mean hours per repair" if row.unit == "repair_mean" else f"hours for {row.unit_count}% of repairs"


def build_cells(term: JudgedTerm[MaintainabilityTerm]) -> Cells:
    figures: TimeToRepair = term.figures
    hours = "AVERAGE({work[counted_hours]})"
    if figures.percentile is not None:
        hours = f"SMALL({{work[counted_hours]}},ROUNDUP(ROUND({{repairs}}*{figures.percentile}/100,7),0))"

    def build_case_cell(value: float | None) -> AnnexCell:
        return AnnexCell(value, "{time_to_repair}" if value == figures.hours else None, "decimal")

    best, worst = "ROUND({best_hours},12)", "ROUND({worst_hours},12)"
    verdict = (
        f"IF(AND({{target}}>0,{worst}<={{target}}),{{verdicts[target_met]}},IF({worst}<={{limit}},"
        f"{{verdicts[limit_met]}},IF({best}>{{limit}},{{verdicts[breach]}},{{verdicts[undetermined]}})))"
    )
    open = "+".join(f"COUNTIF({{work[counts_as]}},{{counts_as[{code}]}})" for code in ("open", "unfinished"))
    return {
        "repairs": AnnexCell(figures.repairs, "COUNT({work[counted_hours]})"),
        "open": AnnexCell(figures.open, open),
        "time_to_repair": AnnexCell(figures.hours, hours, "decimal"),
        "best_hours": build_case_cell(figures.hours_best),
        "worst_hours": build_case_cell(figures.hours_worst),
        "limit": AnnexCell(figures.limit_hours, style="decimal"),
        "target": AnnexCell(figures.target_hours, style="decimal"),
        "verdict": AnnexCell(figures.verdict, verdict),
    }
