"""A whole dispute through the command line, each company in a folder of its own.

The contractor runs the workspace, and its log has four of the six late journeys that the operator's has. Two
are allowed, and each further one costs 500 EUR.
"""

import io
import json
import shutil

import pytest
from pypdf import PdfReader

from tests.signoff.line import CONTRACT, FILES, LATE, drop, log, write_line
from tests.signoff.outcome import poppler

pytestmark = pytest.mark.slow


def page_texts(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(path.read_bytes())).pages]


def test_from_issue_to_the_opposing_expert(command, key_folder, tmp_path):
    line, own = (
        write_line(tmp_path / "contractor", 'deciders = ["Review board"]\n').root,
        tmp_path / "operator",
    )
    drop(
        line, "inbox/journeys/Jänner 2025.csv", log(dict.fromkeys(LATE, "T1") | dict.fromkeys(LATE[4:], "O1"))
    )
    for name, text in {"contract.toml": CONTRACT, "causes.csv": FILES["causes.csv"]}.items():
        drop(own, name, text)
    drop(own, "inbox/journeys/control room.csv", log(name="Train {day}{run}"))
    trust = [f"--trust={party}={key_folder}/{party}.crt" for party in ("operator", "contractor")]

    def run(*arguments, status=0):
        ended, out, err = command(*arguments)
        assert ended == status, out + err
        return out

    def sign(report, party, *more):
        return run("sign", report, "--as", party, "--key", key_folder / f"{party}.p12", *more)

    run("issue", "2025-Q1", "-w", line)
    first = shutil.copy(line / "reports/2025-Q1/r1/report.pdf", own / "r1.pdf")
    said = run("compare", first, "-w", own, "--objections", own / "objections.csv")
    assert "100 journeys matched on date and planned arrival" in said
    assert "differ on 2 journeys. 2 of them decide 1,000.00 EUR." in said

    # The board upholds one objection. The contractor rules on the other itself.
    sheet = (own / "objections.csv").read_text(encoding="utf-8")
    for day, by in ((5, "T1,2025-05-06 10:00,Review board,Door log"), (6, "O1,2025-05-06 11:00,Depot,Crew")):
        sheet = sheet.replace(f"2025-01-0{day},J3,,,,,", f"2025-01-0{day},J3,,{by}")
    drop(line, "inbox/rulings/board.csv", sheet)
    drop(own, "words.txt", "We still dispute <J3> of 6 January.")
    run("comment", "2025-Q1", "--as", "operator", "--text-file", own / "words.txt", "-w", line)
    run("issue", "2025-Q1", "-w", line, status=1)
    run("issue", "2025-Q1", "--reason", "The board ruled on J3", "-w", line)
    sign("2025-Q1", "contractor", "-w", line)

    second = shutil.copy(line / "reports/2025-Q1/r2/report.pdf", own / "r2.pdf")
    said = sign(second, "operator", "--reservation", "We contest J3", "--previous", first, *trust)
    assert "The contractor (Example Systems) owes the operator (Example Transit) 1,500.00 EUR." in said
    assert "money.net_due: 1000.00 -> 1500.00" in said
    run("accept", second, "-w", line)
    text = " ".join(page_texts(second))
    for words in (
        "Comment by Example Transit",
        "Entered by the issuer",
        "dispute <J3>",
        "1 case is contested",
    ):
        assert words in text
    assert "board.csv" in run("diff", "2025-Q1", "r1", "r2", "-w", line)
    assert "with reservation" in run("status", "-w", line)
    run("audit", "-w", line)

    shutil.rmtree(line)
    expert, afresh = tmp_path / "expert", tmp_path / "afresh.pdf"
    more = ("--previous", first, "--extract", expert, "--render", afresh)
    found = json.loads(run("verify", second, *trust, "--json", *more))
    assert (found["result"], found["report"]["revision"], found["notices"]) == ("verified", 2, [])
    assert found["outcome"]["money"] == {"net_due": "1500.00", "currency": "EUR", "owed_by": "contractor"}
    assert found["previous"]["changes"][0] == {
        "figure": "money.net_due",
        "before": "1000.00",
        "after": "1500.00",
    }
    assert [each["reservation"] for each in found["signatures"]] == [None, "We contest J3"]
    assert page_texts(afresh)[0] == page_texts(second)[0]
    assert "J3" in run("diff", "2025-Q1", "r1", "draft", "-w", expert)
    run("audit", "-w", expert)
    assert poppler("pdfsig", "-nocert", second).count("Signature is Valid.") == 2
