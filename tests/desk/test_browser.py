import pytest

from pipeline.contract import Calendar
from pipeline.workspace.receiving.take_in import InboxRefused, take_in
from tests.assets.workspaces import BAD_FILE, LAST, drop, make_workspace
from tests.desk.harness import TOKEN, desk_on
from tests.desk.in_a_browser import chromium_page, from_an_export_to_both_signatures


def test_a_period_goes_from_an_export_to_both_signatures_on_accessible_pages(tmp_path):
    workspace = make_workspace(tmp_path / "line", starts=Calendar().find_previous(LAST).first_day)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        drop(workspace, "journeys/2-bad.csv", BAD_FILE)
        with pytest.raises(InboxRefused):
            take_in(workspace, ledger)
    (history := tmp_path / ".history").mkdir()
    with desk_on(tmp_path, history) as (address, _), chromium_page() as page:
        page.goto(f"{address}/desk?token={TOKEN}")
        from_an_export_to_both_signatures(page, address, workspace, tmp_path / "elsewhere")
