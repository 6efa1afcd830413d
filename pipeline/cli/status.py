"""`status`: where each period stands, in one workspace or in all below a folder."""

from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli.plain_text import print_table, say, some, waiting_text
from pipeline.cli.terminal import JsonOption, print_json, progress_bar
from pipeline.refusal import Refusal

app = typer.Typer()


@app.command()
def status(
    as_json: JsonOption = False,
    workspace: Annotated[
        Path,
        typer.Option("--workspace", "-w", metavar="DIR", help="A contract's folder, or a folder of many."),
    ] = Path(),
) -> None:
    """Show where each period stands.

    That is: drafted, issued, who has signed, and whether its figures have changed since.
    """
    from pipeline.workspace.layout import Workspace, find_workspaces
    from pipeline.workspace.status.overview import status_document

    found = find_workspaces(workspace)
    if not found:
        Workspace(workspace).require_contract()
    with progress_bar():
        documents = [
            {"folder": one.root.relative_to(workspace).as_posix(), **status_document(one)} for one in found
        ]
    if as_json:
        print_json({"format": 1, "workspaces": documents})
    else:
        for document in documents:
            _print(document)
    if broken := [document["folder"] for document in documents if document["error"]]:
        raise Refusal(f"{len(broken)} of {len(documents)} workspaces could not be read: {some(broken, 10)}")


def _print(document: dict[str, Any]) -> None:
    named = [f"{document['contract']}: {document['title']}"] if document["contract"] else []
    say("  ".join(named + [f"({document['folder']})"] * (document["folder"] != "." or not named)))
    for line in (document["error"] or "").splitlines():
        say(f"  {line}")
    rows = []
    for unreported, run in groupby(document["quarters"], key=lambda period: period["state"] == "none"):
        periods = list(run)
        if unreported:
            span = " to ".join(dict.fromkeys(period["quarter"] for period in (periods[0], periods[-1])))
            rows.append(
                {"period": span, "state": "no report", "signed_by": "", "verdicts": "", "since_issue": ""}
            )
        else:
            rows += map(_row, periods)
    print_table(rows)
    for period in document["quarters"]:
        for doubt in period["doubts"]:
            say(f"  {period['quarter']}, {doubt}")
    if not rows and not document["error"]:
        say("  No period has ended yet.")
    if ended := document.get("calendar_ended"):
        say(f"  The listed periods ended on {ended}. To report later days, add theirs under [calendar].")
    if document["waiting"]:
        say(f"  {waiting_text(document['waiting'])}")
    say()


def _row(period: dict[str, Any]) -> dict[str, str]:
    verdicts = sorted(
        verdict + " so far" * (f"{table}.{name}" in period["interim"])
        for table, terms in period["verdicts"].items()
        for name, verdict in terms.items()
    )
    signers = [
        f"{one['party']} ({one['signer']}{', with reservation' if one['reservation'] else ''})"
        for one in period["signatures"]
    ]
    changed = f"figures changed: railattest diff {period['quarter']} r{period['revision']} draft"
    return {
        "period": period["quarter"],
        "state": f"{period['state']} r{period['revision']}" if period["revision"] else period["state"],
        "signed_by": ", ".join(signers) or ("nobody yet" if period["revision"] else ""),
        "verdicts": ", ".join(
            f"{len(list(same))} {name.replace('_', ' ')}" for name, same in groupby(verdicts)
        ),
        "since_issue": {True: changed, False: "unchanged", None: ""}[period["changed"]],
    }
