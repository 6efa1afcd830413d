"""What drove a term, on records small enough to count by hand."""

from datetime import UTC, date, timedelta
from itertools import pairwise

import pytest

from pipeline.figures.results.changes import find_changed_figures, find_changes
from pipeline.mail.allowance import find_rising_rate, list_allowance_uses
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import write_risk, write_trend
from pipeline.report.wording.reasons import group_open_actions, write_reasons
from pipeline.report.wording.term_lines import list_term_lines
from tests.figures.build import CLASS_2, DOORS, at, failure, journey, results, unit, usage

ENGLISH = Language("en", UTC)
RULES = '[rules]\nmissing_days = "no_service"\n'
FLEET = [usage(1000, unit=f"V{n}") for n in range(1, 6)]


def days(count, first="2026-01-01", span=90):
    return [str(date.fromisoformat(first) + timedelta(int((n + 0.5) * span / count))) for n in range(count)]


def why(computed, language=ENGLISH):
    return [s.replace("\u00a0", " ") for s in write_reasons(list_term_lines(computed, language), language)]


def twenty_on_one_unit():
    """And five on the others, and nine of the operator's."""
    rows = [
        failure(n, on, *(("T2", f"V{n // 5 % 2 + 1}") if n % 5 == 0 else ("T1", "V3")))
        for n, on in enumerate(days(25))
    ]
    return rows + [failure(f"o{n}", on, "O1", "V4") for n, on in enumerate(days(9))]


def test_the_cause_and_the_unit_are_named_from_the_contractor_s_records_alone():
    computed = results(DOORS, failures=twenty_on_one_unit(), usage=FLEET)
    assert why(computed) == [
        "doors: 25 failures count against the contractor, the largest part (20) from “Doors”, "
        "all arising on V3; without that part the limit would be met."
    ]
    assert "ohne diesen Teil wäre der Grenzwert erfüllt" in why(computed, Language("de", UTC))[0]


def test_a_unit_that_did_most_of_the_work_does_not_stand_out():
    meters = [usage(4000, unit="V3"), usage(500, unit="V1"), usage(500, unit="V2")]
    [sentence] = why(results(DOORS, failures=twenty_on_one_unit(), usage=meters))
    assert "V3" not in sentence
    assert "No single unit or day stands out." in sentence


def test_the_limit_is_not_said_to_be_met_where_open_cases_could_still_miss_it():
    unsettled = [failure(f"u{n}", on, None, "V5") for n, on in enumerate(days(6))]
    [sentence] = why(results(DOORS, failures=twenty_on_one_unit() + unsettled, usage=FLEET))
    assert sentence.endswith("without that part the open cases would decide.")


@pytest.mark.parametrize(("count", "explained"), [(7, False), (8, True)])
def test_a_term_is_near_its_limit_from_four_fifths(count, explained):
    rows = [failure(n, on) for n, on in enumerate(days(count))]
    assert bool(results(DOORS, failures=rows, usage=FLEET).drivers) == explained


def log(late, units):
    """Ten journeys on each of twenty days. `late` has a journey's further fields by its number."""
    return [
        journey(n, 300 if n in late else n % 7, "T1" if n in late else None, f"2026-01-{1 + n // 10:02}",
                f"{8 + n % 10:02}:00", unit=units(n), **late.get(n, {}))
        for n in range(200)
    ]  # fmt: skip


def test_knock_on_delays_are_one_incident_and_no_evidence_against_a_day():
    chain = {0: {}} | {n: {"by": "0", "by_date": "2026-01-01"} for n in range(1, 20)}
    late = chain | {n: {} for n in (41, 72, 103, 134, 165)}
    computed = results(CLASS_2 + RULES, journeys=log(late, lambda n: f"V{n % 5}"))
    assert why(computed)[0].endswith(
        "20 of the 25 came from a single incident (0 on 1 Jan 2026); "
        "without that part the limit would be met."
    )
    assert [c.aspect for c in computed.drivers["availability"]["2"].concentrations if c.stands_out] == [
        "incident"
    ]


@pytest.mark.parametrize(
    ("its_journeys", "stands_out"), [(lambda n: n % 8 == 0, True), (lambda n: n % 8 < 7, False)]
)
def test_a_unit_s_share_of_the_journeys_comes_from_the_log(its_journeys, stands_out):
    rows = log({n: {} for n in range(0, 200, 8)}, lambda n: "V1" if its_journeys(n) else "V2")
    assert ("V1" in why(results(CLASS_2 + RULES, journeys=rows))[0]) == stands_out


def test_overlapping_downtime_is_shared_out_once():
    def down(start, end, code):
        return {"unit": "V1", "start": at(start), "end": at(end), "kind": "corrective", "cause_code": code}

    rows = [
        down("2026-02-01T00:00", "2026-02-02T06:00", "T1"),
        down("2026-02-02T00:00", "2026-02-02T16:00", "T2"),
    ]
    term = '[[time_availability]]\nid = "fleet"\nmeasure = "inherent"\nlimit_percent = 99\n'
    found = results(term, downtime=rows, units=[unit("V1")]).drivers["time_availability"]["fleet"]
    assert [(part.label, part.amount) for part in found.causes] == [("Doors", 30), ("Brakes", 10)]
    # The second repair's 16 hours are under the 21.6 allowed.
    assert (found.amount, found.without) == (40, "limit_met")


def test_open_actions_stand_by_the_term_that_counts_their_failure():
    rows = [failure(1, corrective_action="New seal"), failure(2, item="brake", corrective_action="New pad")]
    lines = list_term_lines(results(DOORS, failures=rows, usage=FLEET), ENGLISH)
    assert [[a.corrective_action for [a] in group_open_actions(x)] for x in lines if x.label == "doors"] == [
        ["New seal"]
    ]


def two_years(counts, terms=DOORS, **more):
    firsts = [date(2024 + (n + 1) // 4, (n + 1) % 4 * 3 + 1, 1) for n in range(9)]
    rows = [
        failure(f"{first}-{n}", on)
        for first, count in zip(firsts, counts, strict=False)
        for n, on in enumerate(days(count, str(first)))
        if on <= more.get("as_of", on)
    ]
    meters = [usage(9000, str(a), str(b - timedelta(1))) for a, b in pairwise(firsts)]
    return results(terms, starts="2024-04-01", failures=rows, usage=meters, **more)


def doors(computed):
    return next(line for line in list_term_lines(computed, ENGLISH) if line.label == "doors")


def test_a_bad_period_leads_the_sentence_and_stops_the_forecast():
    computed = two_years([30, 12, 8, 8, 8, 8, 8, 22])
    said = " ".join(write_trend(doors(computed), ENGLISH))
    assert (computed.trends["doors"].direction, computed.trends["doors"].recent) == ("improving", "worse")
    assert said.startswith(
        "This quarter was worse than the 4 quarters before: it had 22 failures, "
        "where the earlier rate would give 8.0."
    )
    assert "does not fit" in said
    assert "fallen" not in said
    assert "Forecast for" not in said
    assert computed.drivers["reliability"]["doors"].earlier == 8


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([30, 18, 14, 12, 10, 9, 9, 8], "has fallen since the contract began."),
        ([30, 18, 14, 12, 10, 9, 9, 11], "but this quarter shows no further fall."),
    ],
)
def test_a_fall_is_not_claimed_for_a_period_above_the_four_before(counts, words):
    """Their mean is 10."""
    assert words in " ".join(write_trend(doors(two_years(counts)), ENGLISH))


def test_a_change_point_is_dated():
    trend = two_years([5, 5, 5, 5, 5, 5, 30, 30]).trends["doors"]
    # 1 October 2025 is 548 days after the start, and a slice is under four days long.
    assert trend.change_point.time == pytest.approx(548, abs=4)
    assert trend.change_point.rate_after == pytest.approx(60 / 182, rel=0.05)


def test_a_term_agreed_between_failures_is_forecast_so():
    term = DOORS.replace("per = 1000\nlimit = 2", "limit_mtbf = 400")
    line = doors(two_years([9] * 8, term))
    assert "km between failures" in list(write_trend(line, ENGLISH))[-1]
    outlook = line.term.trend[0].next_judged
    assert outlook.figure.value == pytest.approx(1000 * outlook.failures.value / 9100)


def test_next_period_s_allowance_says_why_it_is_not_this_one_s():
    line = doors(two_years([9] * 8, DOORS + "window_quarters = 2\n"))
    # 18,100 km allow 36, of which this quarter has used 9.
    assert " ".join(write_risk(line, ENGLISH)).endswith(
        "will allow 27 failures. That is for the next quarter alone. "
        "The 36 allowed now are for all the quarters that are judged together."
    )


@pytest.mark.parametrize(("count", "warned"), [(4, False), (40, True)])
def test_a_running_period_warns_of_a_rise_before_its_allowance_is_used(count, warned):
    computed = two_years([4] * 7 + [count], DOORS.replace("limit = 2", "limit = 20"), as_of="2026-01-31")
    assert [use.reaches(80) for use in list_allowance_uses(computed)] == [False]
    assert bool(find_rising_rate(doors(computed).term)) == warned


def test_the_new_analyses_bind_nobody_and_an_earlier_report_need_not_have_them():
    now = results(DOORS, failures=twenty_on_one_unit(), usage=FLEET).build_document()
    earlier = {key: value for key, value in now.items() if key != "drivers"}
    assert [change.is_binding for change in find_changes(earlier, now)] == [False]
    assert find_changed_figures(earlier, now) == []
