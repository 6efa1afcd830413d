"""Signing keys in PKCS #12 files, and the certificates that a verifier trusts."""

import hashlib
import hmac
import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from asn1crypto import keys, pem
from asn1crypto.pkcs12 import Pfx
from asn1crypto.x509 import Certificate
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    pkcs12,
)

from pipeline.refusal import Refusal

# Longer than most warranties. A signature stays good after that: it is judged as of its own time.
_VALIDITY = timedelta(days=3653)
# RFC 5280, ub-common-name.
_LONGEST_NAME = 64
# OWASP's figure for PBKDF2 with HMAC-SHA-256.
ROUNDS = 600_000
SIGNING_USES = {"digital_signature", "non_repudiation"}


@dataclass(frozen=True, repr=False)
class SigningKey:
    private: keys.PrivateKeyInfo
    certificate: Certificate
    chain: tuple[Certificate, ...] = ()


def fingerprint(certificate: Certificate) -> str:
    return str(certificate.sha256.hex())


def holder(certificate: Certificate) -> str:
    name = certificate.subject.native.get("common_name")
    return name if isinstance(name, str) else str(certificate.subject.human_friendly)


def same_key(one: Certificate, other: Certificate) -> bool:
    """Compares the keys themselves, since one key can be given any number of certificates."""
    first, second = (x509.load_der_x509_certificate(each.dump()).public_key() for each in (one, other))
    return first == second


def certificate_file(key_file: Path) -> Path:
    return key_file.with_suffix(".crt")


def check_new_key(name: str, out: Path) -> None:
    """All that can be refused before the passphrase is asked for."""
    if not name.strip() or not name.isprintable() or len(name.strip().encode()) > _LONGEST_NAME:
        raise Refusal(
            f"--name {name!r} does not fit in a certificate. "
            f"Give one line of 1 to {_LONGEST_NAME} bytes, such as the company's name."
        )
    if out.is_dir() or out.suffix.lower() == ".crt":
        raise Refusal(f"--out {out} is no name for a key file. Give one such as operator.p12.")
    for path in (out, certificate_file(out)):
        if os.path.lexists(path):
            raise Refusal(f"{path} exists, and a key is never overwritten. Choose another name.")
    for folder in out.resolve().parents:
        if folder.name in ("inbox", "store", "reports") and (folder.parent / "contract.toml").is_file():
            raise Refusal(
                f"{out} is in the workspace's {folder.name}/, which others get. Keep keys elsewhere."
            )


def make_key(name: str, out: Path, passphrase: str) -> str:
    """Writes an encrypted P-256 key with its self-signed certificate beside it. Returns the fingerprint."""
    check_new_key(name, out)
    if not passphrase:
        raise Refusal("The passphrase is empty. A key is always encrypted: give it one.")
    private = ec.generate_private_key(ec.SECP256R1())
    certificate = _self_signed(name.strip(), private)
    raw = _locked_up(private, certificate, passphrase)
    out.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(out, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(raw)
        certificate_file(out).write_bytes(certificate.public_bytes(Encoding.PEM))
    except OSError:
        out.unlink()
        certificate_file(out).unlink(missing_ok=True)
        raise
    return certificate.fingerprint(hashes.SHA256()).hex()


def _locked_up(private: ec.EllipticCurvePrivateKey, certificate: x509.Certificate, passphrase: str) -> bytes:
    scheme = PrivateFormat.PKCS12.encryption_builder().kdf_rounds(ROUNDS).hmac_hash(hashes.SHA256())
    encryption = scheme.key_cert_algorithm(pkcs12.PBES.PBESv2SHA256AndAES256CBC).build(
        os.fsencode(passphrase)
    )
    file = Pfx.load(pkcs12.serialize_key_and_certificates(None, private, certificate, None, encryption))
    # cryptography leaves the file's MAC at 2,048 rounds, and a guess can be tried on that just as well.
    salt = os.urandom(16)
    secret = passphrase.encode("utf-16-be") + b"\0\0"
    # RFC 7292, appendix B.2, for a key of one hash's length.
    key = b"\3" * 64 + b"".join((part * 64)[: -(-len(part) // 64) * 64] for part in (salt, secret))
    for _ in range(ROUNDS):
        key = hashlib.sha256(key).digest()
    digest = hmac.digest(key, file["auth_safe"]["content"].native, "sha256")
    mac = {"digest_algorithm": {"algorithm": "sha256"}, "digest": digest}
    file["mac_data"] = {"mac": mac, "mac_salt": salt, "iterations": ROUNDS}
    return bytes(file.dump())


def _self_signed(name: str, private: ec.EllipticCurvePrivateKey) -> x509.Certificate:
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    # A day early, so that it serves at once on a machine whose clock is behind.
    begins = datetime.now(UTC) - timedelta(days=1)
    signing_only = x509.KeyUsage(True, True, False, False, False, False, False, False, False)
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(private.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(begins)
        .not_valid_after(begins + _VALIDITY)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(signing_only, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(private.public_key()), critical=False)
        .sign(private, hashes.SHA256())
    )


def load_key(path: Path, passphrase: str) -> SigningKey:
    raw = path.read_bytes()
    if pem.detect(raw):
        raise Refusal(f"{path} is a PEM file, such as a certificate. Give the .p12 file that holds the key.")
    try:
        private, own, others = pkcs12.load_key_and_certificates(raw, os.fsencode(passphrase))
    except ValueError:
        raise Refusal(f"{path} does not open: the passphrase is wrong, or it is no PKCS #12 file.") from None
    if private is None or own is None:
        raise Refusal(f"{path} does not hold a key with its certificate. Export the two together.")
    begins, ends = own.not_valid_before_utc, own.not_valid_after_utc
    if not begins <= datetime.now(UTC) <= ends:
        raise Refusal(
            f"The certificate in {path} is valid from {begins:%Y-%m-%d} to {ends:%Y-%m-%d}, not today. "
            "Check this machine's clock, or use a current key."
        )
    certificate, *chain = (Certificate.load(each.public_bytes(Encoding.DER)) for each in (own, *others))
    if certificate.key_usage_value is None or not SIGNING_USES & certificate.key_usage_value.native:
        raise Refusal(
            f"The certificate in {path} is not for signing: its key usage has neither digitalSignature "
            "nor nonRepudiation. Use one that has, or make one with `railattest keygen`."
        )
    plain = private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    return SigningKey(keys.PrivateKeyInfo.load(plain), certificate, tuple(chain))


def load_certificates(path: Path) -> list[Certificate]:
    raw = path.read_bytes()
    try:
        found = (
            x509.load_pem_x509_certificates(raw) if pem.detect(raw) else [x509.load_der_x509_certificate(raw)]
        )
    except ValueError:
        raise Refusal(f"{path} is not a certificate. Give a .crt file in PEM or DER form.") from None
    return [Certificate.load(each.public_bytes(Encoding.DER)) for each in found]
