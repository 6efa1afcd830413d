"""The explanation of one journey or failure: its file and line, its corrections, and its cause."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

import polars as pl

from checks.fields import RECORD_KINDS
from checks.findings import JOURNEY_KEY
from pipeline.contract import Agreement, Contract
from pipeline.disputes.explain.rulings import describe_rulings, explain_rulings
from pipeline.disputes.explain.tables import (
    RECORD_KIND_WORDS,
    attach_table,
    describe_exclusion,
    format_table,
    select_source,
)
from pipeline.disputes.explain.term import COUNTS_AS
from pipeline.figures.compute import Computation
from pipeline.figures.journeys.trace import trace_journey
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import UNRECORDED_WORDS
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.records import LoggedDays
from pipeline.figures.terms import TERM_KINDS
from pipeline.ledger.history import Exhibit, JourneyReference
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.report.wording.labels import CAUSE_CATEGORIES
from pipeline.workspace.snapshot import Snapshot

_SETTLED_BY = {
    "ruling": Message("by the latest ruling on it"),
    "own_code": Message("by its own code"),
    "diagnostic": Message("by the earliest diagnostic report with a clear code"),
    "link": Message("by its link to {leader}"),
}
_WHY_NO_CAUSE = {
    "ruling": Message(
        "Cause: none. The code in the latest ruling is unclear or is not in the cause list, so the case is "
        "open again."
    ),
    "link": Message("Cause: none, since it takes the cause of {leader}, which has none."),
    "none": Message("Cause: none. No record gives a clear code from the cause list."),
}
_WHOSE = {
    "contractor": Message.in_context("whose", "the contractor's"),
    "operator": Message.in_context("whose", "the operator's"),
}
_JOURNEY_COUNTS_AS = {
    "contractor": Message("failed, and counted against the contractor"),
    "open": Message.in_context("journey", "open"),
    "operator": Message.in_context("journey", "not the contractor's"),
    "excluded": Message.in_context("journey", "excluded"),
}
_ORDER_OF_KIND = {"diagnostics": ["reported_at"], "rulings": ["decided_at"]}


def explain_journey(
    snapshot: Snapshot, computation: Computation, day: date, journey_id: str, *, with_exhibits: bool = True
) -> list[ExplanationSection]:
    key = pl.DataFrame({"service_date": [day], "journey_id": [journey_id]})
    days = [LoggedDays(*(snapshot.records.read_dates(kind, day, day) for kind in ("journeys", "timetable")))]
    chain = trace_journey(snapshot.agreement, snapshot.read_records(days), day, journey_id)
    name = f"{day}/{journey_id}"
    title = Message("Journey {journey}", journey=name)
    reference = JourneyReference(service_date=day, journey_id=journey_id)
    exhibits = _build_exhibit_section(
        each for each in snapshot.history.exhibits if with_exhibits and each.journey == reference
    )
    if chain.is_empty():
        on_record = _list_rows_on_record(snapshot, key, "journeys", "timetable", "diagnostics", "rulings")
        if not on_record:
            raise Refusal(
                Message(
                    'No record has the journey "{journey}" on the service date {day}. Ids are text, so 007 '
                    "is not 7, and a journey after midnight may belong to the day before.",
                    journey=journey_id,
                    day=day,
                )
            )
        remark = Message("It is in no log or timetable that counts, and so in no figure.")
        return [ExplanationSection(title, (remark,)), *on_record, *exhibits]

    journey = chain.row(0, named=True)
    lines = (
        *_explain_standing(snapshot.agreement.contract, journey),
        *_explain_cause(snapshot.agreement, journey),
        *explain_rulings(computation, key),
    )
    sections = [format_table(snapshot, ExplanationSection(title, lines, chain.head(1), "journeys"))]
    if journey["standing"] in ("counted", "excluded"):
        terms = _list_terms_that_count("journeys", computation)
        sections += _build_period_section(computation, [_explain_journey_in(term, journey) for term in terms])
    if len(chain) > 1:
        heading = Message("The journeys that its delay comes from, nearest first")
        sections.append(format_table(snapshot, ExplanationSection(heading, (), chain.slice(1), "journeys")))
    chain_keys = chain.select(JOURNEY_KEY)
    return [
        *sections,
        *_list_rows_on_record(snapshot, chain_keys, "journeys"),
        *_list_rows_on_record(snapshot, key, "timetable"),
        *_list_rows_on_record(snapshot, chain_keys, "diagnostics", "rulings"),
        *exhibits,
    ]


def explain_failure(
    snapshot: Snapshot, computation: Computation, failure_id: str, *, with_exhibits: bool = True
) -> list[ExplanationSection]:
    key = pl.DataFrame({"failure_id": [failure_id]})
    title = Message("Failure {failure}", failure=failure_id)
    exhibits = _build_exhibit_section(
        each for each in snapshot.history.exhibits if with_exhibits and each.failure == failure_id
    )
    on_record = _list_rows_on_record(snapshot, key, "failures", "rulings", "downtime")
    failure = computation.inputs.failures.all.join(key, on="failure_id", how="semi")
    if failure.is_empty():
        if not on_record:
            raise Refusal(
                Message(
                    'No record has the failure "{failure}". `railattest explain PERIOD --term ID` lists a '
                    "term's failures.",
                    failure=failure_id,
                    at_desk=Message('No record has the failure "{failure}".'),
                )
            )
        remark = Message("It is in no file that counts, and so in no figure.")
        return [ExplanationSection(title, (remark,)), *on_record, *exhibits]
    lines = (
        *_explain_cause(snapshot.agreement, failure.row(0, named=True)),
        *explain_rulings(computation, key),
    )
    in_terms = [
        _explain_failure_in(term, failure_id) for term in _list_terms_that_count("failures", computation)
    ]
    return [
        format_table(snapshot, ExplanationSection(title, lines, failure, "failures")),
        *_build_period_section(computation, in_terms),
        *on_record,
        *exhibits,
    ]


def _build_exhibit_section(exhibits: Iterable[Exhibit]) -> list[ExplanationSection]:
    lines = tuple(
        Message(
            "“{title}”: {file}, ledger entry {entry:d}, SHA-256 {hash}",
            title=each.title,
            file=each.name,
            entry=each.entry,
            hash=each.sha256,
        )
        for each in exhibits
    )
    return [ExplanationSection(Message("Exhibits"), lines)] if lines else []


def _build_period_section(computation: Computation, lines: list[Message]) -> list[ExplanationSection]:
    """Return the section on how a record counts for each term, unless there is no such term."""
    heading = Message("In {period}", period=computation.inputs.timeline.period.name)
    return [ExplanationSection(heading, tuple(lines))] if lines else []


def _explain_standing(contract: Contract, journey: Mapping[str, Any]) -> Iterator[Message]:
    """Yield whether the journey counts at all, and what is unusual about its times."""
    match journey["standing"]:
        case "before_start":
            yield Message("Not counted: it ran before the contract starts on {day}.", day=contract.starts)
        case "unplanned":
            yield Message("Not counted: the timetable has that date and not this journey.")
        case "excluded":
            yield Message(
                "Excluded from availability: {reason}.",
                reason=describe_exclusion(contract, journey["exclusion"]),
            )
        case _:
            yield Message(
                "A planned journey of {period}.",
                period=contract.calendar.find_period(journey["service_date"]).name,
            )
    if journey["no_arrival"]:
        yield Message(
            "It has no recorded arrival, which the rules count as {rule}.",
            rule=UNRECORDED_WORDS[contract.rules.unrecorded],
        )
    if journey.get("planned_time_differs"):
        yield Message("The log gives another planned arrival. The time in the timetable is used.")


def _explain_cause(agreement: Agreement, record: Mapping[str, Any]) -> Iterator[Message]:
    settled_by, party = record["settled_by"], record["party"]
    leader = f"{record.get('caused_by_date')}/{record.get('caused_by')}"
    if record.get("link") == "broken":
        yield Message("Its link to {leader} is ignored: that journey is not in the log.", leader=leader)
    elif record.get("link") == "loop":
        yield Message("Its link to {leader} is ignored: the links form a loop.", leader=leader)
    cause = next((cause for cause in agreement.causes if cause.code == record["cause"]), None)
    if cause:
        yield Message(
            "Cause: {cause} ({category}, so {whose}), settled {how}.",
            cause=" ".join(filter(None, (cause.code, cause.label))),
            category=CAUSE_CATEGORIES[cause.category],
            whose=_WHOSE[party],
            how=_SETTLED_BY[settled_by].with_values(leader=leader),
        )
        return
    sentences = [_WHY_NO_CAUSE[settled_by].with_values(leader=leader)]
    if party != "open":
        sentences.append(Message("The rules make it {whose}.", whose=_WHOSE[party]))
    yield join_messages(" ", sentences)


def _list_terms_that_count(record_kind: str, computation: Computation) -> list[JudgedTerm[Any]]:
    tables = [table for table, kind in TERM_KINDS.items() if record_kind in kind.reads]
    return [
        term
        for table in tables
        for term in computation.judge_terms(table)
        if term.step.counted_records == record_kind
    ]


def _explain_failure_in(term: JudgedTerm[Any], failure_id: str) -> Message:
    counts_as = term.records.filter(pl.col("failure_id") == failure_id).collect()["counts_as"]
    how = COUNTS_AS[counts_as[0]] if len(counts_as) else Message("Not among the term's records")
    return Message("{term}. {how}.", term=term.display_name, how=how)


def _explain_journey_in(term: JudgedTerm[Any], journey: Mapping[str, Any]) -> Message:
    how = _describe_how_journey_counts(term, journey)
    if term.display_name in term.calculator.timeline.contract.failure_classes:
        return Message("Class {name}: {how}.", name=term.name, how=how)
    return Message("Term {name}: {how}.", name=term.display_name, how=how)


def _describe_how_journey_counts(term: JudgedTerm[Any], journey: Mapping[str, Any]) -> Message:
    step = term.step
    if not term.window_from <= journey["service_date"] <= term.calculator.timeline.end:
        return Message("outside the window")
    if step.lines and (journey["line"] or "").lower() not in {line.lower() for line in step.lines}:
        return Message("not on the term's lines")
    rows = term.records.filter(**{key: journey[key] for key in JOURNEY_KEY}).collect()
    if len(rows):
        counts_as = rows["counts_as"][0]
        if rows["failed"][0] and counts_as != "contractor":
            return Message("failed, {how}", how=_JOURNEY_COUNTS_AS[counts_as])
        return _JOURNEY_COUNTS_AS[counts_as]
    if step.days or step.times:
        return Message("not failed, or outside the term's days and times")
    if journey["standing"] == "excluded":
        return _JOURNEY_COUNTS_AS["excluded"]
    return Message("not failed")


def _list_rows_on_record(snapshot: Snapshot, keys: pl.DataFrame, *kinds: str) -> list[ExplanationSection]:
    """Return every row ever delivered on these journeys or failures, with whether it still counts."""
    current = Message.in_context("row", "current")
    withdrawn = {
        delivery.entry: Message("withdrawn: {reason}", reason=delivery.withdrawal.reason)
        for delivery in snapshot.deliveries
        if delivery.withdrawal
    }
    sections = []
    for kind in kinds:
        rows = snapshot.records.read_all_versions(kind, keys)
        if rows.is_empty():
            continue
        replaced = Message("corrected by a later row")
        if kind == "timetable":
            replaced = Message("replaced by a later timetable")
        place = ["delivery", "file_line", *keys.columns]
        rows = rows.join(
            snapshot.records.read_by_key(kind, keys).select(*place, counts=True), on=place, how="left"
        )
        rows = rows.sort(*keys.columns, *_ORDER_OF_KIND.get(kind, []), "delivery", "file_line")
        in_use = (
            describe_rulings(snapshot.agreement.contract, rows) if kind == "rulings" else [None] * len(rows)
        )
        states = [
            (use or current) if counts else withdrawn.get(delivery, replaced)
            for use, counts, delivery in zip(in_use, rows["counts"], rows["delivery"], strict=True)
        ]
        table = rows.select(
            select_source(snapshot), pl.Series("state", list(map(str, states))), *RECORD_KINDS[kind].names
        )
        heading = Message("On record in {kind}", kind=RECORD_KIND_WORDS[kind])
        section = ExplanationSection(
            heading, cell_messages={"state": {str(state): state for state in states}}
        )
        sections.append(attach_table(snapshot, section, table, rows))
    return sections
