import shutil
import sys

import pytest

from pipeline.cli.main import main
from pipeline.signoff import PARTIES
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.sign.keys import load_key, make_key
from pipeline.signoff.sign.pdf_signing import add_signature
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.layout import Workspace
from tests.signoff.line import QUARTER, write_line


@pytest.fixture(scope="session")
def key_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    make_key("Example Transit", folder / "operator.p12", "secret")
    make_key("Zakłady Łódź", folder / "contractor.p12", "secret")
    return folder


@pytest.fixture(scope="session")
def keys(key_folder):
    return {party: load_key(key_folder / f"{party}.p12", "secret") for party in PARTIES}


@pytest.fixture(scope="session")
def trust(key_folder):
    return [key_folder / f"{party}.crt" for party in PARTIES]


@pytest.fixture(scope="session")
def _issued(tmp_path_factory):
    workspace = write_line(tmp_path_factory.mktemp("issued"))
    issue(workspace, QUARTER)
    return workspace


@pytest.fixture
def workspace(_issued, tmp_path):
    """The line with r1 issued and not signed; the test's own copy."""
    return Workspace(shutil.copytree(_issued.root, tmp_path / "line"))


@pytest.fixture(scope="session")
def unsigned(_issued):
    return (_issued.locate_revision(QUARTER, 1) / "report.pdf").read_bytes()


@pytest.fixture(scope="session")
def half_signed(unsigned, keys):
    return add_signature(unsigned, "operator", keys["operator"])


@pytest.fixture(scope="session")
def signed(half_signed, keys):
    return add_signature(half_signed, "contractor", keys["contractor"])


@pytest.fixture(scope="session")
def sign_both(keys):
    def sign(pdf):
        for party in PARTIES:
            pdf = add_signature(pdf, party, keys[party])
        return pdf

    return sign


@pytest.fixture
def verified(tmp_path, trust):
    """Verifies these bytes, by default trusting both parties."""

    def run(pdf, trusted=trust, **options):
        (tmp_path / "report.pdf").write_bytes(pdf)
        return verify(tmp_path / "report.pdf", trusted, **options)

    return run


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line in this process. Returns the status, standard output and standard error."""
    monkeypatch.setenv("RAILATTEST_PASSPHRASE", "secret")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["railattest", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return run
