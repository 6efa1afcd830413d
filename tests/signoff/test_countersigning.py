import shutil

import pytest
from pyhanko.pdf_utils import generic

from pipeline.contract import Calendar
from pipeline.refusal import Refusal
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.sign.keys import compute_fingerprint
from pipeline.signoff.sign.pdf_signing import add_signature
from pipeline.signoff.sign.sign_report import SigningRequest, accept, sign_pdf, sign_revision
from tests.signoff.forgery import certify, updated
from tests.signoff.line import CONTRACT, QUARTER, drop, write_line
from tests.signoff.outcome import contents, faults, history, not_passed

pytestmark = pytest.mark.slow


def report(workspace):
    return workspace.locate_revision(QUARTER, 1) / "report.pdf"


def recorded(workspace):
    return [each.party for each in history(workspace).list_revisions()[0].signatures]


@pytest.fixture
def returned(tmp_path):
    def write(pdf):
        (tmp_path / "returned.pdf").write_bytes(pdf)
        return tmp_path / "returned.pdf"

    return write


@pytest.fixture(scope="module")
def named(tmp_path_factory, keys):
    """An issued workspace whose contract names the contractor's certificate."""
    clause = f'[certificates]\ncontractor = "{compute_fingerprint(keys["contractor"].certificate)}"\n'
    workspace = write_line(tmp_path_factory.mktemp("named"), clause)
    issue(workspace, QUARTER)
    return workspace


def test_a_party_signs_once_and_a_key_for_one_party(workspace, keys):
    sign_revision(workspace, QUARTER, SigningRequest("operator", keys["operator"]))
    before = contents(workspace.reports)
    with pytest.raises(Refusal, match="operator has already signed"):
        sign_revision(workspace, QUARTER, SigningRequest("operator", keys["contractor"]))
    with pytest.raises(Refusal, match="One key may not sign for both"):
        sign_revision(workspace, QUARTER, SigningRequest("contractor", keys["operator"]))
    assert (contents(workspace.reports), recorded(workspace)) == (before, ["operator"])


def test_a_quarter_is_issued_before_it_is_signed(workspace, keys):
    with pytest.raises(Refusal, match="railattest issue 2025-Q2"):
        sign_revision(workspace, Calendar().find_next(QUARTER), SigningRequest("operator", keys["operator"]))


def test_a_pdf_named_by_its_path_in_the_workspace_is_recorded(workspace, keys):
    sign_pdf(report(workspace), SigningRequest("operator", keys["operator"]))
    assert recorded(workspace) == ["operator"]


def test_no_key_enters_the_workspace(workspace, keys, key_folder):
    sign_revision(workspace, QUARTER, SigningRequest("operator", keys["operator"]))
    scalar = keys["operator"].private["private_key"].parsed["private_key"].contents
    secrets = (scalar, scalar.hex().encode(), (key_folder / "operator.p12").read_bytes())
    assert not any(secret in raw for raw in contents(workspace.root).values() for secret in secrets)


def test_only_the_named_key_signs_for_its_party(named, keys, returned, verified):
    pdf = report(named).read_bytes()
    stranger = certify("Example Systems")
    with pytest.raises(Refusal, match="not one that the contract names"):
        sign_pdf(returned(pdf), SigningRequest("contractor", stranger))
    with pytest.raises(Refusal, match="names it for the other party"):
        sign_pdf(returned(pdf), SigningRequest("operator", keys["contractor"]))
    assert sign_pdf(returned(pdf), SigningRequest("contractor", keys["contractor"])).signatures

    signed_with_another_program = add_signature(pdf, "contractor", stranger)
    with pytest.raises(Refusal, match="not one that the contract names"):
        accept(named, returned(signed_with_another_program))
    verification = verified(signed_with_another_program)
    assert not_passed(verification) == {"signatures": "pending", "trust": "failed"}
    assert compute_fingerprint(stranger.certificate) in faults(verification)


def test_certificates_named_after_the_issue_hold_in_the_workspace(workspace, keys):
    drop(workspace.root, "contract.toml", CONTRACT + f'[certificates]\noperator = "{"0" * 64}"\n')
    with pytest.raises(Refusal, match="not one that the contract names"):
        sign_revision(workspace, QUARTER, SigningRequest("operator", keys["operator"]))


def test_accept_records_each_new_signature_once(workspace, signed, returned):
    for _ in range(2):
        accept(workspace, returned(signed))
        assert (report(workspace).read_bytes(), recorded(workspace)) == (signed, ["operator", "contractor"])


def test_accept_takes_a_pdf_signed_in_place_by_another_program(workspace, half_signed, keys):
    report(workspace).write_bytes(half_signed)
    with pytest.raises(Refusal, match="railattest accept"):
        sign_revision(workspace, QUARTER, SigningRequest("contractor", keys["contractor"]))
    accept(workspace, report(workspace))
    assert recorded(workspace) == ["operator"]


def test_accept_puts_back_a_lost_pdf(workspace, signed, returned):
    accept(workspace, returned(signed))
    shutil.rmtree(workspace.reports)
    accept(workspace, returned(signed))
    assert report(workspace).read_bytes() == signed


def test_accept_refuses_all_but_the_issued_revision_with_signatures(
    workspace, named, unsigned, keys, returned
):
    def paint(writer):
        writer.add_stream_to_page(0, writer.add_object(generic.StreamObject(stream_data=b"0 0 99 99 re f")))

    def by_contractor(pdf):
        return add_signature(pdf, "contractor", keys["contractor"])

    for pdf, message in [
        (unsigned, "has no signature"),
        (by_contractor(report(named).read_bytes()), "is not the 2025-Q1 r1 that this workspace issued"),
        (by_contractor(updated(unsigned, paint)), "by more than signatures"),
        (updated(by_contractor(unsigned), paint), "not intact"),
    ]:
        with pytest.raises(Refusal, match=message):
            accept(workspace, returned(pdf))
    assert (report(workspace).read_bytes(), recorded(workspace)) == (unsigned, [])


def test_accept_never_drops_a_signature(workspace, unsigned, keys, returned):
    sign_revision(workspace, QUARTER, SigningRequest("operator", keys["operator"]))
    with pytest.raises(Refusal, match="lacks the operator's signature"):
        accept(workspace, returned(add_signature(unsigned, "contractor", keys["contractor"])))
