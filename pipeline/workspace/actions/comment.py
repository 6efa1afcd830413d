"""A party's own words on a period, kept in the ledger."""

import codecs
import unicodedata
from pathlib import Path

from pipeline.contract import Period
from pipeline.ledger.history import Comment
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.versions import take_version

# About five pages.
MOST_CHARACTERS = 20_000


def comment(workspace: Workspace, period: Period, party: str, text: str) -> Comment:
    """The same words entered again are one comment."""
    text = "\n".join(line.rstrip() for line in text.splitlines()).strip()
    if party not in ("operator", "contractor"):
        raise Refusal(f"{party!r} is no party. Name the operator or the contractor.")
    if not text:
        raise Refusal("The comment is empty. Write the party's words into it.")
    if len(text) > MOST_CHARACTERS:
        raise Refusal(
            f"The comment has {len(text):,} characters, and a report prints up to {MOST_CHARACTERS:,}. "
            "Shorten it, and name a letter for the rest."
        )
    if odd := [c for c in text if unicodedata.category(c) in ("Cc", "Cs") and c not in "\n\t"]:
        raise Refusal(f"The comment has {odd[0]!r}, which cannot be printed. Save it as plain text.")
    if period < (first := workspace.contract().first_period):
        raise Refusal(f"{period} ended before the contract started. Name {first} or a later period.")
    with workspace.open_ledger() as ledger:
        take_version(workspace, ledger)
        for earlier in ledger.history.comments:
            if (earlier.period, earlier.party, earlier.text) == (period.name, party, text):
                return earlier
        ledger.append("comment", {"period": period.name, "party": party, "text": text})
        return ledger.history.comments[-1]


def text_of(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(8 * MOST_CHARACTERS + 1)
    if len(raw) > 8 * MOST_CHARACTERS:
        raise Refusal(f"{path} is too long for a comment. Shorten it to {MOST_CHARACTERS:,} characters.")
    try:
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise Refusal(
            f"{path}, line {line}: this is not UTF-8 text. Save it as plain text in UTF-8."
        ) from None
