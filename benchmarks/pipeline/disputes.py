"""Writes a synthetic network whose report has notices and contested cases, and the same one without."""

import sys
from pathlib import Path

import polars as pl

from benchmarks.pipeline import network
from benchmarks.pipeline.measure import run

_CASES = 100
_MONEY_AND_DECIDERS = """currency = "EUR"
rules = { deciders = ["Review board"] }
"""


def write_undisputed(folder: Path, journeys: int) -> Path:
    """Write a quarter in which each failed journey of one class costs money, so that every act moves it."""
    network.write_journeys(network.workspace(folder) / "inbox/journeys", journeys)
    priced = network.CONTRACT.replace(
        "limit_percent = 96.0", "limit_percent = 99.5, damages_per_failure = 10"
    )
    (folder / "contract.toml").write_text(priced + _MONEY_AND_DECIDERS)
    _run_command(folder, "report", network.QUARTER)
    return folder


def write_disputed(folder: Path, journeys: int) -> Path:
    """Write the same quarter with corrections, a withdrawn file, new rulings and open objections."""
    inbox = write_undisputed(folder, journeys) / "inbox"
    log = pl.scan_csv(inbox / "journeys/journeys.csv", infer_schema=False)
    charged = log.filter(cause_code="T10").collect().sample(4 * _CASES, seed=1)
    corrected, withdrawn, ruled, contested = charged.iter_slices(_CASES)
    for name, rows in (("corrections", corrected), ("withdrawn", withdrawn)):
        rows.with_columns(cause_code=pl.lit("O10")).write_csv(inbox / f"journeys/{name}.csv")
    (inbox / "rulings").mkdir()
    for author, rows in (("Review board", ruled), ("Example Systems", contested)):
        rows.select(
            "service_date",
            "journey_id",
            cause_code=pl.lit("E10"),
            decided_at=pl.lit("2026-10-01 10:00"),
            decided_by=pl.lit(author),
            reason=pl.lit("A storm had brought down the line."),
        ).write_csv(inbox / f"rulings/{author}.csv")
    _run_command(folder, "report", network.QUARTER)
    _run_command(folder, "withdraw", "withdrawn.csv", "--reason", "It was sent by mistake.")
    _run_command(folder, "report", network.QUARTER)
    return folder


def _run_command(folder: Path, *words: str) -> None:
    run(sys.executable, "-m", "pipeline", *words, "-w", folder)
