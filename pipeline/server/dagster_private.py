"""All that is used of Dagster beyond its public API, which cannot add a route or a guard to the UI."""

import sys

import dagster as dg
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import WorkspaceFileTarget
from dagster_webserver.webserver import DagsterWebserver

from pipeline.resources import shipped

_LOCATIONS = str(shipped("templates") / "dagster" / "workspace.yaml")
# Dagster's own policy lets the page load from, and send to, any host.
_STAY_HERE = "connect-src 'self'; img-src 'self' data: blob:; font-src 'self' data:; frame-src 'self'"


class Webserver(DagsterWebserver):  # type: ignore[type-arg]
    def make_csp_header(self, nonce: str) -> str:
        return f"{super().make_csp_header(nonce).strip()} {_STAY_HERE}"


def code_locations(instance: dg.DagsterInstance) -> WorkspaceProcessContext:
    instance.optimize_for_webserver(statement_timeout=15_000, pool_recycle=3600, max_overflow=20)
    target = WorkspaceFileTarget([_LOCATIONS])
    return WorkspaceProcessContext(instance, target, dg.__version__, code_server_log_level="ERROR")


def daemon_command(instance: dg.DagsterInstance) -> list[str]:
    settings = ["--instance-ref", dg.serialize_value(instance.get_ref()), "--workspace", _LOCATIONS]
    quiet = ["--log-level", "error", "--code-server-log-level", "error"]
    return [sys.executable, "-m", "dagster._daemon", "run", *settings, *quiet]
