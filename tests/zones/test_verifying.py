"""A report verifies with the offsets that it was made with, whatever the verifier's machine has."""

import json
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest

from pipeline import time_zones
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.verify import zone_rules
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from tests.zones.vancouver import write_workspace

RELEASED = Path(__file__).with_name("released")


@pytest.fixture
def change_todays_rules(monkeypatch):
    """Makes the installed rules say that Vancouver's clocks went back on 1 November 2026 after all."""

    def change():
        table = time_zones.compute_todays_offsets("America/Vancouver")
        back = int(datetime(2026, 11, 1, 9, tzinfo=UTC).timestamp())
        changed = replace(table, changes=(*table.changes, back), offsets=(*table.offsets, -8 * 3600))
        for module in (time_zones, zone_rules):
            monkeypatch.setattr(module, "compute_todays_offsets", lambda name: changed)

    return change


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    workspace = Workspace(write_workspace(tmp_path_factory.mktemp("vancouver") / "line"))
    return workspace, issue(workspace, workspace.find_period("2026-11"))


def count_journeys(results):
    figures = results.get_figures("availability")["1"]
    return results.excluded, figures.planned, figures.failed


def check_figures(pdf):
    checks = verify(pdf).checks
    assert (checks["figures"].state, checks["verdict_table"].state) == ("passed", "passed")
    return " ".join(checks["figures"].remarks)


def test_records_and_contract_times_follow_the_same_rules(issued):
    workspace, report = issued
    assert count_journeys(report.results) == (1, 3, 1)
    with workspace.open_ledger(write=False) as ledger:
        recorded = json.loads(ledger.history.entries[0].line)["body"]["zones"]["America/Vancouver"]
    assert recorded["offsets"][-1] == -7 * 3600
    assert check_figures(report.pdf) == ""


def test_a_report_verifies_under_other_rules_and_says_that_they_differ(issued, change_todays_rules):
    change_todays_rules()
    assert "offsets for America/Vancouver that differ from today's rules from 2026-11-01" in check_figures(
        issued[1].pdf
    )


def test_new_rules_are_a_new_version_and_earlier_entries_keep_theirs(issued, change_todays_rules, tmp_path):
    workspace = Workspace(shutil.copytree(issued[0].root, tmp_path / "line"))
    change_todays_rules()
    with workspace.open_ledger() as ledger:
        before = ledger.history.entry
        take_in(workspace, ledger)
        assert [entry.kind for entry in ledger.history.entries[before:]] == ["contract", "rereading"]
        november = workspace.find_period("2026-11")
        assert count_journeys(take_snapshot(ledger, before).compute_results(november)) == (1, 3, 1)
        assert count_journeys(take_snapshot(ledger).compute_results(november)) == (1, 3, 0)


@pytest.mark.parametrize("system", ["2025b", "2026f"])
def test_a_report_of_method_2_verifies_whichever_rules_its_system_had(system):
    remarks = check_figures(RELEASED / f"under_{system}.pdf")
    assert "The rules of the time zone America/Vancouver have changed" in remarks
    assert ("issuer's system had the newer rules" in remarks) == (system == "2026f")
