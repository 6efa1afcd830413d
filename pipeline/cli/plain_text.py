"""This module prints the lines and aligned tables of the commands that look into the ledger."""

import re
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from pipeline.cli.terminal import err

if TYPE_CHECKING:
    import polars as pl

    from pipeline.ledger.history import History
    from pipeline.workspace.layout import Workspace

# A terminal would obey these characters, which may come from users' files.
_CONTROL = r"[\x00-\x1f\x7f-\x9f]"
_PLAIN_SIGNS = str.maketrans({"−": "-", "×": "x", "→": "->", "…": "..."})
_WIDEST_PADDED = 100
_WAITING_SHOWN = 5


def print_line(line: str = "") -> None:
    _write(re.sub(_CONTROL, " ", line))


def _write(text: str) -> None:
    """Write a line to standard output. A code page lacks some of our signs, so it gets their plain forms."""
    is_unicode = (sys.stdout.encoding or "utf-8").lower().startswith("utf")
    sys.stdout.write((text if is_unicode else text.translate(_PLAIN_SIGNS)) + "\n")


def print_table(table: "pl.DataFrame | Sequence[Mapping[str, object]]") -> None:
    """Print one line for each row, never wrapped or cut, so that a table can be searched and piped."""
    import polars as pl

    rows = pl.DataFrame(table).cast(pl.String)
    if rows.is_empty():
        return
    headings = pl.DataFrame({name: [name.replace("_", " ")] for name in rows.columns})
    cells = pl.concat([headings, rows]).select(pl.all().fill_null("").str.replace_all(_CONTROL, " "))
    widths = cells.select(pl.all().str.len_chars().max().clip(None, _WIDEST_PADDED)).row(0)
    padded = (pl.nth(index).str.pad_end(width) for index, width in enumerate(widths))
    lines = cells.select(
        pl.concat_str(pl.lit(""), *padded, separator="  ").str.strip_chars_end().str.join("\n")
    )
    _write(lines.item())


def list_first_few(names: Sequence[str], shown: int) -> str:
    """Return the first names, and how many more there are."""
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more


def describe_waiting(names: Sequence[str]) -> str:
    return (
        f"Not taken in yet: {list_first_few(names, _WAITING_SHOWN)}. Run `railattest report PERIOD` to "
        "take them in."
    )


def warn_of_waiting(workspace: "Workspace", history: "History") -> None:
    """Warn that files in the inbox are not in the ledger yet, and so not in what was printed."""
    from pipeline.refusal import Refusal
    from pipeline.workspace.receiving.take_in import list_waiting_files

    try:
        if names := list_waiting_files(workspace, history):
            err.print(describe_waiting(names))
    except Refusal as refusal:
        err.print(
            "This uses the contract as it is stored in the ledger, because the contract's files now "
            "have an error:\n"
            f"{refusal}"
        )
