"""The end of the annex's summary sheet, which leads from the terms' damages to the amount that is due."""

from collections.abc import Sequence

from pipeline.figures.judging.annex_cells import AnnexCell
from pipeline.figures.results.terms import Money
from pipeline.messages import Message


def list_money_rows(money: Money, damages_cells: Sequence[str]) -> dict[str, tuple[Message, AnnexCell]]:
    """Return each row's label and amount, by the name that the formulas of later rows use for it.

    `damages_cells` are the addresses of the terms' damages.
    """
    total = "+".join(damages_cells) or None
    rows = {"damages": (Message("Damages of all terms"), AnnexCell(money.damages, total, "money"))}
    bounds = ["{damages}"]
    if money.period_cap is not None:
        label = Message("Cap for the {calendar.period}")
        rows["period_cap"] = label, AnnexCell(money.period_cap, style="money")
        bounds.append("{period_cap}")
    if money.year_cap is not None:
        rows["year_cap"] = Message("Cap for the contract year"), AnnexCell(money.year_cap, style="money")
        label = Message("Used by the year's other {calendar.periods}")
        rows["others"] = label, AnnexCell(money.due_earlier_in_year, style="money")
        bounds.append("MAX(0,{year_cap}-{others})")
    return rows | {
        "due": (Message("Damages due"), AnnexCell(money.damages_due, f"MIN({','.join(bounds)})", "money")),
        "bonus": (Message("Less bonuses"), AnnexCell(money.bonus, style="money")),
        "net_due": (Message("Money due"), AnnexCell(money.net_due, "{due}-{bonus}", "money")),
    }


def name_debtor(money: Money) -> Message:
    if not money.net_due:
        return Message("Nothing is owed on these records.")
    return Message("Owed by the contractor.") if money.net_due > 0 else Message("Owed by the operator.")
