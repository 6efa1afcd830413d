"""These tests cover what changes after a signature: a party's key, the libraries and the date."""

import json
import shlex
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import polars
import pyhanko.version
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from pyhanko.sign.signers import pdf_byterange
from pyhanko.sign.validation import generic_cms
from pyhanko.sign.validation.utils import CMSAlgorithmUsagePolicy
from pyhanko_certvalidator import context
from pyhanko_certvalidator.policy_decl import DisallowWeakAlgorithmsPolicy

from pipeline.signoff.sign.pdf_signing import add_signature
from pipeline.signoff.verify import signatures as reading
from pipeline.signoff.verify.previous import PreviousReport
from pipeline.signoff.verify.signature_checks import check_trust
from pipeline.signoff.verify.signatures import read_signatures
from pipeline.signoff.verify.trust import Trust, bears_other_partys_name
from tests.signoff.forgery import attachments, certify, with_attachments, write_certificate
from tests.signoff.outcome import not_passed
from tests.signoff.test_other_programs import sign_with_pyhanko

pytestmark = pytest.mark.slow

AUTHORITY, RIVAL = certify("Authority", ca=True), certify("Rival", ca=True)
NO_TRUST = Trust.load([])


def test_stricter_defaults_of_pyhanko_distrust_nothing(unsigned, monkeypatch):
    key = certify("Example Transit", issuer=AUTHORITY, private=rsa.generate_private_key(65537, 2048))
    pdf = add_signature(unsigned, "operator", key)
    later = DisallowWeakAlgorithmsPolicy({"sha256"}, {"ecdsa"}, rsa_key_size_threshold=4096)
    monkeypatch.setattr(context, "DisallowWeakAlgorithmsPolicy", lambda: later)
    monkeypatch.setattr(
        generic_cms, "DEFAULT_ALGORITHM_USAGE_POLICY", CMSAlgorithmUsagePolicy.lift_policy(later)
    )
    assert read_signatures(pdf, [AUTHORITY.certificate])[0].trusted
    # Without our own policy, these defaults would decide.
    monkeypatch.setattr(
        reading,
        "ValidationContext",
        lambda algorithm_usage_policy, **others: context.ValidationContext(**others),
    )
    assert not read_signatures(pdf, [AUTHORITY.certificate])[0].trusted


@pytest.mark.parametrize(("bits", "digest"), [(1024, "sha256"), (2048, "sha1")])
def test_a_weak_signature_is_not_trusted_and_the_reason_is_given(bits, digest, unsigned):
    key = certify("Example Transit", private=rsa.generate_private_key(65537, bits))
    [signature] = read_signatures(
        sign_with_pyhanko(unsigned, "operator", key, md_algorithm=digest), [key.certificate]
    )
    assert (signature.faults, signature.trusted) == ((), False)
    assert "such as SHA-1" in check_trust([signature], None, NO_TRUST).remarks[0]


def test_a_signature_without_a_time_does_not_expire(unsigned, monkeypatch):
    """The report was issued three years ago, and the certificate ended last year."""
    statement = json.loads(attachments(unsigned)["issue.json"])
    statement["issued"] = (datetime.now(UTC) - timedelta(days=3 * 365)).isoformat()
    old = with_attachments(unsigned, {"issue.json": json.dumps(statement).encode()})
    with_time = pdf_byterange.SignatureObject.__init__
    monkeypatch.setattr(
        pdf_byterange.SignatureObject,
        "__init__",
        lambda self, **options: with_time(self, **options | {"timestamp": None}),
    )
    for years, trusted in (((-4, -1), True), ((-6, -4), False)):
        key = certify("Example Transit", years=years)
        [signature] = read_signatures(add_signature(old, "operator", key), [key.certificate])
        assert (signature.signed_at, signature.trusted) == (None, trusted)


def test_other_library_versions_are_mentioned_only_where_a_check_fails(unsigned, verified):
    files = attachments(unsigned)
    statement = json.loads(files["issue.json"])
    assert statement["libraries"]["pyhanko"] == pyhanko.version.__version__
    statement["libraries"]["polars"] = "0.1"
    changes = {"issue.json": json.dumps(statement).encode()}
    assert "polars 0.1" not in str(verified(with_attachments(unsigned, changes)).to_document()["checks"])
    changes["results.json"] = files["results.json"].replace(b'"open": 1', b'"open": 0', 1)
    [remark] = verified(with_attachments(unsigned, changes)).checks["figures"].remarks
    assert f"this machine: polars 0.1 → {polars.__version__}." in remark


@pytest.fixture
def signed_remotely(half_signed, tmp_path):
    (tmp_path / "kept.pdf").write_bytes(
        add_signature(half_signed, "contractor", certify("A. Signer", issuer=AUTHORITY))
    )
    return tmp_path / "kept.pdf"


def test_a_new_key_is_reported_apart_from_the_ledger(half_signed, signed_remotely, verified, trust, tmp_path):
    key = certify("A. Signer", issuer=AUTHORITY)
    pdf, itself = add_signature(half_signed, "contractor", key), write_certificate(key, tmp_path / "new.crt")
    verification = verified(pdf, [trust[0], itself], previous=signed_remotely)
    assert (not_passed(verification), verification.since.changes) == ({"keys": "failed"}, ())
    authority = write_certificate(AUTHORITY, tmp_path / "authority.crt")
    verification = verified(pdf, [trust[0], itself, authority], previous=signed_remotely)
    assert not_passed(verification) == {}
    assert "The contractor signs with a new key" in verification.checks["keys"].remarks[0]


@pytest.mark.parametrize(
    ("name", "issuer"),
    [("B. Signer", AUTHORITY), ("A. Signer", RIVAL), ("A. Signer", certify("Authority", ca=True))],
)
def test_another_subject_or_authority_is_a_change_of_signer(name, issuer, half_signed, signed_remotely):
    trust = Trust((AUTHORITY.certificate, RIVAL.certificate), NO_TRUST.by_party)
    signatures = read_signatures(
        add_signature(half_signed, "contractor", certify(name, issuer=issuer)), trust.either
    )
    [fault], _ = PreviousReport(signed_remotely, trust).compare_keys(signatures)
    assert f'"{name}" ({signatures[1].fingerprint[:16]}) signed this for the contractor' in fault


@pytest.mark.parametrize(
    ("holder", "as_operator", "as_contractor"),
    [
        ("METRO", False, True),
        ("Metro Services, Ltd.", True, False),
        ("Metropolis", False, False),
        ("A. Signer", False, False),
    ],
)
def test_whose_name_a_key_bears(holder, as_operator, as_contractor):
    contract = SimpleNamespace(parties={"operator": "Metro", "contractor": "Metro Services"})
    found = [
        bears_other_partys_name(party, certify(holder).certificate, contract) for party in contract.parties
    ]
    assert found == [as_operator, as_contractor]


def test_accept_warns_of_the_other_partys_name(workspace, unsigned, keys, command, tmp_path):
    (tmp_path / "back.pdf").write_bytes(add_signature(unsigned, "contractor", keys["operator"]))
    status, _, warned = command("accept", tmp_path / "back.pdf", "-w", workspace.root)
    assert status == 0
    assert '"Example Transit" signs for the contractor, but it bears the name of the operator' in warned


def test_a_signature_in_the_wrong_role_blocks_nothing_for_good(workspace, key_folder, command):
    def sign(role, owner, *more):
        return command(
            "sign", "2025-Q1", "--as", role, "--key", key_folder / f"{owner}.p12", *more, "-w", workspace.root
        )

    assert "bears the name of the operator" in sign("contractor", "operator")[2]
    remedy = 'railattest issue 2025-Q1 --reason "Signed in the wrong role"'
    for party in ("operator", "contractor"):
        status, _, said = sign(party, party)
        assert (status, remedy in said) == (1, True)
    assert command(*shlex.split(remedy)[1:], "-w", workspace.root)[0] == 0
    first, second = (workspace.reports / f"2025-Q1/r{number}/report.pdf" for number in (1, 2))
    for party in ("operator", "contractor"):
        status, _, said = sign(party, party, "--previous", first)
        assert (status, "Warning" in said) == (0, False)
    trust = [f"--trust={key_folder}/{party}.crt" for party in ("operator", "contractor")]
    status, said, _ = command("verify", second, "--previous", first, *trust)
    assert (status, "is taken to be the operator" in said) == (0, True)
