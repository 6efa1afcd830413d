"""Times one ruling at the desk of a real `railattest ui`, on a synthetic line of 1,080 journeys."""

import html
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import requests

from benchmarks.pipeline import network
from benchmarks.pipeline.measure import Run, run

JOURNEYS = 1_080
# The daemon and the code server are still starting when the desk first answers.
_STARTING_SECONDS = 15


def write_line(folder: Path) -> None:
    network.write_journeys(network.workspace(folder) / "inbox/journeys", JOURNEYS)
    run(sys.executable, "-m", "pipeline", "report", network.QUARTER, "-w", folder)


def time_ruling(folder: Path) -> Run:
    """Return the time from pressing "Record it" to the page with the new figures.

    The server is a new one, so this is its first act. The ruling changes a late journey's cause.
    """
    journeys = pl.read_csv(folder / "inbox/journeys/journeys.csv", infer_schema=False)
    late = journeys.filter(cause_code="O10").row(len(list(folder.glob("inbox/rulings/*"))), named=True)
    subject = json.dumps({key: late[key] for key in ("service_date", "journey_id")})
    with _serve(folder) as link, requests.Session() as browser:
        browser.trust_env = False
        address = link.partition("/desk")[0]
        meeting = f"{address}/desk/{folder.name}/meeting?period={network.QUARTER}"
        browser.get(link)
        time.sleep(_STARTING_SECONDS)
        proof = _read_field(_follow(browser, browser.get(meeting)), "proof")
        signed = {"proof": proof, "by": "Benchmark"}
        ruling = {"subject-0": subject, "cause-0": "T10", "reason-0": "The door was at fault."}
        preview = _follow(browser, browser.post(meeting, signed | ruling))
        began = time.perf_counter()
        result = _follow(browser, browser.post(preview.url, signed | {"seen": _read_field(preview, "seen")}))
        seconds = time.perf_counter() - began
    if "The rulings are in the ledger." not in result.text:
        sys.exit(f"The ruling was not recorded:\n{result.text}")
    return Run((seconds,), 0, "")


@contextmanager
def _serve(folder: Path) -> Iterator[str]:
    """Run the service, and yield the link that it prints."""
    command = [sys.executable, "-m", "pipeline", "ui", "-w", str(folder), "--port", "0"]
    environment = os.environ | {"RAILATTEST_TOKEN": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            assert server.stdout
            link = re.search(r"http://\S+", server.stdout.readline())
            assert link, "The service did not start."
            yield link[0]
        finally:
            server.terminate()


def _follow(browser: requests.Session, answer: requests.Response) -> requests.Response:
    """Ask for a page again until nothing on it is pending, at the pace of the desk's own script."""
    while "data-pending" in answer.text:
        time.sleep(0.7)
        answer = browser.get(answer.url)
    return answer


def _read_field(answer: requests.Response, name: str) -> str:
    found = re.search(rf'name="{name}" value="([^"]*)"', answer.text)
    assert found, answer.text
    return html.unescape(found[1])
