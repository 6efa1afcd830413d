"""Runs nginx on loopback with the manual's own recipe, in front of a desk."""

import re
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.assets.serving import eventually, free_port

MANUAL = Path(__file__).parents[2] / "docs" / "operations.md"
USER, PASSWORD = "Ben", "a long password"
_TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def _answers(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@contextmanager
def behind_nginx(address, folder):
    """Yield the proxy's address. Its access log is `folder / "railattest.log"`."""
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not nginx:
        pytest.skip("nginx is not installed")
    folder.mkdir()
    certificate = ["-keyout", "reports.key", "-out", "reports.crt", "-subj", "/CN=127.0.0.1"]
    openssl = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *certificate]
    subprocess.run(openssl, cwd=folder, check=True, capture_output=True)
    (folder / "railattest.htpasswd").write_text(f"{USER}:{{PLAIN}}{PASSWORD}\n", encoding="utf-8")
    port = free_port()
    recipe = re.search(r"```nginx\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)[1]
    recipe = re.sub("/etc/ssl|/etc/nginx|/var/log/nginx", str(folder), recipe)
    recipe = recipe.replace("listen 443", f"listen 127.0.0.1:{port}").replace(
        "http://127.0.0.1:3000", address
    )
    paths = "".join(f"{name}_temp_path {folder / name};\n" for name in _TEMPORARY)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder / 'pid'};\nevents {{}}\n"
        f"http {{\naccess_log off;\n{paths}{recipe}}}\n"
    )
    process = subprocess.Popen([nginx, "-c", folder / "nginx.conf", "-e", folder / "error.log"])
    try:
        eventually(lambda: process.poll() is not None or _answers(port), "nginx")
        assert process.poll() is None, (folder / "error.log").read_text()
        yield f"https://127.0.0.1:{port}"
    finally:
        process.terminate()
        process.wait(30)
