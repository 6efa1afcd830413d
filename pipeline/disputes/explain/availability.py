"""A failure class: its arithmetic, and the journeys behind it."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

import polars as pl

from pipeline.contract import Contract
from pipeline.disputes.explain.sections import Section, as_text, known_name, source
from pipeline.disputes.explain.verdict import heading, money_sections, verdict_lines
from pipeline.figures.attribution import KEY
from pipeline.figures.matching import of_lines
from pipeline.figures.results import Results
from pipeline.figures.results.terms import Availability, JourneyCounts
from pipeline.workspace.snapshot import Snapshot

_GROUPS = {
    "contractor": "Counted against the contractor",
    "open": "Open: may have failed and may be the contractor's",
    "operator": "Not the contractor's",
    "excluded": "Failed or unrecorded, but excluded",
}


def explain_class(snapshot: Snapshot, results: Results, name: str) -> list[Section]:
    name = known_name(name, results.availability, "failure class or availability term")
    term, contract = results.availability[name], snapshot.agreement.contract
    title = f"Failure class {name}" if name == term.failure_class else f"Availability {name}"
    sections = [Section(heading(title, term, results), (*_arithmetic(contract, term), *verdict_lines(term)))]
    sections += money_sections(term, results)
    if term.without_exclusions:
        counts = term.without_exclusions
        lines = (*_shares(counts), f"The verdict would be: {counts.verdict.replace('_', ' ')}.")
        sections.append(
            Section(f"Without the exclusions, which take out {counts.planned - term.planned:,}", lines)
        )
    rows = results.workings.availability[name].collect()
    for counts_as, label in _GROUPS.items():
        if len(group := rows.filter(pl.col("counts_as") == counts_as)):
            sections.append(Section(f"{label}: {len(group):,}", table=journey_table(snapshot, group)))
    in_window = pl.col("service_date").is_between(term.window_from, results.period.last_day)
    unplanned = results.workings.journeys.filter(
        pl.col("standing") == "unplanned", in_window, of_lines(term.lines)
    )
    if len(unplanned):
        label = f"Logged but not in the timetable, and so not counted: {len(unplanned):,}"
        sections.append(Section(label, table=journey_table(snapshot, unplanned.sort(KEY))))
    return sections


def journey_table(snapshot: Snapshot, journeys: pl.DataFrame) -> pl.DataFrame:
    contract = snapshot.agreement.contract
    exclusions = {index: exclusion_text(contract, index) for index in range(len(contract.exclusion))}
    table = journeys.select(
        journey=pl.format("{}/{}", *KEY),
        arrival=arrival(),
        delay_class="delay_class",
        cause="cause",
        settled_by=settled_by(contract),
        line="line",
        exclusion=pl.col("exclusion").replace_strict(exclusions, default=None, return_dtype=pl.String),
        source=source(snapshot),
    )
    return as_text(snapshot, table)


def arrival() -> pl.Expr:
    return (
        pl.when(~pl.col("in_log"))
        .then(pl.lit("missing from the log"))
        .when(pl.col("status") != "completed")
        .then("status")
        .when("no_arrival")
        .then(pl.lit("not recorded"))
        .otherwise(pl.format("{} s late", "delay_seconds"))
    )


def settled_by(contract: Contract) -> pl.Expr:
    how = pl.col("settled_by")
    way = (
        pl.when(how == "link")
        .then(pl.format("link to {}/{}", "caused_by_date", "caused_by"))
        .when(how != "none")
        .then(how.str.replace("_", " "))
    )
    rule = contract.rules.unattributed
    no_cause = "unattributed" if rule == "open" else f"unattributed, so the {rule}'s by the rules"
    unsettled = pl.when(pl.col("cause").is_null()).then(pl.lit(no_cause))
    return pl.concat_str(way, unsettled, separator=": ", ignore_nulls=True)


def exclusion_text(contract: Contract, index: int) -> str:
    exclusion = contract.exclusion[index]
    return exclusion.reason + (f" ({exclusion.clause})" if exclusion.clause else "")


def _arithmetic(contract: Contract, term: Availability) -> Iterator[str]:
    delay_class = contract.failure_classes[term.failure_class]
    yield (
        f'A journey fails from "{delay_class}" on: {contract.delay_classes[delay_class]:,} s late or more, '
        "or cancelled or partial."
    )
    if contract.rules.unrecorded != "open":
        yield f"A journey with no arrival counts as {contract.rules.unrecorded.replace('_', ' ')}."
    if term.lines:
        yield f"Only these lines count: {', '.join(term.lines)}."
    yield from _shares(term)
    if term.limit_percent is not None:
        target = "" if term.target_percent is None else f"; target {term.target_percent} %"
        yield f"Limit {term.limit_percent} %, which allows {term.allowed or 0:,} failures{target}."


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
