"""Comparing a report's results.json with figures recomputed, perhaps by a much later release.

Every value that the report states must be recomputed. The report need not state what a later release adds,
but it must state what format 1 has had from the start, or an unwelcome figure could simply be deleted.
"""

import json
import math
from collections.abc import Iterator
from typing import Any

from pipeline.refusal import Refusal
from pipeline.signoff.format_1 import FINDING_CODES, KEYS

# Room for another machine's rounding. Counts, money and verdicts are not floats, and must be equal.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-12


def parse_results(raw: bytes) -> dict[str, Any]:
    """Refuses what two readers could take differently."""

    def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("a key is there twice")
        return dict(pairs)

    try:
        document = json.loads(raw, object_pairs_hook=unrepeated)
    except (ValueError, RecursionError) as error:
        raise Refusal(f"results.json cannot be read: {error}.") from None
    if not isinstance(document, dict):
        raise Refusal("results.json holds no figures.")
    return document


def differences(stated: dict[str, Any], recomputed: dict[str, Any]) -> list[str]:
    findings = stated.get("findings")
    if isinstance(findings, list):
        known = [*FINDING_CODES, *(each.get("code") for each in findings if isinstance(each, dict))]
        recomputed = recomputed | {"findings": [f for f in recomputed["findings"] if f["code"] in known]}
    return list(_differences(stated, recomputed, "", "."))


def count_values(document: object) -> int:
    if isinstance(document, dict):
        return sum(map(count_values, document.values()))
    return sum(map(count_values, document)) if isinstance(document, list) else 1


def _differences(stated: object, recomputed: object, at: str, pattern: str) -> Iterator[str]:
    """`pattern` is the place `at` as KEYS names it."""
    if isinstance(stated, dict) and isinstance(recomputed, dict):
        required = KEYS.get(pattern, frozenset())
        for key in stated | recomputed:
            place = f"{at}.{key}" if at else key
            if key not in recomputed:
                yield f"{place} is stated, but this release computes no such figure"
            elif key in stated:
                inner = f"{pattern}.{'*' if '*' in required else key}".lstrip(".")
                yield from _differences(stated[key], recomputed[key], place, inner)
            elif required & {key, "*"}:
                yield f"{place} is left out; recomputed, it is {_shown(recomputed[key])}"
    elif isinstance(stated, list) and isinstance(recomputed, list):
        if len(stated) != len(recomputed):
            yield f"{at} has {len(stated)} items; recomputed, it has {len(recomputed)}"
        else:
            for index, (one, other) in enumerate(zip(stated, recomputed, strict=True)):
                yield from _differences(one, other, f"{at}[{index}]", pattern)
    elif not _equal(stated, recomputed):
        yield f"{at} is stated as {_shown(stated)}; recomputed, it is {_shown(recomputed)}"


def _equal(stated: object, recomputed: object) -> bool:
    if isinstance(stated, float) and isinstance(recomputed, float):
        return math.isclose(stated, recomputed, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    return type(stated) is type(recomputed) and stated == recomputed


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a group of figures"
    return json.dumps(value, ensure_ascii=False)[:80]
