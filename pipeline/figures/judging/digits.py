"""These functions round numbers in a way that cannot contradict a verdict."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from math import floor

# Floats that differ by less than this share stand for the same figure.
NOISE = Fraction(1, 10**13)


def to_fraction(value: int | float | str | Decimal | Fraction) -> Fraction:
    """Return a number as a fraction. A float is taken as its shortest decimal, as results.json writes it."""
    return Fraction(repr(value) if isinstance(value, float) else value)


def snap_to_marks(value: Fraction, marks: Iterable[Fraction]) -> Fraction:
    """Return the first mark that differs from the value by no more than noise, or else the value."""
    return next((mark for mark in marks if abs(value - mark) <= abs(mark) * NOISE), value)


def count_places(value: Fraction, digits: int) -> int:
    """Return the number of decimal places that show at least this many significant digits."""
    places = 0
    while value and abs(value) * 10**places < 10 ** (digits - 1):
        places += 1
    return places


def round_beside_marks(value: Fraction, places: int, marks: Sequence[Fraction] = ()) -> Decimal:
    """Round half up to `places`, or to as many more as keep the value on its own side of each mark.

    With a mark at 99.9, 99.8996 is rounded to 99.8996 and not to 99.900. The marks must be finite decimals.
    """
    while True:
        whole = floor(abs(value) * 10**places + Fraction(1, 2)) * (-1 if value < 0 else 1)
        shown = Fraction(whole, 10**places)
        if all((shown < mark, shown > mark) == (value < mark, value > mark) for mark in marks):
            return Decimal(f"{whole}e-{places}")
        places += 1
