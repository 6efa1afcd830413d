"""Starts the UI's processes as one group, and sees that none of them stays behind."""

import ipaddress
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.assets.sites import FOLDER_VARIABLE, SERVED_MARK, STATE, require_sites
from pipeline.refusal import Refusal

_GRACE_SECONDS = 3


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def serve(folder: Path, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Returns on Ctrl-C or SIGTERM. `announce` gets the address once it answers."""
    if sys.platform == "win32":
        raise Refusal("`railattest ui` needs Linux or macOS. On Windows, run it under WSL.")
    folder = folder.resolve()
    require_sites(folder)
    state = folder / STATE
    state.mkdir(exist_ok=True)
    try:
        with FileLock(state / "ui.lock", blocking=False):
            port = _free_port(host, port)
            address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
            (state / SERVED_MARK).write_text(f"{address}\n")
            _supervise(folder, host, port, lambda: announce(address))
    except Timeout:
        address = (state / SERVED_MARK).read_text().strip()
        raise Refusal(
            f"{folder} is already being served, at {address}. Open that, or stop it first."
        ) from None


def _free_port(host: str, port: int) -> int:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else "there is no such address"
        raise Refusal(f"Cannot listen on {host}, port {port}: {why}. Choose another with --port.") from None


def _supervise(folder: Path, host: str, port: int, ready: Callable[[], None]) -> None:
    # Set outright, as a shell starts background jobs with SIGINT ignored. Under nohup, SIGHUP stays so.
    stops = [signal.SIGINT, signal.SIGTERM]
    stops += [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN else []
    for number in stops:
        signal.signal(number, signal.default_int_handler)
    services = subprocess.Popen(
        [sys.executable, "-m", "pipeline.assets.services", folder, host, str(port)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # Python imports from the current folder, and this one holds nothing of the user's.
        cwd=folder / STATE,
        env=_environment(folder),
        start_new_session=True,
    )
    try:
        assert services.stdout is not None
        if services.stdout.readline():
            ready()
        services.wait()
        raise Refusal("Dagster's web server or daemon stopped by itself. The lines above say why.")
    except KeyboardInterrupt:
        return
    finally:
        for number in stops:
            signal.signal(number, signal.SIG_IGN)
        _stop_group(services)


def _environment(folder: Path) -> dict[str, str]:
    environment = {**os.environ, FOLDER_VARIABLE: str(folder), "DAGSTER_DISABLE_TELEMETRY": "1"}
    if home := environment.get("DAGSTER_HOME"):
        environment["DAGSTER_HOME"] = str(Path(home).expanduser().resolve())
    return environment


def _stop_group(leader: subprocess.Popen[bytes]) -> None:
    """A run that is cut short loses nothing, and is tried again at the next start."""
    deadline = time.monotonic() + _GRACE_SECONDS
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader.pid, signal.SIGTERM)
        while time.monotonic() < deadline:
            leader.poll()
            os.killpg(leader.pid, 0)
            time.sleep(0.1)
        os.killpg(leader.pid, signal.SIGKILL)
    leader.wait()
