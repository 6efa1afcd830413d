"""A demonstration on the time to repair, from a one-sided correction to the annex."""

import openpyxl

from pipeline.disputes.diff.document import build_diff_document
from pipeline.disputes.diff.revisions import compare_revisions
from pipeline.report.annex import write_annex
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.signoff.test_notices import page_one
from tests.signoff.test_notices_of_other_terms import issuer

TERMS = """
[[maintainability]]
id = "repairs"
limit_hours = 3

[[demonstration]]
id = "acceptance"
terms = ["repairs"]
periods = 1
releases = 1000
"""
SHORTER = "unit,start,end,kind,cause_code\nV1,2025-01-02 11:00,2025-01-02 13:00,corrective,T1\n"


def test_a_correction_that_passes_a_demonstration_is_noticed_and_traced(tmp_path):
    one = issuer(tmp_path, TERMS).issue().take({"inbox/downtime/later.csv": SHORTER})
    with one.workspace.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        contents = gather_contents(now, now.compute_results(now.calendar.parse_period("2025-Q1")))
        diff = build_diff_document(compare_revisions(ledger, "2025-Q1", 1, None))
    page = page_one(contents)
    assert "The demonstration “acceptance” was passed in 2025-Q1. That releases the retention of" in page
    assert "would be: “Limit missed” for repairs; “Demonstration running” for acceptance" in page
    state = next(each for each in diff["figures"] if each["figure"] == "demonstrations.acceptance.state")
    assert (state["before"], state["after"], state["records"]) == ("running", "passed", [1])
    book = openpyxl.load_workbook(write_annex(contents, tmp_path)[0])
    assert (
        book["Demonstrations"]["B6"].value == '=IF(COUNTIF(C6,"Limit met")+COUNTIF(C6,"Target met")=1,0+1,0)'
    )
    assert any(str(cell.value).startswith("=AVERAGE(") for row in book["Summary"] for cell in row)
