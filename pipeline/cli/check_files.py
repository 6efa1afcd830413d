"""Reads files for `check` and prints what came of it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

import polars as pl

from checks.fields import KINDS
from pipeline.cli.check_contract import print_contract
from pipeline.cli.check_text import print_reading, print_rows, say
from pipeline.cli.terminal import err, progress_bar
from pipeline.intake.faults import FileRefused
from pipeline.intake.formats.names import folded
from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.intake.reading import Reading, read_delivery
from pipeline.intake.sources.model import Source, Sources, parse_sources
from pipeline.intake.sources.proposal import likely_column, propose_source
from pipeline.intake.values.cells import MISSING
from pipeline.method import todays_method
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import Workspace

_QUICK_BYTES = 20 * 2**20


def check_file(root: Path, path: Path, kind: str) -> bool:
    workspace = Workspace(root)
    if root != Path() and not workspace.sources_file.is_file():
        workspace.require_contract()
    sources = Sources()
    if workspace.sources_file.is_file():
        sources = parse_sources(workspace.sources_file.read_bytes())
    if workspace.contract_file.is_file():
        timezone = workspace.contract().timezone
    else:
        timezone = "UTC"
        say("There is no contract.toml here, so its time zone is taken to be UTC. Name a workspace with -w.")
    with _read(InboxFile(kind, path.name, path), sources, timezone) as reading:
        if reading and (rows := next(reading.batches(), None)) is not None:
            print_rows(rows, timezone)
    return reading is not None


def check_workspace(root: Path) -> bool:
    workspace = Workspace(root)
    version = ContractVersion.in_workspace(workspace)
    version.check()
    print_contract(version.agreement)
    for cause in version.agreement.causes:
        if cause.code in MISSING:
            say(f"  The code {cause.code} reads as an empty cell, unless a source has missing = [].")
    inbox = list_inbox(workspace.inbox)
    refused = 0
    ids: dict[str, list[pl.DataFrame]] = {"journeys": [], "timetable": []}
    has_timetable = any(file.kind == "timetable" for file in inbox.files)
    for file in inbox.files:
        say("")
        with _read(file, version.sources, version.contract.timezone) as reading:
            refused += reading is None
            if reading and has_timetable and file.kind in ids:
                ids[file.kind] += [rows.select("service_date", "journey_id") for rows in reading.batches()]
    say("")
    for name, why in inbox.passed_over:
        say(f"Not read: inbox/{name}: {why}.")
    used = [version.sources.for_file(file.kind, file.name) for file in inbox.files]
    for source in version.sources.source:
        if source not in used:
            say(f'sources.toml: no file in inbox/{source.kind} is read by the source for "{source.files}".')
    if all(ids.values()):
        _compare_ids(pl.concat(ids["journeys"]), pl.concat(ids["timetable"]))
    say(f"Files in the inbox: {len(inbox.files) - refused} readable, {refused} refused. Nothing was stored.")
    return not refused


@contextmanager
def _read(file: InboxFile, sources: Sources, timezone: str) -> Iterator[Reading | None]:
    """Prints the outcome. Gives None for a refused file."""
    source, name = sources.for_file(file.kind, file.name), f"{file.kind}/{file.name}"
    with ExitStack() as stack:
        try:
            with progress_bar() if file.path.stat().st_size > _QUICK_BYTES else nullcontext():
                reading = stack.enter_context(
                    read_delivery(
                        file.path,
                        name=name,
                        kind=file.kind,
                        source=source,
                        timezone=timezone,
                        method=todays_method(),
                    )
                )
        except FileRefused as refusal:
            err.print(str(refusal))
            if refusal.header and not (source and source.columns):
                say(
                    "", "# A proposal from the column names. Check each line, then copy it into sources.toml."
                )
                say(*propose_source(file.kind, file.name, refusal.header).split("\n"))
            yield None
            return
        print_reading(name, reading, source)
        _point_out_unread(file.kind, reading, source)
        yield reading


def _point_out_unread(kind: str, reading: Reading, source: Source | None) -> None:
    for field in KINDS[kind].names:
        if field in reading.fields or not (column := likely_column(field, reading.unread)):
            continue
        if source and folded(column) == folded(field):
            say(f'  "{column}" is a standard column that the source leaves out, so {field} is not read.')
        else:
            say(f'  "{column}" is not read. If it holds {field}, name it in sources.toml.')


def _compare_ids(logged: pl.DataFrame, planned: pl.DataFrame) -> None:
    """A timetable that names journeys otherwise than the log would leave every one of them unrecorded."""
    logged = logged.join(planned, on="service_date", how="semi", maintain_order="left")
    extra = logged.join(planned, on=logged.columns, how="anti", maintain_order="left")
    if extra.height:
        day, journey = extra.row(0)
        other = planned.filter(service_date=day)["journey_id"][0]
        say(
            f"{extra.height:,} of {logged.height:,} logged rows on the timetable's dates are not in it. "
            f'On {day} the log has "{journey}", and the timetable has ids such as "{other}". '
            "If they name journeys differently, choose journey_id in sources.toml."
        )
