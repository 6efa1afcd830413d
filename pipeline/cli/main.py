"""The `railattest` command."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from pipeline import __version__
from pipeline.cli import analyse, compare, demo, explain, ledger, report, signoff, start, status, ui
from pipeline.cli.any_workspace import AnyWorkspace
from pipeline.cli.check import command as check
from pipeline.cli.terminal import err, out
from pipeline.refusal import Refusal

app = typer.Typer(
    cls=AnyWorkspace,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (demo, start, check, report, signoff, compare, status, explain, ledger, analyse, ui):
    app.add_typer(module.app)


def _version(asked: bool) -> None:
    if asked:
        out.print(f"railattest {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Availability and reliability reports that both parties sign and anyone can recompute.

    Start with `railattest demo`.
    """


def main() -> None:
    # Windows gives a pipe a code page, which may lack a letter or sign that is printed.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # The imports make about a million objects that live for good, and each collection would walk them all.
    gc.set_threshold(200_000)
    # polars' allocator would hand each batch's memory back to the system, only to ask for it again.
    # In one arena, a thread can use what another has freed.
    os.environ.setdefault(
        "_RJEM_MALLOC_CONF", "dirty_decay_ms:250,muzzy_decay_ms:0,oversize_threshold:0,narenas:1"
    )
    try:
        app(prog_name="railattest")
    except Refusal as refusal:
        err.print(str(refusal))
        sys.exit(refusal.exit_status)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        err.print(f"{place}{error.strerror or error}. Check the path, its permissions and the free space.")
        sys.exit(1)
    finally:
        # So would the collections at the interpreter's exit, for two seconds after a report.
        gc.freeze()
