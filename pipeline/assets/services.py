"""The process behind `railattest ui`: the web server, with Dagster's daemon as its child.

Run as `python -m pipeline.assets.services FOLDER HOST PORT`. It writes one line to standard output
when it is ready, and stops when its standard input closes, so that it never outlives its parent.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import dagster as dg
import uvicorn
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import WorkspaceFileTarget

from pipeline.assets.instance import open_instance
from pipeline.assets.quarters import register_quarters, today_in
from pipeline.assets.sites import sites_below
from pipeline.assets.stillness import settle_seconds
from pipeline.assets.supervisor import is_loopback
from pipeline.assets.webserver import web_app
from pipeline.resources import shipped

_LOCATIONS = str(shipped("templates") / "dagster" / "workspace.yaml")
_QUIET = ["--log-level", "error", "--code-server-log-level", "error"]


def serve(folder: Path, host: str, port: int) -> int:
    # Whatever the children print must not reach the line that the parent waits for.
    ready = os.dup(1)
    os.dup2(2, 1)
    with open_instance(folder) as instance:
        if not os.environ.get("DAGSTER_HOME"):
            _fail_orphans(instance)
        for site in sites_below(folder):
            if contract := site.readable_contract():
                register_quarters(instance, site, contract, today_in(contract))
        settings = ["--instance-ref", dg.serialize_value(instance.get_ref()), "--workspace", _LOCATIONS]
        command = [sys.executable, "-m", "dagster._daemon", "run", *settings, *_QUIET]
        daemon = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        outline = _outline(folder)
        instance.optimize_for_webserver(statement_timeout=15_000, pool_recycle=3600, max_overflow=20)
        target = WorkspaceFileTarget([_LOCATIONS])
        with WorkspaceProcessContext(instance, target, dg.__version__, code_server_log_level="ERROR") as code:
            app = web_app(code, folder, host if is_loopback(host) else None)
            server = uvicorn.Server(
                uvicorn.Config(app, host, port, log_level="warning", timeout_graceful_shutdown=2)
            )
            threading.Thread(
                target=_watch, args=(folder, outline, code, server, daemon, ready), daemon=True
            ).start()
            server.run()
    return 1


def _fail_orphans(instance: dg.DagsterInstance) -> None:
    """Runs end with the service that launched them. Failed, they leave the queue and are tried again."""
    launched = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED])
    for run in instance.get_runs(launched):
        if run.remote_job_origin:
            instance.report_run_failed(run, "The service was stopped during this run.")


def _outline(folder: Path) -> list[object]:
    """All that the definitions take from the contracts."""
    contracts = [(site, site.readable_contract()) for site in sites_below(folder)]
    return [(site, c and (c.id, c.title, c.timezone, c.report.draft_day)) for site, c in contracts]


def _watch(
    folder: Path,
    outline: list[object],
    code: WorkspaceProcessContext,
    server: uvicorn.Server,
    daemon: subprocess.Popen[bytes],
    ready: int,
) -> None:
    while not server.started:
        time.sleep(0.1)
    os.write(ready, b"ready\n")
    # The daemon loads the definitions afresh every minute; the web server has to be told.
    while daemon.poll() is None:
        time.sleep(min(10, settle_seconds()))
        try:
            if (now := _outline(folder)) != outline:
                code.reload_workspace()
                outline = now
        except Exception:
            logging.exception("The list of contracts could not be refreshed.")
    server.should_exit = True


def _stop_with_parent() -> None:
    os.read(0, 1)
    os.killpg(0, signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    sys.exit(serve(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])))
