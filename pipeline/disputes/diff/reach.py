"""This module finds the changed terms behind a changed figure, with both results from the same records."""

from collections.abc import Sequence

from checks.findings import JOURNEY_KEY
from pipeline.contract.changes import TermChange
from pipeline.disputes.diff.rows import find_moved_keys
from pipeline.figures.results.dependencies import DependsOn
from pipeline.figures.results.period import DEPENDENCIES, Results

# A table of the contract that no part of results.json declares can move any part.
_DECLARED_CLAUSES = {clause for dependency in DEPENDENCIES.values() for clause in dependency.clauses}
# The next three hold the beginnings of names.
_MONEY_KEYS = ("damages", "bonus")
_AGREED_VALUE_KEYS = (
    "limit",
    "target",
    "judged_on",
    "proof",
    "consecutive_breaches",
    "confidence",
    "per",
    *_MONEY_KEYS,
)
# These figures count records, so no agreed value or price moves them.
_COUNTED_FIGURES = (
    "planned",
    "failed",
    "contractor_failed",
    "open",
    "failures",
    "exposure",
    "technical_",
    "left_out",
)


def find_resettled_codes(before: Results, after: Results) -> set[str]:
    """Return the cause codes, in capitals, of the journeys and failures whose cause or party differs."""
    codes: set[str] = set()
    for earlier, later, key in (
        (before.inputs.journeys, after.inputs.journeys, JOURNEY_KEY),
        (before.inputs.failures.all, after.inputs.failures.all, ["failure_id"]),
    ):
        moved = find_moved_keys(earlier.lazy(), later.lazy(), key, "cause", "party")
        for rows in (earlier, later):
            codes.update(
                rows.join(moved, on=key, how="semi")["cause"].drop_nulls().unique().str.to_uppercase()
            )
    return codes


def find_terms_behind(
    place: tuple[str, ...], in_force: Sequence[TermChange], every: Sequence[TermChange], codes: set[str]
) -> list[TermChange]:
    """Return the changed terms that can move the figure at this place in results.json.

    Those that judge the period come first. If none of them can, the answer is among `every` change, which
    includes earlier steps and wording. A changed cause code is preferred only if it is one of `codes`.
    """
    recategorised = [
        change for change in every if change.key.table == "cause" and change.key.key == "category"
    ]
    for changes in ([*in_force, *recategorised], every):
        possible = [change for change in dict.fromkeys(changes) if _can_move(change, place)]
        likely = [change for change in possible if change.key.table != "cause" or change.key.name in codes]
        if likely:
            return likely
    return possible or list(every)


def _can_move(change: TermChange, place: tuple[str, ...]) -> bool:
    key = change.key
    table, name, figure = (*place, "", "")[:3]
    if key.table in _DECLARED_CLAUSES and key.table not in DEPENDENCIES.get(table, DependsOn()).clauses:
        return False
    if not key.name or key.table in ("cause", "warranty") or table in ("money", "demonstrations"):
        return True
    if key.name != name:
        return False
    if key.key.startswith(_MONEY_KEYS):
        return figure.startswith(_MONEY_KEYS)
    return not (key.key.startswith(_AGREED_VALUE_KEYS) and figure.startswith(_COUNTED_FIGURES))
