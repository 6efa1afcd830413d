import json
import math

import pytest
from typer.testing import CliRunner

from pipeline.cli import analyse
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in

CONTRACT = """
format = 1
id = "T"
title = "Synthetic"
timezone = "UTC"
starts = 2025-01-01
parties = { operator = "A", contractor = "B" }
delay_classes = { "on time" = 0, late = 60, "very late" = 300 }
failure_classes = { 1 = "very late", 2 = "late" }
availability = [{ failure_class = "2", limit_percent = 90 }]
reliability = [{ id = "doors", item = "door", units = "V*", exposure = "km", per = 1000, limit = 1 }]
"""
FILES = {
    "contract.toml": CONTRACT,
    "causes.csv": "code,category,label,responsible\nT,technical,Any,Depot\n",
    "inbox/units/units.csv": "unit,in_service_from\nV1,2025-01-01\nV2,2025-01-01\n",
    "inbox/failures/failures.csv": "occurred_at,item,unit,cause_code\n2025-01-31T00:00:00,door,V1,T\n",
    "inbox/journeys/log.csv": "journey_id,planned_arrival,actual_arrival,status\n"
    + "".join(f"{m},2025-01-02 10:00:00,2025-01-02 10:0{m}:00,\n" for m in (0, 1, 2, 3, 6))
    + "7,2025-01-02 10:00:00,,cancelled\n8,2025-01-02 10:00:00,,\n",
}


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    root = tmp_path_factory.mktemp("workspace")
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    workspace = Workspace(root)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)

    def run(command):
        arguments = ["analyse", *command.split(), "-w", str(root), "--quarter", "2025-Q1", "--json"]
        return json.loads(CliRunner().invoke(analyse.app, arguments, catch_exceptions=False).stdout)

    return run


def test_allocation_takes_the_fit_to_the_workspaces_lives(analysed):
    # One failure in two vehicles' 90 days.
    door = analysed("allocate --mission 18 --target 0.95 --r-max 0.99 --feasibility 0.5")["elements"]["door"]
    assert door["source"] == "exponential fit"
    assert (door["r_now"], door["r"]) == pytest.approx((math.exp(-18 / 180), 0.95))


def test_targets_take_the_logs_delays_and_a_cancelled_journey_reaches_every_threshold(analysed):
    budget = "targets --no-fit --journeys-per-day 200 --limit-delays 219 --at 60 --threshold"
    assert [entry["share"] for entry in analysed(f"{budget} 300")["classes"]] == [1, 2 / 5]
    with pytest.raises(Refusal, match="lists delays from 60 seconds"):
        analysed(f"{budget} 20")
