"""Delay classes, verdicts and what narrows them. Every expected value is counted by hand."""

import pytest

from pipeline.refusal import Refusal
from tests.figures.build import CLASS_2, DOORS, found, journey, journeys, results


@pytest.mark.parametrize(
    ("row", "delay_class"),
    [
        ({"delay": -300}, "no delay"),
        ({"delay": 19.9}, "no delay"),
        ({"delay": 20}, "minor delay"),
        ({"delay": 119}, "minor delay"),
        ({"delay": 120}, "disruption"),
        ({"delay": 600}, "standstill"),
        ({"delay": 0, "status": "partial"}, "standstill"),
        ({"delay": None, "status": "cancelled"}, "standstill"),
    ],
)
def test_a_journey_is_in_the_last_class_that_it_reaches(row, delay_class):
    classes = results(CLASS_2, journeys=[journey(1, **row)]).delay_classes
    assert {name for name, count in classes.items() if count} == {delay_class}


@pytest.mark.parametrize(
    ("late", "unattributed", "verdict"),
    [
        (1, 0, "target_met"),
        (1, 1, "limit_met"),
        (3, 0, "limit_met"),
        (3, 1, "undetermined"),
        (4, 0, "breach"),
    ],
)
def test_equality_meets_on_the_decimals_as_typed(late, unattributed, verdict):
    # In floats, (1 - 0.997) * 1000 is not 3 and (1 - 0.999) * 1000 is not 1.
    terms = '[[availability]]\nfailure_class = "2"\nlimit_percent = 99.7\ntarget_percent = 99.9'
    term = results(terms, journeys=journeys(1000, late, unattributed)).get_figures("availability")["2"]
    assert (term.verdict, term.allowed, term.open) == (verdict, 3, unattributed)


@pytest.mark.parametrize(
    ("rule", "unrecorded", "failed", "contractor", "still_open"),
    [("open", 3, 0, 0, 2), ("failed", 0, 3, 1, 1), ("on_time", 0, 0, 0, 0)],
)
def test_unrecorded_journeys_follow_the_rule(rule, unrecorded, failed, contractor, still_open):
    rows = [journey(1, None, "T1"), journey(2, None, "O1"), journey(3, None)]
    computed = results(f'[rules]\nunrecorded = "{rule}"\n{CLASS_2}', journeys=rows)
    term = computed.get_figures("availability")["2"]
    assert (computed.unrecorded, term.failed, term.contractor_failed) == (unrecorded, failed, contractor)
    assert term.open == still_open
    assert found(computed, "no_arrival")[0] == 3


def test_a_quarter_with_no_journeys_has_no_figures():
    term = results(CLASS_2).get_figures("availability")["2"]
    assert (term.verdict, term.technical_best, term.allowed) == ("no_data", None, None)


def test_a_step_inside_a_quarter_waits_for_the_next_and_is_pointed_out():
    terms = CLASS_2 + "from = 2026-02-01"
    rows = journeys(10, 2) + journeys(10, 2, on="2026-04-02")
    trial = results(terms, journeys=rows)
    assert (
        trial.get_figures("availability")["2"].verdict,
        trial.get_figures("availability")["2"].technical_best,
    ) == (
        "not_agreed",
        0.8,
    )
    assert found(trial, "step_inside_quarter") == (1, ["2026-02-01"])
    assert results(terms, "2026-Q2", journeys=rows).get_figures("availability")["2"].verdict == "breach"


def test_a_window_adds_counts_and_does_not_average_ratios():
    rows = journeys(10, 5) + journeys(90, 0, on="2026-04-02")
    term = results(CLASS_2 + "window_quarters = 4", "2026-Q2", journeys=rows).get_figures("availability")["2"]
    assert (term.planned, term.technical_best, term.verdict) == (100, 0.95, "limit_met")
    assert [past.verdict for past in term.history] == ["breach", "limit_met"]


def test_journeys_before_the_start_and_after_the_date_asked_for_do_not_count():
    rows = [journey(1, on=on) for on in ("2026-01-09", "2026-01-10", "2026-01-20", "2026-01-21")]
    computed = results(CLASS_2, starts="2026-01-10", as_of="2026-01-20", journeys=rows)
    assert (computed.planned, computed.provisional, computed.period.days) == (2, True, 11)
    assert found(computed, "journeys_before_start") == (1, ["2026-01-09/1"])


def test_a_quarter_before_the_contract_is_refused():
    with pytest.raises(Refusal, match="2025-Q4 ends before the contract starts on 2026-01-01"):
        results(CLASS_2, "2025-Q4")


def test_the_timetable_sets_the_denominator_and_the_planned_time():
    timetable = [journey(name) for name in ("moved", "left out", "plain")]
    log = [
        journey("moved", 0, "T1", due="12:05"),
        journey("plain"),
        journey("extra"),
        journey(9, on="2026-01-06"),
    ]
    computed = results(CLASS_2, journeys=log, timetable=timetable)
    assert (computed.planned, computed.unrecorded, computed.delay_classes["disruption"]) == (4, 1, 1)
    assert found(computed, "missing_from_log") == (1, ["2026-01-05/left out"])
    assert found(computed, "not_in_timetable") == (1, ["2026-01-05/extra"])
    assert found(computed, "planned_time_differs") == (1, ["2026-01-05/moved"])
    assert found(computed, "days_without_timetable") == (1, ["2026-01-06"])


def test_an_exclusion_is_half_open_in_local_time_and_leaves_exposure_alone():
    terms = CLASS_2 + DOORS.replace("km", "journeys")
    terms += '[[exclusion]]\nfrom = 2026-01-05T13:00:00\nto = 2026-01-05T14:00:00\nreason = "Police"'
    rows = [journey(due, 300, "T1", due=due) for due in ("11:59", "12:00", "12:59", "13:00")]
    computed = results(terms, zone="Europe/Berlin", journeys=rows)
    assert (computed.planned, computed.excluded, computed.get_figures("reliability")["doors"].exposure) == (
        2,
        2,
        4,
    )
    assert computed.get_figures("availability")["2"].without_exclusions.contractor_failed == 4


def test_an_exclusion_for_some_lines_and_units_needs_both_to_fit():
    terms = (
        CLASS_2
        + '[[exclusion]]\nfrom = 2026-01-05\nto = 2026-01-06\nreason = "x"\nlines = ["a"]\nunits = "v*"'
    )
    places = [("A", "V1"), ("A", "W1"), ("B", "V1"), (None, "V1"), ("A", None)]
    rows = [journey(n, line=line, unit=unit) for n, (line, unit) in enumerate(places)]
    computed = results(terms, journeys=rows)
    assert computed.excluded == 1
    assert found(computed, "journeys_without_unit") == (1, ["2026-01-05/4"])


@pytest.mark.parametrize(
    ("late", "no_line", "verdict"),
    [
        (1, [], "limit_met"),
        (1, journeys(1, 1, prefix="x"), "undetermined"),
        (2, journeys(5, prefix="x"), "breach"),
    ],
)
def test_a_journey_with_no_line_cannot_hide_from_a_term_for_some_lines(late, no_line, verdict):
    rows = journeys(10, late, line="s1") + journeys(10, 9, prefix="b", line="S2") + no_line
    computed = results(CLASS_2 + 'id = "S1"\nlines = ["S1"]', journeys=rows)
    assert (
        computed.get_figures("availability")["S1"].planned,
        computed.get_figures("availability")["S1"].verdict,
    ) == (
        10,
        verdict,
    )
    assert computed.get_figures("availability")["2"].verdict == "not_agreed"


def test_breaches_in_a_row_are_counted():
    late = {"2026-01-05": 5, "2026-04-05": 0, "2026-07-05": 5, "2026-10-05": 5}
    rows = [row for on, count in late.items() for row in journeys(10, count, on=on)]
    term = results(CLASS_2 + "consecutive_breaches = 2", "2026-Q4", journeys=rows).get_figures(
        "availability"
    )["2"]
    assert (term.consecutive_breaches, term.breaches_triggered) == (2, True)


def test_implausible_values_are_findings():
    mondays = ("2026-01-05", "2026-01-12", "2026-01-19")
    rows = [journey(n, on=on) for on, total in zip(mondays, (20, 20, 3), strict=True) for n in range(total)]
    computed = results(CLASS_2, journeys=rows)
    assert found(computed, "all_delays_zero") == found(computed, "whole_minutes") == (43, [])
    assert found(computed, "days_with_few_journeys") == (1, ["2026-01-19"])
    count, examples = found(computed, "days_without_journeys")
    assert (count, examples[0]) == (87, "2026-01-01..2026-01-04")

    wrong_day = journey("c") | {"service_date": journey("c", on="2026-01-09")["service_date"]}
    computed = results(CLASS_2, journeys=[journey("a", -3 * 3600), journey("b", 86_400), wrong_day])
    assert found(computed, "very_early") == (1, ["2026-01-05/a"])
    assert found(computed, "very_late") == (1, ["2026-01-05/b"])
    assert found(computed, "far_from_service_date") == (1, ["2026-01-09/c"])


def test_a_line_that_the_contract_names_and_no_journey_has_is_pointed_out():
    terms = CLASS_2 + 'id = "some"\nlines = ["a", "B", "C"]\n'
    for days, line in (
        ("from = 2026-04-02\nto = 2026-04-03", "D"),
        ("from = 2026-03-30\nto = 2026-04-01", "E"),
    ):
        terms += f'[[exclusion]]\n{days}\nreason = "Flood"\nlines = ["{line}"]\n'
    log = [journey(1, line="A", on="2026-04-05"), journey(2, line="b")]
    # B ran in the quarter before, and E's exclusion is over.
    assert found(results(terms, "2026-Q2", journeys=log), "line_never_recorded") == (2, ["C", "D"])


def test_days_without_journeys_are_counted_back_over_three_quarters():
    log = [journey(1, on=on) for on in ("2025-03-31", "2025-04-01", "2025-12-31", "2026-01-01")]
    computed = results(CLASS_2, starts="2025-01-01", journeys=log)
    # April to December has 275 days.
    assert found(computed, "earlier_days_without_journeys") == (273, ["2025-04-02..2025-12-30"])
    assert found(results(CLASS_2, journeys=log[3:]), "earlier_days_without_journeys") is None


def test_a_window_is_cut_at_the_start():
    term = results(CLASS_2 + "window_quarters = 9999", journeys=journeys(10, late=1)).get_figures(
        "availability"
    )["2"]
    assert (str(term.window_from), term.planned, term.verdict) == ("2026-01-01", 10, "limit_met")
