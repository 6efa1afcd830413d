"""A quarter's verdicts on the terminal."""

from typing import TYPE_CHECKING

from pipeline.cli.terminal import out

if TYPE_CHECKING:
    from pipeline.figures.results import Results

_COLOURS = {
    "breach": "bold red",
    "triggered": "bold red",
    "undetermined": "yellow",
    "limit met": "green",
    "target met": "green",
}


def print_verdicts(results: "Results") -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from pipeline.assets.verdicts import HEADS, verdict_rows

    state = f", provisional to {results.as_of}" if results.provisional else ""
    out.print(f"{results.contract}, {results.quarter}{state}", style="bold")
    if results.availability:
        period = results.period
        out.print(
            f"{results.planned:,} planned journeys, {results.unrecorded:,} of them unrecorded. "
            f"{period.days_with_journeys} of {period.days} days have journeys."
        )
    rows = verdict_rows(results)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, padding=(0, 1, 0, 0))
    table.add_column(HEADS[0], overflow="fold", min_width=12)
    table.add_column(HEADS[1], no_wrap=True)
    for head in HEADS[2:]:
        table.add_column(head, justify="right", overflow="fold")
    for term, verdict, *figures in rows:
        table.add_row(Text(term), Text(verdict, _COLOURS.get(verdict, "")), *figures)
    out.print(table)
    if any(row.open not in ("-", "0") for row in rows):
        out.print("Failures are the contractor's. A range runs between the open cases going either way.")
    if money := results.money:
        bonus = f", bonus {money.bonus:,}" if money.bonus else ""
        more = f"; the open cases could add {money.open_could_add:,}" if money.open_could_add else ""
        out.print(f"Damages due: {money.damages_due:,} {money.currency}{bonus}{more}.")
    if results.findings:
        out.print(f"Findings on doubtful records: {len(results.findings)}. The report lists them.")
