"""Failure rates and the clauses on them. Chi-square quantiles are those of printed tables."""

import pytest

from tests.figures.build import DOORS, failure, failures, found, nil_return, results, unit, usage


def doors(clauses="", quarter="2026-Q1", **rows):
    return results(DOORS + clauses, quarter, **rows).get_figures("reliability")["doors"]


def test_the_rate_has_chi_square_bounds():
    term = doors(failures=failures(7), usage=[usage(2100)])
    # χ²(0.05, 14) = 6.571 and χ²(0.95, 16) = 26.296
    assert (term.rate, term.lower, term.upper) == pytest.approx(
        (7 / 2.1, 6.571 / 4.2, 26.296 / 4.2), rel=1e-4
    )
    assert (term.allowed, term.verdict, term.mtbf) == (4, "breach", pytest.approx(300))


def test_exposure_is_exact_pro_rata():
    # Three rows with a third of 500 km each make exactly 500 km, which allows one failure.
    rows = [usage(500, "2026-01-01", "2026-09-27", f"V{n}") for n in range(3)]
    term = doors(failures=failures(1), usage=rows)
    assert (term.exposure, term.allowed, term.verdict) == (500, 1, "limit_met")


def test_a_failure_belongs_to_its_local_date():
    rows = [failure(1, "2026-03-31", time="21:59"), failure(2, "2026-03-31", time="22:00")]
    assert (
        results(DOORS, zone="Europe/Berlin", failures=rows, usage=[usage(1)])
        .get_figures("reliability")["doors"]
        .failures
        == 1
    )


def test_items_and_units_match_in_any_case_and_a_failure_with_no_unit_is_reported():
    rows = [
        failure(1, unit="v1", item="DOOR"),
        failure(2, unit="W1"),
        failure(3, unit=None),
        failure(4, item="x"),
    ]
    computed = results(DOORS + 'units = "V*"', failures=rows, usage=[usage(10), usage(99, unit="W1")])
    assert (
        computed.get_figures("reliability")["doors"].failures,
        computed.get_figures("reliability")["doors"].exposure,
    ) == (
        1,
        10,
    )
    assert found(computed, "failures_without_unit") == (1, ["3"])


@pytest.mark.parametrize(
    ("rows", "verdict", "rate"),
    [
        ({}, "no_data", None),
        ({"nil_returns": [nil_return(last="2026-06-30")]}, "limit_met", 0),
        ({"nil_returns": [nil_return(last="2026-06-29")]}, "undetermined", 0),
        ({"failures": [failure(1, item="brake")]}, "undetermined", 0),
        ({"failures": failures(3)}, "breach", 3),
    ],
)
def test_no_limit_is_met_on_a_quarter_without_records(rows, verdict, rate):
    term = doors("window_quarters = 2", "2026-Q2", usage=[usage(1000, last="2026-06-30")], **rows)
    assert (term.verdict, term.rate) == (verdict, rate)


def test_a_day_without_usage_takes_back_a_breach_and_its_damages():
    computed = results(
        DOORS + "damages_per_failure = 10", failures=failures(9), usage=[usage(1000, last="2026-03-30")]
    )
    term = computed.get_figures("reliability")["doors"]
    assert (term.verdict, term.doubts, str(term.damages)) == ("undetermined", ("usage_missing",), "0.00")
    assert found(computed, "days_without_usage") == (1, ["2026-03-31"])


def test_one_units_gap_is_only_reported():
    computed = results(
        DOORS, failures=failures(9), usage=[usage(500), usage(500, last="2026-03-30", unit="V2")]
    )
    assert computed.get_figures("reliability")["doors"].verdict == "breach"
    assert found(computed, "units_with_usage_gaps") == (1, ["V2"])


def test_an_item_that_no_record_names_is_pointed_out():
    computed = results(DOORS, failures=failures(2, item="doors"), usage=[usage(1)])
    assert found(computed, "item_never_recorded") == (1, ["door"])


@pytest.mark.parametrize(
    ("other", "code"),
    [
        ("brake", "item_without_failures"),
        ("Steps", "item_never_recorded"),
        ("stpe", "item_never_recorded"),
        ("sliding step", "item_never_recorded"),
    ],
)
def test_one_item_of_several_is_taken_for_misspelt_only_beside_a_like_name(other, code):
    terms = DOORS.replace('item = "door"', 'items = ["door", "step"]')
    computed = results(terms, failures=[failure(1), failure(2, item=other)], usage=[usage(1)])
    assert [(x.code, x.examples) for x in computed.findings if x.code.startswith("item_")] == [
        (code, ("step",))
    ]


@pytest.mark.parametrize(("count", "verdict"), [(2, "target_met"), (3, "limit_met"), (4, "breach")])
def test_a_minimum_mtbf_is_met_at_equality(count, verdict):
    terms = '[[reliability]]\nid = "m"\nexposure = "km"\nlimit_mtbf = 3000\ntarget_mtbf = 4500'
    assert (
        results(terms, failures=failures(count), usage=[usage(9000)]).get_figures("reliability")["m"].verdict
        == verdict
    )


@pytest.mark.parametrize(
    ("judged_on", "allowed"),
    # The limit is 10 failures. χ²(0.95, 10)/2 = 9.15 and χ²(0.95, 12)/2 = 10.51;
    # χ²(0.05, 30)/2 = 9.25 and χ²(0.05, 32)/2 = 10.04.
    [("upper_bound", 4), ("lower_bound", 15)],
)
def test_judged_on_a_bound(judged_on, allowed):
    for count, verdict in ((allowed, "limit_met"), (allowed + 1, "breach")):
        term = doors(f'judged_on = "{judged_on}"', failures=failures(count), usage=[usage(5000)])
        assert (term.allowed, term.verdict) == (allowed, verdict)


@pytest.mark.parametrize(("count", "verdict"), [(1, "undetermined"), (3, "breach")])
def test_too_little_exposure_demonstrates_nothing(count, verdict):
    # The limit is 2 failures, and the upper bound with none at all is 3.0.
    term = doors('judged_on = "upper_bound"', failures=failures(count), usage=[usage(1000)])
    assert (term.allowed, term.verdict) == (None, verdict)


def test_a_defect_rule_leaves_open_what_the_record_does_not_say():
    facts = [(1801, False), (1800, True), (None, True), (1800, False), (None, False), (10, None)]
    rows = [failure(n, delay_seconds=delay, vehicle_replaced=swap) for n, (delay, swap) in enumerate(facts)]
    term = doors(
        "only_if = { delay_over_seconds = 1800, vehicle_replaced = true }", failures=rows, usage=[usage(1)]
    )
    assert (term.failures, term.open, term.left_out.no_defect) == (3, 2, 1)


@pytest.mark.parametrize(("clause", "count"), [("", 3), ('not_relevant = "left_out"', 2)])
def test_failures_marked_not_relevant_count_unless_agreed(clause, count):
    rows = [failure(n, relevant=relevant) for n, relevant in enumerate((True, False, None))]
    assert doors(clause, failures=rows, usage=[usage(1)]).failures == count


@pytest.mark.parametrize(
    ("clauses", "count", "exposure"),
    # 10 km a day from 1 January; failures on 10 and 11 January, 28 February and 1 March.
    [
        ("burn_in = { days = 10 }", 3, 800),
        ("burn_in = { until = 2026-01-11 }", 2, 790),
        ("burn_in = { km = 95 }", 3, 800),
        ("burn_in = { km = 101, days = 3 }", 2, 790),
        ("warranty = { months = 2 }", 3, 590),
        ("warranty = { months = 2, km = 100 }", 1, 100),
        ("burn_in = { days = 10 }\nwarranty = { until = 2026-02-28 }", 2, 490),
    ],
)
def test_burn_in_and_warranty_remove_exposure_with_the_failures(clauses, count, exposure):
    rows = [failure(on, on) for on in ("2026-01-10", "2026-01-11", "2026-02-28", "2026-03-01")]
    meter = [usage(50, last="2026-01-05"), usage(850, first="2026-01-06")]
    term = doors(clauses, failures=rows, usage=meter, units=[unit("v1")])
    assert (term.failures, term.exposure, term.left_out.exposure) == (count, exposure, 900 - exposure)


@pytest.mark.parametrize("listed", [[unit("V1")], [unit("V1"), unit("V2", "2025-01-01")]])
def test_a_warranty_that_the_records_do_not_fix_decides_no_breach(listed):
    rows = failures(5) + failures(1, "2026-02-02", unit="V2")
    meter = [usage(500), usage(9000, unit="V2")]
    computed = results(DOORS + "warranty = { km = 50000 }", failures=rows, usage=meter, units=listed)
    term = computed.get_figures("reliability")["doors"]
    assert (term.failures, term.open, term.verdict, term.doubts) == (5, 1, "undetermined", ("cover_unknown",))
    assert found(computed, "units_with_unknown_cover") == (1, ["V2"])


@pytest.mark.parametrize(
    ("third", "state", "units"),
    [
        (failure(9, "2026-02-09", unit="V3"), "triggered", 3),
        (failure(9, "2026-02-10", unit="V3"), "not_triggered", 2),
        (failure(9, "2026-02-09", unit="V2"), "not_triggered", 2),
        (failure(9, "2026-02-09", "T2", unit="V3"), "not_triggered", 2),
        (failure(9, "2026-02-09", None, unit="V3"), "undetermined", 2),
    ],
)
def test_a_fleet_defect_needs_distinct_units_one_cause_and_one_window(third, state, units):
    terms = '[[fleet_defect]]\nid = "f"\nshare_percent = 25\nwindow_months = 1'
    rows = [failure(1, "2026-01-10", unit="V1"), failure(2, "2026-01-20", unit="V2"), third]
    defect = results(terms, failures=rows, units=[unit(f"V{n}") for n in range(10)]).get_figures(
        "fleet_defects"
    )["f"]
    assert (defect.state, defect.units, defect.units_needed) == (state, units, 3)


def test_no_records_at_all_are_no_data_even_where_the_exposure_is_too_little():
    term = doors('judged_on = "upper_bound"', usage=[usage(1000)])
    assert term.verdict == "no_data" and "failure_records_missing" in term.doubts


def test_a_quarter_in_which_the_fleet_stood_still_allows_no_failure():
    rows, meter = failures(1) + failures(2, "2026-05-01"), [usage(500), usage(0, "2026-04-01", "2026-06-30")]
    term = doors("window_quarters = 2\ndamages_per_failure = 100", "2026-Q2", failures=rows, usage=meter)
    assert (term.verdict, term.damages) == ("breach", 200)


@pytest.mark.parametrize(("item", "state"), [("door", "undetermined"), ("brake", "not_triggered")])
def test_a_failure_with_no_unit_casts_doubt_only_on_its_own_item(item, state):
    terms = '[[fleet_defect]]\nid = "f"\nshare_percent = 100\nwindow_months = 1'
    rows = [failure(1), failure(2, unit=None, item=item)]
    assert (
        results(terms, failures=rows, units=[unit("V1"), unit("V2")]).get_figures("fleet_defects")["f"].state
        == state
    )
