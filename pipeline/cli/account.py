"""This module holds `railattest statement` and `railattest export`, which look across all periods."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.plain_text import print_line, print_table
from pipeline.cli.terminal import JsonOption, WorkspaceOption, err, out, print_json, show_progress
from pipeline.messages import Message
from pipeline.refusal import WrongUsage

if TYPE_CHECKING:
    from pipeline.ledger.store import Ledger
    from pipeline.report.statement.account import Account
    from pipeline.workspace.layout import Workspace
    from pipeline.workspace.snapshot import Snapshot

app = typer.Typer()


class TableFormat(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"
    XLSX = "xlsx"


@app.command()
def statement(
    folder: WorkspaceOption = Path(),
    as_json: JsonOption = False,
    target: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="FILE",
            help="Also write the statement to this file. Its name must end in .pdf or .xlsx.",
        ),
    ] = None,
) -> None:
    """Show the statement of account.

    For each period it gives the amount that was issued, invoiced and is still to be invoiced. New files in
    the inbox are taken in first.
    """
    from pipeline.workspace.account.gather import compute_account
    from pipeline.workspace.layout import Workspace

    workspace = Workspace(folder)
    if target:
        if target.suffix.lower() not in (".pdf", ".xlsx"):
            raise WrongUsage(Message("{file} must end in .pdf or .xlsx. Name another file.", file=target))
        refuse_own_folders(workspace, target)
    with show_progress():
        with workspace.open_ledger() as ledger:
            account = compute_account(_take_in(workspace, ledger))
        if target:
            _write_statement(account, target)
    if as_json:
        print_json(account.build_document())
    else:
        _print_statement(account)
    if target:
        (err if as_json else out).print(f"Statement: {target}")


@app.command()
def export(
    target: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write the tables into.")],
    file_format: Annotated[
        TableFormat, typer.Option("--format", help="The format of the files.")
    ] = TableFormat.CSV,
    folder: WorkspaceOption = Path(),
) -> None:
    """Export the figures as tables for Excel or Power BI.

    New files in the inbox are taken in first.
    """
    from pipeline.workspace.account.table_files import write_tables
    from pipeline.workspace.account.tables import build_all_tables
    from pipeline.workspace.layout import Workspace

    workspace = Workspace(folder)
    refuse_own_folders(workspace, target)
    with show_progress():
        with workspace.open_ledger() as ledger:
            tables = build_all_tables(_take_in(workspace, ledger))
        paths = write_tables(tables, target, file_format.value)
    print_table(
        [
            {"table": name, "rows": f"{tables[name].height:,}", "file": str(path)}
            for name, path in paths.items()
        ]
    )


def refuse_own_folders(workspace: "Workspace", target: Path) -> None:
    """Refuse to write where a file could replace a record or an issued report, or be read as a record."""
    places = [workspace.inbox, workspace.store, *workspace.reports.glob("*/r[0-9]*")]
    for place in places:
        if target.resolve().is_relative_to(place.resolve()):
            raise WrongUsage(
                Message(
                    "{target} lies in {folder}, which holds records or an issued report. Name another place.",
                    target=target,
                    folder=place,
                )
            )


def _take_in(workspace: "Workspace", ledger: "Ledger") -> "Snapshot":
    from pipeline.workspace.digest_cache import take_cached_snapshot
    from pipeline.workspace.receiving.take_in import take_in

    for file_name, why in take_in(workspace, ledger, recalling=True).passed_over:
        err.print(f"Not read: inbox/{file_name}: {why}")
    return take_cached_snapshot(ledger)


def _write_statement(account: "Account", target: Path) -> None:
    from pipeline.ledger.durable import write_atomically

    if target.suffix.lower() == ".pdf":
        from pipeline.report.statement.pdf import render_statement

        content = render_statement(account)
    else:
        from pipeline.report.statement.workbook import build_statement_workbook

        content = build_statement_workbook(account)
    target.parent.mkdir(parents=True, exist_ok=True)
    with write_atomically(target) as file:
        file.write(content)


def _print_statement(account: "Account") -> None:
    from decimal import Decimal

    from pipeline.report.statement.account import AMOUNT_COLUMNS
    from pipeline.report.statement.wording import AccountWording
    from pipeline.report.wording.language import Language

    language = Language.in_english(account.contract)
    words = AccountWording(account, language)
    amounts = [getattr(line, name) or 0 for line in account.periods for name in AMOUNT_COLUMNS]
    width = len(f"-{sum(map(abs, amounts)):,.2f}")

    def build_row(name: str, state: str, values: dict[str, Decimal | None]) -> dict[str, str]:
        cells = {key: "-" if value is None else f"{value:,.2f}" for key, value in values.items()}
        size = max(width, len("to_invoice"))
        return {"period": name, "revision": state} | {
            key.rjust(size): cell.rjust(size) for key, cell in cells.items()
        }

    print_line(f"{account.contract.id}: {account.contract.title}")
    for year in account.years:
        print_line()
        print_line(language.say(words.name_year(year)))
        rows = [
            build_row(
                line.period.name,
                words.describe_state(line),
                {name: getattr(line, name) for name in AMOUNT_COLUMNS},
            )
            for line in year.periods
        ]
        print_table([*rows, build_row("Total", words.currency, dict(year.total))])
        remarks = [language.say(remark) for remark in words.list_remarks(year)]
        if year.cap is not None:
            remarks.insert(0, language.say(words.describe_use_of_cap(year)))
        remarks += [
            f"{words.describe_settlement_kind(each)}: {words.format_amount(each.amount)} for {each.period} "
            f"({each.reference}, {each.dated}). {each.reason}"
            for each in year.settlements
            if each.kind == "waived"
        ]
        for remark in remarks:
            print_line(f"  {remark}".replace("\N{NO-BREAK SPACE}", " "))
    print_line()
    balance = words.describe_balance() if account.years else "No period has ended yet."
    for sentence in (balance, *map(language.say, words.list_caveats())):
        print_line(sentence.replace("\N{NO-BREAK SPACE}", " "))
