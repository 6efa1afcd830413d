import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from asn1crypto import cms, tsp
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from pyhanko.sign.timestamps import DummyTimeStamper

from pipeline.refusal import Refusal
from pipeline.signoff.signatures import TimeStamp, read_signatures
from pipeline.signoff.signing import add_signature
from tests.signoff.forgery import certify

# Not what the signer's clock says.
SERVER_TIME = (datetime.now(UTC) + timedelta(hours=3)).replace(microsecond=0)


@pytest.fixture(scope="module")
def authority():
    private = rsa.generate_private_key(65537, 2048)
    return certify("Test clock", private=private, purpose=x509.ExtendedKeyUsageOID.TIME_STAMPING)


@pytest.fixture(scope="module")
def server(authority):
    stamper = DummyTimeStamper(authority.certificate, authority.private, fixed_dt=SERVER_TIME)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            reply = b"nonsense" if self.path == "/nonsense" else stamper.request_tsa_response(request).dump()
            self.send_response(503 if self.path == "/down" else 200)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(reply)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}"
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
    assert 'time-stamped by "Test clock"' in sign("contractor", "--timestamp", server)
