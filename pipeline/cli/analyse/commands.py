"""This module has the arguments and the help of each `analyse` command.

The module that answers a command is imported only when it runs, so that `--help` is quick.
"""

from collections.abc import Callable
from inspect import Signature, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli.analyse.options import (
    Confidence,
    DecimalOption,
    File,
    FromWorkspace,
    InPeriod,
    JourneysPerDay,
    OptionalFile,
    Per,
    Plot,
    accept_count,
    accept_positive,
    accept_share,
)
from pipeline.cli.terminal import JsonOption

if TYPE_CHECKING:
    from pipeline.cli.analyse.answer import Answer

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Run one statistical method on a file or on numbers."
)
_Exposure = Annotated[float, accept_positive("The exposure observed, in any unit.")]


def register_command(answer: Callable[..., "Answer"]) -> None:
    """Register a command that shows what this function returns.

    The command has the function's name, docstring and arguments, and also `--json` and `--plot`.
    """

    def command(*, as_json: JsonOption = False, plot: Plot = None, **arguments: Any) -> None:
        from pipeline.cli.analyse.answer import show_answer

        show_answer(lambda: answer(**arguments), as_json, plot)

    own, shared = signature(answer).parameters, signature(command).parameters
    command.__signature__ = Signature([*own.values(), shared["as_json"], shared["plot"]])  # type: ignore[attr-defined]
    app.command(answer.__name__, help=answer.__doc__)(command)


@register_command
def trend(
    file: File,
    ahead: Annotated[
        float | None, accept_positive("Predict the failures if every unit runs this much further.")
    ] = None,
    confidence: Confidence = 0.9,
    decimal: DecimalOption = None,
) -> "Answer":
    """Are failures coming more or less often?

    Columns: unit, time, event (1 a failure, 0 the end of that unit's observation), optionally start.
    """
    from pipeline.cli.analyse import trend

    return trend.analyse_trend(file, decimal, confidence, ahead)


@register_command
def life(
    file: File,
    location: Annotated[
        float, typer.Option(help="For the Weibull: a time before which nothing can fail.")
    ] = 0.0,
    confidence: Confidence = 0.9,
    decimal: DecimalOption = None,
) -> "Answer":
    """Fit six life distributions and rank them.

    Columns: time, event (1 a failure, 0 still running), optionally count.
    """
    from pipeline.cli.analyse import life

    return life.fit_lives(file, decimal, confidence, location)


@register_command
def allocate(
    target: Annotated[float, accept_share("The reliability that the system must reach.")],
    file: OptionalFile = None,
    mission: Annotated[
        float | None, accept_positive("The mission's length: in eta's unit, or with -w in days.")
    ] = None,
    r_max: Annotated[float | None, accept_share("For elements that have no r_max.")] = None,
    feasibility: Annotated[
        float | None, accept_share("For elements that have no feasibility or severity.")
    ] = None,
    workspace: FromWorkspace = None,
    period: InPeriod = None,
    decimal: DecimalOption = None,
) -> "Answer":
    """Reach a series system's reliability at the least cost.

    Columns: element; r_now, or weibull_beta and weibull_eta with --mission; r_max; feasibility or severity.
    With -w, an element that has neither takes the best fit to the lives of the item of that name.
    """
    from pipeline.cli.analyse import allocation

    defaults = allocation.ElementDefaults(mission, r_max, feasibility)
    return allocation.allocate_reliability(file, decimal, target, defaults, workspace, period)


@register_command
def rate(
    failures: Annotated[int, accept_count("The failures observed.")],
    exposure: _Exposure,
    per: Per = 1.0,
    confidence: Confidence = 0.9,
) -> "Answer":
    """A constant failure rate and its MTBF, with bounds."""
    from pipeline.cli.analyse import rates

    return rates.estimate_rate(failures, exposure, per, confidence)


@register_command
def risk(
    exposure: _Exposure,
    ahead: Annotated[float, accept_positive("The exposure to come, in the same unit.")],
    allowed: Annotated[int, accept_count("The most failures that the limit allows in it.")],
    file: OptionalFile = None,
    failures: Annotated[int | None, accept_count("The failures observed, if they come singly.")] = None,
    decimal: DecimalOption = None,
) -> "Answer":
    """The probability of more failures than a limit allows.

    Where one incident fails several journeys, give a FILE with a row for each incident. Column: size.
    """
    from pipeline.cli.analyse import rates

    return rates.estimate_risk(file, decimal, failures, exposure, ahead, allowed)


@register_command
def availability(file: File, confidence: Confidence = 0.9, decimal: DecimalOption = None) -> "Answer":
    """Time-based availability with bounds, by period and pooled.

    Columns: up_hours, down_hours, failures, optionally period.
    """
    from pipeline.cli.analyse import uptime

    return uptime.estimate_availability(file, decimal, confidence)


@register_command
def downtime(file: File, confidence: Confidence = 0.9, decimal: DecimalOption = None) -> "Answer":
    """Is downtime rising or falling?

    Column: downtime, with a row for each of several equal intervals, in order.
    """
    from pipeline.cli.analyse import uptime

    return uptime.analyse_downtime(file, decimal, confidence)


@register_command
def sensitivity(
    journeys_per_day: JourneysPerDay,
    availability: Annotated[
        list[float] | None, accept_share("Repeat it for each row. By default 0.95 to 0.9999.")
    ] = None,
) -> "Answer":
    """How many failed journeys an availability means."""
    from pipeline.cli.analyse import planning

    return planning.tabulate_failed_journeys(journeys_per_day, availability or (0.95, 0.99, 0.999, 0.9999))


@register_command
def targets(
    journeys_per_day: JourneysPerDay,
    limit_delays: Annotated[float, accept_positive("Delays a year, of all causes, that the limit permits.")],
    at: Annotated[float, accept_positive("The seconds from which the budget counts a delay.")],
    file: OptionalFile = None,
    target_delays: Annotated[float | None, accept_positive("The same for the target.")] = None,
    threshold: Annotated[
        list[float] | None, accept_positive("Seconds. Repeat it for each other failure class.")
    ] = None,
    contractor_share: Annotated[float | None, accept_share("Of all delays. By default one third.")] = None,
    fit: Annotated[
        bool, typer.Option(help="Fit a distribution to the delays, or use their own shares.")
    ] = True,
    mean_delay: Annotated[
        float | None, accept_positive("In place of records: the mean delay in seconds.")
    ] = None,
    shape: Annotated[
        float, accept_positive("With --mean-delay: the Weibull shape, 1 being exponential.")
    ] = 1.0,
    workspace: FromWorkspace = None,
    period: InPeriod = None,
    decimal: DecimalOption = None,
) -> "Answer":
    """Limit and target values from a budget of delays.

    A delay distribution carries them to the other failure classes. It comes from a FILE (columns:
    delay_seconds, optionally count), from a workspace's journeys, or from --mean-delay.
    """
    from pipeline.cli.analyse import targets
    from pipeline.cli.analyse.workspace import read_journey_delays
    from pipeline.stats.delays import DelayBudget
    from pipeline.stats.planning import CONTRACTOR_SHARE

    if sum(source is not None for source in (file, workspace, mean_delay)) > 1:
        raise typer.BadParameter("Give only one of FILE, -w and --mean-delay.")
    if not 0.1 <= shape <= 20:
        raise typer.BadParameter("Give a shape from 0.1 to 20.", param_hint="--shape")
    thresholds = sorted({at, *(threshold or ())})
    records = targets.read_delays_from_file(file, decimal, thresholds) if file else None
    if workspace:
        records = read_journey_delays(workspace, period, thresholds)
    if target_delays is not None and target_delays > limit_delays:
        raise typer.BadParameter(
            "The target allows more delays than the limit.", param_hint="--target-delays"
        )
    delays = targets.choose_delay_distribution(
        records, thresholds, fit=fit, mean_delay=mean_delay, shape=shape
    )
    if contractor_share is None:
        contractor_share = CONTRACTOR_SHARE
    budget = DelayBudget(journeys_per_day, at, limit_delays, target_delays, contractor_share)
    return targets.derive_targets(budget, thresholds, delays)


@register_command
def apportion(
    file: File,
    availability: Annotated[float, accept_share("The whole system's.")],
    decimal: DecimalOption = None,
) -> "Answer":
    """Share a system's availability among its subsystems.

    Columns: subsystem, weight. One with more weight may be down for longer.
    """
    from pipeline.cli.analyse import planning

    return planning.apportion(file, decimal, availability)


@register_command
def vehicle(
    availability: Annotated[float | None, accept_share("A.")] = None,
    distance: Annotated[float | None, accept_positive("S, in 100,000 km a year.")] = None,
    rate: Annotated[float | None, accept_positive("R, in failures per 100,000 km.")] = None,
    mdt: Annotated[float | None, accept_positive("The mean down time, in days.")] = None,
) -> "Answer":
    """Solve A = 1 - S*R*MDT/365 for the value left out."""
    from pipeline.cli.analyse import planning

    return planning.solve_vehicle_plan(availability, distance, rate, mdt)


@register_command
def safety(
    tolerable: Annotated[float, accept_positive("The tolerable hazard rate, such as 1e-8 per hour.")],
    fallback: Annotated[float, accept_positive("The hazard rate of the fall-back mode, in the same unit.")],
    availability: Annotated[
        float | None, accept_share("Also give the total hazard rate at this one.")
    ] = None,
) -> "Answer":
    """The availability that a fall-back mode calls for."""
    from pipeline.cli.analyse import planning

    return planning.bound_fallback_mode(tolerable, fallback, availability)


@register_command
def demonstrate(
    limit: Annotated[float, accept_positive("The failure rate that is to be shown not to be exceeded.")],
    design: Annotated[float, accept_positive("The lower rate that the contractor expects to have.")],
    per: Per = 1.0,
    operator_risk: Annotated[float, accept_share("Of passing equipment whose true rate is the limit.")] = 0.1,
    contractor_risk: Annotated[float, accept_share("Of failing equipment that has the design rate.")] = 0.1,
) -> "Answer":
    """The exposure needed to demonstrate a limit."""
    from pipeline.cli.analyse import rates

    return rates.plan_demonstration(limit, design, per, operator_risk, contractor_risk)
