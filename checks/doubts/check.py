"""This module defines what a check is given, what it returns, and how it is registered."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from math import exp, lgamma, log
from typing import Literal, NamedTuple, TypeVar

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.contract.timeline import Timeline
from pipeline.messages import Message
from pipeline.method import Method

Side = Literal["best", "worst"]
# The correction that answers the five questions in general. Method 2 is recomputed without it.
FIVE_QUESTIONS = "five_questions"


class FileFacts(NamedTuple):
    """A delivered file, as far as a check needs to know it."""

    entry: int
    kind: str
    name: str
    delivered: date
    understood: Mapping[str, str]


# A sift sees the counted journeys a few whole days at a time, and returns the rows that its check will need.
# Of the files it may use only their order and the units in their headers, as it can run during the intake.
Sift = Callable[[pl.DataFrame, Sequence[FileFacts]], pl.DataFrame]
# A merge shortens what has been sifted so far, where the rows repeat themselves.
Merge = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class CheckInputs:
    """The records that a check looks at, as sources.toml has mapped them.

    Each table is worked out when a check first asks for it, so a contract pays only for the checks that apply
    to its records.
    """

    timeline: Timeline
    method: Method
    # The files of the kind that is checked. Where two have the same record, the later one wins.
    files: Sequence[FileFacts]
    # This returns the current rows of a kind, with their local `date`. For "journeys" it returns only the
    # notable ones, with their causes. It also knows "replaced_failures", "timetable_spans" with the
    # first and last date of each timetable file, and four summaries of the whole log: "days", "hours",
    # "counts", and "deliveries", which counts the log's rows by file and date.
    rows: Callable[[str], pl.DataFrame]
    sifted: Callable[[Sift], pl.DataFrame]
    _computed: dict[object, pl.DataFrame] = field(default_factory=dict)

    @property
    def contract(self) -> Contract:
        return self.timeline.contract

    def compute_once(self, make: "Callable[[CheckInputs], pl.DataFrame]") -> pl.DataFrame:
        """Return a table that several checks need, computing it only for the first."""
        if make not in self._computed:
            self._computed[make] = make(self)
        return self._computed[make]


@dataclass(frozen=True)
class Suspects:
    """The records that a check doubts, and what might be true instead.

    The figures are computed again with `out` replaced by `at_best`, and then by `at_worst`. If the verdict or
    the money differs, the doubt is raised. Every frame has the column `mark`, which names a suspect. A
    confirmation lists the marks that it covers.
    """

    # Each row has a `date`, and `until` if it spans several days. With `size`, it stands for so many records.
    rows: pl.DataFrame
    # `out` holds the records that might be wrong. The other two hold what might be true in their place.
    out: pl.DataFrame | None = None
    at_best: pl.DataFrame | None = None
    at_worst: pl.DataFrame | None = None
    # Nothing in the records says how good or how bad these cases could be.
    unbounded: tuple[Side, ...] = ()
    # This takes the place of the check's own remedy, where that does not fit these records.
    remedy: Message | None = None

    @property
    def count(self) -> int:
        return int(self.rows["size"].sum()) if "size" in self.rows else self.rows.height

    def select_dates(self, first: date, last: date) -> "Suspects":
        """Return the suspects that concern any day from `first` to `last`."""
        until = pl.col("until" if "until" in self.rows else "date")
        return replace(self, rows=self.rows.filter(pl.col("date") <= last, until >= first))

    def drop_marks(self, marks: frozenset[str]) -> "Suspects":
        """Return the suspects that do not have one of these marks."""
        rows, out, at_best, at_worst = (
            None if frame is None else frame.filter(~pl.col("mark").is_in(list(marks)))
            for frame in (self.rows, self.out, self.at_best, self.at_worst)
        )
        assert rows is not None
        return replace(self, rows=rows, out=out, at_best=at_best, at_worst=at_worst)


def rank_deliveries(files: Sequence[FileFacts]) -> pl.Expr:
    """Return each row's place in the order of the files."""
    places = {file.entry: place for place, file in enumerate(files)}
    return pl.col("delivery").replace(places) if places else pl.col("delivery")


def is_beyond_chance(count: int, expected: float, rare: float) -> bool:
    """Return whether so many events have a Poisson probability below `rare`.

    The probability of exactly `count` stands for the whole tail, which falls quickly above the mean.
    """
    return count > expected and (
        not expected or exp(count * log(expected) - expected - lgamma(count + 1)) < rare
    )


Find = Callable[[CheckInputs, str], Suspects | None]
AnyFind = TypeVar("AnyFind", bound=Find)


@dataclass(frozen=True)
class DoubtCheck:
    """A rule that finds records which may be wrong, with the words that tell a user about them."""

    code: str
    # The check looks at these kinds of record, one kind at a time.
    kinds: tuple[str, ...]
    find: Find
    # This clause says what looks wrong. It takes the number of suspects as `count`.
    problem: Message
    remedy: Message
    sift: Sift | None
    merge: Merge | None
    # The correction that introduced the check. A report by an earlier method is recomputed without it.
    correction: str
    # Whether the check is silent on a journey that an earlier one suspects, as one fault explains both.
    yields: bool


# The order matters, because a record that two checks suspect is left to the first.
CHECKS: dict[str, DoubtCheck] = {}


def list_checks(method: Method) -> list[DoubtCheck]:
    """Return the checks that belong to a method."""
    if not method.has("doubts"):
        return []
    return [each for each in CHECKS.values() if method.has(each.correction)]


def run_checks(inputs: CheckInputs, kind: str) -> Iterator[tuple[str, Suspects]]:
    """Yield the code and the suspects of each check that finds any in a kind of record."""
    claimed: list[pl.DataFrame] = []
    if kind != "journeys" and inputs.rows(kind).is_empty():
        return
    for each in list_checks(inputs.method):
        if kind not in each.kinds:
            continue
        # A check that sifts the journeys has nothing to suspect in them if its sift kept none.
        if kind == "journeys" and each.sift and inputs.sifted(each.sift).is_empty():
            continue
        suspects = each.find(inputs, kind)
        if suspects and claimed and each.yields and inputs.method.has(FIVE_QUESTIONS):
            explained = suspects.rows.join(pl.concat(claimed), on=JOURNEY_KEY, how="semi")
            suspects = suspects.drop_marks(frozenset(explained["mark"]))
        if suspects and suspects.rows.height:
            if suspects.out is not None and "journey_id" in suspects.out:
                claimed.append(suspects.out.select(JOURNEY_KEY))
            yield each.code, suspects


def check(
    *kinds: str,
    problem: Message,
    remedy: Message,
    sift: Sift | None = None,
    merge: Merge | None = None,
    correction: str = "doubts",
    yields: bool = False,
) -> Callable[[AnyFind], AnyFind]:
    """Register the decorated function as a check. Its name becomes the code of the doubt."""

    def register(find: AnyFind) -> AnyFind:
        code = find.__name__
        CHECKS[code] = DoubtCheck(code, kinds, find, problem, remedy, sift, merge, correction, yields)
        return find

    return register
