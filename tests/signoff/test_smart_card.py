"""These tests run `sign --pkcs11` against SoftHSM, which is a smart card in software."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import NoEncryption, PrivateFormat

from pipeline.signoff.verify.signatures import read_signatures
from tests.signoff.forgery import DER, certify, private_of
from tests.signoff.outcome import contents

pkcs11 = pytest.importorskip("pkcs11")
DRIVER = Path("/usr/lib/softhsm/libsofthsm2.so")
PIN = "271828"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (DRIVER.exists() and shutil.which("softhsm2-util")), reason="SoftHSM is not installed"
    ),
]


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    """The card has an ECDSA key, and an RSA key that asks for the PIN at each use. The result is by label."""
    from pkcs11.util import ec, x509
    from pkcs11.util import rsa as rsa_objects

    folder = tmp_path_factory.mktemp("card")
    (folder / "softhsm2.conf").write_text(f"directories.tokendir = {folder}\n")
    authority = certify("Authority", ca=True)
    keys = {
        "plain": certify("Example Transit", issuer=authority),
        "qualified": certify("Example Systems", private=rsa.generate_private_key(65537, 2048)),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOFTHSM2_CONF", str(folder / "softhsm2.conf"))
        arguments = ["--init-token", "--free", "--label", "Company", "--pin", PIN, "--so-pin", "314159"]
        subprocess.run(["softhsm2-util", *arguments], check=True, capture_output=True)
        with pkcs11.lib(str(DRIVER)).get_token(token_label="Company").open(rw=True, user_pin=PIN) as session:
            stored = {pkcs11.Attribute.TOKEN: True}
            session.create_object(x509.decode_x509_certificate(authority.certificate.dump()) | stored)
            for label, key in keys.items():
                named = stored | {pkcs11.Attribute.LABEL: label, pkcs11.Attribute.ID: label.encode()}
                encoded = key.private["private_key"].parsed
                if label == "plain":
                    private = ec.decode_ec_private_key(export_with_curve(key))
                else:
                    private = rsa_objects.decode_rsa_private_key(encoded.dump())
                    private[pkcs11.Attribute.ALWAYS_AUTHENTICATE] = True
                session.create_object(private | named | {pkcs11.Attribute.SIGN: True})
                session.create_object(x509.decode_x509_certificate(key.certificate.dump()) | named)
        yield keys | {"authority": authority}


def export_with_curve(key):
    return private_of(key).private_bytes(DER, PrivateFormat.TraditionalOpenSSL, NoEncryption())


def test_both_kinds_of_key_sign(card, command, workspace, monkeypatch):
    monkeypatch.setenv("RAILATTEST_PIN", PIN)
    for party, label in (("operator", "plain"), ("contractor", "qualified")):
        status, out, err = command(
            "sign", "2025-Q1", "--as", party, "--pkcs11", DRIVER, "--key-label", label, "-w", workspace.root
        )
        assert (status, PIN in out + err) == (0, False)
    files = contents(workspace.root)
    roots = [card["authority"].certificate, card["qualified"].certificate]
    signatures = read_signatures(files["reports/2025-Q1/r1/report.pdf"], roots)
    assert [(each.faults, each.trusted, bool(each.proof)) for each in signatures] == [((), True, True)] * 2


@pytest.mark.parametrize(
    ("pin", "options", "words"),
    [
        (None, [], "Set RAILATTEST_PIN"),
        ("", [], "was not tried"),
        ("000000", [], "The PIN is wrong"),
        (PIN, [], "holds: 'plain', 'qualified'"),
        (PIN, ["--token", "Another"], "finds: 'Company'"),
        (PIN, ["--key", "a.p12"], "Give either"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_signed(
    pin, options, words, card, command, unsigned, tmp_path, monkeypatch
):
    monkeypatch.delenv("RAILATTEST_PIN", raising=False)
    if pin is not None:
        monkeypatch.setenv("RAILATTEST_PIN", pin)
    (tmp_path / "report.pdf").write_bytes(unsigned)
    status, _, said = command(
        "sign", tmp_path / "report.pdf", "--as", "operator", "--pkcs11", DRIVER, *options
    )
    assert (bool(status), (tmp_path / "report.pdf").read_bytes()) == (True, unsigned)
    assert words in said


def test_a_file_that_is_no_driver_is_named(command, tmp_path):
    status, _, said = command("sign", "a.pdf", "--as", "operator", "--pkcs11", tmp_path / "missing.so")
    assert (status, "missing.so failed" in said) == (1, True)


def test_without_the_extra_it_says_what_to_install():
    program = "import sys; sys.modules['pkcs11'] = None; from pipeline.cli.main import main; main()"
    arguments = ["sign", "a.pdf", "--as", "operator", "--pkcs11", DRIVER]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=False
    )
    assert (done.returncode, "pip install '.[pkcs11]'" in done.stderr) == (1, True)
