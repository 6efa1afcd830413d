import csv
import shutil
import subprocess
from datetime import datetime

import openpyxl
import pytest

from pipeline.report.annex import workbook, write_annex
from tests.report.workspaces import contents_in, contract, failures


def records(sheet):
    headings, *rows = sheet.iter_rows(values_only=True)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def summary_row(sheet, term):
    rows = list(sheet.iter_rows(values_only=True))
    place = next(index for index, row in enumerate(rows) if row[0] == term)
    headings = next(row for row in reversed(rows[:place]) if row[0] == "Term")
    return dict(zip(headings, rows[place], strict=True))


@pytest.fixture(scope="module")
def annex(issued, tmp_path_factory):
    (path,) = write_annex(issued.contents, tmp_path_factory.mktemp("annex"))
    return path


def test_every_journey_and_failure_is_listed_with_its_cause_and_its_place(annex):
    book = openpyxl.load_workbook(annex)
    journeys = records(book["Journeys"])
    assert [row["Failure class 2"] for row in journeys] == (
        ["excluded"] * 2 + ["contractor"] * 13 + ["operator"] * 3 + ["open"] * 2
    )
    assert {
        "Journey": "J2",
        "Planned arrival": datetime(2026, 1, 1, 8, 2),
        "Delay, s": 700,
        "Delay class": "standstill",
        "Cause": "T1",
        "Cause settled by": "own code",
        "File": "log.csv",
        "Line in file": 4,
        "Failure class 1": "contractor",
    }.items() <= journeys[2].items()
    assert [row["doors"] for row in records(book["Failures"])] == ["contractor"] * 4 + ["operator", "open"]
    assert [(row["File"], row["Received"]) for row in records(book["Files"])] == [
        ("log.csv", 900),
        ("depot.csv", 6),
        ("meters.csv", 1),
        ("notes.pdf", None),
    ]
    assert all(sheet.freeze_panes and sheet.auto_filter.ref for sheet in book.worksheets[1:])


def test_the_summary_has_formulas_and_their_values(annex):
    formulas, values = (
        summary_row(openpyxl.load_workbook(annex, data_only=data_only)["Summary"], "Failure class 2")
        for data_only in (False, True)
    )
    by_hand = {
        "Failed": 18,
        "Contractor's": 13,
        "Open": 2,
        "Allowed": 8,
        "Verdict": "Limit missed",
        "Damages": 2000,
    }
    assert by_hand.items() <= values.items()
    assert all(formulas[heading].startswith("=") for heading in by_hand)


def test_a_spreadsheet_program_gets_the_reports_figures_from_the_formulas(annex, tmp_path):
    check_recalculation(annex, tmp_path)


def check_recalculation(annex, tmp_path):
    """Have LibreOffice work out the summary afresh, and expect the values that the report gives."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    # openpyxl saves formulas without their values, so LibreOffice must work them out.
    openpyxl.load_workbook(annex).save(tmp_path / "bare.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "bare.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=200)
    ours, theirs = (
        [cell for row in openpyxl.load_workbook(path, data_only=True)["Summary"].values for cell in row]
        for path in (annex, tmp_path / "out" / "bare.xlsx")
    )
    assert theirs == [pytest.approx(cell, rel=1e-9) if isinstance(cell, float) else cell for cell in ours]


def test_no_label_becomes_a_formula(forty, tmp_path):
    book = openpyxl.load_workbook(write_annex(forty.contents, tmp_path)[0])
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    typed = {(cell.value, cell.data_type) for cell in cells if cell.value in ("=SUM(A1)", "=1+1", "=door")}
    assert typed == {("=SUM(A1)", "s"), ("=1+1", "s"), ("=door", "s")}


def test_too_many_rows_go_to_csv_and_the_summary_stays(forty, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 8)
    path, journeys, failures = write_annex(forty.contents, tmp_path)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Summary", "Files"]
    assert "has 12 rows, and a sheet here takes only 8" in book["Summary"]["A5"].value
    assert "annex-journeys.csv" in book["Summary"]["A5"].value
    assert summary_row(book["Summary"], "Failure class 2")["Contractor's"] == 8
    rows = list(csv.DictReader(journeys.read_text("utf-8-sig").splitlines()))
    assert [row["Cause"] for row in rows] == ["$T$"] * 8 + ["'=1+1"] * 4
    assert rows[0]["Planned arrival"] == "2026-01-01T07:00:00Z"
    cells = [cell for row in csv.reader(failures.read_text("utf-8-sig").splitlines()) for cell in row]
    assert {"'=door", "'=SUM(A1)"} <= set(cells)
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_a_term_for_one_line_has_no_formula_that_would_contradict_the_report(tmp_path):
    # Line A's 50 are punctual. One late journey names no line, so the target is not shown to be met.
    term = '[[availability]]\nid = "A"\nfailure_class = "2"\nlines = ["A"]\n'
    term += 'limit_percent = 90\ntarget_percent = 100\n[rules]\nmissing_days = "no_service"\n'
    rows = [f"J{n},2026-01-05 08:00,2026-01-05 08:00,,A" for n in range(50)] + [
        "X,2026-01-05 09:00,2026-01-05 09:05,T1,"
    ]
    log = "\n".join(["journey_id,planned_arrival,actual_arrival,cause_code,line", *rows])
    contents = contents_in(
        tmp_path / "line", {"contract.toml": contract(term), "inbox/journeys/log.csv": log}
    )
    sheet = openpyxl.load_workbook(write_annex(contents, tmp_path)[0])["Summary"]
    assert summary_row(sheet, "A")["Verdict"] == "Limit met"


def test_a_term_agreed_as_a_distance_between_failures_stays_in_that_unit(tmp_path):
    term = '[[reliability]]\nid = "doors"\nitem = "door"\nexposure = "km"\nlimit_mtbf = 50_000\n'
    files = {
        "contract.toml": contract(term),
        "inbox/failures/depot.csv": failures(["T1"] * 3),
        "inbox/usage/km.csv": "unit,from,to,km\nV1,2026-01-01,2026-03-31,120000\n",
    }
    (path,) = write_annex(contents_in(tmp_path, files), tmp_path)
    row = summary_row(openpyxl.load_workbook(path, data_only=True)["Summary"], "doors")
    assert (row["Unit"], row["Limit"], row["Allowed"]) == ("km between failures", 50_000, 2)
    assert row["Exposure per failure (MTBF, MDBF)"] == pytest.approx(40_000)
