"""The options that several verbs share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

PLOT_FORMATS = (".png", ".svg", ".pdf")
# Far beyond any count, time or distance, and near enough to 1 that squares and ratios stay finite.
LEAST, GREATEST = 1e-15, 1e15


def _plot_file(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in PLOT_FORMATS:
        raise typer.BadParameter(f"End the file's name in one of {', '.join(PLOT_FORMATS)}.")
    return path


def _ranged(help: str, least: float, most: float, remedy: str, metavar: str) -> Any:
    def checked(given: Any) -> Any:
        # Written so that "nan" fails too.
        if given is not None and not all(
            least <= v <= most for v in (given if isinstance(given, list) else [given])
        ):
            raise typer.BadParameter(remedy)
        return given

    return typer.Option(help=help, callback=checked, metavar=metavar)


def positive(help: str) -> Any:
    return _ranged(help, LEAST, GREATEST, f"Give a number from {LEAST:g} to {GREATEST:g}.", "NUMBER")


def count(help: str) -> Any:
    return _ranged(help, 0, 1e12, "Give a whole number from 0 to 1e+12.", "COUNT")


def share(help: str) -> Any:
    return _ranged(help, 0, 1, "Give a share from 0 to 1, such as 0.999 for 99.9 %.", "SHARE")


DecimalMark = Literal[".", ","]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A table, in any format that the inbox reads.")]
OptionalFile = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="A table, in any format that the inbox reads.")
]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", callback=_plot_file, help="Draw it as PNG, SVG or PDF."),
]
Confidence = Annotated[
    float, _ranged("Two-sided.", 0.5, 0.9999, "Give a share from 0.5 to 0.9999, such as 0.95.", "SHARE")
]
Decimal = Annotated[
    DecimalMark | None, typer.Option("--decimal", help="The file's decimal mark, where it is ambiguous.")
]
Per = Annotated[float, positive("The exposure that rates are stated per.")]
JourneysPerDay = Annotated[float, positive("Planned journeys a day.")]
FromWorkspace = Annotated[
    Path | None,
    typer.Option("--workspace", "-w", metavar="DIR", help="Take the records from this workspace."),
]
InPeriod = Annotated[
    str | None, typer.Option("--period", "--quarter", metavar="PERIOD", help="With -w: such as 2026-Q1.")
]
