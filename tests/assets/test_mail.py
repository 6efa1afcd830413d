import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from ipaddress import ip_address

import pytest
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from pipeline.contract import Calendar
from pipeline.mail import emails
from pipeline.mail.allowance import AllowanceUse, list_allowance_uses
from pipeline.mail.outbox import send_waiting
from pipeline.mail.settings import read_mail_settings
from pipeline.mail.smtp import connect
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.served import list_served_workspaces
from pipeline.workspace.snapshot import take_snapshot
from tests.assets.serving import eventually
from tests.assets.workspaces import make_workspace
from tests.figures.build import DOORS
from tests.figures.test_drivers import two_years


@pytest.fixture
def workspace(tmp_path):
    make_workspace(tmp_path / "line")
    return list_served_workspaces(tmp_path)[0]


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
    emails.queue_file_refused(workspace, "a.csv", "line 2")
    assert send_waiting(workspace) == 0
    assert not workspace.state.exists()


def test_an_email_outlasts_a_server_that_is_down_and_is_sent_once(workspace, mailbox):
    mailbox.name_in(workspace.folder)
    emails.queue_file_refused(workspace, "a.csv", "line 2")
    with pytest.raises(Refusal, match="kept and tried again"):
        send_waiting(workspace)
    mailbox.start()
    for _ in range(2):
        send_waiting(workspace)
        emails.queue_file_refused(workspace, "a.csv", "line 2")
    assert mailbox.subjects == ["[HAR-01] File refused: a.csv"]
    assert mailbox.messages[0]["To"] == "a@example.org, b@example.org"


@pytest.mark.parametrize("reply", ["450 Mailbox busy", "552 Too many recipients", "530 Log in first"])
def test_a_recipient_refused_for_now_gets_it_later_and_the_other_only_once(workspace, mailbox, reply):
    mailbox.start().name_in(workspace.folder)
    mailbox.replies = {"b@example.org": reply}
    emails.queue_file_refused(workspace, "a.csv", "line 2")
    for _ in range(2):
        with pytest.raises(Refusal, match=f"for b@example.org: {reply}. The e-mail is kept"):
            send_waiting(workspace)
    mailbox.replies = {}
    assert [send_waiting(workspace), send_waiting(workspace)] == [1, 0]
    assert mailbox.recipients == [["a@example.org"], ["b@example.org"]]
    assert len({(message["Message-ID"], message["Date"]) for message in mailbox.messages}) == 1


def test_a_recipient_refused_for_good_is_told_of_once(workspace, mailbox):
    mailbox.start().name_in(workspace.folder)
    mailbox.replies = {"a@example.org": "550 No such user"}
    emails.queue_file_refused(workspace, "a.csv", "line 2")
    with pytest.raises(Refusal, match=r"a@example\.org: 550 No such user\. The refusal is permanent"):
        send_waiting(workspace)
    assert send_waiting(workspace) == 0
    assert mailbox.recipients == [["b@example.org"]]


@pytest.mark.parametrize(("reply", "again"), [("554 Looks like spam", []), ("451 Try later", ["first.csv"])])
def test_a_message_that_is_not_taken_holds_up_no_other(workspace, mailbox, reply, again):
    mailbox.start().name_in(workspace.folder)
    mailbox.replies = {"first.csv": reply}
    for name in ("first.csv", "second.csv"):
        emails.queue_file_refused(workspace, name, "line 2")
    with pytest.raises(Refusal, match=reply):
        send_waiting(workspace)
    mailbox.replies = {}
    emails.queue_file_refused(workspace, "first.csv", "line 2")
    send_waiting(workspace)
    assert mailbox.subjects == [f"[HAR-01] File refused: {name}" for name in ["second.csv", *again]]


def test_a_slow_server_is_waited_for_and_gets_one_copy(workspace, mailbox):
    mailbox.start().name_in(workspace.folder)
    with connect(read_mail_settings(workspace)) as server:
        # RFC 5321, 4.5.3.2.6.
        assert server.sock.gettimeout() >= 600
    mailbox.seconds_to_answer = 0.5
    emails.queue_file_refused(workspace, "a.csv", "line 2")
    with ThreadPoolExecutor() as thread:
        first = thread.submit(send_waiting, workspace)
        eventually(lambda: mailbox.messages, "the message's end")
        assert (send_waiting(workspace), first.result()) == (0, 1)
    assert len(mailbox.messages) == 1


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("lacking", ["PLAIN", "LOGIN"])
def test_a_password_need_not_be_ascii(workspace, mailbox, monkeypatch, lacking):
    def authenticate(server, session, envelope, mechanism, given):
        right = (given.login, given.password) == (b"j\xc3\xbcrgen", b"Gr\xc3\xbc\xc3\x9fe\xe2\x82\xac")
        return AuthResult(success=right, handled=False)

    options = {"auth_required": True, "auth_require_tls": False, "auth_exclude_mechanism": [lacking]}
    mailbox.start(authenticator=authenticate, **options)
    mailbox.name_in(workspace.folder, 'security = "none"\nuser = "j\\u00fcrgen"')
    emails.queue_file_refused(workspace, "a.csv", "line 2")
    monkeypatch.setenv("RAILATTEST_SMTP_PASSWORD", "Grüße")
    with pytest.raises(Refusal, match="535") as refusal:
        send_waiting(workspace)
    assert "Grü" not in str(refusal.value)
    monkeypatch.setenv("RAILATTEST_SMTP_PASSWORD", "Grüße€")
    assert send_waiting(workspace) == 1


@pytest.fixture
def logins(workspace, mailbox, monkeypatch):
    """Queue an e-mail, set a wrong password, and return the list of passwords that the server is sent."""
    tried = []

    def authenticate(server, session, envelope, mechanism, given):
        tried.append(given.password.decode())
        if given.password == b"hang up":
            server.transport.close()
        return AuthResult(success=(given.login, given.password) == (b"reports", b"sesame"), handled=False)

    mailbox.start(authenticator=authenticate, auth_required=True, auth_require_tls=False)
    mailbox.name_in(workspace.folder, 'security = "none"\nuser = "reports"')
    emails.queue_file_refused(workspace, "a.csv", "line 2")
    monkeypatch.setenv("RAILATTEST_SMTP_PASSWORD", "sesamy")
    return tried


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
class TestRefusedLogin:
    @pytest.mark.parametrize("password", ["sesamy", "hang up"])
    def test_it_is_tried_once_in_half_an_hour(self, workspace, logins, monkeypatch, password):
        monkeypatch.setenv("RAILATTEST_SMTP_PASSWORD", password)
        start = time.time()
        for seconds, minutes_left, tries in [
            (0, 30, 1),
            (15, 30, 1),
            (1799, 1, 1),
            (1801, 30, 2),
            (1816, 30, 2),
        ]:
            monkeypatch.setattr(time, "time", lambda now=start + seconds: now)
            with pytest.raises(Refusal, match=f"refused the login of reports: .* in {minutes_left} min"):
                send_waiting(workspace)
            assert logins == [password] * tries

    def test_the_pause_holds_in_a_new_process_and_for_another_contract(self, workspace, logins):
        with pytest.raises(Refusal, match="535"):
            send_waiting(workspace)
        make_workspace(workspace.folder / "other")
        emails.queue_file_refused(list_served_workspaces(workspace.folder)[1], "b.csv", "line 2")
        script = (
            "import sys, pathlib; from pipeline.mail.outbox import send_waiting;"
            "from pipeline.workspace.served import list_served_workspaces;"
            "send_waiting(list_served_workspaces(pathlib.Path(sys.argv[1]))[1])"
        )
        restarted = subprocess.run(
            [sys.executable, "-c", script, workspace.folder], capture_output=True, check=False
        )
        assert b"refused the login of reports: 535" in restarted.stderr
        assert logins == ["sesamy"]
        assert not [file for file in workspace.state.rglob("*.*") if b"sesamy" in file.read_bytes()]

    def test_a_corrected_user_or_password_is_tried_at_once(self, workspace, mailbox, logins, monkeypatch):
        for user, password in [("report", "sesamy"), ("report", "sesame"), ("report", "sesame")]:
            mailbox.name_in(workspace.folder, f'security = "none"\nuser = "{user}"')
            monkeypatch.setenv("RAILATTEST_SMTP_PASSWORD", password)
            with pytest.raises(Refusal, match="535"):
                send_waiting(workspace)
        mailbox.name_in(workspace.folder, 'security = "none"\nuser = "reports"')
        assert send_waiting(workspace) == 1
        assert logins == ["sesamy", "sesame", "sesame"]


def test_a_files_name_stays_text_in_the_subject(workspace, mailbox):
    mailbox.start().name_in(workspace.folder)
    emails.queue_file_refused(workspace, "Łódź\r\nBcc: c@example.org\udcff", "line 2")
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
    emails.queue_file_refused(workspace, "a.csv", "line 2")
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
        read_mail_settings(workspace)
    assert "sesame" not in str(refusal.value)


def test_the_allowance_is_that_of_the_whole_quarter(tmp_path):
    workspace = make_workspace(tmp_path / "line", starts=date(2025, 1, 1), late=7)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        (use,) = list_allowance_uses(
            take_snapshot(ledger).compute_results(Calendar().parse_period("2025-Q1"), date(2025, 1, 30))
        )
    # 100 journeys in 30 of 90 days make 300, and 3 % of those are 9.
    assert use == AllowanceUse("availability 1", failures=7, open=0, allowed=9)
    assert use.reaches(77)
    assert not use.reaches(78)
    assert not AllowanceUse("none allowed, none used", 0, 0, 0).reaches(75)


def test_the_early_warnings_give_their_figures(workspace, mailbox):
    mailbox.start().name_in(workspace.folder)
    steady, rising = (two_years([4] * 7 + [count], DOORS, as_of="2026-01-31") for count in (4, 40))
    emails.queue_rising_rates(workspace, steady)
    assert send_waiting(workspace) == 0
    emails.queue_rising_rates(workspace, rising)
    send_waiting(workspace)
    emails.queue_allowance_used(workspace, rising, *list_allowance_uses(rising))
    send_waiting(workspace)
    rise, use = (" ".join(message.get_content().split()) for message in mailbox.messages)
    # January has 14 of the 40 and 3,100 km. The year before had 16 on 36,000 km, which gives 1.38.
    assert rise.startswith(
        "reliability doors, provisional to 2026-01-31 "
        "This quarter was worse than the 4 quarters before: it had 14 failures, "
        "where the earlier rate would give 1.4. "
        "Chance is an unlikely explanation (p-value < 0.001)."
    )
    # Two per 1,000 km, on the quarter's 9,000.
    assert "so far: 14 Open cases: 0 Allowed by the period's end" in use
    assert "if the service continues at the same level: about 18 " in use
