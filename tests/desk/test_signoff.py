"""Signing off and verifying at the desk, on two quarters of which the later one is issued."""

import io
import json
import re
import shutil
import zipfile
from datetime import timedelta

import pytest

from pipeline.contract import Calendar
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.sign.keys import load_key, make_key
from pipeline.signoff.sign.sign_report import SigningRequest, sign_pdf
from pipeline.workspace.actions.attach import attach_exhibit
from pipeline.workspace.served import list_served_workspaces
from tests.assets.workspaces import HEADER, LAST, drop, journeys, make_workspace
from tests.desk.harness import User, link, words
from tests.desk.test_acts import history
from tests.desk.test_direct_acts import read_seen

pytestmark = pytest.mark.slow

EARLIER = Calendar().find_previous(LAST)
DAY = EARLIER.first_day + timedelta(days=1)


@pytest.fixture(scope="module")
def _issued(tmp_path_factory):
    """The earlier quarter has the three failures that are allowed, and one open case."""
    workspace = make_workspace(tmp_path_factory.mktemp("signoff") / "line", late=3, starts=EARLIER.first_day)
    drop(workspace, "journeys/2-log.csv", f"{HEADER}{DAY},X1,08:00:00,08:09:00,\n")
    drop(workspace, "journeys/3-log.csv", journeys(LAST.first_day + timedelta(days=1), 0))
    attach_exhibit(workspace, b"Minutes", "minutes.txt", "Minutes of the board", period=LAST.name)
    issue(workspace, LAST)
    return workspace.root


@pytest.fixture
def workspace(_issued, tmp_path):
    shutil.copytree(_issued, tmp_path / "line")
    return list_served_workspaces(tmp_path)[0]


def test_from_a_ruling_on_an_earlier_quarter_to_the_case_file(user, workspace, tmp_path):
    subject = json.dumps({"service_date": str(DAY), "journey_id": "X1"})
    preview = user.send_form(
        "/desk/line/meeting", **{"subject-0": subject, "cause-0": "DOOR", "reason-0": "Seen"}
    )
    assert re.search(
        rf"changes the figures of {EARLIER}\..*Undetermined.*Limit missed.*"
        rf"report of {LAST}, revision 1, out of date",
        words(preview),
    )
    user.send_form(preview.url)
    page = user.send_form("/desk/line/comment", party="contractor", comment="We disagree.\r\n<b>Fully.</b>")
    said = words(page)
    assert f"those of {EARLIER} have changed" in said and "We disagree. <b>Fully.</b>" in said
    assert "differ from revision" not in said and "No count, verdict or amount differs" not in said

    pdf, key = tmp_path / "r1.pdf", tmp_path / "key.p12"
    pdf.write_bytes(user.get(link(page, "Download revision 1")).content)
    for _ in range(2):
        issued = user.send_form("/desk/line/issue", seen=read_seen(page), reason="Ruling")
        assert "The report is issued" in words(issued)
    with User(user.address) as second:
        late = second.send_form("/desk/line/issue", seen=read_seen(page), reason="Mine", by="Bea")
    assert f"Test User (desk) has issued revision 2 of {LAST}" in words(late)
    assert len(history(workspace).list_revisions()) == 2

    make_key("Example Transit", key, "a long passphrase")
    sign_pdf(pdf, SigningRequest("operator", load_key(key, "a long passphrase"), "Not the storm"))
    taken = words(user.send_form("/desk/line/accept", {"file": ("back.pdf", pdf.read_bytes())}))
    assert "Revision 1 is superseded by revision 2" in taken and "signed report is on record" not in taken
    page = user.open("/desk/line/signoff")
    assert re.search(
        "Nobody has signed yet.*Standing reservations .* Revision 1 .* Not the storm", words(page)
    )

    with zipfile.ZipFile(io.BytesIO(user.get(link(page, "Download the case file")).content)) as case_file:
        assert sum(name.endswith("/report.pdf") for name in case_file.namelist()) == 2
    assert {entry.who for entry in history(workspace).entries[6:]} == {"Test User (desk)"}


def test_every_file_that_comes_with_a_report_is_checked_whatever_its_name(user, workspace):
    folder = workspace.locate_revision(LAST, 1)
    report, annex = (
        ("file", ("r.pdf", (folder / "report.pdf").read_bytes())),
        (folder / "annex.xlsx").read_bytes(),
    )
    good = ("beside", ("copy (2).xlsx", annex))
    said = words(user.send_form("/desk/-/verify", [report, good]))
    assert re.search(r"Intact.*Exhibits Minutes of the board.*Annex Passed .* copy \(2\)\.xlsx", said)
    assert "--" not in said
    failed = user.send_form("/desk/-/verify", [report, good, ("beside", ("mine.xlsx", annex + b"!"))])
    assert "<h1>Verification failed. Annex: This report was not issued with mine.xlsx.</h1>" in failed.text


def test_a_verification_lists_what_has_changed_since_the_users_copy_in_words(user, workspace):
    drop(workspace, "journeys/4-log.csv", f"{HEADER}{LAST.first_day},X2,08:00:00,08:09:00,DOOR\n")
    issue(workspace, LAST, "A late journey")
    first, second = ((workspace.locate_revision(LAST, n) / "report.pdf").read_bytes() for n in (1, 2))
    said = words(user.send_form("/desk/-/verify", {"file": ("2.pdf", second), "previous": ("1.pdf", first)}))
    assert re.search(r"Since your copy .*the file 4-log\.csv.* 100 → 101", said) and "_" not in said


def test_a_draft_takes_in_files_in_its_users_name(user, workspace):
    drop(workspace, "journeys/4-log.csv", f"{HEADER}{DAY},X2,08:00:00,08:00:01,\n")
    assert "The draft is ready" in words(user.send_form("/desk/line/draft"))
    assert history(workspace).deliveries[-1].who == "Test User (desk)"
