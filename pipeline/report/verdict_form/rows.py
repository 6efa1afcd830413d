"""The rows of form 1, to the printed digit, from results.json."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from pipeline.report.verdict_form.digits import NOISE, exact, places_for, rounded, snapped

Document = Mapping[str, Any]
Table = Literal["availability", "reliability", "time_availability", "fleet_defects"]
PERCENT_PLACES = 3
RATE_DIGITS = 3
# The distance between failures when there were none.
ENDLESS = Decimal("Infinity")


@dataclass(frozen=True)
class Row:
    table: Table
    name: str
    verdict: str
    # With the open cases in the contractor's favour, and against it.
    best: Decimal | None
    worst: Decimal | None
    relation: Literal["≥", "≤", "<"]
    limit: Decimal | None
    target: Decimal | None
    margin: Decimal | None
    # Of `best`, since the quarter before.
    change: Decimal | None

    @property
    def actual(self) -> list[Decimal]:
        """No value, one, or the two ends of a range, the lower first."""
        return sorted({value for value in (self.best, self.worst) if value is not None})


def verdict_rows(document: Document) -> list[Row]:
    makers: dict[Table, Callable[[str, Document], Row]] = {
        "availability": _availability,
        "reliability": _reliability,
        "time_availability": _time_availability,
        "fleet_defects": _fleet_defect,
    }
    return [make(name, term) for table, make in makers.items() for name, term in document[table].items()]


def _availability(name: str, term: Document) -> Row:
    limit, target = _decimal(term["limit_percent"]), _decimal(term["target_percent"])
    best = worst = change = None
    if planned := term["planned"]:
        # Counts are exact, so these need no allowance for a float's last digit.
        marks = _marks(limit, target, Decimal(0), Decimal(100))
        failed = (term["contractor_failed"], term["contractor_failed"] + term["open"])
        shares = [100 * Fraction(planned - count, planned) for count in failed]
        best, worst = (rounded(share, PERCENT_PLACES, marks) for share in shares)
        change = _points_gained(term, shares[0])
    margin = _decimal(term["margin"])
    return Row("availability", name, term["verdict"], best, worst, "≥", limit, target, margin, change)


def _time_availability(name: str, term: Document) -> Row:
    limit, target = _decimal(term["limit_percent"]), _decimal(term["target_percent"])
    shown = margin = change = None
    if term["availability"] is not None:
        share = _sided(100 * exact(term["availability"]), _missed(term, limit, target), -1, limit, target)
        shown = rounded(share, PERCENT_PLACES, _marks(limit, target, Decimal(0), Decimal(100)))
        change = _points_gained(term, share)
        if term["allowed_hours"] is not None:
            spare = exact(term["allowed_hours"]) - exact(term["down_hours"])
            margin = rounded(Fraction(0) if shown == limit else spare, 1, [Fraction(0)])
    return Row("time_availability", name, term["verdict"], shown, shown, "≥", limit, target, margin, change)


def _reliability(name: str, term: Document) -> Row:
    as_mtbf = term["limit_mtbf"] is not None
    limit, target = (_decimal(term[key + "_mtbf" * as_mtbf]) for key in ("limit", "target"))
    per = exact(term["per"])

    def measure(rate: float | None) -> Fraction | None:
        if rate is None or (as_mtbf and not rate):
            return None
        return per / exact(rate) if as_mtbf else exact(rate)

    def show(rate: float | None, missed: Decimal | None) -> Decimal | None:
        if (value := measure(rate)) is None:
            return None if rate is None else ENDLESS
        value = _sided(value, missed, -1 if as_mtbf else 1, limit, target)
        return rounded(value, places_for(value, RATE_DIGITS), _marks(limit, target))

    rates = (term["rate"], term["rate_worst"])
    if term["judged_on"] != "observed":
        rates = (term[term["judged_on"].removesuffix("_bound")], term["history"][-1]["worst"])
    missed = _missed(term, limit, target)
    best = show(rates[0], missed if term["verdict"] == "breach" or not term["open"] else None)
    worst = show(rates[1], missed)
    now, before = measure(rates[0]), measure(_before(term))
    change = None
    if now is not None and before is not None:
        change = rounded(now - before, places_for(now or before, RATE_DIGITS))
    relation: Literal["≥", "≤"] = "≥" if as_mtbf else "≤"
    margin = _decimal(term["margin"])
    return Row("reliability", name, term["verdict"], best, worst, relation, limit, target, margin, change)


def _fleet_defect(name: str, clause: Document) -> Row:
    best = worst = margin = None
    needed = _decimal(clause["units_needed"])
    if clause["state"] != "no_data":
        best, worst = Decimal(clause["units"]), Decimal(clause["units_worst"])
        margin = None if needed is None else needed - 1 - best
    return Row("fleet_defects", name, clause["state"], best, worst, "<", needed, None, margin, None)


def _missed(term: Document, limit: Decimal | None, target: Decimal | None) -> Decimal | None:
    """The agreed value that the verdict says the worst case does not reach."""
    if term["verdict"] == "breach" or "open_cases" in term["doubts"]:
        return limit
    return target if term["verdict"] == "limit_met" else None


def _sided(value: Fraction, missed: Decimal | None, worse: int, *agreed: Decimal | None) -> Fraction:
    """A float too close to an agreed value to tell is on it, unless the exact verdict says otherwise."""
    value = snapped(value, _marks(*agreed))
    return value * (1 + worse * NOISE) if value == missed else value


def _before(term: Document) -> float | None:
    return term["history"][-2]["best"] if len(term["history"]) > 1 else None


def _points_gained(term: Document, share: Fraction) -> Decimal | None:
    before = _before(term)
    return None if before is None else rounded(share - 100 * exact(before), PERCENT_PLACES)


def _decimal(value: float | str | None) -> Decimal | None:
    """A string keeps the digits that the contract typed."""
    if isinstance(value, float):
        return Decimal(repr(value).removesuffix(".0"))
    return None if value is None else Decimal(value)


def _marks(*values: Decimal | None) -> list[Fraction]:
    return [Fraction(value) for value in values if value is not None]
