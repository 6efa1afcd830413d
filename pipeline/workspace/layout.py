"""This module says where things lie in a workspace, and finds the workspaces below a folder."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from pipeline.contract import Contract, Period
from pipeline.figures.terms import parse_contract
from pipeline.ledger.store import Ledger, locate_ledger_file, open_ledger
from pipeline.messages import Message
from pipeline.refusal import Refusal

CONTRACT = "contract.toml"
SOURCES = "sources.toml"
# This folder holds the run history, the outbox and caches. None of it is evidence, so it is not in store/.
STATE = ".railattest"


@dataclass(frozen=True)
class Workspace:
    """The folder of one contract.

    The user writes `contract.toml`, `sources.toml` and `inbox/`. The product writes the ledger in `store/`,
    the drafts and revisions in `reports/`, and the lists of faulty rows in `faults/`.
    """

    root: Path

    @property
    def contract_file(self) -> Path:
        return self.root / CONTRACT

    @property
    def sources_file(self) -> Path:
        return self.root / SOURCES

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def faults(self) -> Path:
        return self.root / "faults"

    @property
    def state(self) -> Path:
        return self.root / STATE

    @property
    def cache(self) -> Path:
        return self.state / "kept"

    @property
    def has_ledger(self) -> bool:
        return locate_ledger_file(self.store).is_file()

    def locate_draft(self, period: Period | str) -> Path:
        return self.reports / str(period) / "draft"

    def locate_revision(self, period: Period | str, number: int) -> Path:
        return self.reports / str(period) / f"r{number}"

    def read_contract(self) -> Contract:
        """Return the contract as its file says now, which the ledger may not have taken in yet."""
        self.require_contract()
        return parse_contract(self.contract_file.read_bytes())

    def find_period(self, name: str) -> Period:
        return self.read_contract().calendar.parse_period(name)

    def require_contract(self) -> None:
        if not self.contract_file.is_file():
            raise Refusal(
                Message(
                    "{folder} has no contract.toml. "
                    "Name the contract's folder with -w DIR, or start one with `railattest init DIR`.",
                    folder=self.root.absolute(),
                )
            )

    def open_ledger(self, *, write: bool = True) -> AbstractContextManager[Ledger]:
        """Open the ledger and hold the workspace's lock. Open it once, and pass it on."""
        if not self.has_ledger:
            self.require_contract()
        return open_ledger(self.store, write=write)


def find_workspaces(folder: Path) -> list[Workspace]:
    """Return the folder itself if it is a workspace, or else every one below it that is not hidden."""
    found = []
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real_path = Path(parent).resolve()
        first_visit = real_path not in seen
        seen.add(real_path)
        # A workspace that has lost its contract must show as broken, not vanish from the list.
        is_workspace = CONTRACT in files or ("store" in folders and Workspace(Path(parent)).has_ledger)
        if first_visit and is_workspace:
            found.append(Workspace(Path(parent)))
        descend = first_visit and not is_workspace
        folders[:] = sorted(name for name in folders if descend and not name.startswith("."))
    return found
