"""Nothing that needs attention is hidden, whichever period it lies in.

In the synthetic contract a month has ten journeys. One may fail, and each further failure costs 1,000 EUR.
"""

import io
import re
import time
import zipfile
from datetime import timedelta

import pytest

from pipeline.contract import Calendar
from pipeline.server.desk.all_periods import read_state
from pipeline.server.desk.cache import PageCache
from pipeline.server.desk.reader import ContractReader
from pipeline.workspace.receiving.take_in import InboxRefused
from pipeline.workspace.served import list_served_workspaces
from pipeline.workspace.status.input_changes import declare_whole
from tests.account.year import make_year
from tests.assets.workspaces import TODAY
from tests.desk.harness import User, desk_on, link, words
from tests.desk.test_german import read_german
from tests.ledger.line import journey

pytestmark = pytest.mark.slow

MONTHS = Calendar(period="month")
RUNNING = MONTHS.find_period(TODAY)
THIRD = MONTHS.find_previous(RUNNING)
SECOND = MONTHS.find_previous(THIRD)
FIRST = MONTHS.find_previous(SECOND)
UPTIME = """
[[time_availability]]
id = "uptime"
measure = "operational"
fleet = ["V1"]
contractor_only = true
limit_percent = 99
"""


def make_contract(folder, *clauses, starts=FIRST):
    line = make_year(folder, *clauses)
    line.amend("2026-01-01", str(starts.first_day))
    line.amend("Synthetic test line", f"Line {folder.name}")
    return line


def log(line, period, failed=0, open=0, name=""):
    day = str(period.first_day)
    causes = ["DOOR"] * failed + [""] * open
    late = [journey(f"{number:02}", 400, cause, day=day) for number, cause in enumerate(causes)]
    punctual = [journey(f"{number:02}", number, day=day) for number in range(len(late), 10)]
    line.drop(f"journeys/{period.name}{name}.csv", *late, *punctual)


def close(line, *periods, **counts):
    for period in periods:
        log(line, period, **counts)
        line.issue(period.name)
        line.sign(period.name, "operator", "contractor")


@pytest.fixture
def visitor(tmp_path):
    with desk_on(tmp_path) as (address, _), User(address) as user:
        yield user


def read_cards(answer):
    """Return each card's class of urgency and its words, in their order on the page."""
    cards = re.findall(r'<section class="card contract-card ?([\w-]*)">(.*?)</section>', answer.text, re.S)
    return [(urgency, " ".join(re.sub(r"<[^>]+>", " ", html).split())) for urgency, html in cards]


def read_next(answer):
    return re.search(r"<h2>Next</h2>\s*<p>(.*?)</p>", answer.text, re.S)[1]


def test_the_cards_are_ordered_and_coloured_by_the_need_to_act(tmp_path, visitor):
    clear, corrected, never, refused = (make_contract(tmp_path / name, starts=SECOND) for name in "abcd")
    for line in (clear, corrected, refused):
        close(line, SECOND, THIRD)
    log(corrected, SECOND, failed=4, name="-corrected")
    corrected.take()
    log(never, SECOND, failed=3)
    close(never, THIRD)
    refused.drop("journeys/bad.csv", f"{THIRD.first_day},X1,08:00:00,soon,,,A")
    with pytest.raises(InboxRefused):
        refused.take()

    first = visitor.open("/desk")
    urgencies, (blocked, outdated, undrafted, done) = zip(*read_cards(first), strict=True)
    assert urgencies == ("needs-blocked", "needs-urgent", "needs-urgent", "needs-none")
    assert blocked.startswith("Blocked") and "while a file is refused: bad.csv. See the faults" in blocked
    assert f"{SECOND}: revision 1 is out of date. The verdict is now: limit missed." in outdated
    assert "The issued amount is 0.00 EUR, and it would now be 3,000.00 EUR." in outdated
    assert (
        f"{SECOND} has ended, and has no draft yet. Limit missed: Failure class 1. The amount is 2,000.00"
        in undrafted
    )
    assert done.startswith("Nothing to do") and "Nothing is left to do" in done
    assert link(first, "See what changed") == f"/desk/b/signoff?period={SECOND}"

    latest = visitor.open("/desk/b/overview")
    assert read_next(latest).startswith(f"{SECOND}: See what has changed")
    assert "is-met" not in latest.text
    assert f"{THIRD}: the verdicts and the amount of revision 1 still hold" in words(latest)
    assert f"{SECOND} ✗ Limit missed Failure class 1 Out of date" in words(visitor.open("/desk/b/periods"))


def test_each_thing_that_is_left_to_do_is_listed(tmp_path, visitor):
    line = make_contract(tmp_path / "line", starts=MONTHS.find_previous(FIRST))
    line.amend("[rules]", '[rules]\ndeciders = ["Board"]')
    log(line, FIRST, failed=3)
    line.issue(FIRST.name)
    line.sign(FIRST.name, "contractor", reservation="Door 7 was <b>vandalised</b>")
    close(line, SECOND, failed=1, open=1)
    log(line, THIRD)
    line.issue(THIRD.name)
    line.drop("rulings/a.csv", f"{FIRST.first_day},00,,CROWD,{SECOND.first_day} 09:00,The depot,Crowded")
    line.drop("settlements/a.csv", f"R-1,{SECOND},invoiced,250.00,{TODAY},")
    line.take()
    log(line, RUNNING)

    said = words(visitor.open("/desk"))
    for sentence in (
        f"These are not in the figures yet: {RUNNING}.csv.",
        f"{MONTHS.find_previous(FIRST)} has ended, and has no records.",
        f"{FIRST}: the operator has not signed revision 1.",
        f"{FIRST} has a standing reservation (Contractor): Door 7 was <b>vandalised</b>",
        f"{FIRST}: 1 case is contested",
        f"{FIRST}: 2,000.00 EUR is still to be invoiced.",
        f"{SECOND}: the verdict or the amount for Failure class 1 depends on open cases.",
        f"{SECOND}: 250.00 EUR is to be credited to the contractor.",
        f"{THIRD}: nobody has signed revision 1.",
    ):
        assert sentence in said
    visitor.send_form("/desk/-/language", code="de", onward="/desk/-/verify")
    assert "2.000,00 EUR sind noch" in words(visitor.open("/desk"))


def test_next_is_not_the_draft_or_nothing_while_a_verdict_is_open(tmp_path, visitor):
    line = make_contract(tmp_path / "line", UPTIME, starts=THIRD)
    log(line, THIRD)
    # Twenty hours of at most 744 are more than the 1 % that is allowed, and they have no cause.
    day = THIRD.first_day + timedelta(days=1)
    line.drop("downtime/a.csv", f"V1,{day} 01:00,{day} 21:00,corrective")
    line.take()
    assert read_next(visitor.open("/desk")).startswith("A verdict or an amount depends on downtime")
    line.issue(THIRD.name)
    line.sign(THIRD.name, "operator", "contractor")
    assert read_next(visitor.open("/desk")).startswith("A verdict or an amount depends on downtime")


def test_the_table_has_windows_and_caps_and_no_bar_stands_for_missing_records(tmp_path, visitor):
    line = make_contract(tmp_path / "line", "[damages]\ncap_per_period = 2500\n", starts=SECOND)
    line.amend(
        "damages_per_failure = 1000", "damages_per_failure = 1000\ndamages_cap = 3000\nwindow_periods = 3"
    )
    log(line, SECOND)
    log(line, THIRD, failed=6)
    line.take()
    page = visitor.open("/desk")
    said = words(page)
    assert "Window: up to 3 months, from 1 " in said
    assert "3,000.00 EUR limited by the term's cap; 5,000.00 EUR before the cap" in said
    assert "Above the cap of 2,500.00 EUR for one month −500.00 EUR Money due 2,500.00 EUR" in said
    assert "<meter" not in page.text
    if RUNNING.first_day < TODAY:
        assert f"{RUNNING} has no records for these terms yet" in said


def test_the_statement_takes_settlements_and_can_be_downloaded(tmp_path, visitor):
    line = make_contract(tmp_path / "line", "[damages]\ncap_per_year = 8000\n", starts=THIRD)
    close(line, THIRD, failed=4)
    (served,) = list_served_workspaces(tmp_path)
    for path in (*served.root.glob("*.*"), *served.inbox.glob("*/*")):
        declare_whole(served, path)
    assert "3,000.00 EUR is still to be invoiced. " in words(visitor.open("/desk/line/periods"))

    def propose(kind, reference, amount, reason=""):
        fields = {"settled": THIRD.name, "dated": str(TODAY), "reason": reason}
        return visitor.send_form(
            "/desk/line/settlements", kind=kind, reference=reference, amount=amount, **fields
        )

    def record(*fields):
        preview = propose(*fields)
        return words(preview), words(visitor.send_form(preview.url))

    preview, after = record("invoice", "=R-1", "2500,5")
    assert f"{THIRD} 3,000.00 EUR 499.50 EUR" in preview
    assert "499.50 EUR is still to be invoiced" in after and " =R-1 " in after
    assert "599.50 EUR is still" in record("credit_note", "C-1", "100")[1]
    preview, after = record("invoice", "=R-1", "3000")
    assert "This replaces the settlement =R-1" in preview and "100.00 EUR is still" in after
    assert "599.50 EUR is still" in record("invoice", "=R-1", "2500,5")[1]
    assert "Nothing is left to invoice" in record("waiver", "W-1", "599.50", "Goodwill")[1]
    assert "The year's damages come to 3,000.00 EUR" in after and "The cap is 8,000.00 EUR" in after

    for fields, problem in (
        (("invoice", "R-9", "1.000"), "no thousands separator"),
        (("waiver", "R-9", "1"), "Say why"),
    ):
        refused = propose(*fields)
        assert (refused.status_code, problem in words(refused), 'value="R-9"' in refused.text) == (
            422,
            True,
            True,
        )

    statement = visitor.open("/desk/line/periods")
    assert visitor.open(link(statement, "Download the statement (PDF)")).content.startswith(b"%PDF")
    workbook = visitor.open(link(statement, "Download the statement (Excel)"))
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(workbook.content)).namelist()
    tables = zipfile.ZipFile(io.BytesIO(visitor.open(link(statement, "CSV")).content))
    assert b"3000.00,3000.00,599.50,2400.50,0.00" in tables.read("account.csv")
    visitor.send_form("/desk/-/language", code="de", onward="/desk/-/verify")
    assert "2.400,50" in read_german(visitor.open("/desk/line/periods"))


def test_warranties_and_demonstrations(tmp_path, visitor):
    ends = TODAY + timedelta(days=30)
    line = make_contract(
        tmp_path / "line",
        f'[[warranty]]\nid = "vehicle"\nuntil = {ends}\nkm = 150_000\n',
        '[[demonstration]]\nid = "acceptance"\nterms = ["1"]\nperiods = 2\n',
        starts=SECOND,
    )
    log(line, SECOND)
    log(line, THIRD, failed=1, open=1)
    line.drop("units/a.csv", f"V1,{SECOND.first_day}")
    line.drop("usage/a.csv", f"V1,{SECOND.first_day},{THIRD.last_day},20000")
    line.take()
    first = visitor.open("/desk")
    assert "The warranty “vehicle” is expected to end within 90 days for V1" in words(first)
    assert f"The verdicts of {THIRD} are still open. See its progress" in words(first)
    register = visitor.open(link(first, "See the register"))
    assert re.search("V1 running .* 130,000", words(register)) and "<svg" in register.text
    run = words(visitor.open(link(first, "See its progress")))
    assert re.search(f"{SECOND} . met 1 in a row {THIRD} . open Failure class 1: Undetermined", run)
    visitor.send_form("/desk/-/language", code="de", onward="/desk/-/verify")
    assert "150.000 km" in read_german(visitor.open("/desk/line/warranties"))
    for page in ("overview", "demonstrations"):
        read_german(visitor.open(f"/desk/line/{page}"))


def test_a_fleet_defect_is_judged_in_its_own_period(tmp_path, visitor):
    defect = '[[fleet_defect]]\nid = "doors"\nitem = "door"\nshare_percent = 100\nwindow_months = 1\n'
    line = make_contract(tmp_path / "line", defect + 'fleet = ["V1", "V2"]\n')
    for period in (FIRST, SECOND, THIRD):
        log(line, period)
    day = FIRST.first_day + timedelta(days=2)
    line.drop("failures/a.csv", *(f"F{n},{day} 0{n}:00,door,V{n},DOOR" for n in (1, 2)))
    line.drop("nil_returns/a.csv", f"{SECOND.first_day},{THIRD.last_day},The depot")
    line.take()
    said = words(visitor.open("/desk"))
    assert f"{FIRST} has ended, and has no draft yet. Limit missed: doors." in said
    assert f"{THIRD} has ended, and has no draft yet. Go to" in said


def test_the_work_on_all_periods_gives_way_and_is_taken_up_again(tmp_path):
    line = make_contract(tmp_path / "line", starts=THIRD)
    log(line, THIRD, failed=3)
    line.take()
    answers = [True]

    class WantedOnce(PageCache):
        def is_wanted(self, workspace):
            return bool(answers) and answers.pop()

    (served,) = list_served_workspaces(tmp_path)
    state = read_state(ContractReader(WantedOnce(), served, since=time.monotonic() + 120))
    assert (answers, state.account.total["current"]) == ([], 2000)


def test_a_terms_page_has_no_long_fraction_and_no_history_that_is_not_its_own(tmp_path, visitor):
    defect = '[[fleet_defect]]\nid = "doors"\nshare_percent = 100\nwindow_months = 1\nfleet = ["V1"]\n'
    line = make_contract(tmp_path / "line", UPTIME, defect, starts=THIRD)
    day = THIRD.first_day + timedelta(days=1)
    line.drop("journeys/a.csv", *(journey(f"0{n}", 200 * n + 7, "DOOR", day=str(day)) for n in range(3)))
    line.drop("downtime/a.csv", f"V1,{day} 01:00,{day} 02:40,corrective")
    line.take()
    first = visitor.open("/desk")
    said = {name: words(visitor.open(link(first, name))) for name in ("Failure class 1", "uptime", "doors")}
    assert "1 − 1 / 3 = 66.666… %" in said["Failure class 1"]
    assert "With 1.666… h that have no cause" in said["uptime"]
    assert [name for name in said if "Month by month" not in said[name]] == ["doors"]
