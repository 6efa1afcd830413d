"""The yearly cap over a ledger's issued revisions. Every late journey of the contractor's costs 500."""

import json
import random
from decimal import Decimal

import openpyxl
import pytest
from pypdf import PdfReader

from pipeline.contract import Calendar
from pipeline.refusal import Refusal
from pipeline.report.page_one.form_3.statements import BindingStatements
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from pipeline.workspace.status.freshness import would_restate
from tests.ledger.line import journey
from tests.signoff.forgery import attachments, with_attachments

QUARTERS = [Calendar().parse_period(f"2025-Q{number}") for number in (1, 2, 3, 4)]
Q1, Q2 = QUARTERS[:2]


@pytest.fixture
def capped(empty):
    empty.amend("starts = 2026-01-01", "starts = 2025-01-01")
    empty.amend("limit_percent = 70", "limit_percent = 100\ndamages_per_failure = 500")
    empty.add_clause("[damages]\ncap_per_year = 3000\n")
    return empty


def deliver(line, period, names):
    rows = [journey(f"{name:02}", 400, "DOOR", day=str(period.first_day)) for name in names]
    line.drop(f"journeys/{period}-{names[0]}.csv", *rows)


def excuse(line, period, names):
    rows = [f"{period.first_day},{name:02},,CROWD,2026-01-10 09:00,Board,Logs read" for name in names]
    line.drop(f"rulings/{period}-{names[0]}.csv", *rows)


def read_issued(line):
    with line.open_ledger(write=False) as ledger:
        return {name: money.damages_due for name, money in take_snapshot(ledger).issued_money.items()}


def list_out_of_date(line):
    with line.open_ledger(write=False) as ledger:
        latest = {revision.period: revision for revision in ledger.history.list_revisions()}
        return [name for name, revision in latest.items() if would_restate(take_snapshot(ledger), revision)]


def state_money(line, period, language="en"):
    with line.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        statements = BindingStatements(gather_contents(now, now.compute_results(period)), language)
        return list(statements.state_circumstances())[-1].replace("\u00a0", " ")


@pytest.fixture
def restated(capped):
    """The first quarter was issued at 2,000 and then excused. The second has 2,500, and is issued."""
    deliver(capped, Q1, range(4))
    deliver(capped, Q2, range(5))
    capped.freeze(Q1)
    excuse(capped, Q1, range(4))
    capped.freeze(Q2)
    return capped


def test_the_room_under_the_cap_comes_free_only_when_the_other_period_is_issued_again(restated):
    assert read_issued(restated) == {"2025-Q1": 2000, "2025-Q2": 1000}
    assert list_out_of_date(restated) == ["2025-Q1"]
    assert "This is 2,000.00 EUR less than revision 1." in state_money(restated, Q1)
    restated.freeze(Q1)
    assert list_out_of_date(restated) == ["2025-Q2"]

    diff = restated.json("diff", "2025-Q2", "r1")
    due = next(figure for figure in diff["figures"] if figure["figure"] == "money.damages_due")
    assert (due["before"], due["after"], due["issues"]) == ("1000.00", "2500.00", ["2025-Q1 r2"])
    assert (due["records"], due["release"]) == ([], False)
    assert [entry["subject"] for entry in diff["entries"]] == ["2025-Q1 r2"]
    assert "1.500,00 EUR mehr als in Revision 1" in state_money(restated, Q2, "de")

    restated.freeze(Q2)
    assert read_issued(restated) == {"2025-Q1": 0, "2025-Q2": 2500}
    assert list_out_of_date(restated) == []


def test_the_issued_amounts_are_printed_and_travel_with_the_evidence(restated, tmp_path):
    report = issue(restated, Q2, "Sent again")
    page_one = " ".join(PdfReader(report.pdf).pages[0].extract_text().split())
    assert "The yearly cap of 3,000.00 EUR has reduced the damages from 2,500.00 EUR to 1,000.00" in page_one
    assert "This is the same amount as revision 1." in page_one
    assert "Contract year so far 3,000.00 EUR Owed by the contractor" in page_one
    summary = openpyxl.load_workbook(report.folder / "annex.xlsx", data_only=True)["Summary"]
    amounts = {row[0]: row[1] for row in summary.values}
    assert (amounts["Damages of all terms"], amounts["Cap for the contract year"]) == (2500, 3000)
    assert (amounts["Used by the year's other quarters"], amounts["Money due"]) == (2000, 1000)
    checks = verify(report.pdf).checks
    assert {checks[name].state for name in ("evidence", "figures", "verdict_table")} == {"passed"}

    pdf = report.pdf.read_bytes()
    name, raw = next(each for each in attachments(pdf).items() if "2025-Q1-r1" in each[0])
    altered = json.loads(raw)
    altered["money"]["damages_due"] = "3000.00"
    (tmp_path / "altered.pdf").write_bytes(with_attachments(pdf, {name: json.dumps(altered).encode()}))
    evidence = verify(tmp_path / "altered.pdf").checks["evidence"]
    assert evidence.state == "failed"
    assert f"{name} has another hash" in " ".join(evidence.faults)


def test_the_contract_may_end_inside_an_issued_period_but_not_before_it(restated):
    restated.amend("starts = 2025-01-01", "starts = 2025-01-01\nends = 2025-03-31")
    with pytest.raises(Refusal, match="2025-Q2 is issued, and would lie after the end"):
        restated.take()
    restated.amend("ends = 2025-03-31", "ends = 2025-05-31")
    restated.take()
    figures = restated.json("diff", "2025-Q2", "r1")["figures"]
    days = next(figure for figure in figures if figure["figure"] == "period.days")
    assert (days["before"], days["after"], days["terms"]) == (91, 61, ["ends"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_year_in_any_order_keeps_to_its_cap_and_comes_to_the_total_from_nothing(capped, seed):
    rng = random.Random(seed)
    capped.amend("cap_per_year", "cap_per_period = 2000\ncap_per_year")
    counting, delivered = {period: [] for period in QUARTERS}, 0
    for _ in range(14):
        period, act = rng.choice(QUARTERS), rng.choice(["deliver", "deliver", "excuse", "issue", "issue"])
        if act == "deliver":
            names = range(delivered, delivered + rng.randint(1, 5))
            deliver(capped, period, names)
            counting[period], delivered = [*counting[period], *names], names.stop
        elif act == "excuse" and counting[period]:
            kept = rng.randrange(len(counting[period]))
            excuse(capped, period, counting[period][kept:])
            counting[period] = counting[period][:kept]
        elif act == "issue":
            capped.freeze(period)
            assert sum(read_issued(capped).values()) <= 3000
    # A period that is issued before another has given up its room needs a second turn.
    for period in rng.sample(QUARTERS, 4) + rng.sample(QUARTERS, 4):
        capped.freeze(period)
        assert sum(read_issued(capped).values()) <= 3000
    from_nothing = min(3000, sum(min(2000, 500 * len(names)) for names in counting.values()))
    assert sum(read_issued(capped).values()) == Decimal(from_nothing)
