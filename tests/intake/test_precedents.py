"""A saved source is carried over to a synthetic file that differs a little."""

import io
import tomllib

import openpyxl
import pytest

from pipeline.intake.proposal import Proposer
from pipeline.intake.proposal.file_patterns import make_pattern_for_series
from pipeline.intake.proposal.precedent import Precedent
from pipeline.intake.sources.model import parse_sources
from tests.intake.test_proposal import CONTEXT

SAVED = """[[source]]
kind = "journeys"
files = "Report *"
{}
[source.columns]
service_date = "Day"
journey_id = "Train"
planned_arrival = "Due"
actual_arrival = "Arrived"
"""
HEADER = ["Day", "Train", "Due", "Arrived"]
ROW = ["2026-08-03", "T1", "08:00", "08:01"]


def make_book(sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.fixture
def follow(tmp_path):
    def run(content, keys="", answers=None):
        """Return the names of the open questions, and the proposed source."""
        (path := tmp_path / "Report August").write_bytes(content)
        precedent = Precedent(parse_sources(SAVED.format(keys).encode()).source[0], unread_before=("Driver",))
        proposal = Proposer(path, "journeys", CONTEXT, path.name, precedent=precedent).propose(answers or {})
        assert proposal.questions or proposal.is_complete
        return [question.name for question in proposal.questions], tomllib.loads(proposal.text)["source"][0]

    return run


def make_csv(*rows):
    return "".join(",".join(row) + "\n" for row in rows).encode()


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("Report July.csv", "Report *.csv"),
        ("Log_MÄRZ_2026", "Log_*"),
        ("Summary Maintenance", "Summary Maintenance"),
    ],
)
def test_a_pattern_leaves_out_months_but_not_parts_of_words(name, pattern):
    assert make_pattern_for_series(name) == pattern


def test_one_months_sheet_becomes_a_pattern_and_a_choice_of_months_is_asked(follow):
    asked, source = follow(
        make_book({"August": [HEADER, ROW], "Notes": [["Topic", "Text"]]}), 'sheet = "July"'
    )
    assert (asked, source["sheet"], source["files"]) == ([], "*", "Report *")
    two_months = make_book({"August": [HEADER, ROW], "September": [HEADER, ["2026-09-03", *ROW[1:]]]})
    assert follow(two_months, 'sheet = "July"')[0] == ["sheet"]


def test_a_date_that_is_in_doubt_for_the_first_time_is_the_only_question(follow):
    content = make_csv([*HEADER, "Driver"], ["03/08/2026", *ROW[1:], "Ann"])
    assert follow(content)[0] == ["date_order"]
    assert follow(content, answers={"date_order": "dmy"})[1]["date_order"] == "dmy"


def test_a_new_status_column_is_asked_about_with_its_words(follow):
    content = make_csv([*HEADER, "Status", "Weather"], [*ROW, "QX", "rain"])
    assert follow(content)[0] == ["new.status", "status.QX"]
    _, source = follow(content, answers={"new.status": "read", "status.QX": "partial"})
    assert source["columns"]["status"] == {"column": "Status", "values": {"QX": "partial"}}
    assert source["has_columns"] == [*HEADER, "Status"]
    assert "status" not in follow(content, answers={"new.status": "pass over"})[1]["columns"]
