"""A tariff in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from decimal import Decimal

from pipeline.figures.judging.judgement import Judgement
from pipeline.figures.judging.rows import ENDLESS, Document, Row
from pipeline.figures.judging.wording import Cell, Cells, number

from .keys import Charge, Tariff
from .read_back import sentences


def title(judged: Judgement[Tariff]) -> str:
    return f"Charge, {judged.name} ({judged.gauge.timeline.contract.currency})"


def row(charge: Document) -> Row:
    if charge["no_data"] or charge["in_force_from"] is None:
        return Row(
            "no_data" if charge["in_force_from"] else "not_agreed", None, None, "≤", None, None, None, None
        )
    due, more = Decimal(charge["damages"]), charge["open_could_add"]
    return Row(
        "charged" if due else "nothing_due",
        due,
        ENDLESS if more is None else due + Decimal(more),
        "≤",
        None,
        None,
        None,
        None,
    )


def cells(judged: Judgement[Tariff]) -> Cells:
    charge: Charge = judged.figures
    settled = "{work[counts_as]},{counts_as[contractor]}"
    return {
        "events_charged": Cell(charge.events, f"COUNTIF({settled})"),
        "minutes": Cell(charge.minutes, f"SUMIF({settled},{{work[minutes]}})", "decimal"),
        "open": Cell(charge.open, "COUNTIF({work[counts_as]},{counts_as[open]})"),
        "verdict": Cell(judged.row.verdict),
        "damages": Cell(charge.damages, f"SUMIF({settled},{{work[price]}})", "money"),
    }


def explain(judged: Judgement[Tariff]) -> Iterator[str]:
    charge: Charge = judged.figures
    yield from sentences(judged.step, judged.gauge.timeline.contract)
    yield f"The contractor's {charge.events:,}, of {number(charge.minutes)} minutes; open {charge.open:,}."
