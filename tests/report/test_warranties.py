"""A warranty with its claims, from the files to `check`, the report, `explain` and `verify`."""

import subprocess

import openpyxl
import pytest

from pipeline.refusal import Refusal
from pipeline.report.annex import write_annex
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from tests.releases.command import attempt, run
from tests.report.test_annex import check_recalculation, summary_row
from tests.report.workspaces import contents_in

CONTRACT = """
format = 1
id = "W"
title = "A synthetic fleet"
timezone = "Europe/Berlin"
starts = 2026-01-01
currency = "EUR"
parties = { operator = "Example Transit", contractor = "Example Systems" }

[[warranty]]
id = "vehicle"
months = 24
extended_by_outages_over_days = 2

[[fleet_defect]]
id = "endemic"
share_percent = 100
window_months = 12

[[charge]]
id = "claims"
on = "repairs"
warranty = "vehicle"
per_event = 150.00
"""
BY_COST = "cost_percent = 110\n"
# V1's warranty ends on 31 January. V2's would end on 30 April, and three days down move that to 3 May.
FILES = {
    "causes.csv": "code,category\nT,technical\n",
    "inbox/units/a.csv": "unit,in_service_from\nV1,2024-02-01\nV2,2024-05-01\n",
    "inbox/downtime/a.csv": "unit,start,end,kind,failure_id\n"
    "V2,2026-03-02 08:00,2026-03-05 08:00,corrective,F2\n",
    "inbox/failures/a.csv": "failure_id,occurred_at,item,unit,cause_code,cost,corrective_action\n"
    "F1,2026-02-01 09:00,door,V1,T,500,\nF2,2026-03-02 07:00,door,V2,T,1000,Renew the lock\n",
}


def write_workspace(folder, contract, **replaced):
    for name, text in (FILES | {"contract.toml": contract} | replaced).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def squeeze(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    folder = write_workspace(tmp_path_factory.mktemp("warranty"), CONTRACT + BY_COST)
    run("issue", "2026-Q1", "-w", folder)
    return folder


def test_check_reads_a_warranty_and_a_claim_back(issued):
    said = squeeze(run("check", "-w", issued))
    assert (
        "from 2026-01-01, the time limit is 2027-12-31. An outage of 72 hours moves it to 2028-01-03." in said
    )
    assert "for a repair that cost 1,000.00 EUR, the claim is 1,250.00 EUR." in said


def test_the_report_warns_of_the_expiry_and_lists_the_claims(issued):
    text = subprocess.check_output(
        ["pdftotext", "-layout", issued / "reports/2026-Q1/r1/report.pdf", "-"], text=True
    )
    first, *others = map(squeeze, text.split("\f"))
    assert "new fleet defect in “door” (cause T, reached on 2 Mar 2026)" in first
    assert "next quarter for V2 (3 May 2026). 1 corrective action is still open there: F2 (V2)." in first
    assert "F2 2 Mar 2026 V2 door 1,000.00 EUR 1,250.00 EUR" in " ".join(others)
    assert "F1 1 Feb 2026 V1 door Not under warranty" in " ".join(others)


def test_the_annex_works_out_the_time_limit_and_the_claim(issued):
    workbook = openpyxl.load_workbook(issued / "reports/2026-Q1/r1/annex.xlsx")
    assert [cell.value for cell in workbook["Warranty 1"][3][3:5]] == [3, "=C3+D3"]
    assert [cell.value for cell in workbook["Workings 2"][2][3:5]] == [1000, "=150.00+110*D2/100"]


def test_the_annex_works_out_a_fleet_defect_and_who_has_proved_what(tmp_path):
    # The limit expects 3 failures, and there are 2. At 80 %, their bounds are 0.82 and 4.28.
    terms = "".join(
        f'[[reliability]]\nid = "{party}"\nexposure = "km"\nlimit_mtbf = 1000\ntarget_mtbf = 4000\n'
        f'proof = {{ by = "{party}", confidence = 0.8 }}\n'
        for party in ("contractor", "operator")
    )
    usage = "unit,from,to,km\nV1,2026-01-01,2026-03-31,1500\nV2,2026-01-01,2026-03-31,1500\n"
    contents = contents_in(tmp_path, FILES | {"contract.toml": CONTRACT + terms, "inbox/usage/a.csv": usage})
    [annex] = write_annex(contents, tmp_path)
    formulas, values = (openpyxl.load_workbook(annex, data_only=flag)["Summary"] for flag in (False, True))
    for term, verdict in {
        "contractor": "Limit missed",
        "operator": "Limit met",
        "endemic": "Fleet defect",
    }.items():
        assert summary_row(values, term)["Verdict"] == verdict
        assert summary_row(formulas, term)["Verdict"].startswith("=")
    check_recalculation(annex, tmp_path)


def test_the_report_verifies(issued):
    status, said, _ = attempt("verify", issued / "reports/2026-Q1/r1/report.pdf")
    assert status == 3, said  # It is intact, and not yet signed.


def test_explain_shows_the_outage_that_extends_a_warranty(issued):
    said = squeeze(run("explain", "2026-Q1", "--warranty", "Vehicle", "-w", issued))
    assert "V2 2024-05-01 2026-04-30 3 2026-05-03 2026-05-03 running" in said
    assert "Outages that extend it: 1" in said
    assert 'Write "vehicle"' in attempt("explain", "2026-Q1", "--warranty", "wheels", "-w", issued)[2]


def test_a_cost_is_read_only_once_a_term_uses_it(tmp_path):
    failures = FILES["inbox/failures/a.csv"].replace(",500,", ",to follow,")
    folder = Workspace(write_workspace(tmp_path, CONTRACT, **{"inbox/failures/a.csv": failures}))
    with folder.open_ledger() as ledger:
        take_in(folder, ledger)
        assert len(ledger.history.deliveries) == 3
    (tmp_path / "contract.toml").write_text(CONTRACT + BY_COST)
    with pytest.raises(Refusal, match="to follow"), folder.open_ledger() as ledger:
        take_in(folder, ledger)
