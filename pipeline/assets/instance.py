"""The Dagster instance: the user's own where DAGSTER_HOME names one, else one in the served folder."""

import glob
import os
from pathlib import Path

import dagster as dg
from dagster._core.instance import InstanceRef
from filelock import FileLock

from pipeline.assets.sites import instance_home
from pipeline.resources import shipped


def open_instance(folder: Path, *, for_one_run: bool = False) -> dg.DagsterInstance:
    home = instance_home(folder)
    home.mkdir(parents=True, exist_ok=True)
    overrides: dict[str, object] = {"telemetry": {"enabled": False}, "nux": {"enabled": False}}
    # A dagster.yaml names classes to load, so one that merely came with a workspace is not read.
    settings = home / "dagster.yaml"
    if not (os.environ.get("DAGSTER_HOME") and settings.is_file()):
        settings = shipped("templates") / "dagster" / "local.yaml"
        if for_one_run:
            overrides["event_log_storage"] = {
                "module": "pipeline.assets.storage",
                "class": "OneRunEventLog",
                "config": {"base_dir": str(home / "history" / "runs")},
            }
    # Two processes that create the same SQLite tables at once trip over each other.
    with FileLock(home / "opening.lock"):
        reference = InstanceRef.from_dir(
            str(home), config_filename=glob.escape(str(settings)), overrides=overrides
        )
        return dg.DagsterInstance.from_ref(reference)
