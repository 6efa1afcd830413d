"""The state that the steps of one run share, and how a refusal ends a run."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path

import dagster as dg

from pipeline.assets.housekeeping import delete_old_runs, keep_event_logs_open, mark_running
from pipeline.figures.results.period import Results
from pipeline.ledger.entries import act_as
from pipeline.ledger.store import Ledger
from pipeline.mail import emails
from pipeline.messages import Message, verbatim
from pipeline.progress import Listener, listen_to_progress
from pipeline.refusal import Refusal
from pipeline.report.notices import Notice
from pipeline.workspace.desk_orders import RunMessageKind, Ticket
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting.preparation import PreparedDraft
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import fingerprint_ledger_and_drafts, wait_until_settled

StepContext = dg.OpExecutionContext | dg.AssetExecutionContext
RESOURCE = "railattest"
WORKSPACE_TAG = "railattest/workspace"
# This tag is "file" or "request" on a run that refused one. Running it again would change nothing.
REFUSED_TAG = "railattest/refused"
# These tags say who asked for the run at the desk, which ticket holds the order, and which try this is.
BY_TAG = "railattest/by"
TICKET_TAG = "railattest/ticket"
ATTEMPT_TAG = "railattest/attempt"
# This tag is a fingerprint of the ledger and the drafts as a run left them, so that the sensor does not take
# the run's own entries for new ones. The prefix hides it in the UI.
STOCK_TAG = ".dagster/railattest_stock"


@dataclass
class WorkspaceRun:
    """One run's work on one workspace, which all of the run's steps share.

    An earlier step notes here what a later one need not repeat, such as taking in the inbox. `railattest
    report` makes this object itself, with the work that it has `prepared`, and afterwards reads the results
    or the refusal from it.
    """

    workspace: ServedWorkspace
    at_terminal: bool = False
    as_of: date | None = None
    prepared: PreparedDraft = field(default_factory=PreparedDraft)
    inbox_is_clear: bool = False
    # Whether an e-mail has reported a refused file, so that the failed run needs none of its own.
    announced: bool = False
    results: Results | None = None
    notices: tuple[Notice, ...] = ()
    refusal: Refusal | None = None

    def open_ledger(self) -> AbstractContextManager[Ledger]:
        """Open the ledger. An unattended run first waits for files that are still being copied."""
        if not (self.at_terminal or self.inbox_is_clear):
            wait_until_settled(self.workspace)
        return self.workspace.open_ledger()

    @contextmanager
    def open_updated_ledger(self) -> Iterator[Ledger]:
        """Open the ledger with the inbox taken in.

        A failed check stops only its own run, so a step that is run alone has to take in the inbox, and
        refuse, by itself.
        """
        with self.open_ledger() as ledger:
            if not self.inbox_is_clear:
                take_in(self.workspace, ledger, recalling=True)
            yield ledger

    def report_refused_file(self, name: str, faults: str) -> None:
        """Queue the e-mail about a refused file, unless the user is at the terminal to see the faults."""
        self.announced = True
        if not self.at_terminal:
            emails.queue_file_refused(self.workspace, name, faults)

    @contextmanager
    def stop_at_refusal(self, context: StepContext) -> Iterator[None]:
        """End the run at a refusal, and note what was refused and how the run left the workspace."""
        folder = self.workspace.folder
        with (
            stop_at_refusal(context, folder, log_steps=not self.at_terminal),
            act_as(_find_sender(context, folder)),
        ):
            try:
                yield
            except Refusal as refusal:
                self.refusal = refusal
                refused = "file" if self.announced else "request"
                tags = {REFUSED_TAG: refused, STOCK_TAG: fingerprint_ledger_and_drafts(self.workspace)}
                context.instance.add_run_tags(context.run.run_id, tags)
                raise


@contextmanager
def stop_at_refusal(context: StepContext, served: Path, *, log_steps: bool = True) -> Iterator[None]:
    """Log the steps of some work, and at a refusal fail the run with its message and no second try."""
    try:
        with listen_to_progress(_make_step_logger(context, served)) if log_steps else nullcontext():
            yield
    except Refusal as refusal:
        tell_desk(context, served, "refusal", refusal.message)
        raise dg.Failure(str(refusal), allow_retries=False) from None


def _find_sender(context: StepContext, served: Path) -> str:
    """Return who asked for this run at the desk, or "" if nobody did.

    Anyone can set tags in Dagster's UI, so the name is the ticket's, and holds only for its first run.
    """
    tags = context.run.tags
    if TICKET_TAG in tags and ATTEMPT_TAG in tags:
        with suppress(Refusal):
            order = Ticket.find(served, tags[TICKET_TAG]).order
            runs = context.instance.get_run_ids(dg.RunsFilter(tags={ATTEMPT_TAG: order.attempt}))
            if order.act == "draft" and list(runs[-1:]) == [context.run.run_id]:
                return order.by
    return ""


def tell_desk(context: StepContext, served: Path, kind: RunMessageKind, message: Message) -> None:
    """Leave a message with the run's ticket, if the desk started the run. Dagster's log is English only."""
    if number := context.run.tags.get(TICKET_TAG):
        # The ticket may have expired or the disk be full. The desk then shows what Dagster has logged.
        with suppress(Refusal, OSError):
            Ticket.find(served, number).add_message(context.run.tags.get(ATTEMPT_TAG, ""), kind, message)


def read_step_errors(events: Iterable[dg.DagsterEvent]) -> list[str]:
    """Return the text of each failed step's error, as Dagster has logged it."""
    texts = []
    for event in events:
        if event.is_step_failure and (error := event.step_failure_data.error):
            cause = error.cause or error
            text = cause.message.strip()
            # A refusal's text stands by itself, without the name of the class that carried it.
            texts.append(text.partition(": ")[2] if cause.cls_name == dg.Failure.__name__ else text)
    return texts


def get_workspace_run(context: StepContext, workspace: ServedWorkspace) -> WorkspaceRun:
    """Return the state that this step shares with the other steps of its run."""
    join_run: Callable[[ServedWorkspace, str], WorkspaceRun] = getattr(context.resources, RESOURCE)
    return join_run(workspace, context.run.run_id)


def define_runs_resource(given: WorkspaceRun | None = None) -> dg.ResourceDefinition:
    """Return the resource that holds a `WorkspaceRun` for each contract that a run covers.

    The run counts as working on a contract from its first step there until the run ends.
    """

    @dg.resource(description="The workspaces that a run works on.")
    def runs(context: dg.InitResourceContext) -> Iterator[object]:
        with ExitStack() as stack:
            if context.instance and context.run:
                delete_old_runs(context.instance, context.run.job_name)
                stack.enter_context(keep_event_logs_open(context.instance, context.run.run_id))

            @cache
            def join_run(workspace: ServedWorkspace, run_id: str) -> WorkspaceRun:
                stack.enter_context(mark_running(workspace.state / "running", run_id))
                return given or WorkspaceRun(workspace)

            yield join_run

    return runs


def _make_step_logger(context: StepContext, served: Path) -> Listener:
    """Return a listener that logs each step once, however often its progress is reported."""
    logged: set[str] = set()

    def log_step(step: str, rows: int, share_done: float | None) -> None:
        if step not in logged:
            logged.add(step)
            context.log.info(str(step))
            tell_desk(context, served, "step", verbatim(step))

    return log_step
