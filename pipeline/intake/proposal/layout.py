"""This module settles what must be known before a file has columns: its encoding, sheet, rows and header."""

import tempfile
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.containers import unpack_file
from pipeline.intake.formats.grid import OpenOptions
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal.draft import MOST_OPTIONS, Alternative, SourceDraft
from pipeline.intake.proposal.file_patterns import list_named_headers, make_pattern_for_series
from pipeline.intake.proposal.survey import Survey, survey_file
from pipeline.intake.values.cells import MISSING_WORDS
from pipeline.messages import Message, verbatim
from pipeline.method import get_todays_method

_CODE_PAGES = {
    "cp1252": Message("Western"),
    "cp1250": Message("Central European"),
    "cp1257": Message("Baltic"),
    "cp1251": Message("Cyrillic"),
    "cp850": verbatim("DOS"),
    "gb18030": Message("Chinese"),
    "cp932": Message("Japanese"),
    "cp949": Message("Korean"),
}
_WHICH_SHEET = Message("Which sheet has the records?")
_EVERY_SHEET = Alternative("all", Message("every sheet that has the columns"), {"sheet": "*"})


class Surveyor:
    """A surveyor opens one file in each way that is asked for, and remembers what it saw."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self.name = path, name
        self._surveys: dict[OpenOptions, Survey | UnreadableFile] = {}

    def settle_layout(self, draft: SourceDraft) -> Survey:
        """Set the draft's keys for opening the file, and return the columns that they give."""
        options = self._make_options(draft)
        survey = self._survey(options)
        if isinstance(survey, UnreadableFile) and survey.source_key == "encoding":
            options = self._choose_encoding(draft, options)
        elif isinstance(survey, UnreadableFile) and survey.source_key == "sheet":
            options = self._choose_sheet(draft, options)
        survey = self._survey(options)
        if isinstance(survey, Survey) and (lists := _find_lists_with_times(survey)):
            survey = self._survey(replace(options, rows=_choose_list(draft, lists)))
        if isinstance(survey, UnreadableFile):
            raise survey
        if not survey.has_header:
            draft.set("header", False, Message("the first row is a record"))
        if survey.placeholders:
            draft.set(
                "missing", [*survey.placeholders, *MISSING_WORDS], Message("these stand for empty cells")
            )
        return survey

    def survey_as_before(self, draft: SourceDraft, *, is_for_file: bool) -> Survey:
        """Open the file as the draft's keys, which are a saved source's, say. Find its sheet again."""
        options = replace(
            self._make_options(draft), encoding=draft.keys.get("encoding"), rows=draft.keys.get("rows")
        )
        survey = self._survey(options)
        if isinstance(survey, UnreadableFile) and survey.source_key == "encoding":
            options = self._choose_encoding(draft, options)
        elif isinstance(survey, Survey) or survey.source_key == "sheet":
            options = replace(options, sheet=self._find_sheet_again(draft, options, is_for_file))
        survey = self._survey(options)
        if isinstance(survey, UnreadableFile):
            raise survey
        return survey

    def _find_sheet_again(self, draft: SourceDraft, options: OpenOptions, is_for_file: bool) -> str | None:
        """Return a sheet that has the draft's columns, and make the draft's `sheet` fit it."""
        chosen, named = draft.keys.get("sheet"), list_named_headers(draft.keys).keys()
        found = {sheet: len(headers & named) for sheet, headers in self._list_headers(options).items()}
        fitting = [sheet for sheet in found if found[sheet] == max(found.values())]
        if not fitting:
            return chosen or (None if isinstance(self._survey(options), Survey) else "*")
        matching = [sheet for sheet in fitting if chosen and _matches(sheet, chosen)]
        is_another_month = chosen and not is_for_file and make_pattern_for_series(chosen) != chosen
        if matching and not (is_another_month and len(fitting) > 1):
            return matching[0]
        if len(fitting) == 1:
            if chosen:
                pattern = make_pattern_for_series(fitting[0])
                draft.set("sheet", pattern if _matches(chosen, pattern) else "*")
            return fitting[0]
        alternatives = [Alternative(sheet, verbatim(sheet), {"sheet": sheet}) for sheet in fitting]
        return [fitting[0], *fitting][draft.ask("sheet", _WHICH_SHEET, [_EVERY_SHEET, *alternatives])]

    def _make_options(self, draft: SourceDraft) -> OpenOptions:
        return OpenOptions(
            get_todays_method(), draft.context.timezone, zone_is_stated=True, file_name=self.name
        )

    def _choose_encoding(self, draft: SourceDraft, options: OpenOptions) -> OpenOptions:
        alternatives = []
        for code_page, script in _CODE_PAGES.items():
            survey = self._survey(replace(options, encoding=code_page))
            if isinstance(survey, Survey):
                meaning = Message(
                    "{script}, as in {example}", script=script, example=_find_non_ascii_text(survey)
                )
                alternatives.append(Alternative(code_page, meaning, {"encoding": code_page}))
        if not alternatives:
            return options
        index = draft.ask("encoding", Message("Which code page is it in?"), alternatives)
        return replace(options, encoding=alternatives[index].name)

    @cached_property
    def _sheets(self) -> list[str]:
        """These are the filled sheets of a workbook. A zip has none, as its members need not agree."""
        from pipeline.intake.formats.workbooks import list_filled_sheets

        with tempfile.TemporaryDirectory(prefix="railattest-") as scratch:
            content = unpack_file(self._path, Path(scratch), several=True)
            is_workbook = content.format in ("xlsx", "xls", "ods")
            return list_filled_sheets(content, Path(scratch)) if is_workbook else []

    def _list_headers(self, options: OpenOptions) -> dict[str, frozenset[str]]:
        """Return the normalised headers of each sheet that is a table."""
        surveys = {sheet: self._survey(replace(options, sheet=sheet)) for sheet in self._sheets}
        return {
            sheet: frozenset(normalize_column_name(column.header) for column in survey.columns)
            for sheet, survey in surveys.items()
            if isinstance(survey, Survey)
        }

    def _choose_sheet(self, draft: SourceDraft, options: OpenOptions) -> OpenOptions:
        sheets, headers = self._sheets, self._list_headers(options)
        alternatives = [
            Alternative(sheet, verbatim(sheet), {"sheet": _make_pattern_for_sheet(sheet, headers)})
            for sheet in sheets
        ]
        # Where several sheets have the same headers, one of them shows what the columns hold.
        counts = Counter(headers.values())
        alike = sorted(
            (sheet for sheet in headers if counts[headers[sheet]] > 1), key=lambda s: -len(headers[s])
        )
        if alike or not sheets:
            alternatives, sheets = [_EVERY_SHEET, *alternatives], [alike[0] if alike else "*", *sheets]
        index = draft.ask("sheet", _WHICH_SHEET, alternatives)
        return replace(options, sheet=sheets[index])

    def _survey(self, options: OpenOptions) -> Survey | UnreadableFile:
        if options not in self._surveys:
            try:
                self._surveys[options] = survey_file(self._path, options)
            except UnreadableFile as error:
                self._surveys[options] = error
        return self._surveys[options]


def _matches(sheet: str, chosen: str) -> bool:
    sheet, chosen = sheet.strip().lower(), chosen.strip().lower()
    return sheet == chosen or fnmatchcase(sheet, chosen)


def _make_pattern_for_sheet(sheet: str, headers: Mapping[str, frozenset[str]]) -> str:
    """Return a pattern that fits next month's sheet too, unless it would take in a similar sheet here."""
    pattern, own = make_pattern_for_series(sheet), headers.get(sheet, frozenset())
    similar = [other for other in headers if other != sheet and len(headers[other] & own - {""}) > 1]
    return sheet if any(_matches(other, pattern) for other in similar) else pattern


def _find_non_ascii_text(survey: Survey) -> Message:
    """Return a header or a cell by which a person can tell whether the code page is right."""
    for column in survey.columns:
        for text in (column.header, *column.distinct.head(1000)):
            if not text.isascii():
                return verbatim(text[:40])
    return Message("no cell")


def _find_lists_with_times(survey: Survey) -> list[str]:
    """Return the nested lists whose own elements have dates or times, the deepest first."""
    lists = set()
    for column in survey.columns:
        enclosing = [name for name in survey.lists if name and column.header.startswith(f"{name}.")]
        if column.holds("date", "instant", "clock") and enclosing:
            lists.add(max(enclosing, key=len))
    return sorted(lists, key=lambda name: (-name.count("."), name))


def _choose_list(draft: SourceDraft, lists: list[str]) -> str:
    if len(lists) == 1:
        draft.set("rows", lists[0], Message("the list that has the dates and times"))
        return lists[0]
    alternatives = [
        Alternative(name, Message("each element of {list}", list=name), {"rows": name})
        for name in lists[:MOST_OPTIONS]
    ]
    return lists[draft.ask("rows", Message("What is a row?"), alternatives)]
