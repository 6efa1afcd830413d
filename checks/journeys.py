"""This module finds what is readable but doubtful in the period's journeys."""

from collections.abc import Iterator, Mapping
from datetime import timedelta

import polars as pl

from checks.findings import (
    EXAMPLES_KEPT,
    JOURNEY_KEY,
    JOURNEY_LABEL,
    Finding,
    FindingCode,
    count_unknown_codes,
    has_unknown_code,
    make_day_finding,
    make_row_finding,
)
from pipeline.contract import Agreement
from pipeline.contract.selectors import match_exclusion_time
from pipeline.contract.timeline import Timeline

# Fewer arrivals than this can all be exactly on time, or on a whole minute, by chance.
_ENOUGH_ARRIVALS = 20
_ROW_FINDINGS = pl.Schema(
    {"place": pl.Int32(), "code": pl.String(), "count": pl.Int64(), "examples": pl.List(pl.String)}
)


class JourneyScreen:
    """Produces the findings on the journeys of one period.

    The log may be too large for memory. So `sightings` summarizes it a few days at a time, and the screen
    works from the joined summaries once the causes are settled.
    """

    def __init__(
        self, agreement: Agreement, timeline: Timeline, summaries: Mapping[str, pl.DataFrame]
    ) -> None:
        self._agreement, self._timeline, self._summaries = agreement, timeline, summaries
        self.days = summaries["days"].filter(pl.col("service_date") >= agreement.contract.starts)

    def count_days_with(self, fact: str) -> int:
        """Count the period's days that have a journey of which `fact` ("logged", "timetabled") holds."""
        return self.days.filter(self._timeline.match_window("service_date"), pl.col(fact) > 0).height

    def list_findings(
        self, with_causes: pl.DataFrame, diagnostics: pl.DataFrame, rulings: pl.DataFrame
    ) -> Iterator[Finding]:
        """Yield the findings. `with_causes` holds the journeys whose causes have been settled."""
        contract = self._agreement.contract
        days = self.days.filter(self._timeline.match_window("service_date"))
        row_findings = self._summaries["odd"].filter(place=len(self._timeline.periods) - 1)
        for _, code, count, examples in row_findings.rows():
            yield Finding(code, count, tuple(examples))
        references: dict[FindingCode, pl.DataFrame] = {
            "diagnostics_without_journey": diagnostics.filter(self._timeline.match_window("service_date")),
            "rulings_without_subject": rulings.filter(self._timeline.match_window("service_date")),
        }
        for code, rows in references.items():
            yield count_unknown_codes(rows, self._agreement.causes)
            yield make_row_finding(
                code, rows.join(self._summaries["named"], on=JOURNEY_KEY, how="anti"), JOURNEY_LABEL
            )
        in_period = with_causes.lazy().filter(self._timeline.match_window("service_date"))
        failed = (pl.col("standing") == "counted") & (pl.col("level") >= contract.find_failing_level())
        conditions: dict[FindingCode, pl.Expr] = {
            "unattributed_journeys": failed & pl.col("cause").is_null(),
            "broken_links": pl.col("link") == "broken",
            "link_loops": pl.col("link") == "loop",
        }
        for code, condition in conditions.items():
            yield make_row_finding(
                code, in_period.filter(condition).select(JOURNEY_KEY).collect(), JOURNEY_LABEL
            )
        if days.height or any(term.counts_journeys for term in contract.terms):
            yield from self._find_unusual_days(days.filter(pl.col("logged") > 0))
        if days.height:
            yield self._find_unrecorded_lines()
        arrivals = int(days["arrivals"].sum())
        if arrivals >= _ENOUGH_ARRIVALS and not days["off_the_dot"].sum():
            yield Finding("all_delays_zero", arrivals)
        thresholds_have_seconds = any(seconds % 60 for seconds in contract.delay_classes.values())
        if arrivals >= _ENOUGH_ARRIVALS and thresholds_have_seconds and not days["with_seconds"].sum():
            yield Finding("whole_minutes", arrivals)

    def _find_unrecorded_lines(self) -> Finding:
        contract, timeline = self._agreement.contract, self._timeline
        named = [term.lines for term in contract.terms if term.from_ <= timeline.end]
        named += [exclusion.lines for exclusion in contract.exclusion if timeline.is_reached_by(exclusion)]
        spellings = {line.lower(): line for lines in named for line in lines or ()}
        recorded = {line.lower() for line in self._summaries["lines"]["line"]}
        unrecorded = tuple(line for name, line in spellings.items() if name not in recorded)
        return Finding("line_never_recorded", len(unrecorded), unrecorded)

    def _find_unusual_days(self, logged: pl.DataFrame) -> Iterator[Finding]:
        timeline, planned_dates = self._timeline, self._summaries["counts"]["service_date"]
        calendar = pl.date_range(timeline.start, timeline.end, eager=True)
        # The change since the last period and the risk rest on these.
        earlier = pl.date_range(
            timeline.get_first_day(timeline.get_last_periods(4)[0]), timeline.start, closed="left", eager=True
        )
        usual = pl.col("logged").median().over(pl.col("service_date").dt.weekday())
        dates_by_code: dict[FindingCode, pl.Series] = {
            "days_without_journeys": calendar.filter(~calendar.is_in(logged["service_date"].implode())),
            "days_without_timetable": logged.filter(pl.col("timetabled") == 0)["service_date"],
            "days_with_few_journeys": logged.filter(pl.col("logged") < usual / 2)["service_date"],
            "earlier_days_without_journeys": earlier.filter(~earlier.is_in(planned_dates.unique().implode())),
        }
        return (make_day_finding(code, dates.to_list()) for code, dates in dates_by_code.items())


def summarize_journeys(
    agreement: Agreement, timeline: Timeline, journeys: pl.DataFrame, named: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """Return the summaries that `JourneyScreen` needs of some whole days, whichever period is reported.

    The journeys have their period's position as `place`. `named` holds the journeys that a diagnostic report
    or a ruling names.
    """
    conditions = _define_row_findings(timeline)
    flags = journeys.select(**conditions)
    found: list[tuple[object, ...]] = []
    for code in conditions:
        if not flags[code].any():
            continue
        for (place,), flagged in journeys.select("place", *JOURNEY_KEY).filter(flags[code]).group_by("place"):
            first = flagged.bottom_k(EXAMPLES_KEPT, by=JOURNEY_KEY).select(JOURNEY_LABEL).to_series()
            found.append((place, code, flagged.height, first.to_list()))
    codes = journeys.select(pl.col("cause_code").drop_nulls().unique())
    unknown_codes = codes.filter(has_unknown_code(agreement.causes)).to_series().implode()
    with_unknown_code = journeys.select("place", "cause_code").filter(
        pl.col("cause_code").is_in(unknown_codes)
    )
    for (place,), rows in with_unknown_code.group_by("place"):
        unknown = count_unknown_codes(rows, agreement.causes)
        found.append((place, unknown.code, unknown.count, list(unknown.examples)))
    return {
        "days": _summarize_days(journeys),
        "lines": journeys.select(pl.col("line").drop_nulls().unique()),
        "odd": pl.DataFrame(found, _ROW_FINDINGS, orient="row"),
        "named": journeys.select(JOURNEY_KEY).join(named, on=JOURNEY_KEY, how="semi")
        if named.height
        else named,
    }


def _define_row_findings(timeline: Timeline) -> dict[FindingCode, pl.Expr]:
    """Return, for each finding that a single journey can show, the condition on that journey."""
    contract = timeline.contract
    planned = pl.col("is_planned")
    offset = pl.col("actual_arrival") - pl.col("planned_arrival")
    # The time is counted from the service date's midnight in UTC, and shifted by the zone's offset at the
    # period's start. That is an hour out after a clock change, which the slack of three hours absorbs.
    starts = (timeline.get_start_of_day(timeline.get_first_day(period)) for period in timeline.periods)
    zone_offsets = pl.Series([start.astimezone(contract.zone).utcoffset() for start in starts])
    shift = pl.lit(zone_offsets).gather("place")
    into_day = pl.col("planned_arrival") - pl.col("service_date").cast(pl.Datetime("us", "UTC")) + shift
    by_line = any(term.lines for term in contract.terms) or any(
        exclusion.lines for exclusion in contract.exclusion
    )
    by_unit = [
        match_exclusion_time(contract, exclusion)
        for exclusion in contract.get_exclusions("journeys").values()
        if exclusion.units
    ]
    in_exclusion_by_unit = pl.any_horizontal(pl.lit(False), *by_unit)
    return {
        "no_arrival": planned & pl.col("no_arrival") & pl.col("in_log"),
        "missing_from_log": planned & ~pl.col("in_log"),
        "not_in_timetable": pl.col("unplanned"),
        "planned_time_differs": planned & pl.col("planned_time_differs"),
        "journeys_before_start": pl.col("service_date") < contract.starts,
        "corrected_journeys": planned & pl.col("corrects"),
        "very_early": planned & (offset <= timedelta(hours=-2)),
        "very_late": planned & (offset >= timedelta(hours=12)),
        "far_from_service_date": planned & ~into_day.is_between(timedelta(hours=-3), timedelta(hours=51)),
        "journeys_without_line": planned & pl.col("line").is_null() & by_line,
        "journeys_without_unit": planned & pl.col("unit").is_null() & in_exclusion_by_unit,
    }


def _summarize_days(journeys: pl.DataFrame) -> pl.DataFrame:
    actual, planned = pl.col("actual_arrival"), pl.col("planned_arrival")
    facts = journeys.select(
        "service_date",
        planned,
        "timetabled",
        logged="in_log",
        arrivals=actual.is_not_null(),
        off_the_dot=actual != planned,
        with_seconds=actual.cast(pl.Int64) % 60_000_000 != 0,
    )
    return facts.group_by("service_date").agg(
        pl.exclude("planned_arrival").sum(), first=planned.min(), last=planned.max()
    )
