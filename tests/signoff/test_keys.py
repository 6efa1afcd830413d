import hashlib
import re
import shutil
import ssl
import stat
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12

from pipeline.refusal import Refusal
from pipeline.signoff.sign.keys import load_certificates, load_key, make_key
from tests.signoff.forgery import certify, private_of


def test_a_key_is_encrypted_and_its_owners_alone(key_folder):
    path = key_folder / "operator.p12"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    with pytest.raises(ValueError):
        pkcs12.load_key_and_certificates(path.read_bytes(), None)
    assert "PRIVATE" not in (key_folder / "operator.crt").read_text()


def test_keygen_prints_the_certificates_fingerprint(command, tmp_path):
    status, out, _ = command("keygen", "--name", "Example Transit", "--out", tmp_path / "new" / "a.p12")
    der = ssl.PEM_cert_to_DER_cert((tmp_path / "new" / "a.crt").read_text())
    assert status == 0
    assert hashlib.sha256(der).hexdigest() in out
    assert "secret" not in out


def test_without_a_terminal_the_variable_is_named(command, monkeypatch, tmp_path):
    monkeypatch.delenv("RAILATTEST_PASSPHRASE")
    status, _, err = command("keygen", "--name", "A", "--out", tmp_path / "a.p12")
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert "RAILATTEST_PASSPHRASE" in err


@pytest.mark.parametrize(
    ("name", "out", "passphrase", "message"),
    [
        ("A", "old.p12", "x", "never overwritten"),
        ("A", "a.crt", "x", "not a suitable name for a key"),
        ("A", "a.p12", "", "always encrypted"),
        (" ", "a.p12", "x", "does not fit"),
        ("two\nlines", "a.p12", "x", "does not fit"),
        ("ü" * 33, "a.p12", "x", "does not fit"),
        ("A", "inbox/journeys/a.p12", "x", "Keep keys elsewhere"),
        ("A", "store/a.p12", "x", "Keep keys elsewhere"),
    ],
)
def test_keygen_refuses(tmp_path, name, out, passphrase, message):
    for existing in ("contract.toml", "old.crt"):
        (tmp_path / existing).touch()
    with pytest.raises(Refusal, match=message):
        make_key(name, tmp_path / out, passphrase)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["contract.toml", "old.crt"]


def test_the_wrong_file_or_passphrase_is_named(key_folder):
    with pytest.raises(Refusal, match="passphrase is wrong"):
        load_key(key_folder / "operator.p12", "guess")
    with pytest.raises(Refusal, match=r"Give the \.p12"):
        load_key(key_folder / "operator.crt", "secret")
    with pytest.raises(Refusal, match="not a certificate"):
        load_certificates(key_folder / "operator.p12")


def test_an_expired_key_does_not_sign(tmp_path):
    key = certify("Old", years=(-3, -1))
    certificate = x509.load_der_x509_certificate(key.certificate.dump())
    (tmp_path / "old.p12").write_bytes(
        pkcs12.serialize_key_and_certificates(
            None, private_of(key), certificate, None, BestAvailableEncryption(b"x")
        )
    )
    with pytest.raises(Refusal, match="not today"):
        load_key(tmp_path / "old.p12", "x")


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_openssl_opens_a_key_and_every_part_has_the_full_rounds(tmp_path):
    make_key("Łódź", tmp_path / "key.p12", "Größe " * 9)
    arguments = [
        "openssl",
        "pkcs12",
        "-in",
        tmp_path / "key.p12",
        "-info",
        "-noout",
        "-passin",
        "pass:" + "Größe " * 9,
    ]
    said = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    assert re.findall(r"Iteration (\d+)", said) == ["600000"] * 3
