"""Times the commands against yardsticks measured in the same run, and prints a Markdown table.

Run it with `make bench`.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from math import log
from pathlib import Path

from benchmarks.pipeline import network
from benchmarks.pipeline.measure import Run, in_turns, run
from pipeline.demo import write_demo

HERE = Path(__file__).parent
Measures = dict[str, Callable[[], Run]]
railattest = partial(run, sys.executable, "-m", "pipeline")


def row(
    work: str, measured: object, ratio: float | None = None, of: str = "", most: float | None = None
) -> None:
    against = "" if ratio is None else f"{ratio:.2f} × {of}"
    aim = "" if ratio is None or most is None else f"{most:.3g}: {'met' if ratio <= most else '**missed**'}"
    print(f"| {work} | {measured} | {against} | {aim} |", flush=True)


def compare(work: str, measured: Run, yardstick: Run, of: str, most: float | None = None) -> None:
    row(work, measured, measured.seconds / yardstick.seconds, of, most)


def report(folder: Path) -> Run:
    return railattest("report", network.QUARTER, "-w", folder, "--json")


def fresh_report(folder: Path) -> Run:
    for made in ("store", "reports", ".railattest"):
        shutil.rmtree(folder / made, ignore_errors=True)
    os.sync()
    return report(folder)


def one_more_day(folder: Path, journeys: int) -> Run:
    path = folder / "inbox/journeys/next.csv"
    network.day_of_journeys(network.DAYS, journeys).write_csv(path)
    measured = report(folder)
    path.unlink()
    return measured


def one_line(scratch: Path) -> Measures:
    short, long, issued = (scratch / name for name in ("two years", "twenty years", "issued"))
    for folder, years in ((short, 0), (long, 18), (issued, 0)):
        write_demo(folder, extra_years=years)
    railattest("issue", network.QUARTER, "-w", issued)
    imports = "import dagster, polars, duckdb, pandera.polars, weasyprint"
    return {
        "import": partial(run, sys.executable, "-c", imports),
        "--help": partial(railattest, "--help"),
        "status": partial(railattest, "status", "-w", issued),
        "explain": partial(railattest, "explain", network.QUARTER, "--class", "2", "-w", issued),
        "demo": partial(fresh_report, short),
        "long": partial(fresh_report, long),
        "demo again": partial(report, short),
        "long again": partial(report, long),
    }


def print_one_line(runs: dict[str, Run]) -> None:
    bare = runs["import"]
    row("Yardstick: import dagster, polars, duckdb, pandera and weasyprint", bare)
    compare(
        "The demo's quarter, its two years of history in the ledger", runs["demo again"], bare, "import", 3
    )
    compare("The same from an empty ledger", runs["demo"], bare, "import", 3)
    compare("Twenty years of history in the ledger", runs["long again"], runs["demo again"], "two years", 1.5)
    compare("The same from an empty ledger", runs["long"], runs["demo"], "two years", 1.5)
    for name, most in (("--help", 0.1), ("status", 0.5), ("explain", 0.5)):
        compare(f"`{name}`", runs[name], bare, "import", most)


def national(scratch: Path, total: int, pandas_python: str | None) -> Measures:
    sizes = {"single": total, "daily": total, "tenth": total // 10, "hundredth": total // 100}
    for name, size in sizes.items():
        inbox = network.workspace(scratch / name) / "inbox/journeys"
        network.write_journeys(inbox, size, daily=name == "daily")
    csv = scratch / "single/inbox/journeys/journeys.csv"
    measures: Measures = {"query": partial(run, sys.executable, HERE / "bare_polars.py", csv)}
    if pandas_python:
        measures["pandas"] = partial(run, pandas_python, HERE / "plain_pandas.py", csv)
    for name in sizes:
        measures[name] = partial(fresh_report, scratch / name)
    for name in ("single", "daily"):
        measures[f"{name} and a day"] = partial(one_more_day, scratch / name, total // network.DAYS)
    return measures


def print_national(runs: dict[str, Run], single: Path, total: int) -> None:
    bare, whole, size = runs["query"], runs["single"], (single / "inbox/journeys/journeys.csv").stat().st_size
    assert json.loads(whole.output)["availability"]["3"]["failed"] == int(bare.output)
    assert runs["daily"].output == whole.output
    row(f"Yardstick: polars counts the late ones of {total:,} journeys ({size / 1e6:.0f} MB)", bare)
    if "pandas" in runs:
        assert runs["pandas"].output == bare.output
        compare("A plain pandas script does the same", runs["pandas"], bare, "query")
    compare(f"{total:,} journeys in one CSV, inbox to PDF", whole, bare, "query", 7)
    row("Its peak memory", "", whole.gigabytes, "1 GB", 2)
    stored = sum(path.stat().st_size for path in (single / "store").rglob("*") if path.is_file())
    row("Its store, originals included", f"{stored / 1e6:.0f} MB", stored / size, "CSV", 1)
    for fewer, smaller, larger in ((10, runs["tenth"], whole), (100, runs["hundredth"], runs["tenth"])):
        ratio = larger.seconds / smaller.seconds
        row(f"{total // fewer:,} journeys", smaller, ratio, "that for ten times the rows", 10)
    compare(f"{total:,} journeys in {network.DAYS} daily files", runs["daily"], whole, "one file", 1.3)
    allowed = runs["demo"].seconds + 1.5 * bare.seconds
    for name, before in (("daily", "those"), ("single", "the one CSV")):
        more = runs[f"{name} and a day"]
        work = f"One more day after {before}, and the report again"
        row(work, more, more.seconds / allowed, "(demo + 1.5 queries)", 1)


def sign_off(folder: Path) -> None:
    row("`issue` at that size", railattest("issue", network.QUARTER, "-w", folder))
    pdf = folder / f"reports/{network.QUARTER}/r1/report.pdf"
    # Status 3: intact, and not yet signed.
    row("`verify` at that size", railattest("verify", pdf, statuses=(3,)))


def growth(scratch: Path) -> None:
    def chain(folder: Path, length: int) -> None:
        network.day_of_journeys(0, length, one_chain=True).write_csv(folder / "inbox/journeys/chain.csv")

    def failures(folder: Path, count: int) -> None:
        network.write_failures(folder / "inbox/failures", count)

    for work, write, sizes in (
        ("A knock-on chain of {:,} journeys", chain, (10_000, 100_000, 1_000_000)),
        ("{:,} failure records", failures, (100_000, 1_000_000)),
    ):
        before = None
        for size in sizes:
            folder = network.workspace(scratch / f"{write.__name__}-{size}")
            write(folder, size)
            now = fresh_report(folder)
            ratio = before and now.seconds / before.seconds
            row(work.format(size), now, ratio, "a tenth of them", 10 * log(size) / log(size / 10))
            before = now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--journeys", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--pandas-python", help="A Python with pandas and pyarrow, which ours does not have.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        measures = one_line(scratch) | national(scratch, options.journeys, options.pandas_python)
        runs = in_turns(measures, options.rounds)
        print("| Work | Time, peak memory | Ratio | At most |\n|---|---|---|---|")
        print_one_line(runs)
        print_national(runs, scratch / "single", options.journeys)
        sign_off(scratch / "single")
        growth(scratch)


main()
