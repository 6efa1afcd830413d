import shutil
from datetime import timedelta

import pytest

from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.served import list_served_workspaces
from pipeline.workspace.status.input_changes import declare_whole
from tests.assets.workspaces import HEADER, LAST, drop, make_workspace
from tests.desk.harness import User, desk_on

DAY = LAST.first_day + timedelta(days=1)


@pytest.fixture(autouse=True, scope="package")
def _no_wait_for_the_inbox():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAILATTEST_SETTLE_SECONDS", "1")
        yield


@pytest.fixture(scope="package")
def _original(tmp_path_factory):
    """One day has 104 journeys, of which 3 may fail; each failure beyond those costs 1,000 EUR.

    Three are late through the contractor, and three more are open cases.
    """
    workspace = make_workspace(tmp_path_factory.mktemp("desk") / "line")
    terms = workspace.contract_file.read_text().replace("title =", 'currency = "EUR"\ntitle =')
    terms = terms.replace("target_percent = 99", "damages_per_failure = 1000")
    workspace.contract_file.write_text(terms)
    with (workspace.root / "causes.csv").open("a") as causes:
        causes.write("STORM,external,Storm,\n")
    late = [("=A1", "08:11:00,"), ("<b>x</b>", "08:12:00,"), ("NA7", "08:13:00,"), ("K1", "08:14:00,DOOR")]
    drop(workspace, "journeys/2-log.csv", HEADER + "".join(f"{DAY},{n},08:00:00,{end}\n" for n, end in late))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    return workspace.root


@pytest.fixture
def workspace(_original, tmp_path):
    shutil.copytree(_original, tmp_path / "line")
    (found,) = list_served_workspaces(tmp_path)
    for path in (*found.root.glob("*.*"), *found.inbox.glob("*/*")):
        declare_whole(found, path)
    return found


@pytest.fixture
def user(workspace):
    with desk_on(workspace.folder) as (address, desk), User(address) as user:
        user.desk = desk
        yield user
