"""This module is `railattest status`, which shows where each period stands in one workspace or in many."""

from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

import typer

from pipeline.cli.plain_text import describe_waiting, list_first_few, print_line, print_table
from pipeline.cli.terminal import ContractsOption, JsonOption, print_json, show_progress
from pipeline.messages import Message
from pipeline.refusal import Refusal

app = typer.Typer()

_MONEY_COLUMNS = ("money_due", "to_invoice")
_COLUMNS = ("period", "state", "signed_by", "verdicts", *_MONEY_COLUMNS, "since_issue")


@app.command()
def status(
    as_json: JsonOption = False,
    workspace: ContractsOption = Path(),
) -> None:
    """Show the status of each period.

    It shows whether the period is drafted or issued, who has signed, the amount due, and whether the figures
    have changed since the report was issued.
    """
    from pipeline.workspace.layout import Workspace, find_workspaces
    from pipeline.workspace.status.overview import build_status_document

    workspaces = find_workspaces(workspace)
    if not workspaces:
        Workspace(workspace).require_contract()
    with show_progress():
        documents = [
            {"folder": each.root.relative_to(workspace).as_posix(), **build_status_document(each)}
            for each in workspaces
        ]
    if as_json:
        print_json({"format": 1, "workspaces": documents})
    else:
        for document in documents:
            _print_workspace(document)
    if broken := [document["folder"] for document in documents if document["error"]]:
        raise Refusal(
            Message(
                "{broken:d} of {total:d} workspaces could not be read: {folders}",
                broken=len(broken),
                total=len(documents),
                folders=list_first_few(broken, 10),
            )
        )


def _print_workspace(document: dict[str, Any]) -> None:
    heading = [f"{document['contract']}: {document['title']}"] if document["contract"] else []
    if document["folder"] != "." or not heading:
        heading.append(f"({document['folder']})")
    print_line("  ".join(heading))
    for line in (document["error"] or "").splitlines():
        print_line(f"  {line}")
    rows = []
    for unreported, run in groupby(document["quarters"], key=lambda period: period["state"] == "none"):
        periods = list(run)
        if unreported:
            span = " to ".join(dict.fromkeys(period["quarter"] for period in (periods[0], periods[-1])))
            rows.append(dict.fromkeys(_COLUMNS, "") | {"period": span, "state": "no report"})
        else:
            rows += map(_describe_period, periods)
    if not any(period["money"] for period in document["quarters"]):
        rows = [{name: cell for name, cell in row.items() if name not in _MONEY_COLUMNS} for row in rows]
    print_table(rows)
    for period in document["quarters"]:
        for each in period["reservations"]:
            name = f"{period['quarter']} r{each['revision']}"
            print_line(f"  {name}, the {each['party']}'s reservation stands: {each['text']}")
        if titles := [f'"{each["title"]}"' for each in period["exhibits"]]:
            print_line(f"  {period['quarter']}, exhibits: {list_first_few(titles, 5)}")
        for sentence in (*period["doubts"], *period["warnings"]):
            print_line(f"  {period['quarter']}, {sentence}")
        if period["contested"]:
            _print_contested(period)
    _print_warranties(document["quarters"])
    _print_demonstrations(document["quarters"])
    if not rows and not document["error"]:
        print_line("  No period has ended yet.")
    if ended := document.get("calendar_ended"):
        print_line(
            f"  The listed periods ended on {ended}. To report later days, add more periods under [calendar]."
        )
    if document["waiting"]:
        print_line(f"  {describe_waiting(document['waiting'])}")
    print_line()


def _print_warranties(periods: list[dict[str, Any]]) -> None:
    """Print where the warranties stand by the latest report that has any."""
    from pipeline.figures.warranties.summary import RegisterSummary

    reported = [period for period in periods if period["warranties"]]
    if not reported:
        return
    latest = reported[-1]
    for name, entry in latest["warranties"].items():
        state = RegisterSummary(**entry).describe()
        sentence = Message("Warranty “{id}”: {state}", id=name, state=state)
        print_line(f"  {latest['quarter']}, {sentence}")


def _print_contested(period: dict[str, Any]) -> None:
    from pipeline.figures.results.period import Contested
    from pipeline.report.objections import describe_contested

    currency = period["money"] and period["money"]["currency"]
    print_line(f"  {period['quarter']}, {describe_contested(Contested(**period['contested']), currency)}")


def _print_demonstrations(periods: list[dict[str, Any]]) -> None:
    """Print where the demonstrations stand by the latest report that has any."""
    from pipeline.figures.results.demonstrations import DemonstrationResult
    from pipeline.report.wording.demonstrations import list_plain_demonstrations

    reported = [period for period in periods if period["demonstrations"]]
    if not reported:
        return
    latest = reported[-1]
    figures = {name: DemonstrationResult(**entry) for name, entry in latest["demonstrations"].items()}
    for sentence in list_plain_demonstrations(figures):
        print_line(f"  {latest['quarter']}, {sentence}")


def _describe_period(period: dict[str, Any]) -> dict[str, str]:
    from pipeline.figures.judging.phrases import VERDICT_WORDS

    verdicts = sorted(
        VERDICT_WORDS[verdict] + (" so far" if f"{table}.{name}" in period["interim"] else "")
        for table, terms in period["verdicts"].items()
        for name, verdict in terms.items()
    )
    signers = map(_describe_signature, period["signatures"])
    changed = f"figures changed: railattest diff {period['quarter']} r{period['revision']} draft"
    return {
        "period": period["quarter"],
        "state": f"{period['state']} r{period['revision']}" if period["revision"] else period["state"],
        "signed_by": ", ".join(signers) or ("nobody yet" if period["revision"] else ""),
        "verdicts": ", ".join(f"{len(list(same))} {name}" for name, same in groupby(verdicts)),
        "money_due": _describe_amount(period["money"], "net_due"),
        "to_invoice": _describe_amount(period["money"], "to_invoice"),
        "since_issue": {True: changed, False: "unchanged", None: ""}[period["changed"]],
    }


def _describe_amount(money: dict[str, Any] | None, key: str) -> str:
    return f"{Decimal(money[key]):,.2f} {money['currency']}" if money and money[key] else ""


def _describe_signature(signature: dict[str, Any]) -> str:
    reservation = ", with reservation" if signature["reservation"] else ""
    return f"{signature['party']} ({signature['signer']}{reservation})"
