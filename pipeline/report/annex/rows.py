"""The annex's tables, in the report's language."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from checks.row_places import locate_rows
from pipeline.contract.warranties import Warranty
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.warranties.wording import describe_state
from pipeline.figures.warranties.working import build_working
from pipeline.messages import Message
from pipeline.report.contents import ReportContents
from pipeline.report.wording import labels
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import write_term_label


@dataclass(frozen=True)
class AnnexTable:
    """The rows of one sheet. `name` is part of the file's name if they go into a CSV file instead."""

    name: str
    frame: pl.DataFrame
    headings: list[str]
    # For each term's table and name, this gives the column that says how a row counts for that term.
    term_columns: Mapping[tuple[str, str], str]
    formulas: Mapping[str, str] = field(default_factory=dict)


def build_journey_table(contents: ReportContents, language: Language) -> AnnexTable:
    status = pl.when(pl.col("in_log")).then(pl.col("status").cast(pl.String)).otherwise(pl.lit("not_logged"))
    status = pl.when("delay_is_ruled").then(pl.lit("ruled")).otherwise(status)
    linked = pl.col("link").eq_missing("holds")
    columns = {
        "date": pl.col("service_date"),
        "journey": pl.col("journey_id"),
        **{name: pl.col(name) for name in ("line", "unit", "planned_arrival", "actual_arrival")},
        "status": _translate_codes(status, labels.JOURNEY_STATUSES, language),
        **{name: pl.col(name) for name in ("delay_seconds", "delay_class")},
        **{
            term.step.weighted_by: pl.col(term.step.weighted_by)
            for term in contents.results.terms
            if term.step.weighted_by
        },
        "caused_by": pl.when(linked).then(pl.format("{}/{}", "caused_by_date", "caused_by")),
    }
    results = contents.results
    since = min((term.window_from for term in results.terms), default=results.period.first_day)
    journeys = results.inputs.journeys.lazy().filter(pl.col("service_date") >= since)
    return _build_record_table("journeys", journeys, "node", columns, contents, language)


def build_failure_table(contents: ReportContents, language: Language) -> AnnexTable:
    names: tuple[str, ...] = ("item", "unit", "position", "description", "delay_seconds")
    names += tuple(sorted(contents.agreement.contract.demanded_fields))
    columns = {"occurred_at": pl.col("occurred_at"), "failure": pl.col("failure_id")}
    columns |= {name: pl.col(name) for name in names}
    failures = contents.results.inputs.failures.all
    # The values that a ruling has replaced are shown beside those that count.
    if failures["delay_seconds"].ne_missing(failures["recorded_delay_seconds"]).any():
        columns["recorded_delay_seconds"] = pl.col("recorded_delay_seconds")
    if failures["relevant"].ne_missing(failures["recorded_relevant"]).any():
        columns["relevance"] = _translate_codes(
            pl.when(pl.col("relevant").ne_missing(pl.col("recorded_relevant"))).then("relevant"),
            {"true": Message("relevant, by a ruling"), "false": Message("not relevant, by a ruling")},
            language,
        )
    return _build_record_table("failures", failures.lazy(), "failure_id", columns, contents, language)


def build_workings_table(
    term: JudgedTerm[Any], contents: ReportContents, language: Language
) -> AnnexTable | None:
    frame = term.workings
    if frame is None:
        return None
    if "counts_as" in frame:
        frame = frame.with_columns(_translate_codes(pl.col("counts_as"), labels.COUNTS_AS, language))
    if "delivery" in frame:
        place = _select_place(contents) if "file_line" in frame else {"file": _look_up_file_name(contents)}
        frame = frame.with_columns(delivery=place.pop("file"), **place).rename({"delivery": "file"})
    headings = [language.say(labels.COLUMNS[name]) for name in frame.columns]
    return AnnexTable("workings", frame, headings, {}, term.step.formulas)


def build_warranty_table(warranty: Warranty, contents: ReportContents, language: Language) -> AnnexTable:
    """Return the register of one warranty, with the working behind each unit's last day."""
    entries, today = contents.results.warranties[warranty.id].values(), contents.results.period.last_day
    states = [language.say(describe_state(entry, has_begun=entry.first_day <= today)) for entry in entries]
    frame = build_working(warranty, contents.results.inputs).with_columns(
        pl.Series("warranty_until", [entry.until for entry in entries], pl.Date),
        pl.Series("warranty_state", states, pl.String),
        pl.Series("expected_until", [entry.expected_until for entry in entries], pl.Date),
    )
    limits = ",".join(f"{{{name}}}" for name in ("time_limit", "km_reached_on") if name in frame)
    formulas = {
        "time_limit": "{agreed_limit}+{extended_days}",
        "km_left": f"MAX(0,{warranty.km}-{{km_run}})",
        "warranty_until": f"MIN({limits})",
    }
    headings = [language.say(labels.COLUMNS[name]) for name in frame.columns]
    return AnnexTable("warranty", frame, headings, {}, formulas)


def _look_up_file_name(contents: ReportContents) -> pl.Expr:
    files = {file.entry: file.name for file in contents.deliveries}
    return pl.col("delivery").replace_strict(files, default=None, return_dtype=pl.String)


def _select_place(contents: ReportContents) -> dict[str, pl.Expr]:
    """Return each row's file, with its member or sheet, and its line within that."""
    member, line, _ = locate_rows({file.entry: file.places for file in contents.deliveries})
    name = _look_up_file_name(contents)
    return {"file": pl.coalesce(pl.concat_str(name, member, separator="/"), name), "file_line": line}


def build_file_table(contents: ReportContents, language: Language) -> AnnexTable:
    counts = ("received", "counted", "duplicates", "filtered")
    schema = pl.Schema(
        {"entry": pl.Int64, "file": pl.String, "kind": pl.String, "first_day": pl.Date, "last_day": pl.Date}
        | dict.fromkeys(counts, pl.Int64)
        | dict.fromkeys(("sha256", "withdrawn", "remark"), pl.String)
    )
    delivered = [
        vars(file) | {"file": file.name, "kind": language.say(labels.RECORD_KINDS[file.kind])}
        for file in contents.deliveries
    ]
    unread = language.say(Message("Not read"))
    passed_over = [
        {"file": name, "remark": f"{unread}: {language.format_value(why)}"}
        for name, why in contents.passed_over
    ]
    frame = pl.DataFrame(
        [{name: row.get(name) for name in schema} for row in delivered + passed_over], schema
    )
    return AnnexTable("files", frame, [language.say(labels.COLUMNS[name]) for name in schema], {})


def _build_record_table(
    name: str,
    records: pl.LazyFrame,
    key: str,
    columns: Mapping[str, pl.Expr],
    contents: ReportContents,
    language: Language,
) -> AnnexTable:
    """Return the records that some term's window holds, with how each counts for each term."""
    by_term = {
        (term.kind.table, term.name): term.records
        for term in contents.results.terms
        if term.step.counted_records == name
    }
    term_columns = {term: f"term_{index}" for index, term in enumerate(by_term)}
    counted = records.select(key)
    for term, column in term_columns.items():
        counts_as = _translate_codes(pl.col("counts_as"), labels.COUNTS_AS, language).alias(column)
        counted = counted.join(
            by_term[term].select(key, counts_as), on=key, how="left", maintain_order="left"
        )
    # Joins that keep their order take the streaming engine three times as long.
    rows = records.with_columns(counted.collect(engine="in-memory").drop(key).get_columns())
    in_some_window = pl.any_horizontal(
        pl.lit(False), *(pl.col(column).is_not_null() for column in term_columns.values())
    )
    cause_labels = {cause.code: cause.label for cause in contents.agreement.causes if cause.label}
    shown = {
        **columns,
        "cause_code": pl.col("cause_code"),
        "cause": pl.col("cause"),
        "cause_label": pl.col("cause").replace_strict(cause_labels, default=None, return_dtype=pl.String),
        "settled_by": _translate_codes(pl.col("settled_by"), labels.SETTLED_BY, language),
        **_select_place(contents),
    }
    frame = (
        rows.filter(in_some_window)
        .select(**shown, **{column: column for column in term_columns.values()})
        .collect()
    )
    contract = contents.agreement.contract
    headings = [language.say(labels.COLUMNS[column]) for column in shown]
    headings += [write_term_label(*term, contract, language) for term in by_term]
    return AnnexTable(name, frame, headings, term_columns)


def _translate_codes(values: pl.Expr, messages: Mapping[str, Message], language: Language) -> pl.Expr:
    words = {code: language.say(message) for code, message in messages.items()}
    return values.cast(pl.String).replace_strict(words, return_dtype=pl.String)
