"""Which files a proposed source is for."""

import re
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from pipeline.intake.faults import Unreadable
from pipeline.intake.formats.grid import Options
from pipeline.intake.inbox import is_hidden
from pipeline.intake.proposal.survey import opened

_MOST_OPENED = 10


def files_like(name: str) -> str:
    """Next month's export differs in its digits."""
    return re.sub(r"[\d*?\[\]]+(?:[-_. ]\d+)*", "*", name)


def only(name: str) -> str:
    return re.sub(r"([*?\[])", r"[\1]", name)


def files_for(path: Path, options: Options) -> str:
    """For a file in the inbox: a pattern that takes those beside it with its header, and no others."""
    by_digits, ending = files_like(path.name), f"*{only(path.suffix)}"
    beside = {
        files_like(other.name): other
        for other in sorted(path.parent.iterdir())
        if other != path and other.is_file() and not is_hidden(other.name) and _takes(ending, other)
    }
    if not beside or len(beside) > _MOST_OPENED:
        return by_digits
    own = _header(path, options)
    unlike = [other for other in beside.values() if _header(other, options) != own]
    if any(_takes(by_digits, other) for other in unlike):
        return only(path.name)
    return by_digits if unlike or beside.keys() == {by_digits} else ending


def _takes(pattern: str, path: Path) -> bool:
    return fnmatchcase(path.name.lower(), pattern.lower())


def _header(path: Path, options: Options) -> tuple[str, ...] | None:
    with suppress(Unreadable, OSError), opened(path, options) as (grid, _):
        # Nested records have the fields that their day happened to fill.
        return tuple(dict.fromkeys(cell.partition(".")[0].partition("[")[0] for cell in grid.header.cells))
    return None
