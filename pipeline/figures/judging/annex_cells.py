"""The cells of a term's row in the annex, and the spreadsheet formulas that several kinds of term share."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal


@dataclass(frozen=True)
class AnnexCell:
    """A figure of the report, and the spreadsheet formula that computes it again.

    In a formula, `{name}` is that column of the same row, `{rows[name]}` a column of the term's records,
    and `{work[name]}` a column of its workings. `{counts_as[name]}` and `{verdicts[name]}` are words in the
    report's language. For example: `AnnexCell(0.99, "1-{failed}/{planned}", "share")`.
    """

    value: str | int | float | Decimal | None
    formula: str | None = None
    style: Literal["share", "decimal", "money", "plain"] = "plain"


# A term's cells, by the key of each column's heading.
Cells = dict[str, AnnexCell]


def build_count_cell(value: int, counts_as: str) -> AnnexCell:
    return AnnexCell(value, f"COUNTIF({{rows[counts_as]}},{{counts_as[{counts_as}]}})")


def build_sum_cell(value: float | None, counts_as: str, column: str) -> AnnexCell:
    return AnnexCell(
        value, f"SUMIF({{rows[counts_as]}},{{counts_as[{counts_as}]}},{{rows[{column}]}})", "decimal"
    )


def build_percent_cell(percent: Decimal | None) -> AnnexCell:
    return AnnexCell(None if percent is None else percent / 100, style="share")


def build_share_verdict_cell(verdict: str, best: str, worst: str) -> AnnexCell:
    """Return the verdict of a term whose best and worst shares are given by these formulas."""
    best, worst = (f"ROUND({share},12)" for share in (best, worst))
    return AnnexCell(
        verdict,
        f"IF(AND({{target}}>0,{worst}>={{target}}),{{verdicts[target_met]}},IF({worst}>={{limit}},"
        f"{{verdicts[limit_met]}},IF({best}<{{limit}},{{verdicts[breach]}},{{verdicts[undetermined]}})))",
    )


def build_count_verdict_cell(verdict: str, settled: str, allowed_at_target: str | None) -> AnnexCell:
    """Return the verdict of a term whose row has the columns `open` and `allowed`."""
    formula = (
        f"IF({settled}+{{open}}<={{allowed}},{{verdicts[limit_met]}},"
        f"IF({settled}>{{allowed}},{{verdicts[breach]}},{{verdicts[undetermined]}}))"
    )
    if allowed_at_target:
        formula = f"IF({settled}+{{open}}<={allowed_at_target},{{verdicts[target_met]}},{formula})"
    return AnnexCell(verdict, formula)


def round_down(formula: str) -> str:
    """Return a formula for the whole part. It rounds first, so that 2.9999999999 counts as 3."""
    return f"INT(ROUND({formula},7))"
