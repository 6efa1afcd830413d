"""Warranties, claims and triggered fleet defects. Every expected value is worked out by hand."""

from decimal import Decimal

import pytest

from pipeline.refusal import Refusal
from tests.figures.build import agreement, at, day, failure, results, unit, usage

# For a unit in service from 1 January, the time limit is 28 February.
TWO_MONTHS = '[[warranty]]\nid = "w"\nmonths = 2\n'
EXTENDED = TWO_MONTHS + "extended_by_outages_over_days = 2\n"
CLAIMS = '[[charge]]\nid = "claims"\non = "repairs"\nwarranty = "w"\nper_event = 100\n'
DEFECT = '[[fleet_defect]]\nid = "d"\nshare_percent = 50\nwindow_months = 12\n'
FLEET = [unit(f"V{number}") for number in range(1, 5)]


def outage(start, end, code="T1", **more):
    row = {"unit": "V1", "start": at(start), "end": end and at(end), "kind": "corrective"}
    return row | {"cause_code": code} | more


def compute(terms, **rows):
    return results(terms, **({"units": FLEET} | rows)).build_document()


def count_claims(terms, **rows):
    claims = compute(terms, **rows)["charges"]["claims"]
    return claims["events"], claims["open"]


@pytest.mark.parametrize(
    ("downtime", "days"),
    [
        ([outage("2026-01-10", "2026-01-12")], 0),
        ([outage("2026-01-10", "2026-01-12T00:01")], 3),
        ([outage("2026-01-10", "2026-01-11T12:00"), outage("2026-01-11T12:00", "2026-01-13")], 3),
        ([outage("2026-01-10", "2026-01-20", "O1")], 0),
        ([outage("2026-01-10", "2026-01-20", kind="preventive")], 0),
        ([outage("2025-12-30", "2026-01-20")], 0),
        # The second begins on the last day of the first extension, and the third a day after the second's.
        (
            [
                outage("2026-02-01", "2026-02-04"),
                outage("2026-03-03", "2026-03-06"),
                outage("2026-03-07", "2026-03-20"),
            ],
            6,
        ),
        # One that goes on counts up to the period's end, which is 1 + 31 days.
        ([outage("2026-02-28", None)], 32),
    ],
)
def test_an_outage_extends_the_time_limit(downtime, days):
    entry = compute(EXTENDED, downtime=downtime)["warranties"]["w"]["V1"]
    assert entry["extended_days"] == days
    assert (day(entry["until"]) - day("2026-02-28")).days == days


def test_a_components_warranty_is_extended_only_by_its_own_repairs():
    document = compute(
        EXTENDED + 'items = ["Door"]\n',
        failures=[failure("A", "2026-01-05"), failure("B", "2026-01-15", item="brake")],
        downtime=[
            outage("2026-01-05", "2026-01-09", None, failure_id="A"),
            outage("2026-01-15", "2026-01-25", None, failure_id="B"),
        ],
    )
    assert document["warranties"]["w"]["V1"]["extended_days"] == 4


def test_a_failure_that_hangs_on_an_open_outage_is_open():
    failures = [failure("A", "2026-02-28"), failure("B", "2026-03-03"), failure("C", "2026-03-04")]
    downtime = [outage("2026-01-10", "2026-01-13", None)]
    assert count_claims(EXTENDED + CLAIMS, failures=failures, downtime=downtime) == (1, 1)


def test_the_register_of_a_distance():
    register = compute(
        '[[warranty]]\nid = "w"\nkm = 10_000\n',
        usage=[
            usage(18_000),
            usage(18_100, last="2026-06-30", unit="V2"),
            usage(3100, last="2026-01-31", unit="V3"),
            usage(10_000, unit="V4"),
        ],
    )["warranties"]["w"]
    found = {
        name: [entry[key] for key in ("until", "state", "ended_by", "km_left")]
        for name, entry in register.items()
    }
    assert found == {
        "V1": ["2026-02-19", "ended", "km", 0],
        "V2": [None, "running", None, 1000],
        "V3": [None, "unknown", None, 6900],
        "V4": ["2026-03-31", "running", None, 0],
    }
    assert register["V2"]["expected_until"] == "2026-04-10"


def test_a_repaired_part_stays_covered_and_starts_no_chain():
    failures = [
        failure("first", "2026-02-10", position="A"),
        failure("last day", "2026-03-09", position="a"),
        failure("a day late", "2026-03-10", position="A"),
        failure("another door", "2026-03-05", position="B"),
        failure("no cause", "2026-02-20", None, position="C"),
        failure("after no cause", "2026-03-06", position="C"),
    ]
    assert count_claims(TWO_MONTHS + "repair_months = 1\n" + CLAIMS, failures=failures) == (2, 2)


def test_a_failure_before_entry_is_not_covered_and_one_of_an_unlisted_unit_is_open():
    failures = [failure("A", "2026-01-09"), failure("B", "2026-01-10"), failure("C", unit=None)]
    assert count_claims(TWO_MONTHS + CLAIMS, failures=failures, units=[unit("V1", "2026-01-10")]) == (1, 1)


@pytest.mark.parametrize(
    ("cap", "due", "could_add"), [("", "1311.00", None), ("cap_per_event = 500", "611.00", "500.00")]
)
def test_a_claim_is_priced_by_its_cost(cap, due, could_add):
    costs = {"A": Decimal(1000), "B": Decimal(10), "C": None}
    failures = [failure(name, cost=cost, position=name) for name, cost in costs.items()]
    claims = compute(f"{TWO_MONTHS}{CLAIMS}cost_percent = 110\n{cap}\n", failures=failures)["charges"][
        "claims"
    ]
    assert (claims["damages"], claims["open"], claims["open_could_add"]) == (due, 1, could_add)


def test_every_kind_of_term_takes_the_same_selectors():
    selectors = 'warranty = "w"\nseverities = ["Major"]\nnot_relevant = "left_out"\nunits = ["V1", "V[23]"]\n'
    document = compute(
        f"{TWO_MONTHS}{DEFECT}{selectors}"
        f'[[reliability]]\nid = "r"\nexposure = "km"\nlimit_mtbf = 100\n{selectors}'
        f'[[charge]]\nid = "c"\non = "failures"\nper_event = 1\n{selectors}',
        usage=[usage(9000, unit=each["unit"]) for each in FLEET],
        failures=[
            failure("counts", severity="MAJOR", delay_seconds=60),
            failure("open", unit="V2", delay_seconds=60),
            failure("minor", unit="V3", severity="minor", delay_seconds=60),
            failure("no fault", "2026-02-02", unit="V3", severity="major", relevant=False, delay_seconds=60),
            failure("late", "2026-03-01", unit="V3", severity="major", delay_seconds=60),
            failure("other unit", unit="V4", severity="major", delay_seconds=60),
        ],
    )
    rate, charge, defect = (
        document["reliability"]["r"],
        document["charges"]["c"],
        document["fleet_defects"]["d"],
    )
    assert (rate["failures"], rate["open"], rate["exposure"]) == (1, 1, 3 * 59 * 100)
    assert (charge["events"], charge["open"]) == (1, 1)
    assert (defect["units"], defect["units_worst"], defect["state"]) == (1, 2, "undetermined")


def test_every_triggered_fleet_defect_is_listed():
    hits = [
        ("door", "V1", "01-05"),
        ("door", "V2", "03-31"),
        ("brake", "V1", "02-01"),
        ("brake", "V1", "02-09"),
        ("brake", "V3", "04-02"),
        ("brake", "V4", "06-30"),
        ("horn", "V4", "05-01"),
    ]
    failures = [failure(on, f"2026-{on}", unit=name, item=item) for item, name, on in hits]
    assert compute(DEFECT, failures=failures, quarter="2026-Q2")["fleet_defects"]["d"]["triggered"] == [
        {"item": "brake", "cause_code": "T1", "units": 3, "reached_on": "2026-04-02", "new": True},
        {"item": "door", "cause_code": "T1", "units": 2, "reached_on": "2026-03-31", "new": False},
    ]


@pytest.mark.parametrize(
    ("terms", "remedy"),
    [
        (CLAIMS, "Add a [[warranty]] with this `id`"),
        (TWO_MONTHS.replace('"w"', '"v"') + CLAIMS, 'Write "v", or add'),
        (TWO_MONTHS + TWO_MONTHS, "is used twice"),
        ('[[warranty]]\nid = "w"\n', "never ends"),
        ('[[warranty]]\nid = "w"\nkm = 5\nextended_by_outages_over_days = 2\n', "Add `months`"),
        (TWO_MONTHS + 'items = "door"\n' + CLAIMS + 'item = "brake"\n', "covers only door"),
        (TWO_MONTHS + CLAIMS + "per_minute = 1\n", "`per_minute` = 1 has no effect on repairs"),
        (
            '[[charge]]\nid = "c"\non = "failures"\nper_event = 1\ncost_percent = 5\n',
            "has no effect on failures",
        ),
        ('[[charge]]\nid = "c"\non = "repairs"\n', "Add `per_event`, `cost_percent` or both"),
        (DEFECT + 'warranty = ["w"]\n', "must name one warranty"),
        (DEFECT + "warranty = { months = 0 }\n", "`warranty.months` = 0 is too small"),
    ],
)
def test_a_mistake_names_its_remedy(terms, remedy):
    with pytest.raises(Refusal) as refusal:
        agreement(terms)
    assert remedy in str(refusal.value)


def test_a_rate_says_how_many_failures_were_of_another_severity():
    term = '[[reliability]]\nid = "r"\nexposure = "km"\nlimit_mtbf = 100\n'
    rows = {"usage": [usage(900)], "failures": [failure("A", severity="minor")]}
    assert (
        compute(term + 'severities = "major"\n', **rows)["reliability"]["r"]["left_out"]["other_severity"]
        == 1
    )
    assert "other_severity" not in compute(term, **rows)["reliability"]["r"]["left_out"]
