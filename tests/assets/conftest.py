import asyncio
import email
import email.policy

import pytest
from aiosmtpd.controller import Controller

from tests.assets.serving import free_port


@pytest.fixture(autouse=True, scope="module")
def _own_settings():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("DAGSTER_HOME", "RAILATTEST_WORKSPACE", "RAILATTEST_SMTP_PASSWORD"):
            patch.delenv(name, raising=False)
        patch.setenv("RAILATTEST_SETTLE_SECONDS", "1")
        yield


class Mailbox:
    """A real SMTP server on loopback."""

    def __init__(self):
        self.port = free_port()
        self.messages = []
        self.recipients = []
        # Replies other than 250: to a recipient, or to the end of a message with that word in it.
        self.replies = {}
        self.seconds_to_answer = 0
        self.controller = None

    def start(self, **options):
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=60, **options)
        self.controller.start()
        return self

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.replies:
            envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        for word, reply in self.replies.items():
            if "@" not in word and word.encode() in envelope.content:
                return reply
        self.recipients.append(envelope.rcpt_tos)
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        await asyncio.sleep(self.seconds_to_answer)
        return "250 OK"

    @property
    def subjects(self):
        return [message["Subject"] for message in self.messages]

    def name_in(self, folder, more='security = "none"'):
        (folder / "notices.toml").write_text(
            f'server = "127.0.0.1"\nport = {self.port}\nfrom = "reports@example.org"\n'
            f'to = ["a@example.org", "b@example.org"]\n{more}\n'
        )


@pytest.fixture
def mailbox():
    box = Mailbox()
    yield box
    if box.controller:
        box.controller.stop()
