"""The command line, which is all that these fixtures and tests know of a release."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

from pipeline.cli.main import main

PARTIES = ("operator", "contractor")
# The ledger names the account behind each entry.
ENVIRONMENT = {"RAILATTEST_PASSPHRASE": "discarded", "LOGNAME": "synthetic"}


def attempt(*arguments):
    """Runs in this process. Returns the status, standard output and standard error."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    argv = ["railattest", *map(str, arguments)]
    status = None
    with (
        patch.object(sys, "argv", argv),
        patch.dict(os.environ, ENVIRONMENT),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as ended:
            status = ended.code
    return status or 0, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()


def run(*arguments):
    status, out, err = attempt(*arguments)
    assert status == 0, f"{arguments} ended with status {status}\n{out}\n{err}"
    return out


def make_keys(folder):
    """Returns each party's fingerprint."""
    said = {
        party: run("keygen", "--name", f"Synthetic {party}", "--out", folder / f"{party}.p12")
        for party in PARTIES
    }
    return {party: text.split("fingerprint:")[1].split()[0] for party, text in said.items()}


def trusting(folder):
    return [word for party in PARTIES for word in ("--trust", folder / f"{party}.crt")]


def sign_both(workspace, quarter, keys, *reservation):
    run("sign", quarter, "-w", workspace, "--as", "operator", "--key", keys / "operator.p12")
    run(
        "sign", quarter, "-w", workspace, "--as", "contractor", "--key", keys / "contractor.p12", *reservation
    )


def drop(folder, name, *lines):
    """Writes bytes as they are, and anything else as lines of text."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(lines[0] if isinstance(lines[0], bytes) else "\n".join([*lines, ""]).encode())
    return path
