"""The issuer who makes up an agreement, a history or a date. `test_notices.py` has the line."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from pipeline.refusal import Refusal
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.sign.keys import compute_fingerprint
from pipeline.signoff.sign.pdf_signing import add_signature
from pipeline.signoff.sign.proofs import is_proved
from pipeline.signoff.sign.sign_report import SigningRequest, accept, sign_pdf
from pipeline.signoff.verify.chronology import DatedStep, find_steps_back_in_time
from pipeline.signoff.verify.previous import PreviousReport
from pipeline.signoff.verify.signatures import read_signatures
from pipeline.signoff.verify.trust import Trust
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.layout import Workspace
from tests.signoff.forgery import attachments, certify, with_attachments
from tests.signoff.line import LATE, QUARTER, drop, log, write_breach
from tests.signoff.outcome import faults, history, not_passed
from tests.signoff.test_first_release import KEPT

pytestmark = pytest.mark.slow

UNSIGNED = {"signatures": "pending", "trust": "pending"}


@pytest.fixture(scope="module")
def corrected(tmp_path_factory):
    """r1 is issued, with corrections that took 2,000 EUR away."""
    workspace = write_breach(tmp_path_factory.mktemp("corrected"))
    drop(workspace.root, "inbox/journeys/mended.csv", log(late={}, only=LATE))
    return issue(workspace, QUARTER)


@pytest.fixture
def again(corrected, tmp_path):
    return Workspace(shutil.copytree(corrected.folder.parents[2], tmp_path / "again"))


def taken_back(workspace, pdf, *keys):
    for party, key in zip(("operator", "contractor"), keys, strict=True):
        pdf = add_signature(pdf, party, key)
    (workspace.root / "back.pdf").write_bytes(pdf)
    accept(workspace, workspace.root / "back.pdf")
    return workspace.root / "back.pdf"


def codes(notices):
    return [(each["code"], each["without"]["money"]["net_due"]) for each in notices]


def test_a_report_that_both_did_sign_agrees_its_acts(corrected, again, keys, trust):
    taken_back(again, corrected.pdf.read_bytes(), *keys.values())
    found = verify(issue(again, QUARTER, "Again").pdf, trust).to_document()
    assert (found["notices"], found["agreed"]["standing"]) == ([], "proved")
    ledger = history(again)
    first, second = ledger.list_revisions()
    operator, contractor = first.signatures
    assert not is_proved(operator, second, ledger)
    assert not is_proved(operator.model_copy(update={"party": "contractor"}), first, ledger)
    assert not is_proved(operator.model_copy(update={"certificate": contractor.certificate}), first, ledger)


def test_signing_for_both_with_a_second_key_agrees_nothing(corrected, again, keys, tmp_path):
    taken_back(again, corrected.pdf.read_bytes(), keys["operator"], certify("Zakłady Łódź"))
    sent, shown = Path(shutil.copy(issue(again, QUARTER, "Again").pdf, tmp_path)), []
    sign_pdf(sent, SigningRequest("contractor", keys["contractor"], show=shown.append))
    found = shown[0].to_document()
    assert (codes(found["notices"]), found["agreed"]["standing"]) == (
        [("corrections", "2000.00")],
        "contradicted",
    )


def test_signatures_only_written_into_the_ledger_prove_nothing(again, keys, trust, command):
    with again.open_ledger() as ledger:
        for party, key in keys.items():
            signer = {"party": party, "signer": party, "certificate": compute_fingerprint(key.certificate)}
            ledger.append("signature", {"quarter": "2025-Q1", "revision": 1, "pdf": "0" * 64} | signer)
    _, said, _ = command("verify", issue(again, QUARTER, "Again").pdf, *(f"--trust={path}" for path in trust))
    assert "Notice, unless you signed 2025-Q1 r1: 6 records were replaced" in said


def test_a_ledger_begun_anew_does_not_continue_the_old(corrected, verified, signed):
    verification = verified(signed, previous=corrected.pdf)
    assert (not_passed(verification), verification.exit_status) == ({"previous": "failed"}, 1)


def test_a_report_continues_only_the_file_that_was_issued_and_its_signers(corrected, again, keys):
    kept = PreviousReport(taken_back(again, corrected.pdf.read_bytes(), *keys.values()), Trust.load([]))
    later = kept.statement.model_copy(update={"revision": 2})
    assert list(kept.find_ledger_faults(history(again), later)) == []
    forgotten = history(again).rewind_to(kept.statement.ledger_entry)
    assert "does not record" in next(kept.find_ledger_faults(forgotten, later))
    for key in (keys["contractor"], certify("Example Transit")):
        signatures = read_signatures(add_signature(corrected.pdf.read_bytes(), "operator", key))
        assert "signed this for the operator" in kept.compare_keys(signatures)[0][0]


def test_trust_that_names_the_party_finds_swapped_roles(verified, unsigned, keys, key_folder):
    swapped = add_signature(
        add_signature(unsigned, "operator", keys["contractor"]), "contractor", keys["operator"]
    )
    verification = verified(swapped, [Path(f"{party}={key_folder}/{party}.crt") for party in keys])
    assert not_passed(verification) == {"trust": "failed"}
    assert "signed for the operator, and --trust names that key for the contractor" in faults(verification)
    with pytest.raises(Refusal, match="names no file and no party"):
        verified(swapped, [Path("owner=x.crt")])


def test_sign_refuses_what_does_not_verify(unsigned, keys, tmp_path):
    results = attachments(unsigned)["results.json"].replace(b'"open": 1', b'"open": 0', 1)
    (tmp_path / "sent.pdf").write_bytes(forged := with_attachments(unsigned, {"results.json": results}))
    with pytest.raises(Refusal, match=r"Nothing was signed(.|\n)*open is stated as 0"):
        sign_pdf(tmp_path / "sent.pdf", SigningRequest("operator", keys["operator"]))
    assert (tmp_path / "sent.pdf").read_bytes() == forged


def test_a_report_signed_before_it_was_issued_fails(verified, unsigned, keys):
    statement = json.loads(attachments(unsigned)["issue.json"])
    statement["issued"] = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    pdf = with_attachments(unsigned, {"issue.json": json.dumps(statement).encode()})
    verification = verified(add_signature(pdf, "operator", keys["operator"]))
    assert "backwards: the operator's signature" in verification.checks["signatures"].faults[0]


def test_small_steps_back_add_up():
    moments = [DatedStep(f"entry {n}", datetime(2026, 1, 1, 12, 30 - 4 * n, tzinfo=UTC)) for n in range(3)]
    [fault] = find_steps_back_in_time(moments)
    assert "entry 2 is dated 2026-01-01 12:22 UTC, and follows entry 0" in fault


def test_a_changed_annex_beside_the_pdf_fails(verified, unsigned, tmp_path):
    (tmp_path / "annex.xlsx").write_bytes(b"kinder figures")
    assert not_passed(verified(unsigned)) == UNSIGNED | {"annex": "failed"}


def test_the_first_method_escapes_no_notice():
    """Its report has a ruling that makes the breach, and its contract names no decider."""
    verification = verify(KEPT / "report.pdf")
    assert codes(verification.to_document()["notices"]) == [("rulings", "0.00")]
    assert "headline is not checked" in verification.checks["verdict_table"].remarks[0]
