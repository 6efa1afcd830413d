"""The desk on loopback without Dagster's UI or daemon. Its jobs are the real ones, run in this process."""

import html
import re
import socket
import threading
from contextlib import contextmanager

import anyio
import dagster as dg
import requests
import uvicorn

from pipeline.assets.definitions import definitions_for
from pipeline.server.access import Access
from pipeline.server.desk.page import Desk
from pipeline.server.web import create_web_app
from tests.assets.serving import eventually

TOKEN = "open-sesame"
# anyio loads its parts late, and pytest parses each of them, which Python 3.11 cannot do in two threads.
for name in dir(anyio):
    getattr(anyio, name)


@contextmanager
def desk_on(folder, history=None, token=TOKEN, **access):
    """With a folder for Dagster's `history`, a run goes on beside the requests, as under `ui`."""
    instance = dg.DagsterInstance.local_temp(str(history)) if history else dg.DagsterInstance.ephemeral()

    def launch(*run):
        threading.Thread(target=execute, args=run, daemon=True).start() if history else execute(*run)

    def execute(job, config, tags):
        definitions_for(folder).resolve_job_def(job).execute_in_process(
            config,
            instance,
            partition_key=tags.pop("dagster/partition", None),
            tags=tags,
            raise_on_error=False,
        )

    desk = Desk(folder.resolve(), Access(token, **access), instance, launch)
    server = uvicorn.Server(
        uvicorn.Config(
            create_web_app(desk, "127.0.0.1"), log_config=None, proxy_headers=False, access_log=False
        )
    )
    with socket.create_server(("127.0.0.1", 0)) as listening:
        thread = threading.Thread(target=server.run, args=[[listening]], daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{listening.getsockname()[1]}", desk
        finally:
            server.should_exit = True
            thread.join()


class User(requests.Session):
    def __init__(self, address, token=TOKEN):
        super().__init__()
        self.address, self.trust_env = address, False
        if token:
            self.proof = re.search(
                r'name="proof" value="(\w+)"', self.get(f"/desk/-/verify?token={token}").text
            )[1]

    def request(self, method, url, **options):
        return super().request(method, self.address + url.removeprefix(self.address), **options)

    def open(self, path):
        """The page, once nothing on it is pending."""
        return eventually(lambda: [a] if "data-pending" not in (a := self.get(path)).text else None, path)[0]

    def send_form(self, path, files=None, **fields):
        answer = self.post(path, data={"proof": self.proof, "by": "Test User", **fields}, files=files)
        return self.open(answer.url) if "data-pending" in answer.text else answer


def words(answer):
    main = answer.text[answer.text.index("<main") :]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", main)).split())


def link(answer, text):
    """The address of the first link with that text."""
    return html.unescape(re.search(rf'<a [^>]*href="([^"]+)"[^>]*>{re.escape(text)}', answer.text)[1])
