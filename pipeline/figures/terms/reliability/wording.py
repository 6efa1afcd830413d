"""A failure rate in the verdict table, the annex and `explain`."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Literal

import polars as pl

from pipeline.contract.changes import leaves
from pipeline.figures.judging.digits import exact, places_for, rounded
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.read_back import several
from pipeline.figures.judging.rows import (
    ENDLESS,
    Document,
    VerdictRow,
    as_decimal,
    last_time,
    marks,
    missed,
    sided,
)
from pipeline.figures.judging.wording import (
    AnnexCell,
    Cells,
    ExplanationSection,
    counted,
    number,
    verdict_by_counts,
    whole,
)

from .keys import AgreedRate, RateTerm

_DIGITS = 3


def title(judged: JudgedTerm[RateTerm]) -> str:
    step = judged.step
    between = step.limit_mtbf is not None and judged.agreed
    unit = f"{step.exposure} per failure" if between else f"per {step.rate_per:,f} {step.exposure}"
    bound = "" if step.judged_on == "observed" else f", at the rate's {step.judged_on.replace('_', ' ')}"
    return f"Reliability, {step.id} ({unit}){bound}"


def row(term: Document) -> VerdictRow:
    as_mtbf = term["limit_mtbf"] is not None
    limit, target = (as_decimal(term[key + "_mtbf" * as_mtbf]) for key in ("limit", "target"))
    per = exact(term["per"])

    def measure(rate: float | None) -> Fraction | None:
        if rate is None or (as_mtbf and not rate):
            return None
        return per / exact(rate) if as_mtbf else exact(rate)

    def show(rate: float | None, beyond: Decimal | None) -> Decimal | None:
        if (value := measure(rate)) is None:
            return None if rate is None else ENDLESS
        value = sided(value, beyond, -1 if as_mtbf else 1, limit, target)
        return rounded(value, places_for(value, _DIGITS), marks(limit, target))

    rates = (term["rate"], term["rate_worst"])
    if term["judged_on"] != "observed":
        rates = (term[term["judged_on"].removesuffix("_bound")], term["history"][-1]["worst"])
    beyond = missed(term, limit, target)
    best = show(rates[0], beyond if term["verdict"] == "breach" or not term["open"] else None)
    worst = show(rates[1], beyond)
    now, before = measure(rates[0]), measure(last_time(term))
    change = None
    if now is not None and before is not None:
        change = rounded(now - before, places_for(now or before, _DIGITS))
    relation: Literal["≥", "≤"] = "≥" if as_mtbf else "≤"
    margin = as_decimal(term["margin"])
    return VerdictRow(term["verdict"], best, worst, relation, limit, target, margin, change)


def cells(judged: JudgedTerm[RateTerm]) -> Cells:
    term: AgreedRate = judged.figures
    lower = f"{{per}}*CHIINV({(1 + term.confidence) / 2},2*{{failures}})/(2*{{exposure}})"
    upper = f"{{per}}*CHIINV({(1 - term.confidence) / 2},2*{{failures}}+2)/(2*{{exposure}})"
    observed = term.judged_on == "observed"
    at_target = None if term.target is None else whole("{target}*{exposure}/{per}")
    return {
        "exposure": AnnexCell(term.exposure),
        "per": AnnexCell(term.per),
        "failures": counted(term.failures, "contractor"),
        "open": counted(term.open, "open"),
        "rate": AnnexCell(term.rate, "{per}*{failures}/{exposure}", "decimal"),
        "lower": AnnexCell(term.lower, f"IF({{failures}}=0,0,{lower})", "decimal"),
        "upper": AnnexCell(term.upper, upper, "decimal"),
        "limit": AnnexCell(term.limit, style="decimal"),
        "target": AnnexCell(term.target, style="decimal"),
        "allowed": AnnexCell(term.allowed, whole("{limit}*{exposure}/{per}") if observed else None),
        "margin": AnnexCell(term.margin, "{allowed}-{failures}"),
        "verdict": verdict_by_counts(term.verdict, "{failures}", at_target)
        if observed
        else AnnexCell(term.verdict),
    }


def explain(judged: JudgedTerm[RateTerm]) -> Iterator[str | ExplanationSection]:
    step = judged.step
    yield from _scope(step)
    yield from _arithmetic(judged.figures)
    if (usage := judged.gauge.usage(step, judged.window)) is not None:
        how = (
            "Each row adds its amount × days counted / days"
            + ", at 1.609344 km a mile" * (step.exposure == "miles")
            + "."
        )
        amount = pl.col("amount").alias(step.exposure.replace("miles", "km"))
        table = usage.select("unit", "from", "to", amount, "days", "days_counted", "delivery", "file_line")
        yield ExplanationSection(
            "Exposure",
            (how,),
            table.collect(),
        )


def _scope(term: RateTerm) -> Iterator[str]:
    units = f" on the units {term.units}" if term.units else ""
    yield f"Failures of {' or '.join(term.item_names) or 'every item'}{units}."
    clauses = term.model_dump(
        include={"only_if", "not_relevant", "burn_in", "warranty"}, exclude_defaults=True
    )
    if clauses:
        yield f"Agreed: {'; '.join(f'{key} = {text}' for key, text in leaves(clauses))}."


def _arithmetic(term: AgreedRate) -> Iterator[str]:
    unit, per = term.exposure_unit, f"{term.per:,f}"
    exposure = number(term.exposure)
    yield f"The contractor's failures {term.failures:,}; open {term.open:,}; exposure {exposure} {unit}."
    if term.left_out.exposure:
        yield f"Burn-in and warranty leave out {number(term.left_out.exposure)} {unit}."
    if term.rate is not None:
        yield f"Rate: {per} × {term.failures:,} / {exposure} = {number(term.rate)} per {per} {unit}"
        yield f"With the open cases: {number(term.rate_worst)}"
        yield f"Bounds at confidence {term.confidence}: {number(term.lower)} to {number(term.upper)}"
    if term.mtbf is not None:
        yield f"Mean {unit} between failures: {number(term.mtbf)}"
    if term.limit is not None:
        limit, target = number(term.limit), None if term.target is None else number(term.target)
        if term.limit_mtbf is not None:
            limit = f"{term.limit_mtbf:,f} {unit} between failures"
            target = None if term.target_mtbf is None else f"{term.target_mtbf:,f}"
        judged = "the observed value" if term.judged_on == "observed" else f"the {term.judged_on} of the rate"
        allows = "" if term.allowed is None else f", which allows {several(term.allowed, 'failure')}"
        aim = "" if target is None else f"; target {target}"
        yield f"Limit {limit}{allows}{aim}; judged on {judged.replace('_', ' ')}."
