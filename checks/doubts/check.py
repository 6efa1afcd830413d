"""What a check is given, and what it gives."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from math import exp, lgamma, log
from typing import Literal, NamedTuple, TypeVar

import polars as pl

from pipeline.contract import Contract
from pipeline.contract.timeline import Timeline
from pipeline.method import Method

Side = Literal["best", "worst"]


class File(NamedTuple):
    entry: int
    kind: str
    name: str
    delivered: date
    understood: Mapping[str, str]


# Sees the counted journeys a few whole days at a time, and keeps what its check will need.
Sift = Callable[[pl.DataFrame, Sequence[File]], pl.DataFrame]
# Shortens what has been sifted so far, where that repeats itself.
Merge = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class CheckInputs:
    """The records after sources.toml, each worked out when a check first asks for it."""

    timeline: Timeline
    files: Sequence[File]
    # The current rows of a kind, with a local `date`. Of journeys only the notable ones, with causes. Also
    # `replaced_failures`; and of the whole log `days`, `counts` and `deliveries`, its rows by file and date.
    rows: Callable[[str], pl.DataFrame]
    sifted: Callable[[Sift], pl.DataFrame]
    _made: dict[object, pl.DataFrame] = field(default_factory=dict)

    @property
    def contract(self) -> Contract:
        return self.timeline.contract

    def once(self, make: "Callable[[CheckInputs], pl.DataFrame]") -> pl.DataFrame:
        """For what several checks need."""
        if make not in self._made:
            self._made[make] = make(self)
        return self._made[make]


@dataclass(frozen=True)
class Suspects:
    """Every frame has `mark`, which names a suspect and is what a confirmation is bound to."""

    # With `date`, and `until` for more than a day. With `size`, a row stands for that many records.
    rows: pl.DataFrame
    # The records that might not be as they stand, and what might be in their place.
    out: pl.DataFrame | None = None
    at_best: pl.DataFrame | None = None
    at_worst: pl.DataFrame | None = None
    # The cases that nothing bounds.
    unbounded: tuple[Side, ...] = ()

    @property
    def count(self) -> int:
        return int(self.rows["size"].sum()) if "size" in self.rows else self.rows.height

    def between(self, first: date, last: date) -> "Suspects":
        until = pl.col("until" if "until" in self.rows else "date")
        return replace(self, rows=self.rows.filter(pl.col("date") <= last, until >= first))

    def without(self, marks: frozenset[str]) -> "Suspects":
        rows, out, at_best, at_worst = (
            None if frame is None else frame.filter(~pl.col("mark").is_in(list(marks)))
            for frame in (self.rows, self.out, self.at_best, self.at_worst)
        )
        assert rows is not None
        return Suspects(rows, out, at_best, at_worst, self.unbounded)


def beyond_chance(count: int, expected: float, rare: float) -> bool:
    """The Poisson term stands for its tail, which falls fast above the mean."""
    return count > expected and (
        not expected or exp(count * log(expected) - expected - lgamma(count + 1)) < rare
    )


Find = Callable[[CheckInputs, str], Suspects | None]
AnyFind = TypeVar("AnyFind", bound=Find)


@dataclass(frozen=True)
class DoubtCheck:
    code: str
    # The kinds of record that it looks at, one at a time.
    kinds: tuple[str, ...]
    find: Find
    # By language: what looks wrong, with [one|several] where the count decides; and what mends it.
    wording: Mapping[str, tuple[str, str]]
    sift: Sift | None
    merge: Merge | None
    # That which brought it in. A report by an earlier method is recomputed without the check.
    correction: str

    def messages(self, language: str) -> dict[str, str]:
        """For the report's catalogue. A language that the check is not worded in gets English."""
        what, remedy = self.wording.get(language, self.wording["en"])
        messages = {f"suspects.{self.code}.remedy": remedy}
        for form, choice in (("one", r"\1"), ("other", r"\2")):
            said = re.sub(r"\[(.*?)\|(.*?)\]", choice, what)
            messages[f"suspects.{self.code}.{form}"] = said
            messages[f"finding.{self.code}.{form}"] = f"{said[0].upper()}{said[1:]}."
        return messages


# In order: a record that two checks suspect is left to the first.
CHECKS: dict[str, DoubtCheck] = {}


def checks_of(method: Method) -> list[DoubtCheck]:
    return [each for each in CHECKS.values() if method.has(each.correction)]


def check(
    *kinds: str,
    sift: Sift | None = None,
    merge: Merge | None = None,
    correction: str = "doubts",
    **wording: tuple[str, str],
) -> Callable[[AnyFind], AnyFind]:
    def listed(find: AnyFind) -> AnyFind:
        CHECKS[find.__name__] = DoubtCheck(find.__name__, kinds, find, wording, sift, merge, correction)
        return find

    return listed
