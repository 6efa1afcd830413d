"""The annex's tables, in the report's language."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.report.contents import ReportContents
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import label_of


@dataclass(frozen=True)
class Table:
    # Its key under `annex` in the catalogue.
    name: str
    frame: pl.DataFrame
    headings: list[str]
    # By table and term: the column that says how each row counts for it.
    term_columns: Mapping[tuple[str, str], str]
    formulas: Mapping[str, str] = field(default_factory=dict)


def journey_table(contents: ReportContents, language: Language) -> Table:
    status = pl.when(pl.col("in_log")).then(pl.col("status").cast(pl.String)).otherwise(pl.lit("not_logged"))
    linked = pl.col("link").eq_missing("holds")
    columns = {
        "date": pl.col("service_date"),
        "journey": pl.col("journey_id"),
        **{name: pl.col(name) for name in ("line", "unit", "planned_arrival", "actual_arrival")},
        "status": _worded(status, "status", language),
        **{name: pl.col(name) for name in ("delay_seconds", "delay_class")},
        **{
            t.step.weighted_by: pl.col(t.step.weighted_by)
            for t in contents.results.terms
            if t.step.weighted_by
        },
        "caused_by": pl.when(linked).then(pl.format("{}/{}", "caused_by_date", "caused_by")),
    }
    results = contents.results
    since = min((judged.window_from for judged in results.terms), default=results.period.first_day)
    journeys = results.basis.journeys.lazy().filter(pl.col("service_date") >= since)
    return _table("journeys", journeys, "node", columns, contents, language)


def failure_table(contents: ReportContents, language: Language) -> Table:
    names = ("item", "unit", "position", "description", "delay_seconds")
    columns = {"occurred_at": pl.col("occurred_at"), "failure": pl.col("failure_id")}
    columns |= {name: pl.col(name) for name in names}
    failures = contents.results.basis.failures.all.lazy()
    return _table("failures", failures, "failure_id", columns, contents, language)


def workings_table(judged: JudgedTerm[Any], contents: ReportContents, language: Language) -> Table | None:
    if (frame := judged.workings) is None:
        return None
    if "counts_as" in frame:
        frame = frame.with_columns(_worded(pl.col("counts_as"), "counts_as", language))
    if "delivery" in frame:
        frame = frame.with_columns(delivery=_file_name(contents)).rename({"delivery": "file"})
    headings = [language.say(f"column.{name}") for name in frame.columns]
    return Table("workings", frame, headings, {}, judged.step.formulas)


def _file_name(contents: ReportContents) -> pl.Expr:
    files = {file.entry: file.name for file in contents.deliveries}
    return pl.col("delivery").replace_strict(files, default=None, return_dtype=pl.String)


def file_table(contents: ReportContents, language: Language) -> Table:
    counts = ("received", "counted", "duplicates", "filtered")
    schema = pl.Schema(
        {"entry": pl.Int64, "file": pl.String, "kind": pl.String, "first_day": pl.Date, "last_day": pl.Date}
        | dict.fromkeys(counts, pl.Int64)
        | dict.fromkeys(("sha256", "withdrawn", "remark"), pl.String)
    )
    delivered = [
        vars(file) | {"file": file.name, "kind": language.say(f"kind.{file.kind}")}
        for file in contents.deliveries
    ]
    unread = language.say("annex.passed_over")
    passed_over = [
        {"file": name, "remark": f"{unread}: {language.unread(why)}"} for name, why in contents.passed_over
    ]
    frame = pl.DataFrame(
        [{name: row.get(name) for name in schema} for row in delivered + passed_over], schema
    )
    return Table("files", frame, [language.say(f"column.{name}") for name in schema], {})


def _table(
    name: str,
    records: pl.LazyFrame,
    key: str,
    columns: Mapping[str, pl.Expr],
    contents: ReportContents,
    language: Language,
) -> Table:
    """The records that some term's window holds, with how each counts for each term."""
    by_term = {(t.kind.table, t.name): t.records for t in contents.results.terms if t.step.counts == name}
    term_columns = {term: f"term_{index}" for index, term in enumerate(by_term)}
    marks = records.select(key)
    for term, column in term_columns.items():
        counts_as = _worded(pl.col("counts_as"), "counts_as", language).alias(column)
        marks = marks.join(by_term[term].select(key, counts_as), on=key, how="left", maintain_order="left")
    rows = records.with_columns(marks.collect().drop(key).get_columns())
    held = pl.any_horizontal(pl.lit(False), *(pl.col(c).is_not_null() for c in term_columns.values()))
    labels = {cause.code: cause.label for cause in contents.agreement.causes if cause.label}
    shown = {
        **columns,
        "cause_code": pl.col("cause_code"),
        "cause": pl.col("cause"),
        "cause_label": pl.col("cause").replace_strict(labels, default=None, return_dtype=pl.String),
        "settled_by": _worded(pl.col("settled_by"), "settled_by", language),
        "file": _file_name(contents),
        "file_line": pl.col("file_line"),
    }
    frame = rows.filter(held).select(**shown, **{c: c for c in term_columns.values()}).collect()
    contract = contents.agreement.contract
    headings = [language.say(f"column.{column}") for column in shown]
    headings += [label_of(*term, contract, language) for term in by_term]
    return Table(name, frame, headings, term_columns)


def _worded(values: pl.Expr, group: str, language: Language) -> pl.Expr:
    return values.cast(pl.String).replace_strict(language.group(group), return_dtype=pl.String)
