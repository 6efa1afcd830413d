"""`issue`, `keygen`, `sign`, `accept` and `verify`."""

import getpass
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.signoff_output import print_issued, print_signed, print_verification
from pipeline.cli.terminal import (
    JsonOption,
    PeriodArgument,
    WorkspaceOption,
    err,
    out,
    print_json,
    progress_bar,
)
from pipeline.refusal import Refusal

app = typer.Typer()
PASSPHRASE_VARIABLE = "RAILATTEST_PASSPHRASE"


class Party(StrEnum):
    operator = "operator"
    contractor = "contractor"


@app.command()
def issue(
    period: PeriodArgument,
    reason: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Why it supersedes the last revision. Needed from r2 on."),
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Freeze a period's figures as its next revision."""
    from pipeline.cli.verdicts import print_verdicts
    from pipeline.signoff import issuing
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    with progress_bar():
        issued = issuing.issue(folder, folder.period(period), reason)
    print_verdicts(issued.results)
    print_issued(issued)
    out.print(f"Next: railattest sign {issued.results.name} --as operator --key KEY.p12")


@app.command()
def keygen(
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Who signs with it, as stamps will show.")
    ],
    key_file: Annotated[Path, typer.Option("--out", metavar="KEY.p12", help="The new key's file.")],
) -> None:
    """Make an encrypted signing key and its certificate.

    The passphrase comes from a prompt, or from RAILATTEST_PASSPHRASE.
    """
    from pipeline.signoff.keys import certificate_file, check_new_key, make_key

    check_new_key(name, key_file)
    fingerprint = make_key(name, key_file, _passphrase(key_file, twice=True))
    out.print(f"Key, to keep to yourself:         {key_file}")
    out.print(f"Certificate, for the other party: {certificate_file(key_file)}")
    out.print(f"Its SHA-256 fingerprint:          {fingerprint}")


@app.command()
def sign(
    report: Annotated[
        str, typer.Argument(metavar="PERIOD|PDF", help="A period's latest revision, or an issued PDF.")
    ],
    party: Annotated[Party, typer.Option("--as", help="The party that signs.")],
    key_file: Annotated[Path, typer.Option("--key", metavar="KEY.p12", help="That party's key.")],
    reservation: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What the party does not agree to. Shown on the stamp.")
    ] = None,
    timestamp: Annotated[
        str | None, typer.Option(metavar="URL", help="An RFC 3161 server, to vouch for the time.")
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Add one party's signature to an issued report.

    A PDF is signed in place and needs no workspace. The passphrase comes from a prompt, or from
    RAILATTEST_PASSPHRASE.
    """
    is_pdf = report.lower().endswith(".pdf") or Path(report).is_file()
    if reservation is not None and not reservation.strip():
        raise typer.BadParameter(
            "It is empty. Write it, or leave the option out.", param_hint="--reservation"
        )
    from pipeline.signoff.countersigning import Request, sign_pdf, sign_revision
    from pipeline.signoff.keys import load_key
    from pipeline.workspace.layout import Workspace

    period = None if is_pdf else Workspace(workspace).period(report)
    if key_file.stat().st_mode & 0o044 and os.name == "posix":
        err.print(f"Others on this machine can read {key_file}. Restrict it with chmod 600.")
    request = Request(party.value, load_key(key_file, _passphrase(key_file)), reservation, timestamp)
    with progress_bar():
        if period is None:
            signed = sign_pdf(Path(report), request)
        else:
            signed = sign_revision(Workspace(workspace), period, request)
    print_signed(signed)


@app.command()
def accept(
    pdf: Annotated[Path, typer.Argument(metavar="PDF", help="An issued report, signed elsewhere.")],
    workspace: WorkspaceOption = Path(),
) -> None:
    """Take back a report that the other party has signed."""
    from pipeline.signoff import countersigning
    from pipeline.workspace.layout import Workspace

    with progress_bar():
        signed = countersigning.accept(Workspace(workspace), pdf)
    print_signed(signed)


@app.command()
def verify(
    pdf: Annotated[Path, typer.Argument(metavar="PDF", help="An issued report.")],
    trust: Annotated[
        list[Path] | None,
        typer.Option(metavar="CRT", help="A certificate that you got from its holder. Repeat for each."),
    ] = None,
    extract: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the evidence there as a workspace.")
    ] = None,
    render: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the report afresh from the evidence.")
    ] = None,
    as_json: JsonOption = False,
    # Every command takes it; this one has no use for a workspace.
    workspace: Annotated[Path | None, typer.Option("--workspace", "-w", hidden=True)] = None,
) -> None:
    """Check a report's signatures, evidence and figures.

    Works offline and needs no workspace. Exit status: 0 verified, 1 failed, 3 intact but not yet signed by
    both parties with trusted certificates.
    """
    from pipeline.signoff import verifying

    with progress_bar():
        verification = verifying.verify(pdf, trust or (), extract=extract, render=render)
    if as_json:
        print_json(verification.to_document())
    else:
        print_verification(verification)
    recomputed = verification.checks["verdict_table"].state != "not_checked"
    for what, path in (("workspace", extract), ("report drawn afresh", render)):
        if path:
            err.print(f"The {what}: {path}" if recomputed else f"No {what} could be made from this evidence.")
    raise typer.Exit(verification.exit_status)


def _passphrase(key_file: Path, *, twice: bool = False) -> str:
    if (given := os.environ.get(PASSPHRASE_VARIABLE)) is not None:
        return given
    if not sys.stdin.isatty():
        raise Refusal(f"There is no terminal to ask for the passphrase on. Set {PASSPHRASE_VARIABLE}.")
    typed = getpass.getpass(f"Passphrase for {key_file}: ")
    if twice and typed != getpass.getpass("The same again: "):
        raise Refusal("The two passphrases differ. No key was made: run the command again.")
    return typed
