"""What the steps of one run share about one workspace."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date
from functools import cache

import dagster as dg

from pipeline.assets.old_runs import forget_old_runs
from pipeline.assets.run_locks import at_work
from pipeline.figures.results.period import Results
from pipeline.ledger.store import Ledger
from pipeline.mail import emails as wording
from pipeline.progress import Listener, listening
from pipeline.refusal import Refusal
from pipeline.report.notices import Notice
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import stock_fingerprint, wait_until_settled

StepContext = dg.OpExecutionContext | dg.AssetExecutionContext
RESOURCE = "railattest"
WORKSPACE_TAG = "railattest/workspace"
# On a run that stopped at the user's "file" or "request": running it again would change nothing.
REFUSED_TAG = "railattest/refused"
# Who asked for the run at the desk.
BY_TAG = "railattest/by"
# How a run left the ledger and the drafts, so that the sensor does not take its entries for news.
STOCK_TAG = ".dagster/railattest_stock"  # the prefix hides it in the UI


@dataclass
class WorkspaceRun:
    workspace: ServedWorkspace
    at_terminal: bool = False
    as_of: date | None = None
    inbox_is_clear: bool = False
    # Whether a notice has told of a refused file, so that the failed run needs none of its own.
    announced: bool = False
    results: Results | None = None
    notices: tuple[Notice, ...] = ()
    refusal: Refusal | None = None

    def open_ledger(self) -> AbstractContextManager[Ledger]:
        if not (self.at_terminal or self.inbox_is_clear):
            wait_until_settled(self.workspace)
        return self.workspace.open_ledger()

    @contextmanager
    def up_to_date_ledger(self) -> Iterator[Ledger]:
        """A failed check stops only its own run, so a step that is run alone has to refuse by itself."""
        with self.open_ledger() as ledger:
            if not self.inbox_is_clear:
                take_in(self.workspace, ledger, recalling=True)
            yield ledger

    def announce_refused(self, name: str, faults: str) -> None:
        self.announced = True
        if not self.at_terminal:
            wording.file_refused(self.workspace, name, faults)

    @contextmanager
    def refusing(self, context: StepContext) -> Iterator[None]:
        def note(refusal: Refusal) -> dict[str, str]:
            self.refusal = refusal
            what = "file" if self.announced else "request"
            return {REFUSED_TAG: what, STOCK_TAG: stock_fingerprint(self.workspace)}

        with refusing(context, note, log_steps=not self.at_terminal):
            yield


@contextmanager
def refusing(
    context: StepContext,
    tags: Callable[[Refusal], dict[str, str]] = lambda _: {REFUSED_TAG: "request"},
    *,
    log_steps: bool = True,
) -> Iterator[None]:
    """Ends the run at a refusal, with its message and no second try."""
    try:
        with listening(_log_steps(context)) if log_steps else nullcontext():
            yield
    except Refusal as refusal:
        context.instance.add_run_tags(context.run.run_id, tags(refusal))
        raise dg.Failure(str(refusal), allow_retries=False) from None


def run_on(context: StepContext, workspace: ServedWorkspace) -> WorkspaceRun:
    share_of: Callable[[ServedWorkspace, str], WorkspaceRun] = getattr(context.resources, RESOURCE)
    return share_of(workspace, context.run.run_id)


def runs_resource(prepared: WorkspaceRun | None = None) -> dg.ResourceDefinition:
    """A run may cover several contracts, and is at work on each from its first step there to its end."""

    @dg.resource(description="The workspaces that a run is at work on.")
    def runs(context: dg.InitResourceContext) -> Iterator[object]:
        if context.instance and context.run and not context.instance.is_ephemeral:
            forget_old_runs(context.instance, context.run.job_name)
        with ExitStack() as stack:

            @cache
            def share_of(workspace: ServedWorkspace, run_id: str) -> WorkspaceRun:
                stack.enter_context(at_work(workspace.state / "running", run_id))
                return prepared or WorkspaceRun(workspace)

            yield share_of

    return runs


def _log_steps(context: StepContext) -> Listener:
    once = cache(context.log.info)
    return lambda step, rows, share_done: once(step)
