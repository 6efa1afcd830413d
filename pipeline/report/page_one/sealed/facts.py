"""What page one knows of each term. Only this module of the forms reads a `JudgedTerm`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from pipeline.contract import Contract
from pipeline.contract.terms import Term
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import Document, VerdictRow
from pipeline.figures.results.period import Results
from pipeline.figures.terms import TERM_KINDS
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import shorten_name
from pipeline.report.page_one.sealed.wording import SealedWording, shorten


@dataclass(frozen=True)
class TermFacts:
    """One judged term, as a verdict form sees it."""

    # These two say where results.json has the term, and `entry` is what it has there.
    table: str
    name: str
    entry: Document
    label: str
    row: VerdictRow
    # The step in force, and all steps that the contract has.
    step: Any
    steps: Sequence[Term]
    agreed: bool
    # The row may have a kind's own word for this verdict, such as "triggered" for "breach".
    verdict: str
    undecided_reasons: tuple[str, ...]
    interim: bool
    has_limit: bool
    open_cases: int
    open_cases_matter: bool
    decided_by_the_cases: bool
    changed_by_doubts: bool
    has_new_step: bool
    has_new_limit: bool


def gather_term_facts(contents: ReportContents, wording: SealedWording) -> list[TermFacts]:
    contract = contents.agreement.contract
    return [_gather(judged, contract, wording) for judged in contents.results.terms]


def select_printed(terms: Sequence[TermFacts]) -> list[TermFacts]:
    """Leave out what has neither a term nor a record. Its "no data" would read as a failure to deliver."""
    return [term for term in terms if term.steps or term.row.verdict != "no_data"] or list(terms)


def write_label(table: str, name: str, contract: Contract, wording: SealedWording) -> str:
    """Return a term's title, or else its name. No contract of form 2 has titles."""
    kind = TERM_KINDS.get(table)
    title = contract.find_term_title(kind.heading, name) if kind else None
    return shorten_name(title) if title else write_name(table, name, contract, wording)


def write_name(table: str, name: str, contract: Contract, wording: SealedWording) -> str:
    if table == "availability" and name in contract.failure_classes:
        return f"{wording.write('failure_class')} {shorten_name(name)}"
    return shorten_name(name)


def list_labels(labels: Iterable[str], wording: SealedWording) -> str:
    return wording.format_list([shorten(label, 40) for label in labels], most=3)


def count_late_outside_timetable(results: Results) -> int:
    """Return how many logged journeys failed and are not counted, because the timetable lacks them."""
    inputs = results.inputs
    is_late = pl.col("level") >= inputs.agreement.contract.find_failing_level()
    return inputs.log.notable.filter(
        inputs.timeline.match_window("service_date"), is_late, standing="unplanned"
    ).height


def _gather(judged: JudgedTerm[Any], contract: Contract, wording: SealedWording) -> TermFacts:
    has_new_step = has_new_limit = False
    if len(judged.steps) > 1 and len(judged.history) > 1:
        before = judged.history[-2]
        has_new_step = before.agreed and before.step.from_ != judged.step.from_
        has_new_limit = has_new_step and before.measure.limit != judged.measure.limit
    return TermFacts(
        table=judged.kind.table,
        name=judged.name,
        entry=judged.document,
        label=write_label(judged.kind.table, judged.name, contract, wording),
        row=judged.row,
        step=judged.step,
        steps=judged.steps,
        agreed=judged.agreed,
        verdict=judged.verdict,
        undecided_reasons=judged.doubts,
        interim=bool(judged.interim),
        has_limit=judged.kind.has_limit,
        open_cases=judged.measure.open or 0,
        open_cases_matter=judged.open_cases_matter,
        decided_by_the_cases=judged.is_decided_by_cases,
        changed_by_doubts=judged.as_recorded is not None,
        has_new_step=has_new_step,
        has_new_limit=has_new_limit,
    )
