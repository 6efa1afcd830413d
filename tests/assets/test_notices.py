import ssl
from datetime import UTC, date, datetime, timedelta
from ipaddress import ip_address

import pytest
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from pipeline.contract import Calendar
from pipeline.notices import wording
from pipeline.notices.allowance import Use, allowances
from pipeline.notices.mail import mail_settings
from pipeline.notices.outbox import send_waiting
from pipeline.refusal import Refusal
from pipeline.workspace.receive import take_in
from pipeline.workspace.served import workspaces_below
from pipeline.workspace.snapshot import snapshot
from tests.assets.workspaces import make_workspace


@pytest.fixture
def workspace(tmp_path):
    make_workspace(tmp_path / "line")
    return workspaces_below(tmp_path)[0]


@pytest.fixture
def certificate(tmp_path):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=mail")
    now = datetime.now(UTC)
    made = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    path = tmp_path / "mail.pem"
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(made.public_bytes(pem) + secret)
    return path


def test_without_settings_nothing_is_kept_or_sent(workspace):
    wording.file_refused(workspace, "a.csv", "line 2")
    assert send_waiting(workspace) == 0
    assert not workspace.state.exists()


def test_a_notice_outlasts_a_server_that_is_down_and_is_sent_once(workspace, mailbox):
    mailbox.name_in(workspace.folder)
    wording.file_refused(workspace, "a.csv", "line 2")
    with pytest.raises(Refusal, match="kept and tried again"):
        send_waiting(workspace)
    mailbox.start()
    for _ in range(2):
        send_waiting(workspace)
        wording.file_refused(workspace, "a.csv", "line 2")
    assert mailbox.subjects == ["[HAR-01] File refused: a.csv"]
    assert mailbox.messages[0]["To"] == "a@example.org, b@example.org"


def test_a_files_name_stays_text_in_the_subject(workspace, mailbox):
    mailbox.start().name_in(workspace.folder)
    wording.file_refused(workspace, "Łódź\r\nBcc: c@example.org\udcff", "line 2")
    send_waiting(workspace)
    assert mailbox.subjects == ["[HAR-01] File refused: Łódź Bcc: c@example.org?"]
    assert mailbox.messages[0]["Bcc"] is None


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_the_password_goes_only_to_a_server_that_is_trusted(
    workspace, mailbox, certificate, monkeypatch, security
):
    logins = []

    def authenticate(server, session, envelope, mechanism, given):
        logins.append((given.login, given.password))
        return AuthResult(success=True)

    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificate)
    how = {"tls_context": tls} if security == "starttls" else {"ssl_context": tls, "auth_require_tls": False}
    mailbox.start(authenticator=authenticate, auth_required=True, **how)
    mailbox.name_in(workspace.folder, f'security = "{security}"\nuser = "reports"')
    wording.file_refused(workspace, "a.csv", "line 2")
    with pytest.raises(Refusal, match="set RAILATTEST_SMTP_PASSWORD"):
        send_waiting(workspace)
    monkeypatch.setenv("RAILATTEST_SMTP_PASSWORD", "sesame")
    with pytest.raises(Refusal, match="CERTIFICATE_VERIFY_FAILED"):
        send_waiting(workspace)
    assert logins == []
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert send_waiting(workspace) == 1
    assert logins == [(b"reports", b"sesame")]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('to = "a@example.org"\npassword = "sesame"', "RAILATTEST_SMTP_PASSWORD"),
        ('to = "a@example.org"\nuser = "u"\nsecurity = "none"', "in the clear"),
        ('to = "a@example.org, b@example.org"', "not one e-mail address"),
        ('too = "a@example.org"', "nearest is `to`"),
    ],
)
def test_a_mistake_in_the_settings_names_its_remedy(workspace, line, words):
    (workspace.folder / "notices.toml").write_text(
        f'server = "mail.invalid"\nfrom = "r@example.org"\n{line}\n'
    )
    with pytest.raises(Refusal, match=words) as refusal:
        mail_settings(workspace)
    assert "sesame" not in str(refusal.value)


def test_the_allowance_is_that_of_the_whole_quarter(tmp_path):
    workspace = make_workspace(tmp_path / "line", starts=date(2025, 1, 1), late=7)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        (use,) = allowances(snapshot(ledger).results(Calendar().named("2025-Q1"), date(2025, 1, 30)))
    # 100 journeys in 30 of 90 days make 300, and 3 % of those are 9.
    assert use == Use("availability 1", failures=7, open=0, allowed=9)
    assert use.reaches(77)
    assert not use.reaches(78)
    assert not Use("none allowed, none used", 0, 0, 0).reaches(75)
