"""This module finds where two results.json differ, for `verify`, `diff`, `status` and the report."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from pipeline.contract.changes import WORDING_KEYS
from pipeline.figures.terms import TERM_KINDS

# The keys and list indexes that lead to a value in results.json.
FigurePlace = tuple[str | int, ...]

# This stands for a key that one of the documents lacks.
ABSENT: Any = object()
# Findings describe the records: a row sent twice changes them and no figure.
_NOT_FIGURES = ("format", "method", "findings")
_TRENDS = tuple(kind.trend_table for kind in TERM_KINDS.values() if kind.trend_table)
_ANALYSES = (*_TRENDS, "drivers", "causes", "incidents", "downtime", "fracas", "safety")
_ESTIMATES = ("risk", "lower", "upper", "mtbf_lower", "mtbf_upper")
# The keys that begin so hold a decimal in a string, with the digits that the contract typed.
_AS_TYPED = ("damages", "bonus", "rate", "cap", "per", "confidence", "limit", "target", "share", "band")


@dataclass(frozen=True)
class FigureChange:
    """One value that differs between two results.json documents."""

    place: FigurePlace
    before: Any
    after: Any

    @property
    def name(self) -> str:
        """The place as text, such as "availability.A.history[2].best"."""
        return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.place)[1:]

    @property
    def is_binding(self) -> bool:
        """Whether it is a verdict, a count or money. A forecast, a fit or a ranking only informs."""
        if self.place[0] == "warranties":
            return self.place[3:] != ("expected_until",)
        return self.place[0] not in _ANALYSES and not any(key in _ESTIMATES for key in self.place[2:3])


def find_changes(
    before: Any,
    after: Any,
    place: FigurePlace = (),
) -> Iterator[FigureChange]:
    """Yield every difference in the document's order, each at the deepest place that both sides have."""
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        for key in {**before, **after}:
            yield from find_changes(before.get(key, ABSENT), after.get(key, ABSENT), (*place, key))
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from find_changes(*pair, (*place, index))
    elif not _are_equal(str(place[-1]), before, after):
        yield FigureChange(place, before, after)


def find_changed_figures(
    before: Mapping[str, Any],
    after: Mapping[str, Any],
    place: FigurePlace = (),
) -> list[FigureChange]:
    """Return the differences as a reader sees them.

    New wording is no change, an absent key is null, and a list is one figure.
    """
    found: dict[FigurePlace, FigureChange] = {}
    for change in find_changes(before, after):
        path = change.place
        sides: list[Any] = [None if side is ABSENT else side for side in (change.before, change.after)]
        if (*place, *path)[0] in _NOT_FIGURES or sides == [None, None]:
            continue
        # The earlier release did not make this analysis.
        if not place and change.before is ABSENT and not change.is_binding:
            continue
        if path[-1] in WORDING_KEYS and str in map(type, sides):
            continue
        list_depths = [depth for depth, part in enumerate(path) if isinstance(part, int)]
        if list_depths:
            path = path[: list_depths[0]]
            sides = [before, after]
            for key in path:
                sides = [side[key] for side in sides]
        if any(isinstance(side, Mapping) for side in sides):
            found |= {
                inner.place: inner
                for inner in find_changed_figures(sides[0] or {}, sides[1] or {}, (*place, *path))
            }
        else:
            found[(*place, *path)] = FigureChange((*place, *path), *sides)
    return list(found.values())


def _are_equal(key: str, before: Any, after: Any) -> bool:
    if isinstance(before, float) and isinstance(after, float):
        # The last digits of a sum or a fit depend on the machine and on the order of the rows.
        return math.isclose(before, after, rel_tol=1e-9, abs_tol=1e-15)
    if isinstance(before, str) and isinstance(after, str) and before != after and key.startswith(_AS_TYPED):
        try:
            return Decimal(before) == Decimal(after)  # 99.90 is 99.9
        except InvalidOperation:
            return False
    return type(before) is type(after) and bool(before == after)
