"""This module is `railattest demo`, which takes a synthetic workspace from its files to a signed report."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.signoff_output import print_verification
from pipeline.cli.terminal import out, show_progress
from pipeline.messages import Message
from pipeline.progress import report_progress

app = typer.Typer()


@app.command()
def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR]",
            help="The folder for the demo. It must be new or hold an earlier demo. By default it is "
            "railattest-demo.",
        ),
    ] = None,
    workspace_folder: Annotated[Path, typer.Option("--workspace", "-w", hidden=True)] = Path(
        "railattest-demo"
    ),
) -> None:
    """Try railattest on synthetic records.

    The demo makes a workspace for an invented line, and then reports, issues, signs and verifies one period.
    """
    folder = folder or workspace_folder
    with show_progress():
        report_progress(Message("Writing a synthetic workspace to {folder}", folder=folder))
        from pipeline.cli.demo_folder import PASSPHRASE, get_key_path, lay_out_demo
        from pipeline.cli.verdicts import print_verdicts
        from pipeline.demo import LAST_PERIOD
        from pipeline.report.pdf.typesetter_process import start_typesetter
        from pipeline.server.terminal_run import run_report
        from pipeline.signoff import PARTIES
        from pipeline.signoff.issue.issue_report import issue
        from pipeline.signoff.sign.keys import load_key, locate_certificate
        from pipeline.signoff.sign.sign_report import SigningRequest, sign_revision
        from pipeline.signoff.verify.verify_report import verify

        workspace = lay_out_demo(folder)
        with start_typesetter() as typesetter:
            run_report(workspace, LAST_PERIOD, typesetter=typesetter)
        issued = issue(workspace, LAST_PERIOD)
        report_progress(Message("Verifying before it is signed"))
        unsigned = verify(issued.pdf)
        for party in PARTIES:
            report_progress(Message("Signing as the {party}", party=party))
            key = load_key(get_key_path(folder, party), PASSPHRASE)
            sign_revision(workspace, LAST_PERIOD, SigningRequest(party, key, verified=unsigned))
        certificates = [
            Path(f"{party}={locate_certificate(get_key_path(folder, party))}") for party in PARTIES
        ]
        report_progress(Message("Verifying from the PDF alone"))
        verification = verify(issued.pdf, certificates)

    print_verdicts(issued.results)
    out.print()
    print_verification(verification)
    verify_command = [
        "railattest",
        "verify",
        issued.pdf,
        *(word for path in certificates for word in ("--trust", path)),
    ]
    out.print(f'\nThe records are synthetic. The demo\'s keys have the passphrase "{PASSPHRASE}".')
    out.print(f"To verify again: {shlex.join(map(str, verify_command))}")
    out.print(f"The signed report: {issued.pdf.absolute()}", style="bold")
    raise typer.Exit(verification.exit_status)
