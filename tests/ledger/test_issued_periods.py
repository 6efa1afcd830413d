"""Listed periods may be added, but one that is issued keeps its name and its days."""

import pytest

from pipeline.refusal import Refusal
from pipeline.signoff.issue.issue_report import issue
from pipeline.workspace.receiving.take_in import take_in
from tests.doubts.test_settling import TERMS, line
from tests.report.workspaces import journeys


def listed(*periods, last_day):
    entries = ", ".join(f'{{ name = "{name}", from = {first} }}' for name, first in periods)
    return f'{TERMS}[calendar]\nperiod = "listed"\nperiods = [{entries}]\nlast_day = {last_day}\n'


def test_an_issued_period_cannot_change(tmp_path):
    first = ("P1", "2026-01-01")
    workspace = line(tmp_path, listed(first, last_day="2026-01-28"), journeys=journeys([], days=28))
    issue(workspace, workspace.find_period("P1"), None)
    with workspace.open_ledger() as ledger:
        for changed in (
            listed(first, last_day="2026-01-29"),
            listed(first, ("P2", "2026-01-28"), last_day="2026-02-25"),
            listed(("One", "2026-01-01"), last_day="2026-01-28"),
            TERMS,
        ):
            workspace.contract_file.write_text(changed)
            with pytest.raises(Refusal, match="P1 is issued, for 2026-01-01 to 2026-01-28"):
                take_in(workspace, ledger)
        workspace.contract_file.write_text(listed(first, ("P2", "2026-01-29"), last_day="2026-02-25"))
        take_in(workspace, ledger)
        assert len(ledger.history.versions) == 2
