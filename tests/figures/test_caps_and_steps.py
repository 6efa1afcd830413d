"""Caps, the contract's end, yearly windows and a changing payment, worked by hand on synthetic journeys."""

import random
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from pipeline.cli.check.contract import print_contract
from pipeline.contract.changes import list_changes_for_period, list_term_changes
from pipeline.figures.compute import Computation
from pipeline.figures.judging.money import apply_year_cap, find_own_amounts
from pipeline.figures.records import IssuedMoney
from pipeline.method import Method
from pipeline.refusal import Refusal
from tests.figures.build import CLASS_2, agreement, day, journeys, records

# No failure is allowed, and each costs 100.
STRICT = '[[availability]]\nfailure_class = "2"\nlimit_percent = 100\ndamages_per_failure = 100\n'
YEARLY = 'window = "contract_year"\n'
MONTHS = '[calendar]\nperiod = "month"\n'
PAYMENT = "[payment]\nper_period = 1000\nsteps = [{ from = 2026-02-15, per_period = 2000 }]\n"


def compute(terms, name, late_by_day, issued=None, method=None):
    agreed = agreement(terms)
    if method:
        agreed = agreed.with_method(Method(method))
    rows = [row for on, late in late_by_day.items() for row in journeys(30, late, on=on)]
    amounts = {key: IssuedMoney(1, Decimal(due), Decimal(due)) for key, due in (issued or {}).items()}
    found = replace(records(rows), read_issued_money=lambda: amounts)
    return Computation(agreed, found, agreed.contract.calendar.parse_period(name), with_outlook=False)


def list_due(computation):
    timeline = computation.inputs.timeline
    own_amounts = find_own_amounts(computation.inputs, computation.terms, timeline.periods)
    return list(apply_year_cap(timeline.contract, own_amounts, {}).values())


def test_the_caps_apply_from_the_term_to_the_period_to_the_year():
    terms = STRICT + "damages_cap = 900\n[damages]\ncap_per_period = 700\ncap_per_year = 1500"
    computation = compute(terms, "2026-Q3", {"2026-01-05": 10, "2026-04-05": 6, "2026-07-05": 10})
    assert list_due(computation) == [700, 600, 200]
    money = computation.money
    assert (money.damages, money.after_period_cap, money.due_earlier_in_year) == (900, 700, 1300)


@pytest.mark.parametrize(
    ("issued", "others", "due"),
    [
        ({}, 1000, 2000),
        ({"2026-Q1": 2000}, 2000, 1000),
        ({"2026-Q1": 0}, 0, 2500),
        ({"2026-Q1": 500, "2026-Q4": 1800}, 2300, 700),
        # The first quarter is not issued, and only 200 is left for it.
        ({"2026-Q4": 2800}, 3000, 0),
        ({"2026-Q2": 2500}, 500, 2500),
        ({"2026-Q1": 4000}, 4000, 0),
        ({"2027-Q1": 3000}, 1000, 2000),
    ],
)
def test_the_yearly_cap_counts_other_periods_as_they_were_issued(issued, others, due):
    late = {"2026-01-05": 10, "2026-04-05": 25}
    computation = compute(STRICT + "[damages]\ncap_per_year = 3000", "2026-Q2", late, issued)
    assert (computation.money.due_earlier_in_year, computation.money.damages_due) == (others, due)


def test_method_2_keeps_its_cap_and_its_yearly_window():
    late = {"2026-01-05": 10, "2026-10-05": 25}
    capped = compute(STRICT + "[damages]\ncap_per_year = 3000", "2026-Q4", late, {"2026-Q1": 0}, method=2)
    assert capped.money.damages_due == 2000
    stepped = compute(STRICT + STRICT + "from = 2026-07-01\n" + YEARLY, "2026-Q4", late, method=2)
    assert stepped.money.damages == 3500


@pytest.mark.parametrize("seed", range(8))
def test_every_failure_is_charged_once_under_any_steps(seed):
    rng = random.Random(seed)
    months = [f"{2026 + number // 12}-{number % 12 + 1:02}" for number in range(rng.randint(6, 18))]
    dates = sorted(f"{month}-{rng.choice(['01', '12'])}" for month in rng.sample(months[:-1], 4))
    windows = [YEARLY, YEARLY, "", "window_periods = 3\n"]
    steps = "".join(f"{STRICT}from = {date}\n{rng.choice(windows)}" for date in dates)
    late = {f"{month}-05": rng.randint(0, 9) for month in months}
    computation = compute(f"ends = {months[-1]}-20\n{steps}{MONTHS}", months[-1], late)
    in_force = [count for on, count in late.items() if f"{on[:7]}-01" >= dates[0]]
    assert sum(list_due(computation)) == 100 * sum(in_force)


def test_the_last_of_thirteen_listed_periods_settles_the_year_once_the_contract_ends():
    firsts = [day("2026-01-01") + timedelta(days=28 * n) for n in range(13)]
    listed = ", ".join(f'{{ name = "P{n}", from = {first} }}' for n, first in enumerate(firsts, start=1))
    terms = f'{STRICT}{YEARLY}[calendar]\nperiod = "listed"\nperiods = [{listed}]\nlast_day = 2026-12-30\n'
    assert compute(terms, "P13", {"2026-03-05": 7}).money.damages == 0
    assert compute("ends = 2026-12-30\n" + terms, "P13", {"2026-03-05": 7}).money.damages == 700


def test_the_last_period_is_cut_and_there_is_none_after_it():
    terms = "ends = 2026-05-10\n" + STRICT
    results = compute(terms, "2026-Q2", {"2026-05-10": 2, "2026-05-11": 5}).results
    assert (results.period.days, results.provisional, results.money.damages) == (40, False, 200)
    calendar = agreement(terms).contract.calendar
    assert list(map(str, calendar.list_periods(day("2026-01-01"), day("2027-06-01")))) == [
        "2026-Q1",
        "2026-Q2",
    ]
    with pytest.raises(Refusal, match="2026-Q3 begins after the contract ends on 2026-05-10"):
        calendar.parse_period("2026-Q3")


def test_shares_follow_the_payment_on_the_first_day_of_the_period_or_the_year():
    share = STRICT.replace("failure = 100", 'failure = "1%"')
    terms = f'{share}{MONTHS}{PAYMENT}[damages]\ncap_per_period = "10%"\ncap_per_year = "50%"'
    late = {"2026-01-05": 3, "2026-02-20": 12, "2026-03-05": 3, "2026-04-05": 12, "2026-05-05": 12}
    computation = compute(terms, "2027-01", late)
    assert list_due(computation)[:5] == [30, 100, 60, 200, 110]
    assert computation.money.year_cap == 1000


def test_shares_inside_bands_and_tariffs_follow_the_payment_and_fixed_amounts_do_not():
    bands = CLASS_2 + 'damages_bands = [{ shortfall_over = 0, amount = "5%" }]\n'
    tariff = '[[charge]]\nid = "each"\non = "journeys"\nper_event = "0.1%"\ncancelled_minutes = 60\n'
    fixed = STRICT.replace('failure_class = "2"', 'failure_class = "3"')
    computation = compute(bands + fixed + tariff + PAYMENT, "2026-Q2", {"2026-04-05": 4})
    assert {term.name: term.damages for term in computation.terms if term.damages} == {
        "2": 100,
        "3": 400,
        "each": 8,
    }


def test_a_later_payment_or_end_amends_no_earlier_period():
    share = STRICT.replace("failure = 100", 'failure = "1%"')
    before = agreement(share + "[payment]\nper_period = 1000")
    after = agreement("ends = 2026-05-10\n" + share + PAYMENT)
    first, second = (
        [str(change.key) for change in list_changes_for_period(period, before, after)]
        for period in map(after.contract.calendar.parse_period, ("2026-Q1", "2026-Q2"))
    )
    assert first == []
    assert set(second) == {"ends", "payment: per_period", 'availability "2": damages_per_failure'}


def test_a_share_that_becomes_a_fixed_amount_is_a_change_once_the_payment_has_steps():
    before, after = (
        agreement(STRICT.replace("ure = 100", f"ure = {price}") + PAYMENT) for price in ('"1%"', 10)
    )
    assert [(change.before, change.after) for change in list_term_changes(before, after)] == [("20", "10")]


def test_a_step_that_ends_a_yearly_window_amends_the_period_before_it():
    before, after = agreement(STRICT + YEARLY), agreement(f"{STRICT}{YEARLY}{STRICT}from = 2026-07-01")
    periods = map(after.contract.calendar.parse_period, ("2026-Q1", "2026-Q2"))
    assert [len(list_changes_for_period(period, before, after)) for period in periods] == [0, 1]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("ends = 2025-12-31\n" + STRICT, "is before `starts`"),
        ('ends = "2027"\n' + STRICT, "must be a date"),
        (STRICT + '[damages]\nclause = "9"', "Give it, or `cap_per_period`"),
        (CLASS_2 + "[damages]\ncap_per_period = 5", "`cap_per_period` = 5 has no effect"),
        (STRICT + PAYMENT.replace("}]", "}, { from = 2026-02-15, per_period = 1 }]"), "steps in order"),
    ],
)
def test_a_mistake_in_these_keys_is_named(terms, words):
    with pytest.raises(Refusal, match=words):
        agreement(terms)


def test_check_reads_these_keys_back(capsys):
    steps = f"{STRICT}{YEARLY}{STRICT}from = 2026-07-01\n{STRICT}from = 2027-01-01\n"
    print_contract(agreement(f'ends = 2026-11-15\n{steps}{PAYMENT}[damages]\ncap_per_period = "10%"'))
    said = " ".join(capsys.readouterr().out.split())
    for words in (
        "ends 2026-11-15",
        "quarters, from 2026-Q1 to 2026-Q4",
        "from 2026-04-01 2,000.00 EUR",
        "at most 10 % of the payment in force (100.00 EUR of 1,000.00 EUR) in each quarter",
        "settled on the days up to 2026-06-30",
        "the contract ends before this step judges anything",
    ):
        assert words in said
