"""This module prints a period's verdicts on the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from pipeline.cli.terminal import out

if TYPE_CHECKING:
    from pipeline.figures.results.period import Results

_COLOURS = {
    "limit missed": "bold red",
    "triggered": "bold red",
    "undetermined": "yellow",
    "limit met": "green",
    "target met": "green",
}


def print_verdicts(results: "Results") -> None:
    from pipeline.report.objections import list_plain_contested
    from pipeline.report.wording.demonstrations import list_plain_demonstrations
    from pipeline.report.wording.plain_text import PlainRow, list_plain_doubts, list_plain_rows

    state = f", provisional to {results.as_of}" if results.provisional else ""
    out.print(f"{results.contract}, {results.name}{state}", style="bold")
    if any(judged.step.counts_journeys for judged in results.terms):
        period = results.period
        out.print(
            f"{results.planned:,} planned journeys, {results.unrecorded:,} of them unrecorded. "
            f"{period.days_with_journeys} of {period.days} days have journeys."
        )
    rows = list_plain_rows(results.terms)
    _print_table([[head.capitalize() for head in PlainRow._fields], *rows])
    if any(row.open not in ("-", "0") for row in rows):
        out.print(
            "Only the contractor's failures are counted. A range lies between the best and the worst case, "
            "which depend on the open cases."
        )
    if money := results.money:
        bonus = f", bonus {money.bonus:,}" if money.bonus else ""
        could_add = "any amount" if money.open_could_add is None else f"{money.open_could_add:,}"
        unsettled = "the open cases and doubts" if results.doubts else "the open cases"
        more = f"; {unsettled} could add {could_add}" if money.open_could_add != 0 else ""
        out.print(f"Damages due: {money.damages_due:,} {money.currency}{bonus}{more}.")
    for state in list_plain_demonstrations(results.demonstrations):
        out.print(Text(state))
    for sentence in [*list_plain_doubts(results), *list_plain_contested(results)]:
        out.print(Text(sentence, "bold yellow"))
    if results.findings:
        out.print(
            f"Findings on the records, which change no figure: {len(results.findings)}. The report "
            "lists them."
        )


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print the verdicts. On a narrow terminal each term's name gets its own line, so no figure is broken."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    narrow = out.is_terminal and sum(widths) + 2 * (len(widths) - 1) > out.width
    out.print()
    for number, (term, verdict, *figures) in enumerate(rows):
        line = Text(f"{term}\n" if narrow else set_cell_size(term, widths[0]), "" if number else "bold")
        line.append(f"  {verdict:{widths[1]}}", _COLOURS.get(verdict))
        for figure, width in zip(figures, widths[2:], strict=True):
            line.append(f"  {figure:>{width}}")
        out.print(line)
    out.print()
