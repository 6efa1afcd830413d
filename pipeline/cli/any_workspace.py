"""Lets a script pass `-w DIR` to every command, those that need no workspace too."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

_donor = typer.Typer(add_completion=False)


@_donor.command()
def _unused(
    folder: Annotated[Path, typer.Option("--workspace", "-w", hidden=True, expose_value=False)] = Path(),
) -> None:
    """Only its option is wanted."""


class AnyWorkspace(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        [option] = typer.main.get_command(_donor).params
        commands = list(self.commands.values())
        for command in commands:
            if isinstance(command, TyperGroup):
                commands += command.commands.values()
            elif not any("-w" in parameter.opts for parameter in command.params):
                command.params.append(option)
