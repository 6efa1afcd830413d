"""Ways to alter a report that leave it a well-formed PDF, and certificates that `keygen` would not make."""

import hashlib
import io
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from asn1crypto import keys
from asn1crypto.x509 import Certificate
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pypdf import PdfReader

from pipeline.signoff.sign.keys import FileKey

DER = serialization.Encoding.DER


def attachments(pdf):
    return {each.name: each.content for each in PdfReader(io.BytesIO(pdf)).attachment_list}


def manifest(files):
    return "".join(f"{hashlib.sha256(raw).hexdigest()}  {name}\n" for name, raw in files.items()).encode()


def updated(pdf, change):
    writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
    change(writer)
    output = io.BytesIO()
    writer.write(output)
    return output.getvalue()


def with_attachments(pdf, changes, *, relist=True):
    """None removes a file. With `relist` the manifest is brought into line, as a careful forger would."""
    files = {name: raw for name, raw in (attachments(pdf) | changes).items() if raw is not None}
    if relist:
        files["SHA256SUMS"] = manifest({name: raw for name, raw in files.items() if name != "SHA256SUMS"})

    def change(writer):
        names = generic.ArrayObject()
        for name, raw in sorted(files.items()):
            stream = generic.StreamObject(stream_data=raw)
            stream.compress()
            text = generic.TextStringObject(name)
            embedded = generic.DictionaryObject({generic.NameObject("/F"): writer.add_object(stream)})
            specification = generic.DictionaryObject()
            specification["/F"], specification["/UF"], specification["/EF"] = text, text, embedded
            names += [text, writer.add_object(specification)]
        tree = writer.root["/Names"]["/EmbeddedFiles"]
        tree["/Names"] = names
        writer.update_container(tree)

    return updated(pdf, change)


def certify(name, *, private=None, issuer=None, ca=False, years=(-1, 1), purpose=None, address=None):
    """A key whose certificate is signed by `issuer`, or by itself, and is valid for those years from now."""
    private = private or ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    begins, ends = (datetime.now(UTC) + timedelta(days=365 * year) for year in years)
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(x509.load_der_x509_certificate(issuer.certificate.dump()).subject if issuer else subject)
        .public_key(private.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(begins)
        .not_valid_after(ends)
        .add_extension(x509.BasicConstraints(ca, None), critical=True)
        .add_extension(
            x509.KeyUsage(True, False, False, False, False, ca, False, False, False), critical=True
        )
    )
    if purpose:
        builder = builder.add_extension(x509.ExtendedKeyUsage([purpose]), critical=True)
    if address:
        names = x509.SubjectAlternativeName([x509.IPAddress(ip_address(address))])
        builder = builder.add_extension(names, critical=False)
    certificate = builder.sign(private_of(issuer) if issuer else private, hashes.SHA256())
    plain = private.private_bytes(DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    chain = (issuer.certificate,) if issuer else ()
    return FileKey(keys.PrivateKeyInfo.load(plain), Certificate.load(certificate.public_bytes(DER)), chain)


def private_of(key):
    return serialization.load_der_private_key(key.private.dump(), None)


def write_certificate(key, path):
    path.write_bytes(key.certificate.dump())
    return path
