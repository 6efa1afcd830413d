"""What only the whole file can settle: the order of day and month, and the decimal mark."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from pipeline.messages import Message

Readings = Callable[[pl.Series], pl.DataFrame]
"""Gives one column for each candidate: the value under it, or null where the text does not fit it."""


@dataclass
class Convention:
    candidates: tuple[str, ...]
    declared: str | None
    readings: Readings
    survey: Callable[[], Iterator[pl.DataFrame]]
    """Every `value` in the file that may bear on it, with its `file_line`, from the top."""
    possible: list[str] = field(default_factory=list)
    """Empty until a value depends on the convention."""
    shown_on: int | None = None

    def resolve(self, readings: pl.DataFrame) -> pl.DataFrame:
        """`value`, and if that is null, whether the text is `ambiguous` or `against` the convention."""
        first = pl.col(self.candidates[0])
        if readings.select(pl.all_horizontal(pl.all().eq_missing(first)).all()).item():
            return readings.select(value=first, ambiguous=False, against=False)
        self.possible = self.possible or ([self.declared] if self.declared else self._settle())
        value = pl.coalesce(self.possible)
        ambiguous = pl.any_horizontal(pl.col(self.possible) != value).fill_null(False)
        against = value.is_null() & pl.coalesce(self.candidates).is_not_null()
        return readings.select(value=pl.when(~ambiguous).then(value), ambiguous=ambiguous, against=against)

    @property
    def reason(self) -> Message:
        """How the convention was settled."""
        return (
            Message("as stated") if self.declared else Message("as line {line:d} shows", line=self.shown_on)
        )

    def _settle(self) -> list[str]:
        """The earliest lines decide, so the outcome does not depend on how the file is cut into batches."""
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
