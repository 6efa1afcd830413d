"""These tests put revocation lists and OCSP responses into a PDF. `cryptography` writes them."""

from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto.crl import CertificateList
from asn1crypto.ocsp import OCSPResponse
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509 import ocsp
from pyhanko.pdf_utils import generic
from pyhanko.sign.validation import DocumentSecurityStore

from pipeline.refusal import Refusal
from pipeline.signoff.sign.pdf_signing import add_signature
from pipeline.signoff.sign.sign_report import accept
from pipeline.signoff.verify.signature_checks import check_trust
from pipeline.signoff.verify.signatures import read_signatures
from pipeline.signoff.verify.trust import Trust
from tests.signoff.forgery import DER, certify, private_of, updated, write_certificate
from tests.signoff.outcome import faults, not_passed
from tests.signoff.test_time_stamps import serving

pytestmark = pytest.mark.slow

YESTERDAY, TOMORROW = (datetime.now(UTC) + timedelta(days=days) for days in (-1, 1))
ROOT = certify("Root", ca=True)
AUTHORITY = certify("Authority", ca=True, issuer=ROOT)
KEY = certify("Example Systems", issuer=AUTHORITY)


def load(key):
    return x509.load_der_x509_certificate(key.certificate.dump())


def make_list(revoked=KEY, time=YESTERDAY, by=AUTHORITY):
    entry = x509.RevokedCertificateBuilder(revoked.certificate.serial_number, time).build()
    builder = x509.CertificateRevocationListBuilder(load(revoked).issuer, time, time + timedelta(days=7))
    return CertificateList.load(
        builder.add_revoked_certificate(entry).sign(private_of(by), hashes.SHA256()).public_bytes(DER)
    )


def make_response(by=AUTHORITY, status=ocsp.OCSPCertStatus.REVOKED):
    revoked_at = YESTERDAY if status == ocsp.OCSPCertStatus.REVOKED else None
    builder = ocsp.OCSPResponseBuilder().add_response(
        load(KEY), load(AUTHORITY), hashes.SHA1(), status, YESTERDAY, None, revoked_at, None
    )
    builder = builder.responder_id(ocsp.OCSPResponderEncoding.HASH, load(by)).certificates([load(by)])
    return OCSPResponse.load(builder.sign(private_of(by), hashes.SHA256()).public_bytes(DER))


def add_data(pdf, data):
    kind = "crls" if isinstance(data, CertificateList) else "ocsps"
    return updated(
        pdf, lambda writer: DocumentSecurityStore.supply_dss_in_writer(writer, None, **{kind: [data]})
    )


@pytest.fixture(scope="module")
def report(half_signed):
    return add_signature(half_signed, "contractor", KEY)


def test_a_list_that_revokes_a_signer_before_the_signing_fails_trust(
    report, verified, trust, workspace, tmp_path
):
    verification = verified(
        add_data(report, make_list()), [trust[0], write_certificate(ROOT, tmp_path / "root.crt")]
    )
    assert (not_passed(verification), verification.exit_status) == ({"trust": "failed"}, 1)
    assert (
        f'"Example Systems" was revoked at {YESTERDAY:%Y-%m-%d %H:%M} UTC, before the contractor'
        in faults(verification)
    )
    with pytest.raises(Refusal, match="was revoked"):
        accept(workspace, tmp_path / "report.pdf")


RESPONDER = certify("Responder", issuer=AUTHORITY, purpose=x509.ExtendedKeyUsageOID.OCSP_SIGNING)


@pytest.mark.parametrize(
    ("data", "state", "remark"),
    [
        (make_list(AUTHORITY, by=ROOT), "failed", None),
        (make_response(), "failed", None),
        (make_response(by=RESPONDER), "failed", None),
        (make_response(status=ocsp.OCSPCertStatus.GOOD), "passed", None),
        (make_list(certify("Another", issuer=AUTHORITY)), "passed", None),
        (make_list(time=TOMORROW), "passed", "no trusted time-stamp vouches"),
        (make_list(by=certify("Authority", ca=True)), "passed", "nothing shows that its authority said so"),
        (
            make_response(by=certify("A customer", issuer=AUTHORITY)),
            "passed",
            "nothing shows that its authority said so",
        ),
    ],
    ids=range(8),
)
def test_only_the_authority_revokes_and_only_what_came_later(data, state, remark, report, keys):
    trust = Trust((), {"operator": (keys["operator"].certificate,), "contractor": (ROOT.certificate,)})
    check = check_trust(read_signatures(add_data(report, data), (), trust.by_party), None, trust)
    assert check.state == state
    assert [remark in each for each in check.remarks] == ([True] if remark else [])


def test_a_list_cannot_be_taken_out_again(report):
    def drop_the_lists(writer):
        writer.root["/DSS"]["/CRLs"] = generic.ArrayObject()
        writer.update_container(writer.root["/DSS"])

    [revocation] = read_signatures(updated(add_data(report, make_list()), drop_the_lists))[1].revocations
    assert revocation.proved


def test_preserve_refuses_a_list_that_revokes_a_signer(report, command, tmp_path):
    path, given = tmp_path / "report.pdf", tmp_path / "authority.crl"
    path.write_bytes(report)
    private = rsa.generate_private_key(65537, 2048)
    with serving(certify("Clock", private=private, purpose=x509.ExtendedKeyUsageOID.TIME_STAMPING)) as url:
        given.write_bytes(make_list().dump())
        status, _, said = command("preserve", path, "--timestamp", url, "--revocation", given)
        assert (status, "was revoked" in said, path.read_bytes()) == (1, True, report)
        given.write_bytes(make_list(time=TOMORROW).dump())
        assert command("preserve", path, "--timestamp", url, "--revocation", given)[0] == 0
