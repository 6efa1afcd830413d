"""Times the commands against yardsticks measured in the same run, and prints a Markdown table.

Run it with `make bench`. Every report is of a new workspace unless its row says otherwise.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from functools import partial
from math import log
from pathlib import Path

from benchmarks.pipeline import network
from benchmarks.pipeline.measure import Run, fastest, run
from pipeline.demo import write_demo

HERE = Path(__file__).parent
railattest = partial(run, sys.executable, "-m", "pipeline")


def row(
    work: str, measured: object, ratio: float | None = None, of: str = "", most: float | None = None
) -> None:
    against = "" if ratio is None else f"{ratio:.2f} × {of}"
    aim = "" if ratio is None or most is None else f"{most:.3g}: {'met' if ratio <= most else '**missed**'}"
    print(f"| {work} | {measured} | {against} | {aim} |", flush=True)


def fresh_report(folder: Path, repeats: int) -> Run:
    def once() -> Run:
        for made in ("store", "reports", ".railattest"):
            shutil.rmtree(folder / made, ignore_errors=True)
        return railattest("report", network.QUARTER, "-w", folder, "--json")

    return fastest(once, repeats)


def one_line(scratch: Path, repeats: int) -> Run:
    imports = "import dagster, polars, duckdb, pandera.polars, weasyprint"
    bare = fastest(partial(run, sys.executable, "-c", imports), repeats)
    row("Yardstick: import dagster, polars, duckdb, pandera and weasyprint", bare)
    folders = [scratch / "two years", scratch / "twenty years"]
    for folder, years in zip(folders, (0, 18), strict=True):
        write_demo(folder, extra_years=years)
    first, first_long = (fresh_report(folder, repeats) for folder in folders)
    again, again_long = (
        fastest(partial(railattest, "report", network.QUARTER, "-w", folder), repeats) for folder in folders
    )
    row("The demo's quarter, two years of history", first, first.seconds / bare.seconds, "import", 3)
    row("The same, its history already in the ledger", again, again.seconds / bare.seconds, "import", 3)
    row("With twenty years of history", first_long, first_long.seconds / first.seconds, "two years", 1.5)
    row("The same, already in the ledger", again_long, again_long.seconds / again.seconds, "two years", 1.5)
    railattest("issue", network.QUARTER, "-w", folders[0])
    for name, arguments, most in (
        ("--help", (), 0.1),
        ("status", ("-w", folders[0]), 0.5),
        ("explain", (network.QUARTER, "--class", "2", "-w", folders[0]), 0.5),
    ):
        quick = fastest(partial(railattest, name, *arguments), repeats)
        row(f"`{name}`", quick, quick.seconds / bare.seconds, "import", most)
    return first


def national(scratch: Path, total: int, demo: Run, pandas_python: str | None, repeats: int) -> None:
    single = network.workspace(scratch / "single")
    network.write_journeys(single / "inbox/journeys", total)
    csv = single / "inbox/journeys/journeys.csv"
    os.sync()
    bare = fastest(partial(run, sys.executable, HERE / "bare_polars.py", csv), repeats)
    row(
        f"Yardstick: polars counts the late ones of {total:,} journeys ({csv.stat().st_size / 1e6:.0f} MB)",
        bare,
    )
    if pandas_python:
        pandas = run(pandas_python, HERE / "plain_pandas.py", csv)
        assert pandas.output == bare.output
        row("A plain pandas script does the same", pandas, pandas.seconds / bare.seconds, "query")
    whole = fresh_report(single, repeats)
    assert json.loads(whole.output)["availability"]["3"]["failed"] == int(bare.output)
    row(f"{total:,} journeys in one CSV, inbox to PDF", whole, whole.seconds / bare.seconds, "query", 7)
    row("Its peak memory", "", whole.gigabytes, "1 GB", 2)
    stored = sum(path.stat().st_size for path in (single / "store").rglob("*") if path.is_file())
    row("Its store, originals included", f"{stored / 1e6:.0f} MB", stored / csv.stat().st_size, "CSV", 1)

    larger = whole
    for fewer in (total // 10, total // 100):
        folder = network.workspace(scratch / str(fewer))
        network.write_journeys(folder / "inbox/journeys", fewer)
        smaller = fresh_report(folder, 1)
        row(f"{fewer:,} journeys", smaller, larger.seconds / smaller.seconds, "for ten times the rows", 10)
        larger = smaller

    daily = network.workspace(scratch / "daily")
    network.write_journeys(daily / "inbox/journeys", total, daily=True)
    os.sync()
    split = fresh_report(daily, repeats)
    assert split.output == whole.output
    row(
        f"{total:,} journeys in {network.DAYS} daily files",
        split,
        split.seconds / whole.seconds,
        "one file",
        1.3,
    )
    for folder, name in ((daily, "those"), (single, "the one CSV")):
        network.day_of_journeys(network.DAYS, total // network.DAYS).write_csv(
            folder / "inbox/journeys/next.csv"
        )
        more = railattest("report", network.QUARTER, "-w", folder)
        allowed = demo.seconds + 1.5 * bare.seconds
        row(
            f"One more day after {name}, and the report again",
            more,
            more.seconds / allowed,
            "(demo + 1.5 queries)",
            1,
        )
    row("`issue` at that size", railattest("issue", network.QUARTER, "-w", single))
    # Status 3: intact, and not yet signed.
    row(
        "`verify` at that size",
        railattest("verify", single / f"reports/{network.QUARTER}/r1/report.pdf", statuses=(3,)),
    )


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
            now = fresh_report(folder, 1)
            ratio = before and now.seconds / before.seconds
            row(work.format(size), now, ratio, "a tenth of them", 10 * log(size) / log(size / 10))
            before = now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--journeys", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--pandas-python", help="A Python with pandas and pyarrow, which ours does not have.")
    options = parser.parse_args()
    print("| Work | Time, peak memory | Ratio | At most |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        demo = one_line(Path(scratch), options.repeats)
        national(Path(scratch), options.journeys, demo, options.pandas_python, options.repeats)
        growth(Path(scratch))


main()
