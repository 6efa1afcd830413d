"""Comparing a report's results.json with figures recomputed, perhaps by a much later release.

Every value that the report states must be recomputed. The report need not state what a later release adds,
but it must state what format 1 has had from the start, or an unwelcome figure could simply be deleted.
"""

import json
from typing import Any

from pipeline.figures.results.changes import ABSENT, Change, Place, changes
from pipeline.figures.terms import TERM_KINDS
from pipeline.legacy.results_format_1 import FINDING_CODES, KEYS
from pipeline.refusal import Refusal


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


def differences(stated: dict[str, Any], recomputed: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The faults, and the remarks on what only informs."""
    findings = stated.get("findings")
    if isinstance(findings, list):
        known = [*FINDING_CODES, *(each.get("code") for each in findings if isinstance(each, dict))]
        recomputed = recomputed | {"findings": [f for f in recomputed["findings"] if f["code"] in known]}
    found = [
        c
        for c in changes({"method": 1} | stated, recomputed)
        if c.before is not ABSENT
        or _required(c.place)
        or (c.place[0] in ("doubts", *TERM_KINDS) and len(c.place) == 1 and c.after)
    ]
    return [_worded(c) for c in found if c.binds], [_worded(c) for c in found if not c.binds]


def count_values(document: object) -> int:
    if isinstance(document, dict):
        return sum(map(count_values, document.values()))
    return sum(map(count_values, document)) if isinstance(document, list) else 1


def _required(place: Place) -> bool:
    pattern = "."
    for key in (part for part in place if isinstance(part, str)):
        keys = KEYS.get(pattern, frozenset())
        if not keys & {key, "*"}:
            return False
        pattern = f"{pattern}.{'*' if '*' in keys else key}".lstrip(".")
    return True


def _worded(change: Change) -> str:
    stated, recomputed = change.before, change.after
    if recomputed is ABSENT:
        return f"{change.name} is stated, but this release computes no such figure"
    if stated is ABSENT:
        return f"{change.name} is left out; recomputed, it is {_shown(recomputed)}"
    if isinstance(stated, list) and isinstance(recomputed, list):
        return f"{change.name} has {len(stated)} items; recomputed, it has {len(recomputed)}"
    return f"{change.name} is stated as {_shown(stated)}; recomputed, it is {_shown(recomputed)}"


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a group of figures"
    return json.dumps(value, ensure_ascii=False)[:80]
