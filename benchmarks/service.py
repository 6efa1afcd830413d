"""Has the sensor of `railattest ui` redraft two years again and again, and prints what the service holds.

Run it with `make bench-service`, on Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl

from benchmarks.pipeline import network

QUARTERS = ("2024-Q4", "2025-Q1", "2025-Q2", "2025-Q3", "2025-Q4", "2026-Q1", "2026-Q2", "2026-Q3")


def size(folder: Path) -> str:
    total = 0
    for path in folder.rglob("*"):
        with suppress(OSError):
            total += path.stat().st_size
    return f"{total / 1e6:.1f} MB"


def processes(pid: int) -> Iterator[Path]:
    yield Path(f"/proc/{pid}")
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in children.read_text().split():
                yield from processes(int(child))


def held(pid: int) -> tuple[float, int]:
    """The megabytes and the open files of a process and all below it."""
    megabytes, files = 0.0, 0
    for process in processes(pid):
        with suppress(OSError):
            megabytes += int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
            files += len(list((process / "fd").iterdir()))
    return megabytes, files


def deliver(workspace: Path, number: int, service: int) -> tuple[float, int]:
    """Waits for the new drafts, and gives the least that the service held meanwhile, between its runs."""
    # A journey in the first quarter changes the history of all.
    path, journey = workspace / f"inbox/journeys/{number:04}.csv", network.day_of_journeys(-600, 1)
    journey.with_columns(journey_id=pl.lit(f"N{number}"), status=pl.lit("cancelled")).write_csv(path)
    drafts, samples = list(workspace.glob("reports/*/draft/results.json")), []
    while not samples or not all(_is_newer(draft, path) for draft in drafts):
        samples.append(held(service))
        time.sleep(0.5)
        if time.time() - path.stat().st_mtime > 600:
            sys.exit(f"Not every draft came of {path.name}.")
    return min(samples)


def _is_newer(draft: Path, delivery: Path) -> bool:
    with suppress(FileNotFoundError):
        return draft.stat().st_mtime > delivery.stat().st_mtime
    return False


def watch(workspace: Path, temporary: Path, service: int, reports: int) -> None:
    print("| Reports | Memory | Open files | Temporary | `.railattest/` | `store/` |")
    print("|---|---|---|---|---|---|")
    deliver(workspace, 0, service)  # while the service starts
    for number in range(1, reports // len(QUARTERS) + 1):
        megabytes, files = deliver(workspace, number, service)
        sizes = " | ".join(map(size, (temporary, workspace / ".railattest", workspace / "store")))
        print(f"| {number * len(QUARTERS)} | {megabytes:.0f} MB | {files} | {sizes} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", type=int, default=240)
    reports = parser.parse_args().reports
    with tempfile.TemporaryDirectory() as folder:
        workspace = network.with_earlier_quarters(Path(folder, "network"), len(QUARTERS) - 1, 1800)
        (temporary := Path(folder, "tmp")).mkdir()
        command = [sys.executable, "-m", "pipeline"]
        for quarter in QUARTERS:
            subprocess.run([*command, "report", quarter], cwd=workspace, capture_output=True, check=True)
        environment = os.environ | {"TMPDIR": str(temporary), "RAILATTEST_SETTLE_SECONDS": "2"}
        ui = [*command, "ui", "--port", "0"]
        with subprocess.Popen(ui, cwd=workspace, env=environment, stdout=subprocess.DEVNULL) as service:
            try:
                watch(workspace, temporary, service.pid, reports)
            finally:
                service.terminate()


main()
