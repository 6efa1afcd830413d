"""This module puts the `railattest` command together, and prints its refusals without a traceback."""

import gc
import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pipeline import __version__
from pipeline.call_stack import with_large_stack_chunk
from pipeline.cli import (
    account,
    analyse,
    case_file,
    compare,
    demo,
    explain,
    ledger,
    report,
    signoff,
    start,
    status,
    ui,
)
from pipeline.cli.check import command as check
from pipeline.cli.terminal import err, out
from pipeline.refusal import Refusal


class _GroupWithWorkspaceOption(TyperGroup):
    """This lets a script pass `-w DIR` to every command, including those that need no workspace."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        option = _make_ignored_workspace_option()
        waiting = list(self.commands.values())
        while waiting:
            command = waiting.pop()
            if isinstance(command, TyperGroup):
                waiting += command.commands.values()
            elif not any("-w" in parameter.opts for parameter in command.params):
                command.params.append(option)


def _make_ignored_workspace_option() -> Any:
    """Return a hidden `-w` that has no effect. Typer makes options only as part of a command."""
    scratch_app = typer.Typer(add_completion=False)

    @scratch_app.command()
    def do_nothing(
        folder: Annotated[Path, typer.Option("--workspace", "-w", hidden=True, expose_value=False)] = Path(),
    ) -> None:
        pass

    [option] = typer.main.get_command(scratch_app).params
    return option


app = typer.Typer(
    cls=_GroupWithWorkspaceOption,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (
    demo,
    start,
    check,
    report,
    signoff,
    compare,
    status,
    account,
    explain,
    ledger,
    case_file,
    analyse,
    ui,
):
    app.add_typer(module.app)


def _print_version(asked: bool) -> None:
    if asked:
        out.print(f"railattest {__version__}")
        raise typer.Exit


@app.callback()
def _take_global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Availability and reliability reports that both parties sign and anyone can recompute.

    Start with `railattest demo`.
    """


@with_large_stack_chunk
def main() -> None:
    # Windows gives a pipe a code page, which may lack a letter or sign that is printed.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # The imports make about a million objects that live for good, and each collection would walk them all.
    gc.set_threshold(400_000)
    # polars' allocator would hand each batch's memory back to the system, only to ask for it again.
    # In one arena, a thread can use what another has freed.
    os.environ.setdefault(
        "_RJEM_MALLOC_CONF", "dirty_decay_ms:1000,muzzy_decay_ms:0,oversize_threshold:0,narenas:1"
    )
    # No matrix of ours is large, and the threads that NumPy and SciPy would start only keep a core busy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pydantic would search every installed package for plugins, of which we use none.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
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
        # The collections at the interpreter's exit would walk those objects too, which takes two seconds.
        gc.freeze()
