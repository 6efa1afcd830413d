"""This module chooses how much of the parties' comments a report prints. The annex has them all."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeline.report.contents import PartyComment

# Room is measured in characters. Each party has about eight pages, so that neither can crowd out the other,
# and the longest comment always fits.
_ROOM_OF_A_PARTY = 36_000
_ROOM_OF_A_LINE, _ROOM_OF_A_HEADING = 100, 600
_MOST_LINES = 150


@dataclass(frozen=True)
class PrintedComments:
    """The comments that a report prints, in the order of their entries, and the entries of the others."""

    printed: list[PartyComment]
    # These have the same words as a later comment of the same party.
    repeated: list[int]
    without_room: list[int]


def choose_comments(comments: Sequence[PartyComment]) -> PrintedComments:
    """Return what is printed. A party's latest comments are preferred, since they give its present view."""
    printed, repeated, without_room = [], [], []
    seen: set[tuple[str, ...]] = set()
    used = Counter[str]()
    for comment in reversed(comments):
        words = (comment.party, *comment.text.split())
        if words in seen:
            repeated.append(comment.entry)
            continue
        seen.add(words)
        text = _tidy_spacing(comment.text)
        is_latest = not used[comment.party]
        used[comment.party] += _ROOM_OF_A_HEADING + len(text) + _ROOM_OF_A_LINE * text.count("\n")
        if is_latest or used[comment.party] <= _ROOM_OF_A_PARTY:
            printed.append(replace(comment, text=text))
        else:
            without_room.append(comment.entry)
    return PrintedComments(printed[::-1], repeated[::-1], without_room[::-1])


def _tidy_spacing(text: str) -> str:
    """Return a text with single spaces and single blank lines. After many lines, it runs on."""
    single_spaced = "\n".join(" ".join(line.split()) for line in text.splitlines())
    lines = re.sub(r"\n{3,}", "\n\n", single_spaced).split("\n")
    rest = " ".join(line for line in lines[_MOST_LINES:] if line)
    return "\n".join([*lines[:_MOST_LINES], rest]).strip()
