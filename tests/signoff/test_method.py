"""A later release corrects a figure or reads a new column, and what was signed still verifies."""

import json
from dataclasses import replace

import pytest

from checks import schemas
from checks.fields import RECORD_KINDS, RecordField
from pipeline import stats
from pipeline.figures.judging.measure import measure_failed_share
from pipeline.figures.terms.availability.calculator import AvailabilityCalculator
from pipeline.method import CORRECTIONS, Correction, get_todays_method
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.receiving.take_in import take_in
from tests.signoff.line import JOURNEYS, QUARTER, drop, write_line
from tests.signoff.outcome import not_passed
from tests.signoff.test_first_release import KEPT

pytestmark = pytest.mark.slow

NEXT = get_todays_method().number + 1


@pytest.fixture
def trial_correction(monkeypatch):
    """Under it no journey counts against the contractor."""
    monkeypatch.setitem(CORRECTIONS, "trial", Correction(NEXT, "All delays are forgiven."))
    released = AvailabilityCalculator.measure

    def measure(gauge, step, *window):
        found = released(gauge, step, *window)
        return (
            measure_failed_share(step, found.exposure, 0, 0)
            if gauge.inputs.agreement.method.has("trial")
            else found
        )

    monkeypatch.setattr(AvailabilityCalculator, "measure", measure)


def first_release():
    return verify(KEPT / "report.pdf", [KEPT / "operator.crt", KEPT / "contractor.crt"])


def test_an_old_report_verifies_and_says_where_todays_method_differs(trial_correction):
    verification = first_release()
    assert not_passed(verification) == {}
    said = " ".join(verification.checks["figures"].remarks)
    assert f"Today's method, {NEXT}, would give availability 1: limit_met in place of breach." in said
    assert "money due: 0.00 EUR in place of 500.00 EUR" in said
    assert "All delays are forgiven." in said


def test_another_forecast_fails_nothing(monkeypatch):
    released = stats.clustered_exceedance_risk
    monkeypatch.setattr(
        stats, "clustered_exceedance_risk", lambda *given: replace(released(*given), probability=0.5)
    )
    verification = first_release()
    assert verification.result == "verified"
    assert any(
        "availability.1.risk.probability" in remark for remark in verification.checks["figures"].remarks
    )


def test_a_new_column_is_not_read_for_an_old_report(tmp_path, monkeypatch, verified, sign_both):
    workspace = write_line(tmp_path / "line")
    header, *rows = JOURNEYS.splitlines()
    drop(
        workspace.root,
        "inbox/journeys/Jänner 2025.csv",
        "\n".join([f"{header},wind", *(f"{r},calm" for r in rows)]),
    )
    pdf = sign_both(issue(workspace, QUARTER).pdf.read_bytes())

    monkeypatch.setitem(CORRECTIONS, "wind", Correction(NEXT, "The wind is read.", reads=("journeys",)))
    fields = (*RECORD_KINDS["journeys"].fields, RecordField("wind", "number", "its speed", since=NEXT))
    monkeypatch.setitem(RECORD_KINDS, "journeys", replace(RECORD_KINDS["journeys"], fields=fields))
    monkeypatch.setitem(schemas.SCHEMAS, "journeys", schemas._schema("journeys"))

    verification = verified(pdf)
    assert verification.result == "verified"
    [remark] = verification.checks["figures"].remarks
    assert "would refuse these files" in remark and "calm" in remark


def test_a_workspace_moves_on_and_its_issued_figures_stay(workspace, trial_correction, monkeypatch, command):
    monkeypatch.setitem(CORRECTIONS, "usage", Correction(NEXT, "Usage is read better.", reads=("usage",)))
    with workspace.open_ledger() as ledger:
        before = ledger.history.entry
        take_in(workspace, ledger)
        take_in(workspace, ledger)
        assert [entry.kind for entry in ledger.history.entries[before:]] == ["contract", "rereading"]
    at = ("-w", workspace.root)
    assert "Verdict: undetermined" in command("explain", QUARTER, "--class", "1", "--revision", "r1", *at)[1]
    assert "Verdict: limit met" in command("explain", QUARTER, "--class", "1", *at)[1]
    figures = {
        one["figure"]: one for one in json.loads(command("diff", QUARTER, "r1", "--json", *at)[1])["figures"]
    }
    moved = figures["availability.1.verdict"]
    assert (moved["release"], moved["records"], moved["terms"]) == (True, [], [])
    assert command("audit", *at)[0] == 0


def test_a_report_of_a_later_method_says_upgrade(tmp_path, monkeypatch, sign_both, command):
    with monkeypatch.context() as later:
        later.setitem(CORRECTIONS, "trial", Correction(NEXT, "Something is better."))
        issued = issue(write_line(tmp_path / "line"), QUARTER)
    assert json.loads((issued.folder / "results.json").read_bytes())["method"] == NEXT
    (tmp_path / "later.pdf").write_bytes(sign_both(issued.pdf.read_bytes()))
    status, said, _ = command("verify", tmp_path / "later.pdf")
    assert status == 1 and "upgrade railattest" in said and "fail" not in said.lower()
    assert verify(tmp_path / "later.pdf").to_document()["result"] == "upgrade"
    assert "upgrade railattest" in command("report", QUARTER, "-w", tmp_path / "line")[2]
