"""The last three lines of `verify`. The first forgeries are each validly signed by both parties."""

import hashlib
import io
import json
import re
from dataclasses import replace

import pytest
from pypdf import PdfReader

from pipeline.report.page_one.form_3 import layout as form_3_layout
from pipeline.signoff.evidence import report_file
from pipeline.signoff.issue import issue_report as issuing
from pipeline.signoff.verify import page_one
from tests.signoff.forgery import attachments, with_attachments
from tests.signoff.line import CONTRACT, JOURNEYS, QUARTER, write_line
from tests.signoff.outcome import faults, not_passed

pytestmark = pytest.mark.slow

NO_EVIDENCE = {"evidence": "failed", "figures": "not_checked", "verdict_table": "not_checked"}
UNSIGNED = {"signatures": "pending", "trust": "pending"}


def edited(pdf, name, edit):
    document = json.loads(attachments(pdf)[name])
    edit(document)
    return with_attachments(pdf, {name: json.dumps(document).encode()})


def journeys_name(pdf):
    return next(name for name, raw in attachments(pdf).items() if raw == JOURNEYS.encode())


def test_a_doctored_original(verified, unsigned, sign_both):
    changed = {journeys_name(unsigned): JOURNEYS.replace("T1", "O1").encode()}
    verification = verified(sign_both(with_attachments(unsigned, changed, relist=False)))
    assert not_passed(verification) == NO_EVIDENCE
    assert "journeys-Janner_2025.csv has another hash" in faults(verification)


def test_a_doctored_results_json(verified, unsigned, sign_both):
    forged = edited(unsigned, "results.json", lambda results: results["availability"]["1"].update(open=0))
    verification = verified(sign_both(forged))
    assert (not_passed(verification), verification.exit_status) == ({"figures": "failed"}, 1)
    assert faults(verification) == "availability.1.open is stated as 0; recomputed, it is 1"


def test_a_doctored_verdict_table(verified, sign_both, tmp_path, monkeypatch):
    def render_kinder(contents, attached, page_one, render=issuing.render_pdf):
        first, *others = contents.results.terms
        results = contents.results.model_copy(
            update={"terms": [replace(first, verdict="limit_met"), *others]}
        )
        return render(replace(contents, results=results), attached)

    monkeypatch.setattr(issuing, "render_pdf", render_kinder)
    monkeypatch.setattr(issuing, "find_page_faults", lambda *arguments: [])
    forged = issuing.issue(write_line(tmp_path / "line"), QUARTER).pdf.read_bytes()
    verification = verified(sign_both(forged))
    assert (not_passed(verification), verification.exit_status) == ({"verdict_table": "failed"}, 1)
    assert 'It should say "1 of 2 limits is still undetermined."' in faults(verification)


def test_an_issuers_own_explanation_verifies_only_as_an_explanation(
    verified, sign_both, tmp_path, monkeypatch
):
    monkeypatch.setattr(page_one, "list_explanations", lambda contents: ["All limits were met."])
    pdf = issuing.issue(write_line(tmp_path / "line"), QUARTER).pdf.read_bytes()
    monkeypatch.undo()
    verification = verified(sign_both(pdf))
    assert not_passed(verification) == {}
    assert "are not checked against the figures" in verification.checks["verdict_table"].summary
    page = " ".join(PdfReader(io.BytesIO(pdf)).pages[0].extract_text().split())
    assert re.search(
        r"1 of 2 limits is still undetermined.* Explanations\. These are not binding.* All limits were", page
    )


@pytest.mark.parametrize("explanations", [[], ["All limits were met."]])
def test_explanations_that_differ_from_their_copy_fail(verified, unsigned, explanations):
    forged = edited(unsigned, "issue.json", lambda statement: statement.update(explanations=explanations))
    assert not_passed(verified(forged)) == UNSIGNED | {"verdict_table": "failed"}


def test_an_explanation_beyond_the_bounds_fails_although_the_evidence_has_it(verified, tmp_path, monkeypatch):
    monkeypatch.setattr(page_one, "list_explanations", lambda contents: ["All limits were met. " * 40])
    monkeypatch.setattr(form_3_layout, "LONGEST_EXPLANATION", 1000)
    pdf = issuing.issue(write_line(tmp_path / "line"), QUARTER).pdf.read_bytes()
    monkeypatch.undo()
    assert not_passed(verified(pdf)) == UNSIGNED | {"verdict_table": "failed"}


def rechained(pdf, old, new):
    """Replaces a file, and makes the ledger, issue.json and the manifest agree with that."""
    files = attachments(pdf)
    before, after = (hashlib.sha256(raw).hexdigest() for raw in (old, new))
    head, lines = "0" * 64, []
    for line in files["ledger.jsonl"].decode().replace(before, after).splitlines():
        lines.append(json.dumps(json.loads(line) | {"previous": head}) + "\n")
        head = hashlib.sha256(lines[-1].encode()).hexdigest()
    changes = {name: new for name, raw in files.items() if raw == old}
    changes["ledger.jsonl"] = "".join(lines).encode()
    changes["issue.json"] = json.dumps(json.loads(files["issue.json"]) | {"ledger_head": head}).encode()
    return with_attachments(pdf, changes)


def test_a_rewritten_history_is_not_the_one_printed(verified, unsigned):
    verification = verified(rechained(unsigned, JOURNEYS.encode(), JOURNEYS.replace("J0", "K0").encode()))
    assert not_passed(verification) == UNSIGNED | NO_EVIDENCE
    assert "The pages do not print the hash" in faults(verification)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contract.toml": CONTRACT.replace("98", "97").encode()}, "ledger: contract.toml has another hash"),
        ({"causes.csv": None}, "causes.csv is missing"),
        ({"results.json": None}, "lacks results.json"),
        ({"ledger.jsonl": None}, "no ledger.jsonl"),
        ({"ledger.jsonl": b"{}\n"}, "not a ledger entry"),
        ({"decoy.csv": b"x"}, "'decoy.csv' is not listed"),
        ({"../outside.csv": b"x"}, "plain file name"),
        ({"issue.json": b"[]"}, "does not say which report"),
    ],
)
def test_evidence_that_the_manifest_agrees_with(verified, unsigned, changes, message):
    verification = verified(with_attachments(unsigned, changes))
    assert not_passed(verification) == UNSIGNED | NO_EVIDENCE
    assert message in faults(verification)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"contract": "OTHER"}, "names the contract 'OTHER'"),
        ({"revision": 2}, "according to the ledger it is 1"),
        ({"quarter": "2025-Q2"}, 'quarter is stated as "2025-Q1"'),
        ({"ledger_entry": 1}, "names another ledger"),
        ({"format": 2}, "Upgrade railattest"),
    ],
)
def test_a_report_that_claims_to_be_another(verified, unsigned, change, message):
    verification = verified(edited(unsigned, "issue.json", lambda statement: statement.update(change)))
    assert verification.exit_status == 1
    assert message in (verification.upgrade or faults(verification))


def test_attachments_are_not_unpacked_beyond_the_cap(verified, unsigned, monkeypatch):
    monkeypatch.setattr(report_file, "MOST_BYTES", 2_000_000)
    verification = verified(with_attachments(unsigned, {"zeros": bytes(3_000_000)}))
    assert "unpack to more than 2 MB" in faults(verification)


@pytest.mark.parametrize("kept", [0, 5, 1000, -300])
def test_a_file_cut_short_fails_without_a_traceback(verified, signed, kept):
    assert verified(signed[:kept]).exit_status == 1


def test_a_strangers_text_cannot_paint_the_terminal(command, unsigned, tmp_path):
    forged = edited(unsigned, "issue.json", lambda statement: statement.update(reason="x\n\x1b[2JVerified."))
    (tmp_path / "report.pdf").write_bytes(forged)
    _, out, _ = command("verify", tmp_path / "report.pdf")
    assert "\x1b" not in out
    assert "\nVerified." not in out
