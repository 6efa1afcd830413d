"""Names the workspaces below a served folder, and says where their working state lies."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pipeline.contract import Contract, Period
from pipeline.refusal import Refusal
from pipeline.workspace.layout import STATE, Workspace, find_workspaces

FOLDER_VARIABLE = "RAILATTEST_WORKSPACE"
# Written whenever `railattest ui` starts on a folder.
SERVED_MARK = "served"
DeskPage = Literal["overview", "records", "meeting", "signoff"]


@dataclass(frozen=True)
class ServedWorkspace(Workspace):
    """Named after its path below `folder`, and not its contract, which may be broken or a copy of another."""

    name: str
    folder: Path

    def desk_path(self, page: DeskPage = "overview", period: Period | str | None = None) -> str:
        return f"/desk/{self.name}/{page}" + (f"?period={period}" if period else "")

    def readable_contract(self) -> Contract | None:
        try:
            return self.contract()
        except (Refusal, OSError):
            return None


def workspaces_below(folder: Path) -> list[ServedWorkspace]:
    folder = folder.resolve()
    roots = [workspace.root for workspace in find_workspaces(folder)]
    paths = [folder.name if root == folder else root.relative_to(folder).as_posix() for root in roots]
    uses = Counter(map(_plain, paths))

    def name_of(path: str) -> str:
        name = _plain(path)
        if name != path and (not name or uses[name] > 1):
            return f"{name or 'contract'}_{hashlib.sha256(os.fsencode(path)).hexdigest()[:6]}"
        return name

    return [ServedWorkspace(root, name_of(path), folder) for root, path in zip(roots, paths, strict=True)]


def require_workspaces(folder: Path) -> list[ServedWorkspace]:
    if workspaces := workspaces_below(folder):
        return workspaces
    raise Refusal(
        f"There is no contract.toml in or below {folder.absolute()}. Name the folder with -w DIR "
        f"(for Dagster's own commands, with {FOLDER_VARIABLE}), or start one with `railattest init DIR`."
    )


def as_served(workspace: Workspace) -> ServedWorkspace:
    """The workspace as the UI that last served it knows it, so that a terminal run shows there."""
    if not workspace.has_ledger:
        workspace.require_contract()
    root = workspace.root.resolve()
    named = [Path(os.environ[FOLDER_VARIABLE])] if os.environ.get(FOLDER_VARIABLE) else []
    # A workspace may be a link in the served folder, so the path as typed counts too.
    above = {root, *root.parents, *workspace.root.absolute().parents}
    marks = [mark for folder in above if os.access(mark := folder / STATE / SERVED_MARK, os.W_OK)]
    served = [mark.parents[1] for mark in sorted(marks, key=os.path.getmtime, reverse=True)]
    candidates = (found for folder in (*named, *served, root) for found in workspaces_below(folder))
    return next(found for found in candidates if found.root.resolve() == root)


def _plain(path: str) -> str:
    """Dagster's names hold only ASCII letters, digits and underscores."""
    letters = (c for c in unicodedata.normalize("NFKD", path) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(letters)).strip("_")
