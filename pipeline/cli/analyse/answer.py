"""What a verb found, and showing it as tables, JSON and a plot."""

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
from pipeline.refusal import Refusal
from pipeline.stats import NoEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Cell = str | float | None
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Answer:
    document: dict[str, Any]
    tables: Sequence[Table]
    notes: Sequence[str]
    draw: Callable[["Axes"], None]
    reasons: dict[str, str] = field(default_factory=dict)


def show(build: Callable[[], Answer], as_json: bool, plot: Path | None) -> None:
    try:
        answer = build()
        if plot:
            _save(answer, plot)
    except NoEstimate as refusal:
        # The readers refuse a file's faults by line, so an invalid value here came from an option.
        if refusal.reason == "invalid_input":
            raise typer.BadParameter(str(refusal)) from None
        raise Refusal(str(refusal)) from None
    if as_json:
        print_json({"format": 1, **answer.document, "reasons": answer.reasons, "notes": answer.notes})
        return
    for part in answer.tables:
        out.print(part, soft_wrap=False)
    by_reason: dict[str, list[str]] = {}
    for key, reason in answer.reasons.items():
        by_reason.setdefault(reason, []).append(key)
    for line in (*answer.notes, *(f"No {', '.join(keys)}: {why}" for why, keys in by_reason.items())):
        out.print(printable(line), soft_wrap=False)


def table(heads: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Table:
    built = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, head in enumerate(heads):
        built.add_column(head, justify="right" if index else "left", overflow="fold")
    for row in rows:
        built.add_row(*(Text(printable(cell) if isinstance(cell, str) else figure(cell)) for cell in row))
    return built


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def figure(value: float | None) -> str:
    """Five significant digits, and whole numbers in full."""
    if value is None:
        return "–"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e13 else f"{value:,.5g}"


def percent(share: float | None) -> str:
    """With enough digits to show at least two of the part that is missing from 100 %."""
    if share is None:
        return "–"
    digits = next((digits for digits in range(2, 15) if 1 - share > 0.999 * 10.0**-digits), 2)
    return f"{100 * share:.{digits}f} %"


def bound_heads(confidence: float) -> tuple[str, str]:
    return f"{100 * confidence:g} % from", "to"


def _save(answer: Answer, path: Path) -> None:
    from matplotlib.figure import Figure

    from pipeline.report.charts.style import chart_style

    drawn, kind = BytesIO(), path.suffix.lower()[1:]
    with chart_style():
        chart = Figure(figsize=(7.5, 4.6), layout="constrained")
        axes = chart.subplots()
        answer.draw(axes)
        if axes.get_legend_handles_labels()[0]:
            chart.legend(loc="outside lower center", ncols=3)
        chart.savefig(drawn, format=kind, dpi=150, metadata=_UNDATED.get(kind))
    path.write_bytes(drawn.getvalue())
    err.print(f"Wrote {path}")
