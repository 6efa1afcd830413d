"""This module follows some failures from their first records to the terms and reports that counted them."""

from collections.abc import Collection, Iterator
from typing import Any

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.contract import Agreement
from pipeline.contract.toml_reader import find_nearest
from pipeline.disputes.explain.term import COUNTS_AS
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import describe_duration
from pipeline.figures.terms import TERM_KINDS
from pipeline.ledger.history import Delivery, Revision
from pipeline.messages import Message, join_messages, list_in_words
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.wording.labels import VERDICTS
from pipeline.report.wording.user_text import shorten
from pipeline.signoff.case_file.events import (
    ChronologyEvent,
    Row,
    name_cause,
    name_line,
    read_delivered_rows,
    shorten_quote,
)
from pipeline.workspace.actions.attach import build_unknown_failure_refusal
from pipeline.workspace.snapshot import Snapshot, take_snapshot

_MOST_FAILURES_NAMED = 12


class FailureEvents:
    """These are the records on one failure, or on every failure that any record ever gave to one item."""

    def __init__(self, snapshot: Snapshot, failure: str | None, item: str | None) -> None:
        self._snapshot = snapshot
        files = list(read_delivered_rows(snapshot, "failures"))
        if item is None:
            is_wanted = pl.col("failure_id") == failure
        else:
            is_wanted = pl.col("item").str.to_lowercase() == item.lower()
        self.ids = sorted({name for _, rows in files for name in rows.filter(is_wanted)["failure_id"]})
        if not self.ids:
            known_items = sorted({name for _, rows in files for name in rows["item"].unique()})
            raise (
                build_unknown_failure_refusal(failure or "")
                if item is None
                else _refuse_item(item, known_items)
            )
        self._is_ours = pl.col("failure_id").is_in(self.ids)
        self._rows = [(file, row) for file, rows in files for row in rows.filter(self._is_ours).to_dicts()]

    @property
    def deliveries(self) -> set[int]:
        """These are the entries of all files that have a row on these failures."""
        others = (
            each for kind in ("rulings", "downtime") for each in read_delivered_rows(self._snapshot, kind)
        )
        with_rows = {delivery.entry for delivery, rows in others if len(rows.filter(self._is_ours))}
        return with_rows | {delivery.entry for delivery, _ in self._rows}

    def tell_records(self) -> Iterator[ChronologyEvent]:
        """Yield each failure's first record, and each later row that says something else."""
        latest: dict[str, Row] = {}
        for delivery, row in self._rows:
            before = latest.get(row["failure_id"])
            latest[row["failure_id"]] = row
            if before is None:
                sentences = tuple(_describe_failure(self._snapshot.agreement, row))
                quote, source = shorten_quote(row["description"]), name_line(delivery, row)
                yield ChronologyEvent(row["occurred_at"], delivery.entry, sentences, quote, source, True)
            elif changes := _list_changes(before, row):
                yield self._tell_correction(delivery, row, changes)

    def _tell_correction(self, delivery: Delivery, row: Row, changes: list[Message]) -> ChronologyEvent:
        sentence = Message(
            "A later file replaced the record of failure {failure}.", failure=shorten(row["failure_id"], 60)
        )
        return ChronologyEvent(
            self._snapshot.history.entries[delivery.entry - 1].time,
            delivery.entry,
            (sentence, Message("It changed {changes}.", changes=join_messages("; ", changes))),
            source=name_line(delivery, row),
            is_turning_point=True,
        )

    def tell_downtime(self) -> Iterator[ChronologyEvent]:
        """Yield the downtime that names these failures, as it counts today."""
        for row in self._snapshot.records.read_rows("downtime").filter(self._is_ours).to_dicts():
            if row["end"]:
                sentence = Message("Unit {unit} was down because of failure {failure}, until {end}.")
            else:
                sentence = Message("Unit {unit} went down because of failure {failure}. No end is recorded.")
            sentence = sentence.with_values(
                unit=shorten(row["unit"], 40), failure=shorten(row["failure_id"], 60), end=row["end"]
            )
            source = name_line(self._snapshot.history.get_delivery(row["delivery"]), row)
            yield ChronologyEvent(row["start"], row["delivery"], (sentence,), source=source)

    def describe_reports(self) -> dict[int, list[Message]]:
        """Return how each report that is about these failures counted them, by the entry of its issue.

        Each report is computed again from the ledger as it stood then, by the method of that time.
        """
        findings: dict[int, list[Message]] = {}
        snapshot, revisions = self._snapshot, self._snapshot.history.list_revisions()
        zone = snapshot.agreement.contract.zone
        days = {row["occurred_at"].astimezone(zone).date() for _, row in self._rows}
        reported = {
            revision.period: snapshot.calendar.parse_period(revision.period) for revision in revisions
        }
        periods = {
            name
            for name, each in reported.items()
            if any(each.first_day <= day <= each.last_day for day in days)
        }
        for done, revision in enumerate(revisions):
            report_progress(Message("Writing the chronology"), 0, done / len(revisions))
            if reported[revision.period].last_day < min(days):
                continue
            try:
                sentences = self._describe_report(revision)
            except Refusal:
                # A workspace that was rebuilt from evidence may lack a file that the report rested on.
                sentences = [
                    Message(
                        "This workspace does not have the files that show how that report counted the "
                        "subject of this chronology."
                    )
                ]
            if sentences or revision.period in periods:
                findings[revision.entry] = sentences or [
                    Message("None of its terms lists the subject of this chronology.")
                ]
                periods.add(revision.period)
        return findings

    def _describe_report(self, revision: Revision) -> list[Message]:
        then = take_snapshot(self._snapshot.ledger, revision.upto)
        computation = then.start_computation(then.calendar.parse_period(revision.period), with_outlook=False)
        tables = [table for table, kind in TERM_KINDS.items() if {"failures", "downtime"} & set(kind.reads)]
        terms = [term for table in tables for term in computation.judge_terms(table)]
        return [sentence for term in terms for sentence in self._describe_term(term)]

    def _describe_term(self, term: JudgedTerm[Any]) -> Iterator[Message]:
        if not term.agreed or "failure_id" not in term.records.collect_schema():
            return
        rows = term.records.filter(self._is_ours).select("counts_as", "failure_id").unique().collect()
        parts = []
        for counts_as, ids in (
            rows.sort(pl.all()).group_by("counts_as", maintain_order=True).agg(pl.all()).rows()
        ):
            names: list[str] = [shorten(name, 60) for name in ids[:_MOST_FAILURES_NAMED]]
            if len(ids) > len(names):
                names.append(Message("{count} more", count=len(ids) - len(names)))
            parts.append(
                Message("{failures} as “{how}”", failures=list_in_words(names), how=COUNTS_AS[counts_as])
            )
        if parts:
            yield Message(
                "Its term “{term}” lists {parts}, and has the verdict “{verdict}”.",
                term=shorten(term.display_name, 60),
                parts=join_messages("; ", parts),
                verdict=VERDICTS[term.row.verdict],
            )


def _refuse_item(item: str, known_items: Collection[str]) -> Refusal:
    sentences = [Message('No failure record has the item "{item}".', item=item)]
    if known_items:
        sentences.append(Message("The nearest is {nearest}.", nearest=find_nearest(item, list(known_items))))
    sentences.append(Message("Name it as the records do, or leave --item out."))
    return Refusal(join_messages(" ", sentences))


def _describe_failure(agreement: Agreement, row: Row) -> Iterator[Message]:
    values = {"failure": shorten(row["failure_id"], 60), "item": shorten(row["item"], 60)}
    if row["unit"]:
        yield Message(
            "According to its first record, failure {failure} occurred in the item “{item}” of unit {unit}.",
            unit=shorten(row["unit"], 40),
            **values,
        )
    else:
        yield Message(
            "According to its first record, failure {failure} occurred in the item “{item}”.", **values
        )
    if row["cause_code"]:
        yield Message("The record gives the cause {cause}.", cause=name_cause(agreement, row["cause_code"]))
    else:
        yield Message("The record gives no cause.")
    if row["relevant"] is False:
        yield Message("It marks the failure as not relevant.")
    if row["delay_seconds"]:
        yield Message("It gives a delay of {delay}.", delay=describe_duration(round(row["delay_seconds"])))
    if row["description"]:
        yield Message("Its description reads:")


def _list_changes(before: Row, after: Row) -> list[Message]:
    return [
        Message(
            "{key} from {before} to {after}", key=name, before=_show(before[name]), after=_show(after[name])
        )
        for name in RECORD_KINDS["failures"].names
        if before[name] != after[name]
    ]


def _show(value: object) -> object:
    if value is None:
        return Message.in_context("value", "none")
    if isinstance(value, bool):
        return Message("yes") if value else Message("no")
    return Message("“{text}”", text=shorten(value, 120)) if isinstance(value, str) else value
