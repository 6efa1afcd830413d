"""This module drives the PDF programs that a company might sign with. A test skips without them."""

import io
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12
from pypdf import PdfReader

from tests.signoff.forgery import private_of

PASSPHRASE = "secret"
JARS = [
    Path("/usr/share/java", f"{name}.jar")
    for name in ("pdfbox2", "fontbox2", "commons-logging", "bcprov", "bcpkix", "bcutil")
]


def write_key(key, path):
    own, *chain = (x509.load_der_x509_certificate(each.dump()) for each in (key.certificate, *key.chain))
    encryption = BestAvailableEncryption(PASSPHRASE.encode())
    path.write_bytes(
        pkcs12.serialize_key_and_certificates(b"signer", private_of(key), own, chain, encryption)
    )
    path.chmod(0o600)
    return path


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


class OtherPrograms:
    """Each method takes a PDF's bytes, and returns what the program made of them."""

    def __init__(self, folder):
        self.folder = folder
        self.given, self.made = folder / "given.pdf", folder / "made.pdf"

    def pdfbox(self, pdf, field, key, algorithm="SHA256withRSA"):
        key_file = write_key(key, self.folder / "key.p12")
        return self._run_pdfbox(pdf, "sign", field, key_file, PASSPHRASE, algorithm)

    def pdfbox_time_stamp(self, pdf, server):
        return self._run_pdfbox(pdf, "stamp", server)

    def pdfsig(self, pdf, field, key):
        options = ["-nssdir", self._make_nss_database(key), "-nick", "signer", "-sign", field]
        return self._run(pdf, "pdfsig", *options, self.given, self.made)

    def pdfsig_in_a_new_field(self, pdf, key):
        options = ["-nssdir", self._make_nss_database(key), "-nick", "signer", "-add-signature"]
        return self._run(pdf, "pdfsig", *options, self.given, self.made)

    def mupdf(self, pdf, field, key):
        fields = PdfReader(io.BytesIO(pdf)).root_object["/AcroForm"]["/Fields"]
        [number] = [each.idnum for each in fields if each["/T"] == field]
        options = ["-s", write_key(key, self.folder / "key.p12"), "-P", PASSPHRASE, "-o", self.made]
        return self._run(pdf, "mutool", "sign", *options, self.given, number)

    def mupdf_rewrite(self, pdf):
        return self._run(pdf, "mutool", "clean", "-g", self.given, self.made)

    def _run(self, pdf, *command):
        self.given.write_bytes(pdf)
        self.made.unlink(missing_ok=True)
        run(*command)
        return self.made.read_bytes()

    def _run_pdfbox(self, pdf, action, *arguments):
        if not all(jar.exists() for jar in JARS):
            pytest.skip("PDFBox or Bouncy Castle is not installed")
        libraries = ["-cp", os.pathsep.join(map(str, [self.folder, *JARS]))]
        if not (self.folder / "SignWithPdfBox.class").exists():
            run("javac", *libraries, "-d", self.folder, Path(__file__).with_name("SignWithPdfBox.java"))
        java = ["java", "-XX:TieredStopAtLevel=1", *libraries, "SignWithPdfBox"]
        return self._run(pdf, *java, action, self.given, self.made, *arguments)

    def _make_nss_database(self, key):
        database = self.folder / f"nss-{key.certificate.serial_number}"
        if not database.exists():
            database.mkdir()
            run("certutil", "-N", "-d", database, "--empty-password")
            run("pk12util", "-d", database, "-i", write_key(key, self.folder / "key.p12"), "-W", PASSPHRASE)
        return database
