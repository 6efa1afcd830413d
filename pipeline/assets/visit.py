"""What the steps of one run share about one workspace."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date

import dagster as dg

from pipeline.assets import notices
from pipeline.assets.liveness import at_work
from pipeline.assets.sites import Site
from pipeline.assets.stillness import stock_fingerprint, wait_until_still
from pipeline.figures.results import Results
from pipeline.ledger.store import Ledger
from pipeline.progress import Progress
from pipeline.refusal import Refusal
from pipeline.report.typesetter import Typesetter
from pipeline.workspace.receive import take_in

RESOURCE = "railattest"
WORKSPACE_TAG = "railattest/workspace"
# On a run that stopped at the user's "file" or "request": running it again would change nothing.
REFUSED_TAG = "railattest/refused"
# How a run left the ledger and the drafts, so that the sensor does not take its entries for news.
STOCK_TAG = ".dagster/railattest_stock"  # the prefix hides it in the UI


@dataclass
class Visit:
    site: Site
    at_terminal: bool = False
    progress: Progress | None = None
    as_of: date | None = None
    typesetter: "Typesetter | None" = None
    inbox_is_clear: bool = False
    # Whether a notice has told of a refused file, so that the failed run needs none of its own.
    announced: bool = False
    results: Results | None = None
    refusal: Refusal | None = None

    def open_ledger(self) -> AbstractContextManager[Ledger]:
        if not (self.at_terminal or self.inbox_is_clear):
            wait_until_still(self.site)
        return self.site.workspace.open_ledger(self.progress)

    @contextmanager
    def up_to_date_ledger(self) -> Iterator[Ledger]:
        """A failed check stops only its own run, so a step that is run alone has to refuse by itself."""
        with self.open_ledger() as ledger:
            if not self.inbox_is_clear:
                take_in(self.site.workspace, ledger, self.progress)
            yield ledger

    def announce_refused(self, name: str, faults: str) -> None:
        self.announced = True
        if not self.at_terminal:
            notices.file_refused(self.site, name, faults)

    @contextmanager
    def refusing(self, context: dg.OpExecutionContext | dg.AssetExecutionContext) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.refusal = refusal
            tags = {
                REFUSED_TAG: "file" if self.announced else "request",
                STOCK_TAG: stock_fingerprint(self.site),
            }
            context.instance.add_run_tags(context.run.run_id, tags)
            raise dg.Failure(str(refusal), allow_retries=False) from None


class _Visits:
    """A run may cover several contracts, and is at work on each from its first step there to its end."""

    def __init__(self, context: dg.InitResourceContext, stack: ExitStack, prepared: Visit | None) -> None:
        self._context = context
        self._stack = stack
        self._prepared = prepared
        self._begun: dict[Site, Visit] = {}

    def of(self, site: Site, run_id: str) -> Visit:
        if site not in self._begun:
            self._stack.enter_context(at_work(site.state / "running", run_id))
            self._begun[site] = self._prepared or Visit(site, progress=_log_steps(self._context))
        return self._begun[site]


def visit_of(context: dg.OpExecutionContext | dg.AssetExecutionContext, site: Site) -> Visit:
    visits: _Visits = getattr(context.resources, RESOURCE)
    return visits.of(site, context.run.run_id)


def visits_resource(prepared: Visit | None = None) -> dg.ResourceDefinition:
    @dg.resource(description="The workspaces that a run is at work on.")
    def visits(context: dg.InitResourceContext) -> Iterator[_Visits]:
        with ExitStack() as stack:
            yield _Visits(context, stack, prepared)

    return visits


def _log_steps(context: dg.InitResourceContext) -> Progress:
    told = set()

    def progress(step: str, rows: int, share_done: float | None) -> None:
        if step not in told and context.log:
            told.add(step)
            context.log.info(step)

    return progress
