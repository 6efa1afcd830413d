"""The pictures of the records, the records that carry a term, and why a weighted term has no data."""

from datetime import date

import pytest

from checks.profile import RecordProfile, profile_records
from pipeline.figures.analyses.overview import list_heavy_records, profile_period
from pipeline.report.charts.records import draw_record_pictures
from pipeline.report.wording.language import Language
from tests.doubts.test_by_hand import computed
from tests.doubts.test_other_terms import BY_KM, FINES
from tests.figures import build
from tests.figures.build import day, failure, frame, journey, journeys, usage
from tests.figures.test_edges_of_clauses import down

ENGLISH = Language("en", None)


def test_the_period_is_counted_by_day_hour_and_band():
    log = [
        journey(1, -3600, due="06:10"),
        journey(2, 0, due="06:50"),
        journey(3, 180, "T1", "2026-01-06", "23:00"),
    ]
    rows = {
        "failures": [failure(1, "2026-02-01", time="08:00"), failure(2, "2025-12-31")],
        "downtime": [down("2026-01-05T10:00", "2026-01-05T13:00", "V1")],
        "usage": [usage(1000)],
    }
    profiles = profile_period(computed(build.CLASS_2, journeys=log, **rows).inputs)
    # An hour early has reached one edge, on the dot four, and three minutes late six.
    assert profiles["journeys"] == RecordProfile(
        {day("2026-01-05"): 2, day("2026-01-06"): 1}, {6: 2, 23: 1}, {1: 1, 4: 1, 6: 1}
    )
    assert profiles["failures"] == RecordProfile({day("2026-02-01"): 1}, {8: 1}, {})
    assert profiles["downtime"] == RecordProfile({day("2026-01-05"): 1}, {10: 1}, {2: 1})
    assert profiles["usage"] == RecordProfile({day("2026-03-31"): 1}, {}, {6: 1})


def test_a_file_with_a_stray_date_is_drawn_with_several_days_to_a_bar():
    zone = build.agreement(build.CLASS_2).contract.zone
    rows = frame("failures", [failure(1, "1926-01-05", time="08:00"), failure(2, "2026-01-05", time="08:00")])
    by_day, by_hour = draw_record_pictures("failures", profile_records("failures", rows, zone), ENGLISH, 152)
    days = (date(2026, 1, 5) - date(1926, 1, 5)).days + 1
    assert f"Days with none: {days - 2:,} of {days:,}" in by_day.text
    assert (by_day.caption, by_hour.text) == ("By 295 days", "8:00: 2")


@pytest.mark.parametrize(
    ("minutes", "amounts"), [([1] * 10 + [30, 20], [30, 20]), ([5] * 8, []), ([5, 5], [5, 5]), ([0], [])]
)
def test_the_few_records_that_carry_a_term_are_listed_only_where_a_few_do(minutes, amounts):
    log = [failure(n, f"2026-03-{n + 19}", delay_seconds=60 * each) for n, each in enumerate(minutes)]
    (term,) = (term for term in computed(FINES, failures=log).terms if term.agreed)
    assert [record.amount for record in list_heavy_records(term)] == amounts


def test_a_weighted_term_with_no_weights_says_why_it_has_no_data():
    results = computed(BY_KM, journeys=journeys(20)).results
    (finding,) = (finding for finding in results.findings if finding.code == "journeys_without_weight")
    assert (finding.count, finding.term) == (20, "km")
