"""What is readable but doubtful in the period's journeys."""

from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property

import polars as pl

from checks.findings import EXAMPLES, JOURNEY, KEY, Finding, FindingCode, of_days, of_rows, unknown_codes
from pipeline.contract import Agreement
from pipeline.contract.selectors import during
from pipeline.contract.timeline import Timeline

# Fewer arrivals than this can all be on the dot, or on a whole minute, by chance.
_ENOUGH_TO_TELL = 20


class JourneyScreen:
    """Sees every journey once, a few days at a time, and concludes when causes are settled."""

    def __init__(
        self, agreement: Agreement, timeline: Timeline, diagnostics: pl.DataFrame, rulings: pl.DataFrame
    ) -> None:
        self._agreement, self._timeline = agreement, timeline
        in_period, contract = timeline.within("service_date"), agreement.contract
        self._unmatched: dict[FindingCode, pl.DataFrame] = {
            "diagnostics_without_journey": diagnostics.filter(in_period),
            "rulings_without_subject": rulings.filter(in_period),
        }
        self._found = [unknown_codes(rows, agreement.causes) for rows in self._unmatched.values()]
        self._days: list[pl.DataFrame] = []
        named = [term.lines for term in contract.terms if term.from_ <= timeline.end]
        named += [exclusion.lines for exclusion in contract.exclusion if timeline.is_reached_by(exclusion)]
        self._unseen_lines = {line.lower(): line for lines in named for line in lines or ()}

    def look_at(self, journeys: pl.DataFrame) -> None:
        if self._unseen_lines:
            for line in journeys["line"].drop_nulls().unique():
                self._unseen_lines.pop(line.lower(), None)
        self._days.append(_by_day(journeys))
        in_period = pl.col("service_date") >= self._timeline.period.first_day
        if not journeys.select(in_period.all()).item():
            journeys = journeys.filter(in_period)
        if journeys.is_empty():
            return
        flags = journeys.select(**self._oddities())
        for code in self._oddities():
            if count := int(flags[code].sum()):
                first = journeys.select(KEY).filter(flags[code]).bottom_k(EXAMPLES, by=KEY)
                self._found.append(Finding(code, count, tuple(first.select(JOURNEY).to_series())))
        self._found.append(unknown_codes(journeys, self._agreement.causes))
        for code, rows in self._unmatched.items():
            if rows.height:
                found = journeys.select(KEY).join(rows, on=KEY, how="semi")
                self._unmatched[code] = rows.join(found, on=KEY, how="anti")

    @cached_property
    def days(self) -> pl.DataFrame:
        return pl.concat(self._days).filter(pl.col("service_date") >= self._agreement.contract.starts)

    def days_with(self, fact: str) -> int:
        return self.days.filter(self._timeline.within("service_date"), pl.col(fact) > 0).height

    def findings(self, with_causes: pl.DataFrame, planned_dates: pl.Series) -> Iterator[Finding]:
        contract, days = self._agreement.contract, self.days.filter(self._timeline.within("service_date"))
        yield from self._found
        yield from (of_rows(code, rows, JOURNEY) for code, rows in self._unmatched.items())
        period = with_causes.lazy().filter(self._timeline.within("service_date"))
        failed = (pl.col("standing") == "counted") & (pl.col("level") >= contract.failing_level())
        oddities: dict[FindingCode, pl.Expr] = {
            "unattributed_journeys": failed & pl.col("cause").is_null(),
            "broken_links": pl.col("link") == "broken",
            "link_loops": pl.col("link") == "loop",
        }
        for code, odd in oddities.items():
            yield of_rows(code, period.filter(odd).select(KEY).collect(), JOURNEY)
        if days.height or any(term.counts_journeys for term in contract.terms):
            yield from self._odd_days(days.filter(pl.col("logged") > 0), planned_dates)
        if days.height:
            yield Finding("line_never_recorded", len(self._unseen_lines), (*self._unseen_lines.values(),))
        arrivals = int(days["arrivals"].sum())
        if arrivals >= _ENOUGH_TO_TELL and not days["off_the_dot"].sum():
            yield Finding("all_delays_zero", arrivals)
        finer = any(seconds % 60 for seconds in contract.delay_classes.values())
        if arrivals >= _ENOUGH_TO_TELL and finer and not days["with_seconds"].sum():
            yield Finding("whole_minutes", arrivals)

    def _odd_days(self, logged: pl.DataFrame, planned_dates: pl.Series) -> Iterator[Finding]:
        timeline = self._timeline
        calendar = pl.date_range(timeline.start, timeline.end, eager=True)
        # The change since the last period and the risk rest on these.
        earlier = pl.date_range(
            timeline.first_day(timeline.window(4)[0]), timeline.start, closed="left", eager=True
        )
        usual = pl.col("logged").median().over(pl.col("service_date").dt.weekday())
        odd: dict[FindingCode, pl.Series] = {
            "days_without_journeys": calendar.filter(~calendar.is_in(logged["service_date"].implode())),
            "days_without_timetable": logged.filter(pl.col("timetabled") == 0)["service_date"],
            "days_with_few_journeys": logged.filter(pl.col("logged") < usual / 2)["service_date"],
            "earlier_days_without_journeys": earlier.filter(~earlier.is_in(planned_dates.unique().implode())),
        }
        return (of_days(code, dates.to_list()) for code, dates in odd.items())

    def _oddities(self) -> dict[FindingCode, pl.Expr]:
        contract = self._agreement.contract
        planned = pl.col("is_planned")
        offset = pl.col("actual_arrival") - pl.col("planned_arrival")
        # Counted from the service date's midnight in UTC and shifted by the zone's offset at the period's
        # start: an hour out after a clock change, which the slack of three hours absorbs.
        shift = self._timeline.midnight(self._timeline.start).astimezone(contract.zone).utcoffset()
        into_day = pl.col("planned_arrival") - pl.col("service_date").cast(pl.Datetime("us", "UTC")) + shift
        by_line = any(term.lines for term in contract.terms) or any(e.lines for e in contract.exclusion)
        by_unit = [
            during(contract, exclusion)
            for exclusion in contract.exclusions_of("journeys").values()
            if exclusion.units
        ]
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


def _by_day(journeys: pl.DataFrame) -> pl.DataFrame:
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
