"""Time-based availability and FRACAS, worked by hand. The first quarter of 2026 has 2,160 hours in UTC."""

import pytest
from scipy.stats import nbinom

from pipeline.figures.analyses.lives import measure_lives as lives_of
from tests.figures.build import DOORS, at, day, failure, found, nil_return, results, unit, usage

TERM = '[[time_availability]]\nid = "fleet"\nmeasure = "{}"\nlimit_percent = 99.5\n'


def down(kind, start, end, name="V1", **more):
    return {"unit": name, "kind": kind, "start": at(start), "end": end and at(end)} | more


OVERLAPPING = [
    down("corrective", "2026-01-10T00:00", "2026-01-10T06:00", failure_id="F"),
    down("corrective", "2026-01-10T04:00", "2026-01-10T10:00", "v1"),
    down("preventive", "2026-01-10T08:00", "2026-01-10T15:00"),
    down("logistic", "2026-01-10T00:00", "2026-01-10T20:00"),
    down("administrative", "2026-03-31T20:00", None),
]


def test_overlaps_count_once_for_the_first_kind():
    computed = results(
        TERM.format("inherent"), downtime=OVERLAPPING, units=[unit("V1")], failures=[failure("F")]
    )
    fleet, up = computed.downtime.fleet, 2160 - 24
    hours = (fleet.corrective_hours, fleet.preventive_hours, fleet.logistic_hours, fleet.administrative_hours)
    assert (hours, fleet.repairs, fleet.mtbf_hours, fleet.mdt_hours) == ((10, 5, 5, 4), 1, up, 10)
    values = (fleet.inherent.value, fleet.technical.value, fleet.operational.value)
    assert values == pytest.approx((up / (up + 10), up / (up + 15), up / 2160))
    # F(0.95; 2, 2) = 19
    assert fleet.inherent.lower == pytest.approx(1 / (1 + 19 * 10 / up))
    assert computed.get_figures("time_availability")["fleet"].verdict == "limit_met"
    assert [(r.item, r.mean_hours) for r in computed.downtime.repair_times] == [("door", 6), (None, 6)]
    assert found(computed, "downtime_still_open") == (1, ["V1"])


def test_only_the_days_in_service_count_and_the_clock_change_shortens_them():
    rows = [down("corrective", "2026-03-27T12:00", "2026-03-28T05:00"), OVERLAPPING[0] | {"unit": "X"}]
    listed = [unit("V1", "2026-03-28", "2026-03-29")]
    computed = results(TERM.format("operational"), zone="Europe/Berlin", downtime=rows, units=listed)
    assert (computed.downtime.fleet.total_hours, computed.downtime.fleet.corrective_hours) == (47, 6)
    assert computed.get_figures("time_availability")["fleet"].verdict == "breach"
    assert found(computed, "downtime_outside_service") == (2, ["V1", "X"])


@pytest.mark.parametrize(
    ("measure", "declared", "verdict"),
    [
        ("inherent", [], "no_data"),
        ("inherent", [nil_return()], "limit_met"),
        ("technical", [nil_return()], "no_data"),
    ],
)
def test_no_downtime_records_do_not_mean_no_downtime(measure, declared, verdict):
    computed = results(TERM.format(measure), units=[unit("V1")], nil_returns=declared)
    assert computed.get_figures("time_availability")["fleet"].verdict == verdict


def test_quarters_are_pooled_by_their_hours():
    rows = [down("corrective", "2026-03-31T00:00", "2026-04-01T12:00")]
    computed = results(TERM.format("operational"), "2026-Q2", downtime=rows, units=[unit("V1", "2026-03-30")])
    pooled = computed.downtime.pooled
    assert (pooled.pooled, pooled.averaged) == pytest.approx((1 - 36 / 2232, (0.5 + 1 - 12 / 2184) / 2))


def test_the_safety_bound_gives_the_total_rate():
    terms = DOORS + "[safety]\ntolerable_hazard_rate_per_hour = 1e-8\nfallback_hazard_rate_per_hour = 1e-4"
    safety = results(terms, downtime=OVERLAPPING, units=[unit("V1")]).safety
    assert safety.availability_needed == pytest.approx(0.9999)
    assert safety.total_rate == pytest.approx(1e-8 * 89 / 90 + 1e-4 / 90)


def test_fracas_ranks_items_and_ages_the_actions_open_at_the_quarters_end():
    rows = [
        failure(1, "2026-03-01", corrective_action="New seal", closed_on=day("2026-04-01")),
        failure(
            2, "2026-03-02", item="Door", code="O1", corrective_action="Done", closed_on=day("2026-03-31")
        ),
        failure(3, "2026-03-03", item="turnout", unit="W1"),
    ]
    fracas = results(DOORS, failures=rows, usage=[usage(50_000)]).fracas
    assert [(r.name.lower(), r.failures, r.contractor_failures) for r in fracas.items] == [
        ("door", 2, 1),
        ("turnout", 1, 1),
    ]
    assert [(action.failure_id, action.age_days) for action in fracas.open_actions] == [("1", 30)]
    assert fracas.per_100000_km == 2


def test_a_life_runs_to_the_next_failure_at_its_position_and_the_rest_are_censored():
    rows = [failure(n, on, time="00:00", position="L") for n, on in enumerate(("2026-01-11", "2026-01-31"))]
    basis = results(DOORS + 'units = "V*"', failures=rows, units=[unit("V1"), unit("V2"), unit("W1")]).inputs
    lives = lives_of(basis.failures, basis.records, basis.timeline)
    expected = [("v1", 10, True), ("v1", 20, True), ("v1", 60, False), ("v2", 90, False)]
    assert lives.select("unit", "days", "failed").rows() == expected


def test_the_risk_of_a_time_based_term_is_that_of_too_many_down_times():
    rows = [down("corrective", f"2026-01-{n:02}T00:00", f"2026-01-{n:02}T02:00") for n in range(1, 6)]
    term = results(TERM.format("operational"), downtime=rows, units=[unit("V1")]).get_figures(
        "time_availability"
    )["fleet"]
    # Next quarter's 2,184 hours allow 10.92 down, so five more stops of two hours. Their number is
    # negative binomial, with shape 5.5 from the five seen in 90 days, over 91 days.
    assert term.risk.allowed == 10
    assert term.risk.probability == pytest.approx(nbinom.sf(5, 5.5, 90 / 181), abs=1e-6)
