"""Where two results.json documents differ: for `verify`, `diff`, `status` and the report's changes alike."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from pipeline.contract.changes import WORDING

Place = tuple[str | int, ...]

ABSENT: Any = object()
# Findings describe the records: a row sent twice changes them and no figure.
_NOT_FIGURES = ("format", "method", "findings")
_ANALYSES = ("trends", "class_trends", "drivers", "causes", "incidents", "downtime", "fracas", "safety")
_ESTIMATES = ("risk", "lower", "upper", "mtbf_lower", "mtbf_upper")
_AS_TYPED = ("damages", "bonus", "rate", "cap", "per", "confidence", "limit", "target", "share", "band")


@dataclass(frozen=True)
class Change:
    place: Place
    before: Any
    after: Any

    @property
    def name(self) -> str:
        return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.place)[1:]

    @property
    def binds(self) -> bool:
        """Verdicts, counts and money do. A forecast, a fit or a ranking only informs."""
        return self.place[0] not in _ANALYSES and not any(key in _ESTIMATES for key in self.place[2:3])


def changes(before: Any, after: Any, place: Place = ()) -> Iterator[Change]:
    """In the document's order, each at the deepest place that both have."""
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        for key in {**before, **after}:
            yield from changes(before.get(key, ABSENT), after.get(key, ABSENT), (*place, key))
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from changes(*pair, (*place, index))
    elif not _same(str(place[-1]), before, after):
        yield Change(place, before, after)


def changed_figures(before: Mapping[str, Any], after: Mapping[str, Any], place: Place = ()) -> list[Change]:
    """As a reader sees it: new wording is no change, what is absent is null, and a list is one figure."""
    found: dict[Place, Change] = {}
    for change in changes(before, after):
        at = change.place
        sides: list[Any] = [None if side is ABSENT else side for side in (change.before, change.after)]
        if (*place, *at)[0] in _NOT_FIGURES or sides == [None, None]:
            continue
        # An analysis that the earlier release did not make.
        if not place and change.before is ABSENT and not change.binds:
            continue
        if at[-1] in WORDING and str in map(type, sides):
            continue
        if lists := [depth for depth, part in enumerate(at) if isinstance(part, int)]:
            at, sides = at[: lists[0]], [before, after]
            for key in at:
                sides = [side[key] for side in sides]
        if any(isinstance(side, Mapping) for side in sides):
            found |= {
                one.place: one for one in changed_figures(sides[0] or {}, sides[1] or {}, (*place, *at))
            }
        else:
            found[(*place, *at)] = Change((*place, *at), *sides)
    return list(found.values())


def _same(key: str, before: Any, after: Any) -> bool:
    if isinstance(before, float) and isinstance(after, float):
        # The last digits of a sum or a fit depend on the machine and on the order of the rows.
        return math.isclose(before, after, rel_tol=1e-9, abs_tol=1e-15)
    if isinstance(before, str) and isinstance(after, str) and before != after and key.startswith(_AS_TYPED):
        try:
            return Decimal(before) == Decimal(after)  # 99.90 is 99.9
        except InvalidOperation:
            return False
    return type(before) is type(after) and bool(before == after)
