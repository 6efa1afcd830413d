"""Delivers a file at a time to `railattest ui`, and prints what the service holds as the reports add up.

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

from benchmarks.pipeline import network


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
    """Waits for the new draft, and gives the least that the service held meanwhile: that between its runs."""
    day, path = number % network.DAYS, workspace / f"inbox/journeys/{number:04}.csv"
    journeys = network.day_of_journeys(day, 20)
    journeys.with_columns(journeys["journey_id"] + f"-{number}").drop("caused_by").write_csv(path)
    draft, samples = workspace / f"reports/{network.QUARTER}/draft/results.json", []
    while not samples or not draft.exists() or draft.stat().st_mtime < path.stat().st_mtime:
        samples.append(held(service))
        time.sleep(0.5)
        if time.time() - path.stat().st_mtime > 600:
            sys.exit(f"No draft came of {path.name}.")
    return min(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", type=int, default=200)
    reports = parser.parse_args().reports
    with tempfile.TemporaryDirectory() as folder:
        workspace, temporary = network.workspace(Path(folder, "network")), Path(folder, "tmp")
        temporary.mkdir()
        environment = os.environ | {"TMPDIR": str(temporary), "RAILATTEST_SETTLE_SECONDS": "1"}
        command = [sys.executable, "-m", "pipeline"]
        subprocess.run(
            [*command, "report", network.QUARTER], cwd=workspace, stdout=subprocess.DEVNULL, check=True
        )
        ui = [*command, "ui", "--port", "0"]
        with subprocess.Popen(ui, cwd=workspace, env=environment, stdout=subprocess.DEVNULL) as service:
            try:
                print(
                    "| Reports | Seconds each | Memory | Open files | Temporary | `.railattest/` | `store/` |"
                )
                print("|---|---|---|---|---|---|---|")
                every = max(reports // 10, 1)
                for done in range(0, reports, every):
                    began = time.monotonic()
                    samples = [
                        deliver(workspace, number, service.pid) for number in range(done, done + every)
                    ]
                    (megabytes, files), each = min(samples[-5:]), (time.monotonic() - began) / every
                    sizes = " | ".join(map(size, (temporary, workspace / ".railattest", workspace / "store")))
                    print(
                        f"| {done + every} | {each:.0f} | {megabytes:.0f} MB | {files} | {sizes} |",
                        flush=True,
                    )
            finally:
                service.terminate()


main()
