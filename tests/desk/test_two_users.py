"""Two people work at once against `railattest ui`, with its daemon and sensor. One comes through nginx.

The line is synthetic. Each quarter allows 3 failures and has 3, and each further one costs 1,000 EUR. The
earlier quarter is issued. The last has 25 late journeys with no cause, and one with no arrival.
"""

import os
import re
from datetime import timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from pipeline.contract import Calendar
from pipeline.signoff.issue.issue_report import issue
from tests.assets.serving import eventually, serving
from tests.assets.workspaces import BAD_FILE, HEADER, LAST, drop, journeys, make_workspace
from tests.desk.in_a_browser import PATIENCE_MS, Visitor, chromium
from tests.desk.nginx import PASSWORD, USER, behind_nginx
from tests.desk.test_files import export

pytestmark = pytest.mark.slow

EARLIER = Calendar().find_previous(LAST)
EARLIER_DAY, DAY = (period.first_day + timedelta(days=1) for period in (EARLIER, LAST))
RUNS = "{ runsOrError { ... on Runs { results { tags { key } } } } }"
CLAUSES = """
[[reliability]]
id = "doors"
item = "door"
exposure = "km"
limit_mtbf = 60_000
target_mtbf = 150_000

[[warranty]]
id = "vehicle"
months = 24

[[demonstration]]
id = "acceptance"
terms = ["doors"]
periods = 3
"""
# A page must show no command, path, raw key or raw float.
UNFINISHED = re.compile(r"railattest [a-z]+ |`|--[a-z]|\.toml|inbox/|/tmp/|\b[a-z]+_[a-z_]+\b|\d[.,]\d{7}")


def write_line(folder):
    workspace = make_workspace(folder, starts=EARLIER.first_day, late=3)
    terms = workspace.contract_file.read_text().replace("title =", 'currency = "EUR"\ntitle =')
    terms = terms.replace("target_percent = 99", "damages_per_failure = 1000")
    workspace.contract_file.write_text(terms.replace("[rules]", '[rules]\ndeciders = ["Board"]') + CLAUSES)
    with (folder / "causes.csv").open("a") as causes:
        causes.write("STORM,external,Gale on the bridge,\n")
    cases = [f"{DAY},K{n:02},09:00:00,09:{5 + n:02}:{n:02},\n" for n in range(25)]
    drop(workspace, "journeys/2-log.csv", journeys(DAY, 3, 75) + "".join(cases) + f"{DAY},N1,10:00:00,,\n")
    drop(workspace, "units/fleet.csv", f"unit,in_service_from\nV1,{EARLIER.first_day}\n")
    spans = "".join(f"V1,{period.first_day},{period.last_day},70000\n" for period in (EARLIER, LAST))
    drop(workspace, "usage/km.csv", "unit,from,to,km\n" + spans)
    # F2 and F3 look like one failure that was recorded twice, and so decide the limit of the doors.
    failures = (
        f"F1,{EARLIER_DAY} 15:00,door,V1,DOOR\nF2,{DAY} 15:00,door,V1,DOOR\nF3,{DAY} 15:01,door,V1,DOOR\n"
    )
    drop(workspace, "failures/depot.csv", "failure_id,occurred_at,item,unit,cause_code\n" + failures)
    issue(workspace, EARLIER)
    return workspace


def test_a_quarter_of_mistakes_and_ways_back(tmp_path, monkeypatch):
    # Other tests keep Dagster's events and partitions in memory, which the service's processes cannot share.
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    workspace = write_line(tmp_path / "served" / "line")
    with (
        serving(tmp_path / "served", "--login", "--name-header", "X-Remote-User") as ui,
        behind_nginx(ui.address, tmp_path / "nginx") as proxy,
        chromium() as browser,
    ):
        ann = Visitor(browser, ui.address, extra_http_headers={"X-Remote-User": "Ann"})
        ann.open(f"/desk?token={ui.token}")
        password = {"username": USER, "password": PASSWORD}
        ben = Visitor(browser, proxy, http_credentials=password, ignore_https_errors=True)
        log_in(ben, ui.token)

        a_wrong_file_is_seen_in_an_earlier_quarter(ben, ann)
        both_issue_and_get_one_revision(ann, ben, workspace)
        the_file_is_withdrawn_by_keyboard(ann)
        an_overtaken_preview_is_not_recorded(ann, ben)
        many_cases_are_ruled_on_and_revoked(ben)
        an_objection_is_upheld_with_an_exhibit(ben, ann, workspace)
        a_confirmation_is_revoked(ann)
        a_month_follows_a_month_and_is_read_again(ben)
        a_failed_draft_is_tried_again(ann, ben, workspace)
        an_invoice_is_recorded(ben)
        a_renamed_annex_is_checked(ben, workspace)
        a_director_reads_every_page(Visitor(browser, ui.address), ui.read_token)
        every_page_is_finished(ann)

        cookies = ben.page.context.cookies()
        ben.press("Log out")
        ben.sees("Log in to the desk")
        ben.page.context.add_cookies(cookies)
        ben.open("/desk")
        ben.sees("Log in to the desk")
        eventually(lambda: "dagster/sensor_name" in str(ui.graphql(RUNS)), "a run of the sensor's")
    assert ui.token not in (tmp_path / "nginx" / "railattest.log").read_text()
    with workspace.open_ledger(write=False) as ledger:
        after_the_issue = ledger.history.entries[ledger.history.list_revisions()[0].entry :]
    assert {entry.who for entry in after_the_issue} == {"Ann (proxy)", f"{USER} (proxy)"}


def log_in(visitor, token):
    visitor.open("/desk")
    visitor.field("Token").fill(token)
    visitor.press("Open the desk")
    visitor.sees("What needs doing")


def upload(visitor, name, text):
    visitor.open("/desk/line/records")
    visitor.attach("Drop an export", name, text.encode())
    visitor.field("Kind of records").select_option("journeys")
    visitor.press("Preview the file")
    visitor.sees("Nothing has been stored.")


def store(visitor):
    visitor.press("Store it in the ledger")
    visitor.sees("The file is in the ledger.")


def decide(visitor, reason, cause=None):
    if cause:
        visitor.field("Cause").select_option(cause)
    visitor.field("Reason").fill(reason)
    visitor.press("Preview the effect")
    visitor.sees("What this would do")


def record(visitor, words="The rulings are in the ledger."):
    visitor.press("Record it")
    visitor.sees(words)


def tick(visitor, journey):
    visitor.page.get_by_role("checkbox", name=f"Journey {DAY}/{journey}").check()


def a_wrong_file_is_seen_in_an_earlier_quarter(ben, ann):
    rows = "".join(f"{EARLIER_DAY},J{n},08:00:00,08:0{n - 44}:00,DOOR\n" for n in (50, 51))
    upload(ben, "Wrong line.csv", HEADER + rows)
    ben.sees("This file replaces 2 stored records")
    ben.sees(f"This puts the issued report of {EARLIER}, revision 1, out of date.")
    look(ben, "upload")
    store(ben)
    ann.open("/desk")
    ann.sees(re.compile(rf"Urgent.*{EARLIER}.*2,000\.00", re.S))
    ann.follow("Periods")
    ann.sees("Out of date")


def both_issue_and_get_one_revision(ann, ben, workspace):
    for visitor in (ann, ben):
        visitor.open(f"/desk/line/signoff?period={EARLIER}")
        visitor.field("Why it supersedes revision 1").fill(f"As {visitor.address} sees it")
    for visitor in (ann, ben):
        visitor.press("Issue revision 2")
    for visitor in (ann, ben):
        visitor.sees(re.compile("The report is issued|Nothing was recorded"))
        visitor.sees("Issued, revision 2")
    assert not workspace.locate_revision(EARLIER, 3).exists()


def the_file_is_withdrawn_by_keyboard(ann):
    ann.open("/desk")
    ann.tab_to("Records").press("Enter")
    ann.sees("Days covered")
    ann.tab_to("Wrong line.csv").press("Enter")
    ann.sees("It replaces 2 records")
    ann.tab_to("Reason").type("Export of the wrong line")
    ann.tab_to("Withdraw this file").press("Enter")
    ann.sees(re.compile(r"What this would do.*2,000\.00.*0\.00", re.S))
    look(ann, "withdrawal")
    ann.tab_to("Withdraw it").press("Enter")
    ann.sees("Withdrawn: Export of the wrong line")


def an_overtaken_preview_is_not_recorded(ann, ben):
    for visitor, cause in ((ann, "DOOR"), (ben, "STORM")):
        visitor.open("/desk/line/meeting")
        tick(visitor, "K01")
        decide(visitor, "The logs were read", cause)
    ann.sees("1,000.00")
    record(ben)
    record(ann, "Nothing was recorded, because the ledger has changed")
    ann.sees("this decision would replace or revoke them")
    look(ann, "ruling")


def many_cases_are_ruled_on_and_revoked(ben):
    ben.open("/desk/line/meeting")
    ben.sees("Open cases: 25")
    tick(ben, "K02")
    ben.field("Reason").fill("There was a gale")
    ben.press("Next")
    ben.sees("1 case that is not on this page is ticked too.")
    expect(ben.field("Reason")).to_have_value("There was a gale")
    ben.field("Search").fill("K0")
    ben.press("Find")
    ben.page.get_by_role("checkbox", name="All 9 cases that the search finds").check()
    ben.field("Find in the list by code or label").fill("gale")
    ben.press("Preview the effect")
    ben.sees("The decision on 9 cases")
    record(ben)
    ben.sees("Open cases: 16")
    ben.follow("Revoke")
    decide(ben, "That was another day")
    record(ben)
    ben.sees("Open cases: 25")

    ben.field("Search").fill("N1")
    ben.press("Find")
    ben.sees("1 to 1 of 1")
    ben.field("How late was it, in seconds?").fill("30")
    decide(ben, "The signal box has its arrival")
    record(ben)
    ben.sees("Open cases: 24")


def an_objection_is_upheld_with_an_exhibit(ben, ann, workspace):
    ben.open("/desk/line/records")
    ben.field("A train's number or a failure's id").fill("J1")
    ben.field("Date, if you know it").fill(f"{DAY:%d.%m.%Y}")
    ben.press("Find the record")
    ben.sees(f"Journey {DAY}/J1")
    ben.sees("Rule on it, or object")
    record_page = ben.page.url
    ben.field("Decided by").select_option("")
    decide(ben, "It was the gale", "STORM")
    ben.sees("so this is an objection")
    record(ben, "Contested cases: 1")
    ben.page.goto(record_page)
    ben.follow("Attach an exhibit")
    ben.attach("Document", "../weather.html", b"<script>alert(1)</script>")
    ben.field("Title, as printed in the report").fill("The weather report")
    ben.press("Attach it")
    with ben.page.expect_download() as download:
        ben.follow("The weather report")
    assert download.value.path().read_bytes() == b"<script>alert(1)</script>"
    ben.page.goto(record_page)
    ben.sees("Rule on it, or object")
    with workspace.open_ledger():
        ben.follow("2-log.csv, line 3")
        expect(ben.page.get_by_role("heading", level=1)).to_have_text("One moment", timeout=PATIENCE_MS)
    expect(ben.page.locator("tr[aria-current]")).to_be_in_viewport(timeout=PATIENCE_MS)

    ann.open("/desk/line/meeting")
    look(ann, "meeting")
    ann.follow("Uphold")
    decide(ann, "The weather report shows it")
    record(ann)
    expect(ann.page.get_by_role("main")).not_to_contain_text("Contested cases:")


def a_confirmation_is_revoked(ann):
    ann.follow("See the records in doubt, or confirm them")
    ann.sees(re.compile("F2.*F3|F3.*F2", re.S))
    look(ann, "doubt")
    ann.field("Why they are right").fill("Two doors failed")
    ann.press("Preview the effect")
    record(ann, "Confirmations")
    ann.page.get_by_role("row", name="Two doors failed").get_by_role("link", name="Revoke").press("Enter")
    decide(ann, "It was one door")
    record(ann, "Doubts: 1")


def a_month_follows_a_month_and_is_read_again(ben):
    def answer(meaning):
        ben.page.get_by_role("radio", name=meaning).first.check()
        ben.press("Answer")

    upload(ben, "Report July.csv", export(1, "OK", "QX"))
    look(ben, "question")
    answer("cancelled")
    store(ben)
    upload(ben, "Report August.csv", export(2, "OK", "QX"))
    ben.sees("The file can be read.")
    store(ben)
    ben.follow("Report July.csv")
    ben.press("Change how it is read")
    ben.sees("Nothing has been changed yet.")
    answer("completed")
    ben.sees(re.compile("Files that are read again.*Report August.csv", re.S))
    ben.press("Read it this way from now on")
    ben.sees("The file is now read in the new way.")


def a_failed_draft_is_tried_again(ann, ben, workspace):
    drop(workspace, "journeys/bad.csv", BAD_FILE)
    ann.open("/desk/line/signoff")
    ann.press(re.compile("Make a new draft|Make the draft"))
    ann.sees("This was not done.")
    look(ann, "failed-run")
    ben.open("/desk")
    ben.sees("Blocked")
    ben.follow("See the faults")
    ben.press("Set it aside")
    ben.sees("The file was moved out of the inbox.")
    ann.press("Try again")
    ann.sees("The draft is up to date.")


def an_invoice_is_recorded(ben):
    ben.open("/desk/line/periods")
    ben.field("Concerns").select_option(str(EARLIER))
    ben.field("Reference").fill("INV-1")
    ben.field("Amount, EUR").fill("2000")
    ben.press("Preview the effect")
    record(ben, "The settlement is in the ledger.")


def a_renamed_annex_is_checked(ben, workspace):
    issued = workspace.locate_revision(EARLIER, 2)
    ben.open("/desk/-/verify")
    ben.attach("Drop an issued report", "report.pdf", (issued / "report.pdf").read_bytes())
    ben.attach("Its evidence.zip or annex", "mine.xlsx", (issued / "annex.xlsx").read_bytes() + b"\0")
    ben.press("Verify it")
    ben.sees("Verification failed.")
    expect(ben.page.get_by_role("heading", level=1)).to_contain_text("mine.xlsx")
    look(ben, "verification")


PAGES = {
    "overview": "overview",
    "term": "term?kind=reliability&id=doors",
    "records": "records",
    "file": "file/2",
    "record": "record?failure=F2",
    "decided": "decided",
    "signoff": f"signoff?period={EARLIER}",
    "periods": "periods",
    "warranties": "warranties",
    "demonstrations": "demonstrations",
}


def a_director_reads_every_page(director, token):
    log_in(director, token)
    for path in (*PAGES.values(), "meeting"):
        director.open(f"/desk/line/{path}")
        expect(director.page.locator("main form[method=post]")).to_have_count(0)
    director.open("/runs")
    assert director.page.url == f"{director.address}/desk"


def every_page_is_finished(ann):
    for name, path in PAGES.items():
        ann.open(f"/desk/line/{path}")
        look(ann, name)
    ann.open("/desk/line/overview")
    ann.press("Deutsch")
    ann.sees("150.000")


def look(visitor, name):
    """Check the page that is open in both languages, at the width of a desk and of a phone."""
    page, folder = visitor.page, os.environ.get("RAILATTEST_SCREENSHOTS")
    for language, audited_width in (("de", 390), ("en", 1280)):
        page.context.add_cookies([{"name": "railattest_language", "value": language, "url": visitor.address}])
        page.reload()
        visitor.sees("")
        # A fault names the column as the user's own file does.
        shown = page.get_by_role("main").inner_text().replace("actual_arrival", "")
        assert UNFINISHED.findall(shown) == [], page.url
        for width in (390, 1280):
            visitor.resize(width)
            visitor.check_accessible() if width == audited_width else visitor.check_layout()
            if folder:
                page.screenshot(path=Path(folder, f"{name}-{language}-{width}.png"), full_page=True)
