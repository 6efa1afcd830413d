"""The DuckDB file: its settings, its format and its migrations."""

from functools import cache
from pathlib import Path

import duckdb

from pipeline.ledger.durable import move_into_place
from pipeline.refusal import Refusal
from pipeline.resources import shipped

Connection = duckdb.DuckDBPyConnection

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    # Leaves the rest of a 2 GB budget to polars.
    "memory_limit": "400MB",
    # Text then passes to polars without being copied.
    "arrow_output_version": "1.4",
    "produce_arrow_string_view": True,
}


@cache
def query(name: str) -> str:
    return (shipped("sql") / "queries" / f"{name}.sql").read_text(encoding="utf-8")


def migrations() -> list[Path]:
    """The nth file takes a ledger to format n."""
    return sorted((shipped("sql") / "migrations").glob("*.sql"))


def create(path: Path, scratch: Path) -> None:
    """Built aside and then moved, so that a ledger file that exists is whole."""
    unfinished = scratch / path.name
    with _connect(unfinished, read_only=False) as connection:
        _migrate(connection, 0)
        connection.execute("CHECKPOINT")
    move_into_place(unfinished, path)


def connect(path: Path, *, write: bool) -> Connection:
    """Migrates an older ledger only to write to it, so a query that reads must work on every format.

    It is opened read-only first, since a newer one must stay untouched.
    """
    connection = _connect(path, read_only=True)
    try:
        [(found,)] = connection.execute(query("format")).fetchall()
    except BaseException:
        connection.close()
        raise
    known = len(migrations())
    if found <= known and not write:
        return connection
    connection.close()
    if found > known:
        raise Refusal(
            f"{path} has format {found}, from a newer release; this one reads up to format {known}. "
            "Nothing was changed. Upgrade railattest."
        )
    connection = _connect(path, read_only=False)
    try:
        _migrate(connection, found)
    except BaseException:
        connection.close()
        raise
    return connection


def refusal(path: Path, error: duckdb.Error) -> Refusal:
    """DuckDB's error with what the user can do about it."""
    said = str(error).split("\n")[0]
    if any(words in said for words in ("No space", "File too large", "quota", "not enough space")):
        remedy = "The disk is full. Nothing was lost: free some space and run the command again."
    elif "lock" in said.lower().split():
        remedy = "Another program has it open. Close that and run the command again."
    elif "newer version" in said or "can only read" in said:
        remedy = "It is from a newer release. Nothing was changed. Upgrade railattest."
    elif isinstance(error, duckdb.OutOfMemoryException):
        remedy = "Nothing was lost. Deliver the records in smaller files."
    else:
        remedy = "Check its permissions and the free space; if it is damaged, restore store/ from a backup."
    return Refusal(f"{path} could not be used ({said}). {remedy}")


def _connect(path: Path, *, read_only: bool) -> Connection:
    # An absolute path, because DuckDB reads a prefix such as "md:" as a remote database.
    name = str(path.absolute())
    if "?" in name:
        raise Refusal(f'{path.parent} has a "?" in its path, which DuckDB misreads. Rename that folder.')
    connection = duckdb.connect(config=_SETTINGS | {"temp_directory": f"{name}.tmp"})
    try:
        quoted = name.replace("'", "''")
        connection.execute(query("attach").format(path=quoted, read_only=read_only))
    except BaseException:
        connection.close()
        raise
    return connection


def _migrate(connection: Connection, found: int) -> None:
    for version, migration in enumerate(migrations()[found:], start=found + 1):
        connection.begin()
        connection.execute(migration.read_text(encoding="utf-8"))
        connection.execute(query("set_format"), {"version": version})
        connection.commit()
