"""This module works out the `files` pattern of a proposed source."""

import re
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.grid import OpenOptions
from pipeline.intake.inbox import is_hidden
from pipeline.intake.proposal.survey import open_any_table

_MOST_OPENED = 10


def make_pattern_for_series(name: str) -> str:
    """Return a pattern that leaves out the digits, in which next month's export will differ."""
    return re.sub(r"[\d*?\[\]]+(?:[-_. ]\d+)*", "*", name)


def make_pattern_for_one(name: str) -> str:
    """Return a pattern that matches this name alone."""
    return re.sub(r"([*?\[])", r"[\1]", name)


def make_pattern_for_inbox(path: Path, options: OpenOptions) -> str:
    """Return a pattern that matches the files beside this one that have its header, and no others."""
    series, same_ending = make_pattern_for_series(path.name), f"*{make_pattern_for_one(path.suffix)}"
    # One file stands for each series.
    neighbours = {
        make_pattern_for_series(other.name): other
        for other in sorted(path.parent.iterdir())
        if other != path and other.is_file() and not is_hidden(other.name) and _matches(same_ending, other)
    }
    if not neighbours or len(neighbours) > _MOST_OPENED:
        return series
    own_header = _read_header(path, options)
    unlike = [other for other in neighbours.values() if _read_header(other, options) != own_header]
    if any(_matches(series, other) for other in unlike):
        return make_pattern_for_one(path.name)
    return series if unlike or neighbours.keys() == {series} else same_ending


def _matches(pattern: str, path: Path) -> bool:
    return fnmatchcase(path.name.lower(), pattern.lower())


def _read_header(path: Path, options: OpenOptions) -> tuple[str, ...] | None:
    with suppress(UnreadableFile, OSError), open_any_table(path, options) as (grid, _):
        # Nested records have the fields that their day happened to fill.
        return tuple(dict.fromkeys(cell.partition(".")[0].partition("[")[0] for cell in grid.header.cells))
    return None
