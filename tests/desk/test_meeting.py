"""The meeting: deciding many cases, contests, the way back, exhibits, and finding a record."""

import html
import re
from datetime import UTC, datetime, time, timedelta
from http.client import HTTPConnection
from urllib.parse import quote
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from babel.dates import format_date

from pipeline.report.wording.language import Language
from pipeline.server.desk.page import LANGUAGE_COOKIE
from pipeline.server.desk.tables import list_plain_cells
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from pipeline.workspace.status.input_changes import declare_whole
from tests.assets.workspaces import HEADER, LAST, RUNNING, TODAY, drop
from tests.desk.conftest import DAY
from tests.desk.harness import User, desk_on, link, words

pytestmark = pytest.mark.slow

MEETING = "/desk/line/meeting"


def deliver(workspace, terms="", rules="", **files):
    text = workspace.contract_file.read_text().replace("[rules]", f"[rules]\n{rules}")
    workspace.contract_file.write_text(text + terms)
    declare_whole(workspace, workspace.contract_file)
    for kind, rows in files.items():
        declare_whole(workspace, drop(workspace, f"{kind}/3-more.csv", rows))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)


def press(user, page, **fields):
    """Send the meeting's form with its hidden fields and its ticks, as a browser would."""
    hidden = re.findall(r'<input type="hidden" name="(form|searched|at|shown)" value="([^"]*)"', page.text)
    sent = {name: [html.unescape(value) for other, value in hidden if other == name] for name, _ in hidden}
    ticked = re.findall(r'name="case" value="([^"]*)" checked', page.text)
    for name in ("reason", "cause_words"):
        sent[name] = html.unescape(re.search(rf'name="{name}"[^>]* value="([^"]*)"', page.text)[1])
    return user.send_form(MEETING, **sent | fields | {"case": ticked + fields.get("case", [])})


def record(user, preview):
    assert "What this would do" in words(preview), words(preview)
    return user.send_form(preview.url)


def rule(user, journey, **fields):
    return user.send_form(MEETING, case=f"journey/{DAY}/{journey}", **{"reason": "Seen", **fields})


def read_rulings(workspace, *columns):
    with workspace.open_ledger(write=False) as ledger:
        return take_snapshot(ledger).records.read_rows("rulings").select(columns).rows()


def test_many_cases_are_decided_at_once_and_revoked_at_once(user, workspace):
    with (workspace.root / "causes.csv").open("a") as causes:
        causes.write("U9,unclear,Signal box report pending,\nSNOW,external,Storm with snow,\n")
    rows = [f"{DAY},M{n:02},09:00:00,09:1{n % 10}:{n:02},{'U9' if n < 25 else ''}\n" for n in range(30)]
    deliver(workspace, journeys=HEADER + "".join(rows))
    page = user.open(MEETING)
    assert "Open cases: 33" in words(page) and page.text.count('<option value="DOOR"') == 1

    page = press(user, page, case=[f"journey/{DAY}/M29"], reason="Gale <b>", step="search", q="signal box")
    assert "All 25 cases that the search finds" in words(page)
    page = press(user, page, all="yes", turn_to=2)
    assert "21 to 25 of 25" in words(page) and "21 cases that are not on this page" in words(page)
    page = press(user, page, cause_words="stor")
    assert "2 causes have “stor”" in words(page) and 'value="Gale &lt;b&gt;"' in page.text
    preview = press(user, page, cause_words="with snow")
    assert "The decision on 26 cases" in words(preview)
    assert 'value="Gale &lt;b&gt;"' in user.open(link(preview, "Go back")).text
    page = record(user, preview)
    expected = {(f"M{n:02}", "SNOW", "Gale <b>") for n in (*range(25), 29)}
    assert set(read_rulings(workspace, "journey_id", "cause_code", "reason")) == expected
    assert re.search(
        r"Open cases: 7.*and 21 more cases SNOW Storm with snow .*Gale <b> In force", words(page)
    )

    # A second ruling on one of them is told what it overrules.
    assert re.search("would replace or revoke them: .*M03 SNOW", words(rule(user, "M03", cause="DOOR")))
    one = user.open(link(user.open("/desk/line/decided?q=M29"), "Revoke"))
    page = record(user, user.send_form(one.url, reason="Not that one"))
    assert re.search(
        "Open cases: 8.*M29 Earlier rulings are revoked.* Revocation.*M29 SNOW.* Revoked", words(page)
    )
    page = record(user, user.send_form(link(page, "Revoke"), reason="No storm"))
    assert "Open cases: 33" in words(page) and "In force" not in words(page)


def test_a_case_with_no_arrival_asks_for_its_delay(user, workspace):
    deliver(workspace, journeys=f"{HEADER}{DAY},N1,09:00:00,,DOOR\n")
    page, key = user.open(MEETING), f"journey/{DAY}/N1"
    assert words(page).count("How late was it, in seconds?") == 1
    assert "1 of these journeys has no arrival" in words(
        press(user, page, case=[key], cause="DOOR", reason="x")
    )
    assert "Tick at least one case" in words(press(user, page, cause="DOOR", reason="x"))
    assert "is not a delay" in words(press(user, page, reason="x", **{f"delay/{key}": "1,200"}))
    assert "Only a failure can" in words(press(user, page, case=[key], relevant="no", reason="x"))
    # It is the fourth failure, of three that are allowed.
    page = record(user, press(user, page, reason="Signal log", **{f"delay/{key}": "240"}))
    assert re.search(r"owes Example Transit 1,000.00 EUR.*Open cases: 3.*Delay: 240 s", words(page))


def test_objections_are_listed_and_upheld_or_rejected(user, workspace):
    cancelled = f"{HEADER.strip()},status\n{DAY},C1,09:00:00,,STORM,cancelled\n"
    deliver(workspace, rules='deciders = ["Board"]', journeys=cancelled)
    record(user, rule(user, "C1", cause="DOOR", decider="Board"))
    record(user, rule(user, "C1", delay="30", reason="It ran"))
    page = record(user, rule(user, "K1", cause="STORM", reason="A tree"))
    assert re.search(
        r"1,000.00 EUR.*Contested cases: 2.*C1 Delay cancelled 30 s Test User: It ran"
        r".*K1 Cause DOOR Door \(technical\) STORM Storm \(external\) Test User: A tree",
        words(page),
    )
    # The rejection leaves C1 cancelled, and its cause as the board had ruled.
    page = record(user, user.send_form(link(page, "Reject"), reason="It did not", decider="Board"))
    assert re.search("owes Example Transit 1,000.00 EUR.*Contested cases: 1", words(page))
    assert "Uphold an objection" in words(user.open(link(page, "Uphold")))
    assert "A tree" in words(user.open("/desk/line/contested?q=storm"))
    page = record(user, user.send_form(link(page, "Uphold"), reason="So it was", decider="Board"))
    assert "Nothing is owed" in words(page) and "Contested" not in words(page)
    assert words(page).count("Objection, answered") == 2
    assert "A tree" in words(user.open("/desk/line/decided?q=tree"))


def test_open_downtime_is_given_its_cause(user, workspace):
    term = '[[time_availability]]\nid = "fleet"\nmeasure = "technical"\ncontractor_only = true\n'
    later = DAY + timedelta(days=9)
    deliver(
        workspace,
        terms=f"{term}limit_percent = 99\n",
        units=f"unit,in_service_from\n-U1,{LAST.first_day}\n",
        failures=f"failure_id,occurred_at,item,unit\nF1,{later} 00:00,door,-U1\n",
        downtime="unit,start,end,kind,failure_id\n"
        f"-U1,{DAY} 00:00,{DAY + timedelta(days=2)} 00:00,corrective,\n"
        f"-U1,{later} 00:00,{later} 02:10:25,corrective,F1\n",
    )
    page = user.open(MEETING + "?q=downtime")
    keys = re.findall(r'name="case" value="([^"]*)"', page.text)
    assert sorted(key.split("/")[0] for key in keys) == ["downtime", "failure"]
    assert "Affects the verdict: fleet" in words(page)
    # 48 hours are more than 1 % of a quarter's 2,200 or so.
    preview = press(user, page, all="yes", cause="DOOR", reason="Workshop report")
    zone = ZoneInfo("Europe/Berlin")
    start, end = (datetime.combine(each.first_day, time(), zone).timestamp() for each in (LAST, RUNNING))
    share_up = 1 - timedelta(hours=50, minutes=10, seconds=25).total_seconds() / (end - start)
    assert re.search(f"Downtime of -U1 from.*fleet .*Undetermined.*{share_up:.3%}", words(preview))
    assert "Open cases: 3" in words(record(user, preview))
    with workspace.open_ledger(write=False) as ledger:
        rows = take_snapshot(ledger).records.read_rows("downtime").sort("start")
    assert rows.select("unit", "cause_code").rows() == [("-U1", "DOOR"), ("-U1", None)]

    preview = user.send_form(MEETING, case="failure/F1", relevant="no", reason="No fault found")
    assert "Relevance: not relevant" in words(record(user, preview))
    user.cookies.set(LANGUAGE_COOKIE, "de")
    said = words(user.open("/desk/line/term?kind=time_availability&id=fleet&group=1"))
    assert " 50,17 " in said and f"= 0,{int(share_up * 10_000)}…" in said
    assert not re.search(r"\d[.,]\d{5}|contractor_only", said)


def test_duplicates_are_shown_in_pairs_and_a_confirmation_can_be_revoked(user, workspace):
    rows = "".join(
        f"{name},{DAY} 10:0{minute},door,U1,DOOR,{name} stuck\n" for name, minute in (("F1", 0), ("F2", 1))
    )
    deliver(
        workspace,
        terms='[[reliability]]\nid = "doors"\nitem = "door"\nexposure = "km"\nper = 1000\nlimit = 1\n',
        failures="failure_id,occurred_at,item,unit,cause_code,description\n" + rows,
        usage=f"unit,from,to,km\nU1,{LAST.first_day},{LAST.last_day},1000\n",
    )
    page = user.open(MEETING)
    doubt = user.open(link(page, "See the records in doubt"))
    assert re.search(
        "The same failure twice.*The other record .*F1 stuck.* In doubt .*F2 stuck", words(doubt)
    )
    assert "same_failure_twice" not in words(doubt) + words(page)
    page = record(user, user.send_form(doubt.url, reason="Two doors"))
    assert re.search(f"The same failure twice {LAST} Test User .* Two doors In force", words(page))
    assert "Revoke a confirmation" in words(user.open(link(page, "Revoke")))
    preview = user.send_form(link(page, "Revoke"), reason="One door")
    assert re.search("missed.*Undetermined", words(preview))
    page = record(user, preview)
    assert re.search("confirmation is revoked.*Doubts: 1.*Revoked by Test User on .*: One door", words(page))


def test_a_reader_can_search_the_meeting_and_is_offered_no_act(workspace):
    with (
        desk_on(workspace.folder, read_token="only-reading") as (address, _),
        User(address, "only-reading") as reader,
    ):
        for path in (MEETING + "?q=NA7", f"/desk/line/record?journey={DAY}/NA7"):
            page = reader.open(path)
            assert f"Journey {DAY}/NA7" in words(page) and "=A1" not in words(page)
            assert 'method="post"' not in page.text.partition("<main")[2] and "Attach" not in page.text


def test_an_exhibit_is_only_ever_a_download(user):
    content = b"<script>alert(1)</script>"
    form = link(user.open(f"/desk/line/record?journey={DAY}/K1"), "Attach an exhibit")
    assert f"about the journey {DAY}/K1" in words(user.open(form))
    page = user.send_form(form, {"file": ("..\\ü; x.html", content)}, title="Driver <i>report")
    assert re.search(f"The exhibit is in the ledger.*Driver <i>report .*{DAY}/K1", words(page))
    answer = user.get(link(user.open(f"/desk/line/record?journey={DAY}/K1"), "Driver"))
    assert answer.content == content
    assert [answer.headers[name] for name in ("Content-Type", "X-Content-Type-Options")] == [
        "application/octet-stream",
        "nosniff",
    ]
    assert answer.headers["Content-Disposition"] == 'attachment; filename="00004-exhibit-u_x.html"'
    assert user.get("/desk/line/exhibit/3").status_code == 404  # That entry is a delivery.
    page = user.send_form("/desk/line/exhibits", {"file": ("m.pdf", b"%PDF")}, title="Minutes")
    assert re.search(f"Minutes m.pdf .* {LAST} Test User", words(page))
    assert "is empty" in words(user.send_form("/desk/line/exhibits", {"file": ("m.pdf", b"")}, title="None"))

    connection = HTTPConnection(user.address.removeprefix("http://"), timeout=20)
    connection.putrequest("POST", "/desk/line/exhibits")
    connection.putheader("Cookie", "; ".join(f"{name}={value}" for name, value in user.cookies.items()))
    connection.putheader("Content-Type", "multipart/form-data; boundary=x")
    connection.putheader("Content-Length", str(26 * 10**6))
    connection.endheaders()
    refused = connection.getresponse()
    assert (refused.status, b"An exhibit may have up to 25 MB" in refused.read()) == (413, True)
    connection.close()


def test_a_record_is_found_by_its_number_and_a_local_date(user, workspace):
    after = DAY + timedelta(days=1)
    rows = f"{after},K1,08:00:00,08:00:02,\n{DAY},0107,{after} 00:20,{after} 00:21,\n"
    rows += f"{RUNNING.first_day},LATER,00:00:00,00:00:01,\n"
    deliver(workspace, journeys=HEADER + rows)

    def find(text, date=""):
        return words(user.open(f"/desk/line/record?period={LAST}&id={quote(text)}&date={quote(date)}"))

    assert re.search(f"Matches: 2 .*Journey {after}/K1 .*Journey {DAY}/K1", find("k1"))
    for typed in (f"{DAY}/K1", f"K1 {DAY:%d.%m.%Y}", f"{DAY:%d/%m/%Y} K1", f"K1, {DAY.day} {DAY:%b %Y}"):
        assert f"Journey {DAY}/K1 A planned journey" in find(typed)
    assert f"Journey {DAY}/K1 A planned" in find("K1", format_date(DAY, "long", locale="de"))
    assert f"Journey {DAY}/0107 A planned" in find("0107", f"{after:%d.%m.%y}")
    assert re.search("Matches: 1 .*/0107", find("107"))
    assert "Matches: 2" in find("", str(after))
    assert "is not a date" in find("K1", "31.02.2026")
    assert "No journey or failure" in find("K1'; %")
    if RUNNING.first_day < TODAY:
        assert f"In {RUNNING}" in find("LATER")


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("en", ["175.42", "150,000", "0.0001235", "1200", "no"]),
        ("de", ["175,42", "150.000", "0,0001235", "1200", "nein"]),
    ],
)
def test_cells_are_written_in_the_readers_language(code, expected):
    row = {
        "hours": 175.41666666666666,
        "km": 150_000,
        "rate": 0.00012346,
        "file_line": 1200,
        "relevant": False,
    }
    (cells,) = list_plain_cells(pl.DataFrame([row]))
    assert [Language(code, UTC).format_value(cell.text) for cell in cells] == expected
