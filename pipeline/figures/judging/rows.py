"""A row of the verdict table, to the printed digit, as it follows from results.json.

Issued reports are read back against these rows, so a change to one is a correction of the method.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from pipeline.figures.judging.digits import NOISE, round_beside_marks, snap_to_marks, to_fraction

# Parsed JSON: all of results.json, or one term's entry in it.
Document = Mapping[str, Any]

PERCENT_PLACES = 3
# The distance between failures when there were none, or an amount that nothing bounds.
INFINITE = Decimal("Infinity")


@dataclass(frozen=True)
class JudgedBound:
    """The confidence bound that a row's values are, with the observed values that it rests on."""

    # This is meant in the row's own unit. The upper bound of a failure rate is the lower one of an MTBF.
    side: Literal["lower", "upper"]
    # The confidence as it was agreed.
    confidence_percent: Decimal
    one_sided: bool
    # There is none, one, or the two ends of a range with the lower first.
    observed: tuple[Decimal, ...]


@dataclass(frozen=True)
class VerdictRow:
    """A term's line in the verdict table, with each number rounded as it is printed."""

    verdict: str
    # The values with the open cases in the contractor's favour, and against it.
    best: Decimal | None
    worst: Decimal | None
    relation: Literal["≥", "≤", "<"]
    limit: Decimal | None
    target: Decimal | None
    margin: Decimal | None
    # The change of `best` since the period before.
    change: Decimal | None
    percent: bool = False
    # What the margin counts: "journeys", "failures", "hours", "units" or "parts".
    margin_of: str | None = None
    # The code of the values' unit, unless they are in per cent, and the number that goes with it. Failures
    # per 1,000 km are "per.km" and 1000.
    unit: str | None = None
    unit_count: int | Decimal = 1
    # Which confidence bound the values are, if they are not the observed ones.
    bound: JudgedBound | None = None

    @property
    def actual(self) -> list[Decimal]:
        """The values to print as the actual: none, one, or the two ends of a range with the lower first."""
        return sorted({value for value in (self.best, self.worst) if value is not None})


def build_share_row(
    entry: Document, shares: Sequence[Fraction], margin: Decimal | None, margin_of: str
) -> VerdictRow:
    """Return the row of a term in per cent. `shares` holds the best and the worst case, or is empty."""
    limit, target = to_decimal(entry["limit_percent"]), to_decimal(entry["target_percent"])
    best = worst = change = None
    if shares:
        best, worst = (
            round_beside_marks(share, PERCENT_PLACES, list_marks(limit, target, 0, 100)) for share in shares
        )
        before = get_previous_value(entry)
        if before is not None:
            change = round_beside_marks(shares[0] - 100 * to_fraction(before), PERCENT_PLACES)
    return VerdictRow(
        entry["verdict"], best, worst, "≥", limit, target, margin, change, percent=True, margin_of=margin_of
    )


def find_missed_value(entry: Document, limit: Decimal | None, target: Decimal | None) -> Decimal | None:
    """Return the limit or target that the worst case does not reach, according to the verdict."""
    if entry["verdict"] == "breach" or "open_cases" in entry["doubts"]:
        return limit
    return target if entry["verdict"] == "limit_met" else None


def snap_to_agreed(value: Fraction, missed: Decimal | None, worse: int, *agreed: Decimal | None) -> Fraction:
    """Return the agreed value if a float is too close to it to tell the two apart.

    If the exact verdict says that this value was `missed`, the result lies just beside it. `worse` is 1 where
    a higher value is worse, and -1 where a lower one is.
    """
    value = snap_to_marks(value, list_marks(*agreed))
    return value * (1 + worse * NOISE) if value == missed else value


def get_previous_value(entry: Document) -> float | None:
    """Return the best case of the period before."""
    return entry["history"][-2]["best"] if len(entry["history"]) > 1 else None


def to_decimal(value: float | str | None) -> Decimal | None:
    """Return a number of results.json as a Decimal. A string keeps the digits that the contract typed."""
    if isinstance(value, float):
        return Decimal(repr(value).removesuffix(".0"))
    return None if value is None else Decimal(value)


def list_marks(*values: Decimal | int | None) -> list[Fraction]:
    """Return the given values as marks that rounding must not reach or cross."""
    return [Fraction(value) for value in values if value is not None]
