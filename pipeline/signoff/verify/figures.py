"""This module compares a report's results.json with the figures that were recomputed from its evidence.

The release that recomputes them may be a much later one. Every value that the report states must be
recomputed. The report need not state what a later release adds. But it must state what format 1 has had from
the start, or an unwelcome figure could simply be deleted.
"""

import json
from collections.abc import Mapping
from typing import Any

from pipeline.figures.results.changes import (
    ABSENT,
    FigureChange,
    FigurePlace,
    find_changed_figures,
    find_changes,
)
from pipeline.figures.results.period import Results
from pipeline.figures.terms import TERM_KINDS, list_verdict_rows
from pipeline.legacy.results_format_1 import FINDING_CODES, KEYS
from pipeline.messages import Message, extract_message, join_messages
from pipeline.method import get_todays_method
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.versions import take_version
from pipeline.workspace.snapshot import take_snapshot

_LONGEST_REFUSAL = 400


def parse_results(raw: bytes) -> dict[str, Any]:
    """Return the content of results.json, and refuse what two readers could take differently."""

    def refuse_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError(Message("a key is there twice"))
        return dict(pairs)

    try:
        document = json.loads(raw, object_pairs_hook=refuse_repeated_keys)
    except (ValueError, RecursionError) as error:
        raise Refusal(
            Message("results.json cannot be read: {error}.", error=extract_message(error))
        ) from None
    if not isinstance(document, dict):
        raise Refusal(Message("results.json holds no figures."))
    return document


def compare_results(
    stated: dict[str, Any], recomputed: dict[str, Any]
) -> tuple[list[Message], list[Message]]:
    """Return the faults, which are differences in binding figures, and remarks on the other differences."""
    findings = stated.get("findings")
    if isinstance(findings, list):
        known = [*FINDING_CODES, *(each.get("code") for each in findings if isinstance(each, dict))]
        recomputed = recomputed | {
            "findings": [each for each in recomputed["findings"] if each["code"] in known]
        }
    found = [
        change
        for change in find_changes({"method": 1} | stated, recomputed)
        if change.before is not ABSENT or _must_be_stated(change)
    ]
    faults = [_describe_change(change) for change in found if change.is_binding]
    return faults, [_describe_change(change) for change in found if not change.is_binding]


def count_values(document: object) -> int:
    if isinstance(document, dict):
        return sum(map(count_values, document.values()))
    return sum(map(count_values, document)) if isinstance(document, list) else 1


def compare_with_todays_method(scratch: Workspace, issued: Results) -> list[Message]:
    """Return remarks on what today's method makes of a report that an earlier method made.

    `scratch` is the report's evidence as a workspace. It is moved on to today's method.
    """
    today, inputs = get_todays_method().number, issued.inputs
    try:
        with scratch.open_ledger() as ledger:
            take_version(scratch, ledger)
            recomputed = take_snapshot(ledger).compute_results(inputs.timeline.period)
    except Refusal as refusal:
        reason: str = refusal.message
        if len(reason) > _LONGEST_REFUSAL or "\n" in reason:
            reason = " ".join(reason.split())[:_LONGEST_REFUSAL]
        return [
            Message(
                "Today's method, {method:d}, would refuse these files. {reason}", method=today, reason=reason
            )
        ]
    differences = find_changed_figures(
        _select_outcome(issued.build_document()), _select_outcome(recomputed.build_document())
    )
    if not differences:
        return [Message("Today's method, {method:d}, gives the same verdicts and money.", method=today)]
    remarks = [
        Message(
            "Today's method, {method:d}, would give {figure}: {after} in place of {before}.",
            method=today,
            figure=Message("money due") if change.place == ("money",) else str(change.place[0]),
            after=str(change.after),
            before=str(change.before),
        )
        for change in differences
    ]
    corrections = join_messages(" ", [each.sentence for each in inputs.agreement.method.later_corrections])
    return [
        *remarks,
        Message(
            "Corrected since method {method:d}: {corrections}", method=issued.method, corrections=corrections
        ),
    ]


def _select_outcome(document: Mapping[str, Any]) -> dict[str, Any]:
    money = document["money"]
    verdicts = {f"{table} {name}": row.verdict for table, name, row in list_verdict_rows(document)}
    return verdicts | {"money": f"{money['net_due']} {money['currency']}" if money else None}


def _must_be_stated(change: FigureChange) -> bool:
    is_whole_section = len(change.place) == 1 and change.place[0] in (
        "doubts",
        "contested",
        "warranties",
        "demonstrations",
        *TERM_KINDS,
    )
    return _is_in_format_1(change.place) or (is_whole_section and bool(change.after))


def _is_in_format_1(place: FigurePlace) -> bool:
    pattern = "."
    for key in (part for part in place if isinstance(part, str)):
        keys = KEYS.get(pattern, frozenset())
        if not keys & {key, "*"}:
            return False
        pattern = f"{pattern}.{'*' if '*' in keys else key}".lstrip(".")
    return True


def _describe_change(change: FigureChange) -> Message:
    figure, stated, recomputed = change.name, change.before, change.after
    if recomputed is ABSENT:
        return Message("{figure} is stated, but this release computes no such figure", figure=figure)
    if stated is ABSENT:
        return Message(
            "{figure} is left out; recomputed, it is {value}", figure=figure, value=_quote_value(recomputed)
        )
    if isinstance(stated, list) and isinstance(recomputed, list):
        return Message(
            "{figure} has {stated} items; recomputed, it has {recomputed}",
            figure=figure,
            stated=len(stated),
            recomputed=len(recomputed),
        )
    return Message(
        "{figure} is stated as {stated}; recomputed, it is {recomputed}",
        figure=figure,
        stated=_quote_value(stated),
        recomputed=_quote_value(recomputed),
    )


def _quote_value(value: object) -> str:
    if isinstance(value, dict | list):
        return Message("a group of figures")
    return json.dumps(value, ensure_ascii=False)[:80]
