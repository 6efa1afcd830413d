"""`railattest ui`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.terminal import err, out

app = typer.Typer()


@app.command()
def ui(
    folder: Annotated[
        Path,
        typer.Option(
            "--workspace", "-w", metavar="DIR", help="A contract's folder, or one with many below it."
        ),
    ] = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 3000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen on another address. The UI has no login.")
    ] = "127.0.0.1",
) -> None:
    """Serve the Dagster UI, with the schedule and the inbox sensor."""
    from pipeline.server.supervisor import is_loopback, serve
    from pipeline.workspace.settling import settle_seconds

    if not host.strip():
        raise typer.BadParameter("is empty. Give an address, as 127.0.0.1.", param_hint="--host")
    settle_seconds()
    if not is_loopback(host):
        err.print(
            f"Warning: Dagster's UI has no login. Anyone who can reach {host} can read every report, launch "
            "runs and issue a period. Keep it on 127.0.0.1, behind a reverse proxy that asks for one.",
            style="bold red",
        )
    err.print("Starting Dagster")
    serve(folder, host, port, lambda address: out.print(f"The UI is at {address} (Ctrl-C stops it)"))
    err.print("Stopped")
