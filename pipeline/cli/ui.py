"""This module is `railattest ui`, which serves the desk and Dagster's UI."""

import os
import re
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.terminal import ContractsOption, err, out
from pipeline.messages import Message
from pipeline.refusal import Refusal

app = typer.Typer()


@app.command()
def ui(
    folder: ContractsOption = Path(),
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, metavar="N", help="The port to listen on. With 0, any free port is used."
        ),
    ] = 3000,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="The address to listen on. If other machines can reach it, use --login too.",
        ),
    ] = "127.0.0.1",
    login: Annotated[
        bool,
        typer.Option(
            "--login", help="Also require the desk's access token for Dagster's UI and for the PDFs."
        ),
    ] = False,
    name_header: Annotated[
        str | None,
        typer.Option(
            metavar="HEADER", help="The HTTP header in which a reverse proxy passes on the name of its user."
        ),
    ] = None,
    proxy: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="The address of that proxy, if it does not run on this machine."
        ),
    ] = None,
) -> None:
    """Start the web interface (the desk) and the Dagster UI.

    While it runs, new files in the inbox are taken in, and drafts are made on schedule.

    The desk's access token is the value of RAILATTEST_TOKEN. If that is not set, a random token is made, and
    the printed link contains it. RAILATTEST_READ_TOKEN sets a second token, which can only read.
    """
    from pipeline.server.access import (
        READ_TOKEN_VARIABLE,
        TOKEN_VARIABLE,
        Access,
        create_token,
        read_upload_limit,
    )
    from pipeline.server.supervisor import is_loopback, serve
    from pipeline.workspace.status.input_changes import get_settle_seconds

    if not host.strip():
        raise typer.BadParameter("is empty. Give an address, such as 127.0.0.1.", param_hint="--host")
    if name_header is not None and not re.fullmatch(r"[A-Za-z0-9-]+", name_header):
        raise typer.BadParameter(
            "is not the name of an HTTP header, such as X-Remote-User.", param_hint="--name-header"
        )
    if proxy is not None:
        _check_proxy(proxy, name_header)
    get_settle_seconds()
    lasting_token = os.environ.get(TOKEN_VARIABLE, "").strip()
    lasting_read_token = os.environ.get(READ_TOKEN_VARIABLE, "").strip()
    if lasting_read_token and lasting_read_token == lasting_token:
        raise Refusal(
            Message(
                "{read_variable} is the same as {variable}, so the read-only token would allow changes. "
                "Choose another value.",
                read_variable=READ_TOKEN_VARIABLE,
                variable=TOKEN_VARIABLE,
            )
        )
    # A service's log must hold no token, so beside a lasting one no random one is made.
    read_token = lasting_read_token or (None if lasting_token else create_token())
    token = lasting_token or create_token()
    access = Access(token, login, name_header, proxy, read_upload_limit(), read_token)
    if not is_loopback(host):
        warning = (
            f"Warning: {host} is served without TLS, so the token is sent unencrypted."
            if login
            else f"Warning: Dagster's UI has no login. Anyone who can reach {host} can read every report, "
            "launch runs and issue a period. Add --login, which asks for the desk's token there too."
        )
        err.print(f"{warning} Put a reverse proxy with TLS in front.", style="bold red")

    def announce(address: str) -> None:
        # A token that lasts stays out of the service's log.
        token_hint = f" (it asks for {TOKEN_VARIABLE})" if lasting_token else f"?token={access.token}"
        out.print(f"The desk is at {address}/desk{token_hint}\nThe UI is at {address} (Ctrl-C stops it)")
        if read_token:
            hint = f" (it asks for {READ_TOKEN_VARIABLE})" if lasting_read_token else f"?token={read_token}"
            caution = (
                ""
                if login
                else "\nBefore you share that, add --login: without it, Dagster's UI is open to all."
            )
            out.print(f"For read-only access, open {address}/desk{hint}{caution}")

    err.print("Starting Dagster")
    serve(folder, host, port, announce, access)
    err.print("Stopped")


def _check_proxy(proxy: str, name_header: str | None) -> None:
    if name_header is None:
        raise typer.BadParameter(
            "names the proxy whose --name-header is trusted, so give both options.", param_hint="--proxy"
        )
    try:
        ip_network(proxy)
    except ValueError:
        raise typer.BadParameter(
            "is not an IP address or a network, such as 10.0.0.5.", param_hint="--proxy"
        ) from None
