"""This module checks that ledger entries, the issue and the signatures are dated in their order."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from pipeline.ledger.entries import CLOCK_SKEW
from pipeline.ledger.history import History
from pipeline.messages import Message
from pipeline.signoff import PARTY_WORDS
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.verify.signatures import Signature

_TIME_FORMAT = "%Y-%m-%d %H:%M %Z"


class DatedStep(NamedTuple):
    """This is one step in the making of a report, such as a signature, with the time that it claims."""

    name: Message
    time: datetime


def list_ledger_steps(history: History) -> list[DatedStep]:
    """Return the ledger's entries, without those of method 1, when nothing stopped a wrong clock."""
    for version in history.versions:
        if history.get_method_at(version.entry).has("notices"):
            entries = history.entries[version.entry - 1 :]
            return [
                DatedStep(Message("ledger entry {entry:d}", entry=each.seq), each.time) for each in entries
            ]
    return []


def list_issue_steps(statement: IssueStatement) -> list[DatedStep]:
    """Return the issue, or nothing for a report of the first release, which did not record its time."""
    return [DatedStep(Message("the issue"), statement.issued_at)] if statement.issued_at else []


def list_signing_steps(signatures: Iterable[Signature]) -> Iterator[DatedStep]:
    for signature in signatures:
        if signature.signed_at:
            name = Message("the {party}'s signature", party=PARTY_WORDS[signature.party])
            yield DatedStep(name, signature.signed_at)
        for stamp in signature.document_time_stamps:
            yield DatedStep(Message("a document time-stamp"), stamp.time)


def find_steps_back_in_time(steps: Iterable[DatedStep]) -> Iterator[Message]:
    """Yield a fault for each step that is dated before an earlier one.

    A step is compared with the latest time so far, so that many small steps back do not add up unseen.
    """
    latest: DatedStep | None = None
    for step in steps:
        if latest is None or step.time > latest.time:
            latest = step
        elif step.time < latest.time - CLOCK_SKEW:
            yield Message(
                "Time runs backwards: {step} is dated {time}, and follows {earlier_step} of {earlier_time}.",
                step=step.name,
                time=step.time.strftime(_TIME_FORMAT),
                earlier_step=latest.name,
                earlier_time=latest.time.strftime(_TIME_FORMAT),
            )
