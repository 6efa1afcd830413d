"""This module settles what only the whole file can show: the order of day and month, and the decimal mark."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from checks.row_places import RowPlaces
from pipeline.messages import Message

Readings = Callable[[pl.Series], pl.DataFrame]
"""Such a function returns one column for each candidate: the value under it, or null if it does not fit."""
DECIMAL_MARKS = (".", ",")


@dataclass
class Convention:
    """A choice that holds for a whole file, such as the date order, among some `candidates`.

    01/02/2026 can be read in two ways. If the source has not `declared` the order, the file is searched from
    the top for a cell that fits only one, such as 13/02/2026. If there is none, the cell is ambiguous and is
    never guessed.
    """

    candidates: tuple[str, ...]
    declared: str | None
    readings: Readings
    survey: Callable[[], Iterator[pl.DataFrame]]
    """This function yields, from the top, every `value` that may bear on the choice, with its `file_line`."""
    possible: list[str] = field(default_factory=list)
    """These candidates are left. The list is empty until a value depends on the choice."""
    shown_on: int = 0
    places: RowPlaces = field(default_factory=RowPlaces)

    def resolve(self, readings: pl.DataFrame) -> pl.DataFrame:
        """Return each text's `value` and, if it has none, whether it is `ambiguous` or `against` this."""
        first = pl.col(self.candidates[0])
        if readings.select(pl.all_horizontal(pl.all().eq_missing(first)).all()).item():
            return readings.select(value=first, ambiguous=False, against=False)
        if not self.possible:
            self.possible = [self.declared] if self.declared else self._settle()
        value = pl.coalesce(self.possible)
        ambiguous = pl.any_horizontal(pl.col(self.possible) != value).fill_null(False)
        against = value.is_null() & pl.coalesce(self.candidates).is_not_null()
        return readings.select(value=pl.when(~ambiguous).then(value), ambiguous=ambiguous, against=against)

    @property
    def reason(self) -> Message:
        """How the convention was settled."""
        if self.declared:
            return Message("as stated")
        return Message("as {place} shows", place=self.places.describe(self.shown_on))

    def _settle(self) -> list[str]:
        """Return the candidates that the file allows.

        The earliest lines decide, so the outcome does not depend on how the file is cut into batches.
        """
        possible = list(self.candidates)
        for rows in self.survey():
            firsts = rows.drop_nulls().group_by("value").agg(pl.col("file_line").min())
            fits = self.readings(firsts["value"]).select(pl.all().is_not_null(), firsts["file_line"])
            patterns = fits.group_by(self.candidates).agg(pl.col("file_line").min())
            for pattern in patterns.sort("file_line", *self.candidates).rows(named=True):
                left = [candidate for candidate in possible if pattern[candidate]]
                if 0 < len(left) < len(possible):
                    possible, self.shown_on = left, pattern["file_line"]
                if len(possible) == 1:
                    return possible
        return possible


def read_with_each_mark(texts: pl.Series) -> pl.DataFrame:
    """Return each text in plain digits with a point, as it reads under each decimal mark.

    Any thousands separator is allowed.
    """
    text = pl.first().str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-", literal=True)
    rows = texts.to_frame().select(text)
    return rows.select(
        _convert_to_digits(pl.first(), ".", ",").alias("."),
        _convert_to_digits(pl.first(), ",", ".").alias(","),
    )


def _convert_to_digits(text: pl.Expr, mark: str, other: str) -> pl.Expr:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{gap}][0-9]{{3}})+" for gap in (other, " ", "'’"))
    ungrouped = rf"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    fits = text.str.contains(rf"^[+-]?(?:{ungrouped}|(?:{grouped})(?:[{mark}][0-9]+)?)$")
    return pl.when(fits).then(text.str.replace_all(f"[{other} '’]", "").str.replace(mark, ".", literal=True))
