import gzip
import hashlib
import io
import json
import os
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest
from pypdf import PdfReader

from pipeline.refusal import Refusal
from pipeline.signoff.evidence import pack as evidence
from pipeline.signoff.evidence import unpack as unpacking
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.verify.verify_report import verify
from tests.signoff.forgery import attachments, manifest, with_attachments
from tests.signoff.line import CONTRACT, FILES, JOURNEYS, QUARTER, write_line
from tests.signoff.outcome import contents, faults, not_passed, poppler

needs_sha256sum = pytest.mark.skipif(not shutil.which("sha256sum"), reason="sha256sum is not installed")


@pytest.fixture(scope="module")
def beside(tmp_path_factory):
    """A report whose evidence is over the limit for attaching."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evidence, "MOST_ATTACHED_BYTES", 5_000)
        return issue(write_line(tmp_path_factory.mktemp("beside")), QUARTER)


@needs_sha256sum
def test_poppler_and_sha256sum_check_the_evidence(signed, tmp_path):
    (tmp_path / "report.pdf").write_bytes(signed)
    poppler("pdfdetach", "-saveall", "report.pdf", cwd=tmp_path)
    subprocess.run(["sha256sum", "--check", "--strict", "SHA256SUMS"], cwd=tmp_path, check=True)
    files = contents(tmp_path)
    assert {text.encode() for text in (CONTRACT, *FILES.values())} <= set(files.values())
    last_entry = files["ledger.jsonl"].splitlines(keepends=True)[-1]
    assert hashlib.sha256(last_entry).hexdigest() == json.loads(files["issue.json"])["ledger_head"]


def test_it_still_declares_pdf_a_3_when_signed(signed):
    reader = PdfReader(io.BytesIO(signed))
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("3", "B")
    assert (reader.pdf_header, reader.root_object.get("/Version", "/1.7")) == ("%PDF-1.7", "/1.7")
    assert len({each.idnum for each in reader.root_object["/AF"]}) == len(attachments(signed))


@needs_sha256sum
def test_large_evidence_is_a_zip_that_checks_by_itself(beside, tmp_path):
    attached = attachments(beside.pdf.read_bytes())
    assert sorted(attached) == ["SHA256SUMS", "contract.toml", "issue.json", "results.json"]
    packed = (beside.folder / "evidence.zip").read_bytes()
    assert manifest({"evidence.zip": packed}) in attached["SHA256SUMS"]
    zipfile.ZipFile(io.BytesIO(packed)).extractall(tmp_path)
    subprocess.run(["sha256sum", "--check", "--strict", "SHA256SUMS"], cwd=tmp_path, check=True)
    assert JOURNEYS.encode() in contents(tmp_path).values()
    assert not_passed(verify(beside.pdf)) == {"signatures": "pending", "trust": "pending"}


def test_the_contract_can_keep_the_originals_out_of_the_pdf(tmp_path):
    issued = issue(write_line(tmp_path, "[report]\nevidence_beside = true\n"), QUARTER)
    assert issued.evidence_beside
    assert JOURNEYS.encode() not in attachments(issued.pdf.read_bytes()).values()


def test_a_missing_or_altered_zip_fails(verified, beside, tmp_path):
    pdf = beside.pdf.read_bytes()
    assert "Put evidence.zip beside the PDF" in faults(verified(pdf))
    (tmp_path / "evidence.zip").write_bytes((beside.folder / "evidence.zip").read_bytes() + b"\0")
    assert "is not this report's evidence" in faults(verified(pdf))


def test_a_zip_is_not_unpacked_beyond_the_cap(beside, monkeypatch):
    monkeypatch.setattr(unpacking, "MOST_UNPACKED_BYTES", 1_000)
    assert "over the limit for a report's evidence" in faults(verify(beside.pdf))


def test_no_name_in_a_zip_leaves_the_folder(verified, beside, tmp_path):
    shutil.copy(beside.folder / "evidence.zip", tmp_path)
    with zipfile.ZipFile(tmp_path / "evidence.zip", "a") as archive:
        archive.writestr(zipfile.ZipInfo(str(tmp_path / "escaped")), "x")
    pdf = beside.pdf.read_bytes()
    listed = {name: raw for name, raw in attachments(pdf).items() if name != "SHA256SUMS"}
    listed["evidence.zip"] = (tmp_path / "evidence.zip").read_bytes()
    verification = verified(with_attachments(pdf, {"SHA256SUMS": manifest(listed)}, relist=False))
    assert "is not listed" in faults(verification)
    assert not (tmp_path / "escaped").exists()


def test_extract_and_render_overwrite_nothing(verified, signed, tmp_path):
    with pytest.raises(Refusal, match="is not empty"):
        verified(signed, extract=tmp_path)
    with pytest.raises(Refusal, match="Name a new file"):
        verified(signed, render=tmp_path / "report.pdf")


def test_issue_keeps_to_the_limit_of_verify(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MOST_UNPACKED_BYTES", 1_000)
    workspace = write_line(tmp_path)
    (tmp_path / "inbox/journeys/more.csv.gz").write_bytes(gzip.compress(JOURNEYS.encode()))
    with pytest.raises(Refusal, match="RAILATTEST_MOST_EVIDENCE_GB"):
        issue(workspace, QUARTER)
    monkeypatch.setenv("RAILATTEST_MOST_EVIDENCE_GB", "1")
    types = {each.name: each.subtype for each in PdfReader(issue(workspace, QUARTER).pdf).attachment_list}
    assert (types["00003-journeys-more.csv.gz"], types["causes.csv"]) == ("/application/gzip", "/text/csv")


@pytest.mark.skipif(not hasattr(os, "setresuid"), reason="needs Linux's user ids")
def test_a_read_only_copy_serves_the_commands_that_read(workspace, command):
    reading = [["audit"], ["status"], ["explain", QUARTER, "--class", "1"], ["diff", QUARTER, "r1", "draft"]]
    expected = [command(*each, "-w", workspace.root)[:2] for each in reading]
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(workspace.root, Path(folder, "line"))
        for path in (Path(folder), copy, *copy.rglob("*")):
            path.chmod(0o555 if path.is_dir() else 0o444)
        user = os.getuid()
        os.setresuid(user or 65534, user or 65534, user)  # root may write anywhere
        try:
            assert [command(*each, "-w", copy)[:2] for each in reading] == expected
        finally:
            os.setresuid(user, user, user)
    assert [status for status, _ in expected] == [0] * 4
