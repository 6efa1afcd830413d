"""The verdict table in words, for the terminal, the UI and notices alike. It does not import Dagster."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pipeline.figures.results import Results
from pipeline.figures.results.terms import Judged, Reliability

HEADS = ("Term", "Verdict", "Actual", "Limit", "Target", "Failures", "Allowed", "Open")
_NONE = "-"
_PERCENT = "\N{NO-BREAK SPACE}%"


class Row(NamedTuple):
    term: str
    verdict: str
    actual: str
    limit: str
    target: str
    failures: str
    allowed: str
    open: str

    @property
    def is_breach(self) -> bool:
        return self.verdict in ("breach", "triggered")


def verdict_rows(results: Results) -> list[Row]:
    fleet = [
        Row(f"Fleet defect {name}", _words(clause.state), f"{clause.units} units", *[_NONE] * 5)
        for name, clause in results.fleet_defects.items()
    ]
    return [*availability_rows(results), *reliability_rows(results), *time_availability_rows(results), *fleet]


def availability_rows(results: Results) -> list[Row]:
    rows = []
    for name, term in results.availability.items():
        agreed = (term.limit_percent, term.target_percent)
        actual = _NONE
        if term.technical_best is not None:
            best = 100 - Fraction(100 * term.contractor_failed, term.planned)
            actual = _range(best - Fraction(100 * term.open, term.planned), best, agreed, 3) + _PERCENT
        label = f"Availability, class {name}" if name == term.failure_class else f"Availability, {name}"
        counts = (term.contractor_failed, term.allowed, term.open)
        rows.append(_row(label, term, actual, [_agreed(value, _PERCENT) for value in agreed], counts))
    return rows


def reliability_rows(results: Results) -> list[Row]:
    return [_reliability_row(name, term) for name, term in results.reliability.items()]


def time_availability_rows(results: Results) -> list[Row]:
    rows = []
    for name, term in results.time_availability.items():
        agreed = (term.limit_percent, term.target_percent)
        share = None if term.availability is None else 100 * Fraction(str(term.availability))
        actual = _NONE if share is None else _range(share, share, agreed, 3) + _PERCENT
        limits = [_agreed(value, _PERCENT) for value in agreed]
        rows.append(_row(f"Time-based availability, {name}", term, actual, limits, (None, None, None)))
    return rows


def summary(results: Results) -> str:
    tally = Counter(row.verdict for row in verdict_rows(results))
    worst_first = sorted(tally, key=lambda verdict: (verdict not in ("breach", "triggered"), verdict))
    state = f", provisional to {results.as_of}" if results.provisional else ""
    verdicts = ", ".join(f"{verdict} ({tally[verdict]})" for verdict in worst_first)
    return f"{results.contract}, {results.quarter}{state}: {verdicts or 'no terms'}"


def _reliability_row(name: str, term: Reliability) -> Row:
    agreed: tuple[Decimal | None, ...]
    if term.limit_mtbf is not None:
        agreed = (term.limit_mtbf, term.target_mtbf)
        unit = f"{term.exposure_unit} per failure"
        ends = [1 / Fraction(str(rate)) * Fraction(term.per) if rate else None for rate in _rates(term)[::-1]]
    else:
        limit, target = (
            None if rate is None else Decimal(f"{rate:.12g}") for rate in (term.limit, term.target)
        )
        agreed = (limit, target)
        unit = f"per {term.per:,f} {term.exposure_unit}"
        ends = [None if rate is None else Fraction(str(rate)) for rate in _rates(term)]
    low, high = ends
    if low is None:
        actual = _NONE if _rates(term)[0] is None else "no failure"
    else:
        actual = _range(low, high or low, agreed, 2 if low < 1000 else 0) + (
            " or more" if high is None else ""
        )
    label = f"Reliability, {name} ({unit})"
    if term.judged_on != "observed":
        label += f", at the rate's {_words(term.judged_on)}"
    counts = (term.failures, term.allowed, term.open)
    return _row(label, term, actual, [_agreed(value, "") for value in agreed], counts)


def _rates(term: Reliability) -> tuple[float | None, float | None]:
    """The values that the verdict rests on, which are a confidence bound where the term says so."""
    return term.history[-1].best, term.history[-1].worst


def _row(label: str, term: Judged, actual: str, agreed: list[str], counts: tuple[int | None, ...]) -> Row:
    numbers = [_NONE if count is None else f"{count:,}" for count in counts]
    return Row(label, _words(term.verdict), actual, *agreed, *numbers)


def _words(code: str) -> str:
    return code.replace("_", " ")


def _agreed(value: Decimal | None, unit: str) -> str:
    return _NONE if value is None else f"{value.normalize():,f}{unit}"


def _range(low: Fraction, high: Fraction, agreed: tuple[Decimal | None, ...], places: int) -> str:
    marks = [Fraction(0), Fraction(100), *(Fraction(value) for value in agreed if value is not None)]

    def side(value: Fraction) -> list[int]:
        return [(value > mark) - (value < mark) for mark in marks]

    # Enough digits that no figure seems to lie on the other side of a limit, or on it.
    while places < 12 and any(side(round(end, places)) != side(end) for end in (low, high)):
        places += 1
    return " to ".join(dict.fromkeys(f"{float(round(end, places)):,.{places}f}" for end in (low, high)))
