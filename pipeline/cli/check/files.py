"""Reads files for `check` and prints what came of it."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.cli.check.contract import print_contract
from pipeline.cli.check.proposal import print_proposal, settled
from pipeline.cli.check.text import print_facts, print_reading, row_lines, say
from pipeline.cli.terminal import err, progress_bar
from pipeline.figures.judging.doubts import SUSPECTED
from pipeline.intake.faults import FileRefused
from pipeline.intake.formats.names import folded
from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.intake.proposal import Proposer, Setting, save, setting_of
from pipeline.intake.proposal.by_name import likely_column
from pipeline.intake.proposal.siblings import files_like
from pipeline.intake.proposal.trial import trial_of
from pipeline.intake.reading import Reading, read_delivery
from pipeline.intake.sources.model import Source, Sources, parse_sources
from pipeline.intake.values.cells import MISSING
from pipeline.method import todays_method
from pipeline.refusal import Refusal
from pipeline.report.wording.language import Language
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES, Workspace
from pipeline.workspace.previews.dry_run import foreseen_doubts

_QUICK_BYTES = 20 * 2**20


def check_file(
    root: Path, path: Path, kind: str, *, answers: Mapping[str, str], proposing: bool, saving: bool
) -> bool:
    workspace, file = Workspace(root), InboxFile(kind, path.name, path)
    if saving or (root != Path() and not workspace.sources_file.is_file()):
        workspace.require_contract()
    setting = _setting(workspace)
    sources = Sources()
    if workspace.sources_file.is_file():
        sources = parse_sources(workspace.sources_file.read_bytes(), timezone=setting.timezone)
    if not (proposing or answers):
        with _read(file, sources, setting.timezone) as reading:
            if isinstance(reading, Reading):
                print_facts(trial_of(kind, reading, setting.timezone).facts)
                if (rows := next(reading.batches(), None)) is not None:
                    say(*row_lines(rows, setting.timezone))
                if saving:
                    say("", "It reads as it is, so nothing was saved. --propose gives a source all the same.")
                _warn_of_doubts(workspace, file)
                return True
        if not (saving or _needs_a_source(reading, sources.for_file(kind, file.name))):
            if not sources.for_file(kind, file.name):
                err.print("If it is as its system wrote it, --propose works out a source for it.")
            return False
    try:
        proposal = settled(Proposer(path, kind, setting, file.name), answers)
    except FileRefused:
        if proposing or answers:
            raise
        return False
    print_proposal(proposal, setting.timezone)
    if not saving:
        err.print(f"Nothing was stored. With --save, the source is added to {workspace.sources_file}.")
        return proposal.is_complete and (proposing or bool(answers))
    if proposal.trial.refusal and not proposal.questions:
        err.print(
            f"Nothing was saved, since the file is still refused. Mend the source in {SOURCES} by hand."
        )
        return False
    save(proposal.text, file.name, workspace.sources_file)
    still = " It refuses the file until its choices are made." if proposal.questions else ""
    err.print(f"The source is saved in {workspace.sources_file}.{still}")
    return proposal.is_complete


def _setting(workspace: Workspace) -> Setting:
    if not workspace.contract_file.is_file():
        say(
            "# There is no contract.toml here, so its time zone is taken to be UTC. Name a workspace with -w."
        )
        return Setting()
    timezone = workspace.contract().timezone
    # A file can be looked at before the cause list is written.
    with suppress(Refusal):
        return setting_of(ContractVersion.in_workspace(workspace).agreement)
    return Setting(timezone)


def _needs_a_source(refusal: FileRefused, source: Source | None) -> bool:
    """Whether the file as a whole is not understood, as against some of its cells."""
    if source and source.columns:
        return bool(source.open_choices)
    return bool(refusal.header) or (
        "sources.toml" in refusal.faults["remedy"][0] and refusal.faults["value"][0] is None
    )


def check_workspace(root: Path) -> bool:
    workspace = Workspace(root)
    version = ContractVersion.in_workspace(workspace)
    version.check()
    print_contract(version.agreement)
    for cause in version.agreement.causes:
        if cause.code in MISSING:
            say(f"  The code {cause.code} reads as an empty cell, unless a source has missing = [].")
    inbox = list_inbox(workspace.inbox)
    refused, proposed = 0, set()
    ids: dict[str, list[pl.DataFrame]] = {"journeys": [], "timetable": []}
    has_timetable = any(file.kind == "timetable" for file in inbox.files)
    for file in inbox.files:
        say("")
        with _read(file, version.sources, version.contract.timezone) as reading:
            if isinstance(reading, FileRefused):
                refused += 1
                alike, source = (file.kind, files_like(file.name)), version.source(file.kind, file.name)
                if alike not in proposed and _needs_a_source(reading, source):
                    proposed.add(alike)
                    _propose(file, setting_of(version.agreement))
            elif has_timetable and file.kind in ids:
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
    if inbox.files and not refused:
        _warn_of_doubts(workspace)
    say(f"Files in the inbox: {len(inbox.files) - refused} readable, {refused} refused. Nothing was stored.")
    return not refused


def _warn_of_doubts(workspace: Workspace, file: InboxFile | None = None) -> None:
    if not workspace.contract_file.is_file() or (file and file.kind not in SUSPECTED):
        return
    try:
        with progress_bar():
            doubts = foreseen_doubts(workspace, file)
    except Refusal as refusal:
        say(f"No doubts were looked for, since a report would be refused: {str(refusal).splitlines()[0]}")
        return
    language = Language.english(workspace.contract())
    for doubt in doubts:
        what, remedy = (
            language.say(f"suspects.{doubt.code}{part}", count=doubt.suspects.count)
            for part in ("", ".remedy")
        )
        say(f"Warning, {doubt.kind}: {what}. If that is so by mistake, {remedy} ({doubt.code}).")


def _propose(file: InboxFile, setting: Setting) -> None:
    with suppress(FileRefused):
        print_proposal(Proposer(file.path, file.kind, setting, file.name).proposal({}), setting.timezone)
        say(f"# To answer and to save: railattest check {shlex.quote(str(file.path))} --save")


@contextmanager
def _read(file: InboxFile, sources: Sources, timezone: str) -> Iterator[Reading | FileRefused]:
    """Prints the outcome."""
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
            yield refusal
            return
        print_reading(name, reading, source)
        _point_out_unread(file.kind, reading, source)
        yield reading


def _point_out_unread(kind: str, reading: Reading, source: Source | None) -> None:
    for field in RECORD_KINDS[kind].names:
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
