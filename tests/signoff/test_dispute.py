"""A whole dispute, through the command line."""

import io
import json
import shutil

from pypdf import PdfReader

from tests.signoff.line import RULING, drop, write_line


def page_texts(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(path.read_bytes())).pages]


def test_from_issue_to_the_opposing_expert(command, key_folder, tmp_path):
    line = write_line(tmp_path / "line").root
    trust = ["--trust", key_folder / "operator.crt", "--trust", key_folder / "contractor.crt"]

    def run(*arguments, status=0):
        ended, out, err = command(*arguments)
        assert ended == status, out + err
        return out

    def both_sign(revision, *reservation):
        run("sign", "2025-Q1", "--as", "operator", "--key", key_folder / "operator.p12", "-w", line)
        sent = shutil.copy(line / "reports/2025-Q1" / revision / "report.pdf", tmp_path / f"{revision}.pdf")
        run("verify", sent, *trust, status=3)
        run("sign", sent, "--as", "contractor", "--key", key_folder / "contractor.p12", *reservation)
        run("accept", sent, "-w", line)
        return sent

    run("issue", "2025-Q1", "-w", line)
    first = both_sign("r1")

    drop(line, "inbox/rulings/board.csv", RULING)
    run("issue", "2025-Q1", "-w", line, status=1)
    run("issue", "2025-Q1", "--reason", "The board ruled on J9", "-w", line)
    second = both_sign("r2", "--reservation", "We contest the ruling")
    assert (line / "reports/2025-Q1/r1/report.pdf").read_bytes() == first.read_bytes()
    assert "The board ruled on J9" in " ".join(page_texts(second))
    changes = run("diff", "2025-Q1", "r1", "r2", "-w", line)
    assert "J9" in changes
    assert "board.csv" in changes
    assert "with reservation" in run("status", "-w", line)
    run("audit", "-w", line)

    shutil.rmtree(line)
    assert "Verified." in run("verify", first, *trust)
    expert, afresh = tmp_path / "expert", tmp_path / "afresh.pdf"
    found = json.loads(run("verify", second, *trust, "--json", "--extract", expert, "--render", afresh))
    assert (found["result"], found["report"]["revision"]) == ("verified", 2)
    assert [each["reservation"] for each in found["signatures"]] == [None, "We contest the ruling"]
    assert page_texts(afresh)[0] == page_texts(second)[0]

    term = json.loads(run("report", "2025-Q1", "--json", "-w", expert))["availability"]["1"]
    assert (term["contractor_failed"], term["verdict"], term["damages"]) == (3, "breach", "500.00")
    assert "J9" in run("diff", "2025-Q1", "r1", "draft", "-w", expert)
    run("audit", "-w", expert)
