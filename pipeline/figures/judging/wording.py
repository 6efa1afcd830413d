"""What a kind of term words itself with: the sections of `explain`, and the cells of the annex."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import polars as pl


@dataclass(frozen=True)
class ExplanationSection:
    heading: str
    lines: tuple[str, ...] = ()
    table: pl.DataFrame | None = None
    # The kind of record, where the table's rows are whole ones.
    of: str | None = None


@dataclass(frozen=True)
class AnnexCell:
    """The report's figure, and the formula that gives it again.

    In a formula, `{name}` is that column of the same row, `{rows[name]}` a column of the term's records,
    `{work[name]}` one of its workings, and `{counts_as[name]}` and `{verdicts[name]}`
    are words in the report's language.
    """

    value: str | int | float | Decimal | None
    formula: str | None = None
    style: Literal["share", "decimal", "money", "plain"] = "plain"


Cells = dict[str, AnnexCell]


def counted(value: int, counts_as: str) -> AnnexCell:
    return AnnexCell(value, f"COUNTIF({{rows[counts_as]}},{{counts_as[{counts_as}]}})")


def summed(value: float | None, counts_as: str, column: str) -> AnnexCell:
    return AnnexCell(
        value, f"SUMIF({{rows[counts_as]}},{{counts_as[{counts_as}]}},{{rows[{column}]}})", "decimal"
    )


def verdict_by_shares(verdict: str, best: str, worst: str) -> AnnexCell:
    best, worst = (f"ROUND({share},12)" for share in (best, worst))
    return AnnexCell(
        verdict,
        f"IF(AND({{target}}>0,{worst}>={{target}}),{{verdicts[target_met]}},IF({worst}>={{limit}},"
        f"{{verdicts[limit_met]}},IF({best}<{{limit}},{{verdicts[breach]}},{{verdicts[undetermined]}})))",
    )


def whole(product: str) -> str:
    """Rounding first keeps the error of binary fractions from moving an exact whole number down."""
    return f"INT(ROUND({product},7))"


def agreed_share(percent: Decimal | None) -> AnnexCell:
    return AnnexCell(percent and percent / 100, style="share")


def verdict_by_counts(verdict: str, settled: str, at_target: str | None) -> AnnexCell:
    formula = (
        f"IF({settled}+{{open}}<={{allowed}},{{verdicts[limit_met]}},"
        f"IF({settled}>{{allowed}},{{verdicts[breach]}},{{verdicts[undetermined]}}))"
    )
    if at_target:
        formula = f"IF({settled}+{{open}}<={at_target},{{verdicts[target_met]}},{formula})"
    return AnnexCell(verdict, formula)


def number(value: object) -> str:
    """Whole numbers in full, others to nine digits."""
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() else f"{value:,.9g}"
    return "unknown" if value is None else f"{value:,}"
