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


def name_unit(row: VerdictRow) -> str:
    form, _, exposure = (row.unit or "").partition(".")
    return f"failures per {row.unit_count} {exposure}" if form == "per" else f"{exposure} between failures"


def build_cells(term: JudgedTerm[ReliabilityTerm]) -> Cells:
    """Return the term's row of the annex, as a rate or as an MTBF, whichever was agreed."""
    figures: AgreedRate = term.figures
    is_mtbf = figures.limit_mtbf is not None
    allowance = "{{exposure}}/{{{mark}}}" if is_mtbf else "{{{mark}}}*{{exposure}}/{{per}}"
    allowed, verdict = AnnexCell(figures.allowed), AnnexCell(figures.verdict)
    if figures.judged_on == "observed":
        allowed = AnnexCell(figures.allowed, round_down(allowance.format(mark="limit")))
        allowed_at_target = None if figures.target is None else round_down(allowance.format(mark="target"))
        verdict = build_count_verdict_cell(figures.verdict, "{failures}", allowed_at_target)
    elif figures.allowed is not None:
        verdict = _build_verdict_on_bound(figures)
    return {
        "exposure": AnnexCell(figures.exposure),
        **({} if is_mtbf else {"per": AnnexCell(figures.per)}),
        "failures": build_count_cell(figures.failures, "contractor"),
        "open": build_count_cell(figures.open, "open"),
        **(_build_mtbf_cells(figures) if is_mtbf else _build_rate_cells(figures)),
        "allowed": allowed,
        "margin": AnnexCell(figures.margin, "{allowed}-{failures}"),
        "verdict": verdict,
    }


def _build_verdict_on_bound(figures: AgreedRate) -> AnnexCell:
    """Return the verdict, which sets the bound of the count against the count that a limit expects."""
    expected = "{{{mark}}}*{{exposure}}/{{per}}" if figures.limit_mtbf is None else "{{exposure}}/{{{mark}}}"

    def build_test(count: str, mark: str) -> str:
        fewest, most = _build_count_bounds(figures, count)
        bound = most if figures.judged_on == "upper_bound" else f"IF({count}=0,0,{fewest})"
        return f"{bound}<={expected.format(mark=mark)}"

    best, worst = "{failures}", "({failures}+{open})"
    formula = (
        f"IF({build_test(worst, 'limit')},{{verdicts[limit_met]}},"
        f"IF({build_test(best, 'limit')},{{verdicts[undetermined]}},{{verdicts[breach]}}))"
    )
    if figures.target is not None:
        formula = f"IF({build_test(worst, 'target')},{{verdicts[target_met]}},{formula})"
    return AnnexCell(figures.verdict, formula)


def _build_count_bounds(figures: AgreedRate, count: str = "{failures}") -> tuple[str, str]:
    """Return the formulas for the lower and the upper confidence bound of a number of failures."""
    return (
        f"CHIINV({(1 + figures.confidence) / 2},2*{count})/2",
        f"CHIINV({(1 - figures.confidence) / 2},2*{count}+2)/2",
    )


def _build_rate_cells(figures: AgreedRate) -> Cells:
    fewest, most = _build_count_bounds(figures)
    return {
        "rate": AnnexCell(figures.rate, "{per}*{failures}/{exposure}", "decimal"),
        "lower": AnnexCell(figures.lower, f"IF({{failures}}=0,0,{{per}}*{fewest}/{{exposure}})", "decimal"),
        "upper": AnnexCell(figures.upper, f"{{per}}*{most}/{{exposure}}", "decimal"),
        "limit": AnnexCell(figures.limit, style="decimal"),
        "target": AnnexCell(figures.target, style="decimal"),
    }


def _build_mtbf_cells(figures: AgreedRate) -> Cells:
    fewest, most = _build_count_bounds(figures)
    return {
        "mtbf": AnnexCell(figures.mtbf, "{exposure}/{failures}", "decimal"),
        "lower": AnnexCell(figures.mtbf_lower, f"{{exposure}}/({most})", "decimal"),
        "upper": AnnexCell(figures.mtbf_upper, f"{{exposure}}/({fewest})", "decimal"),
        "limit": AnnexCell(figures.limit_mtbf, style="decimal"),
        "target": AnnexCell(figures.target_mtbf, style="decimal"),
    }


def build_shortfall_formula(term: JudgedTerm[ReliabilityTerm]) -> str | None:
    if not term.measure.limit or term.step.judged_on != "observed":
        return None
    if term.step.limit_mtbf:
        return "1-{exposure}/MAX({limit}*{failures},{exposure})"
    return "{rate}/{limit}-1"
