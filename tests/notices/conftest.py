import shutil

import pytest

from tests.notices.railway import Railway, begin


@pytest.fixture(scope="session")
def signed_january(tmp_path_factory):
    return begin(tmp_path_factory.mktemp("january")).drop_month(1).sign(1).workspace.root


@pytest.fixture
def railway(signed_january, tmp_path):
    return Railway(shutil.copytree(signed_january, tmp_path / "railway"))
