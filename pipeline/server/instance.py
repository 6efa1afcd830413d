"""The Dagster instance.

It is the user's own if DAGSTER_HOME names one, and else lies in the served folder.
"""

import glob
import os
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from filelock import FileLock

from pipeline.resources import locate_shipped
from pipeline.workspace.layout import STATE

if TYPE_CHECKING:
    from dagster import DagsterInstance


def find_instance_home(folder: Path) -> Path:
    named = os.environ.get("DAGSTER_HOME")
    return Path(named).expanduser().resolve() if named else folder / STATE / "dagster"


def can_keep_history(folder: Path) -> bool:
    """Return whether Dagster can use the instance's folder.

    It puts the path into a database's URL as it is, where ? and %41 mean something else.
    """
    home = str(find_instance_home(folder))
    return "?" not in home and unquote(home) == home


def open_instance(folder: Path) -> "DagsterInstance":
    from dagster import DagsterInstance  # The supervisor imports this module, and does not need Dagster.

    home = find_instance_home(folder)
    home.mkdir(parents=True, exist_ok=True)
    # Two processes that create the same SQLite tables at once trip over each other.
    with FileLock(home / "opening.lock"):
        # A dagster.yaml names classes to load, so one that merely came with a workspace is not read.
        if os.environ.get("DAGSTER_HOME") and (home / "dagster.yaml").is_file():
            # Despite its name, this opens the lasting instance in the folder that it is given.
            off = {"enabled": False}
            return DagsterInstance.local_temp(str(home), {"telemetry": off, "nux": off})
        settings = locate_shipped("templates") / "dagster" / "local.yaml"
        return DagsterInstance.from_config(str(home), glob.escape(str(settings)))
