"""This module holds what every command shares: the two output streams, common options and progress."""

import json
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from pipeline.progress import listen_to_progress

# Markup is off, so that square brackets in a user's text print as typed.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

WorkspaceOption = Annotated[
    Path, typer.Option("--workspace", "-w", metavar="DIR", help="The contract's folder.")
]
ContractsOption = Annotated[
    Path,
    typer.Option(
        "--workspace", "-w", metavar="DIR", help="The folder of one contract, or a folder that holds several."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
PeriodArgument = Annotated[str, typer.Argument(metavar="PERIOD", help="The period, such as 2026-Q1.")]


def print_json(document: object) -> None:
    sys.stdout.write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def show_progress() -> AbstractContextManager[None]:
    """Show progress during a block: on a terminal as a bar with the time left, and else as a line a step."""
    return _show_bar() if err.is_terminal else _print_steps()


@contextmanager
def _print_steps() -> Iterator[None]:
    last_step = ""

    def announce(step: str, rows: int, share_done: float | None) -> None:
        nonlocal last_step
        if step != last_step:
            last_step = step
            err.print(step)

    with listen_to_progress(announce):
        yield


@contextmanager
def _show_bar() -> Iterator[None]:
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[rows]}"),
        TimeRemainingColumn(),
    )
    bar = Progress(*columns, console=err, transient=True, redirect_stdout=False)

    def show(step: str, rows: int, share_done: float | None) -> None:
        if not bar.tasks or bar.tasks[0].description != step:
            for task in bar.task_ids:
                bar.remove_task(task)
            bar.add_task(step, total=None, rows="")
        total = None if share_done is None else 1
        bar.update(bar.task_ids[0], total=total, completed=share_done, rows=f"{rows:,} rows" if rows else "")

    with bar, listen_to_progress(show):
        yield
