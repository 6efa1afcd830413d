"""A term of any kind: its arithmetic, its verdict, its money and the records behind them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from pipeline.contract.authoring import nearest
from pipeline.contract.changes import leaves
from pipeline.disputes.explain.tables import table_of
from pipeline.figures.compute import Computation
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import show_number
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.results.terms import DamagesWorking
from pipeline.figures.terms import TERM_KINDS
from pipeline.refusal import Refusal
from pipeline.workspace.snapshot import Snapshot

COUNTS_AS = {
    "contractor": "Counted against the contractor",
    "open": "Open: may have failed and may be the contractor's, or the term may not cover it",
    "operator": "Not the contractor's",
    "excluded": "Failed or unrecorded, but excluded",
    "not_relevant": "Left out: marked not relevant",
    "no_defect": "Left out: no defect under `only_if`",
    "burn_in": "Left out: during the unit's burn-in",
    "out_of_warranty": "Left out: after the unit's warranty",
    "other_kind": "Of a kind that this measure does not count",
}
_DOUBTS = {
    "open_cases": "The open cases decide it.",
    "failure_records_missing": "A period of the window has no failure record and no nil return.",
    "usage_missing": "Some day of the window has no usage row.",
    "downtime_records_missing": "A period of the window has no downtime record and no nil return.",
    "too_little_exposure": "The exposure is too small for the upper bound to meet the limit at all.",
    "cover_unknown": "The records do not say when some unit's burn-in or warranty ends.",
    "journeys_missing": "The period has no journeys.",
    "line_unknown": "Some journeys name no line, and whether they belong to the term decides it.",
}


def explain_term(
    snapshot: Snapshot, computation: Computation, name: str, *, of_journeys: bool | None
) -> list[ExplanationSection]:
    """Each kind has its own ids, so one may name several terms. `of_journeys` narrows the kinds."""
    tables = [
        table
        for table, kind in TERM_KINDS.items()
        if {True: "journeys", False: "failures", None: "rulings"}[of_journeys] in kind.reads
    ]
    terms = [judged for table in tables for judged in computation.judged(table)]
    what = {True: "failure class or availability term", False: "term on failures or downtime", None: "term"}
    name = _known_name(name, list(dict.fromkeys(judged.name for judged in terms)), what[of_journeys])
    return [
        section
        if section.table is None
        else replace(section, table=table_of(snapshot, section.record_kind, section.table))
        for judged in terms
        if judged.name == name
        for section in _sections(computation, judged)
    ]


def _sections(computation: Computation, judged: JudgedTerm[Any]) -> Iterator[ExplanationSection]:
    timeline, said = computation.basis.timeline, list(judged.kind.explain(judged))
    clause = f" ({judged.step.clause})" if judged.step.clause else ""
    heading = (
        f"{judged.title}{clause}, {judged.window_from} to {timeline.end}"
        + ", provisional" * timeline.provisional
    )
    yield ExplanationSection(
        heading,
        (*_selectors(judged), *(line for line in said if isinstance(line, str)), *_verdict_lines(judged)),
    )
    if judged.working or judged.bonus is not None:
        yield ExplanationSection("Money", tuple(_money_lines(computation, judged)))
    further = [section for section in said if isinstance(section, ExplanationSection)]
    yield from (section for section in further if section.table is None)
    rows = judged.records.collect()
    for counts_as, label in COUNTS_AS.items():
        if len(group := rows.filter(pl.col("counts_as") == counts_as)):
            yield ExplanationSection(f"{label}: {len(group):,}", table=group, record_kind=judged.step.counts)
    if (workings := judged.workings) is not None:
        yield ExplanationSection("Workings", table=workings)
    yield from (section for section in further if section.table is not None)


def _selectors(judged: JudgedTerm[Any]) -> Iterator[str]:
    keys = {"days", "times", "fleet", "contractor_causes", "contractor_only", "grace_minutes"}
    if agreed := judged.step.model_dump(include=keys, exclude_defaults=True):
        yield f"Agreed: {'; '.join(f'{key} = {text}' for key, text in leaves(agreed))}."


def _verdict_lines(judged: JudgedTerm[Any]) -> Iterator[str]:
    since = max(judged.step.from_, judged.gauge.timeline.contract.starts)
    step = f"under the step in force from {since}" if judged.agreed else "no term is in force"
    yield f"Verdict: {judged.row.verdict.replace('_', ' ')}; {step}."
    if judged.interim:
        yield "It is interim: the contract's year goes on, and nothing falls due before its end."
    yield from (_DOUBTS[doubt] for doubt in judged.doubts)
    if recorded := judged.as_recorded:
        codes = ", ".join(dict.fromkeys(doubt.code for doubt in judged.raised))
        yield f"As recorded: {recorded.verdict.replace('_', ' ')}. In doubt: {codes}."
    if judged.step.consecutive_breaches:
        reached = "reaches" if judged.figures.breaches_triggered else "does not reach"
        run = judged.figures.consecutive_breaches
        yield f"Consecutive breaches: {run}, which {reached} the number agreed."


def _money_lines(computation: Computation, judged: JudgedTerm[Any]) -> Iterator[str]:
    contract = computation.basis.timeline.contract
    if judged.working:
        if judged.measure.unit != "money":
            yield from _damages_lines(judged.working)
        if judged.working.cap is not None:
            yield f"The cap for a period is {judged.working.cap:,}."
        yield f"Damages: {judged.damages:,} {contract.currency}."
        if (more := judged.working.open_could_add) != 0:
            what = "The open cases" + " and doubts" * bool(judged.as_recorded)
            yield f"{what} could add {'any amount' if more is None else f'{more:,}'}."
    if judged.bonus is not None:
        yield f"Bonus, due where the target is met: {judged.bonus:,} {contract.currency}."
    if contract.damages and (money := computation.money):
        yield (
            f"All terms come to {money.damages:,}. The contract year from {money.year_from} is capped at "
            f"{money.year_cap:,}, of which {money.due_earlier_in_year:,} was due earlier, "
            f"so {money.damages_due:,} is due."
        )


def _damages_lines(working: DamagesWorking) -> Iterator[str]:
    if not working.chargeable:
        yield "Nothing is charged, because the term is not in breach, or its year has not ended."
    elif not working.has_figure:
        yield "The window is in breach, but the period itself has no figure to charge on."
    elif working.rate is not None:
        yield (
            f"The period's own failures beyond those allowed: ({show_number(working.failures)} − "
            f"{show_number(working.allowed)}, at least 0) × {working.rate:,} = {working.before_cap:,}."
        )
    elif working.steps is not None:
        shortfall, steps = show_number(working.shortfall), show_number(working.steps)
        yield f"The shortfall of {shortfall} is {steps} steps: {working.before_cap:,}."
    else:
        band = "no band" if working.band_over is None else f"the band over {working.band_over}"
        yield f"The period's shortfall of {show_number(working.shortfall)} is in {band}: {working.before_cap:,}."


def _known_name(name: str, names: list[str], what: str) -> str:
    if name in names:
        return name
    if not names:
        raise Refusal(f"The contract has no {what}.")
    alike = [other for other in names if other.lower() == name.lower()]
    if len(alike) == 1:
        return alike[0]
    raise Refusal(
        f'The contract has no {what} "{name}". The nearest is "{nearest(name, names)}"; '
        f"it has {', '.join(names)}."
    )
