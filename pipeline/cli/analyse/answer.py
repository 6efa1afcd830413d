"""This module shows what an `analyse` command found, as tables, as JSON and as a plot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.table import Table
from rich.text import Text

from pipeline.cli.terminal import err, out, print_json
from pipeline.messages import extract_message
from pipeline.refusal import Refusal
from pipeline.stats import NoEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Cell = str | float | None
_METADATA_WITHOUT_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Answer:
    """An answer is the outcome of one command, in each of the forms in which it can be shown.

    `document` is what `--json` prints, `tables` and `notes` are what a person reads, and `draw` makes the
    plot. `reasons` says, by key, why a value of the document is missing.
    """

    document: dict[str, Any]
    tables: Sequence[Table]
    notes: Sequence[str]
    draw: Callable[["Axes"], None]
    reasons: dict[str, str] = field(default_factory=dict)


def show_answer(build: Callable[[], Answer], as_json: bool, plot: Path | None) -> None:
    try:
        answer = build()
        if plot:
            _save_plot(answer, plot)
    except NoEstimate as refusal:
        # The readers refuse a file's faults by line, so an invalid value here came from an option.
        if refusal.reason == "invalid_input":
            raise typer.BadParameter(str(refusal)) from None
        raise Refusal(extract_message(refusal)) from None
    if as_json:
        print_json({"format": 1, **answer.document, "reasons": answer.reasons, "notes": answer.notes})
        return
    for table in answer.tables:
        out.print(table, soft_wrap=False)
    keys_by_reason: dict[str, list[str]] = {}
    for key, reason in answer.reasons.items():
        keys_by_reason.setdefault(reason, []).append(key)
    missing = [f"No {', '.join(keys)}: {reason}" for reason, keys in keys_by_reason.items()]
    for line in (*answer.notes, *missing):
        out.print(make_printable(line), soft_wrap=False)


def make_table(headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(
            *(Text(make_printable(cell) if isinstance(cell, str) else format_number(cell)) for cell in row)
        )
    return table


def make_printable(text: str) -> str:
    """Return a user's text with spaces in place of the characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def format_number(value: float | None) -> str:
    """Return a number to five significant digits. From 10,000 on, all digits before the point are given."""
    if value is None:
        return "–"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e13 else f"{value:,.5g}"


def format_percent(share: float | None) -> str:
    """Return a share in per cent, with enough digits to show two of the part that is missing from 100 %."""
    if share is None:
        return "–"
    digits = next((digits for digits in range(2, 15) if 1 - share > 0.999 * 10.0**-digits), 2)
    return f"{100 * share:.{digits}f} %"


def make_bound_headings(confidence: float) -> tuple[str, str]:
    """Return the headings of the two columns that hold a confidence interval."""
    return f"{100 * confidence:g} % from", "to"


def _save_plot(answer: Answer, path: Path) -> None:
    from matplotlib.figure import Figure

    from pipeline.report.charts.style import use_chart_style

    content, file_format = BytesIO(), path.suffix.lower()[1:]
    with use_chart_style():
        chart = Figure(figsize=(7.5, 4.6), layout="constrained")
        axes = chart.subplots()
        answer.draw(axes)
        if axes.get_legend_handles_labels()[0]:
            chart.legend(loc="outside lower center", ncols=3)
        chart.savefig(content, format=file_format, dpi=150, metadata=_METADATA_WITHOUT_DATE.get(file_format))
    path.write_bytes(content.getvalue())
    err.print(f"Wrote {path}")
