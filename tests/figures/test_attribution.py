"""The five rules for a journey's cause."""

import pytest

from pipeline.figures.journeys.trace import trace_journey
from tests.figures.build import CLASS_2, agreement, at, day, found, journey, records, results


def ruling(name, code, when="2026-06-01T00:00"):
    return {"service_date": day("2026-01-05"), "journey_id": name, "cause_code": code, "decided_at": at(when)}


def report(name, code, time):
    row = {"service_date": day("2026-01-05"), "journey_id": name, "cause_code": code}
    return row | {"reported_at": at(f"2026-01-05T{time}")}


def late(code=None, **more):
    return journey("a", 300, code, **more)


CASES = {
    "own code in any case": ({"journeys": [late("t1")]}, "T1", "own_code"),
    "latest ruling": (
        {"journeys": [late("T1")], "rulings": [ruling("a", "O1"), ruling("a", "M1", "2026-02-01T00:00")]},
        "O1",
        "ruling",
    ),
    "unclear ruling reopens": ({"journeys": [late("T1")], "rulings": [ruling("a", "U0")]}, None, "ruling"),
    "leader with no cause": ({"journeys": [late("T1", by="b"), journey("b")]}, None, "link"),
    "leader before the contract": (
        {"journeys": [late(by="b", by_date="2025-12-31"), journey("b", 0, "O1", on="2025-12-31")]},
        "O1",
        "link",
    ),
    "ruling on the way": (
        {
            "journeys": [late(by="b"), journey("b", by="c"), journey("c", 0, "O1")],
            "rulings": [ruling("b", "M1")],
        },
        "M1",
        "link",
    ),
    "broken link": ({"journeys": [late("T1", by="nobody")]}, "T1", "own_code"),
    "leader only in the timetable": (
        {"journeys": [late("T1", by="b")], "timetable": [journey("a"), journey("b")]},
        "T1",
        "own_code",
    ),
    "link to itself": ({"journeys": [late("T1", by="a")]}, "T1", "own_code"),
    "loop with a ruling": (
        {"journeys": [late("T1", by="b"), journey("b", by="a")], "rulings": [ruling("b", "O1")]},
        "T1",
        "own_code",
    ),
    "link into a loop": (
        {"journeys": [late("T1", by="b"), journey("b", 0, "O1", by="c"), journey("c", 0, "M1", by="b")]},
        "O1",
        "link",
    ),
    "first clear diagnostic, lowest code": (
        {
            "journeys": [late("U0")],
            "diagnostics": [
                report("a", code, time)
                for code, time in (
                    ("U0", "10:00"),
                    ("??", "10:01"),
                    ("T1", "10:02"),
                    ("o1", "10:02"),
                    ("M1", "10:03"),
                )
            ],
        },
        "O1",
        "diagnostic",
    ),
    "unknown code": ({"journeys": [late("X9")]}, None, "none"),
}


@pytest.mark.parametrize(("rows", "cause", "settled_by"), CASES.values(), ids=CASES)
def test_the_cause_is_the_first_rule_that_applies(rows, cause, settled_by):
    row = results(CLASS_2, **rows).inputs.journeys.filter(journey_id="a").row(0, named=True)
    assert (row["cause"], row["settled_by"]) == (cause, settled_by)


def test_a_chain_of_ten_thousand_is_one_incident_with_one_initial_delay():
    rows = [journey(0, 300, "T1")] + [journey(n, 300, "O1", by=str(n - 1)) for n in range(1, 10_000)]
    computed = results(CLASS_2, journeys=rows)
    assert computed.get_figures("availability")["2"].contractor_failed == 10_000
    assert [(c.code, c.initial, c.knock_on) for c in computed.causes] == [("T1", 1, 9_999)]
    assert [(i.journey_id, i.journeys, i.delay_seconds) for i in computed.incidents] == [
        ("0", 10_000, 3_000_000)
    ]
    assert computed.class_trends["2"].events == 1


def test_doubtful_links_and_codes_are_reported():
    rows = [journey("a", by="b"), journey("b", by="a"), journey("c", by="x"), journey("d", 0, "X9")]
    computed = results(
        CLASS_2, journeys=rows, rulings=[ruling("y", "T1")], diagnostics=[report("z", "Z", "10:00")]
    )
    assert found(computed, "link_loops") == (2, ["2026-01-05/a", "2026-01-05/b"])
    assert found(computed, "broken_links") == (1, ["2026-01-05/c"])
    assert found(computed, "unknown_codes") == (2, ["X9", "Z"])
    assert found(computed, "rulings_without_subject") == (1, ["2026-01-05/y"])
    assert found(computed, "diagnostics_without_journey") == (1, ["2026-01-05/z"])


def test_a_trace_follows_the_links_from_a_punctual_journey():
    rows = [
        journey("c", 0, "M1", on="2026-01-04"),
        journey("b", by="c", by_date="2026-01-04"),
        journey("a", by="b"),
    ]
    chain = trace_journey(agreement(CLASS_2), records(rows), day("2026-01-05"), "a")
    assert chain.select("journey_id", "cause").rows() == [("a", "M1"), ("b", "M1"), ("c", "M1")]
    assert trace_journey(agreement(CLASS_2), records(rows), day("2026-01-05"), "x").is_empty()
