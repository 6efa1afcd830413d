"""Files that were not taken in, and the list of all their faults."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipeline.intake.faults import FileRefused
from pipeline.ledger.durable import new_file
from pipeline.refusal import Refusal
from pipeline.report.spreadsheet import write_csv

_FAULT = pl.Schema(
    {"line": pl.Int32()} | dict.fromkeys(("column", "value", "problem", "remedy"), pl.String())
)


@dataclass(frozen=True)
class RefusedFile:
    kind: str
    name: str
    message: str
    faults: pl.DataFrame
    faults_file: Path


class Faulty(Refusal):
    """A file that reads well by itself but cannot be taken."""

    def __init__(self, message: str, faults: pl.DataFrame) -> None:
        super().__init__(message)
        self.faults = faults


def refused(kind: str, name: str, refusal: Refusal, faults_file: Path) -> RefusedFile:
    if isinstance(refusal, FileRefused | Faulty):
        faults = refusal.faults.select(_FAULT.names()).cast(_FAULT)
    else:
        faults = pl.DataFrame([{"problem": str(refusal)}], schema=_FAULT)
    return RefusedFile(kind, name, str(refusal), faults, faults_file)


def write_faults(path: Path, files: Sequence[RefusedFile]) -> None:
    """With no refused file, the list of an earlier run goes, so that none outlives its faults."""
    if files:
        path.parent.mkdir(exist_ok=True)
        named = [
            file.faults.select(pl.lit(f"{file.kind}/{file.name}").alias("file"), pl.all()) for file in files
        ]
        with new_file(path) as target:
            write_csv(pl.concat(named), target)
    elif path.exists():
        path.unlink()
        if not any(path.parent.iterdir()):
            path.parent.rmdir()
