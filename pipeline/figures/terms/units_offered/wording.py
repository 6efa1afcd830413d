"""The units offered in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from fractions import Fraction

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.read_back import excluded_time
from pipeline.figures.judging.rows import Document, VerdictRow, as_decimal, share_row
from pipeline.figures.judging.wording import AnnexCell, Cells, agreed_share, number, verdict_by_counts, whole

from .keys import Offered, OfferTerm


def title(judged: JudgedTerm[OfferTerm]) -> str:
    return f"Units offered, {judged.name}"


def row(term: Document) -> VerdictRow:
    short = () if term["availability"] is None else (term["missing"], term["missing"] + term["open"])
    return share_row(
        term, [100 - Fraction(100 * units, term["required"]) for units in short], as_decimal(term["margin"])
    )


def cells(judged: JudgedTerm[OfferTerm]) -> Cells:
    term: Offered = judged.figures
    at_target, counted = (
        whole("{required}*(1-{target})") if term.target_percent else None,
        judged.measure.exposure,
    )
    return {
        **{
            name: AnnexCell(getattr(term, name), f"SUM({{work[{name}]}})" if counted else None)
            for name in ("required", "missing", "open")
        },
        "actual": AnnexCell(term.availability, "1-{missing}/{required}", "share"),
        "limit": agreed_share(term.limit_percent),
        "target": agreed_share(term.target_percent),
        "allowed": AnnexCell(term.allowed, whole("{required}*(1-{limit})")),
        "margin": AnnexCell(term.margin, "{allowed}-{missing}"),
        "verdict": verdict_by_counts(term.verdict, "{missing}", at_target),
    }


def explain(judged: JudgedTerm[OfferTerm]) -> Iterator[str]:
    term: Offered = judged.figures
    yield f"{judged.step.required:,} are required at {', '.join(judged.step.at)}: {term.moments:,} moments."
    yield from excluded_time(judged)
    yield f"1 − {term.missing:,} missing / {term.required:,} required = {number(term.availability)}"
    yield f"With the {term.open:,} that are open: {number(term.availability_worst)}"
    if term.allowed is not None:
        yield f"Limit {term.limit_percent} %, which allows {term.allowed:,} missing."
