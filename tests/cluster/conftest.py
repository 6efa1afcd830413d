"""PostgreSQL, Redis and Celery workers on loopback. They run only when this folder is named."""

import os
import pwd
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from pipeline.resources import locate_shipped
from tests.assets.serving import eventually, free_port

HERE = Path(__file__).parent


def pytest_ignore_collect(collection_path, config):
    asked = [(config.invocation_params.dir / argument.split("::")[0]).resolve() for argument in config.args]
    return None if any(path.is_relative_to(HERE) for path in asked) else True


def program(name):
    # Debian keeps PostgreSQL's server programs off the PATH.
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = debian[-1] if debian else shutil.which(name)
    if not found:
        pytest.fail(f"{name} is not installed. On Debian: apt-get install postgresql redis-server")
    return found


@contextmanager
def running(command, stop=signal.SIGKILL, **options):
    process = subprocess.Popen(list(map(str, command)), start_new_session=True, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, stop)
        process.wait(60)


@pytest.fixture
def postgres():
    # Not under pytest's own folder, which only its owner may enter; and PostgreSQL will not run as root.
    with tempfile.TemporaryDirectory() as folder:
        password, port = secrets.token_hex(), free_port()
        Path(folder, "password").write_text(password)
        user = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            user |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, Path(folder, "password")):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        create = [program("initdb"), "data", "-U", "dagster", "-A", "scram-sha-256", "--pwfile", "password"]
        subprocess.run([*create, "-E", "UTF8", "--locale", "C", "--no-sync"], check=True, **user)
        start = [program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with running(start, signal.SIGINT, **user):
            probe = [
                program("pg_isready"),
                "-q",
                "-h",
                "127.0.0.1",
                "-p",
                str(port),
                "-U",
                "dagster",
                "-d",
                "postgres",
            ]
            eventually(lambda: subprocess.run(probe).returncode == 0, "PostgreSQL")
            yield f"postgresql+psycopg2://dagster:{password}@127.0.0.1:{port}/postgres"


@pytest.fixture
def redis(tmp_path):
    password, port = secrets.token_hex(), free_port()
    settings = tmp_path / "redis.conf"
    settings.write_text(f'bind 127.0.0.1\nport {port}\nsave ""\nrequirepass {password}\n')
    with running(
        [program("redis-server"), settings], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as server:
        assert any("Ready to accept" in line for line in server.stdout)
        yield f"redis://:{password}@127.0.0.1:{port}"


@pytest.fixture
def cluster(tmp_path, postgres, redis, monkeypatch):
    """Sets the environment that the documentation gives for every machine."""
    home = tmp_path / "home"
    home.mkdir()
    shutil.copy(locate_shipped("templates") / "dagster" / "cluster.yaml", home / "dagster.yaml")
    settings = {
        "DAGSTER_HOME": home,
        "DAGSTER_POSTGRES_URL": postgres,
        "CELERY_BROKER_URL": f"{redis}/0",
        "CELERY_RESULT_BACKEND": f"{redis}/1",
        "RAILATTEST_WORKSPACE": tmp_path / "contracts",
        "RAILATTEST_SETTLE_SECONDS": 2,
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.delenv("CELERY_BROKER_READ_URL", raising=False)
    monkeypatch.delenv("CELERY_BROKER_WRITE_URL", raising=False)
    return tmp_path / "contracts"


@pytest.fixture
def worker(cluster, tmp_path):
    def start(name):
        command = [sys.executable, "-m", "celery", "-A", "dagster_celery.app", "worker", "-n", name]
        limits = ["--concurrency", 1, "--disable-prefetch", "--max-tasks-per-child", 1]
        return running([*command, *limits], cwd=tmp_path / "home")

    return start
