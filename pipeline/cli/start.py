"""`railattest init`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.terminal import WorkspaceOption, out
from pipeline.refusal import Refusal
from pipeline.resources import shipped

app = typer.Typer()


class Example(StrEnum):
    maglev = "maglev"
    regional = "regional"
    fleet = "fleet"


@app.command()
def init(
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="Where to make it.")] = None,
    example: Annotated[
        Example | None,
        typer.Option(help="Start from a maglev line, a regional service with damages, or a fleet warranty."),
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Make an empty workspace with a commented contract."""
    from checks.fields import KINDS

    root, templates = folder or workspace, shipped("templates") / "workspace"
    contract, causes = root / "contract.toml", root / "causes.csv"
    if contract.exists():
        raise Refusal(f"{contract} is already there and was left as it is. Name another folder.")
    for kind in KINDS:
        (root / "inbox" / kind).mkdir(parents=True, exist_ok=True)
    if not causes.exists():
        causes.write_bytes((templates / "causes.csv").read_bytes())
    contract.write_bytes((templates / f"{example or 'blank'}.toml").read_bytes())
    option = f"-w {shlex.quote(str(root))}"
    out.print(
        f"Made the workspace {root}. Next:\n"
        f"  1. Write the agreed terms into {contract} and the cause codes into {causes}.\n"
        f"  2. Put your files into the folders of {root / 'inbox'}.\n"
        f"  3. railattest check {option}\n"
        f"  4. railattest report PERIOD {option}"
    )
