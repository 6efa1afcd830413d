"""The name under which Dagster knows a workspace, and where its working state lies."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from pipeline.contract import Contract
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace, find_workspaces

FOLDER_VARIABLE = "RAILATTEST_WORKSPACE"
# Run history and the outbox. None of it is evidence, so it stays out of store/.
STATE = ".railattest"
# Written whenever `railattest ui` starts on a folder.
SERVED_MARK = "served"


@dataclass(frozen=True)
class Site:
    """A workspace among those below `folder`.

    The name comes from its path and not from the contract, which may be broken or a copy of another.
    """

    name: str
    workspace: Workspace
    folder: Path

    @property
    def state(self) -> Path:
        return self.workspace.root / STATE

    def readable_contract(self) -> Contract | None:
        try:
            return self.workspace.contract()
        except (Refusal, OSError):
            return None


def sites_below(folder: Path) -> list[Site]:
    folder = folder.resolve()
    paths = {
        workspace: folder.name if workspace.root == folder else workspace.root.relative_to(folder).as_posix()
        for workspace in find_workspaces(folder)
    }
    uses = Counter(map(_plain, paths.values()))
    sites = []
    for workspace, path in paths.items():
        name = _plain(path)
        if name != path and (not name or uses[name] > 1):
            name = f"{name or 'contract'}_{hashlib.sha256(os.fsencode(path)).hexdigest()[:6]}"
        sites.append(Site(name, workspace, folder))
    return sites


def require_sites(folder: Path) -> list[Site]:
    if sites := sites_below(folder):
        return sites
    raise Refusal(
        f"There is no contract.toml in or below {folder.absolute()}. Name the folder with -w DIR "
        f"(for Dagster's own commands, with {FOLDER_VARIABLE}), or start one with `railattest init DIR`."
    )


def site_of(workspace: Workspace) -> Site:
    """The workspace as the UI that last served it knows it, so that a terminal run shows there."""
    if not workspace.has_ledger:
        workspace.require_contract()
    root = workspace.root.resolve()
    named = [Path(os.environ[FOLDER_VARIABLE])] if os.environ.get(FOLDER_VARIABLE) else []
    # A workspace may be a link in the served folder, so the path as typed counts too.
    above = {root, *root.parents, *workspace.root.absolute().parents}
    marks = [mark for folder in above if os.access(mark := folder / STATE / SERVED_MARK, os.W_OK)]
    served = [mark.parents[1] for mark in sorted(marks, key=os.path.getmtime, reverse=True)]
    return next(
        site
        for folder in (*named, *served, root)
        for site in sites_below(folder)
        if site.workspace.root.resolve() == root
    )


def instance_home(folder: Path) -> Path:
    own = os.environ.get("DAGSTER_HOME")
    return Path(own).expanduser().resolve() if own else folder / STATE / "dagster"


def can_keep_history(folder: Path) -> bool:
    """Dagster puts the path into a database's URL as it is, where ? and %41 mean something else."""
    home = str(instance_home(folder))
    return "?" not in home and unquote(home) == home


def _plain(path: str) -> str:
    """Dagster's names hold only ASCII letters, digits and underscores."""
    letters = (c for c in unicodedata.normalize("NFKD", path) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(letters)).strip("_")
