"""One journey or failure: its file and line, its corrections, and what settled its cause."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import polars as pl

from checks.fields import RECORD_KINDS
from checks.findings import KEY
from pipeline.contract import Agreement
from pipeline.disputes.explain.tables import as_text, exclusion_text, source, table_of
from pipeline.disputes.explain.term import COUNTS_AS
from pipeline.figures.compute import Computation
from pipeline.figures.journeys.trace import trace_journey
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.records import Days
from pipeline.figures.terms import TERM_KINDS as TERMS
from pipeline.refusal import Refusal
from pipeline.workspace.snapshot import Snapshot

_SETTLED_BY = {
    "ruling": "by the latest ruling on it",
    "own_code": "by its own code",
    "diagnostic": "by the earliest diagnostic report with a clear code",
}
_IN_A_CLASS = {
    "contractor": "failed, and counted against the contractor",
    "open": "open",
    "operator": "not the contractor's",
    "excluded": "excluded",
}


def explain_journey(
    snapshot: Snapshot, computation: Computation, day: date, journey_id: str
) -> list[ExplanationSection]:
    key = pl.DataFrame({"service_date": [day], "journey_id": [journey_id]})
    days = [Days(*(snapshot.records.between(kind, day, day) for kind in ("journeys", "timetable")))]
    chain = trace_journey(snapshot.agreement, snapshot.records_with(days), day, journey_id)
    title = f"Journey {day}/{journey_id}"
    if chain.is_empty():
        gone = _on_record(snapshot, key, "journeys", "timetable", "diagnostics", "rulings")
        if not gone:
            raise Refusal(
                f'No record has the journey "{journey_id}" on the service date {day}. Ids are text, so 007 '
                "is not 7, and a journey after midnight may belong to the day before."
            )
        return [
            ExplanationSection(title, ("It is in no log or timetable that counts, and so in no figure.",)),
            *gone,
        ]
    journey = chain.row(0, named=True)
    lines = (*_standing(snapshot.agreement, journey), *_cause(snapshot.agreement, journey))
    sections = [ExplanationSection(title, lines, table_of(snapshot, "journeys", chain.head(1)))]
    if journey["standing"] in ("counted", "excluded") and (terms := _terms_on("journeys", computation)):
        sections.append(
            ExplanationSection(f"In {computation.basis.timeline.period}", tuple(_in_terms(terms, journey)))
        )
    if len(chain) > 1:
        label = "The journeys that its delay comes from, nearest first"
        sections.append(ExplanationSection(label, table=table_of(snapshot, "journeys", chain.slice(1))))
    chain_keys = chain.select(KEY)
    return [
        *sections,
        *_on_record(snapshot, chain_keys, "journeys"),
        *_on_record(snapshot, key, "timetable"),
        *_on_record(snapshot, chain_keys, "diagnostics", "rulings"),
    ]


def explain_failure(
    snapshot: Snapshot, computation: Computation, failure_id: str
) -> list[ExplanationSection]:
    key = pl.DataFrame({"failure_id": [failure_id]})
    on_record = _on_record(snapshot, key, "failures", "rulings", "downtime")
    found = computation.basis.failures.all.join(key, on="failure_id", how="semi")
    if found.is_empty():
        if not on_record:
            raise Refusal(
                f'No record has the failure "{failure_id}". '
                "`railattest explain PERIOD --term ID` lists a term's failures."
            )
        return [
            ExplanationSection(
                f"Failure {failure_id}", ("It is in no file that counts, and so in no figure.",)
            ),
            *on_record,
        ]
    cause = tuple(_cause(snapshot.agreement, found.row(0, named=True)))
    terms = []
    for judged in _terms_on("failures", computation):
        counts_as = judged.records.filter(pl.col("failure_id") == failure_id).collect()["counts_as"]
        how = COUNTS_AS[counts_as[0]] if len(counts_as) else "Not among its records"
        terms.append(f"{judged.name}. {how}.")
    in_terms = [ExplanationSection(f"In {computation.basis.timeline.period}", tuple(terms))] if terms else []
    return [
        ExplanationSection(f"Failure {failure_id}", cause, table_of(snapshot, "failures", found)),
        *in_terms,
        *on_record,
    ]


def _standing(agreement: Agreement, journey: Mapping[str, Any]) -> Iterator[str]:
    contract, period = agreement.contract, agreement.contract.calendar.containing(journey["service_date"])
    match journey["standing"]:
        case "before_start":
            yield f"Not counted: it ran before the contract starts on {contract.starts}."
        case "unplanned":
            yield "Not counted: the timetable has that date and not this journey."
        case "excluded":
            yield f"Excluded from availability: {exclusion_text(contract, journey['exclusion'])}."
        case _:
            yield f"A planned journey of {period}."
    if journey["no_arrival"]:
        rule = contract.rules.unrecorded.replace("_", " ")
        yield f"It has no recorded arrival, which the rules count as {rule}."
    if journey.get("planned_time_differs"):
        yield "The log gives another planned arrival. The timetable's holds."


def _cause(agreement: Agreement, record: Mapping[str, Any]) -> Iterator[str]:
    how, leader = record["settled_by"], f"{record.get('caused_by_date')}/{record.get('caused_by')}"
    if record.get("link") == "broken":
        yield f"Its link to {leader} is ignored: that journey is not in the log."
    elif record.get("link") == "loop":
        yield f"Its link to {leader} is ignored: the links form a loop."
    cause = next((cause for cause in agreement.causes if cause.code == record["cause"]), None)
    if cause:
        label = f" {cause.label}" if cause.label else ""
        way = _SETTLED_BY.get(how, f"by its link to {leader}")
        yield f"Cause: {cause.code}{label} ({cause.category}, so the {record['party']}'s), settled {way}."
        return
    why = {
        "ruling": "the latest ruling's code is unclear or not in the list, which opens the case again",
        "link": f"it takes the cause of {leader}, which has none",
    }.get(how, "nothing on record gives a code that is in the list and clear")
    rule = "" if record["party"] == "open" else f" The rules make it the {record['party']}'s."
    yield f"Cause: none, since {why}.{rule}"


def _terms_on(records: str, computation: Computation) -> list[JudgedTerm[Any]]:
    return [
        judged
        for table, kind in TERMS.items()
        if records in kind.reads
        for judged in computation.judged(table)
        if judged.step.counts == records
    ]


def _in_terms(terms: list[JudgedTerm[Any]], journey: Mapping[str, Any]) -> Iterator[str]:
    for judged in terms:
        found, lines = (
            judged.records.filter(**{key: journey[key] for key in KEY}).collect(),
            judged.step.lines,
        )
        classes = judged.gauge.timeline.contract.failure_classes
        if not judged.window_from <= journey["service_date"] <= judged.gauge.timeline.end:
            how = "outside the window"
        elif lines and (journey["line"] or "").lower() not in {line.lower() for line in lines}:
            how = "not on the term's lines"
        elif (judged.step.days or judged.step.times) and found.is_empty():
            how = "not failed, or outside the term's days and times"
        elif len(found):
            how = _IN_A_CLASS[found["counts_as"][0]]
            how = f"failed, {how}" if found["failed"][0] and not how.startswith("failed") else how
        else:
            how = "excluded" if journey["standing"] == "excluded" else "not failed"
        yield f"{'Class' if judged.name in classes else 'Term'} {judged.name}: {how}."


def _on_record(snapshot: Snapshot, keys: pl.DataFrame, *kinds: str) -> list[ExplanationSection]:
    """Every row ever delivered on those subjects, with whether it still counts."""
    withdrawn = {d.entry: f"withdrawn: {d.withdrawal.reason}" for d in snapshot.deliveries if d.withdrawal}
    sections = []
    for kind in kinds:
        rows = snapshot.records.every_row(kind, keys)
        if rows.is_empty():
            continue
        place = ["delivery", "file_line", *keys.columns]
        current = snapshot.records.named(kind, keys).select(*place, counts=True)
        replaced = "replaced by a later timetable" if kind == "timetable" else "corrected by a later row"
        state = pl.coalesce(
            pl.when("counts").then(pl.lit("current")),
            pl.col("delivery").replace_strict(withdrawn, default=None, return_dtype=pl.String),
            pl.lit(replaced),
        )
        order = {"diagnostics": ["reported_at"], "rulings": ["decided_at"]}.get(kind, [])
        rows = rows.join(current, on=place, how="left").sort(*keys.columns, *order, "delivery", "file_line")
        table = rows.select(source(snapshot), state.alias("state"), *RECORD_KINDS[kind].names)
        sections.append(ExplanationSection(f"On record in {kind}", table=as_text(snapshot, table)))
    return sections
