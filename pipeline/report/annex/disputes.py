"""The annex's tables of objections and comments. They hold in full what the report may have shortened."""

import polars as pl

from pipeline.report.annex.rows import AnnexTable
from pipeline.report.contents import ReportContents
from pipeline.report.objections import RuledValue, list_objections
from pipeline.report.wording import labels
from pipeline.report.wording.language import Language
from pipeline.report.wording.user_text import shorten

# A spreadsheet's cell holds a little more than this. The row names the file and line that have the rest.
_LONGEST_CELL = 32_000
_INSTANT = pl.Datetime("us", "UTC")


def build_objection_table(contents: ReportContents, language: Language) -> AnnexTable:
    """Return one row for each matter of each objection, with the decision if the contest has ended."""
    files = {file.entry: file for file in contents.deliveries}

    def list_cells(said: RuledValue | None) -> list[object]:
        if said is None:
            return [None] * 5
        file = files[said.delivery]
        place = f"{file.name}, {language.say(file.places.describe(said.file_line))}"
        return [language.say(said.value), said.by, said.when, shorten(said.reason, _LONGEST_CELL), place]

    rows = [
        [
            each.subject,
            language.say(each.matter),
            language.say(each.counts_as),
            *list_cells(each.asked),
            *list_cells(each.decision),
        ]
        for each in list_objections(contents.results.inputs, contents.results.objections)
    ]
    names = (
        *("case", "matter", "on_record"),
        *("asked_for", "objector", "objected_at", "reason", "file"),
        *("decision", "decider", "decided_on", "decision_reason", "decision_file"),
    )
    schema = {name: _INSTANT if name in ("objected_at", "decided_on") else pl.String() for name in names}
    return _build_table("objections", pl.DataFrame(rows, schema, orient="row"), language)


def build_comment_table(contents: ReportContents, language: Language) -> AnnexTable:
    rows = [
        (each.entry, language.say(labels.PARTIES[each.party]), each.when, each.text)
        for each in contents.comments
    ]
    schema = {"entry": pl.Int64(), "comment_by": pl.String(), "dated": _INSTANT, "comment": pl.String()}
    return _build_table("comments", pl.DataFrame(rows, schema, orient="row"), language)


def _build_table(name: str, frame: pl.DataFrame, language: Language) -> AnnexTable:
    return AnnexTable(name, frame, [language.say(labels.COLUMNS[column]) for column in frame.columns], {})
