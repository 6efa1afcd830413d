"""This module answers `analyse sensitivity`, `apportion`, `vehicle` and `safety`."""

from collections.abc import Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, Cell, format_number, format_percent, make_table
from pipeline.cli.analyse.drawing import make_bar_drawing, set_plain_ticks
from pipeline.cli.analyse.options import DecimalMark
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.charts.style import ACCENT, ALERT, INK, MUTED
from pipeline.stats.planning import compute_vehicle_availability
from pipeline.stats.safety import compute_total_rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def tabulate_failed_journeys(journeys_per_day: float, availabilities: Sequence[float]) -> Answer:
    failed = {value: stats.failed_journeys(value, journeys_per_day) for value in availabilities}
    names, yearly = (
        [format_percent(value) for value in failed],
        [journeys.per_year for journeys in failed.values()],
    )
    rows = [{"availability": value} | asdict(journeys) for value, journeys in failed.items()]
    headings = ["Availability", "Failed journeys a day", "a quarter", "a year"]
    return Answer(
        {"journeys_per_day": journeys_per_day, "rows": rows},
        [
            make_table(
                headings, [(format_percent(value), *astuple(journeys)) for value, journeys in failed.items()]
            )
        ],
        ["A year is taken to have 365 days, and a quarter one fourth of that."],
        make_bar_drawing(
            names,
            {"A year": yearly},
            f"At {format_number(journeys_per_day)} journeys a day",
            "Failed journeys a year",
        ),
    )


def apportion(path: Path, decimal: DecimalMark | None, availability: float) -> Answer:
    from pipeline.cli.analyse.inputs import read_rows

    rows = read_rows(path, decimal, texts=["subsystem"], numbers=["weight"])
    rows.require_distinct("subsystem")
    names, weights = rows.frame["subsystem"].to_list(), rows.frame["weight"].to_list()
    if not any(weights):
        raise Refusal(Message("{path}: every weight is 0. Give at least one above 0.", path=path))
    values = stats.apportion_availability(availability, weights)
    parts = list(zip(names, weights, values, strict=True))
    lines = [(name, weight, format_percent(value)) for name, weight, value in parts]
    lines.append(("System", sum(weights), format_percent(availability)))
    subsystems = {name: {"weight": weight, "availability": value} for name, weight, value in parts}
    title = f"Shares of a system availability of {format_percent(availability)}"
    return Answer(
        {"availability": availability, "subsystems": subsystems},
        [make_table(["Subsystem", "Weight", "Availability"], lines)],
        ["The subsystems are taken to be in series and to fail independently, so their values multiply."],
        make_bar_drawing(
            names, {"Unavailability": [100 * (1 - value) for value in values]}, title, "Unavailability, %"
        ),
    )


def solve_vehicle_plan(
    availability: float | None, distance: float | None, rate: float | None, mdt: float | None
) -> Answer:
    plan = stats.solve_vehicle_plan(
        availability=availability, distance=distance, failure_rate=rate, mdt_days=mdt
    )
    rows: list[tuple[str, Cell, float | None]] = [
        ("A, availability", format_percent(plan.availability), availability),
        ("S, 100,000 km a year", plan.distance, distance),
        ("R, failures per 100,000 km", plan.failure_rate, rate),
        ("MDT, days", plan.mdt_days, mdt),
    ]

    def draw(axes: "Axes") -> None:
        rates = np.array([0, 2.5 * plan.failure_rate or 10])
        for days in (plan.mdt_days or 1) * np.array([0.25, 0.5, 1, 1.5, 2]):
            line = [100 * compute_vehicle_availability(plan.distance, rate, days) for rate in rates]
            axes.plot(rates, line, label=f"MDT {days:.3g} days")
        axes.plot(
            plan.failure_rate, 100 * plan.availability, "o", color=INK, label="This plan", clip_on=False
        )
        axes.set_ylim(max(0, axes.get_ylim()[0]), 100)
        axes.set(
            title=f"At {format_number(1e5 * plan.distance)} km a year", ylabel="Availability, %", xlim=rates
        )
        axes.set_xlabel("Failures per 100,000 km")

    lines = [(label, value, "solved" if given is None else "given") for label, value, given in rows]
    return Answer(asdict(plan), [make_table(["A = 1 − S·R·MDT / 365", "", ""], lines)], [], draw)


def bound_fallback_mode(tolerable: float, fallback: float, availability: float | None) -> Answer:
    bound = stats.fallback_bound(tolerable, fallback, availability)
    rows: list[tuple[str, Cell]] = [
        ("Availability must exceed", format_percent(bound.least_availability)),
        ("Total hazard rate at that bound", bound.total_rate_at_bound),
    ]
    if availability is not None:
        rows += [
            (f"Fall-back's part at {format_percent(availability)}", bound.fallback_part),
            ("That part is below the tolerable rate", "yes" if bound.within_bound else "no"),
            ("Total hazard rate", bound.total_rate),
            ("Fall-back's rate must be below", bound.greatest_fallback_rate),
        ]

    def draw(axes: "Axes") -> None:
        # The plot marks the unavailability at the bound, and the one that was given.
        marked = [
            unavailability
            for unavailability in (min(1, tolerable / fallback), 1 - (availability or 1))
            if unavailability
        ]
        unavailabilities = np.geomspace(min(marked) / 100, min(1, max(marked) * 30), 200)
        totals = [
            compute_total_rate(tolerable, fallback, 1 - unavailability) for unavailability in unavailabilities
        ]
        axes.loglog(100 * unavailabilities, totals, color=ACCENT, label="Total")
        axes.axhline(tolerable, color=ALERT, linestyle="--", label="Tolerable")
        axes.plot(100 * marked[0], bound.total_rate_at_bound, "s", color=MUTED, label="At the bound")
        if len(marked) > 1 and bound.total_rate:
            axes.plot(100 * marked[1], bound.total_rate, "o", color=INK, label="At the availability given")
        set_plain_ticks(axes.xaxis)
        set_plain_ticks(axes.yaxis)
        axes.set(
            title="Hazard rate with the fall-back mode", xlabel="Unavailability, %", ylabel="Hazard rate"
        )

    return Answer(
        {"tolerable_rate": tolerable, "fallback_rate": fallback, "availability": availability}
        | asdict(bound),
        [make_table(["Fall-back bound", ""], rows)],
        [
            (
                "This bound only keeps the fall-back mode's part of the hazard rate below the tolerable "
                "rate. It is no proof of safety."
            )
        ],
        draw,
    )
