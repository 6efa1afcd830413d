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
_Exposure = Annotated[
    float,
    accept_positive(
        "The amount of operation that was observed (the exposure), in any unit, such as kilometres or hours."
    ),
]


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
        float | None, accept_positive("Also predict the failures if every unit runs this much further.")
    ] = None,
    confidence: Confidence = 0.9,
    decimal: DecimalOption = None,
) -> "Answer":
    """Test whether failures are becoming more or less frequent.

    The file needs the columns unit, time and event, and may have start. An event is 1 for a failure, and 0
    for the end of that unit's observation.
    """
    from pipeline.cli.analyse import trend

    return trend.analyse_trend(file, decimal, confidence, ahead)


@register_command
def life(
    file: File,
    location: Annotated[
        float, typer.Option(help="For the Weibull distribution: a time before which nothing can fail.")
    ] = 0.0,
    confidence: Confidence = 0.9,
    decimal: DecimalOption = None,
) -> "Answer":
    """Fit six lifetime distributions and rank them.

    The file needs the columns time and event, and may have count. An event is 1 for a failure, and 0 for an
    item that is still in service.
    """
    from pipeline.cli.analyse import life

    return life.fit_lives(file, decimal, confidence, location)


@register_command
def allocate(
    target: Annotated[float, accept_share("The reliability that the system must reach.")],
    file: OptionalFile = None,
    mission: Annotated[
        float | None,
        accept_positive("The length of the mission, in the same unit as weibull_eta. With -w it is in days."),
    ] = None,
    r_max: Annotated[
        float | None,
        accept_share("The highest reliability that an element can reach, for elements that have no r_max."),
    ] = None,
    feasibility: Annotated[
        float | None,
        accept_share(
            "How easy an element is to improve, from 0 to 1, for elements that have no feasibility or "
            "severity."
        ),
    ] = None,
    workspace: FromWorkspace = None,
    period: InPeriod = None,
    decimal: DecimalOption = None,
) -> "Answer":
    """Find the cheapest way to reach a reliability target.

    The system's elements are in series. The file needs the columns element, r_now, r_max, and either
    feasibility or severity. In place of r_now you can give weibull_beta and weibull_eta, with --mission. With
    -w, an element that has neither uses the distribution that best fits the lifetimes of the item of the same
    name.
    """
    from pipeline.cli.analyse import allocation

    defaults = allocation.ElementDefaults(mission, r_max, feasibility)
    return allocation.allocate_reliability(file, decimal, target, defaults, workspace, period)


@register_command
def rate(
    failures: Annotated[int, accept_count("The number of failures observed.")],
    exposure: _Exposure,
    per: Per = 1.0,
    confidence: Confidence = 0.9,
) -> "Answer":
    """Estimate a constant failure rate and its MTBF with bounds."""
    from pipeline.cli.analyse import rates

    return rates.estimate_rate(failures, exposure, per, confidence)


@register_command
def risk(
    exposure: _Exposure,
    ahead: Annotated[float, accept_positive("The exposure that is still to come, in the same unit.")],
    allowed: Annotated[
        int, accept_count("The number of failures that the limit allows in the exposure to come.")
    ],
    file: OptionalFile = None,
    failures: Annotated[
        int | None, accept_count("The number of failures observed, if each incident causes only one.")
    ] = None,
    decimal: DecimalOption = None,
) -> "Answer":
    """Estimate the probability of more failures than a limit allows.

    If one incident can make several journeys fail, give a FILE with a row for each incident. Its column size
    holds the number of failed journeys.
    """
    from pipeline.cli.analyse import rates

    return rates.estimate_risk(file, decimal, failures, exposure, ahead, allowed)


@register_command
def availability(file: File, confidence: Confidence = 0.9, decimal: DecimalOption = None) -> "Answer":
    """Estimate time-based availability, for each period and overall.

    The file needs the columns up_hours, down_hours and failures, and may have period.
    """
    from pipeline.cli.analyse import uptime

    return uptime.estimate_availability(file, decimal, confidence)


@register_command
def downtime(file: File, confidence: Confidence = 0.9, decimal: DecimalOption = None) -> "Answer":
    """Test whether downtime is rising or falling.

    The file needs the column downtime. Give one row for each interval, in order of time. All intervals must
    be equally long.
    """
    from pipeline.cli.analyse import uptime

    return uptime.analyse_downtime(file, decimal, confidence)


@register_command
def sensitivity(
    journeys_per_day: JourneysPerDay,
    availability: Annotated[
        list[float] | None,
        accept_share(
            "An availability to show. Repeat the option for more rows. By default, values from 0.95 to "
            "0.9999 are shown."
        ),
    ] = None,
) -> "Answer":
    """Show how many failed journeys an availability allows."""
    from pipeline.cli.analyse import planning

    return planning.tabulate_failed_journeys(journeys_per_day, availability or (0.95, 0.99, 0.999, 0.9999))


@register_command
def targets(
    journeys_per_day: JourneysPerDay,
    limit_delays: Annotated[
        float, accept_positive("The number of delays a year, of all causes, that the limit permits.")
    ],
    at: Annotated[
        float, accept_positive("The length in seconds from which a delay counts towards that number.")
    ],
    file: OptionalFile = None,
    target_delays: Annotated[
        float | None, accept_positive("The number of delays a year, of all causes, that the target permits.")
    ] = None,
    threshold: Annotated[
        list[float] | None,
        accept_positive(
            "The delay in seconds at which another failure class begins. Repeat the option for each class."
        ),
    ] = None,
    contractor_share: Annotated[
        float | None, accept_share("The contractor's share of all delays. By default it is one third.")
    ] = None,
    fit: Annotated[
        bool,
        typer.Option(
            help="Whether to fit a distribution to the delays, or to use the shares that were observed."
        ),
    ] = True,
    mean_delay: Annotated[
        float | None, accept_positive("The mean delay in seconds. Give it if you have no records of delays.")
    ] = None,
    shape: Annotated[
        float,
        accept_positive(
            "With --mean-delay: the shape of the Weibull distribution. A shape of 1 is the exponential "
            "distribution."
        ),
    ] = 1.0,
    workspace: FromWorkspace = None,
    period: InPeriod = None,
    decimal: DecimalOption = None,
) -> "Answer":
    """Derive limits and targets from a permitted number of delays.

    The values for other failure classes are worked out from a distribution of delays. It comes from a FILE
    (with the column delay_seconds, and optionally count), from a workspace's journeys, or from --mean-delay.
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
    availability: Annotated[float, accept_share("The availability of the whole system.")],
    decimal: DecimalOption = None,
) -> "Answer":
    """Share a system's availability among its subsystems.

    The file needs the columns subsystem and weight. A subsystem with a higher weight may be down for longer.
    """
    from pipeline.cli.analyse import planning

    return planning.apportion(file, decimal, availability)


@register_command
def vehicle(
    availability: Annotated[float | None, accept_share("A.")] = None,
    distance: Annotated[
        float | None, accept_positive("The yearly distance S, in units of 100,000 km.")
    ] = None,
    rate: Annotated[float | None, accept_positive("The failure rate R, in failures per 100,000 km.")] = None,
    mdt: Annotated[float | None, accept_positive("The mean down time MDT, in days.")] = None,
) -> "Answer":
    """Solve the formula for a vehicle's availability.

    The formula is A = 1 - S*R*MDT/365. Give three of the availability, the distance, the failure rate and the
    mean down time, and the fourth is worked out.
    """
    from pipeline.cli.analyse import planning

    return planning.solve_vehicle_plan(availability, distance, rate, mdt)


@register_command
def safety(
    tolerable: Annotated[float, accept_positive("The tolerable hazard rate, such as 1e-8 per hour.")],
    fallback: Annotated[float, accept_positive("The hazard rate of the fall-back mode, in the same unit.")],
    availability: Annotated[
        float | None, accept_share("Also show the total hazard rate at this availability.")
    ] = None,
) -> "Answer":
    """Work out the availability that a fall-back mode requires."""
    from pipeline.cli.analyse import planning

    return planning.bound_fallback_mode(tolerable, fallback, availability)


@register_command
def demonstrate(
    limit: Annotated[float, accept_positive("The failure rate that the test must show is not exceeded.")],
    design: Annotated[float, accept_positive("The lower rate that the contractor expects to have.")],
    per: Per = 1.0,
    operator_risk: Annotated[
        float, accept_share("The risk of accepting equipment whose true failure rate is at the limit.")
    ] = 0.1,
    contractor_risk: Annotated[
        float, accept_share("The risk of rejecting equipment whose true failure rate is the design rate.")
    ] = 0.1,
) -> "Answer":
    """Work out how long a reliability demonstration test must be."""
    from pipeline.cli.analyse import rates

    return rates.plan_demonstration(limit, design, per, operator_risk, contractor_risk)
