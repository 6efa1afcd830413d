"""A contested door failure, from the depot's record to a case file that a third party verifies.

The contractor runs the workspace. The doors may fail 2.5 times in 100,000 km, judged over two quarters, and
each further failure costs 800 EUR. The first quarter has 40,000 km, which allows one failure. F1 is
technical. The depot blames F2 on a passenger, and the board finds that it was technical too: 800 EUR are due.
With the second quarter there are 80,000 km, which allow both.
"""

import hashlib
import io
import json
import shlex
import shutil
import subprocess
import zipfile
from datetime import UTC, datetime

import pytest
from pypdf import PdfReader

from pipeline.signoff.case_file.chronology import build_chronology
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from tests.releases.test_releases import RELEASES, unpack
from tests.signoff.line import drop

FILES = {
    "contract.toml": """\
format = 1
id = "DOORS-1"
title = "Doors of a synthetic fleet"
timezone = "Europe/Berlin"
starts = 2025-01-01
currency = "EUR"

[parties]
operator = "Example Transit"
contractor = "Zakłady Łódź"

[[reliability]]
id = "doors"
item = "door"
exposure = "km"
per = 100_000
limit = 2.5
window_periods = 2
damages_per_failure = 800.00

[rules]
deciders = ["Review board"]
""",
    "causes.csv": "code,category,label\nT1,technical,Door drive\nX1,external,Forced by a passenger\n",
    "inbox/failures/depot.csv": (
        "failure_id,occurred_at,item,unit,cause_code,description\n"
        "F1,2025-01-02 11:00,door,V1,T1,Motor burnt out\n"
        "F2,2025-02-04 13:00,door,V1,X1,Door 3 jammed <half open>\n"
        "F3,2025-02-20 09:00,brake,V1,T1,Brake pad worn\n"
    ),
    "inbox/usage/km.csv": "unit,from,to,km\nV1,2025-01-01,2025-03-31,40000\nV1,2025-04-01,2025-06-30,40000\n",
    "inbox/nil_returns/second quarter.csv": "from,to,declared_by\n2025-04-01,2025-06-30,Depot\n",
}
RULINGS = "failure_id,cause_code,relevant,delay_seconds,revokes,decided_at,decided_by,reason\n"
OBJECTION = RULINGS + "F2,T1,,,,2025-04-10 09:00,Example Transit,The video shows nobody at the door\n"
RULING = RULINGS + "F2,T1,,,,2025-05-06 10:00,Review board,The laboratory found a worn drive belt\n"
LABORATORY = b"%PDF- This is no PDF, and nothing may try to read it."


def write_doors(folder):
    for name, text in FILES.items():
        drop(folder, name, text)
    return folder


def read_pages(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def assert_in_order(text, *passages):
    for passage in passages:
        assert passage in text
        text = text.partition(passage)[2]


@pytest.mark.slow
def test_a_contested_door_failure(command, key_folder, tmp_path, monkeypatch):
    line, own, expert = write_doors(tmp_path / "contractor"), tmp_path / "operator", tmp_path / "expert"
    own.mkdir()

    def run(*arguments, status=0):
        ended, out, err = command(*arguments)
        assert ended == status, out + err
        return out + err

    def sign(report, party, *more, status=0):
        return run("sign", report, "--as", party, "--key", key_folder / f"{party}.p12", *more, status=status)

    def send(period, revision):
        return shutil.copy(
            line / f"reports/{period}/r{revision}/report.pdf", own / f"{period}-{revision}.pdf"
        )

    drop(line, "inbox/rulings/objection.csv", OBJECTION)
    run("issue", "2025-Q1", "-w", line)
    first = json.loads((line / "reports/2025-Q1/r1/results.json").read_bytes())
    assert (first["money"]["net_due"], first["contested"]) == (
        "0.00",
        {"cases": 1, "net_due_if_upheld": "800.00"},
    )

    (own / "lab report.pdf").write_bytes(LABORATORY)
    run("attach", own / "lab report.pdf", "--title", "Laboratory report", "--failure", "F2", "-w", line)
    drop(line, "inbox/rulings/board.csv", RULING)
    run("issue", "2025-Q1", "--reason", "The board ruled on F2", "-w", line)
    sign("2025-Q1", "contractor", "-w", line)
    second = send("2025-Q1", 2)
    said = sign(second, "operator", "--reservation", "We also claim the cost of the test")
    assert "owes the operator (Example Transit) 800.00 EUR." in said
    run("accept", second, "-w", line)

    run("issue", "2025-Q2", "-w", line)
    assert "2025-Q1 r2, the operator's reservation stands: We also claim" in run("status", "-w", line)
    assert "We also claim" in run("statement", "-w", line)
    sign("2025-Q2", "contractor", "-w", line)
    third = send("2025-Q2", 1)
    page_one, *pages = read_pages(third.read_bytes())
    assert "The operator's reservation on 2025-Q1, revision 2, still stands: “We also claim" in page_one
    assert "Failure F2 Laboratory report" in " ".join(pages)
    assert "This report can lift the reservations on 2025-Q1" in sign(
        third, "operator", "--lifts", "2025-Q2", status=1
    )
    assert "Standing reservation of the operator on 2025-Q1 r2" in sign(
        third, "operator", "--lifts", "2025-Q1"
    )
    assert "Warning" not in run("accept", third, "-w", line)
    assert "reservation stands" not in run("status", "-w", line)
    run("bundle", tmp_path / "case.zip", "--failure", "F2", "-w", line)

    # The expert has nothing but the zip file, and does what its page says.
    shutil.rmtree(line)
    shutil.rmtree(own)
    zipfile.ZipFile(tmp_path / "case.zip").extractall(expert)
    monkeypatch.chdir(expert)
    page = (expert / "README.txt").read_text(encoding="utf-8").splitlines()
    hashing, *verifying = (shlex.split(each) for each in page if each.startswith("    "))
    checked = subprocess.run(hashing, check=True, capture_output=True, text=True).stdout
    assert checked.count(": OK") == sum(path.is_file() for path in expert.rglob("*")) - 1
    said = [run(*words[1:], status=status) for words, status in zip(verifying, (3, 0, 0), strict=True)]
    assert hashlib.sha256(LABORATORY).hexdigest() in said[2]
    assert "lifts its reservation on 2025-Q1" in said[2]
    assert "Entry 11: signature 2025-Q1 r2 by Example Transit as operator" in said[2]
    assert [path.read_bytes() for path in expert.glob("exhibits/*")] == [LABORATORY]

    chronology = " ".join(read_pages((expert / "chronology.pdf").read_bytes()))
    assert "F1" not in chronology and "F3" not in chronology
    assert_in_order(
        chronology,
        "the contractor owes 800.00 EUR in all. Both parties have signed it.",
        "No reservation stands",
        "4 Feb 2025",
        "X1 (Forced by a passenger, external)",
        "Door 3 jammed <half open>",
        "Example Transit objected",
        "Review board ruled",
        "This ruling follows the objection by Example Transit",
        "The event in paragraph 3 was not yet on record.",
        "Not the contractor's",
        "If every objection were upheld, the contractor would owe 800.00 EUR.",
        "Laboratory report",
        "Counted against the contractor",
        "We also claim the cost of the test",
        "lifted its reservation on 2025-Q1, revision 2",
    )


def tell(folder, **subject):
    workspace = Workspace(folder)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        chronology = build_chronology(take_snapshot(ledger), **subject)
    return chronology, " ".join(sentence for event in chronology.events for sentence in event.sentences)


def test_the_chronology_tells_corrections_and_wider_rulings(command, tmp_path):
    write_doors(tmp_path)
    drop(tmp_path, "inbox/rulings/1.csv", OBJECTION)
    tell(tmp_path)
    drop(
        tmp_path,
        "inbox/failures/later.csv",
        FILES["inbox/failures/depot.csv"].replace("door,V1,X1", "step,V1,"),
    )
    rows = [
        "F1,,no,90,,2025-04-11 09:00,Review board,No fault found",
        "F1,,,,yes,2025-04-12 09:00,Review board,That was another door",
        "F3,X1,,,,2025-04-13 09:00,Review board,A stone",
    ]
    drop(tmp_path, "inbox/rulings/2.csv", OBJECTION + "\n".join(rows) + "\n")
    drop(tmp_path, "inbox/rulings/3.csv", RULING)
    tell(tmp_path)
    assert command("withdraw", "3.csv", "--reason", "Only a draft", "-w", tmp_path)[0] == 0

    chronology, text = tell(tmp_path, item="Door")
    assert chronology.events[0].when == datetime(2025, 1, 2, 10, tzinfo=UTC)
    assert chronology.standing[-1] == "An objection still waits for a ruling on failure F2."
    assert text.count("objected") == 1 and "F3" not in text
    assert_in_order(
        text,
        "“not relevant” and a delay of",
        "all earlier rulings",
        "This row was later replaced or withdrawn",
        "item from “door” to “step”; cause_code from “X1” to none",
        "The issuer withdrew the file rulings/3.csv",
    )
    assert "F3" in tell(tmp_path)[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["case.zip", "--failure", "F9"], 'No record has the failure "F9"'),
        (["case.zip", "--item", "dor"], "The nearest is door."),
        (["case.zip", "--item", "door", "--failure", "F1"], "not both"),
        (["case.pdf"], "ends in .zip"),
        (["inbox/case.zip"], "Name another place"),
        (["case.zip"], "annex.xlsx in"),
    ],
)
def test_what_is_refused_leaves_no_file(command, workspace, monkeypatch, arguments, words):
    monkeypatch.chdir(workspace.root)
    (workspace.locate_revision("2025-Q1", 1) / "annex.xlsx").write_bytes(b"edited")
    status, _, err = command("bundle", *arguments)
    assert status and words in err
    assert not list(workspace.root.rglob("*case*"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_workspace_of_an_earlier_release(command, release, tmp_path):
    line = unpack(release, tmp_path / "release") / "line"
    assert command("bundle", tmp_path / "case.zip", "--failure", "F30", "-w", line)[0] == 0
    with zipfile.ZipFile(tmp_path / "case.zip") as archive:
        for report in line.glob("reports/*/r*/report.pdf"):
            assert archive.read(report.relative_to(line).as_posix()) == report.read_bytes()
        assert "We contest the ruling on F30" in read_pages(archive.read("chronology.pdf"))[0]
