"""`railattest check`: what the product understands of a workspace or of one file."""

from pathlib import Path
from typing import Annotated

import typer

from checks.fields import KINDS
from pipeline.cli.terminal import WorkspaceOption

app = typer.Typer()


@app.command()
def check(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", dir_okay=False, help="One file, instead of the whole inbox."),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option("--kind", metavar="KIND", help=f"What FILE holds: {', '.join(KINDS)}."),
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Say what is understood of the files, and store nothing.

    It reads the contract and the inbox, or the one FILE.
    """
    if file is None and kind is not None:
        raise typer.BadParameter("it says what FILE holds, so name a file too.", param_hint="--kind")
    if file is not None and (kind := kind or file.absolute().parent.name) not in KINDS:
        raise typer.BadParameter(f"say what the file holds: {', '.join(KINDS)}.", param_hint="--kind")

    from pipeline.cli.check_files import check_file, check_workspace

    sound = check_file(workspace, file, kind) if file and kind else check_workspace(workspace)
    if not sound:
        raise typer.Exit(1)
