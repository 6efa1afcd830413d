"""This module holds `railattest init` and `railattest schemas`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.terminal import WorkspaceOption, out
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.resources import locate_shipped

app = typer.Typer()


class ExampleContract(StrEnum):
    maglev = "maglev"
    regional = "regional"
    fleet = "fleet"
    monthly = "monthly"
    four_weekly = "four-weekly"
    metro = "metro"


@app.command()
def init(
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="The folder for the new workspace.")
    ] = None,
    example: Annotated[
        ExampleContract | None,
        typer.Option(
            help="Start from an example contract with invented terms: a maglev line, a regional service "
            "with damages, a fleet warranty, monthly lost kilometres, a four-weekly fleet "
            "contract, or a metro with fines."
        ),
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Make an empty workspace with a commented contract."""
    from checks.fields import RECORD_KINDS
    from pipeline.cli.schemas import make_schema_pointer, write_schemas

    root, templates = folder or workspace, locate_shipped("templates") / "workspace"
    contract, causes = root / "contract.toml", root / "causes.csv"
    if contract.exists():
        raise Refusal(
            Message("{path} is already there and was left as it is. Name another folder.", path=contract)
        )
    for kind in RECORD_KINDS:
        (root / "inbox" / kind).mkdir(parents=True, exist_ok=True)
    if not causes.exists():
        causes.write_bytes((templates / "causes.csv").read_bytes())
    write_schemas(root)
    if not (sources := root / "sources.toml").exists():
        sources.write_bytes(
            make_schema_pointer("sources").encode() + (templates / "sources.toml").read_bytes()
        )
    terms = (templates / f"{example or 'blank'}.toml").read_bytes()
    contract.write_bytes(make_schema_pointer("contract").encode() + terms)
    option = f"-w {shlex.quote(str(root))}"
    out.print(
        f"Made the workspace {root}. Next:\n"
        f"  1. Write the agreed terms into {contract} and the cause codes into {causes}.\n"
        f"  2. Put your files into the folders of {root / 'inbox'}.\n"
        f"  3. railattest check {option}\n"
        f"  4. railattest report PERIOD {option}"
    )


@app.command()
def schemas(workspace: WorkspaceOption = Path()) -> None:
    """Write the JSON Schemas for text editors.

    With them, an editor can complete and check the keys of contract.toml and sources.toml. Run the command
    again after an upgrade.
    """
    from pipeline.cli.schemas import make_schema_pointer, write_schemas

    write_schemas(workspace)
    out.print(
        f"Wrote the schemas into {workspace / 'schemas'}. An editor finds the schema from the first "
        "line of the TOML file:"
    )
    for name in ("contract", "sources"):
        out.print(f"  {name + '.toml':<15}{make_schema_pointer(name).strip()}")
