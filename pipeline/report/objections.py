"""This module puts the objections into words, for the report, the annex, the terminal and the mail."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

import polars as pl

from checks.findings import JOURNEY_KEY, JOURNEY_LABEL
from pipeline.contract.selectors import match_deciders
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.period import Contested, Results
from pipeline.messages import Message, join_messages, verbatim
from pipeline.report.contents import ProposedRuling
from pipeline.report.notices import Outcome
from pipeline.report.wording.labels import JOURNEY_STATUSES, VERDICTS
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import write_term_label

MATTERS = {
    "cause_code": Message("Cause"),
    "relevant": Message("Relevance"),
    "delay_seconds": Message.in_context("matter of a ruling", "Delay"),
}
_SUBJECT = pl.coalesce("failure_id", JOURNEY_LABEL).alias("subject")


@dataclass(frozen=True)
class RuledValue:
    """What one ruling or objection says on one matter, with who said it, when, why and in which row."""

    value: Message
    by: str
    when: datetime
    reason: str
    delivery: int
    file_line: int


@dataclass(frozen=True)
class Objection:
    """An objection on one matter of a journey or failure.

    `counts_as` is the value that the figures use, whether it was recorded or ruled. `decision` is the ruling
    that ended the contest, and is None while the case is contested.
    """

    subject: str
    matter: Message
    counts_as: Message
    asked: RuledValue
    decision: RuledValue | None


def list_objections(inputs: PeriodInputs, objections: pl.DataFrame) -> list[Objection]:
    """Return the rows of `find_objections` in words."""
    if objections.is_empty():
        return []
    values = ("cause", "delay_seconds")
    journeys = inputs.journeys.join(objections, on=JOURNEY_KEY, how="semi")
    failures = inputs.failures.all.join(objections, on="failure_id", how="semi")
    rows = objections.join(
        journeys.select(*JOURNEY_KEY, journey=pl.struct(*values, "status")),
        on=JOURNEY_KEY,
        how="left",
        maintain_order="left",
    ).join(
        failures.select("failure_id", failure=pl.struct(*values, "relevant")),
        on="failure_id",
        how="left",
        maintain_order="left",
    )
    return [
        Objection(
            subject=row["subject"],
            matter=MATTERS[row["matter"]],
            counts_as=_describe_record(row["matter"], row["failure" if row["failure_id"] else "journey"]),
            asked=_read_ruled_value(row["matter"], row),
            decision=None if row["is_open"] else _read_ruled_value(row["matter"], row["decision"]),
        )
        for row in rows.with_columns(_SUBJECT).iter_rows(named=True)
    ]


def _describe_record(matter: str, record: Mapping[str, Any]) -> Message:
    if matter == "cause_code":
        return verbatim(record["cause"]) if record["cause"] else Message("no cause")
    if matter == "relevant":
        return describe_value(matter, record["relevant"] is not False)
    if record.get("status", "completed") != "completed":
        return JOURNEY_STATUSES[record["status"]]
    if record["delay_seconds"] is None:
        return Message.in_context("arrival", "not recorded")
    return describe_value(matter, record["delay_seconds"])


def _read_ruled_value(matter: str, ruling: Mapping[str, Any]) -> RuledValue:
    facts = (ruling[name] for name in ("decided_by", "decided_at", "reason", "delivery", "file_line"))
    return RuledValue(describe_value(matter, ruling[matter]), *facts)


def describe_value(matter: str, value: Any) -> Message:
    """Return the words for what a ruling says on a matter. A revocation has no value."""
    if value is None:
        return Message("as delivered, with earlier rulings revoked")
    if matter == "relevant":
        return (
            Message.in_context("ruling", "relevant")
            if value
            else Message.in_context("ruling", "not relevant")
        )
    if matter == "delay_seconds":
        return Message("{seconds} s", seconds=int(value) if value == int(value) else Decimal(str(value)))
    return verbatim(value)


def describe_contested(contested: Contested, currency: str | None) -> Message:
    """Return how many cases are contested, and what would be owed if the objections were upheld."""
    cases = Message.plural(
        "{count} case is contested, and counts as recorded.",
        "{count} cases are contested, and count as recorded.",
        count=contested.cases,
    )
    due = contested.net_due_if_upheld
    if due is None:
        return cases
    if due > 0:
        money = Message("If all objections were upheld, the contractor would owe {amount} {currency}.")
    elif due < 0:
        money = Message("If all objections were upheld, the operator would owe {amount} {currency}.")
    else:
        money = Message("If all objections were upheld, nothing would be owed.")
    return join_messages(" ", [cases, money.with_values(amount=abs(due), currency=currency)])


def list_verdicts_if_upheld(results: Results, language: Language) -> list[tuple[str, Message, Message]]:
    """Return each term whose verdict would change, with its verdict in the report and if upheld."""
    if results.if_upheld is None:
        return []
    reported = Outcome.from_terms(results.terms, results.money)
    upheld = Outcome.from_terms(results.if_upheld.terms, results.if_upheld.money)
    contract = results.inputs.agreement.contract
    return [
        (write_term_label(*term, contract, language), VERDICTS[reported.verdicts[term]], VERDICTS[verdict])
        for term, verdict in upheld.find_differing_verdicts(reported).items()
    ]


def list_plain_contested(results: Results) -> list[Message]:
    """Return the sentence on the contested cases, if there are any."""
    if results.contested is None:
        return []
    return [describe_contested(results.contested, results.inputs.agreement.contract.currency)]


def list_proposals(results: Results) -> tuple[ProposedRuling, ...]:
    """Return the open objections, one for each row that was delivered.

    Earlier methods knew no end to a contest, so their reports count every objection on the period's cases.
    """
    inputs = results.inputs
    contract, rulings = inputs.agreement.contract, inputs.records.rulings
    if not contract.rules.deciders:
        return ()
    if inputs.agreement.method.has("wider_rulings"):
        listed = rulings.join(results.objections.filter("is_open"), on=["delivery", "file_line"], how="semi")
    else:
        dated = rulings.join(inputs.failures.all.select("failure_id", "date"), on="failure_id", how="left")
        day = pl.coalesce("service_date", "date")
        listed = dated.filter(
            ~match_deciders(contract), day.is_between(inputs.timeline.start, inputs.timeline.end)
        )
    columns = ("cause_code", "decided_at", "decided_by", "reason", "relevant", "delay_seconds", "revokes")
    rows = listed.select(_SUBJECT, *columns).sort("subject", "decided_at", "decided_by")
    return tuple(ProposedRuling(*row) for row in rows.iter_rows())
