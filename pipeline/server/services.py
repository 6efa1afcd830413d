"""The process behind `railattest ui`: the web server, with Dagster's daemon as its child.

It runs as `python -m pipeline.server.services FOLDER HOST PORT`. It reads the rules of access from a line of
standard input, where no list of processes shows them, and writes one line to standard output when it is
ready. It stops when its standard input closes, so that it never outlives its parent.
"""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import dagster as dg
import uvicorn

from pipeline.assets.partitions import register_periods
from pipeline.server.access import Access
from pipeline.server.dagster_private import Webserver, launch, load_code_locations, make_daemon_command
from pipeline.server.desk.app import precompute_pages
from pipeline.server.desk.page import Desk
from pipeline.server.instance import open_instance
from pipeline.server.supervisor import is_loopback
from pipeline.server.web import create_web_app
from pipeline.workspace.served import list_served_workspaces
from pipeline.workspace.status.input_changes import get_settle_seconds


def serve(folder: Path, host: str, port: int, access: Access) -> int:
    """Run the web server until the daemon ends."""
    # Whatever the children print must not reach the line that the parent waits for.
    ready = os.dup(1)
    os.dup2(2, 1)
    with open_instance(folder) as instance:
        if not os.environ.get("DAGSTER_HOME"):
            _fail_orphans(instance)
        for workspace in list_served_workspaces(folder):
            if contract := workspace.read_contract_or_none():
                register_periods(instance, workspace, contract, contract.get_today())
        daemon = subprocess.Popen(make_daemon_command(instance), stdin=subprocess.DEVNULL)
        outline = _outline_contracts(folder)
        with load_code_locations(instance) as code:
            desk = Desk(folder, access, instance, partial(launch, code))
            first_page = threading.Thread(target=precompute_pages, args=[desk], daemon=True)
            first_page.start()
            app = create_web_app(desk, host if is_loopback(host) else None, Webserver(code))
            # With `proxy_headers`, the peer's address would be whatever a request says it is.
            config = uvicorn.Config(
                app, host, port, log_level="warning", timeout_graceful_shutdown=2, proxy_headers=False
            )
            server = uvicorn.Server(config)

            def watch(outline: list[object]) -> None:
                while not server.started:
                    time.sleep(0.1)
                first_page.join(5)
                os.write(ready, b"ready\n")
                # The daemon loads the definitions afresh every minute; the web server has to be told.
                while daemon.poll() is None:
                    time.sleep(min(5, get_settle_seconds()))
                    try:
                        if (current := _outline_contracts(folder)) != outline:
                            code.reload_workspace()
                            outline = current
                        precompute_pages(desk)
                    except Exception:
                        logging.exception("The list of contracts could not be refreshed.")
                server.should_exit = True

            threading.Thread(target=watch, args=[outline], daemon=True).start()
            server.run()
    return 1


def _fail_orphans(instance: dg.DagsterInstance) -> None:
    """Fail the runs that ended with the last service, so that they leave the queue and are tried again."""
    launched = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED])
    for run in instance.get_runs(launched):
        if run.remote_job_origin:
            instance.report_run_failed(run, "The service was stopped during this run.")


def _outline_contracts(folder: Path) -> list[object]:
    """Return all that the definitions take from the contracts. When it changes they must be reloaded."""
    outline: list[object] = []
    for workspace in list_served_workspaces(folder):
        outline.append(workspace)
        if contract := workspace.read_contract_or_none():
            outline.append(
                (contract.id, contract.title, contract.timezone, contract.calendar, contract.report.draft_day)
            )
    return outline


def _stop_with_parent() -> None:
    os.read(0, 1)
    os.killpg(0, signal.SIGTERM)


if __name__ == "__main__":
    access = Access(**json.loads(sys.stdin.readline()))
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    sys.exit(serve(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]), access))
