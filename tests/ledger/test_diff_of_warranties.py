"""What `diff`, `status` and a later revision say when a warranty, a claim or a fleet defect changes."""

import json
import shutil
import subprocess

import pytest

from tests.ledger.test_diff import Diff
from tests.releases.command import attempt, run
from tests.report.test_warranties import BY_COST, CONTRACT, squeeze, write_workspace

FAILURES = "failure_id,occurred_at,item,unit,cause_code,cost\n"
# V1's warranty ended on 31 January, a day before its failure F1. This outage moves that to 3 February.
OUTAGE = "unit,start,end,kind,cause_code\nV1,2026-01-10 08:00,2026-01-13 08:00,corrective,T\n"
OUTAGE_KEY = "downtime V1/2026-01-10T08:00:00+01:00/corrective"


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    contract = CONTRACT.replace("months = 24\n", "months = 24\nrepair_months = 12\n") + BY_COST
    folder = write_workspace(tmp_path_factory.mktemp("diff") / "fleet", contract)
    run("issue", "2026-Q1", "-w", folder)
    return folder


@pytest.fixture
def fleet(issued, tmp_path):
    return shutil.copytree(issued, tmp_path / "fleet")


def deliver(folder, **files):
    for kind, text in files.items():
        (folder / "inbox" / kind / "later.csv").write_text(text)
    run("report", "2026-Q1", "-w", folder)
    return Diff(json.loads(run("diff", "2026-Q1", "r1", "draft", "--json", "-w", folder)))


def test_an_outage_is_named_as_the_reason_for_a_later_end_and_for_the_claim_that_it_covers(fleet):
    # Both horns fail in March, when only V2 is under warranty.
    horns = f"{FAILURES}F3,2026-03-10 09:00,horn,V1,T,0\nF4,2026-03-11 09:00,horn,V2,T,0\n"
    diff = deliver(fleet, downtime=OUTAGE, failures=horns)
    assert diff.figure("warranties.vehicle.V1.until") == ("2026-01-31", "2026-02-03", [OUTAGE_KEY])
    assert diff.figure("charges.claims.events") == (1, 3, ["failures F4", OUTAGE_KEY])
    assert diff.figure("fleet_defects.endemic.triggered")[2] == ["failures F3", "failures F4"]
    said = squeeze(run("diff", "2026-Q1", "r1", "draft", "-w", fleet))
    assert "warranties.vehicle.V1.until 2026-01-31 2026-02-03" in said
    assert "fleet_defects.endemic.triggered - horn, T, 2, 2026-03-11, new" in said
    draft = fleet / "reports/2026-Q1/draft/report.pdf"
    text = squeeze(subprocess.check_output(["pdftotext", "-layout", draft, "-"], text=True))
    assert "V1, vehicle: Last day 31 Jan 2026 3 Feb 2026" in text
    assert "Remark – New fleet defect: “horn”" in text


def test_an_earlier_repair_of_the_same_part_is_named_as_the_reason_for_a_claim(fleet):
    earlier = f"{FAILURES}F0,2025-06-02 09:00,door,V1,T,0\nF9,2025-06-03 09:00,horn,V1,T,0\n"
    diff = deliver(fleet, failures=earlier)
    assert diff.figure("charges.claims.events") == (1, 2, ["failures F0"])


def test_status_sums_up_the_register_and_names_a_new_fleet_defect(issued):
    said = squeeze(run("status", "-w", issued))
    assert "2026-Q1, New fleet defect: “door” with the cause T, on 2 units." in said
    assert (
        "“vehicle”: Running: 1. Ended: 1. Unknown: 0. It is expected to end next for V2, on 2026-05-03."
        in said
    )
    [workspace] = json.loads(run("status", "--json", "-w", issued))["workspaces"]
    assert workspace["quarters"][0]["warranties"] == {
        "vehicle": {"running": 1, "ended": 1, "unknown": 0, "next_unit": "V2", "next_until": "2026-05-03"}
    }


def test_check_refuses_a_cost_that_a_report_would_refuse(issued, tmp_path):
    file = tmp_path / "costs.csv"
    file.write_text(f"{FAILURES}F5,2026-03-10 09:00,horn,V1,T,to follow\n")
    status, *said = attempt("check", file, "--kind", "failures", "-w", issued)
    assert status == 1 and 'line 2, column cost: "to follow" is not a number' in "".join(said)
