"""A failure class in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

import polars as pl

from checks.findings import KEY
from pipeline.contract.selectors import of_lines
from pipeline.figures.judging.digits import exact
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.read_back import several
from pipeline.figures.judging.rows import Document, VerdictRow, as_decimal, share_row
from pipeline.figures.judging.wording import (
    AnnexCell,
    Cells,
    ExplanationSection,
    agreed_share,
    counted,
    number,
    summed,
    verdict_by_counts,
    verdict_by_shares,
    whole,
)

from .keys import Availability, ClassTerm, JourneyCounts


def title(judged: JudgedTerm[ClassTerm]) -> str:
    return f"Availability, {'class ' * (judged.name == judged.step.failure_class)}{judged.name}"


def row(term: Document) -> VerdictRow:
    keys = (
        ("planned_weight", "contractor_weight", "open_weight")
        if "weighted_by" in term
        else ("planned", "contractor_failed", "open")
    )
    planned, settled, open = (exact(term[key]) for key in keys)
    shares = [100 * (1 - failed / planned) for failed in (settled, settled + open) if planned]
    return share_row(term, shares, as_decimal(term["margin"]))


def cells(judged: JudgedTerm[ClassTerm]) -> Cells:
    term: Availability = judged.figures
    listed = '({rows[counts_as]}<>"")*({rows[counts_as]}<>{counts_as[excluded]})'
    at_target = whole("{planned}*(1-{target})") if term.target_percent else None
    if weight := term.weighted_by:
        return {
            "planned_weight": AnnexCell(term.planned_weight, style="decimal"),
            "contractor_weight": summed(term.contractor_weight, "contractor", weight),
            "open_weight": summed(term.open_weight, "open", weight),
            "technical_best": AnnexCell(
                term.technical_best, "1-{contractor_weight}/{planned_weight}", "share"
            ),
            "technical_worst": AnnexCell(
                term.technical_worst, "{technical_best}-{open_weight}/{planned_weight}", "share"
            ),
            "limit": agreed_share(term.limit_percent),
            "target": agreed_share(term.target_percent),
            "verdict": verdict_by_shares(term.verdict, "{technical_best}", "{technical_worst}"),
        }
    return {
        "planned": AnnexCell(term.planned),
        "failed": AnnexCell(term.failed, f'SUMPRODUCT({listed}*({{rows[delay_class]}}<>""))'),
        "contractor_failed": counted(term.contractor_failed, "contractor"),
        "open": counted(term.open, "open"),
        "all_causes": AnnexCell(term.availability, "1-{failed}/{planned}", "share"),
        "technical_best": AnnexCell(term.technical_best, "1-{contractor_failed}/{planned}", "share"),
        "technical_worst": AnnexCell(
            term.technical_worst, "1-({contractor_failed}+{open})/{planned}", "share"
        ),
        "limit": agreed_share(term.limit_percent),
        "target": agreed_share(term.target_percent),
        "allowed": AnnexCell(term.allowed, whole("{planned}*(1-{limit})")),
        "margin": AnnexCell(term.margin, "{allowed}-{contractor_failed}"),
        "verdict": verdict_by_counts(term.verdict, "{contractor_failed}", at_target),
    }


def explain(judged: JudgedTerm[ClassTerm]) -> Iterator[str | ExplanationSection]:
    term: Availability = judged.figures
    basis, contract = judged.gauge.basis, judged.gauge.timeline.contract
    delay_class = contract.failure_classes[term.failure_class]
    yield (
        f'A journey fails from "{delay_class}" on: {contract.delay_classes[delay_class]:,} s late or more, '
        "or cancelled or partial."
    )
    if contract.rules.unrecorded != "open":
        yield f"A journey with no arrival counts as {contract.rules.unrecorded.replace('_', ' ')}."
    if term.lines:
        yield f"Only these lines count: {', '.join(term.lines)}."
    if term.weighted_by:
        planned, settled, open = map(number, (term.planned_weight, term.contractor_weight, term.open_weight))
        yield f"Planned {term.planned:,}; the contractor's {term.contractor_failed:,}; open {term.open:,}."
        yield f"By {term.weighted_by}, at best: 1 − {settled} / {planned} = {number(term.technical_best)}"
        yield f"At worst: 1 − ({settled} + {open}) / {planned} = {number(term.technical_worst)}"
    else:
        yield from _shares(term)
    if term.limit_percent is not None:
        target = "" if term.target_percent is None else f"; target {term.target_percent} %"
        allows = "" if term.allowed is None else f", which allows {several(term.allowed, 'failure')}"
        yield f"Limit {term.limit_percent} %{allows}{target}."
    if counts := term.without_exclusions:
        lines = (*_shares(counts), f"The verdict would be: {counts.verdict.replace('_', ' ')}.")
        yield ExplanationSection(
            f"Without the exclusions, which take out {counts.planned - term.planned:,}", lines
        )
    in_window = basis.timeline.within("service_date", judged.window)
    unplanned = basis.journeys.filter(pl.col("standing") == "unplanned", in_window, of_lines(term.lines))
    if len(unplanned):
        label = f"Logged but not in the timetable, and so not counted: {len(unplanned):,}"
        yield ExplanationSection(label, table=unplanned.sort(KEY), of="journeys")


def _shares(counts: JourneyCounts) -> Iterator[str]:
    planned, certain = counts.planned, counts.contractor_failed
    failed = f"failed {counts.failed:,}; the contractor's {certain:,}; open {counts.open:,}"
    yield f"Planned {planned:,}; {failed}."
    if planned:
        yield f"Availability, all causes: {_share(counts.failed, planned)}"
        yield f"Technical availability at best: {_share(certain, planned)}"
        yield f"At worst, with the open cases: {_share(certain + counts.open, planned)}"


def _share(failed: int, planned: int) -> str:
    """Cut off rather than rounded, so that a missed limit never reads as reached."""
    exact = (1 - Fraction(failed, planned)) * 100 * 10**8
    digits = f"{Decimal(int(exact)).scaleb(-8).normalize():f}{'' if exact.denominator == 1 else '…'}"
    return f"1 − {failed:,} / {planned:,} = {digits} %"
