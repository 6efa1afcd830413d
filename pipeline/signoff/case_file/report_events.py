"""This module tells how reports were issued and signed, and how reservations began and ended."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from pipeline.contract import Contract
from pipeline.figures.terms import TERM_KINDS, list_verdict_rows
from pipeline.ledger.history import History, RecordedSignature, Revision
from pipeline.ledger.reservations import Reservation, list_reservations
from pipeline.messages import Message, join_messages, list_in_words, verbatim
from pipeline.report.wording.labels import VERDICTS
from pipeline.report.wording.user_text import shorten
from pipeline.signoff import PARTY_WORDS
from pipeline.signoff.case_file.events import ChronologyEvent, name_report, shorten_quote
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.freshness import would_restate
from pipeline.workspace.status.revisions import read_issued_results

_MOST_TERMS_NAMED = 6


def read_figures(snapshot: Snapshot, revision: Revision) -> dict[str, Any]:
    return dict(json.loads(read_issued_results(snapshot.ledger, revision)))


def describe_money(figures: dict[str, Any]) -> Iterator[Message]:
    """Yield who owes what by an issued results.json, if the contract agrees money."""
    money = figures.get("money")
    if not money:
        return
    net_due = Decimal(money["net_due"])
    values = {"amount": abs(net_due), "currency": money["currency"]}
    if net_due > 0:
        yield Message(
            "According to this report, the contractor owes {amount}\u00a0{currency} in all.", **values
        )
    elif net_due < 0:
        yield Message(
            "According to this report, the operator owes {amount}\u00a0{currency} in all.", **values
        )
    else:
        yield Message("According to this report, nothing is owed.")


def _describe_money_if_upheld(figures: dict[str, Any]) -> Iterator[Message]:
    if figures["contested"]["net_due_if_upheld"] is None:
        return
    net_due = Decimal(figures["contested"]["net_due_if_upheld"])
    if not net_due:
        yield Message("If every objection were upheld, nothing would be owed.")
        return
    yield Message(
        "If every objection were upheld, the {party} would owe {amount}\u00a0{currency}.",
        party=PARTY_WORDS["contractor" if net_due > 0 else "operator"],
        amount=abs(net_due),
        currency=figures["money"]["currency"],
    )


def _describe_verdicts(figures: dict[str, Any], contract: Contract) -> Iterator[Message]:
    """Yield the terms that were missed, charged or left undetermined."""
    rows = list(list_verdict_rows(figures))
    for verdict in ("breach", "triggered", "charged", "undetermined"):
        names: list[str] = [
            _name_term(table, name, contract) for table, name, row in rows if row.verdict == verdict
        ]
        if len(names) > _MOST_TERMS_NAMED:
            names[_MOST_TERMS_NAMED:] = [Message("{count} more", count=len(names) - _MOST_TERMS_NAMED)]
        if names:
            yield Message("{verdict}: {terms}.", verdict=VERDICTS[verdict], terms=list_in_words(names))


def _name_term(table: str, name: str, contract: Contract) -> Message:
    title = contract.find_term_title(TERM_KINDS[table].heading, name)
    if not title and table == "availability" and name in contract.failure_classes:
        return Message("failure class {name}", name=name)
    return Message("“{text}”", text=shorten(title or name, 60))


def tell_issue(
    snapshot: Snapshot, revision: Revision, findings: Sequence[Message] | None = None
) -> ChronologyEvent:
    """Return a revision's issue. `findings` say how it counts a subject, in place of its verdicts."""
    figures = read_figures(snapshot, revision)
    sentences = [Message("The report on {report}, was issued.", report=name_report(revision))]
    sentences += _describe_verdicts(figures, snapshot.agreement.contract) if findings is None else findings
    sentences += describe_money(figures)
    if contested := figures.get("contested"):
        sentences.append(
            Message.plural(
                "It shows {count} case as contested.",
                "It shows {count} cases as contested.",
                count=contested["cases"],
            )
        )
        sentences += _describe_money_if_upheld(figures)
    if revision.reason:
        sentences.append(
            Message("It superseded revision {number:d}, for this reason:", number=revision.number - 1)
        )
    return ChronologyEvent(
        when=snapshot.history.entries[revision.entry - 1].time,
        entry=revision.entry,
        sentences=tuple(sentences),
        quote=shorten_quote(revision.reason),
        source=verbatim(f"reports/{revision.period}/r{revision.number}/report.pdf"),
        is_turning_point=True,
    )


def tell_signatures(history: History, revisions: Sequence[Revision]) -> Iterator[ChronologyEvent]:
    """Yield the signatures on these revisions, and any other that ended a reservation on one of them."""
    reservations, issues = list_reservations(history), {revision.entry for revision in revisions}
    for revision in history.list_revisions():
        for signature in revision.signatures:
            ended = [each for each in reservations if each.end and each.end.signature == signature]
            if revision.entry in issues or any(each.revision.entry in issues for each in ended):
                yield ChronologyEvent(
                    when=_find_signing_time(history, revision, signature),
                    entry=signature.entry,
                    sentences=tuple(_describe_signature(revision, signature, ended)),
                    quote=shorten_quote(signature.reservation),
                    is_turning_point=bool(signature.reservation or ended),
                )


def _describe_signature(
    revision: Revision, signature: RecordedSignature, ended: Sequence[Reservation]
) -> Iterator[Message]:
    party = PARTY_WORDS.get(signature.party, signature.party)
    yield Message(
        "{signer} signed the report on {report}, for the {party}.",
        signer=shorten(signature.signer, 80),
        report=name_report(revision),
        party=party,
    )
    if revision.signed_by_both and signature == revision.signatures[-1]:
        yield Message("Both parties had now signed it.")
    for reservation in ended:
        if reservation.end and reservation.end.how == "lifted":
            sentence = Message("With this signature, the {party} lifted its reservation on {report}.")
        else:
            sentence = Message("The {party} made no reservation this time, which ended the one on {report}.")
        yield sentence.with_values(party=party, report=name_report(reservation.revision))
    if signature.reservation:
        yield Message("The {party} signed with this reservation:", party=party)


def _find_signing_time(history: History, revision: Revision, signature: RecordedSignature) -> datetime:
    """Return the time that the signature states, unless that lies before the issue or after its entry."""
    entry = history.entries[signature.entry - 1]
    try:
        stated = datetime.fromisoformat(entry.body["signed_at"])
        return stated if history.entries[revision.entry - 1].time <= stated <= entry.time else entry.time
    except (KeyError, TypeError, ValueError):
        return entry.time


def tell_time_stamps(history: History, revisions: Sequence[Revision]) -> Iterator[ChronologyEvent]:
    by_name = {(revision.period, revision.number): revision for revision in revisions}
    for entry in history.entries:
        if entry.kind == "time_stamp" and (
            revision := by_name.get((entry.body["quarter"], entry.body["revision"]))
        ):
            sentence = Message(
                "Validation data or a time-stamp was added to the report on {report}.",
                report=name_report(revision),
            )
            yield ChronologyEvent(entry.time, entry.seq, (sentence,))


def describe_standing(
    snapshot: Snapshot, revisions: Sequence[Revision], findings: Mapping[int, Sequence[Message]]
) -> Iterator[Message]:
    """Yield a paragraph on the latest of these revisions of each period, and one on each reservation.

    `findings` say how each report counts the chronology's subject, by the entry of its issue.
    """
    for revision in {each.period: each for each in revisions}.values():
        if revision.signed_by_both:
            signed = Message("Both parties have signed it.")
        elif revision.signatures:
            party = revision.signatures[0].party
            signed = Message("Only the {party} has signed it.", party=PARTY_WORDS.get(party, party))
        else:
            signed = Message("Nobody has signed it.")
        latest = Message(
            "The latest report on {period} is revision {number:d}.",
            period=revision.period,
            number=revision.number,
        )
        sentences = [
            latest,
            *findings.get(revision.entry, ()),
            *describe_money(read_figures(snapshot, revision)),
            signed,
        ]
        if would_restate(snapshot, revision):
            sentences.append(Message("Later ledger entries would change its figures."))
        yield join_messages(" ", sentences)
    periods = {revision.period for revision in revisions}
    standing = [
        each for each in list_reservations(snapshot.history) if each.end is None and each.period in periods
    ]
    for reservation in standing:
        yield Message(
            "The {party}'s reservation on {report}, still stands: “{text}”",
            party=PARTY_WORDS[reservation.party],
            report=name_report(reservation.revision),
            text=shorten_quote(reservation.text),
        )
    if not revisions:
        yield Message("No report on this has been issued.")
    elif not standing:
        yield Message("No reservation stands on these reports.")
