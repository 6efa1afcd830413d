"""A tariff in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from decimal import Decimal

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import ENDLESS, Document, VerdictRow
from pipeline.figures.judging.wording import AnnexCell, Cells, number

from .keys import Charge, Tariff
from .read_back import sentences


def title(judged: JudgedTerm[Tariff]) -> str:
    return f"Charge, {judged.name} ({judged.gauge.timeline.contract.currency})"


def row(charge: Document) -> VerdictRow:
    if charge["no_data"] or charge["in_force_from"] is None:
        return VerdictRow(
            "no_data" if charge["in_force_from"] else "not_agreed", None, None, "≤", None, None, None, None
        )
    due, more = Decimal(charge["damages"]), charge["open_could_add"]
    return VerdictRow(
        "charged" if due else "nothing_due",
        due,
        ENDLESS if more is None else due + Decimal(more),
        "≤",
        None,
        None,
        None,
        None,
    )


def cells(judged: JudgedTerm[Tariff]) -> Cells:
    charge: Charge = judged.figures
    settled = "{work[counts_as]},{counts_as[contractor]}"
    return {
        "events_charged": AnnexCell(charge.events, f"COUNTIF({settled})"),
        "minutes": AnnexCell(charge.minutes, f"SUMIF({settled},{{work[minutes]}})", "decimal"),
        "open": AnnexCell(charge.open, "COUNTIF({work[counts_as]},{counts_as[open]})"),
        "verdict": AnnexCell(judged.row.verdict),
        "damages": AnnexCell(charge.damages, f"SUMIF({settled},{{work[price]}})", "money"),
    }


def explain(judged: JudgedTerm[Tariff]) -> Iterator[str]:
    charge: Charge = judged.figures
    yield from sentences(judged.step, judged.gauge.timeline.contract)
    yield f"The contractor's {charge.events:,}, of {number(charge.minutes)} minutes; open {charge.open:,}."
