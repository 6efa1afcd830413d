"""Entries, issue and signatures follow one another. Their times must too."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from pipeline.ledger.entries import CLOCK_SKEW
from pipeline.ledger.history import History
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.verify.signatures import Signature

Moment = tuple[str, datetime]


def of_the_issuer(history: History, statement: IssueStatement) -> list[Moment]:
    """Entries from before the rule are passed over: nothing stopped a wrong clock then."""
    first = next((v.entry for v in history.versions if history.method_at(v.entry).has("notices")), None)
    entries = history.entries[first - 1 :] if first else []
    moments = [(f"ledger entry {entry.seq}", entry.time) for entry in entries]
    return moments + ([("the issue", statement.issued_at)] if statement.issued_at else [])


def of_the_signers(signatures: Iterable[Signature]) -> Iterator[Moment]:
    for each in signatures:
        if each.signed_at:
            yield f"the {each.party}'s signature", each.signed_at
        yield from (("a document time-stamp", stamp.time) for stamp in each.preserved)


def backwards(moments: Iterable[Moment]) -> Iterator[str]:
    """Against the latest so far, so that many small steps back do not add up unseen."""
    latest: Moment | None = None
    for what, time in moments:
        if latest and time < latest[1] - CLOCK_SKEW:
            yield (
                f"Time runs backwards: {what} is dated {time:%Y-%m-%d %H:%M %Z}, "
                f"and follows {latest[0]} of {latest[1]:%Y-%m-%d %H:%M %Z}."
            )
        elif not latest or time > latest[1]:
            latest = what, time
