"""This module opens the DuckDB file, with its settings, and migrates its format."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from pipeline.ledger.durable import move_into_place, write_file
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.resources import locate_shipped

Connection = duckdb.DuckDBPyConnection

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    # This leaves the rest of a 1 GB budget to polars.
    "memory_limit": "128MB",
    # Each thread takes a share of that memory, and 64 run out of it in a search of ten million journeys.
    "threads": min(4, os.cpu_count() or 1),
    # Text then passes to polars without being copied.
    "arrow_output_version": "1.4",
    "produce_arrow_string_view": True,
}


class HeldElsewhere(Refusal):
    """The file is open in DuckDB's own tools, which know nothing of the workspace's lock."""


@cache
def load_query(name: str) -> str:
    """Return the text of a query in sql/queries."""
    return (locate_shipped("sql") / "queries" / f"{name}.sql").read_text(encoding="utf-8")


def list_migrations() -> list[Path]:
    """Return the migrations in order. The nth file takes a ledger to format n."""
    return sorted((locate_shipped("sql") / "migrations").glob("*.sql"))


def create(path: Path, scratch: Path) -> None:
    """Create an empty ledger. It is built aside and then moved, so a ledger file that exists is whole."""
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
    """Connect to a ledger. An older one is migrated only for writing, so a query must read every format.

    The file is opened read-only first, since a newer one must stay untouched.
    """
    known = len(list_migrations())
    with _connect(path, read_only=True) as connection:
        [(found,)] = connection.execute(load_query("format")).fetchall()
        if found <= known and not write:
            yield connection
            return
    if found > known:
        raise Refusal(
            Message(
                "{path} has format {found:d}, from a newer release; this one reads up to format {known:d}. "
                "Nothing was changed. Upgrade railattest.",
                path=path,
                found=found,
                known=known,
            )
        )
    with _connect(path, read_only=False) as connection:
        _migrate(connection, found)
        yield connection


def make_refusal(path: Path, error: duckdb.Error) -> Refusal:
    """Return DuckDB's error as a refusal that says what the user can do about it."""
    # DuckDB has one type for all errors of input and output, so only its text tells them apart.
    detail, refusal_type = str(error).split("\n")[0], Refusal
    if any(words in detail for words in ("No space", "File too large", "quota", "not enough space")):
        remedy = Message("The disk is full. Nothing was lost: free some space and run the command again.")
    elif "lock" in detail.lower().split():
        refusal_type = HeldElsewhere
        remedy = Message("Another program has it open. Close that and run the command again.")
    elif "newer version" in detail or "can only read" in detail:
        remedy = Message("It is from a newer release. Nothing was changed. Upgrade railattest.")
    elif isinstance(error, duckdb.OutOfMemoryException):
        remedy = Message("Nothing was lost. Deliver the records in smaller files.")
    else:
        remedy = Message(
            "Check its permissions and the free space; if it is damaged, restore store/ from a backup."
        )
    return refusal_type(
        Message("{path} could not be used ({detail}). {remedy}", path=path, detail=detail, remedy=remedy)
    )


@contextmanager
def _connect(path: Path, *, read_only: bool) -> Iterator[Connection]:
    # The path is absolute, because DuckDB reads a prefix such as "md:" as a remote database.
    name = path.absolute()
    has_question_mark = "?" in str(path.resolve())
    with ExitStack() as stack:
        if has_question_mark:
            if Path(f"{name}.wal").exists():
                raise Refusal(
                    Message(
                        '{path} was left unfinished. Rename its folder so that the path has no "?", and '
                        "run any command once.",
                        path=path,
                    )
                )
            if not read_only:
                name = stack.enter_context(_link_under_plain_name(path.resolve()))
        connection = stack.enter_context(duckdb.connect(config=_SETTINGS | {"temp_directory": f"{name}.tmp"}))
        if has_question_mark:
            # The log lies beside the second name, where no later run would find it. So none may be needed.
            connection.execute(load_query("commit_to_the_file"))
        connection.execute(
            load_query("attach").format(path=str(name).replace("'", "''"), read_only=read_only)
        )
        yield connection


@contextmanager
def _link_under_plain_name(path: Path) -> Iterator[Path]:
    """Yield a hard link to the file, with no "?" in its path.

    DuckDB takes what follows a "?" for a URL's query, and cannot write. It resolves symbolic links, so the
    link must be a hard one, on the same disk.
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
        Message(
            '{folder} has a "?" in its path, which on this disk DuckDB cannot use. Rename that folder.',
            folder=path.parent,
        )
    )


def _migrate(connection: Connection, found: int) -> None:
    for version, migration in enumerate(list_migrations()[found:], start=found + 1):
        connection.begin()
        connection.execute(migration.read_text(encoding="utf-8"))
        connection.execute(load_query("set_format"), {"version": version})
        connection.commit()
