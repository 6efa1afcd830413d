"""A clause on a defect across the fleet in plain words."""

from collections.abc import Iterator
from math import ceil

from pipeline.contract import Contract
from pipeline.figures.judging.read_back import several

from .keys import DefectTerm


def sentences(step: DefectTerm, contract: Contract) -> Iterator[str]:
    what, units = "part" if step.parts_per_unit else "unit", len(step.fleet) if step.fleet else 30
    yield (
        f"Triggered when {step.share_percent} % of the {what}s fail in one item, for one cause of the "
        f"contractor's, within {several(step.window_months, 'month')}. A {what} that fails again counts once."
    )
    population = units * (step.parts_per_unit or 1)
    parts = f" of {several(step.parts_per_unit, 'part')} each" if step.parts_per_unit else ""
    needed = several(ceil(step.share_percent * population / 100), what)
    yield f"Example: with {several(units, 'unit')}{parts}, it takes {needed}."
