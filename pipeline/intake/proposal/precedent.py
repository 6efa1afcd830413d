"""This module carries a saved source over to a file that differs a little, and asks only about what is new.

An export seldom stays the same for long. Its sheet is named after the month, a column is added or renamed,
or a status code turns up for the first time. What was answered for the earlier files holds for such a file.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from checks.fields import RECORD_KINDS
from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal.draft import (
    EMPTY_COLUMN,
    MOST_OPTIONS,
    Alternative,
    ProposalContext,
    SourceDraft,
    SourceKeys,
    add_to_column,
    expand_column,
    offer_column,
)
from pipeline.intake.proposal.file_patterns import choose_scope, list_named_headers
from pipeline.intake.proposal.layout import Surveyor
from pipeline.intake.proposal.source_text import list_source_keys
from pipeline.intake.proposal.survey import ColumnSample, Survey
from pipeline.intake.sources.model import Source
from pipeline.messages import Message

# A source is a precedent for a file that has at least this share of the headers which the source names.
_LEAST_SHARE = 2 / 3


@dataclass(frozen=True)
class Precedent:
    """A saved source whose answers hold for a new file."""

    source: Source
    is_for_file: bool = True
    """This is false if the source's `files` or `has_columns` do not fit the file."""
    unread_before: tuple[str, ...] | None = None
    """These texts list the columns that earlier files had and that were not read. None means unknown."""

    def is_new_column(self, header: str) -> bool:
        """Return whether the earlier files are known to have lacked a column, which no key names."""
        if self.unread_before is None:
            return False
        listed = normalize_column_name(f",{','.join(self.unread_before)},")
        return normalize_column_name(f",{header[:80]},") not in listed


def find_nearest_source(
    sources: Iterable[Source], surveyor: Surveyor, context: ProposalContext
) -> Source | None:
    """Return the source whose headers the file has most nearly, if it has nearly all of any."""
    nearest, best = None, (_LEAST_SHARE, 2)
    for source in sources:
        draft = SourceDraft(source.kind, context, {}, list_source_keys(source))
        named = list_named_headers(draft.keys)
        if not (source.columns and source.header and named) or source.open_choices:
            continue
        try:
            survey = surveyor.survey_as_before(draft, is_for_file=False)
        except UnreadableFile:
            continue
        found = len(named.keys() & _fold_headers(survey.columns))
        if found > 1 and (found / len(named), found) >= best:
            nearest, best = source, (found / len(named), found)
    return nearest


def follow_precedent(
    draft: SourceDraft,
    precedent: Precedent,
    surveyor: Surveyor,
    propose: Callable[[SourceDraft, Survey], None],
) -> Survey:
    """Fill a draft with the precedent's keys, and ask about the file's missing and further columns."""
    draft.keys = list_source_keys(precedent.source)
    draft.keys.pop("undecided", None)
    named_before = list_named_headers(draft.keys)
    survey = surveyor.survey_as_before(draft, is_for_file=precedent.is_for_file)
    if precedent.source.header:
        further = [
            column
            for column in survey.columns
            if isinstance(column.name, str) and normalize_column_name(column.name) not in named_before
        ]
        further.sort(key=lambda column: not precedent.is_new_column(column.header))
        present = _fold_headers(survey.columns)
        for folded, header in named_before.items():
            # A position is no header, and a nested field is there only on the days that fill it.
            is_nested = survey.places.parts[0].by_record and "." in header
            if folded not in present and not header.isdecimal() and not is_nested:
                _ask_about_missing_column(draft, header, draft.filter_unused(further))
        if new := [each for each in draft.filter_unused(further) if precedent.is_new_column(each.header)]:
            fresh = SourceDraft(draft.kind, draft.context, draft.answers)
            propose(fresh, survey)
            _ask_about_new_columns(draft, fresh, new)
    if not precedent.is_for_file:
        draft.keys.pop("files", None)
    if not precedent.is_for_file or list_named_headers(draft.keys).keys() != named_before.keys():
        draft.keys.pop("has_columns", None)
        draft.keys = choose_scope(draft.keys, survey, surveyor.name) | draft.keys
    return survey


def _fold_headers(columns: Iterable[ColumnSample]) -> set[str]:
    return {normalize_column_name(column.header) for column in columns}


def _ask_about_missing_column(draft: SourceDraft, header: str, further: list[ColumnSample]) -> None:
    """Ask which column has taken the place of one that the earlier files had."""
    folded = normalize_column_name(header)
    naming = {key: value for key, value in draft.keys.items() if folded in list_named_headers({key: value})}
    offered = further[:MOST_OPTIONS]
    renamed = [_rename_column(naming, folded, str(column.name)) for column in offered]
    alternatives = [offer_column(column, {}) for column in offered]
    fields = [key.removeprefix("columns.") for key in naming if key.startswith("columns.")]
    if not any(RECORD_KINDS[draft.kind].get_field(field).required for field in fields):
        alternatives.append(Alternative("none", Message("none: this file does not give it"), {}))
        renamed.append(_do_without_column(naming, folded))
    question = Message(
        'The earlier files had the column "{header}", and this one has not. Which column takes its place?',
        header=header,
    )
    index = draft.ask(
        next(iter(naming), "has_columns"), question, alternatives, follow_up=f"missing.{header}"
    )
    if alternatives:
        draft.use_chosen(offered, index)
        draft.keys = {key: value for key, value in draft.keys.items() if key not in naming} | renamed[index]


def _rename_column(keys: SourceKeys, folded: str, new_name: str) -> SourceKeys:
    def rename(name: Any) -> Any:
        if isinstance(name, list):
            return [rename(each) for each in name]
        return new_name if normalize_column_name(str(name)) == folded else name

    renamed = {}
    for key, value in keys.items():
        if key.startswith("where."):
            renamed[f"where.{new_name}"] = value
            continue
        column = dict(expand_column(value))
        column |= {origin: rename(column[origin]) for origin in ("column", "join", "by") if origin in column}
        if "when" in column:
            column["when"] = {rename(name): condition for name, condition in column["when"].items()}
        renamed[key] = column["column"] if column.keys() == {"column"} else column
    return renamed


def _do_without_column(keys: SourceKeys, folded: str) -> SourceKeys:
    """Return those keys that name a column only in a condition, without that condition."""
    kept = {}
    for key, value in keys.items():
        column = {name: part for name, part in expand_column(value).items() if name != "when"}
        if key.startswith("columns.") and folded not in list_named_headers({key: column}):
            others = {
                name: each for name, each in value["when"].items() if normalize_column_name(name) != folded
            }
            kept[key] = add_to_column(column, "when", others) if others else column
    return kept


def _ask_about_new_columns(draft: SourceDraft, fresh: SourceDraft, new: list[ColumnSample]) -> None:
    """Take over from a `fresh` proposal what it makes of the new columns, with its questions about them."""
    before, headers = dict(draft.keys), _fold_headers(new)

    def select_new(keys: SourceKeys) -> SourceKeys:
        selected = {}
        for key, value in keys.items():
            if not headers & list_named_headers({key: value}).keys():
                continue
            when = expand_column(value).get("when", {})
            conditions = {name: each for name, each in when.items() if normalize_column_name(name) in headers}
            if not list_named_headers({key: before.get(key, EMPTY_COLUMN)}) or key not in before:
                selected[key] = value
            elif conditions:
                selected[key] = add_to_column(before[key], "when", conditions)
        return selected

    choices = [
        choice for choice in fresh.choices if any(select_new(each.keys) for each in choice.alternatives)
    ]
    declined = set()
    for key, value in select_new(fresh.keys).items():
        is_asked = any(choice.key == key and not choice.follow_up for choice in choices)
        takes_new_cells = key.startswith("columns.") and not list_named_headers(
            {key: before.get(key, EMPTY_COLUMN)}
        )
        if takes_new_cells and not is_asked and not _ask_whether_to_read(draft, key, value, new):
            declined.add(key)
    for choice in choices:
        if choice.key not in declined:
            alternatives = [each._replace(keys=select_new(each.keys)) for each in choice.alternatives]
            draft.ask(choice.key, choice.question, alternatives, follow_up=choice.name)


def _ask_whether_to_read(draft: SourceDraft, key: str, value: Any, new: list[ColumnSample]) -> bool:
    named = list_named_headers({key: value})
    column = next(column for column in new if normalize_column_name(column.header) in named)
    alternatives = [
        Alternative("read", Message("yes, read it"), {key: value}),
        Alternative("pass over", Message("no, ignore it"), {}),
    ]
    question = Message(
        'The column {column} is new. Is it to be read as "{field}"?',
        column=column.description,
        field=key.removeprefix("columns."),
    )
    return draft.ask(key, question, alternatives, follow_up=f"new.{key.removeprefix('columns.')}") == 0
