import shutil

import pytest

from tests.ledger.line import Line, empty_line, running_line


@pytest.fixture(scope="session")
def lines(tmp_path_factory):
    """Built once and copied for each test."""
    folder = tmp_path_factory.mktemp("lines")
    running_line(folder / "running")
    Line(shutil.copytree(folder / "running", folder / "frozen")).freeze()
    return folder


@pytest.fixture
def empty(tmp_path):
    return empty_line(tmp_path / "line")


@pytest.fixture
def line(lines, tmp_path):
    return Line(shutil.copytree(lines / "running", tmp_path / "line"))


@pytest.fixture
def frozen(lines, tmp_path):
    """The same with r1 in its ledger."""
    return Line(shutil.copytree(lines / "frozen", tmp_path / "line"))
