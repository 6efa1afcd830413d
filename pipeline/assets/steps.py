"""The steps of the method. Each computes its own figures, and gives what the UI shows and plots of them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from pipeline.assets.display import table, verdict_table
from pipeline.contract import Contract
from pipeline.figures.compute import Computation
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.terms import TERM_KINDS
from pipeline.report.wording.plain_text import plain_rows

_CAUSES_SHOWN = 20
# Terms read these kinds of record through the first two steps.
_THROUGH = {"journeys": "delay_classes", "timetable": "delay_classes", "diagnostics": "causes"}


class Step(NamedTuple):
    reads: Sequence[str]
    description: str
    compute: Callable[[Computation], dict[str, Any]]


def steps(contract: Contract | None) -> dict[str, Step]:
    terms = {}
    for name, kind in TERM_KINDS.items():
        counts_journeys = any(term.counts_journeys for term in getattr(contract, kind.heading, ()))
        reads = {_THROUGH.get(read, read) for read in (*kind.reads, *["journeys"] * counts_journeys)}
        terms[name] = Step(sorted(reads), kind.description, partial(_terms, name))
    return {
        "delay_classes": Step(
            ("journeys", "timetable"),
            "The period's planned journeys, each in the class that its delay reaches.",
            _delay_classes,
        ),
        "causes": Step(
            ("delay_classes", "journeys", "diagnostics", "rulings"),
            "Who caused each failed journey: by ruling, knock-on link, own code or diagnostic report.",
            _causes,
        ),
        **terms,
        "trends": Step(
            [name for name, kind in TERM_KINDS.items() if kind.trend_table],
            "Whether failures are growing rarer (beta below 1) or more frequent since the contract began.",
            _trends,
        ),
    }


def plotted(terms: Sequence[JudgedTerm[Any]]) -> dict[str, Any]:
    """A figure that cannot be computed leaves a gap in the plot, not a 0."""
    return {
        f"{judged.title}{case}{', %' * judged.row.percent}": float(value)
        for judged in terms
        for case, value in (("", judged.row.best), (", with open cases", judged.row.worst))
        if value is not None and value.is_finite()
    }


def _delay_classes(computation: Computation) -> dict[str, Any]:
    counts = computation.delay_classes
    return {
        "Planned journeys": counts.planned,
        "Days with journeys": f"{counts.period.days_with_journeys} of {counts.period.days}",
        **{f"Journeys in class {name}": count for name, count in counts.delay_classes.items()},
        "Unrecorded journeys": counts.unrecorded,
        "Excluded journeys": counts.excluded,
    }


def _causes(computation: Computation) -> dict[str, Any]:
    causes = computation.causes
    failed = {
        f"Failed journeys, {party}": sum(c.initial + c.knock_on for c in causes if c.party == party)
        for party in ("contractor", "operator", "open")
    }
    rows = [[c.code, c.label, c.party, c.initial, c.knock_on] for c in causes[:_CAUSES_SHOWN]]
    return failed | {
        "Main causes": table(["Code", "Cause", "Party", "Initial delays", "Knock-on delays"], rows)
    }


def _terms(name: str, computation: Computation) -> dict[str, Any]:
    terms = computation.judged(name)
    return {"Terms": verdict_table(plain_rows(terms))} | plotted(terms)


def _trends(computation: Computation) -> dict[str, Any]:
    fits = [
        (j.title, j.trend[0])
        for name, kind in TERM_KINDS.items()
        if kind.trend_table
        for j in computation.judged(name)
        if j.trend
    ]
    rows = [(name, trend.events, trend.direction.replace("_", " ")) for name, trend in fits]
    betas = {f"Beta of {name}": trend.beta for name, trend in fits if trend.beta is not None}
    return {"Trends": table(["Term", "Failures", "Direction"], rows), **betas}
