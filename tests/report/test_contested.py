"""Contested cases and comments as the report, the annex and `verify` show them."""

import json
import subprocess
from datetime import UTC, datetime

import polars as pl
import pytest
from typer.testing import CliRunner

from pipeline.cli.main import app
from pipeline.report.comments import choose_comments
from pipeline.report.contents import PartyComment
from pipeline.workspace.actions.comment import add_comment
from tests.ledger.line import Q1, running_line
from tests.ledger.test_rulings import deliver, row


def make_comments(*texts, party="operator"):
    when = datetime(2026, 4, 2, tzinfo=UTC)
    return [PartyComment(party, text, entry, when) for entry, text in enumerate(texts, start=1)]


@pytest.mark.parametrize(
    "text",
    ["a" + "\n" * 19_998 + "b", "a\n" * 10_000, "a\n\n" * 6_000, "a" + "\t" * 19_998 + "b"],
    ids=range(4),
)
def test_spacing_cannot_fill_pages_and_no_word_is_lost(text):
    (printed,) = choose_comments(make_comments(text)).printed
    assert printed.text.count("\n") <= 150 and "\t" not in printed.text
    assert printed.text.split() == text.split()


def test_the_same_words_are_printed_once():
    chosen = choose_comments(make_comments("We object.", "Another point.", "We\n\nobject."))
    assert ([each.entry for each in chosen.printed], chosen.repeated) == ([2, 3], [1])


@pytest.mark.parametrize(("length", "printed"), [(20_000, 1), (5, 59)])
def test_many_comments_are_named_and_cannot_crowd_out_the_other_party(length, printed):
    """A party has room for 36,000 characters, and a heading takes 600."""
    many = make_comments(*(f"{number:x<{length}}" for number in range(200)))
    chosen = choose_comments([*make_comments("Our view.", party="contractor"), *many])
    assert [each.party for each in chosen.printed] == ["contractor", *["operator"] * printed]
    assert chosen.without_room == list(range(1, 201 - printed))


def test_an_issued_report_prices_and_lists_the_contests_and_verifies(tmp_path):
    """Journeys 01 and 02 are the contractor's, and one may fail. The board rejects the objection to 03."""
    line = running_line(tmp_path / "line")
    line.amend("[rules]", '[rules]\ndeciders = ["Board"]\nunattributed = "operator"')
    line.amend("limit_percent = 70", "limit_percent = 90\ndamages_per_failure = 100")
    long_reason = "Crowding\n" * 2_000 + "The end"
    deliver(line, row("01", "Depot", cause="CROWD").replace("Logs read", f'"{long_reason}"'))
    deliver(line, row("03", "Stations", cause="DOOR"), row("03", day=11, cause="CROWD"))
    add_comment(line, Q1, "contractor", "The doors were reworked." + "\n" * 19_000 + "Class 1 too.")
    assert line.run("issue", "2026-Q1").exit_code == 0
    (pdf,) = line.root.glob("reports/2026-Q1/r1/report.pdf")
    printed = subprocess.run(["pdftotext", "-layout", pdf, "-"], capture_output=True, text=True, check=True)
    pages = [" ".join(page.split()) for page in printed.stdout.split("\f")]
    assert "1 case is contested" in pages[0]
    assert "upheld, the result would be: “Limit met” for Failure class 1; nothing owed." in pages[0]
    whole = " ".join(pages)
    assert len(pages) < 16 and whole.count("The doors were reworked.") == 1
    waiting, ended = whole.split("Waiting for a decision")[1].split("Objections that have been decided")
    assert "2026-01-05/01 DOOR CROWD Depot" in waiting and "/03" not in waiting
    assert "2026-01-05/03 DOOR CROWD Board" in ended

    sheet = pl.read_excel(pdf.with_name("annex.xlsx"), sheet_name="Objections")
    assert sheet["Decision"].to_list() == [None, "CROWD"]
    assert sheet["Reason"][0].split() == long_reason.split()

    verified = json.loads(CliRunner().invoke(app, ["verify", str(pdf), "--json"]).stdout)
    assert [each["subject"] for each in verified["proposals"]] == ["2026-01-05/01"]
