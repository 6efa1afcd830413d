"""This module holds the files that were not taken in, and writes and reads the lists of their faults."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipeline.intake.faults import FAULT_COLUMNS, FAULT_SCHEMA, FileRefused, build_faults
from pipeline.ledger.durable import write_atomically
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.spreadsheet import write_csv


class ConflictWithLedger(Refusal):
    """A file reads well by itself, but contradicts what the ledger has. `faults` is its fault table."""

    def __init__(self, message: Message, faults: pl.DataFrame) -> None:
        super().__init__(message)
        self.faults = faults


@dataclass(frozen=True)
class RefusedFile:
    """A file that was not taken in, with its fault table and the CSV file that lists the faults."""

    kind: str
    name: str
    message: Message
    faults: pl.DataFrame
    faults_file: Path

    @classmethod
    def from_refusal(cls, kind: str, name: str, refusal: Refusal, faults_file: Path) -> "RefusedFile":
        if isinstance(refusal, FileRefused | ConflictWithLedger):
            faults = refusal.faults.select(FAULT_SCHEMA.names())
        else:
            whole_file = pl.DataFrame({"file_line": [None], "value": [None]})
            faults = build_faults(whole_file, None, refusal.message, None, fault_type="unreadable")
        return cls(kind, name, refusal.message, faults, faults_file)

    @property
    def path(self) -> str:
        """Where the file lies in the inbox."""
        return f"{self.kind}/{self.name}"


def write_faults(path: Path, files: Sequence[RefusedFile]) -> None:
    """Write the files' faults as CSV, and with their messages into a hidden file beside it.

    If no file is refused, the list of an earlier run is removed, so that no list outlives its faults.
    """
    if files:
        path.parent.mkdir(exist_ok=True)
        faults = pl.concat(file.faults.select(pl.lit(file.path).alias("file"), pl.all()) for file in files)
        with write_atomically(_locate_messages(path)) as target:
            faults.write_parquet(target)
        with write_atomically(path) as target:
            file = pl.concat_str("file", "part", separator="/", ignore_nulls=True)
            write_csv(faults.select(file, *FAULT_COLUMNS), target)
    elif path.exists() or _locate_messages(path).exists():
        path.unlink(missing_ok=True)
        _locate_messages(path).unlink(missing_ok=True)
        if not any(path.parent.iterdir()):
            path.parent.rmdir()


def read_faults(path: Path) -> pl.DataFrame:
    """Return the fault table that was written to this CSV file, with the column `file` before it."""
    schema = pl.Schema({"file": pl.String(), **FAULT_SCHEMA})
    with suppress(OSError, pl.exceptions.PolarsError):
        return pl.read_parquet(_locate_messages(path).read_bytes()).match_to_schema(
            schema, missing_columns="insert"
        )
    # An earlier release wrote only the English, with an apostrophe before what looks like a formula.
    faults = pl.read_csv(path.read_bytes(), infer_schema=False)
    faults = faults.select(pl.all().str.replace(r"^'('*[=+@-])", "${1}"))
    faults = faults.with_columns(pl.col("line").cast(pl.Int32, strict=False))
    return faults.match_to_schema(schema, missing_columns="insert", extra_columns="ignore")


def _locate_messages(csv_path: Path) -> Path:
    return csv_path.with_name(f".{csv_path.stem}.parquet")
