"""Times the commands against yardsticks measured in the same run, and prints a Markdown table.

Run it with `make bench`, or one group of rows with `make bench ARGS="--only terms"`.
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
from statistics import median

import polars as pl

from benchmarks.pipeline import desk, disputes, fleet, many_terms, network
from benchmarks.pipeline.measure import Run, in_turns, run
from pipeline.demo import write_demo

HERE = Path(__file__).parent
railattest = partial(run, sys.executable, "-m", "pipeline")
import_the_stack = partial(
    run, sys.executable, "-c", "import dagster, polars, duckdb, pandera.polars, weasyprint"
)


def row(
    work: str, measured: object, ratio: float | None = None, of: str = "", most: float | None = None
) -> None:
    against = "" if ratio is None else f"{ratio:.2f} × {of}"
    aim = "" if ratio is None or most is None else f"{most:.3g}: {'met' if ratio <= most else '**missed**'}"
    print(f"| {work} | {measured} | {against} | {aim} |", flush=True)


def compare(work: str, measured: Run, yardstick: Run, of: str, most: float | None = None) -> None:
    row(work, measured, measured / yardstick, of, most)


def report(folder: Path, module: str = "pipeline") -> Run:
    return run(sys.executable, "-m", module, "report", network.QUARTER, "-w", folder, "--json")


def fresh_report(folder: Path, module: str = "pipeline") -> Run:
    for made in ("store", "reports", ".railattest"):
        shutil.rmtree(folder / made, ignore_errors=True)
    os.sync()
    return report(folder, module)


def one_more_day(folder: Path, journeys: int, *, linked: bool = False) -> Run:
    """Time the report after one more day has come, and leave the workspace as it was before that day."""
    if not (folder / "store").exists():
        report(folder)
    made = [folder / "store", folder / ".railattest"]
    for each in made:
        shutil.copytree(each, each.with_suffix(".before"))
    path = folder / "inbox/journeys/next.csv"
    network.day_of_journeys(network.DAYS, journeys // network.DAYS, linked=linked).write_csv(path)
    os.sync()
    measured = report(folder)
    path.unlink()
    for each in made:
        shutil.rmtree(each)
        each.with_suffix(".before").rename(each)
    return measured


def write_five_years_of_months(folder: Path) -> None:
    """Write the demo with monthly periods, a yearly cap, and a charge that costs money in every month."""
    write_demo(folder, extra_years=3)
    contract = (folder / "contract.toml").read_text().replace("window_quarters = 4", "window_periods = 12")
    charge = '[[charge]]\nid = "delays"\non = "journeys"\nover_minutes = 3\nper_event = 100\n'
    charge += "cancelled_minutes = 60\n"
    tables = '[calendar]\nperiod = "month"\n[damages]\ncap_per_year = 100_000\n'
    (folder / "contract.toml").write_text(contract + charge + tables)


def measure_line(scratch: Path, options: argparse.Namespace) -> None:
    short, long, issued = (scratch / name for name in ("two years", "twenty years", "issued"))
    for folder, years in ((short, 0), (long, 18), (issued, 0)):
        write_demo(folder, extra_years=years)
    railattest("issue", network.QUARTER, "-w", issued)
    months = scratch / "months"
    write_five_years_of_months(months)
    report_on_a_month = partial(railattest, "report", "2026-09", "-w", months)
    report_on_a_month()
    measures = {
        "--help": partial(railattest, "--help"),
        "status": partial(railattest, "status", "-w", issued),
        "explain": partial(railattest, "explain", network.QUARTER, "--class", "2", "-w", issued),
        "demo": partial(fresh_report, short),
        "long": partial(fresh_report, long),
        "long again": partial(report, long),
        "demo again": partial(report, short),
        "month": report_on_a_month,
        "statement": partial(railattest, "statement", "-w", months),
        "import": import_the_stack,
    }
    runs = in_turns(measures, options.rounds)
    bare = runs["import"]
    row("Yardstick: import dagster, polars, duckdb, pandera and weasyprint", bare)
    compare("The demo's quarter, its two years in the ledger", runs["demo again"], bare, "import", 2.5)
    compare("The same from an empty ledger", runs["demo"], bare, "import", 3)
    compare("Twenty years in the ledger", runs["long again"], runs["demo again"], "two years", 1.5)
    compare("The same from an empty ledger", runs["long"], runs["demo"], "two years", 1.5)
    compare(
        "A month after five years of months, under a yearly cap", runs["month"], runs["demo again"], "demo"
    )
    compare("`statement` on five years of months", runs["statement"], runs["month"], "one report", 2)
    for name, most in (("--help", 0.1), ("status", 0.5), ("explain", 0.5)):
        compare(f"`{name}`", runs[name], bare, "import", most)


def measure_national(scratch: Path, options: argparse.Namespace) -> None:
    total = options.journeys
    for name, size in {"single": total, "daily": total, "tenth": total // 10}.items():
        inbox = network.workspace(scratch / name) / "inbox/journeys"
        network.write_journeys(inbox, size, daily=name == "daily")
    csv = scratch / "single/inbox/journeys/journeys.csv"
    measures = {
        "no checks": partial(fresh_report, scratch / "single", "benchmarks.pipeline.without_checks"),
        "single": partial(fresh_report, scratch / "single"),
        "query": partial(run, sys.executable, HERE / "bare_polars.py", csv),
        "single and a day": partial(one_more_day, scratch / "single", total),
        **{name: partial(fresh_report, scratch / name) for name in ("daily", "tenth")},
        "tenth and a day": partial(one_more_day, scratch / "tenth", total // 10),
    }
    print_national(in_turns(measures, options.rounds), scratch / "daily", total)
    sign_off(scratch / "daily")


def print_national(runs: dict[str, Run], daily: Path, total: int) -> None:
    bare, whole = runs["query"], runs["single"]
    size = sum(path.stat().st_size for path in daily.glob("inbox/journeys/*"))
    assert json.loads(whole.output)["availability"]["3"]["failed"] == int(bare.output)
    assert runs["daily"].output == whole.output
    row(f"Yardstick: polars counts the late ones of {total:,} journeys ({size / 1e6:.0f} MB)", bare)
    compare(f"{total:,} journeys in one CSV, inbox to PDF", whole, bare, "query", 6.5)
    row("Its peak memory", "", whole.gigabytes, "1 GB", 1)
    row("Yardstick: the same with no check for doubts", runs["no checks"])
    compare("With the checks, as above", whole, runs["no checks"], "without", 1.1)
    for what, folder, most in (
        ("store, originals included", "store", 1),
        ("digests", ".railattest/kept", None),
    ):
        stored = sum(path.stat().st_size for path in (daily / folder).rglob("*") if path.is_file())
        row(f"Its {what}", f"{stored / 1e6:.0f} MB", stored / size, "CSV", most)
    compare(f"The same in {network.DAYS} daily files", runs["daily"], whole, "one file", 1.3)
    compare("One more day, and the report again", runs["single and a day"], whole, "the first run", 0.35)
    row(f"{total // 10:,} journeys, inbox to PDF", runs["tenth"])
    row("One more day on those", runs["tenth and a day"])


def measure_periods(scratch: Path, options: argparse.Namespace) -> None:
    each, measures = options.journeys // 10, {}
    for name, earlier in (("alone", 0), ("eighth", 7)):
        folder = network.with_earlier_quarters(scratch / name, earlier, each, linked=True)
        measures[name] = partial(one_more_day, folder, each, linked=True)
    runs = in_turns(measures, options.rounds)
    row(f"Yardstick: one more day on {each:,} journeys with links to punctual trains", runs["alone"])
    compare("The same after seven such quarters", runs["eighth"], runs["alone"], "alone", 1.15)


def measure_terms(scratch: Path, options: argparse.Namespace) -> None:
    folders = {str(terms): many_terms.write_contract_of(scratch / str(terms), terms) for terms in (10, 100)}
    for folder in folders.values():
        report(folder)
    runs = in_turns({name: partial(report, folder) for name, folder in folders.items()}, options.rounds)
    row("Yardstick: a contract of 10 terms, on the demo's records", runs["10"])
    compare("A contract of 100 terms", runs["100"], runs["10"], "10 terms", 4)


def measure_disputes(scratch: Path, options: argparse.Namespace) -> None:
    each = options.journeys // 10
    folders = {
        "without": disputes.write_undisputed(scratch / "without", each),
        "with": disputes.write_disputed(scratch / "with", each),
    }
    runs = in_turns({name: partial(report, folder) for name, folder in folders.items()}, options.rounds)
    assert json.loads(runs["with"].output)["contested"]["cases"]
    row(f"Yardstick: a report on {each:,} journeys that are in the ledger", runs["without"])
    compare(
        "The same with notices, new rulings and contested cases", runs["with"], runs["without"], "without"
    )


def measure_ten_periods(scratch: Path, options: argparse.Namespace) -> None:
    each = options.journeys
    for quarters in (1, 3, 10):
        folder = network.with_earlier_quarters(scratch / "periods", quarters - 1, each)
        work = f"{quarters * each:,} journeys, {each:,} a quarter"
        row(f"{work}, inbox to PDF", fresh_report(folder))
        row("One more day on those", one_more_day(folder, each))
        stray = network.day_of_journeys(network.DAYS, 1).with_columns(caused_by=pl.lit("nobody"))
        stray.write_csv(folder / "inbox/journeys/stray.csv")
        row("Instead, one journey with a link to none", report(folder))
        shutil.rmtree(folder)


def sign_off(folder: Path) -> None:
    row("`issue` at that size", railattest("issue", network.QUARTER, "-w", folder))
    pdf = folder / f"reports/{network.QUARTER}/r1/report.pdf"
    # Status 3: intact, and not yet signed.
    row("`verify` at that size", railattest("verify", pdf, statuses=(3,)))


def measure_growth(scratch: Path, options: argparse.Namespace) -> None:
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
            ratio = before and now / before
            row(work.format(size), now, ratio, "a tenth of them", 10 * log(size) / log(size / 10))
            before = now


def measure_register(scratch: Path, options: argparse.Namespace) -> None:
    folders = {
        name: fleet.write_fleet(scratch / name, with_warranty=name == "with") for name in ("with", "without")
    }
    runs = in_turns({name: partial(fresh_report, folder) for name, folder in folders.items()}, options.rounds)
    row("Yardstick: 500 units with 50,000 failures and 50,000 downtime rows, inbox to PDF", runs["without"])
    compare("The same with a warranty register", runs["with"], runs["without"], "without", 1.2)


def measure_desk(scratch: Path, options: argparse.Namespace) -> None:
    desk.write_line(scratch / "line")
    runs = in_turns(
        {"ruling": partial(desk.time_ruling, scratch / "line"), "import": import_the_stack}, options.rounds
    )
    work = f"One ruling at the desk on {desk.JOURNEYS:,} journeys, from the button to the new figures"
    row(work, f"{median(runs['ruling'].seconds):.2f} s", runs["ruling"] / runs["import"], "import", 1)


GROUPS = {
    "desk": measure_desk,
    "line": measure_line,
    "national": measure_national,
    "periods": measure_periods,
    "disputes": measure_disputes,
    "terms": measure_terms,
    "growth": measure_growth,
    "register": measure_register,
}
# A hundred million journeys take too long to be part of every run.
ON_REQUEST = {"ten-periods": measure_ten_periods}


def main() -> None:
    groups = GROUPS | ON_REQUEST
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--journeys", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=groups, help="Measure only this group of rows.")
    options = parser.parse_args()
    print("| Work | Time, peak memory | Ratio | At most |\n|---|---|---|---|")
    for name in [options.only] if options.only else GROUPS:
        with tempfile.TemporaryDirectory() as scratch:
            groups[name](Path(scratch), options)


if __name__ == "__main__":
    main()
