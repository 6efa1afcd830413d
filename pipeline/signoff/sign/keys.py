"""This module makes and loads signing keys in PKCS #12 files, and reads certificates."""

import hashlib
import hmac
import math
import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Protocol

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
    load_der_public_key,
    pkcs12,
)
from pyhanko.sign.signers import Signer, SimpleSigner
from pyhanko_certvalidator.registry import SimpleCertificateStore

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.signoff.verify.algorithms import is_too_short

# This is longer than most warranties. A signature stays good after that, because it is
# judged as of its own time.
_VALIDITY = timedelta(days=3653)
# RFC 5280 sets this limit, as ub-common-name.
_LONGEST_NAME = 64
# This is OWASP's figure for PBKDF2 with HMAC-SHA-256.
ROUNDS = 600_000
SIGNING_USES = {"digital_signature", "non_repudiation"}


class SigningKey(Protocol):
    """A signing key is a private key with its certificate. It lies in a file or on a smart card."""

    @property
    def certificate(self) -> Certificate: ...

    @property
    def chain(self) -> tuple[Certificate, ...]:
        """These are the certificates of the authorities above it, as far as they came with the key."""

    def make_signer(self) -> Signer:
        """Return the object through which pyHanko signs with the key."""


@dataclass(frozen=True, repr=False)
class FileKey:
    """This is a signing key that was read from a PKCS #12 file."""

    private: keys.PrivateKeyInfo
    certificate: Certificate
    chain: tuple[Certificate, ...] = ()

    def make_signer(self) -> Signer:
        return SimpleSigner(self.certificate, self.private, SimpleCertificateStore())  # type: ignore[no-untyped-call]


def compute_fingerprint(certificate: Certificate) -> str:
    """Return the certificate's SHA-256 hash, by which the contract and the ledger name it."""
    return str(certificate.sha256.hex())


def name_holder(certificate: Certificate) -> str:
    """Return the common name of the certificate's holder, or else its whole subject."""
    name = certificate.subject.native.get("common_name")
    return name if isinstance(name, str) else str(certificate.subject.human_friendly)


def have_same_key(one: Certificate, other: Certificate) -> bool:
    """Compare the public keys themselves, since one key can be given any number of certificates."""
    return load_der_public_key(one.public_key.dump()) == load_der_public_key(other.public_key.dump())


def locate_certificate(key_file: Path) -> Path:
    """Return the file in which `keygen` puts the certificate of this key."""
    return key_file.with_suffix(".crt")


def check_new_key(name: str, out: Path) -> None:
    """Refuse a name or a place that will not do, before the passphrase is asked for."""
    if not name.strip() or not name.isprintable() or len(name.strip().encode()) > _LONGEST_NAME:
        raise Refusal(
            Message(
                "--name {name!r} does not fit in a certificate. "
                "Give one line of 1 to {limit} bytes, such as the company's name.",
                name=name,
                limit=_LONGEST_NAME,
            )
        )
    if out.is_dir() or out.suffix.lower() == ".crt":
        raise Refusal(
            Message(
                "--out {file} is not a suitable name for a key file. Give one such as operator.p12.", file=out
            )
        )
    for path in (out, locate_certificate(out)):
        if os.path.lexists(path):
            raise Refusal(
                Message("{file} exists, and a key is never overwritten. Choose another name.", file=path)
            )
    for folder in out.resolve().parents:
        if folder.name in ("inbox", "store", "reports") and (folder.parent / "contract.toml").is_file():
            raise Refusal(
                Message(
                    "{file} is in the workspace's {folder}/, which is shared with others. Keep keys "
                    "elsewhere.",
                    file=out,
                    folder=folder.name,
                )
            )


def make_key(name: str, out: Path, passphrase: str) -> str:
    """Write an encrypted P-256 key and its self-signed certificate, and return the fingerprint."""
    check_new_key(name, out)
    if not passphrase:
        raise Refusal(Message("The passphrase is empty. A key is always encrypted: give it one."))
    private = ec.generate_private_key(ec.SECP256R1())
    certificate = _make_certificate(name.strip(), private)
    raw = _encrypt_key(private, certificate, passphrase)
    out.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(out, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(raw)
        locate_certificate(out).write_bytes(certificate.public_bytes(Encoding.PEM))
    except OSError:
        out.unlink()
        locate_certificate(out).unlink(missing_ok=True)
        raise
    return certificate.fingerprint(hashes.SHA256()).hex()


def _encrypt_key(
    private: ec.EllipticCurvePrivateKey, certificate: x509.Certificate, passphrase: str
) -> bytes:
    """Return the content of a PKCS #12 file that holds the key and its certificate."""
    scheme = PrivateFormat.PKCS12.encryption_builder().kdf_rounds(ROUNDS).hmac_hash(hashes.SHA256())
    encryption = scheme.key_cert_algorithm(pkcs12.PBES.PBESv2SHA256AndAES256CBC).build(
        os.fsencode(passphrase)
    )
    file = Pfx.load(pkcs12.serialize_key_and_certificates(None, private, certificate, None, encryption))
    # cryptography leaves the file's MAC at 2,048 rounds, and a guess can be tried on that just as well.
    salt = os.urandom(16)
    digest = hmac.digest(_derive_mac_key(passphrase, salt), file["auth_safe"]["content"].native, "sha256")
    mac = {"digest_algorithm": {"algorithm": "sha256"}, "digest": digest}
    file["mac_data"] = {"mac": mac, "mac_salt": salt, "iterations": ROUNDS}
    return bytes(file.dump())


def _derive_mac_key(passphrase: str, salt: bytes) -> bytes:
    """Derive a key of one hash's length, as RFC 7292 does in appendix B.2."""
    block_size, mac_purpose = 64, b"\3"
    key = mac_purpose * block_size
    for part in (salt, passphrase.encode("utf-16-be") + b"\0\0"):
        # Each part is repeated until it fills a whole number of blocks.
        filled_length = math.ceil(len(part) / block_size) * block_size
        key += (part * block_size)[:filled_length]
    for _ in range(ROUNDS):
        key = hashlib.sha256(key).digest()
    return key


def _make_certificate(name: str, private: ec.EllipticCurvePrivateKey) -> x509.Certificate:
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    # It begins a day early, so that it serves at once on a machine whose clock is behind.
    begins = datetime.now(UTC) - timedelta(days=1)
    signing_only = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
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


def load_key(path: Path, passphrase: str) -> FileKey:
    """Open a PKCS #12 file, and refuse it unless its key may sign today."""
    raw = path.read_bytes()
    if pem.detect(raw):
        raise Refusal(
            Message(
                "{file} is a PEM file, such as a certificate. Give the .p12 file that holds the key.",
                file=path,
            )
        )
    try:
        private, own, others = pkcs12.load_key_and_certificates(raw, os.fsencode(passphrase))
    except ValueError:
        raise Refusal(
            Message("{file} does not open: the passphrase is wrong, or it is not a PKCS #12 file.", file=path)
        ) from None
    if private is None or own is None:
        raise Refusal(
            Message("{file} does not hold a key with its certificate. Export the two together.", file=path)
        )
    certificate, *chain = (Certificate.load(each.public_bytes(Encoding.DER)) for each in (own, *others))
    require_fit_for_signing(certificate, str(path))
    plain = private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    return FileKey(keys.PrivateKeyInfo.load(plain), certificate, tuple(chain))


def is_for_signing(certificate: Certificate) -> bool:
    uses = certificate.key_usage_value
    return uses is not None and bool(SIGNING_USES & uses.native)


def require_fit_for_signing(certificate: Certificate, place: str) -> None:
    """Refuse a certificate whose signatures `verify` would not trust. `place` names its file or card."""
    begins, ends = certificate.not_valid_before, certificate.not_valid_after
    if not begins <= datetime.now(UTC) <= ends:
        raise Refusal(
            Message(
                "The certificate in {place} is valid from {begins} to {ends}, not today. "
                "Check this machine's clock, or use a current key.",
                place=place,
                begins=begins.date(),
                ends=ends.date(),
            )
        )
    if not is_for_signing(certificate):
        raise Refusal(
            Message(
                "The certificate in {place} is not for signing: its key usage has neither digitalSignature "
                "nor nonRepudiation. Use a certificate that has one of them, or make one with `railattest "
                "keygen`.",
                place=place,
            )
        )
    if is_too_short(certificate.public_key):
        raise Refusal(
            Message(
                "The key in {place} has {bits:d} bits, which is too few to be trusted. "
                "Use a longer one, or make one with `railattest keygen`.",
                place=place,
                bits=certificate.public_key.bit_size,
            )
        )


def load_certificates(path: Path) -> list[Certificate]:
    """Read the certificates in a PEM or DER file.

    `cryptography` does not parse them, because each of its releases rejects more of the old certificates.
    """
    raw = path.read_bytes()
    try:
        encoded = [raw]
        if pem.detect(raw):
            encoded = [
                der for kind, _, der in pem.unarmor(raw, multiple=True) if kind.endswith("CERTIFICATE")
            ]
        certificates = [Certificate.load(der, strict=True) for der in encoded]
        # asn1crypto parses a certificate only when its content is asked for.
        if certificates and all(
            each.subject.native is not None and each.public_key.algorithm for each in certificates
        ):
            return certificates
    except (ValueError, TypeError, KeyError):
        pass
    raise Refusal(Message("{file} is not a certificate. Give a .crt file in PEM or DER form.", file=path))
