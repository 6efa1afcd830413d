"""This module holds the chronology's events, and the words that several kinds of event share."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import polars as pl

from pipeline.contract import Agreement
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery, Revision
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.report.wording.labels import CAUSE_CATEGORIES
from pipeline.report.wording.user_text import shorten
from pipeline.workspace.snapshot import Snapshot

Row = dict[str, Any]
_LONGEST_QUOTE = 1_000


@dataclass(frozen=True)
class ChronologyEvent:
    """An event is one numbered paragraph of the chronology.

    `when` is the time at which it happened. For a failure, a ruling or a signature, that is the time which
    the record itself states. `entry` is the ledger entry that put it on record, which may be much later.
    """

    when: datetime
    entry: int
    sentences: tuple[Message, ...]
    # These are somebody's own words, such as a ruling's reason. They are printed below the sentences.
    quote: str | None = None
    # This names the file and the line that state it.
    source: Message | None = None
    # An objection, a ruling, an issue or a reservation stands out on the page.
    is_turning_point: bool = False


def shorten_quote(text: str | None) -> str | None:
    return shorten(" ".join(text.split()), _LONGEST_QUOTE) if text else None


def name_report(revision: Revision) -> Message:
    return Message("{period}, revision {number:d}", period=revision.period, number=revision.number)


def name_cause(agreement: Agreement, code: str) -> Message:
    """Return a cause's code with what the agreed list says of it."""
    for cause in agreement.causes:
        if cause.code.lower() == code.lower():
            about = join_messages(
                ", ", filter(None, [shorten(cause.label, 80), CAUSE_CATEGORIES[cause.category]])
            )
            return Message("{code} ({about})", code=cause.code, about=about)
    return Message("{code} (not in the list of causes)", code=shorten(code, 40))


def name_line(delivery: Delivery, row: Row) -> Message:
    return join_messages(", ", [shorten(delivery.path, 80), delivery.places.describe(row["file_line"])])


def read_delivered_rows(snapshot: Snapshot, kind: str) -> Iterator[tuple[Delivery, pl.DataFrame]]:
    """Yield each file of a kind with all its rows, even those that were replaced or withdrawn since."""
    for delivery in snapshot.deliveries:
        if delivery.kind != kind or not snapshot.history.is_in_evidence(delivery):
            continue
        alone = CurrentRecords(
            snapshot.ledger, snapshot.history, [delivery.model_copy(update={"withdrawal": None})]
        )
        if delivery.withdrawal is None:
            yield delivery, alone.read_rows(kind)
        else:
            # A workspace that was rebuilt from evidence may be unable to read a withdrawn file.
            with suppress(Refusal):
                yield delivery, alone.read_rows(kind)
