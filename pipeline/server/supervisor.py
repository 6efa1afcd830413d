"""The supervisor starts the UI's processes as one group, and sees that none of them stays behind."""

import ipaddress
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import IO

from filelock import FileLock, Timeout

from pipeline.messages import Message, verbatim
from pipeline.refusal import Refusal
from pipeline.server.access import READ_TOKEN_VARIABLE, TOKEN_VARIABLE, Access
from pipeline.server.instance import can_keep_history, find_instance_home
from pipeline.workspace.layout import STATE
from pipeline.workspace.served import FOLDER_VARIABLE, SERVED_MARK, require_workspaces

_GRACE_SECONDS = 5


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def serve(
    folder: Path, host: str, port: int, announce: Callable[[str], None], access: Access | None = None
) -> None:
    """Serve a folder until Ctrl-C or SIGTERM. `announce` is given the address as soon as it answers."""
    if sys.platform == "win32":
        raise Refusal(Message("`railattest ui` needs Linux or macOS. On Windows, run it under WSL."))
    folder = folder.resolve()
    require_workspaces(folder)
    if not can_keep_history(folder):
        raise Refusal(
            Message(
                "Dagster cannot keep its history in {folder}, as that path has a ? or a %. "
                "Rename the folder, or name another in DAGSTER_HOME.",
                folder=find_instance_home(folder),
            )
        )
    state = folder / STATE
    state.mkdir(exist_ok=True)
    try:
        with FileLock(state / "ui.lock", blocking=False):
            port = _check_port(host, port)
            address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            (state / SERVED_MARK).write_text(f"{address}\n")
            _supervise(folder, host, port, access or Access(), lambda: announce(address))
    except Timeout:
        address = (state / SERVED_MARK).read_text().strip()
        raise Refusal(
            Message(
                "{folder} is already being served, at {address}. Open that, or stop it first.",
                folder=folder,
                address=address,
            )
        ) from None


def _check_port(host: str, port: int) -> int:
    """Refuse a port that is in use. Return its number, which for port 0 the system chooses."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if error.errno and error.errno > 0:
            reason = verbatim(os.strerror(error.errno))
        else:
            reason = Message("there is no such address")
        raise Refusal(
            Message(
                "Cannot listen on {host}, port {port:d}: {reason}. Choose another with --port.",
                host=host,
                port=port,
                reason=reason,
            )
        ) from None


def _supervise(folder: Path, host: str, port: int, access: Access, ready: Callable[[], None]) -> None:
    # A shell starts background jobs with SIGINT ignored, so it is always handled. Under nohup, SIGHUP is not.
    stop_signals = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        stop_signals.append(signal.SIGHUP)
    for number in stop_signals:
        signal.signal(number, signal.default_int_handler)
    services = subprocess.Popen(
        [sys.executable, "-m", "pipeline.server.services", folder, host, str(port)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # Python imports from the current folder, and this one holds nothing of the user's.
        cwd=folder / STATE,
        env=_make_environment(folder),
        start_new_session=True,
    )
    stopping = threading.Event()
    relay = threading.Thread(target=_relay, args=(services.stderr, stopping), daemon=True)
    relay.start()
    try:
        assert services.stdin is not None and services.stdout is not None
        os.write(services.stdin.fileno(), json.dumps(asdict(access)).encode() + b"\n")
        if services.stdout.readline():
            ready()
        services.wait()
        raise Refusal(Message("Dagster's web server or daemon stopped by itself. The lines above say why."))
    except KeyboardInterrupt:
        stopping.set()
    finally:
        for number in stop_signals:
            signal.signal(number, signal.SIG_IGN)
        _stop_group(services, relay)


def _make_environment(folder: Path) -> dict[str, str]:
    environment = {**os.environ, FOLDER_VARIABLE: str(folder), "DAGSTER_DISABLE_TELEMETRY": "1"}
    environment.pop(TOKEN_VARIABLE, None)
    environment.pop(READ_TOKEN_VARIABLE, None)
    # Dagster would end the mail sensor after a minute, while a slow server is still taking an e-mail.
    environment.setdefault("DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS", "1800")
    if environment.get("DAGSTER_HOME"):
        environment["DAGSTER_HOME"] = str(find_instance_home(folder))
    return environment


def _relay(output: IO[bytes], stopping: threading.Event) -> None:
    """Pass on the group's error output until its last process has ended.

    While it is being stopped, the tracebacks that this causes are dropped.
    """
    for line in output:
        if not stopping.is_set():
            sys.stderr.write(line.decode(errors="replace"))


def _stop_group(leader: subprocess.Popen[bytes], relay: threading.Thread) -> None:
    """End all the processes. A run that is cut short loses nothing, and is tried again at the next start."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader.pid, signal.SIGTERM)
        relay.join(_GRACE_SECONDS)
        os.killpg(leader.pid, signal.SIGKILL)
    leader.wait()
