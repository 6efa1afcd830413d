"""This module compares a proposal with a saved source, and keeps what only the source's other files need."""

from typing import Any

from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal.draft import ANY_VALUE, SourceDraft, expand_column
from pipeline.intake.proposal.file_patterns import list_named_headers
from pipeline.intake.proposal.source_text import list_source_keys
from pipeline.intake.proposal.survey import Survey
from pipeline.intake.sources.model import Source

_SCOPE = ("files", "has_columns", "undecided")
# One file need not show that these keys are needed, and another file of the same export may.
_GENERAL_KEYS = ("date_order", "decimal", "timezone", "encoding", "sheet", "continued", "missing")
# Each of these keys has a meaning only beside another.
_DEPENDENT_KEYS = {
    "day_starts_at": "columns.service_date",
    "dates": "columns.service_date",
    "meter_changes": "readings",
}


def keep_what_is_not_asked(draft: SourceDraft, saved: Source, survey: Survey) -> None:
    """Add to a fresh draft the keys of a saved source on which this file's questions have no bearing.

    For example, a source keeps the meaning of a status code that only another month's file has.
    """
    asked = {key for choice in draft.choices for key in choice.affected_keys}
    taken = list_named_headers(draft.keys).keys()
    for key, value in list_source_keys(saved).items():
        named = list_named_headers({key: value}).keys()
        is_where = key.startswith("where.")
        if key in _GENERAL_KEYS or (key in _DEPENDENT_KEYS and draft.keys.get(_DEPENDENT_KEYS[key])):
            draft.keys.setdefault(key, value)
        elif is_where and key in asked:
            if condition := _keep_absent_words(
                draft.keys.get(key), value, key.removeprefix("where."), survey
            ):
                draft.keys[key] = condition
        elif key not in draft.keys and key not in asked and (is_where or (named and not named & taken)):
            draft.keys[key] = value
        elif key.startswith("columns.") and key in draft.keys:
            draft.keys[key] = _merge_column(draft.keys[key], value, survey)


def _merge_column(fresh: Any, saved: Any, survey: Survey) -> Any:
    new, old = dict(expand_column(fresh)), expand_column(saved)
    if str(new.get("column")).lower() != str(old.get("column")).lower() or "pattern" in old:
        return fresh
    present = _list_cells(str(old.get("column")), survey) | {word.lower() for word in new.get("values", {})}
    if absent := {word: each for word, each in old.get("values", {}).items() if word.lower() not in present}:
        new["values"] = new.get("values", {}) | absent
    for header, condition in old.get("when", {}).items():
        if kept := _keep_absent_words(new.get("when", {}).get(header), condition, header, survey):
            new["when"] = new.get("when", {}) | {header: kept}
    return fresh if new == expand_column(fresh) else new


def _keep_absent_words(fresh: Any, saved: Any, header: str, survey: Survey) -> Any:
    """Return the fresh condition, which also fails for the saved one's words that this file does not have."""
    present = _list_cells(header, survey)
    absent = [word for word in _list_excluded(saved) if word.lower() not in present]
    if absent and (fresh in (None, ANY_VALUE) or _list_excluded(fresh)):
        return {"not": list(dict.fromkeys([*_list_excluded(fresh), *absent]))}
    return fresh


def _list_excluded(condition: Any) -> list[str]:
    words = condition.get("not") if isinstance(condition, dict) else None
    return words if isinstance(words, list) else []


def _list_cells(header: str, survey: Survey) -> set[str]:
    for column in survey.columns:
        if normalize_column_name(str(column.name)) == normalize_column_name(header):
            return {*column.distinct.str.to_lowercase(), *([""] if column.empty_count else [])}
    return set()


def list_differences(new: Source, old: Source) -> list[str]:
    """Return the keys in which two sources read a file differently."""
    own, others = list_source_keys(new), list_source_keys(old)
    return [key for key in own | others if key not in _SCOPE and own.get(key) != others.get(key)]


def list_contradictions(new: Source, old: Source) -> list[str]:
    """Return the keys in which a source does not merely add to an older one, but says something else."""
    own, others = list_source_keys(new), list_source_keys(old)
    return [
        key
        for key in list_differences(new, old)
        if key != "sheet" and key in others and not _adds_to(own.get(key), others[key])
    ]


def _adds_to(new: Any, old: Any) -> bool:
    if _list_excluded(old):
        return set(_list_excluded(old)) <= set(_list_excluded(new))
    if not isinstance(new, dict):
        return bool(new == old)
    return all(_adds_to(new.get(name), part) for name, part in expand_column(old).items())
