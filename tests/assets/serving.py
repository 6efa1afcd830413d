"""Runs `railattest ui` for a test, and asks it things."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass

# No proxy of the environment's has any business with loopback.
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.25)
    return found


@dataclass
class Served:
    process: subprocess.Popen
    address: str
    token: str
    read_token: str

    def fetch(self, path, data=None, headers=None):
        request = urllib.request.Request(
            self.address + path, data, {"Authorization": f"Bearer {self.token}", **(headers or {})}
        )
        with _direct.open(request, timeout=120) as answer:
            return answer.read()

    def graphql(self, query, **variables):
        body = json.dumps({"query": query, "variables": variables}).encode()
        return json.loads(self.fetch("/graphql", body, {"Content-Type": "application/json"}))["data"]


@contextmanager
def serving(folder, *options):
    command = [sys.executable, "-m", "pipeline", "ui", "-w", folder, "--port", "0", *options]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        env={
            **os.environ,
            "RAILATTEST_SETTLE_SECONDS": "2",
            "RAILATTEST_TOKEN": "",
            "RAILATTEST_READ_TOKEN": "",
        },
        # As a shell script starts a job in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        link = re.search(r"(http://127\.0\.0\.1:\d+)/desk\?token=(\S+)", process.stdout.readline())
        assert process.stdout.readline() == f"The UI is at {link[1]} (Ctrl-C stops it)\n"
        reading_link = re.search(r"token=(\S+)", process.stdout.readline())
        yield Served(process, *link.groups(), reading_link[1])
    finally:
        process.terminate()
        process.wait(120)
        process.stdout.close()
