"""Where things lie in a workspace, and how to find workspaces."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from pipeline.contract import Contract, Period
from pipeline.figures.terms import parse_contract
from pipeline.ledger.store import Ledger, ledger_file, open_ledger
from pipeline.refusal import Refusal

CONTRACT = "contract.toml"
SOURCES = "sources.toml"
# Run history, the outbox and what is kept for speed. None of it is evidence, so it stays out of store/.
STATE = ".railattest"


@dataclass(frozen=True)
class Workspace:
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
    def kept(self) -> Path:
        return self.state / "kept"

    @property
    def has_ledger(self) -> bool:
        return ledger_file(self.store).is_file()

    def draft_dir(self, period: Period | str) -> Path:
        return self.reports / str(period) / "draft"

    def revision_dir(self, period: Period | str, number: int) -> Path:
        return self.reports / str(period) / f"r{number}"

    def contract(self) -> Contract:
        """The contract as its file says now, which the ledger may not have taken in yet."""
        self.require_contract()
        return parse_contract(self.contract_file.read_bytes())

    def period(self, name: str) -> Period:
        return self.contract().calendar.named(name)

    def require_contract(self) -> None:
        if not self.contract_file.is_file():
            raise Refusal(
                f"{self.root.absolute()} has no {CONTRACT}. "
                "Name the contract's folder with -w DIR, or start one with `railattest init DIR`."
            )

    def open_ledger(self, *, write: bool = True) -> AbstractContextManager[Ledger]:
        """Holds the workspace's lock, so open it once and pass it on."""
        if not self.has_ledger:
            self.require_contract()
        return open_ledger(self.store, write=write)


def find_workspaces(folder: Path) -> list[Workspace]:
    """The folder itself if it is a workspace, else every one below it. Hidden folders are passed over."""
    found = []
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        first_visit = (real := Path(parent).resolve()) not in seen
        seen.add(real)
        # One that has lost its contract must show as broken, not vanish from the list.
        is_workspace = CONTRACT in files or ("store" in folders and Workspace(Path(parent)).has_ledger)
        if first_visit and is_workspace:
            found.append(Workspace(Path(parent)))
        descend = first_visit and not is_workspace
        folders[:] = sorted(name for name in folders if descend and not name.startswith("."))
    return found
