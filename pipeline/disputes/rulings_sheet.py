"""This module writes the open cases as a sheet that a review board fills in and drops into inbox/rulings/."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.contract import Cause
from pipeline.disputes.explain.tables import select_arrival, select_source
from pipeline.figures.compute import Computation
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.ledger.durable import write_atomically, write_file
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.objections import list_objections
from pipeline.report.spreadsheet import write_csv
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import is_failure_class
from pipeline.report.wording.user_text import shorten
from pipeline.workspace.snapshot import Snapshot

_SUBJECT = ["service_date", "journey_id", "failure_id"]
DECISION_COLUMNS = [name for name in RECORD_KINDS["rulings"].names if name not in _SUBJECT]
_NOTES = ["could_change_verdict", "could_add_damages", "why_open", "details", "source"]
_ROWS_OF_A_SHEET = 1_048_575
_LONGEST_REASON = 500


def write_rulings_sheet(snapshot: Snapshot, computation: Computation, path: Path) -> ExplanationSection:
    """Write the sheet, and return the lines that say what is in it."""
    cases = list_open_cases(snapshot, computation)
    write_sheet(path, cases, snapshot.agreement.causes)
    if decisive := cases["could_change_verdict"].count():
        summary = Message(
            "Open cases: {count}. The {decisive} that could change a verdict are listed first.",
            count=len(cases),
            decisive=decisive,
        )
    else:
        summary = Message("Open cases: {count}. None could change a verdict.", count=len(cases))
    lines = (
        summary,
        Message(
            "For each case decided, fill in decided_at, decided_by and reason, and at least one of "
            "cause_code, relevant, delay_seconds and revokes. Leave the other cases blank."
        ),
        Message("Then drop the file into inbox/rulings/."),
    )
    return ExplanationSection(Message("Wrote {path}", path=path), lines)


def list_open_cases(
    snapshot: Snapshot, computation: Computation, language: Language | None = None
) -> pl.DataFrame:
    """Return one row of text for each open or contested case, in English unless a language is given.

    The cases that could change a verdict come first, and then those that could add damages.
    """
    language = language or Language.in_english(snapshot.agreement.contract)
    term = pl.col("term")
    parts = [
        *_list_cases_by_term(snapshot, computation, language),
        *_list_contested_cases(snapshot, computation, language),
    ]
    cases = (
        pl.concat(parts, how="diagonal")
        .group_by(_SUBJECT)
        .agg(
            pl.col("why_open", "details").unique(maintain_order=True).str.join("; "),
            pl.col("source").first(),
            could_change_verdict=term.filter("decisive").unique(maintain_order=True).str.join(", "),
            could_add_damages=term.filter("costly").unique(maintain_order=True).str.join(", "),
        )
        .sort(*(pl.col(name) == "" for name in _NOTES[:2]), *_SUBJECT, nulls_last=True)
    )
    blank = [pl.lit(None, pl.String).alias(name) for name in DECISION_COLUMNS]
    return cases.select(*_SUBJECT, *blank, *_NOTES).cast(pl.String).select(pl.all().replace("", None))


def write_sheet(path: Path, cases: pl.DataFrame, causes: tuple[Cause, ...]) -> None:
    """Write the cases to a new workbook or CSV file, as its name ends."""
    if path.exists():
        raise Refusal(
            Message(
                "{path} exists, and may hold a board's decisions. Name a new file, or delete it first.",
                path=path,
            )
        )
    if not path.parent.is_dir():
        raise Refusal(
            Message(
                "{folder} is not a folder. Create it, or name another place for the sheet.",
                folder=path.parent,
            )
        )
    if path.suffix.lower() == ".csv":
        with write_atomically(path) as target:
            write_csv(cases, target)
    elif path.suffix.lower() != ".xlsx":
        raise Refusal(
            Message(
                "{path}: a rulings sheet is a workbook or a CSV file. End its name with .xlsx or .csv.",
                path=path,
            )
        )
    elif len(cases) > _ROWS_OF_A_SHEET:
        raise Refusal(
            Message(
                "{count} open cases do not fit in a worksheet. End the file's name with .csv.",
                count=len(cases),
            )
        )
    else:
        write_file(path, _build_workbook(cases, causes))


def _list_cases_by_term(
    snapshot: Snapshot, computation: Computation, language: Language
) -> Iterator[pl.DataFrame]:
    """Yield the open cases of each term, after an empty frame that has all the columns."""
    yield pl.DataFrame(
        schema={"service_date": pl.Date, "decisive": pl.Boolean, "costly": pl.Boolean}
        | dict.fromkeys(("journey_id", "failure_id", "why_open", "details", "source", "term"), pl.String)
    )
    describers = {"journeys": _describe_journeys, "failures": _describe_failures}
    for judged in computation.terms:
        if describe := describers.get(judged.step.counted_records):
            rows = judged.records.filter(pl.col("counts_as") == "open").collect()
            yield describe(rows, snapshot, language).with_columns(
                term=pl.lit(name_term(judged, language)),
                decisive=judged.open_cases_matter,
                costly=bool(judged.working and judged.working.open_could_add != 0),
            )


def _list_contested_cases(
    snapshot: Snapshot, computation: Computation, language: Language
) -> Iterator[pl.DataFrame]:
    """Yield the open objections, and then for each term whether upholding them all would move it."""
    upheld = computation.if_upheld
    if upheld is None:
        return
    objections = computation.objections.filter("is_open")
    requests = [
        Message(
            "{matter}: counts as {value}; {objector} asks for {asked} ({reason})",
            matter=each.matter,
            value=each.counts_as,
            objector=each.asked.by,
            asked=each.asked.value,
            reason=shorten(each.asked.reason, _LONGEST_REASON),
        )
        for each in list_objections(computation.inputs, objections)
    ]
    rows = objections.select(
        *_SUBJECT,
        select_source(snapshot),
        why_open=pl.lit(language.say(Message("contested"))),
        details=pl.Series(list(map(language.say, requests))),
    )
    yield rows
    for judged, other in zip(computation.terms, upheld.terms, strict=True):
        is_on_its_records = pl.col("journey_id").is_not_null() == (judged.step.counted_records == "journeys")
        yield rows.filter(is_on_its_records).with_columns(
            term=pl.lit(name_term(judged, language)),
            decisive=judged.row.verdict != other.row.verdict,
            costly=(other.damages or 0) > (judged.damages or 0),
        )


def name_term(judged: JudgedTerm[Any], language: Language) -> str:
    if is_failure_class(judged.kind.table, judged.display_name, judged.calculator.timeline.contract):
        return language.say(Message("class {name}", name=judged.name))
    return judged.display_name


def _describe_journeys(rows: pl.DataFrame, snapshot: Snapshot, language: Language) -> pl.DataFrame:
    no_cause = pl.when(pl.col("party") == "open").then(pl.lit(language.say(Message("no cause"))))
    no_arrival = pl.when(~pl.col("failed")).then(pl.lit(language.say(Message("no arrival"))))
    why = pl.concat_str(no_cause, no_arrival, separator=", ", ignore_nulls=True)
    link = language.say(Message("follows {journey}, and takes its cause", journey="{}/{}"))
    follows = pl.when(pl.col("settled_by") == "link").then(pl.format(link, "caused_by_date", "caused_by"))
    details = pl.concat_str(
        select_arrival(language), "unit", "cause_code", follows, separator="; ", ignore_nulls=True
    )
    return rows.select("service_date", "journey_id", select_source(snapshot), why_open=why, details=details)


def _describe_failures(rows: pl.DataFrame, snapshot: Snapshot, language: Language) -> pl.DataFrame:
    why = (
        pl.when(pl.col("party") == "open")
        .then(pl.lit(language.say(Message("no cause"))))
        .otherwise(pl.lit(language.say(Message("not known if the term covers it"))))
    )
    parts = ("date", "item", "unit", "cause_code", "description")
    details = pl.concat_str(*parts, separator="; ", ignore_nulls=True)
    return rows.select("failure_id", select_source(snapshot), why_open=why, details=details)


def _build_workbook(cases: pl.DataFrame, causes: tuple[Cause, ...]) -> bytes:
    """Return the sheet as a workbook. Every cell is text, so that nothing is a formula and 007 stays 007."""
    from xlsxwriter import Workbook

    # Reading a ruling takes off the apostrophe that guards an id in CSV, so an id that has one gets a second.
    cases = cases.with_columns(pl.col("journey_id", "failure_id").str.replace(r"^('+[=+@-])", "'${1}"))
    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(buffer, options) as book:
        head, text = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "@"})
        to_fill = book.add_format({"num_format": "@", "bg_color": "#FFF8DC"})
        moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm", "bg_color": "#FFF8DC"})
        sheet, codes = book.add_worksheet("rulings"), book.add_worksheet("cause codes")
        for place, column in enumerate(cases):
            style = to_fill if column.name in DECISION_COLUMNS else text
            if column.name == "decided_at":
                style = moment
            sheet.set_column(
                place, place, 48 if column.name in ("reason", "details", "source") else 20, style
            )
            sheet.write_string(0, place, column.name, head)
            sheet.write_column(1, place, column.to_list())
        sheet.freeze_panes(1, len(_SUBJECT))
        sheet.autofilter(0, 0, len(cases), cases.width - 1)
        codes.set_column(0, 2, 24, text)
        codes.write_row(0, 0, ("code", "category", "label"), head)
        for row, cause in enumerate(causes, start=1):
            codes.write_row(row, 0, (cause.code, cause.category, cause.label))
        if causes and len(cases):
            place = cases.columns.index("cause_code")
            choices = {"validate": "list", "source": f"='cause codes'!$A$2:$A${len(causes) + 1}"}
            sheet.data_validation(1, place, len(cases), place, choices)
        for name in ("relevant", "revokes") if len(cases) else ():
            place = cases.columns.index(name)
            sheet.data_validation(1, place, len(cases), place, {"validate": "list", "source": ["yes", "no"]})
    return buffer.getvalue()
