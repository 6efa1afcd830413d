"""The verbs that estimate from records."""

from typing import Annotated

import typer

from pipeline.cli.analyse.options import (
    Confidence,
    Decimal,
    File,
    FromWorkspace,
    InQuarter,
    OptionalFile,
    Per,
    Plot,
    count,
    positive,
    share,
)
from pipeline.cli.terminal import JsonOption

app = typer.Typer()
_Exposure = Annotated[float, positive("The exposure observed, in any unit.")]


@app.command()
def trend(
    file: File,
    ahead: Annotated[
        float | None, positive("Predict the failures if every unit runs this much further.")
    ] = None,
    confidence: Confidence = 0.9,
    decimal: Decimal = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """Are failures coming more or less often?

    Columns: unit, time, event (1 a failure, 0 the end of that unit's observation), optionally start.
    """
    from pipeline.cli.analyse import trend
    from pipeline.cli.analyse.answer import show

    show(lambda: trend.answer(file, decimal, confidence, ahead), as_json, plot)


@app.command()
def life(
    file: File,
    location: Annotated[
        float, typer.Option(help="For the Weibull: a time before which nothing can fail.")
    ] = 0.0,
    confidence: Confidence = 0.9,
    decimal: Decimal = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """Fit six life distributions and rank them.

    Columns: time, event (1 a failure, 0 still running), optionally count.
    """
    from pipeline.cli.analyse import life
    from pipeline.cli.analyse.answer import show

    show(lambda: life.answer(file, decimal, confidence, location), as_json, plot)


@app.command()
def allocate(
    target: Annotated[float, share("The reliability that the system must reach.")],
    file: OptionalFile = None,
    mission: Annotated[
        float | None, positive("The mission's length: in eta's unit, or with -w in days.")
    ] = None,
    r_max: Annotated[float | None, share("For elements that have no r_max.")] = None,
    feasibility: Annotated[float | None, share("For elements that have no feasibility or severity.")] = None,
    workspace: FromWorkspace = None,
    quarter: InQuarter = None,
    decimal: Decimal = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """Reach a series system's reliability at the least cost.

    Columns: element; r_now, or weibull_beta and weibull_eta with --mission; r_max; feasibility or severity.
    With -w, an element that has neither takes the best fit to the lives of the item of that name.
    """
    from pipeline.cli.analyse import allocation
    from pipeline.cli.analyse.answer import show

    defaults = allocation.Defaults(mission, r_max, feasibility)
    show(lambda: allocation.answer(file, decimal, target, defaults, workspace, quarter), as_json, plot)


@app.command()
def rate(
    failures: Annotated[int, count("The failures observed.")],
    exposure: _Exposure,
    per: Per = 1.0,
    confidence: Confidence = 0.9,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """A constant failure rate and its MTBF, with bounds."""
    from pipeline.cli.analyse import rates
    from pipeline.cli.analyse.answer import show

    show(lambda: rates.rate(failures, exposure, per, confidence), as_json, plot)


@app.command()
def risk(
    exposure: _Exposure,
    ahead: Annotated[float, positive("The exposure to come, in the same unit.")],
    allowed: Annotated[int, count("The most failures that the limit allows in it.")],
    file: OptionalFile = None,
    failures: Annotated[int | None, count("The failures observed, if they come singly.")] = None,
    decimal: Decimal = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """The probability of more failures than a limit allows.

    Where one incident fails several journeys, give a FILE with a row for each incident. Column: size.
    """
    from pipeline.cli.analyse import rates
    from pipeline.cli.analyse.answer import show

    show(lambda: rates.risk(file, decimal, failures, exposure, ahead, allowed), as_json, plot)


@app.command()
def availability(
    file: File,
    confidence: Confidence = 0.9,
    decimal: Decimal = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """Time-based availability with bounds, by period and pooled.

    Columns: up_hours, down_hours, failures, optionally period.
    """
    from pipeline.cli.analyse import uptime
    from pipeline.cli.analyse.answer import show

    show(lambda: uptime.availability(file, decimal, confidence), as_json, plot)


@app.command()
def downtime(
    file: File,
    confidence: Confidence = 0.9,
    decimal: Decimal = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """Is downtime rising or falling?

    Column: downtime, with a row for each of several equal intervals, in order.
    """
    from pipeline.cli.analyse import uptime
    from pipeline.cli.analyse.answer import show

    show(lambda: uptime.downtime(file, decimal, confidence), as_json, plot)
