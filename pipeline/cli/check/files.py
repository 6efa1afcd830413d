"""This module runs `check` on one file or on a whole workspace, and prints what it finds."""

import shlex
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from pathlib import Path

import polars as pl

from checks.doubts import CHECKS
from pipeline.cli.check.contract import print_contract
from pipeline.cli.check.proposal import ask_questions, print_proposal
from pipeline.cli.check.text import format_facts, format_rows, print_effects, print_examination, print_lines
from pipeline.cli.terminal import err, show_progress
from pipeline.intake.faults import FileRefused
from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.intake.proposal import Proposal, ProposalContext, Proposer, save_source
from pipeline.intake.proposal.file_patterns import make_pattern_for_series
from pipeline.intake.sources.choosing import choose_source
from pipeline.intake.sources.model import Source, Sources, parse_sources
from pipeline.intake.values.cells import MISSING_WORDS
from pipeline.refusal import Refusal
from pipeline.report.wording.language import Language
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES, Workspace
from pipeline.workspace.previews.dry_run import InboxPreview, preview_inbox
from pipeline.workspace.previews.examine_file import Examination, examine_file

# A smaller file is read too quickly to need a progress bar.
_QUICK_BYTES = 20 * 2**20


def check_file(
    root: Path, path: Path, kind: str, *, answers: Mapping[str, str], proposing: bool, saving: bool
) -> bool:
    """Print how a file reads, or a proposed source for it. Return whether the command has succeeded."""
    workspace, file = Workspace(root), InboxFile(kind, path.name, path)
    if saving or (root != Path() and not workspace.sources_file.is_file()):
        workspace.require_contract()
    context = _read_context(workspace)
    sources = Sources()
    if workspace.sources_file.is_file():
        sources = parse_sources(workspace.sources_file.read_bytes(), timezone=context.timezone)

    earlier = choose_source(sources, kind, file.name, path, context.timezone, context.method)
    asked_for_proposal = proposing or bool(answers)
    if not asked_for_proposal:
        examination = _examine_and_print(file, sources, context, in_detail=True)
        if examination.trial.refusal is None:
            print_lines(*format_facts(examination.trial.facts.items()))
            if examination.first_rows is not None:
                print_lines(*format_rows(examination.first_rows, context.timezone, examination.trial.places))
            if saving:
                print_lines(
                    "",
                    "The file can be read as it is, so nothing was saved. Use --propose if you "
                    "still want a source.",
                )
            _print_preview(workspace, file)
            return True
        if not (saving or examination.needs_source):
            if examination.source is None:
                err.print("If the file is an unchanged export, use --propose to work out a source for it.")
            return False

    try:
        proposal = ask_questions(Proposer(path, kind, context, file.name, earlier), answers)
    except FileRefused:
        if asked_for_proposal:
            raise
        # The examination has already printed why the file is refused.
        return False
    print_proposal(proposal, context.timezone)
    if saving:
        return _save_proposal(proposal, file, workspace, earlier)
    err.print(f"Nothing was stored. With --save, the source is added to {workspace.sources_file}.")
    return proposal.is_complete and asked_for_proposal


def check_workspace(root: Path) -> bool:
    """Print the contract and how each file of the inbox reads. Return whether all of them can be read."""
    workspace = Workspace(root)
    version = ContractVersion.read_from_workspace(workspace)
    version.check()
    print_contract(version.agreement)
    for cause in version.agreement.causes:
        if cause.code in MISSING_WORDS:
            print_lines(f"  The code {cause.code} reads as an empty cell, unless a source has missing = [].")

    context = ProposalContext.from_agreement(version.agreement)
    inbox = list_inbox(workspace.inbox)
    refused_count = 0
    used_sources = []
    # One proposal serves all the files of a series.
    proposed_for = set()
    journey_ids: dict[str, list[pl.DataFrame]] = {"journeys": [], "timetable": []}
    has_timetable = any(file.kind == "timetable" for file in inbox.files)
    for file in inbox.files:
        print_lines("")
        needs_ids = has_timetable and file.kind in journey_ids
        examination = _examine_and_print(file, version.sources, context, with_journey_ids=needs_ids)
        used_sources.append(examination.source)
        if needs_ids:
            journey_ids[file.kind] += examination.journey_ids
        if examination.trial.refusal:
            refused_count += 1
        series = (file.kind, make_pattern_for_series(file.name))
        if examination.needs_source and series not in proposed_for:
            proposed_for.add(series)
            _print_first_proposal(file, context, examination.source)

    print_lines("")
    for name, why in inbox.passed_over:
        print_lines(f"Not read: inbox/{name}: {why}.")
    for source in version.sources.source:
        if source not in used_sources:
            print_lines(
                f'sources.toml: no file in inbox/{source.kind} is read by the source for "{source.scope}".'
            )
    if all(journey_ids.values()):
        _warn_of_unplanned_ids(pl.concat(journey_ids["journeys"]), pl.concat(journey_ids["timetable"]))
    if len(inbox.files) > refused_count:
        _print_preview(workspace)
    readable_count = len(inbox.files) - refused_count
    print_lines(
        f"Files in the inbox: {readable_count} readable, {refused_count} refused. Nothing was stored."
    )
    return not refused_count


def _examine_and_print(
    file: InboxFile,
    sources: Sources,
    context: ProposalContext,
    *,
    in_detail: bool = False,
    with_journey_ids: bool = False,
) -> Examination:
    name = f"{file.kind}/{file.name}"
    with show_progress() if file.path.stat().st_size > _QUICK_BYTES else nullcontext():
        examination = examine_file(
            file, sources, context, shown_as=name, in_detail=in_detail, with_journey_ids=with_journey_ids
        )
    print_examination(name, examination)
    return examination


def _read_context(workspace: Workspace) -> ProposalContext:
    if not workspace.contract_file.is_file():
        print_lines(
            "# There is no contract.toml here, so its time zone is taken to be UTC. Name a workspace with -w."
        )
        return ProposalContext()
    contract = workspace.read_contract()
    # A file can be looked at before the cause list is written.
    with suppress(Refusal):
        return ProposalContext.from_agreement(ContractVersion.read_from_workspace(workspace).agreement)
    return ProposalContext(contract.timezone, demanded_fields=contract.demanded_fields)


def _save_proposal(proposal: Proposal, file: InboxFile, workspace: Workspace, earlier: Source | None) -> bool:
    if proposal.trial.refusal and not proposal.questions:
        err.print(
            f"Nothing was saved, since the file is still refused. Correct the source in {SOURCES} by hand."
        )
        return False
    save_source(proposal.text, file.name, workspace.sources_file, earlier)
    caveat = (
        " The source refuses the file until you have answered its open questions."
        if proposal.questions
        else ""
    )
    err.print(f"The source is saved in {workspace.sources_file}.{caveat}")
    return proposal.is_complete


def _print_first_proposal(file: InboxFile, context: ProposalContext, source: Source | None) -> None:
    with suppress(FileRefused):
        print_proposal(
            Proposer(file.path, file.kind, context, file.name, source).propose({}), context.timezone
        )
        print_lines(f"# To answer and to save: railattest check {shlex.quote(str(file.path))} --save")


def _print_preview(workspace: Workspace, file: InboxFile | None = None) -> None:
    """Print the effects of the inbox, or of one further file, and the doubts that a report would raise."""
    if not workspace.contract_file.is_file():
        return
    try:
        with show_progress():
            preview = preview_inbox(workspace, file)
    except Refusal as refusal:
        preview = InboxPreview(refusal=refusal)
    if file and preview.effects:
        print_lines("")
    for effects in preview.effects:
        print_effects(effects)
    if preview.refusal:
        first_line = str(preview.refusal).splitlines()[0]
        print_lines(
            f"The records were not checked for doubts, because a report would be refused: {first_line}"
        )
    language = Language.in_english(workspace.read_contract())
    for doubt in preview.doubts:
        problem = language.say(CHECKS[doubt.code].problem, count=doubt.suspects.count)
        remedy = language.say(doubt.remedy)
        print_lines(f"Warning, {doubt.kind}: {problem}. If this is a mistake, {remedy} ({doubt.code}).")


def _warn_of_unplanned_ids(logged: pl.DataFrame, planned: pl.DataFrame) -> None:
    """Warn of logged journeys that the timetable lacks. If the two use different ids, all are unrecorded."""
    logged = logged.join(planned, on="service_date", how="semi", maintain_order="left")
    unplanned = logged.join(planned, on=logged.columns, how="anti", maintain_order="left")
    if unplanned.height:
        day, logged_id = unplanned.row(0)
        planned_id = planned.filter(service_date=day)["journey_id"][0]
        print_lines(
            f"{unplanned.height:,} of {logged.height:,} logged rows on the timetable's dates are not in it. "
            f'On {day} the log has "{logged_id}", and the timetable has ids such as "{planned_id}". '
            "If they name journeys differently, choose journey_id in sources.toml."
        )
