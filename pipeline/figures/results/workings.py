"""The rows and series behind the figures, for the annex, the charts, `explain` and `diff`."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Curve:
    """Cumulative failures on a trend's clock (for a fleet, per unit), with the fit and its band."""

    # time, cumulative
    observed: pl.DataFrame
    # time, expected, lower, upper; empty where there is no fit
    fitted: pl.DataFrame


@dataclass(frozen=True)
class Workings:
    # Every journey since the contract's start that failed in some class, has no arrival or is not in the
    # timetable, and some others. Beside the log's columns (with the timetable's planned arrival):
    #   standing       counted | excluded | unplanned | before_start
    #   exclusion      index into contract.exclusion
    #   in_log         false if only the timetable has it; `delivery` and `file_line` are then the timetable's
    #   no_arrival     completed with no actual arrival, or not in the log
    #   delay_seconds  null without an arrival
    #   level          index into contract.delay_classes; null while unrecorded
    #   delay_class    its name
    #   cause          the settled code as the list spells it; null if unattributed
    #   party          contractor | operator | open, after rules.unattributed
    #   settled_by     ruling | link | own_code | diagnostic | none
    #   link           null | holds | broken | loop
    #   initial_date, initial_id   the journey at the head of its chain of links, or itself
    journeys: pl.DataFrame
    # Every failure record, with `date` (local), `cause`, `party` and `settled_by` (ruling | own_code | none).
    failures: pl.DataFrame
    # By term: the failed and unrecorded `journeys` of its window and lines, with `failed` and
    # `counts_as`: contractor | open | operator | excluded.
    availability: dict[str, pl.LazyFrame]
    # By term: the `failures` of its window, item and units, with `counts_as`:
    # contractor | open | operator | not_relevant | no_defect | burn_in | out_of_warranty.
    reliability: dict[str, pl.LazyFrame]
    # By term with metered exposure: the usage rows of its window and units, with `days`, `days_counted`
    # and `amount` (the row's whole km, hours or cycles).
    usage: dict[str, pl.LazyFrame]
    # Each day of the period: service_date, planned, unrecorded, and `level_0`, `level_1`, … counts.
    days: pl.DataFrame
    # The period's counted journeys that are late by the first threshold or more: delay_seconds, journeys.
    delays: pl.DataFrame
    trend_curves: dict[str, Curve]
    class_trend_curves: dict[str, Curve]
    # item, unit, position, days, failed. Empty without `units`.
    lives: pl.DataFrame
