"""This module answers `analyse allocate`, from reliabilities, Weibull parameters or a workspace's lives."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl
import typer

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, make_table
from pipeline.cli.analyse.drawing import make_bar_drawing
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.cli.analyse.workspace import read_lives_by_item
from pipeline.messages import extract_message, join_messages
from pipeline.refusal import Refusal
from pipeline.stats.allocation import fit_reliability, make_element_under_general_maximum

_NUMBER_COLUMNS = (
    "r_now",
    "r_max",
    "feasibility",
    "severity",
    "weibull_beta",
    "weibull_eta",
    "weibull_location",
)


@dataclass(frozen=True)
class ElementDefaults:
    """These options stand in for the cells that an element's row leaves empty."""

    mission: float | None
    r_max: float | None
    feasibility: float | None


def allocate_reliability(
    path: Path | None,
    decimal: DecimalMark | None,
    target: float,
    defaults: ElementDefaults,
    workspace: Path | None,
    period: str | None,
) -> Answer:
    if workspace and defaults.mission is None:
        raise typer.BadParameter("Give the mission's length in days.", param_hint="--mission")
    lives = read_lives_by_item(workspace, period) if workspace else None
    notes = []
    if path:
        given = _read_elements(path, decimal)
    elif lives is not None:
        given = [
            dict.fromkeys(_NUMBER_COLUMNS) | {"element": item, "place": f'Item "{item}"'} for item in lives
        ]
    else:
        raise typer.BadParameter("Give a FILE of elements, or a workspace with -w.")
    elements, sources = {}, {}
    for row in given:
        try:
            elements[row["element"]], sources[row["element"]] = _make_element(row, defaults, lives)
        except stats.NoEstimate as refusal:
            raise Refusal(join_messages(": ", [row["place"], extract_message(refusal)])) from None
    if defaults.mission and set(sources.values()) == {"given"}:
        notes.append("Every element has its r_now, so --mission was not used.")
    if lives is not None:
        notes.append("An item counts once, for one position on one unit, new at the start of the mission.")

    allocation = stats.allocate_reliability(list(elements.values()), target)
    shares = dict(zip(elements, allocation.elements, strict=True))
    if allocation.system_now >= target:
        notes.append("The system already meets the target, so nothing needs to change.")
    notes.append(
        "The cost is a score with no unit. An element that is left as it is costs 1, and one that is "
        "already at its maximum costs nothing."
    )
    rows = [
        (
            name,
            sources[name],
            f"{elements[name].r_now:.6f}",
            f"{share.r:.6f}",
            f"{share.parallel_units:.3f}",
            share.cost,
        )
        for name, share in shares.items()
    ]
    rows.append(
        ("System", "", f"{allocation.system_now:.6f}", f"{allocation.system:.6f}", "", allocation.cost)
    )
    headings = ["Element", "From", "R now", "R allocated", "Parallel units", "Cost"]
    element_documents = {
        name: {**asdict(elements[name]), "source": sources[name], **asdict(shares[name])} for name in shares
    }
    percent_failing = {
        "Now": [100 * (1 - element.r_now) for element in elements.values()],
        "Allocated": [100 * (1 - share.r) for share in allocation.elements],
    }
    title = f"Allocation for a system reliability of {target:g}"
    draw = make_bar_drawing(list(elements), percent_failing, title, "Probability of failure, %")
    return Answer(
        asdict(allocation) | {"target": target, "elements": element_documents},
        [make_table(headings, rows)],
        notes,
        draw,
    )


def _read_elements(path: Path, decimal: DecimalMark | None) -> list[dict[str, Any]]:
    rows = read_rows(path, decimal, texts=["element"], numbers=_NUMBER_COLUMNS, optional=_NUMBER_COLUMNS)
    rows.require_distinct("element")
    both = pl.col("severity").is_not_null() & pl.col("feasibility").is_not_null()
    rows.refuse("severity", both, "is given together with a feasibility. Give only one of the two.")
    return [row | {"place": f"{path}, line {row['file_line']}"} for row in rows.frame.to_dicts()]


def _make_element(
    row: dict[str, Any], defaults: ElementDefaults, lives: dict[str, stats.Lives] | None
) -> tuple[stats.Element, str]:
    """Return a row as an element, and where its present reliability comes from."""
    r_now, source = _find_reliability(row, defaults.mission, lives)
    r_max = defaults.r_max if row["r_max"] is None else row["r_max"]
    feasibility = defaults.feasibility if row["feasibility"] is None else row["feasibility"]
    if row["severity"] is not None:
        feasibility = stats.feasibility_from_severity(row["severity"])
    if r_max is None:
        raise stats.NoEstimate("invalid_input", "It has no r_max. Give one in the file, or --r-max.")
    if feasibility is None:
        raise stats.NoEstimate(
            "invalid_input", "It has no feasibility or severity. Give one, or --feasibility."
        )
    if source != "given" or row["r_max"] is None:
        return make_element_under_general_maximum(r_now, r_max, feasibility), source
    return stats.Element(r_now, r_max, feasibility), source


def _find_reliability(
    row: dict[str, Any], mission: float | None, lives: dict[str, stats.Lives] | None
) -> tuple[float, str]:
    """Return an element's present reliability, and where it comes from."""
    if row["r_now"] is not None:
        return row["r_now"], "given"
    if mission is not None and None not in (row["weibull_beta"], row["weibull_eta"]):
        shape, scale, location = row["weibull_beta"], row["weibull_eta"], row["weibull_location"] or 0.0
        return stats.weibull_reliability(mission, shape, scale, location=location), "weibull parameters"
    if mission is None or lives is None:
        raise stats.NoEstimate(
            "invalid_input", "It has no r_now. Give one, or weibull_beta and weibull_eta with --mission."
        )
    item_lives = next((lives[item] for item in lives if item.lower() == row["element"].lower()), None)
    if item_lives is None:
        raise stats.NoEstimate(
            "invalid_input",
            f"It is not an item for which the workspace has lifetimes. Those items are: {', '.join(lives)}.",
        )
    if fitted := fit_reliability(item_lives, mission):
        reliability, distribution = fitted
        return reliability, f"{distribution} fit"
    raise stats.NoEstimate("too_few", "It has too few failures for a fit. Give its r_now in a FILE.")
