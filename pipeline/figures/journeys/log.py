"""This module makes the one pass over the journey log."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from checks.doubts import CHECKS, list_checks
from checks.journeys import JourneyScreen
from pipeline.contract import Agreement
from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.classes import add_class_names
from pipeline.figures.journeys.digest import digest_days
from pipeline.figures.links import LINK_FRAMES, follow_links, shift_links
from pipeline.figures.records import Digest, LoggedDays, Records, make_empty_rows

COUNTED = pl.col("standing") == "counted"
_EMPTY_DIGESTS: dict[tuple[str, ...], Digest] = {}


@dataclass(frozen=True)
class JourneyLog:
    """The journey log, reduced to what the figures need.

    Most journeys are punctual, and are only counted. The few that need a cause keep their rows.
    """

    # The planned journeys by service_date, exclusion, level, line and clock: how many `journeys`, and their
    # `km` and `passengers`. What no term needs is null.
    counts: pl.DataFrame
    # Every journey since the contract's start that failed in some class, has no arrival or is not in the
    # timetable, and some others. Beside the log's columns (with the timetable's planned arrival):
    #   standing       counted | excluded | unplanned | before_start
    #   exclusion      index into contract.exclusion
    #   in_log         false if only the timetable has it; `delivery` and `file_line` are then the timetable's
    #   no_arrival     completed with no actual arrival, or not in the log
    #   delay_seconds  null without an arrival
    #   delay_is_ruled whether a ruling has set `delay_seconds`, `status`, `no_arrival` and `level`
    #   level          index into contract.delay_classes; null while unrecorded
    #   delay_class    its name
    #   journeys       1, but for a row that stands for several supposed ones
    #   clock          the local minute of its planned arrival
    #   position       the counted journeys due up to and including this one
    notable: pl.DataFrame
    # What `follow_links` gives for the notable journeys. No ruling or cause can change it.
    linked: pl.DataFrame
    # The logged journeys by their period's `place` and unit, for each `selection` of lines and hours.
    work: pl.DataFrame
    screen: JourneyScreen
    # The rows that the checks have sifted, by the name of each sift.
    sifted: Digest


def read_log(agreement: Agreement, records: Records, timeline: Timeline) -> JourneyLog:
    """Digest the log a batch of days at a time, and put the digests together."""
    digests = (
        digest_days(agreement, records, days.cut_after(timeline.end))
        if isinstance(days, LoggedDays)
        else days
        for days in records.days
    )
    merges = {check.sift.__name__: check.merge for check in CHECKS.values() if check.sift and check.merge}
    parts: defaultdict[str, list[pl.DataFrame]] = defaultdict(list)
    due_before = notable_before = leaders_before = 0
    for part in digests:
        part["notable"] = part["notable"].with_columns(pl.col("position") + due_before)
        part |= shift_links(part, notable_before, leaders_before)
        due_before += part["due"].item()
        notable_before += part["notable"].height
        leaders_before += part["leaders"].height
        for name, frame in part.items():
            if frame.is_empty():
                continue
            so_far = parts[name]
            so_far.append(frame)
            if name in merges and sum(each.height for each in so_far) > 6 * so_far[0].height:
                parts[name] = [merges[name](pl.concat(so_far, how="diagonal"))]
    empty = _digest_no_days(agreement, records)
    whole = {
        name: _concatenate(parts.pop(name), frame.schema) if name in parts else frame
        for name, frame in empty.items()
    }
    # A constant takes no memory as a literal.
    notable = add_class_names(agreement.contract, whole.pop("notable")).with_columns(
        journeys=pl.lit(1, pl.Int64)
    )
    linked = follow_links(notable, records, {name: whole.pop(name) for name in LINK_FRAMES})
    return JourneyLog(
        whole["counts"], notable, linked, whole["work"], JourneyScreen(agreement, timeline, whole), whole
    )


def _digest_no_days(agreement: Agreement, records: Records) -> Digest:
    """Return the digest of no days, which has every frame and column. Only the checks decide which."""
    checks = tuple(check.code for check in list_checks(agreement.method))
    if checks not in _EMPTY_DIGESTS:
        no_days = LoggedDays(make_empty_rows("journeys"), pl.DataFrame())
        _EMPTY_DIGESTS[checks] = digest_days(agreement, records, no_days)
    return {name: frame.clone() for name, frame in _EMPTY_DIGESTS[checks].items()}


def _concatenate(frames: list[pl.DataFrame], schema: pl.Schema) -> pl.DataFrame:
    joined = pl.concat(frames, how="diagonal")
    frames.clear()
    # This goes a column at a time, so that the frame is never held twice.
    filled = pl.DataFrame([joined.drop_in_place(name).rechunk() for name in joined.columns])
    empty = (pl.lit(None, kind).alias(name) for name, kind in schema.items() if name not in filled)
    return filled.with_columns(empty).select(schema.names())
