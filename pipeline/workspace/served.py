"""The workspaces below a served folder, and the names by which Dagster and the desk know them."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pipeline.contract import Contract, Period
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.workspace.layout import STATE, Workspace, find_workspaces

FOLDER_VARIABLE = "RAILATTEST_WORKSPACE"
# This file is written whenever `railattest ui` starts on a folder.
SERVED_MARK = "served"
DeskPage = Literal["overview", "records", "meeting", "signoff", "periods"]


@dataclass(frozen=True)
class ServedWorkspace(Workspace):
    """A workspace in or below the folder that `railattest ui` serves.

    Its `name` begins its asset keys, its jobs' names and its addresses at the desk. The name comes from its
    path below `folder`, such as "north_line" for north/line. It does not come from the contract, which may be
    unreadable or a copy of another.
    """

    name: str
    folder: Path

    def make_desk_path(self, page: DeskPage = "overview", period: Period | str | None = None) -> str:
        return f"/desk/{self.name}/{page}" + (f"?period={period}" if period else "")

    def read_contract_or_none(self) -> Contract | None:
        """Return the contract, or None if it cannot be read."""
        try:
            return self.read_contract()
        except (Refusal, OSError):
            return None


def list_served_workspaces(folder: Path) -> list[ServedWorkspace]:
    """Return the workspaces in or below a folder. A hash tells apart paths that would get the same name."""
    folder = folder.resolve()
    roots = [workspace.root for workspace in find_workspaces(folder)]
    paths = [folder.name if root == folder else root.relative_to(folder).as_posix() for root in roots]
    name_counts = Counter(map(_make_dagster_name, paths))

    def choose_name(path: str) -> str:
        name = _make_dagster_name(path)
        if name != path and (not name or name_counts[name] > 1):
            return f"{name or 'contract'}_{hashlib.sha256(os.fsencode(path)).hexdigest()[:6]}"
        return name

    return [ServedWorkspace(root, choose_name(path), folder) for root, path in zip(roots, paths, strict=True)]


def require_workspaces(folder: Path) -> list[ServedWorkspace]:
    """Return the workspaces in or below a folder, and refuse a folder that has none."""
    if workspaces := list_served_workspaces(folder):
        return workspaces
    raise Refusal(
        Message(
            "There is no contract.toml in or below {folder}. Name the folder with -w DIR "
            "(for Dagster's own commands, with {variable}), or start one with `railattest init DIR`.",
            folder=folder.absolute(),
            variable=FOLDER_VARIABLE,
        )
    )


def find_served_workspace(workspace: Workspace) -> ServedWorkspace:
    """Return the workspace as the UI that last served it knows it, so that a terminal run shows there."""
    if not workspace.has_ledger:
        workspace.require_contract()
    root = workspace.root.resolve()
    named = [Path(os.environ[FOLDER_VARIABLE])] if os.environ.get(FOLDER_VARIABLE) else []
    # A workspace may be a link in the served folder, so the path as typed counts too.
    above = {root, *root.parents, *workspace.root.absolute().parents}
    possible_marks = (folder / STATE / SERVED_MARK for folder in above)
    marks = [mark for mark in possible_marks if os.access(mark, os.W_OK)]
    served = [mark.parents[1] for mark in sorted(marks, key=os.path.getmtime, reverse=True)]
    candidates = (
        candidate for folder in (*named, *served, root) for candidate in list_served_workspaces(folder)
    )
    return next(candidate for candidate in candidates if candidate.root.resolve() == root)


def _make_dagster_name(path: str) -> str:
    """Reduce a path to ASCII letters, digits and underscores, which is all that Dagster allows in a name."""
    letters = (letter for letter in unicodedata.normalize("NFKD", path) if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(letters)).strip("_")
