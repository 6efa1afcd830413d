"""A reliability term's row in the verdict table and in the annex."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal

from pipeline.figures.judging.annex_cells import (
    AnnexCell,
    Cells,
    build_count_cell,
    build_count_verdict_cell,
    round_down,
)
from pipeline.figures.judging.digits import count_places, round_beside_marks, to_fraction
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import (
    INFINITE,
    Document,
    JudgedBound,
    VerdictRow,
    find_missed_value,
    get_previous_value,
    list_marks,
    snap_to_agreed,
    to_decimal,
)

from .keys import AgreedRate, ReliabilityTerm

_SIGNIFICANT_DIGITS = 3
_RATE_BOUNDS: dict[str, Literal["lower", "upper"]] = {"upper_bound": "upper", "lower_bound": "lower"}
# The upper bound of the rate is the lower bound of the MTBF.
_MTBF_BOUNDS: dict[str, Literal["lower", "upper"]] = {"upper_bound": "lower", "lower_bound": "upper"}


def build_row(entry: Document) -> VerdictRow:
    is_mtbf = entry["limit_mtbf"] is not None
    limit = to_decimal(entry["limit_mtbf" if is_mtbf else "limit"])
    target = to_decimal(entry["target_mtbf" if is_mtbf else "target"])
    per = to_fraction(entry["per"])

    def convert(rate: float | None) -> Fraction | None:
        """Return a rate in the agreed unit. A rate of zero has no MTBF."""
        if rate is None or (is_mtbf and not rate):
            return None
        return per / to_fraction(rate) if is_mtbf else to_fraction(rate)

    def show(rate: float | None, missed: Decimal | None) -> Decimal | None:
        value = convert(rate)
        if value is None:
            return None if rate is None else INFINITE
        value = snap_to_agreed(value, missed, -1 if is_mtbf else 1, limit, target)
        return round_beside_marks(value, count_places(value, _SIGNIFICANT_DIGITS), list_marks(limit, target))

    best_rate, worst_rate = entry["rate"], entry["rate_worst"]
    if entry["judged_on"] != "observed":
        best_rate, worst_rate = (
            entry[entry["judged_on"].removesuffix("_bound")],
            entry["history"][-1]["worst"],
        )
    missed = find_missed_value(entry, limit, target)
    best_misses_too = entry["verdict"] == "breach" or not entry["open"]
    best = show(best_rate, missed if best_misses_too else None)
    worst = show(worst_rate, missed)
    now, before = convert(best_rate), convert(get_previous_value(entry))
    change = None
    if now is not None and before is not None:
        change = round_beside_marks(now - before, count_places(now or before, _SIGNIFICANT_DIGITS))
    exposure = entry.get("exposure_unit")
    bound = None
    if side := (_MTBF_BOUNDS if is_mtbf else _RATE_BOUNDS).get(entry["judged_on"]):
        observed = (show(entry[key], None) for key in ("rate", "rate_worst"))
        confidence = Decimal(entry.get("proof_confidence") or entry["confidence"])
        bound = JudgedBound(
            side,
            (100 * confidence).normalize(),
            one_sided="proof_confidence" in entry,
            observed=tuple(sorted({value for value in observed if value is not None})),
        )
    return VerdictRow(
        entry["verdict"],
        best,
        worst,
        "≥" if is_mtbf else "≤",
        limit,
        target,
        to_decimal(entry["margin"]),
        change,
        margin_of="failures",
        unit=f"between.{exposure}" if is_mtbf else f"per.{exposure}",
        unit_count=1 if is_mtbf else Decimal(entry["per"]),
        bound=bound,
    )


def build_cells(term: JudgedTerm[ReliabilityTerm]) -> Cells:
    figures: AgreedRate = term.figures
    lower = f"{{per}}*CHIINV({(1 + figures.confidence) / 2},2*{{failures}})/(2*{{exposure}})"
    upper = f"{{per}}*CHIINV({(1 - figures.confidence) / 2},2*{{failures}}+2)/(2*{{exposure}})"
    allowed, verdict = AnnexCell(figures.allowed), AnnexCell(figures.verdict)
    if figures.judged_on == "observed":
        allowed = AnnexCell(figures.allowed, round_down("{limit}*{exposure}/{per}"))
        allowed_at_target = None if figures.target is None else round_down("{target}*{exposure}/{per}")
        verdict = build_count_verdict_cell(figures.verdict, "{failures}", allowed_at_target)
    return {
        "exposure": AnnexCell(figures.exposure),
        "per": AnnexCell(figures.per),
        "failures": build_count_cell(figures.failures, "contractor"),
        "open": build_count_cell(figures.open, "open"),
        "rate": AnnexCell(figures.rate, "{per}*{failures}/{exposure}", "decimal"),
        "lower": AnnexCell(figures.lower, f"IF({{failures}}=0,0,{lower})", "decimal"),
        "upper": AnnexCell(figures.upper, upper, "decimal"),
        "limit": AnnexCell(figures.limit, style="decimal"),
        "target": AnnexCell(figures.target, style="decimal"),
        "allowed": allowed,
        "margin": AnnexCell(figures.margin, "{allowed}-{failures}"),
        "verdict": verdict,
    }


def build_shortfall_formula(term: JudgedTerm[ReliabilityTerm]) -> str | None:
    if not term.measure.limit or term.step.judged_on != "observed":
        return None
    return "1-{limit}/MAX({rate},{limit})" if term.step.limit_mtbf else "{rate}/{limit}-1"
