import ssl
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from asn1crypto import cms, pem, tsp
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from pyhanko.pdf_utils import generic
from pyhanko.sign.timestamps import DummyTimeStamper
from pyhanko.sign.validation import DocumentSecurityStore
from pypdf import PdfReader

from pipeline.refusal import Refusal
from pipeline.signoff.sign.pdf_signing import add_signature, add_time_stamp
from pipeline.signoff.sign.sign_report import accept
from pipeline.signoff.verify.signatures import TimeStamp, read_signatures
from tests.signoff.forgery import certify, updated
from tests.signoff.outcome import history, poppler
from tests.signoff.test_signatures import paint_over_page_one

pytestmark = pytest.mark.slow

# Not what the signer's clock says.
SERVER_TIME = (datetime.now(UTC) + timedelta(hours=3)).replace(microsecond=0)
PATHS = []


@pytest.fixture(scope="module")
def authority():
    private = rsa.generate_private_key(65537, 2048)
    return certify("Test clock", private=private, purpose=x509.ExtendedKeyUsageOID.TIME_STAMPING)


@pytest.fixture(scope="module")
def server(authority):
    with serving(authority) as url:
        yield url


@contextmanager
def serving(authority, tls=None):
    stamper = DummyTimeStamper(authority.certificate, authority.private, fixed_dt=SERVER_TIME)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            PATHS.append(self.path)
            request = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            reply = b"nonsense" if self.path == "/nonsense" else stamper.request_tsa_response(request).dump()
            self.send_response(503 if self.path == "/down" else 200)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(reply)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        if tls:
            listening.socket = tls.wrap_socket(listening.socket, server_side=True)
        threading.Thread(target=listening.serve_forever, daemon=True).start()
        yield f"http{'s' * bool(tls)}://127.0.0.1:{listening.server_port}"
        listening.shutdown()


def test_the_time_is_the_servers_and_only_trust_vouches_for_it(unsigned, keys, server, authority):
    pdf = add_signature(unsigned, "operator", keys["operator"], time_server=server)
    for trusted in (False, True):
        roots = [keys["operator"].certificate] + [authority.certificate] * trusted
        [signature] = read_signatures(pdf, roots)
        assert (signature.faults, signature.trusted) == ((), True)
        assert (signature.signed_at, signature.time_stamp) == (SERVER_TIME, TimeStamp("Test clock", trusted))


def test_a_time_stamp_put_back_is_found(unsigned, keys, server):
    """The signature does not cover its time-stamp, so the time-stamp must be checked by itself."""
    pdf = add_signature(unsigned, "operator", keys["operator"], time_server=server)
    true, false = (
        cms.GeneralizedTime(time).contents.hex().upper().encode()
        for time in (SERVER_TIME, SERVER_TIME - timedelta(hours=1))
    )
    assert true in pdf
    assert read_signatures(pdf.replace(true, false))[0].faults == ("its time-stamp does not belong to it",)


@pytest.mark.parametrize("path", ["/down", "/nonsense"])
def test_nothing_is_signed_without_the_time_stamp_asked_for(unsigned, keys, server, path):
    with pytest.raises(Refusal, match="gave no time-stamp"):
        add_signature(unsigned, "operator", keys["operator"], time_server=server + path)


def test_an_address_needs_its_scheme(unsigned, keys, server):
    with pytest.raises(Refusal, match="Begin it with"):
        add_signature(unsigned, "operator", keys["operator"], time_server=server.removeprefix("http://"))


def test_the_command_says_whose_time_it_is(command, workspace, key_folder, server):
    def sign(party, *more):
        key = key_folder / f"{party}.p12"
        return command("sign", "2025-Q1", "--as", party, "--key", key, "-w", workspace.root, *more)[1]

    assert "by the signer's own clock" in sign("operator")
    said = sign("contractor", "--timestamp", server)
    assert 'time-stamped by "Test clock"' in said
    assert "railattest preserve" in said


@pytest.fixture(scope="module")
def preserved(signed, server):
    return add_time_stamp(signed, server)


def test_validation_data_and_time_stamps_may_follow_the_signatures(preserved, server, verified, tmp_path):
    verification = verified(add_time_stamp(preserved, server))
    assert verification.result == "verified"
    assert [stamp.time for stamp in verification.signatures[1].document_time_stamps] == [SERVER_TIME] * 2
    root = PdfReader(tmp_path / "report.pdf").root_object
    assert (len(root["/DSS"]["/Certs"]), root.get("/Version", "/1.7")) == (3, "/1.7")
    assert poppler("pdfsig", "-nocert", tmp_path / "report.pdf").count("Signature is Valid.") >= 2


def validation_data(keys, more=lambda writer: None):
    def change(writer):
        DocumentSecurityStore.supply_dss_in_writer(writer, None, certs=[keys["operator"].certificate])
        more(writer)

    return change


def test_another_programs_additions_may_also_come_between_the_signatures(half_signed, keys, server):
    pdf = add_time_stamp(updated(half_signed, validation_data(keys)), server)
    pdf = add_signature(pdf, "contractor", keys["contractor"])
    pdf = updated(pdf, validation_data({"operator": certify("An authority")}))
    assert [each.faults for each in read_signatures(pdf)] == [(), ()]


def test_nothing_else_may_come_with_them(signed, preserved, keys):
    def retitle(writer):
        writer.set_info(
            generic.DictionaryObject({generic.pdf_name("/Title"): generic.TextStringObject("Void")})
        )

    time = cms.GeneralizedTime(SERVER_TIME).contents.hex().upper().encode()
    for pdf in (
        updated(signed, validation_data(keys, paint_over_page_one)),
        updated(signed, validation_data(keys, retitle)),
        updated(signed, lambda writer: writer.add_object(generic.StreamObject(stream_data=b"x"))),
        preserved + b"more",
        preserved.replace(time, time[:4] + b"31" + time[6:]),
    ):
        assert read_signatures(pdf)[1].faults


def test_the_workspace_records_a_time_stamp(workspace, preserved, server, tmp_path, command):
    (tmp_path / "back.pdf").write_bytes(preserved)
    report = accept(workspace, tmp_path / "back.pdf").pdf
    assert report.read_bytes() == preserved
    assert command("preserve", report, "--timestamp", server)[1].count("File time-stamped") == 2
    assert [entry.kind for entry in history(workspace).entries[-2:]] == ["time_stamp"] * 2
    assert command("audit", "-w", workspace.root)[0] == 0


def test_the_request_goes_through_the_proxy(unsigned, keys, server, monkeypatch):
    """The test's server is the proxy, and answers for the address asked for."""
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", server)
    add_signature(unsigned, "operator", keys["operator"], time_server=server + "/asked")
    assert PATHS[-1] == server + "/asked"


def test_a_companys_own_authority_is_trusted_through_ssl_cert_file(
    unsigned, keys, authority, tmp_path, monkeypatch
):
    key = certify("Test server", address="127.0.0.1")
    (tmp_path / "both.pem").write_bytes(
        pem.armor("CERTIFICATE", key.certificate.dump()) + pem.armor("PRIVATE KEY", key.private.dump())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "both.pem")
    with serving(authority, context) as url:
        with pytest.raises(Refusal, match="CERTIFICATE_VERIFY_FAILED"):
            add_signature(unsigned, "operator", keys["operator"], time_server=url)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "both.pem"))
        assert read_signatures(add_signature(unsigned, "operator", keys["operator"], time_server=url))[
            0
        ].time_stamp
