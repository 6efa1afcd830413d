"""This module holds the commands `issue`, `keygen`, `sign`, `preserve`, `accept` and `verify`."""

import getpass
import os
import shlex
import sys
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.passphrases import PASSPHRASE_VARIABLE, PIN_VARIABLE, ask_for_passphrase, ask_for_pin
from pipeline.cli.signoff_output import (
    print_about_to_sign,
    print_issued,
    print_signed,
    print_verification,
    print_warning,
)
from pipeline.cli.terminal import (
    JsonOption,
    PeriodArgument,
    WorkspaceOption,
    err,
    out,
    print_json,
    show_progress,
)
from pipeline.messages import Message
from pipeline.refusal import Refusal, WrongUsage

if TYPE_CHECKING:
    from pipeline.signoff.sign.keys import SigningKey
    from pipeline.signoff.verify.result import Verification

app = typer.Typer()

TrustOption = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="[PARTY=]CRT",
        help="A certificate that you trust because you got it from its holder, such as operator=FILE. "
        "Repeat the option for each.",
    ),
]
PreviousOption = Annotated[
    Path | None,
    typer.Option(
        metavar="OLD.pdf",
        help="Your copy of an earlier report. The ledger of this report must continue the ledger of that "
        "one.",
    ),
]


class Party(StrEnum):
    """These are the values of `--as`."""

    operator = "operator"
    contractor = "contractor"


@app.command()
def issue(
    period: PeriodArgument,
    reason: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="Why this revision replaces the last one. It is required from r2 on."
        ),
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Issue a period's report as a numbered revision, ready to sign.

    An issued revision never changes. To correct it, issue the period again.
    """
    from pipeline.cli.verdicts import print_verdicts
    from pipeline.signoff.issue import issue_report
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    with show_progress():
        issued = issue_report.issue(folder, folder.find_period(period), reason)
    print_verdicts(issued.results)
    print_issued(issued)
    out.print(f"Next: railattest sign {issued.results.name} --as operator --key KEY.p12")


@app.command()
def keygen(
    name: Annotated[
        str,
        typer.Option("--name", metavar="NAME", help="The name of the signer. The signature stamp shows it."),
    ],
    key_file: Annotated[
        Path,
        typer.Option(
            "--out", metavar="KEY.p12", help="The file to write the new key to, such as operator.p12."
        ),
    ],
) -> None:
    """Make an encrypted signing key and its certificate.

    The passphrase comes from a prompt, or from RAILATTEST_PASSPHRASE.
    """
    from pipeline.signoff.sign.keys import check_new_key, locate_certificate, make_key

    check_new_key(name, key_file)
    passphrase = ask_for_passphrase(key_file)
    if PASSPHRASE_VARIABLE not in os.environ and passphrase != getpass.getpass("Repeat the passphrase: "):
        raise Refusal(Message("The two passphrases differ. No key was made: run the command again."))
    fingerprint = make_key(name, key_file, passphrase)
    out.print(f"Key (keep it private):            {key_file}")
    out.print(f"Certificate, for the other party: {locate_certificate(key_file)}")
    out.print(f"Its SHA-256 fingerprint:          {fingerprint}")


@app.command()
def sign(
    report: Annotated[
        str,
        typer.Argument(
            metavar="PERIOD|PDF", help="The period whose latest revision you want to sign, or an issued PDF."
        ),
    ],
    party: Annotated[Party, typer.Option("--as", help="The party that signs.")],
    key_file: Annotated[
        Path | None, typer.Option("--key", metavar="KEY.p12", help="The party's key file (.p12).")
    ] = None,
    driver: Annotated[
        Path | None,
        typer.Option(
            "--pkcs11",
            metavar="DRIVER",
            help="Instead of --key: the PKCS #11 library of a smart card or a hardware security module "
            "(HSM).",
        ),
    ] = None,
    token: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="With --pkcs11: the label of the token, if there are several."),
    ] = None,
    key_label: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="With --pkcs11: the label of the key, if there are several."),
    ] = None,
    reservation: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="Sign with a reservation: say what the party does not agree to. The stamp shows this text.",
        ),
    ] = None,
    lifts: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PERIOD",
            help="End the party's reservation on this earlier period. Repeat the option for each period.",
        ),
    ] = None,
    timestamp: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="The address of an RFC 3161 time-stamp server, which certifies the time."
        ),
    ] = None,
    trust: TrustOption = None,
    previous: PreviousOption = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Sign an issued report for one party.

    The report is verified first, and its outcome is shown. If you name a PDF, the signature is added to that
    file, and you need no workspace.

    You are asked for the passphrase or the card's PIN, unless RAILATTEST_PASSPHRASE or RAILATTEST_PIN is set.
    """
    is_pdf = report.lower().endswith(".pdf") or Path(report).is_file()
    if reservation is not None and not reservation.strip():
        raise typer.BadParameter(
            "It is empty. Write the reservation, or leave the option out.", param_hint="--reservation"
        )
    if (key_file is None) == (driver is None):
        raise WrongUsage(Message("Give either --key KEY.p12 or --pkcs11 DRIVER."))
    if driver is None and (token or key_label):
        raise WrongUsage(Message("--token and --key-label go with --pkcs11. Leave them out for a key file."))
    from pipeline.signoff.sign.sign_report import SigningRequest, sign_pdf, sign_revision
    from pipeline.workspace.layout import Workspace

    period = None if is_pdf else Workspace(workspace).find_period(report)
    secret_variable = PIN_VARIABLE if driver else PASSPHRASE_VARIABLE
    may_ask = sys.stdin.isatty() and secret_variable not in os.environ
    with ExitStack() as card_session, ExitStack() as progress:
        key: SigningKey
        if driver:
            from pipeline.signoff.sign.smart_card import open_card_key

            key = card_session.enter_context(open_card_key(driver, token, key_label, ask_for_pin))
        elif key_file:
            key = _open_key_file(key_file)

        def show(verification: "Verification") -> None:
            progress.close()
            print_about_to_sign(verification)
            if may_ask and _has_notices(verification):
                _confirm("Do you want to sign the report with these notices?")

        def warn(warning: Message) -> None:
            print_warning(warning)
            if may_ask:
                _confirm(f"Sign for the {party.value} anyway?")

        request = SigningRequest(
            party.value,
            key,
            reservation,
            timestamp,
            trust or (),
            previous,
            show=show,
            warn=warn,
            lifts=lifts or (),
        )
        progress.enter_context(show_progress())
        if period is None:
            signed = sign_pdf(Path(report), request)
        else:
            signed = sign_revision(Workspace(workspace), period, request)
    print_signed(signed)
    if timestamp:
        out.print(
            "Once both parties have signed, this keeps the signatures checkable after their "
            "certificates expire:"
        )
        out.print(f"  railattest preserve {shlex.quote(str(signed.pdf))} --timestamp URL")


@app.command()
def preserve(
    pdf: Annotated[Path, typer.Argument(metavar="PDF", help="A signed report.")],
    timestamp: Annotated[
        str, typer.Option(metavar="URL", help="The address of an RFC 3161 time-stamp server.")
    ],
    revocation: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A revocation list or OCSP response to include. Repeat the option for each."
        ),
    ] = None,
) -> None:
    """Keep a report's signatures checkable for the long term.

    This adds validation data and a document time-stamp (PAdES B-LTA). Repeat it before the certificate of the
    last time-stamp expires.
    """
    from pipeline.signoff.sign import sign_report

    with show_progress():
        signed = sign_report.preserve(pdf, timestamp, revocation or ())
    print_signed(signed)


@app.command()
def accept(
    pdf: Annotated[Path, typer.Argument(metavar="PDF", help="The signed PDF that you got back.")],
    workspace: WorkspaceOption = Path(),
) -> None:
    """Record a report that the other party has signed and sent back."""
    from pipeline.signoff.sign import sign_report
    from pipeline.workspace.layout import Workspace

    with show_progress():
        signed = sign_report.accept(Workspace(workspace), pdf)
    print_signed(signed)


@app.command()
def verify(
    pdf: Annotated[Path, typer.Argument(metavar="PDF", help="An issued report.")],
    trust: TrustOption = None,
    previous: PreviousOption = None,
    extract: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Unpack the evidence into this new folder, as a workspace."),
    ] = None,
    render: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Make the report again from the evidence, and write it to this new PDF file."
        ),
    ] = None,
    as_json: JsonOption = False,
    # Every command takes this option, though this one has no use for a workspace.
    workspace: Annotated[Path | None, typer.Option("--workspace", "-w", hidden=True)] = None,
) -> None:
    """Verify an issued report.

    This recomputes the outcome, and checks the signatures, the evidence and page one. It works offline and
    needs no workspace.

    The exit status is 0 if the report is verified, and 1 if a check failed. It is 3 if the report is intact,
    but not yet signed by both parties with trusted certificates.
    """
    from pipeline.signoff.verify import verify_report

    with show_progress():
        verification = verify_report.verify(
            pdf, trust or (), extract=extract, render=render, previous=previous
        )
    if as_json:
        print_json(verification.to_document())
    else:
        print_verification(verification)
    recomputed = verification.checks["verdict_table"].state != "not_checked"
    for what, path in (("workspace", extract), ("new PDF", render)):
        if path:
            err.print(f"The {what}: {path}" if recomputed else f"No {what} could be made from this evidence.")
    raise typer.Exit(verification.exit_status)


def _open_key_file(key_file: Path) -> "SigningKey":
    from pipeline.signoff.sign.keys import load_key

    if key_file.stat().st_mode & 0o044 and os.name == "posix":
        err.print(f"Others on this machine can read {key_file}. Restrict it with chmod 600.")
    return load_key(key_file, ask_for_passphrase(key_file))


def _has_notices(verification: "Verification") -> bool:
    recomputed = verification.recomputed
    if recomputed is None:
        return False
    return bool(recomputed.notices or (recomputed.agreed and recomputed.agreed.notices_otherwise))


def _confirm(question: str) -> None:
    if not typer.confirm(question):
        raise Refusal(Message("Nothing was signed."))
