"""This module settles what must be known before a file has columns: its encoding, sheet, rows and header."""

import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.containers import unpack_file
from pipeline.intake.formats.grid import OpenOptions
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal.draft import MOST_OPTIONS, Alternative, SourceDraft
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


class Surveyor:
    """A surveyor opens one file in each way that is asked for, and remembers what it saw."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        self._surveys: dict[OpenOptions, Survey | UnreadableFile] = {}

    def settle_layout(self, draft: SourceDraft) -> Survey:
        """Set the draft's keys for opening the file, and return the columns that they give."""
        options = OpenOptions(
            get_todays_method(), draft.context.timezone, zone_is_stated=True, file_name=self._name
        )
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

    def _choose_sheet(self, draft: SourceDraft, options: OpenOptions) -> OpenOptions:
        from pipeline.intake.formats.workbooks import list_filled_sheets

        with tempfile.TemporaryDirectory(prefix="railattest-") as scratch:
            content = unpack_file(self._path, Path(scratch), several=True)
            # The members of a zip need not have the same sheets.
            sheets = [] if content.format == "zip" else list_filled_sheets(content, Path(scratch))
        alternatives = [Alternative(sheet, verbatim(sheet), {"sheet": sheet}) for sheet in sheets]
        surveys = {sheet: self._survey(replace(options, sheet=sheet)) for sheet in sheets}
        headers = {
            sheet: frozenset(normalize_column_name(column.header) for column in survey.columns)
            for sheet, survey in surveys.items()
            if isinstance(survey, Survey)
        }
        # Where several sheets have the same headers, one of them shows what the columns hold.
        counts = Counter(headers.values())
        alike = sorted(
            (sheet for sheet in headers if counts[headers[sheet]] > 1), key=lambda s: -len(headers[s])
        )
        if alike or not sheets:
            every = Alternative("all", Message("every sheet that has the columns"), {"sheet": "*"})
            alternatives, sheets = [every, *alternatives], [alike[0] if alike else "*", *sheets]
        index = draft.ask("sheet", Message("Which sheet has the records?"), alternatives)
        return replace(options, sheet=sheets[index])

    def _survey(self, options: OpenOptions) -> Survey | UnreadableFile:
        if options not in self._surveys:
            try:
                self._surveys[options] = survey_file(self._path, options)
            except UnreadableFile as error:
                self._surveys[options] = error
        return self._surveys[options]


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
