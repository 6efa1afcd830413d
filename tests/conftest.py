import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from pipeline.resources import locate_shipped

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
# As in the command: at the usual threshold, the collector walks the libraries' objects over and over.
gc.set_threshold(200_000)


@pytest.fixture(scope="session", autouse=True)
def _runs_leave_no_history(tmp_path_factory):
    """Storing a run's events takes longer than a small report. The tests of the assets keep theirs."""
    home = tmp_path_factory.mktemp("dagster")
    events = "event_log_storage: {module: dagster._core.storage.event_log, class: InMemoryEventLogStorage}\n"
    (home / "dagster.yaml").write_text(
        (locate_shipped("templates") / "dagster/local.yaml").read_text() + events
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DAGSTER_HOME", str(home))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and published data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def railattest():
    """Runs the real command in a process of its own."""

    def run(*arguments, env=None, cwd=None):
        command = [sys.executable, "-m", "pipeline", *map(str, arguments)]
        environment = {**os.environ, "COLUMNS": "160", **(env or {})}
        return subprocess.run(command, capture_output=True, text=True, env=environment, cwd=cwd, timeout=300)

    return run
