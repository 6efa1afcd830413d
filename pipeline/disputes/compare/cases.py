"""This module finds the journeys and failures that count differently on the two sides."""

from collections.abc import Iterable
from datetime import date

import polars as pl
import polars.selectors as cs

from checks.findings import JOURNEY_KEY, JOURNEY_LABEL
from pipeline.disputes.compare.sides import Sides
from pipeline.disputes.explain.tables import select_source
from pipeline.figures.compute import Computation
from pipeline.figures.rulings import find_decisions
from pipeline.workspace.snapshot import Snapshot

KEYS = {"journeys": JOURNEY_KEY, "failures": ["failure_id"]}
SIDES = ("report", "own")
_SHOWN = {
    "journeys": (
        "journey_id",
        "planned_arrival",
        "actual_arrival",
        "status",
        "cause_code",
        "caused_by",
        "line",
        "unit",
    ),
    "failures": ("failure_id", "occurred_at", "item", "unit", "cause_code", "relevant", "delay_seconds"),
}


def find_differing_cases(kind: str, sides: Sides, reported: Computation, own: Computation) -> pl.DataFrame:
    """Return one row for each case that differs.

    A row has its `key`, its `group`, the `terms` in which it counts differently, and for each side a struct
    of its values and source.
    """
    key, computations = KEYS[kind], (reported, own)
    in_terms = _find_unmatched((_list_how_counted(kind, each) for each in computations), on=[*key, "term"])
    standings = [_list_causes(kind, each) for each in computations]
    # Whose cause it is matters only where a term counts it.
    others = _find_unmatched(
        (each.select(*key, cs.by_name("standing", "level", require_all=False)) for each in standings), on=key
    )
    one_sided = sides.one_sided if kind == "journeys" else []
    found = pl.concat([in_terms.select(key), others, *one_sided]).unique()
    terms = in_terms.group_by(key).agg(terms=pl.col("term").sort())
    cases = found.join(terms, on=key, how="left").with_columns(pl.col("terms").fill_null([]))
    theirs = _read_shown_values(kind, sides.theirs, found)
    ours = sides.pairing.use_own_ids(found.with_row_index("row"))
    ours = _read_shown_values(kind, sides.ours, ours.select(key)).join(ours, on=key)
    ours = ours.drop(key).join(found.with_row_index("row"), on="row").drop("row")
    has_own = sides.is_within_own_log() if kind == "journeys" else pl.lit("failures" in sides.own_kinds)
    ours = pl.concat([ours.select(theirs.columns), theirs.filter(~has_own)])
    if kind == "failures":  # Failures from before one's own records begin are the report's.
        kept = theirs.join(sides.get_own_rows("failures"), on=key, how="semi").join(ours, on=key, how="anti")
        ours = pl.concat([ours, kept])
    for side, rows, standing, computation in zip(SIDES, (theirs, ours), standings, computations, strict=True):
        counts = (
            _list_how_counted(kind, computation)
            .group_by(key)
            .agg(counts=pl.format("{}: {}", "term", "counts_as").sort())
        )
        values = rows.join(standing, on=key, how="full", coalesce=True).join(counts, on=key, how="left")
        values = _show_ruled_values(
            kind, values.join(found, on=key, how="semi").unnest("values"), computation
        )
        shown = values.select(
            *key,
            pl.struct(pl.exclude(*key, "level").name.map(lambda name: name.removeprefix("its "))).alias(side),
        )
        cases = cases.join(shown, on=key, how="left")
    first = min(
        (term.window_from for term in reported.terms if term.step.counted_records == kind),
        default=sides.period.first_day,
    )
    return _assign_groups(kind, cases, first, sides).sort(key)


def _show_ruled_values(kind: str, values: pl.DataFrame, computation: Computation) -> pl.DataFrame:
    """Return one side's values, with a ruled delay or relevance in place of the recorded one."""
    inputs = computation.inputs
    decisions = find_decisions(inputs.agreement.contract, inputs.records.rulings, KEYS[kind])
    ruled_delay = pl.col("delay_seconds").cast(values.schema["its delay_seconds"])
    shown = {"its delay_seconds": pl.coalesce(ruled_delay, "its delay_seconds")}
    if kind == "journeys":
        shown["its status"] = pl.when(ruled_delay.is_null()).then("its status").otherwise(pl.lit("completed"))
    else:
        shown["its relevant"] = pl.coalesce("relevant", "its relevant")
    return values.join(decisions, on=KEYS[kind], how="left").with_columns(**shown).select(values.columns)


def _find_unmatched(sides: Iterable[pl.DataFrame], on: list[str]) -> pl.DataFrame:
    both = pl.concat(sides, how="diagonal_relaxed")
    return both.filter(~both.is_duplicated()).select(on).unique()


def _list_how_counted(kind: str, computation: Computation) -> pl.DataFrame:
    """Return how each record counts in each term, with its weight or the length that is charged."""
    key = KEYS[kind]
    schema = {name: pl.Date if name == "service_date" else pl.String for name in key}
    frames = [pl.DataFrame(schema=schema | {"term": pl.String, "counts_as": pl.String})]
    for term in computation.terms:
        if term.step.counted_records == kind:
            sizes = term.records.collect_schema()
            priced = [
                pl.format(
                    f"({name} {{}})", pl.col(name).cast(pl.Float64) if sizes[name].is_numeric() else name
                )
                for name in term.step.weight_columns
            ]
            counts_as = pl.concat_str("counts_as", *priced, separator=" ", ignore_nulls=True)
            rows = term.records.select(
                *key, term=pl.lit(f"{term.kind.table}.{term.name}"), counts_as=counts_as
            )
            frames.append(rows.drop_nulls(key).collect())
    return pl.concat(frames)


def _list_causes(kind: str, computation: Computation) -> pl.DataFrame:
    basis = computation.inputs
    if kind == "failures":
        return basis.failures.all.select("failure_id", "cause", "party")
    # A punctual journey is kept only if it is linked, and counts like those that are not kept.
    notable = basis.journeys.filter(pl.col("level").ne_missing(0) | (pl.col("standing") == "unplanned"))
    return notable.select(*JOURNEY_KEY, "standing", "level", "delay_class", "cause", "party")


def _read_shown_values(kind: str, side: Snapshot, keys: pl.DataFrame) -> pl.DataFrame:
    rows, zone = side.records.read_by_key(kind, keys), side.agreement.contract.zone
    if kind == "journeys":
        rows = rows.with_columns(
            delay_seconds=(pl.col("actual_arrival") - pl.col("planned_arrival")).dt.total_seconds().clip(0)
        )
    shown = rows.select(*dict.fromkeys([*_SHOWN[kind], "delay_seconds"]), select_source(side))
    shown = shown.with_columns(zone.write_local(cs.datetime(), "%Y-%m-%dT%H:%M:%S"))
    return rows.select(*KEYS[kind], values=shown.select(pl.all().name.prefix("its ")).to_struct())


def _assign_groups(kind: str, cases: pl.DataFrame, first: date, sides: Sides) -> pl.DataFrame:
    """Add to each case the sort of difference that it shows."""

    def get_value(side: str, name: str) -> pl.Expr:
        return pl.col(side).struct.field(name)

    def differs(*names: str) -> pl.Expr:
        return pl.any_horizontal(
            get_value("report", name).ne_missing(get_value("own", name)) for name in names
        )

    in_theirs, in_ours = (get_value(side, "source").is_not_null() for side in SIDES)
    group = (
        pl.when(in_ours & ~in_theirs)
        .then(pl.lit("only_yours"))
        .when(in_theirs & ~in_ours)
        .then(pl.lit("only_theirs"))
    )
    if kind == "failures":
        day = pl.coalesce(get_value(side, "occurred_at") for side in SIDES).str.head(10).str.to_date()
        group = group.when(differs("party")).then(pl.lit("cause"))
    else:
        day, replanned = pl.col("service_date"), "timetable" in sides.spans
        unplanned = [get_value(side, "standing").eq_missing("unplanned") for side in SIDES]
        group = (
            group.when(~in_ours | (unplanned[0] != unplanned[1]))
            .then(pl.lit("timetable"))
            .when(differs("delay_class") & ~differs("actual_arrival", "status") & replanned)
            .then(pl.lit("timetable"))
            .when(differs("delay_class"))
            .then(pl.lit("arrival"))
            .when(differs("party"))
            .then(pl.lit("cause"))
            .when(differs("delay_seconds"))
            .then(pl.lit("arrival"))
        )
    cases = cases.filter(day.is_between(first, sides.period.last_day) | (pl.col("terms").list.len() > 0))
    name = JOURNEY_LABEL if kind == "journeys" else pl.col("failure_id")
    return cases.with_columns(key=name, group=group.otherwise(pl.lit("details")))
