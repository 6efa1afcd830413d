"""A comment is a party's own words on a period, kept in the ledger."""

import codecs
import unicodedata
from pathlib import Path

from pipeline.contract import Period
from pipeline.ledger.history import Comment
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.versions import take_version

# This is about five pages.
MOST_CHARACTERS = 20_000


def add_comment(workspace: Workspace, period: Period, party: str, text: str) -> Comment:
    """Record a comment. The same words entered again are one comment."""
    text = "\n".join(line.rstrip() for line in text.splitlines()).strip()
    if party not in ("operator", "contractor"):
        raise Refusal(Message("{party!r} is not a party. Name the operator or the contractor.", party=party))
    _require_plain_text(text)
    first_period = workspace.read_contract().first_period
    if period < first_period:
        raise Refusal(
            Message(
                "{period} ended before the contract started. Name {first} or a later period.",
                period=period.name,
                first=first_period.name,
            )
        )
    with workspace.open_ledger() as ledger:
        take_version(workspace, ledger)
        for earlier in ledger.history.comments:
            if (earlier.period, earlier.party, earlier.text) == (period.name, party, text):
                return earlier
        ledger.append("comment", {"period": period.name, "party": party, "text": text})
        return ledger.history.comments[-1]


def read_comment_file(path: Path) -> str:
    """Read a comment from a plain text file."""
    with path.open("rb") as file:
        raw = file.read(8 * MOST_CHARACTERS + 1)
    if len(raw) > 8 * MOST_CHARACTERS:
        raise Refusal(
            Message(
                "{path} is too long for a comment. Shorten it to {most} characters.",
                path=path,
                most=MOST_CHARACTERS,
            )
        )
    try:
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise Refusal(
            Message(
                "{path}, line {line:d}: this is not UTF-8 text. Save it as plain text in UTF-8.",
                path=path,
                line=line,
            )
        ) from None


def _require_plain_text(text: str) -> None:
    if not text:
        raise Refusal(Message("The comment is empty. Write the party's words into it."))
    if len(text) > MOST_CHARACTERS:
        raise Refusal(
            Message(
                "The comment has {length} characters, and a report prints up to {most}. Shorten it, and "
                "refer to a separate letter for the rest.",
                length=len(text),
                most=MOST_CHARACTERS,
            )
        )
    for character in text:
        if unicodedata.category(character) in ("Cc", "Cs") and character not in "\n\t":
            raise Refusal(
                Message(
                    "The comment has {character!r}, which cannot be printed. Save it as plain text.",
                    character=character,
                )
            )
