"""Page one, the yearly cap and the report's account count the other periods of the year alike."""

import pytest

from pipeline.refusal import Refusal
from pipeline.workspace.account.gather import add_account
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from pipeline.workspace.status.freshness import is_draft_current, note_draft
from tests.account.year import make_year
from tests.ledger.line import journey


def gather(year, name, revision=None):
    with year.open_ledger() as ledger:
        take_in(year, ledger)
        now = take_snapshot(ledger)
        results = now.compute_results(now.calendar.parse_period(name))
        return add_account(now, gather_contents(now, results, revision=revision, reason="Corrected"))


def test_an_earlier_period_counts_as_in_its_own_report_though_a_later_one_doubts_it(tmp_path):
    year = make_year(tmp_path, "[damages]\ncap_per_year = 4000\n")
    # Only with February's five do January's two delays of 99 minutes look like a stand-in for unknown ones.
    for month, delays in ((1, [5940] * 2 + [400] * 2 + [0] * 6), (2, [5940] * 5 + [400] * 4 + [0])):
        rows = [journey(f"{n:02}", late, "DOOR", day=f"2026-0{month}-05") for n, late in enumerate(delays)]
        year.drop(f"journeys/{month}.csv", *rows)
    assert gather(year, "2026-01").results.money.net_due == 3000
    february = gather(year, "2026-02")
    assert february.results.terms[0].history[0].damages == 1000
    assert (february.results.money.due_earlier_in_year, february.results.money.net_due) == (3000, 1000)
    assert [line.current for line in february.account.periods] == [3000, 1000]
    assert february.year_total == 4000


def test_the_total_counts_the_room_that_this_revision_sets_free(tmp_path):
    year = make_year(tmp_path, "[damages]\ncap_per_year = 5000\n")
    year.log(2, failed=5)
    year.issue("2026-02")
    year.log(1, failed=4)
    year.log(2, failed=2, name="-corrected")
    # February falls from 4,000 to 1,000, so January's 3,000 are no longer cut to 1,000.
    revision = gather(year, "2026-02", revision=2)
    assert [line.current for line in revision.account.periods] == [3000, 1000]
    assert revision.year_total == 4000


def test_amounts_in_two_currencies_are_never_added_up(tmp_path):
    year = make_year(tmp_path, "[damages]\ncap_per_year = 2500\n")
    for month in (1, 2, 3):
        year.log(month, failed=2)
    year.issue("2026-01")
    year.issue("2026-02")
    year.amend('"EUR"', '"CHF"')
    with pytest.raises(Refusal, match="issued in EUR for 2026-01 and 2026-02"):
        year.statement()
    january = gather(year, "2026-01", revision=2)
    assert (january.results.money.net_due, january.year_total, january.account) == (1000, None, None)
    year.issue("2026-01")
    with pytest.raises(Refusal, match=r"issued in EUR for 2026-02\."):
        gather(year, "2026-03")
    year.issue("2026-02")
    march = gather(year, "2026-03")
    assert (march.results.money.net_due, march.year_total) == (500, 2500)


@pytest.mark.parametrize(
    "change",
    [lambda year: year.sign("2026-02", "operator", "contractor"), lambda year: year.log(2, 5, "-corrected")],
)
def test_a_draft_is_stale_once_another_line_of_its_account_has_changed(tmp_path, change):
    year = make_year(tmp_path)
    year.log(1, failed=2)
    year.log(2, failed=2)
    year.issue("2026-02")
    contents = gather(year, "2026-01")
    results_json = contents.results.to_json()
    year.write("reports/2026-01/draft/results.json", results_json)
    note_draft(year, contents, results_json.encode())

    def is_current():
        with year.open_ledger() as ledger:
            take_in(year, ledger)
            return is_draft_current(year, take_snapshot(ledger), year.find_period("2026-01"))

    assert is_current()
    change(year)
    assert not is_current()


@pytest.mark.parametrize(("ends", "has_forecast"), [("2026-01-31", False), ("2026-02-01", True)])
def test_nothing_is_forecast_beyond_the_end_of_the_contract(tmp_path, ends, has_forecast):
    year = make_year(tmp_path, '[[reliability]]\nid = "doors"\nexposure = "km"\nlimit_mtbf = 50_000\n')
    year.amend("starts = 2026-01-01", f"starts = 2026-01-01\nends = {ends}")
    days = (2, 6, 9, 14, 17, 23, 26, 30)
    year.drop("failures/depot.csv", *(f"F{day},2026-01-{day:02} 08:00,door,V1,DOOR" for day in days))
    year.drop("usage/km.csv", "V1,2026-01-01,2026-01-31,8000")
    trend = gather(year, "2026-01").results.trends["doors"]
    assert (trend.forecast is not None, trend.next_judged is not None) == (has_forecast, has_forecast)
