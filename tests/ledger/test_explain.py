import csv
import re
from datetime import UTC, datetime

import openpyxl
import pytest

from pipeline.disputes.explain.term import explain_term
from pipeline.refusal import Refusal
from pipeline.report.wording.language import Language
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import journey, ruling


def explain(line, *arguments):
    """With single spaces, so that the widths of columns do not matter."""
    line.take()
    return re.sub(" +", " ", line.run("explain", "2026-Q1", *arguments).stdout)


def assert_in_order(text, *parts):
    place = 0
    for part in parts:
        assert part in text[place:], text
        place = text.index(part, place) + len(part)


def test_a_class_shows_its_arithmetic_and_every_journey_with_its_line(line):
    assert_in_order(
        explain(line, "--class", "1"),
        "1 − 2 / 10 = 80 %",
        "1 − 4 / 10 = 60 %",
        "allows 3 failures",
        "Verdict: undetermined",
        "Counted against the contractor: 2",
        "2026-01-05/01 400 s late late DOOR own code A journeys/log.csv line 2",
        "2026-01-05/02 400 s late late DOOR link to 2026-01-05/01 A journeys/log.csv line 3",
        "Open",
        "2026-01-05/04",
        "Not the contractor's: 1",
    )


def test_a_class_follows_timetable_exclusion_and_damages(line):
    line.amend("limit_percent = 70", "limit_percent = 90\ndamages_per_failure = 750\ndamages_cap = 1000")
    line.add_clause(
        '[[exclusion]]\nfrom = 2026-01-05T12:03:00\nto = 2026-01-05T12:04:00\nreason = "Police"\n'
    )
    line.drop("timetable/t.csv", *(f"2026-01-05,0{n},12:0{n}" for n in (1, 2, 3, 6)), "2026-01-05,99,13:00")
    assert_in_order(
        explain(line, "--class", "1"),
        "(2 − 0, at least 0) × 750.00 = 1,500.00",
        "Damages: 1,000.00 EUR",
        "Without the exclusions, which take out 1",
        "2026-01-05/99 missing from the log unattributed timetable/t.csv line 6",
        "Police",
        "not in the timetable, and so not counted: 6",
    )
    assert "Not counted: the timetable has that date" in explain(line, "--journey", "2026-01-05/07")
    assert "Excluded from availability: Police." in explain(line, "--journey", "2026-01-05/03")


def test_a_journey_shows_corrections_chain_diagnostics_and_rulings(line):
    line.drop("journeys/m.csv", journey("05", 500, leader="04"))
    line.drop("journeys/n.csv", journey("05"))
    line.drop("diagnostics/d.csv", "2026-01-05,04,12:30,CROWD")
    line.drop("rulings/r.csv", ruling("04", "DOOR"))
    line.take()
    line.withdraw("n.csv", "Test run")
    assert_in_order(
        explain(line, "--journey", "2026-01-05/05"),
        "Cause: DOOR Door fault (technical, so the contractor's), settled by its link to 2026-01-05/04.",
        "500 s late",
        "Class 1: failed, and counted against the contractor.",
        "2026-01-05/04 400 s late late DOOR ruling",
        "journeys/log.csv line 6 corrected by a later row",
        "journeys/m.csv line 2 current",
        "journeys/n.csv line 2 withdrawn: Test run",
        "diagnostics/d.csv line 2 current",
        "rulings/r.csv line 2 current",
        "Board Logs read",
    )


def test_a_punctual_journey_and_an_issued_revision(frozen):
    frozen.drop("journeys/m.csv", journey("06", 400, leader="77"))
    assert "that journey is not in the log" in explain(frozen, "--journey", "2026-01-05/06")
    assert "Class 1: not failed." in explain(frozen, "--journey", "2026-01-05/06", "--revision", "r1")


def test_a_reliability_term_follows_its_burn_in(line):
    line.amend("limit = 2", "limit = 2\nburn_in = { days = 18 }")
    line.add_clause('[[fleet_defect]]\nid = "doors"\nshare_percent = 50\nwindow_months = 12\n')
    line.add_clause('[[time_availability]]\nid = "doors"\nmeasure = "inherent"\nlimit_percent = 99\n')
    line.drop("units/u.csv", "V1,2026-01-01")
    line.drop("downtime/d.csv", "V1,2026-01-10 08:00,2026-01-10 17:00,corrective")
    assert_in_order(
        explain(line, "--reliability", "DOORS", "--failure", "F1"),
        "burn_in.days = 18",
        "contractor: 0. Open: 1. Exposure: 800 km",
        "F2",
        "during the unit's burn-in: 1",
        "F1 2026-01-10 08:00:00+01:00 door V1 DOOR own code failures/depot.csv line 2",
        "V1 2026-01-01 2026-03-31 1000 90 72 usage/meters.csv line 2",
        "2,150 h up / (2,150 + 9 h down)",  # 90 days less the hour that March skips
        "downtime/d.csv line 2",
        "Verdict: triggered",
        "F1",
        "Failure F1",
        "doors. Left out: during the unit's burn-in.",
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--reliability", "dors"), 'The nearest is "doors"'),
        (("--class", "9"), 'no failure class or availability term "9"'),
        (("--journey", "2026-01-05/1"), "007 is not 7"),
        (("--failure", "F9"), 'No record has the failure "F9"'),
    ],
)
def test_what_is_not_there(line, arguments, said):
    with pytest.raises(Refusal, match=said):
        line.run("explain", "2026-Q1", *arguments)


def test_wrong_usage_and_files_not_taken_in(line):
    assert line.run("explain", "2026-Q1").exit_code == 2
    assert line.run("explain", "2026-Q1", "--journey", "05").exit_code == 2
    line.drop("rulings/r.csv", ruling("04", "DOOR"))
    run = line.run("explain", "2026-Q1", "--class", "1")
    assert "Open: 2" in run.stdout and "Not taken in yet: inbox/rulings/r.csv" in run.stderr


def test_a_pipe_with_a_windows_code_page(line, railattest):
    line.drop("journeys/m.csv", journey("Łask", 400))
    line.take()
    run = railattest(
        "explain", "2026-Q1", "--class", "1", "-w", line.root, env={"PYTHONIOENCODING": "cp1252"}
    )
    assert "1 - 2 / 11" in run.stdout and r"\u0141ask" in run.stdout


AWKWARD = ["'=x", "+1", "-5", "007", "=1+1", "@a"]


@pytest.fixture
def awkward(line):
    """16 planned, 2 the contractor's and 8 open, of 4 allowed. F2 is open and decides nothing."""
    line.drop("journeys/odd.csv", *(journey(name, 400) for name in AWKWARD))
    line.take()
    (line.inbox / "rulings").mkdir()
    return line


def test_a_csv_rulings_sheet_holds_no_formula_and_reads_back(awkward, tmp_path):
    explain(awkward, "--rulings-sheet", tmp_path / "open.csv")
    rows = list(csv.DictReader((tmp_path / "open.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["failure_id"], row["could_change_verdict"]) for row in rows] == [("", "class 1")] * 8 + [
        ("F2", "")
    ]
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())
    for row in rows:
        if row["journey_id"] not in ("04", "05"):
            row.update(cause_code="DOOR", decided_at="2026-04-20 10:00", decided_by="Board", reason="Seen")
    with (awkward.inbox / "rulings/filled.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    awkward.take()
    assert (awkward.counts(), awkward.results().get_figures("reliability")["doors"].failures) == (
        (16, 11, 8, 2),
        2,
    )


def test_a_workbook_holds_no_formula_reads_back_and_is_never_overwritten(awkward, tmp_path):
    explain(awkward, "--rulings-sheet", tmp_path / "open.xlsx")
    book = openpyxl.load_workbook(tmp_path / "open.xlsx")
    for row in book["rulings"].iter_rows(min_row=2):
        assert all(cell.data_type != "f" for cell in row)
        if row[1].value not in (None, "04", "05"):
            for cell, value in zip(
                row[3:7], ("DOOR", datetime(2026, 4, 20, 10), "Board", "Seen"), strict=True
            ):
                cell.value = value
    book.save(awkward.inbox / "rulings/filled.xlsx")
    awkward.take()
    assert awkward.counts() == (16, 11, 8, 2)
    with pytest.raises(Refusal, match="may hold a board's decisions"):
        explain(awkward, "--rulings-sheet", tmp_path / "open.xlsx")


def test_a_decisive_failure_comes_before_journeys_that_decide_nothing(line, tmp_path):
    line.amend("limit_percent = 70", "limit_percent = 50")
    line.amend("limit = 2", "limit = 1")
    assert "The 1 that" in explain(line, "--rulings-sheet", tmp_path / "open.csv")
    assert (tmp_path / "open.csv").read_text().splitlines()[1].startswith(",,F2,")


def test_under_a_cap_on_the_year_each_term_is_explained_with_the_damages_of_all(line):
    # Two failed journeys against one allowed, and one door failure against none: 100 + 7.
    line.amend("limit_percent = 70", "limit_percent = 90\ndamages_per_failure = 100")
    line.amend("limit = 2", "limit = 0\ndamages_per_failure = 7\n[damages]\ncap_per_year = 105")
    line.take()
    for term in (("--class", "1"), ("--reliability", "doors")):
        assert "All terms come to 107.00" in explain(line, *term)


def test_a_rate_per_journey_is_explained_with_the_journeys_of_the_log(line):
    line.amend('exposure = "km"', 'exposure = "journeys"')
    line.take()
    assert "10 journeys" in explain(line, "--reliability", "doors")


def test_a_table_is_translated_in_our_words_only_and_says_where_each_row_stands(line):
    line.take()
    with line.open_ledger(write=False) as ledger:
        state = take_snapshot(ledger)
        computation = state.start_computation(state.calendar.parse_period("2026-Q1"), with_outlook=False)
        sections = explain_term(state, computation, "1", of_journeys=True)
    counted = next(section for section in sections if section.counts_as == "contractor")
    german = counted.translate_table(Language("de", UTC).say)
    assert german.select("arrival", "delay_class", "settled_by").rows() == [
        ("400 s verspätet", "late", "eigener Code"),
        ("400 s verspätet", "late", "Folge von 2026-01-05/01"),
    ]
    assert counted.places.select("source", "first_line").rows() == [
        ("journeys/log.csv line 2", 2),
        ("journeys/log.csv line 3", 3),
    ]
