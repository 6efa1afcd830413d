import re
import shutil
import subprocess
import sys
from datetime import timedelta

from pipeline.contract import Calendar
from pipeline.server.desk.app import precompute_pages
from pipeline.workspace.receiving.take_in import take_in
from tests.assets.workspaces import HEADER, LAST, RUNNING, TODAY, drop, journeys, make_workspace
from tests.desk.conftest import DAY
from tests.desk.harness import link, words

TERM = "/desk/line/term?kind=availability&id=1"
OTHER_TERMS = """
[[units_offered]]
id = "mornings"
required = 2
at = ["06:00"]
fleet = ["V1", "V2"]
damages_per_failure = 500
[[charge]]
id = "fines"
on = "journeys"
over_minutes = 2
cancelled_minutes = 60
per_event = 10
[[time_availability]]
id = "uptime"
measure = "operational"
fleet = ["V1", "V2"]
contractor_only = true
limit_percent = 90
[[reliability]]
id = "doors"
exposure = "km"
limit_mtbf = 1000
"""


def test_the_first_page_has_every_contract_whatever_its_state(user, workspace):
    make_workspace(workspace.folder / "new", id="NEW-01", starts=TODAY + timedelta(days=9))
    shutil.rmtree(workspace.folder / "new" / "inbox")
    make_workspace(workspace.folder / "broken").contract_file.write_text("id = ")
    said = words(user.open("/desk"))
    assert "It is still open whether the limit was met. Undetermined: Failure class 1." in said
    assert "Nothing is owed on these records. Open cases or doubts could add" in said
    assert "A verdict or an amount depends on open cases or on records in doubt. Open the meeting" in said
    assert "There are no figures yet. Next Records are missing." in said
    assert "This contract cannot be read contract.toml, line 1" in said
    for page in ("overview", "records", "meeting", "signoff"):
        assert user.open(f"/desk/new/{page}").status_code == 200
        assert "contract.toml, line 1" in words(user.open(f"/desk/broken/{page}"))


def test_the_running_period_has_its_allowance(user, workspace):
    drop(workspace, "journeys/3-log.csv", journeys(RUNNING.first_day, late=2))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    said = words(user.open("/desk"))
    if days := (TODAY - RUNNING.first_day).days:
        assert f"Failure class 1 2 of about {3 * RUNNING.days // days}" in said
    assert "Quarter by quarter" in said


def test_every_kind_of_term_has_its_place_on_the_first_page_and_a_page_with_its_doubts(user, workspace):
    with workspace.contract_file.open("a") as contract:
        contract.write(OTHER_TERMS)
    rows = (
        f"{unit},{day} 05:00,{day} 07:00,corrective\n"
        for unit, day in (("V1", DAY), ("V7", DAY + timedelta(days=1)), ("V1", RUNNING.first_day))
    )
    drop(workspace, "downtime/depot.csv", "unit,start,end,kind\n" + "".join(rows))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    first = user.open("/desk")
    if RUNNING.first_day < TODAY:
        assert "mornings 1, where none is allowed" in words(first)
    said = {name: words(user.open(link(first, name))) for name in ("mornings", "fines", "uptime", "doors")}
    assert "Damages 30.00 EUR" in said["fines"]
    assert "Damages 500.00 EUR mornings: 1 record names a unit that is in no list" in said["mornings"]
    assert [name for name in said if "See the records in doubt" in said[name]] == ["mornings"]
    meeting = words(user.open("/desk/line/meeting"))
    assert re.search("Downtime of V1 from .* Downtime with no cause", meeting)


def test_a_term_agreed_as_distance_between_failures_is_drawn_so(user, workspace):
    with workspace.contract_file.open("a") as contract:
        contract.write(OTHER_TERMS)
    drop(workspace, "usage/a.csv", f"unit,from,to,km\nV1,{LAST.first_day},{LAST.last_day},3000\n")
    rows = "".join(f"F{n},{DAY} 0{n}:00,door,V1,DOOR\n" for n in (1, 2))
    drop(workspace, "failures/a.csv", "failure_id,occurred_at,item,unit,cause_code\n" + rows)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    assert "doors Higher is better. 0 500 1,000 1,500 " in words(user.open("/desk"))


def test_from_a_figure_to_a_line_of_its_file_and_text_stays_text(user, workspace):
    assert "The contractor's 3 Open 3" in words(user.open(TERM))
    found = user.open(f"{TERM}&q=<B>")
    assert "The contractor's 0 Open 1" in words(found)
    assert "<b>x" not in found.text
    record = user.open(link(found, f"{DAY}/&lt;b&gt;x"))
    assert "Cause: none" in words(record)
    file = user.open(link(record, "2-log.csv, line 3"))
    assert "08:12:00" in re.search(r'<tr id="line".*?</tr>', file.text, re.S)[0]
    original = user.get(link(file, "Download the original"))
    assert original.content == (workspace.inbox / "journeys/2-log.csv").read_bytes()
    assert "No journey or failure “nothing”" in words(user.open("/desk/line/record?id=nothing"))


def test_a_file_is_paged_and_searched(user):
    # Line 1 is the header, so J50 is on line 52 and is the first row of the second page.
    assert "1 to 50 of 100" in words(user.open("/desk/line/file/2?line=51"))
    second = user.open("/desk/line/file/2?line=52")
    assert re.search(r"52 \S+ J50 .* 51 to 100 of 100", words(second))
    assert "1 to 50 of 100" in words(user.open("/desk/line/file/2" + link(second, "Previous")))
    assert "51 to 100 of 100" in words(user.open("/desk/line/file/2?page=99"))
    assert "1 to 2 of 2" in words(user.open("/desk/line/file/2?q=door"))
    assert "Nothing was found" in words(user.open("/desk/line/file/2?q=door+(J7"))


def test_the_days_without_journeys_are_named(user, workspace):
    drop(workspace, "journeys/3-log.csv", f"{HEADER}{DAY + timedelta(days=2)},J1,08:00:00,08:00:00,\n")
    assert "Not in the ledger yet: 3-log.csv" in words(user.open("/desk/line/records"))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    gaps = rf"{LAST.days - 2} days missing: 1 \w+ \d+; 3 \w+ \d+; 5 \w+ \d+ – {LAST.last_day.day} "
    assert re.search(gaps, words(user.open("/desk/line/records")))


def test_a_busy_ledger_gives_a_page_that_waits_or_the_last_figures(user, workspace):
    with workspace.open_ledger():
        first = user.get("/desk")
        assert (first.status_code, "is using this contract's ledger" in words(first)) == (202, True)
    assert "Open cases: 3" in words(user.open("/desk/line/meeting"))
    drop(workspace, "journeys/3-log.csv", f"{HEADER}{DAY},L1,08:00:00,08:09:00,\n")
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        assert re.search("its last state.*Open cases: 3", words(user.get("/desk/line/meeting")))
    assert "Open cases: 4" in words(user.open("/desk/line/meeting"))


def test_earlier_periods_are_computed_before_anyone_asks(user, workspace, monkeypatch):
    first = Calendar().find_previous(LAST)
    terms = workspace.contract_file.read_text()
    workspace.contract_file.write_text(terms.replace(str(LAST.first_day), str(first.first_day)))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    # One call stops at these limits, which a busy machine reaches. The server would simply call again.
    with monkeypatch.context() as patient:
        for limit in ("app._PRECOMPUTING_SECONDS", "cache._WAIT_SECONDS", "cache._LEDGER_WAIT_SECONDS"):
            patient.setattr(f"pipeline.server.desk.{limit}", 600)
        precompute_pages(user.desk)
    with workspace.open_ledger():
        assert user.get(f"/desk/line/overview?period={first}").status_code == 200


def test_a_ledger_that_an_auditor_has_open_is_busy_too(user, workspace):
    code = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    command = [sys.executable, "-c", code, workspace.store / "ledger.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as auditor:
        auditor.stdout.readline()
        assert user.get("/desk/line/meeting").status_code == 202
    assert "Open cases: 3" in words(user.open("/desk/line/meeting"))


def test_the_pages_follow_the_reports_language_and_calendar(user, workspace):
    terms = workspace.contract_file.read_text()
    workspace.contract_file.write_text(f'{terms}language = "de"\n[calendar]\nperiod = "month"\n')
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    pages = [
        f"/desk/line/{page}?period={DAY:%Y-%m}" for page in ("overview", "records", "meeting", "signoff")
    ]
    pages.append(f"{TERM}&period={DAY:%Y-%m}")
    for code, month, quarter in (("de", "Monat", "quartal"), ("en", "Month", "quarter")):
        for page in pages:
            text = user.open(page).text
            assert f'<html lang="{code}">' in text and f">{month}</label>" in text
            assert quarter not in text.lower()
        user.send_form("/desk/-/language", code="en", onward="/desk/-/verify")
