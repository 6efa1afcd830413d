"""This module tells the objections and the rulings, and which cases are still contested."""

from collections.abc import Collection, Iterator
from itertools import groupby

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.contract import Agreement
from pipeline.contract.selectors import match_deciders
from pipeline.figures.contests import pair_objections
from pipeline.figures.judging.phrases import describe_duration
from pipeline.figures.rulings import RULING_SUBJECT
from pipeline.ledger.history import Delivery
from pipeline.messages import Message, list_in_words, verbatim
from pipeline.report.wording.user_text import shorten
from pipeline.signoff.case_file.events import (
    ChronologyEvent,
    Row,
    name_cause,
    name_line,
    read_delivered_rows,
    shorten_quote,
)
from pipeline.workspace.snapshot import Snapshot

# If one file has more rulings on journeys than this by one body, they are told as one event.
_MOST_JOURNEYS_TOLD = 40
_MOST_CASES_NAMED = 20


class RulingEvents:
    """These are the rulings and objections on some failures, or with None on every failure and journey."""

    def __init__(self, snapshot: Snapshot, failures: Collection[str] | None) -> None:
        self._snapshot, self._agreement = snapshot, snapshot.agreement
        self._is_wanted = pl.lit(True) if failures is None else pl.col("failure_id").is_in(list(failures))
        self._current = snapshot.records.read_rows("rulings").filter(self._is_wanted)
        self._objections = pair_objections(self._agreement.contract, self._current)
        # This has the objections that each ruling answers, by the ruling's file and line.
        self._answered: dict[tuple[int, int], list[Row]] = {}
        for objection in self._objections.filter(~pl.col("is_open")).to_dicts():
            self._answered.setdefault(_locate(objection["decision"]), []).append(objection)

    def tell(self) -> Iterator[ChronologyEvent]:
        """Yield each ruling once, however often it was delivered."""
        contract, names = self._agreement.contract, RECORD_KINDS["rulings"].names
        is_objection = ~match_deciders(contract) if contract.rules.deciders else pl.lit(False)
        counting = {_get_content(row, names): row for row in self._current.to_dicts()}
        told = set()
        for delivery, rows in read_delivered_rows(self._snapshot, "rulings"):
            wanted = rows.filter(self._is_wanted).with_columns(is_objection=is_objection)
            new = [
                row for row in wanted.sort("decided_by").to_dicts() if _get_content(row, names) not in told
            ]
            told |= {_get_content(row, names) for row in new}
            for _, grouped in groupby(new, lambda row: row["decided_by"]):
                one_by_one = list(grouped)
                on_journeys = [row for row in one_by_one if row["failure_id"] is None]
                if len(on_journeys) > _MOST_JOURNEYS_TOLD:
                    yield _tell_many(delivery, on_journeys)
                    one_by_one = [row for row in one_by_one if row["failure_id"] is not None]
                for row in sorted(one_by_one, key=_locate):
                    yield self._tell_one(delivery, row, counting.get(_get_content(row, names)))

    def _tell_one(self, delivery: Delivery, row: Row, counting: Row | None) -> ChronologyEvent:
        """Return one row's event. `counting` is the row that says the same and counts today, if any does."""
        values = {
            "by": shorten(row["decided_by"], 80),
            "subject": _name_subject(row),
            "matters": list_in_words(_list_matters(self._agreement, row)),
        }
        if row["is_objection"]:
            sentences = [
                Message("{by} objected concerning {subject}, and asked for {matters}.", **values),
                Message("An objection changes no figure."),
            ]
        else:
            sentences = [Message("{by} ruled on {subject}, and decided on {matters}.", **values)]
        if counting is None:
            sentences.append(Message("This row was later replaced or withdrawn, and no longer counts."))
        else:
            sentences += _describe_answers(self._answered.get(_locate(counting), []))
        sentences.append(Message("The reason given was:"))
        return ChronologyEvent(
            row["decided_at"],
            delivery.entry,
            tuple(sentences),
            shorten_quote(row["reason"]),
            name_line(delivery, row),
            is_turning_point=True,
        )

    def describe_standing(self) -> Iterator[Message]:
        """Yield which cases still wait for a ruling, or that nobody was agreed to decide."""
        if not self._agreement.contract.rules.deciders:
            if len(self._current):
                yield Message(
                    "The contract does not say who decides, so every ruling counts, whoever made it."
                )
            return
        contested = self._objections.filter("is_open").unique(RULING_SUBJECT, maintain_order=True)
        names = [_name_subject(row) for row in contested.head(_MOST_CASES_NAMED).to_dicts()]
        if len(contested) > len(names):
            names.append(Message("{count} more", count=len(contested) - len(names)))
        if names:
            yield Message("An objection still waits for a ruling on {cases}.", cases=list_in_words(names))
        else:
            yield Message("No objection waits for a ruling.")


def _describe_answers(objections: list[Row]) -> Iterator[Message]:
    """Yield, for each objection that a ruling has ended, whether the ruling gave what was asked for."""
    for _, grouped in groupby(objections, _locate):
        matters = list(grouped)
        granted = [
            str(each[each["matter"]]).lower() == str(each["decision"][each["matter"]]).lower()
            for each in matters
        ]
        if all(granted):
            sentence = Message("This ruling follows the objection by {by} of {day}.")
        elif any(granted):
            sentence = Message("This ruling follows the objection by {by} of {day} in part.")
        else:
            sentence = Message("This ruling does not follow the objection by {by} of {day}.")
        yield sentence.with_values(by=shorten(matters[0]["decided_by"], 80), day=matters[0]["decided_at"])
    if objections:
        yield Message("This matter was then no longer contested.")


def _locate(row: Row) -> tuple[int, int]:
    return row["delivery"], row["file_line"]


def _get_content(row: Row, names: Collection[str]) -> tuple[object, ...]:
    return tuple(row[name] for name in names)


def _name_subject(row: Row) -> Message:
    if row["failure_id"] is not None:
        return Message("failure {failure}", failure=shorten(row["failure_id"], 60))
    return Message(
        "journey {journey} of {day}", journey=shorten(row["journey_id"], 60), day=row["service_date"]
    )


def _list_matters(agreement: Agreement, row: Row) -> Iterator[Message]:
    """Yield what a ruling decides, or what an objection asks for."""
    if row["revokes"]:
        yield Message("the revocation of all earlier rulings on it")
    if row["cause_code"] is not None:
        yield Message("the cause {cause}", cause=name_cause(agreement, row["cause_code"]))
    if row["relevant"] is not None:
        yield Message("the finding “relevant”") if row["relevant"] else Message("the finding “not relevant”")
    if row["delay_seconds"] is not None:
        yield Message("a delay of {delay}", delay=describe_duration(round(row["delay_seconds"])))


def _tell_many(delivery: Delivery, rows: list[Row]) -> ChronologyEvent:
    times = [row["decided_at"] for row in rows]
    if rows[0]["is_objection"]:
        sentence = Message("By now, {by} had made {count} objections on journeys, the first on {first}.")
    else:
        sentence = Message("By now, {by} had made {count} rulings on journeys, the first on {first}.")
    sentences = (
        sentence.with_values(by=shorten(rows[0]["decided_by"], 80), count=len(rows), first=min(times)),
        Message("The file lists each with its reason."),
    )
    return ChronologyEvent(
        max(times),
        delivery.entry,
        sentences,
        source=verbatim(shorten(delivery.path, 80)),
        is_turning_point=True,
    )
