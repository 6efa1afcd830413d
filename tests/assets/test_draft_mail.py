"""What the mail of a draft says about warranties, fleet defects and demonstrations."""

import json
from datetime import date

import pytest

from pipeline.mail.emails import queue_draft_ready
from pipeline.workspace.served import find_served_workspace
from tests.assets.workspaces import make_workspace
from tests.figures.build import failure, results, unit, usage

TERMS = """
[[warranty]]
id = "vehicle"
months = 24

[[fleet_defect]]
id = "endemic"
share_percent = 100
window_months = 12

[[reliability]]
id = "fleet"
exposure = "km"
limit_mtbf = 1000

[[demonstration]]
id = "acceptance"
terms = ["fleet"]
periods = 2
"""
RECORDS = {
    "units": [unit("V1", "2024-05-01"), unit("V2")],
    "usage": [usage(18_100, last="2026-06-30", unit=name) for name in ("V1", "V2")],
    "failures": [
        failure("F1", "2026-02-01", corrective_action="Renew the lock"),
        failure("F2", "2026-03-02", unit="V2", corrective_action="Adjust the rail"),
        failure("F3", "2026-05-04", item="horn"),
    ],
}


@pytest.fixture
def workspace(tmp_path):
    served = find_served_workspace(make_workspace(tmp_path / "line", starts=date(2026, 1, 1)))
    (served.root / "notices.toml").touch()
    return served


def read_bodies(workspace):
    return [json.loads(path.read_text())["body"] for path in workspace.state.rglob("*.waiting")]


def test_it_names_a_new_fleet_defect_and_a_warranty_that_is_about_to_end(workspace):
    for _ in range(2):
        queue_draft_ready(workspace, results(TERMS, **RECORDS))
    [body] = read_bodies(workspace)
    assert "Demonstration “acceptance”: It is running, with 1 of 2 in a row met." in body
    assert (
        "New fleet defect: “door” with the cause T1, on 2 units. The share was reached on 2026-03-02.\n"
        "The warranty “vehicle” is expected to end in the next period for V1 (2026-04-30).\n"
        "Their open corrective actions: F1 (V1: Renew the lock).\n"
    ) in body


def test_the_next_one_repeats_neither(workspace):
    queue_draft_ready(workspace, results(TERMS, "2026-Q2", **RECORDS))
    [body] = read_bodies(workspace)
    assert "It was passed in 2026-Q2." in body
    assert "New fleet defect" not in body and "expected to end" not in body
