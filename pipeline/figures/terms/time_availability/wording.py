"""A share of time in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from pipeline.figures.judging.digits import exact, rounded
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.read_back import excluded_time
from pipeline.figures.judging.rows import Document, VerdictRow, as_decimal, missed, share_row, sided
from pipeline.figures.judging.wording import AnnexCell, Cells, agreed_share, number, verdict_by_shares

from .keys import TimeShare, TimeTerm


def title(judged: JudgedTerm[TimeTerm]) -> str:
    return f"Time-based availability, {judged.name}"


def row(term: Document) -> VerdictRow:
    if term["availability"] is None:
        return share_row(term, [], None)
    limit, target = as_decimal(term["limit_percent"]), as_decimal(term["target_percent"])
    values, beyond = (
        (term["availability"], term.get("availability_worst", term["availability"])),
        missed(term, limit, target),
    )
    sides = beyond if term["verdict"] == "breach" or values[0] == values[1] else None, beyond
    shown = share_row(
        term,
        [
            sided(100 * exact(value), side, -1, limit, target)
            for value, side in zip(values, sides, strict=True)
        ],
        None,
    )
    if term["allowed_hours"] is None:
        return shown
    spare = Fraction(0) if shown.best == limit else exact(term["allowed_hours"]) - exact(term["down_hours"])
    return replace(shown, margin=rounded(spare, 1, [Fraction(0)]))


def cells(judged: JudgedTerm[TimeTerm]) -> Cells:
    term: TimeShare = judged.figures
    worst = "{actual}-{open_hours}/({up_hours}+{down_hours})"
    return {
        "up_hours": AnnexCell(term.up_hours, "SUM({work[up_hours]})", "decimal"),
        "down_hours": AnnexCell(term.down_hours, "SUM({work[down_hours]})", "decimal"),
        "open_hours": AnnexCell(term.open_hours, "SUM({work[open_hours]})", "decimal"),
        "actual": AnnexCell(term.availability, "{up_hours}/({up_hours}+{down_hours})", "share"),
        "actual_worst": AnnexCell(
            term.availability_worst, worst if judged.step.measure == "operational" else None, "share"
        ),
        "limit": agreed_share(term.limit_percent),
        "target": agreed_share(term.target_percent),
        "allowed_hours": AnnexCell(term.allowed_hours, "({up_hours}+{down_hours})*(1-{limit})", "decimal"),
        "verdict": verdict_by_shares(term.verdict, "{actual}", "{actual_worst}"),
    }


def explain(judged: JudgedTerm[TimeTerm]) -> Iterator[str]:
    term: TimeShare = judged.figures
    up, down = number(term.up_hours), number(term.down_hours)
    share = number(term.availability)
    yield f"Time-based {term.measure} availability: {up} h up / ({up} + {down} h down) = {share}"
    if term.open_hours:
        yield f"With {number(term.open_hours)} h that have no cause: {number(term.availability_worst)}"
    if term.limit_percent is not None:
        yield f"Limit {term.limit_percent} %, which allows {number(term.allowed_hours)} h down."
    yield from excluded_time(judged)
    yield "A record counts within the window and its unit's service dates, and overlapping time counts once."
