"""What is readable but doubtful in the period's journeys."""

from datetime import timedelta

import polars as pl

from pipeline.contract import Agreement
from pipeline.figures.attribution import KEY
from pipeline.figures.findings import EXAMPLES, JOURNEY, Findings, note_unknown_codes
from pipeline.figures.journeys.classes import during, mildest_failing_level
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import FindingCode
from pipeline.figures.timeline import Timeline

# Fewer arrivals than this can all be on the dot, or on a whole minute, by chance.
_ENOUGH_TO_TELL = 20


def _lines_named(timeline: Timeline) -> list[str]:
    """By the steps that have begun, and by the exclusions that reach into the period."""
    contract = timeline.contract
    named = [term.lines for term in contract.availability if term.from_ <= timeline.end]
    named += [exclusion.lines for exclusion in contract.exclusion if timeline.is_reached_by(exclusion)]
    return [line for lines in named for line in lines or ()]


class JourneyScreen:
    """Sees every journey once, a few days at a time, and concludes when causes are settled."""

    def __init__(
        self, agreement: Agreement, records: Records, timeline: Timeline, findings: Findings
    ) -> None:
        self._agreement, self._timeline, self._findings = agreement, timeline, findings
        in_period = timeline.within("service_date")
        self._unmatched: dict[FindingCode, pl.DataFrame] = {
            "diagnostics_without_journey": records.diagnostics.filter(in_period),
            "rulings_without_subject": records.rulings.filter(in_period),
        }
        for rows in self._unmatched.values():
            note_unknown_codes(findings, agreement, rows)
        self._days: list[pl.DataFrame] = []
        self._unseen_lines = {line.lower(): line for line in _lines_named(timeline)}

    def look_at(self, journeys: pl.DataFrame) -> None:
        if self._unseen_lines:
            for line in journeys["line"].drop_nulls().unique():
                self._unseen_lines.pop(line.lower(), None)
        in_quarter = pl.col("service_date") >= self._timeline.quarter.first_day
        if not journeys.select(in_quarter.all()).item():
            journeys = journeys.filter(in_quarter)
        if journeys.is_empty() and self._days:
            return
        flags = journeys.select(**self._doubts())
        for code in self._doubts():
            if count := int(flags[code].sum()):
                first = journeys.select(KEY).filter(flags[code]).bottom_k(EXAMPLES, by=KEY)
                self._findings.note(code, count, first.select(JOURNEY).to_series())
        note_unknown_codes(self._findings, self._agreement, journeys)
        for code, rows in self._unmatched.items():
            if rows.height:
                found = journeys.select(KEY).join(rows, on=KEY, how="semi")
                self._unmatched[code] = rows.join(found, on=KEY, how="anti")
        actual = pl.col("actual_arrival")
        facts = journeys.select(
            "service_date",
            "timetabled",
            logged="in_log",
            arrivals=actual.is_not_null(),
            off_the_dot=actual != pl.col("planned_arrival"),
            with_seconds=actual.cast(pl.Int64) % 60_000_000 != 0,
        )
        self._days.append(facts.group_by("service_date").sum().filter(self._timeline.within("service_date")))

    def days_with(self, fact: str) -> int:
        return pl.concat(self._days).filter(pl.col(fact) > 0).height

    def conclude(self, notable: pl.DataFrame, planned_dates: pl.Series) -> None:
        findings, contract = self._findings, self._agreement.contract
        for code, rows in self._unmatched.items():
            findings.note_rows(code, rows, JOURNEY)
        period = notable.filter(self._timeline.within("service_date"))
        failed = (pl.col("standing") == "counted") & (pl.col("level") >= mildest_failing_level(contract))
        doubts: dict[FindingCode, pl.Expr] = {
            "unattributed_journeys": failed & pl.col("cause").is_null(),
            "broken_links": pl.col("link") == "broken",
            "link_loops": pl.col("link") == "loop",
        }
        for code, doubt in doubts.items():
            findings.note_rows(code, period.lazy().filter(doubt).select(KEY).collect(), JOURNEY)
        days = pl.concat(self._days)
        if (
            days.height
            or contract.availability
            or any(t.exposure == "journeys" for t in contract.reliability)
        ):
            self._note_days(days)
            self._note_earlier_days(planned_dates)
        if days.height:
            findings.note("line_never_recorded", len(self._unseen_lines), self._unseen_lines.values())
        arrivals = int(days["arrivals"].sum())
        if arrivals >= _ENOUGH_TO_TELL and not days["off_the_dot"].sum():
            findings.note("all_delays_zero", arrivals)
        finer = any(seconds % 60 for seconds in contract.delay_classes.values())
        if arrivals >= _ENOUGH_TO_TELL and finer and not days["with_seconds"].sum():
            findings.note("whole_minutes", arrivals)

    def _note_days(self, days: pl.DataFrame) -> None:
        logged = days.filter(pl.col("logged") > 0)
        calendar = pl.date_range(self._timeline.start, self._timeline.end, eager=True)
        usual = pl.col("logged").median().over(pl.col("service_date").dt.weekday())
        doubtful: dict[FindingCode, pl.Series] = {
            "days_without_journeys": calendar.filter(~calendar.is_in(logged["service_date"].implode())),
            "days_without_timetable": logged.filter(pl.col("timetabled") == 0)["service_date"],
            "days_with_few_journeys": logged.filter(pl.col("logged") < usual / 2)["service_date"],
        }
        for code, dates in doubtful.items():
            self._findings.note_days(code, dates.to_list())

    def _note_earlier_days(self, planned_dates: pl.Series) -> None:
        """The change since last quarter and the risk rest on the rest of the year."""
        timeline = self._timeline
        year = pl.date_range(
            timeline.first_day(timeline.window(4)[0]), timeline.start, closed="left", eager=True
        )
        bare = year.filter(~year.is_in(planned_dates.unique().implode()))
        self._findings.note_days("earlier_days_without_journeys", bare.to_list())

    def _doubts(self) -> dict[FindingCode, pl.Expr]:
        contract = self._agreement.contract
        planned = pl.col("is_planned")
        offset = pl.col("actual_arrival") - pl.col("planned_arrival")
        # Counted from the service date's midnight in UTC and shifted by the zone's offset at the period's
        # start: an hour out after a clock change, which the slack of three hours absorbs.
        shift = self._timeline.midnight(self._timeline.start).astimezone(contract.zone).utcoffset()
        into_day = pl.col("planned_arrival") - pl.col("service_date").cast(pl.Datetime("us", "UTC")) + shift
        by_line = any(term.lines for term in contract.availability) or any(
            e.lines for e in contract.exclusion
        )
        by_unit = [during(contract, exclusion) for exclusion in contract.exclusion if exclusion.units]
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
            "journeys_without_unit": planned
            & pl.col("unit").is_null()
            & pl.any_horizontal(pl.lit(False), *by_unit),
        }
