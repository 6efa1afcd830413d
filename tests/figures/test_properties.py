"""What must hold for any records. The causes are compared with a plain recursive reading of the rules."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.figures.build import CLASS_2, DOORS, failure, journey, nil_return, results, usage

DATES = ("2026-01-05", "2026-01-06", "2026-02-01")
CODES = st.sampled_from(["T1", "O1", "U0", "X9", None])
PARTIES = {"T1": "contractor", "O1": "operator"}


@st.composite
def logs(draw):
    size = draw(st.integers(0, 14))
    rows = []
    for n in range(size):
        leader = draw(st.none() | st.integers(0, size))
        link = {} if leader is None else {"by": str(leader), "by_date": DATES[leader % 3]}
        delay = draw(st.sampled_from([None, -5, 0, 20, 120, 600]))
        status = draw(st.sampled_from(["completed", "completed", "cancelled"]))
        rows.append(journey(n, delay, draw(CODES), DATES[n % 3], f"{n:02}:00", status=status, **link))
    return rows


def party(row, log):
    seen, walker = set(), row
    while walker and walker["journey_id"] not in seen:
        seen.add(walker["journey_id"])
        walker = log.get(walker["caused_by"])
    leader = log.get(row["caused_by"])
    return party(leader, log) if leader and walker is not row else PARTIES.get(row["cause_code"])


@given(logs(), st.sampled_from(["open", "failed", "on_time"]))
def test_the_classes_add_up_to_the_planned_journeys(rows, rule):
    computed = results(f'[rules]\nunrecorded = "{rule}"\n{CLASS_2}', journeys=rows)
    assert sum(computed.delay_classes.values()) + computed.unrecorded == computed.planned == len(rows)


@given(logs())
def test_the_counts_agree_with_the_rules_read_one_journey_at_a_time(rows):
    log = {row["journey_id"]: row for row in rows}
    certain = possible = 0
    for row in rows:
        unrecorded = row["status"] == "completed" and row["actual_arrival"] is None
        failed = not unrecorded and (
            row["status"] == "cancelled"
            or (row["actual_arrival"] - row["planned_arrival"]).total_seconds() >= 120
        )
        certain += failed and party(row, log) == "contractor"
        possible += (failed or unrecorded) and party(row, log) != "operator"
    term = results(CLASS_2, journeys=rows).get_figures("availability")["2"]
    assert (term.contractor_failed, term.open) == (certain, possible - certain)


@given(logs(), st.randoms(use_true_random=False))
@pytest.mark.slow
def test_neither_order_nor_batching_changes_a_byte(rows, random):
    shuffled = random.sample(rows, len(rows))
    assert (
        results(CLASS_2, journeys=rows).to_json() == results(CLASS_2, journeys=shuffled, daily=True).to_json()
    )


@given(
    st.lists(st.lists(CODES, max_size=4), min_size=2, max_size=2),
    st.booleans(),
    st.sampled_from(["2026-06-30", "2026-06-29", "2026-01-20"]),
    st.integers(0, 4000),
)
def test_missing_data_never_meets_a_limit_or_makes_a_breach(codes, declared, usage_until, km):
    dates = ("2026-02-01", "2026-05-01")
    rows = [
        failure(f"{on}{n}", on, code)
        for on, some in zip(dates, codes, strict=True)
        for n, code in enumerate(some)
    ]
    term = results(
        DOORS + "window_quarters = 2\ndamages_per_failure = 1",
        "2026-Q2",
        failures=rows,
        usage=[usage(km, last=usage_until)],
        nil_returns=[nil_return()] * declared,
    ).get_figures("reliability")["doors"]
    assert term.verdict not in ("limit_met", "target_met") or (codes[1] and (codes[0] or declared))
    assert (term.verdict != "breach" and not term.damages) or usage_until == "2026-06-30"
