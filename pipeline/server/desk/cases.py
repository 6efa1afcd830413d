"""The cases of a meeting: open or contested journeys and failures, and downtime with no cause."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any
from urllib.parse import quote, unquote

import polars as pl

from pipeline.disputes.explain.tables import select_source
from pipeline.disputes.rulings_sheet import list_open_cases, name_term
from pipeline.figures.attribution import select_clear_code
from pipeline.figures.judging.phrases import DOWNTIME_KIND_WORDS
from pipeline.figures.rulings import RULING_SUBJECT
from pipeline.messages import Message
from pipeline.report.wording.language import Language
from pipeline.workspace.status.period_status import PeriodStatus

_PLACE = ["delivery", "file_line"]
_TERMS = ("could_change_verdict", "could_add_damages")
# A key says what kind of case it names. A row of downtime has no id, so it goes by its delivery and line.
_KEY = pl.coalesce(
    pl.format("journey/{}/{}", "service_date", "journey_id"),
    pl.format("failure/{}", "failure_id"),
    pl.format("downtime/{}/{}", *_PLACE),
)


def list_cases(status: PeriodStatus, language: Language) -> pl.DataFrame:
    """Return one row for each case, beginning with those that could add damages.

    Beside the columns of `list_open_cases`, a row has its `key` for a form, its recorded `cause_code`, and
    `lacks_delay` if it is a journey with no arrival. A row of downtime has a `title`.
    """
    sheet = list_open_cases(status.snapshot, status.computation, language)
    cases = pl.concat(
        [
            sheet.select(*RULING_SUBJECT, *_TERMS, "why_open", "details", "source"),
            *_list_open_downtime(status, language),
        ],
        how="diagonal",
    )
    merged = (
        cases.group_by(key=_KEY, maintain_order=True)
        .agg(
            pl.col(*RULING_SUBJECT, "title", "source").first(),
            pl.col(_TERMS).drop_nulls().unique(maintain_order=True).str.join(", ").replace("", None),
            pl.col("why_open", "details").drop_nulls().unique(maintain_order=True).str.join("; "),
        )
        .join(
            _list_recorded_facts(status),
            on=RULING_SUBJECT,
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
    )
    keys = pl.Series("key", [quote(key) for key in merged["key"]], pl.String)
    return merged.with_columns(keys).sort(pl.col(_TERMS[::-1]).is_null(), maintain_order=True)


def make_key(subject: dict[str, str]) -> str:
    """Return the key by which a form names a journey or a failure."""
    if "failure_id" in subject:
        return quote(f"failure/{subject['failure_id']}")
    return quote(f"journey/{subject['service_date']}/{subject['journey_id']}")


def parse_key(key: str) -> dict[str, Any]:
    """Return the fields that name a case in an order. Raise ValueError if the text is not a key."""
    kind, _, name = unquote(key).partition("/")
    first, _, second = name.partition("/")
    if kind == "failure" and name:
        return {"failure_id": name}
    if kind == "journey" and second:
        return {"service_date": str(date.fromisoformat(first)), "journey_id": second}
    if kind == "downtime" and re.fullmatch("[0-9]{1,9}/[0-9]{1,9}", name):
        return {"delivery": int(first), "file_line": int(second)}
    raise ValueError(key)


def list_places(status: PeriodStatus) -> list[pl.DataFrame]:
    """Return the file and line of each term's open records and of the objections, for `TableLinks`."""
    records = [term.records.filter(counts_as="open") for term in status.computation.terms]
    return [
        rows.select(
            select_source(status.snapshot), "delivery", first_line="file_line", last_line="file_line"
        ).collect()
        for rows in (*records, status.computation.objections.lazy())
        if "delivery" in rows.collect_schema()
    ]


def _list_recorded_facts(status: PeriodStatus) -> pl.DataFrame:
    parts = [
        pl.DataFrame(
            schema=dict.fromkeys([*RULING_SUBJECT, "cause_code"], pl.String) | {"lacks_delay": pl.Boolean}
        )
    ]
    for term in status.computation.terms:
        rows = term.records.filter(counts_as="open")
        if term.step.counted_records == "journeys":
            subject = pl.col("service_date").cast(pl.String), "journey_id"
            parts.append(rows.select(*subject, "cause_code", lacks_delay=~pl.col("failed")).collect())
        elif term.step.counted_records == "failures":
            parts.append(rows.select("failure_id", "cause_code").collect())
    return pl.concat(parts, how="diagonal").unique(RULING_SUBJECT)


def _list_open_downtime(status: PeriodStatus, language: Language) -> Iterator[pl.DataFrame]:
    """Yield each term's downtime that has no cause, after an empty frame with its further columns.

    A row that names a recorded failure takes that failure's cause, so the failure is the case.
    """
    yield pl.DataFrame(schema={"title": pl.String, "delivery": pl.Int32, "file_line": pl.Int32})
    inputs = status.computation.inputs
    for term in status.computation.terms:
        if term.step.counted_records != "downtime":
            continue
        failures = inputs.failures.all.select("failure_id", "cause", recorded_failure="failure_id")
        rows = (
            inputs.records.downtime.join(
                term.records.filter(counts_as="open").collect(), on=_PLACE, how="semi"
            )
            .join(failures, on="failure_id", how="left", maintain_order="left")
            .filter(pl.col("cause").is_null(), select_clear_code(inputs.agreement).is_null())
        )
        titles = [
            Message("Downtime of {unit} from {start}", unit=unit, start=start)
            for unit, start in rows.select("unit", "start").iter_rows()
        ]
        details = map(_describe_downtime, rows.iter_rows(named=True))
        name = pl.lit(name_term(term, language))
        is_costly = bool(term.working and term.working.open_could_add != 0)
        yield rows.select(
            pl.col(_PLACE).cast(pl.Int32),
            select_source(status.snapshot),
            failure_id="recorded_failure",
            title=pl.when(pl.col("recorded_failure").is_null()).then(
                pl.Series(list(map(language.say, titles)), dtype=pl.String)
            ),
            why_open=pl.lit(language.say(Message("downtime with no cause"))),
            details=pl.Series(list(map(language.say, details)), dtype=pl.String),
            could_change_verdict=pl.when(pl.lit(term.open_cases_matter)).then(name),
            could_add_damages=pl.when(pl.lit(is_costly)).then(name),
        )


def _describe_downtime(row: dict[str, Any]) -> Message:
    values = {"unit": row["unit"], "kind": DOWNTIME_KIND_WORDS[row["kind"]], "start": row["start"]}
    if row["end"] is None:
        return Message("{unit}, {kind}, since {start}", **values)
    return Message("{unit}, {kind}, {start} to {end}", **values, end=row["end"])
