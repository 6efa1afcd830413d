"""A row of the verdict table, to the printed digit, from results.json.

Issued reports are read back against these rows, so a change to one is a correction.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from pipeline.figures.judging.digits import NOISE, exact, rounded, snapped

Document = Mapping[str, Any]

PERCENT_PLACES = 3
# The distance between failures when there were none.
ENDLESS = Decimal("Infinity")


@dataclass(frozen=True)
class VerdictRow:
    verdict: str
    # With the open cases in the contractor's favour, and against it.
    best: Decimal | None
    worst: Decimal | None
    relation: Literal["≥", "≤", "<"]
    limit: Decimal | None
    target: Decimal | None
    margin: Decimal | None
    # Of `best`, since the period before.
    change: Decimal | None
    percent: bool = False
    # What the margin counts, where the kind of term does not say.
    margin_of: str | None = None

    @property
    def actual(self) -> list[Decimal]:
        """No value, one, or the two ends of a range, the lower first."""
        return sorted({value for value in (self.best, self.worst) if value is not None})


def share_row(term: Document, shares: Sequence[Fraction], margin: Decimal | None) -> VerdictRow:
    """`shares` are the best and the worst case in per cent, or none."""
    limit, target = as_decimal(term["limit_percent"]), as_decimal(term["target_percent"])
    best = worst = change = None
    if shares:
        best, worst = (rounded(share, PERCENT_PLACES, marks(limit, target, 0, 100)) for share in shares)
        if (before := last_time(term)) is not None:
            change = rounded(shares[0] - 100 * exact(before), PERCENT_PLACES)
    return VerdictRow(term["verdict"], best, worst, "≥", limit, target, margin, change, percent=True)


def missed(term: Document, limit: Decimal | None, target: Decimal | None) -> Decimal | None:
    """The agreed value that the verdict says the worst case does not reach."""
    if term["verdict"] == "breach" or "open_cases" in term["doubts"]:
        return limit
    return target if term["verdict"] == "limit_met" else None


def sided(value: Fraction, missed: Decimal | None, worse: int, *agreed: Decimal | None) -> Fraction:
    """A float too close to an agreed value to tell is on it, unless the exact verdict says otherwise."""
    value = snapped(value, marks(*agreed))
    return value * (1 + worse * NOISE) if value == missed else value


def last_time(term: Document) -> float | None:
    return term["history"][-2]["best"] if len(term["history"]) > 1 else None


def as_decimal(value: float | str | None) -> Decimal | None:
    """A string keeps the digits that the contract typed."""
    if isinstance(value, float):
        return Decimal(repr(value).removesuffix(".0"))
    return None if value is None else Decimal(value)


def marks(*values: Decimal | int | None) -> list[Fraction]:
    return [Fraction(value) for value in values if value is not None]
