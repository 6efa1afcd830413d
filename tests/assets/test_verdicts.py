from datetime import date

import pytest

from pipeline.assets.figures import _check_no_breach
from pipeline.contract import Calendar
from pipeline.mail import emails as wording
from pipeline.report.wording.plain_text import list_plain_rows
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.served import find_served_workspace
from pipeline.workspace.snapshot import take_snapshot
from tests.assets.workspaces import drop, journeys, make_workspace
from tests.figures import build

TERMS = """
[[reliability]]
id = "rate"
exposure = "days"
per = 100
limit = 4

[[reliability]]
id = "bound"
exposure = "days"
per = 100
limit = 4
judged_on = "upper_bound"

[[reliability]]
id = "mtbf"
exposure = "days"
limit_mtbf = 50

[[reliability]]
id = "brakes"
item = "brake"
exposure = "days"
limit_mtbf = 50
"""


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("verdicts") / "line", starts=date(2025, 1, 1))
    drop(workspace, "journeys/1-log.csv", journeys(date(2025, 1, 2), late=1, count=3))
    failures = "occurred_at,item,cause_code\n2025-01-05,door,DOOR\n2025-02-05,door,DOOR\n2025-03-05,door,\n"
    drop(workspace, "failures/depot.csv", failures)
    workspace.contract_file.write_text(
        workspace.contract_file.read_text().replace("= 97", "= 66.667") + TERMS
    )
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        return list_plain_rows(
            take_snapshot(ledger).compute_results(Calendar().parse_period("2025-Q1")).terms
        )


# Two failures and one open case in 90 days. The tables of chi-square give 12.592 and 15.507 at 95 %
# for 6 and 8 degrees of freedom, so the upper bounds are 100 / 180 times those.
@pytest.mark.parametrize(
    ("number", "verdict", "actual"),
    [
        (0, "limit missed", "66.6667\xa0%"),  # 66.667 would seem to meet the limit
        (1, "limit met", "2.22 to 3.33"),
        (2, "limit missed", "2.22 to 3.33 (upper bound 7.00 to 8.62)"),
        (3, "limit missed", "30.0 to 45.0"),
        (4, "limit met", "no failure"),
    ],
)
def test_the_figure_shown_is_the_one_judged(rows, number, verdict, actual):
    assert (rows[number].verdict, rows[number].actual) == (verdict, actual)


@pytest.mark.parametrize(("late", "passed"), [(1, True), (2, False)])
def test_a_breach_of_the_year_so_far_warns(late, passed):
    results = build.results(build.CLASS_2 + 'window = "contract_year"', journeys=build.journeys(10, late))
    check = _check_no_breach(results)
    assert check.passed == passed and "so far" in check.metadata["Verdict"].value


def test_the_mail_of_a_draft_says_who_owes_what(tmp_path):
    workspace = find_served_workspace(make_workspace(tmp_path / "line", starts=date(2026, 1, 1)))
    (workspace.root / "notices.toml").touch()
    terms = build.CLASS_2 + "damages_per_failure = 750"
    wording.queue_draft_ready(workspace, build.results(terms, journeys=build.journeys(10, 3)))
    (notice,) = (path for path in workspace.state.rglob("*") if path.is_file())
    assert "The contractor owes 1,500.00 EUR." in notice.read_text()
