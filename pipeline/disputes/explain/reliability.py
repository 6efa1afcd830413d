"""A reliability term, a fleet-defect clause or a time-based term: its arithmetic and its records."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

import polars as pl

from pipeline.contract import Contract
from pipeline.contract.changes import leaves
from pipeline.contract.terms import ReliabilityTerm, in_force, steps_by_id
from pipeline.disputes.explain.sections import Section, as_text, known_name, number, source, words
from pipeline.disputes.explain.verdict import heading, money_sections, verdict_lines
from pipeline.figures.matching import of_item, of_units
from pipeline.figures.results import Results
from pipeline.figures.results.terms import Reliability
from pipeline.workspace.snapshot import Snapshot

COUNTS_AS = {
    "contractor": "Counted against the contractor",
    "open": "Open: the cause, or whether the term covers it, is not settled",
    "operator": "Not the contractor's",
    "not_relevant": "Left out: marked not relevant",
    "no_defect": "Left out: no defect under `only_if`",
    "burn_in": "Left out: during the unit's burn-in",
    "out_of_warranty": "Left out: after the unit's warranty",
}


def explain_reliability(snapshot: Snapshot, results: Results, name: str) -> list[Section]:
    """The three tables each have their own ids, so one id may name several terms."""
    ways = (
        (results.reliability, _rate),
        (results.fleet_defects, _fleet_defect),
        (results.time_availability, _time_based),
    )
    name = known_name(name, [known for terms, _ in ways for known in terms], "reliability term")
    return [
        section for terms, explain in ways if name in terms for section in explain(snapshot, results, name)
    ]


def failure_table(snapshot: Snapshot, failures: pl.DataFrame) -> pl.DataFrame:
    rule = snapshot.agreement.contract.rules.unattributed
    no_cause = "unattributed" if rule == "open" else f"unattributed, so the {rule}'s by the rules"
    way = pl.when(pl.col("settled_by") != "none").then(words("settled_by"))
    unsettled = pl.when(pl.col("cause").is_null()).then(pl.lit(no_cause))
    table = failures.select(
        *(
            "failure_id",
            "occurred_at",
            "item",
            "unit",
            "relevant",
            "delay_seconds",
            "vehicle_replaced",
            "cause",
        ),
        settled_by=pl.concat_str(way, unsettled, separator=": ", ignore_nulls=True),
        source=source(snapshot),
    )
    return as_text(snapshot, table)


def _rate(snapshot: Snapshot, results: Results, name: str) -> list[Section]:
    figures = results.reliability[name]
    steps = steps_by_id(snapshot.agreement.contract.reliability)[name]
    term = in_force(steps, results.period.first_day) or steps[0]
    lines = (*_scope(term), *_arithmetic(figures), *verdict_lines(figures))
    sections = [Section(heading(f"Reliability {name}", figures, results), lines)]
    sections += money_sections(figures, results)
    rows = results.workings.reliability[name].collect()
    for counts_as, label in COUNTS_AS.items():
        if len(group := rows.filter(pl.col("counts_as") == counts_as)):
            sections.append(Section(f"{label}: {len(group):,}", table=failure_table(snapshot, group)))
    if name in results.workings.usage:
        amount = pl.col("amount").alias(term.exposure)
        usage = results.workings.usage[name].select(
            "unit", "from", "to", amount, "days", "days_counted", source(snapshot)
        )
        how = f"Each row adds {term.exposure} × days counted / days."
        sections.append(Section("Exposure", (how,), as_text(snapshot, usage.collect())))
    return sections


def _scope(term: ReliabilityTerm) -> Iterator[str]:
    units = f" on the units {term.units}" if term.units else ""
    yield f"Failures of {term.item or 'every item'}{units}."
    clauses = term.model_dump(
        include={"only_if", "not_relevant", "burn_in", "warranty"}, exclude_defaults=True
    )
    if clauses:
        yield f"Agreed: {'; '.join(f'{key} = {text}' for key, text in leaves(clauses))}."


def _arithmetic(term: Reliability) -> Iterator[str]:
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
        allows = "" if term.allowed is None else f", which allows {term.allowed:,} failures"
        aim = "" if target is None else f"; target {target}"
        yield f"Limit {limit}{allows}{aim}; judged on {judged.replace('_', ' ')}."


def _fleet_defect(snapshot: Snapshot, results: Results, name: str) -> list[Section]:
    found, contract = results.fleet_defects[name], snapshot.agreement.contract
    clause = next(clause for clause in contract.fleet_defect if clause.id == name)
    lines = [
        f"Triggered when {found.share_percent} % of the fleet fails in one item for one cause within "
        f"{found.window_months} month{'s' * (found.window_months > 1)}: "
        f"{number(found.units_needed)} of {number(found.fleet)} units.",
        f"The most units so far: {found.units:,}; with the open cases up to {found.units_worst:,}.",
        f"State: {found.state.replace('_', ' ')}.",
    ]
    title = f"Fleet defect {name}" + (f" ({found.clause})" if found.clause else "")
    sections = [Section(title, tuple(lines))]
    candidates = fleet_candidates(contract, results, name)
    if found.cause_code:
        fullest = candidates.filter(
            of_item(found.item),
            of_units(candidates, clause.units or "*"),
            pl.col("cause") == found.cause_code,
            pl.col("date").is_between(found.window_from, found.window_to),
        )
        label = f"Failures of {found.item} for {found.cause_code}, {found.window_from} to {found.window_to}"
        counting = "Each unit of the fleet counts once; one that `units` does not have in service does not."
        sections.append(Section(label, (counting,), failure_table(snapshot, fullest)))
    if len(unsettled := candidates.filter(pl.col("cause").is_null() | pl.col("unit").is_null())):
        label = f"Open: no settled cause, or no unit: {len(unsettled):,}"
        sections.append(Section(label, table=failure_table(snapshot, unsettled)))
    return sections


def fleet_candidates(contract: Contract, results: Results, name: str) -> pl.DataFrame:
    """The failures that are or may be the contractor's, in any window of a fleet-defect clause."""
    clause = next(clause for clause in contract.fleet_defect if clause.id == name)
    failures, period = results.workings.failures, results.period
    return failures.filter(
        of_item(clause.item),
        of_units(failures, clause.units) | pl.col("unit").is_null(),
        pl.col("party") != "operator",
        pl.col("date").is_between(contract.starts, period.last_day),
        pl.col("date") > pl.lit(period.first_day).dt.offset_by(f"-{clause.window_months}mo"),
    )


def _time_based(snapshot: Snapshot, results: Results, name: str) -> list[Section]:
    figures, contract = results.time_availability[name], snapshot.agreement.contract
    steps = steps_by_id(contract.time_availability)[name]
    term = in_force(steps, results.period.first_day) or steps[0]
    up, down = number(figures.up_hours), number(figures.down_hours)
    lines = [
        f"Time-based {figures.measure} availability: {up} h up / ({up} + {down} h down) = "
        f"{number(figures.availability)}"
    ]
    if figures.limit_percent is not None:
        lines.append(f"Limit {figures.limit_percent} %, which allows {number(figures.allowed_hours)} h down.")
    first, after = (
        contract.instant(datetime.combine(day, time()))
        for day in (figures.window_from, results.period.last_day + timedelta(days=1))
    )
    rows = snapshot.records.rows("downtime")
    rows = rows.filter(
        of_units(rows, term.units), pl.col("start") < after, pl.col("end").fill_null(after) > first
    )
    table = rows.sort("unit", "start").select("unit", "start", "end", "kind", "failure_id", source(snapshot))
    how = "Each counts within the window and its unit's service dates, and overlapping time counts once."
    return [
        Section(
            heading(f"Time-based availability {name}", figures, results), (*lines, *verdict_lines(figures))
        ),
        *money_sections(figures, results),
        Section(f"Downtime records: {len(table):,}", (how,), as_text(snapshot, table)),
    ]
