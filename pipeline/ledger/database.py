"""The DuckDB file: its settings, its format and its migrations."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from pipeline.ledger.durable import move_into_place, write_file
from pipeline.refusal import Refusal
from pipeline.resources import shipped

Connection = duckdb.DuckDBPyConnection

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    # Leaves the rest of a 1 GB budget to polars.
    "memory_limit": "128MB",
    # Each takes its share of that, and 64 of them run out of it in a search of ten million journeys.
    "threads": min(4, os.cpu_count() or 1),
    # Text then passes to polars without being copied.
    "arrow_output_version": "1.4",
    "produce_arrow_string_view": True,
}


class HeldElsewhere(Refusal):
    """The file is open in DuckDB's own tools, which know nothing of the workspace's lock."""


@cache
def query(name: str) -> str:
    return (shipped("sql") / "queries" / f"{name}.sql").read_text(encoding="utf-8")


def migrations() -> list[Path]:
    """The nth file takes a ledger to format n."""
    return sorted((shipped("sql") / "migrations").glob("*.sql"))


def create(path: Path, scratch: Path) -> None:
    """Built aside and then moved, so that a ledger file that exists is whole."""
    unfinished = scratch / path.name
    with TemporaryDirectory(prefix="railattest-") as folder:
        built = Path(folder, path.name) if "?" in str(scratch.resolve()) else unfinished
        with _connect(built, read_only=False) as connection:
            _migrate(connection, 0)
            connection.execute("CHECKPOINT")
        if built != unfinished:
            write_file(unfinished, built.read_bytes())
    move_into_place(unfinished, path)


@contextmanager
def connect(path: Path, *, write: bool) -> Iterator[Connection]:
    """Migrates an older ledger only to write to it, so a query that reads must work on every format.

    It is opened read-only first, since a newer one must stay untouched.
    """
    known = len(migrations())
    with _connect(path, read_only=True) as connection:
        [(found,)] = connection.execute(query("format")).fetchall()
        if found <= known and not write:
            yield connection
            return
    if found > known:
        raise Refusal(
            f"{path} has format {found}, from a newer release; this one reads up to format {known}. "
            "Nothing was changed. Upgrade railattest."
        )
    with _connect(path, read_only=False) as connection:
        _migrate(connection, found)
        yield connection


def refusal(path: Path, error: duckdb.Error) -> Refusal:
    """DuckDB's error with what the user can do about it."""
    said, kind = str(error).split("\n")[0], Refusal
    if any(words in said for words in ("No space", "File too large", "quota", "not enough space")):
        remedy = "The disk is full. Nothing was lost: free some space and run the command again."
    elif "lock" in said.lower().split():
        kind, remedy = HeldElsewhere, "Another program has it open. Close that and run the command again."
    elif "newer version" in said or "can only read" in said:
        remedy = "It is from a newer release. Nothing was changed. Upgrade railattest."
    elif isinstance(error, duckdb.OutOfMemoryException):
        remedy = "Nothing was lost. Deliver the records in smaller files."
    else:
        remedy = "Check its permissions and the free space; if it is damaged, restore store/ from a backup."
    return kind(f"{path} could not be used ({said}). {remedy}")


@contextmanager
def _connect(path: Path, *, read_only: bool) -> Iterator[Connection]:
    # An absolute path, because DuckDB reads a prefix such as "md:" as a remote database.
    name = path.absolute()
    misread = "?" in str(path.resolve())
    with ExitStack() as stack:
        if misread:
            if Path(f"{name}.wal").exists():
                raise Refusal(
                    f'{path} was left unfinished. Run one command with no "?" in its folder\'s path.'
                )
            if not read_only:
                name = stack.enter_context(_second_name(path.resolve()))
        connection = stack.enter_context(duckdb.connect(config=_SETTINGS | {"temp_directory": f"{name}.tmp"}))
        if misread:
            # The log lies beside the second name, where no later run would find it. So none may be needed.
            connection.execute(query("commit_to_the_file"))
        connection.execute(query("attach").format(path=str(name).replace("'", "''"), read_only=read_only))
        yield connection


@contextmanager
def _second_name(path: Path) -> Iterator[Path]:
    """A hard link with no "?" in its path. DuckDB takes what follows one for a URL's query and cannot write.

    It resolves symbolic links, and a hard one must be on the same disk.
    """
    above = next(folder for folder in path.parents if "?" not in str(folder))
    for place in (None, above):
        with ExitStack() as stack:
            try:
                folder = stack.enter_context(TemporaryDirectory(prefix=".railattest-", dir=place))
                Path(folder, path.name).hardlink_to(path)
            except OSError:
                continue
            yield Path(folder, path.name)
            return
    raise Refusal(
        f'{path.parent} has a "?" in its path, which on this disk DuckDB cannot use. Rename that folder.'
    )


def _migrate(connection: Connection, found: int) -> None:
    for version, migration in enumerate(migrations()[found:], start=found + 1):
        connection.begin()
        connection.execute(migration.read_text(encoding="utf-8"))
        connection.execute(query("set_format"), {"version": version})
        connection.commit()
