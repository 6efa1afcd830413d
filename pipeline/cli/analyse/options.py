"""This module holds the options that several `analyse` commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

PLOT_FORMATS = (".png", ".svg", ".pdf")
# These lie far beyond any count, time or distance, yet their squares and ratios stay finite.
LEAST, GREATEST = 1e-15, 1e15


def _check_plot_file(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in PLOT_FORMATS:
        raise typer.BadParameter(f"End the file's name in one of {', '.join(PLOT_FORMATS)}.")
    return path


def _accept_range(help: str, least: float, most: float, remedy: str, metavar: str) -> Any:
    """Return an option that takes numbers from `least` to `most`, and refuses others with the remedy."""

    def check(given: Any) -> Any:
        values = given if isinstance(given, list) else [given]
        # This comparison is false for "nan" too.
        if given is not None and not all(least <= value <= most for value in values):
            raise typer.BadParameter(remedy)
        return given

    return typer.Option(help=help, callback=check, metavar=metavar)


def accept_positive(help: str) -> Any:
    return _accept_range(help, LEAST, GREATEST, f"Give a number from {LEAST:g} to {GREATEST:g}.", "NUMBER")


def accept_count(help: str) -> Any:
    return _accept_range(help, 0, 1e12, "Give a whole number from 0 to 1e+12.", "COUNT")


def accept_share(help: str) -> Any:
    return _accept_range(help, 0, 1, "Give a share from 0 to 1, such as 0.999 for 99.9 %.", "SHARE")


DecimalMark = Literal[".", ","]
File = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="A table in any format that railattest reads, such as CSV or xlsx."),
]
OptionalFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="[FILE]", help="A table in any format that railattest reads, such as CSV or xlsx."
    ),
]
Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="FILE",
        callback=_check_plot_file,
        help="Draw a chart into this PNG, SVG or PDF file.",
    ),
]
Confidence = Annotated[
    float,
    _accept_range(
        "The confidence level of the two-sided bounds.",
        0.5,
        0.9999,
        "Give a share from 0.5 to 0.9999, such as 0.95.",
        "SHARE",
    ),
]
DecimalOption = Annotated[
    DecimalMark | None,
    typer.Option(
        "--decimal", help="The file's decimal mark. Give it if the numbers can be read in two ways."
    ),
]
Per = Annotated[
    float,
    accept_positive("State rates per this amount of exposure, such as 100000 for failures per 100,000 km."),
]
JourneysPerDay = Annotated[float, accept_positive("The number of planned journeys a day.")]
FromWorkspace = Annotated[
    Path | None,
    typer.Option("--workspace", "-w", metavar="DIR", help="Take the records from this workspace."),
]
InPeriod = Annotated[
    str | None,
    typer.Option(
        "--period",
        "--quarter",
        metavar="PERIOD",
        help="With -w: the period to take the records from, such as 2026-Q1.",
    ),
]
