"""Where the usage records leave a reliability term's exposure short."""

import polars as pl

from pipeline.contract.terms import ReliabilityTerm
from pipeline.figures.failures.cover import with_cover
from pipeline.figures.failures.exposure import Exposure, days_between
from pipeline.figures.findings import Findings
from pipeline.figures.matching import folded, of_units
from pipeline.figures.records import Records
from pipeline.figures.timeline import Timeline


def note_usage_doubts(
    findings: Findings,
    term: ReliabilityTerm,
    exposure: Exposure,
    failures: pl.DataFrame,
    records: Records,
    timeline: Timeline,
) -> None:
    if exposure.rows is None:
        return
    window = timeline.window(term.window_quarters)
    findings.note_days("days_without_usage", exposure.days_missing(window), term.id)

    # Usage is expected of a unit that has reported some, that has failed, or that the term names.
    usage = exposure.rows.filter(pl.col("from") <= timeline.end)
    counting = failures.filter(pl.col("counts_as").is_in(["contractor", "open"]))
    listed = records.units.filter(of_units(records.units, term.units) & (term.units is not None))
    key = folded("unit").alias("key")
    names = pl.concat(rows.select("unit") for rows in (usage, counting, listed)).drop_nulls()
    units = with_cover(names.group_by(key).agg(pl.col("unit").min()).drop("key"), term, records)
    units = units.with_columns(key).join(
        records.units.select(key, "in_service_from", "in_service_to"), on="key", how="left"
    )
    firsts = [pl.col("in_service_from"), pl.lit(timeline.first_day(window[0]))]
    lasts = [pl.col("in_service_to"), pl.lit(timeline.end)]
    due = days_between([*firsts, "sure_from"], [*lasts, "sure_to"])
    recorded = (
        usage.select(key, "from", "to")
        .join(units, on="key")
        .group_by("key")
        .agg(recorded=days_between([*firsts, "sure_from", "from"], [*lasts, "sure_to", "to"]).sum())
    )
    gaps = units.join(recorded, on="key", how="left").filter(pl.col("recorded").fill_null(0) < due)
    findings.note_rows("units_with_usage_gaps", gaps, "unit", term.id)
    unknown = units.filter(days_between([*firsts, "maybe_from"], [*lasts, "maybe_to"]) > due)
    findings.note_rows("units_with_unknown_cover", unknown, "unit", term.id)
