"""The steps of the method, each of which is an asset, and the metadata that Dagster shows for them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from pipeline.assets.display import make_table, make_verdict_table
from pipeline.contract import Contract
from pipeline.figures.compute import Computation
from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.period import DEPENDENCIES
from pipeline.figures.terms import TERM_KINDS, find_first_kind_on
from pipeline.report.wording.plain_text import list_plain_rows
from pipeline.workspace.account import tables

_CAUSES_SHOWN = 20
_DELAY_RECORDS = DEPENDENCIES["delay_classes"].records
_CAUSE_RECORDS = DEPENDENCIES["causes"].records
# A term reads the records on journeys through the first step that reads them. Rulings are on failures too,
# so a term reads those directly.
_FIRST_STEP_TO_READ = {
    kind: "delay_classes" if kind in _DELAY_RECORDS else "causes"
    for kind in _CAUSE_RECORDS
    if kind != "rulings"
}


class MethodStep(NamedTuple):
    """One asset among the figures. `compute` computes its figures, and returns them as metadata."""

    # The names of the assets that it depends on.
    reads: Sequence[str]
    description: str
    compute: Callable[[Computation], dict[str, Any]]
    # This returns the period's rows, by the name of their file under `tables/`.
    tabulate: Callable[[Computation], dict[str, pl.DataFrame]]


def list_steps(contract: Contract | None) -> dict[str, MethodStep]:
    """Return the steps by their asset's name. `contract` is None if it cannot be read."""
    term_steps = {}
    for name, kind in TERM_KINDS.items():
        records = list(kind.depends_on.records)
        if contract and any(term.counts_journeys for term in contract.get_terms(kind.heading)):
            records.append("journeys")
        upstream = {_FIRST_STEP_TO_READ.get(record_kind, record_kind) for record_kind in records}
        term_steps[name] = MethodStep(
            sorted(upstream),
            kind.description,
            partial(_summarise_terms, name),
            partial(_tabulate_terms, name),
        )
    return {
        "delay_classes": MethodStep(
            _DELAY_RECORDS,
            "The period's planned journeys, each in the class that its delay reaches.",
            _summarise_delay_classes,
            _tabulate_delay_classes,
        ),
        "causes": MethodStep(
            # The timetable gives no cause, so it comes in only through the delay classes.
            ["delay_classes", *(kind for kind in _CAUSE_RECORDS if kind != "timetable")],
            "The cause of each failed journey. It comes from a ruling, a knock-on link, the journey's own "
            "code or a diagnostic report.",
            _summarise_causes,
            _tabulate_causes,
        ),
        **term_steps,
        "demonstrations": MethodStep(
            list(term_steps),
            "The progress of each demonstration: how many periods in a row met its terms.",
            _summarise_demonstrations,
            _tabulate_demonstrations,
        ),
        "warranties": MethodStep(
            DEPENDENCIES["warranties"].records,
            "The warranty register: when each unit's warranty ends.",
            _summarise_warranties,
            _tabulate_warranties,
        ),
        "trends": MethodStep(
            [name for name, kind in TERM_KINDS.items() if kind.trend_table],
            "Whether failures are growing rarer (beta below 1) or more frequent since the contract began.",
            _summarise_trends,
            _tabulate_trends,
        ),
    }


def list_plotted_values(terms: Sequence[JudgedTerm[Any]]) -> dict[str, Any]:
    """Return the terms' values for Dagster's plots. One that cannot be computed leaves a gap, not a 0."""
    values = {}
    for term in terms:
        unit = ", %" if term.row.percent else ""
        for case, value in (("", term.row.best), (", with open cases", term.row.worst)):
            if value is not None and value.is_finite():
                values[f"{term.title}{case}{unit}"] = float(value)
    return values


def _summarise_delay_classes(computation: Computation) -> dict[str, Any]:
    counts = computation.delay_classes
    return {
        "Planned journeys": counts.planned,
        "Days with journeys": f"{counts.period.days_with_journeys} of {counts.period.days}",
        **{f"Journeys in class {name}": count for name, count in counts.delay_classes.items()},
        "Unrecorded journeys": counts.unrecorded,
        "Excluded journeys": counts.excluded,
    }


def _summarise_causes(computation: Computation) -> dict[str, Any]:
    causes = computation.causes
    failed = {
        f"Failed journeys, {party}": sum(
            cause.initial + cause.knock_on for cause in causes if cause.party == party
        )
        for party in ("contractor", "operator", "open")
    }
    rows = [
        [cause.code, cause.label, cause.party, cause.initial, cause.knock_on]
        for cause in causes[:_CAUSES_SHOWN]
    ]
    return failed | {
        "Main causes": make_table(["Code", "Cause", "Party", "Initial delays", "Knock-on delays"], rows)
    }


def _summarise_terms(name: str, computation: Computation) -> dict[str, Any]:
    terms = computation.judge_terms(name)
    return {"Terms": make_verdict_table(list_plain_rows(terms))} | list_plotted_values(terms)


def _summarise_trends(computation: Computation) -> dict[str, Any]:
    kinds = [name for name, kind in TERM_KINDS.items() if kind.trend_table]
    fits = [
        (term.title, term.trend[0]) for name in kinds for term in computation.judge_terms(name) if term.trend
    ]
    rows = [(name, trend.events, trend.direction.replace("_", " ")) for name, trend in fits]
    betas = {f"Beta of {name}": trend.beta for name, trend in fits if trend.beta is not None}
    return {"Trends": make_table(["Term", "Failures", "Direction"], rows), **betas}


def _summarise_demonstrations(computation: Computation) -> dict[str, Any]:
    rows = [
        (judged.clause.id, judged.figures.state, judged.figures.run, judged.figures.periods)
        for judged in judge_demonstrations(computation.terms)
    ]
    return {"Demonstrations": make_table(["Demonstration", "State", "Run", "Needed"], rows)}


def _tabulate_demonstrations(computation: Computation) -> dict[str, pl.DataFrame]:
    rows = tables.build_current_terms(computation.inputs, (), judge_demonstrations(computation.terms))
    return {f"terms/{computation.inputs.timeline.period}.demonstrations": rows}


def _summarise_warranties(computation: Computation) -> dict[str, Any]:
    return {"Warranties": len(computation.inputs.timeline.contract.warranty)}


def _tabulate_warranties(computation: Computation) -> dict[str, pl.DataFrame]:
    inputs = computation.inputs
    return {f"warranties/{inputs.timeline.period}": tables.build_warranty_table(inputs)}


def _tabulate_delay_classes(computation: Computation) -> dict[str, pl.DataFrame]:
    period = computation.inputs.timeline.period
    return {f"delay_classes/{period}": tables.build_delay_class_table(computation)}


def _tabulate_causes(computation: Computation) -> dict[str, pl.DataFrame]:
    period = computation.inputs.timeline.period
    return {f"journeys/{period}": tables.build_journey_table(computation.inputs, [period])}


def _tabulate_terms(name: str, computation: Computation) -> dict[str, pl.DataFrame]:
    inputs, period = computation.inputs, computation.inputs.timeline.period
    parts = {f"terms/{period}.{name}": tables.build_current_terms(inputs, computation.judge_terms(name))}
    # Several kinds of term read the failures, and one of them has to write their table.
    if name == find_first_kind_on("failures").table:
        parts[f"failures/{period}"] = tables.build_failure_table(inputs, [period])
    return parts


def _tabulate_trends(computation: Computation) -> dict[str, pl.DataFrame]:
    return {f"trends/{computation.inputs.timeline.period}": tables.build_trend_table(computation)}
