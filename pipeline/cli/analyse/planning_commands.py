"""The verbs that help to set a contract's values."""

from typing import Annotated

import typer

from pipeline.cli.analyse.options import (
    Decimal,
    File,
    FromWorkspace,
    InQuarter,
    JourneysPerDay,
    OptionalFile,
    Per,
    Plot,
    positive,
    share,
)
from pipeline.cli.terminal import JsonOption

app = typer.Typer()


@app.command()
def sensitivity(
    journeys_per_day: JourneysPerDay,
    availability: Annotated[
        list[float] | None, share("Repeat it for each row. By default 0.95 to 0.9999.")
    ] = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """How many failed journeys an availability means."""
    from pipeline.cli.analyse import planning
    from pipeline.cli.analyse.answer import show

    show(
        lambda: planning.sensitivity(journeys_per_day, availability or (0.95, 0.99, 0.999, 0.9999)),
        as_json,
        plot,
    )


@app.command()
def targets(
    journeys_per_day: JourneysPerDay,
    limit_delays: Annotated[float, positive("Delays a year, of all causes, that the limit permits.")],
    at: Annotated[float, positive("The seconds from which the budget counts a delay.")],
    file: OptionalFile = None,
    target_delays: Annotated[float | None, positive("The same for the target.")] = None,
    threshold: Annotated[
        list[float] | None, positive("Seconds. Repeat it for each other failure class.")
    ] = None,
    contractor_share: Annotated[float | None, share("Of all delays. By default one third.")] = None,
    fit: Annotated[
        bool, typer.Option(help="Fit a distribution to the delays, or use their own shares.")
    ] = True,
    mean_delay: Annotated[float | None, positive("In place of records: the mean delay in seconds.")] = None,
    shape: Annotated[float, positive("With --mean-delay: the Weibull shape, 1 being exponential.")] = 1.0,
    workspace: FromWorkspace = None,
    quarter: InQuarter = None,
    decimal: Decimal = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """Limit and target values from a budget of delays.

    A delay distribution carries them to the other failure classes. It comes from a FILE (columns:
    delay_seconds, optionally count), from a workspace's journeys, or from --mean-delay.
    """
    from pipeline.cli.analyse import targets
    from pipeline.cli.analyse.answer import show

    if sum(source is not None for source in (file, workspace, mean_delay)) > 1:
        raise typer.BadParameter("Give only one of FILE, -w and --mean-delay.")
    if not 0.1 <= shape <= 20:
        raise typer.BadParameter("Give a shape from 0.1 to 20.", param_hint="--shape")
    thresholds = sorted({at, *(threshold or ())})
    part = 1 / 3 if contractor_share is None else contractor_share
    budget = targets.Budget(journeys_per_day, at, limit_delays, target_delays, part)
    delays = targets.delays_in_file(file, decimal) if file else None
    if workspace:
        delays = targets.delays_in_workspace(workspace, quarter, thresholds)
    show(
        lambda: targets.answer(budget, thresholds, delays, fit=fit, mean=mean_delay, shape=shape),
        as_json,
        plot,
    )


@app.command()
def apportion(
    file: File,
    availability: Annotated[float, share("The whole system's.")],
    decimal: Decimal = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """Share a system's availability among its subsystems.

    Columns: subsystem, weight. One with more weight may be down for longer.
    """
    from pipeline.cli.analyse import planning
    from pipeline.cli.analyse.answer import show

    show(lambda: planning.apportion(file, decimal, availability), as_json, plot)


@app.command()
def vehicle(
    availability: Annotated[float | None, share("A.")] = None,
    distance: Annotated[float | None, positive("S, in 100,000 km a year.")] = None,
    rate: Annotated[float | None, positive("R, in failures per 100,000 km.")] = None,
    mdt: Annotated[float | None, positive("The mean down time, in days.")] = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """Solve A = 1 - S*R*MDT/365 for the value left out."""
    from pipeline.cli.analyse import planning
    from pipeline.cli.analyse.answer import show

    show(lambda: planning.vehicle(availability, distance, rate, mdt), as_json, plot)


@app.command()
def safety(
    tolerable: Annotated[float, positive("The tolerable hazard rate, such as 1e-8 per hour.")],
    fallback: Annotated[float, positive("The hazard rate of the fall-back mode, in the same unit.")],
    availability: Annotated[float | None, share("Also give the total hazard rate at this one.")] = None,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """The availability that a fall-back mode calls for."""
    from pipeline.cli.analyse import planning
    from pipeline.cli.analyse.answer import show

    show(lambda: planning.safety(tolerable, fallback, availability), as_json, plot)


@app.command()
def demonstrate(
    limit: Annotated[float, positive("The failure rate that is to be shown not to be exceeded.")],
    design: Annotated[float, positive("The lower rate that the contractor expects to have.")],
    per: Per = 1.0,
    operator_risk: Annotated[float, share("Of passing equipment whose true rate is the limit.")] = 0.1,
    contractor_risk: Annotated[float, share("Of failing equipment that has the design rate.")] = 0.1,
    as_json: JsonOption = False,
    plot: Plot = None,
) -> None:
    """The exposure needed to demonstrate a limit."""
    from pipeline.cli.analyse import rates
    from pipeline.cli.analyse.answer import show

    show(lambda: rates.demonstration(limit, design, per, operator_risk, contractor_risk), as_json, plot)
