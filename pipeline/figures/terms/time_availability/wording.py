"""A share of time in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from pipeline.figures.judging.digits import exact, rounded
from pipeline.figures.judging.judgement import Judgement
from pipeline.figures.judging.rows import Document, Row, as_decimal, missed, share_row, sided
from pipeline.figures.judging.wording import Cell, Cells, agreed_share, number

from .keys import TimeShare, TimeTerm


def title(judged: Judgement[TimeTerm]) -> str:
    return f"Time-based availability, {judged.name}"


def row(term: Document) -> Row:
    if term["availability"] is None:
        return share_row(term, [], None)
    limit, target = as_decimal(term["limit_percent"]), as_decimal(term["target_percent"])
    share = sided(100 * exact(term["availability"]), missed(term, limit, target), -1, limit, target)
    shown = share_row(term, [share, share], None)
    if term["allowed_hours"] is None:
        return shown
    spare = Fraction(0) if shown.best == limit else exact(term["allowed_hours"]) - exact(term["down_hours"])
    return replace(shown, margin=rounded(spare, 1, [Fraction(0)]))


def cells(judged: Judgement[TimeTerm]) -> Cells:
    term: TimeShare = judged.figures
    return {
        "up_hours": Cell(term.up_hours, style="decimal"),
        "down_hours": Cell(term.down_hours, style="decimal"),
        "actual": Cell(term.availability, "{up_hours}/({up_hours}+{down_hours})", "share"),
        "limit": agreed_share(term.limit_percent),
        "target": agreed_share(term.target_percent),
        "allowed_hours": Cell(term.allowed_hours, "({up_hours}+{down_hours})*(1-{limit})", "decimal"),
        "verdict": Cell(term.verdict),
    }


def explain(judged: Judgement[TimeTerm]) -> Iterator[str]:
    term: TimeShare = judged.figures
    up, down = number(term.up_hours), number(term.down_hours)
    share = number(term.availability)
    yield f"Time-based {term.measure} availability: {up} h up / ({up} + {down} h down) = {share}"
    if term.limit_percent is not None:
        yield f"Limit {term.limit_percent} %, which allows {number(term.allowed_hours)} h down."
    yield "A record counts within the window and its unit's service dates, and overlapping time counts once."
