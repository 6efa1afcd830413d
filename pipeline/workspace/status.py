"""Where each quarter of a workspace stands. Nothing is taken in or changed."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pipeline.contract import Contract, Quarter
from pipeline.figures.results.changes import verdicts
from pipeline.ledger.history import History, Signature
from pipeline.ledger.store import Ledger, refuse_if_lost
from pipeline.progress import Progress
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receive import waiting
from pipeline.workspace.revisions import issued_figures_changed, issued_results

__all__ = ["QuarterState", "Status", "issued_figures_changed", "status", "status_document"]


@dataclass(frozen=True)
class QuarterState:
    quarter: Quarter
    draft: bool
    # Of the latest revision, else of the draft: by table and term.
    verdicts: dict[str, dict[str, str]]
    revision: int | None = None
    signatures: tuple[Signature, ...] = ()
    # Whether later records or terms change the issued figures; None if nothing is issued.
    changed: bool | None = None

    @property
    def signed(self) -> tuple[str, ...]:
        return tuple(signature.party for signature in self.signatures)

    @property
    def state(self) -> str:
        if self.revision is None:
            return "draft" if self.draft else "none"
        return "signed" if {"operator", "contractor"} <= set(self.signed) else "issued"


@dataclass(frozen=True)
class Status:
    contract: Contract
    quarters: list[QuarterState]
    # Files that the ledger has not taken in, and so has not compared with any issued figure.
    waiting: list[str]


def status(workspace: Workspace, progress: Progress | None = None) -> Status:
    contract = workspace.contract()
    if not workspace.has_ledger:
        refuse_if_lost(workspace.store)
        states = [_unissued(workspace, quarter) for quarter in _quarters(workspace, contract, History())]
        return Status(contract, states, waiting(workspace, History()))
    with workspace.open_ledger(progress, write=False) as ledger:
        states = [
            _state(workspace, ledger, q, progress) for q in _quarters(workspace, contract, ledger.history)
        ]
        history = ledger.history
    return Status(contract, states, waiting(workspace, history))


def status_document(workspace: Workspace, progress: Progress | None = None) -> dict[str, Any]:
    """A workspace in `status --json`. Whatever is wrong with it goes into `error`, and stops no other."""
    try:
        found = status(workspace, progress)
    except Exception as error:
        said = str(error) if isinstance(error, Refusal | OSError) else f"{type(error).__name__}: {error}"
        return {"contract": None, "title": None, "error": said, "waiting": [], "quarters": []}
    quarters = [
        {
            "quarter": str(state.quarter),
            "state": state.state,
            "revision": state.revision,
            "signatures": [
                s.model_dump(include={"party", "signer", "reservation"}) for s in state.signatures
            ],
            "changed": state.changed,
            "verdicts": state.verdicts,
        }
        for state in found.quarters
    ]
    named = {"contract": found.contract.id, "title": found.contract.title}
    return named | {"error": None, "waiting": found.waiting, "quarters": quarters}


def _quarters(workspace: Workspace, contract: Contract, history: History) -> list[Quarter]:
    """Every quarter that has ended, and any other with a report."""
    running = Quarter.containing(datetime.now(contract.zone).date())
    ended = contract.first_quarter.through(running.shift(-1))
    issued = [Quarter.parse(revision.quarter) for revision in history.revisions()]
    return sorted({*ended, *issued, *([running] if workspace.draft_dir(running).is_dir() else [])})


def _state(workspace: Workspace, ledger: Ledger, quarter: Quarter, progress: Progress | None) -> QuarterState:
    issued = ledger.history.revisions(quarter)
    if not issued:
        return _unissued(workspace, quarter)
    return QuarterState(
        quarter,
        draft=workspace.draft_dir(quarter).is_dir(),
        verdicts=verdicts(json.loads(issued_results(ledger, issued[-1]))),
        revision=issued[-1].number,
        signatures=issued[-1].signatures,
        changed=issued_figures_changed(ledger, quarter, progress),
    )


def _unissued(workspace: Workspace, quarter: Quarter) -> QuarterState:
    try:
        drafted = verdicts(json.loads((workspace.draft_dir(quarter) / "results.json").read_bytes()))
    except (FileNotFoundError, ValueError, KeyError, AttributeError):  # a draft is anyone's to delete or edit
        return QuarterState(quarter, draft=False, verdicts={})
    return QuarterState(quarter, draft=True, verdicts=drafted)
