from datetime import UTC, date, datetime
from itertools import takewhile
from zoneinfo import ZoneInfo

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator

from pipeline.assets.definitions import definitions_for
from pipeline.assets.partitions import register_periods
from pipeline.server.instance import open_instance
from pipeline.workspace.served import find_served_workspace
from tests.assets.deployment import Deployment, metadata, rows
from tests.assets.workspaces import make_workspace

AUCKLAND = ZoneInfo("Pacific/Auckland")


@pytest.fixture
def workspace(tmp_path):
    return make_workspace(tmp_path / "line", starts=date(2025, 8, 15), zone="Pacific/Auckland", draft_day=1)


def evaluate(workspace, instance, moment, name="line_quarterly"):
    repository = definitions_for(workspace.root).get_repository_def()
    context = dg.build_schedule_context(instance, moment, repository_def=repository)
    return repository.get_schedule_def(name).evaluate_tick(context)


def test_it_is_due_on_the_contracts_day_in_the_contracts_zone(workspace):
    schedule = definitions_for(workspace.root).resolve_schedule_def("line_quarterly")
    start = datetime(2025, 12, 1, tzinfo=UTC).timestamp()
    times = schedule_execution_time_iterator(start, schedule.cron_schedule, schedule.execution_timezone)
    # 06:00 in Auckland is 17:00 UTC of the day before in its summer, and 18:00 in its winter.
    assert [next(times).astimezone(UTC) for _ in range(3)] == [
        datetime(2025, 12, 31, 17, tzinfo=UTC),
        datetime(2026, 3, 31, 17, tzinfo=UTC),
        datetime(2026, 6, 30, 18, tzinfo=UTC),
    ]
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING


@pytest.mark.parametrize(
    ("moment", "quarter"),
    [
        (datetime(2025, 10, 1, 6, tzinfo=AUCKLAND), "2025-Q3"),
        (datetime(2026, 1, 1, 6, tzinfo=AUCKLAND), "2025-Q4"),
        (datetime(2025, 12, 31, 17, tzinfo=UTC), "2025-Q4"),
        (datetime(2041, 1, 1, 6, tzinfo=AUCKLAND), "2040-Q4"),
    ],
)
def test_it_drafts_the_quarter_that_had_ended_when_it_was_due(workspace, moment, quarter):
    with open_instance(workspace.root) as instance:
        (request,) = evaluate(workspace, instance, moment).run_requests
    assert (request.partition_key, request.run_key) == (quarter, quarter)


def test_it_waits_for_the_first_quarter_to_end(workspace):
    with open_instance(workspace.root) as instance:
        tick = evaluate(workspace, instance, datetime(2025, 7, 1, 6, tzinfo=AUCKLAND))
    assert not tick.run_requests
    assert "2025-Q3" in tick.skip_message


def test_a_quarter_appears_once_it_has_a_whole_day_and_they_stay_in_order(workspace):
    served, contract = find_served_workspace(workspace), workspace.read_contract()
    with open_instance(workspace.root) as instance:

        def quarters(contract, today):
            register_periods(instance, served, contract, today)
            return instance.get_dynamic_partitions("line_quarters")

        assert quarters(contract, date(2025, 8, 15)) == []
        assert quarters(contract, date(2026, 1, 1)) == ["2025-Q3", "2025-Q4"]
        assert quarters(contract, date(2026, 1, 2)) == ["2025-Q3", "2025-Q4", "2026-Q1"]
        assert quarters(contract, date(2026, 1, 1)) == ["2025-Q3", "2025-Q4", "2026-Q1"]
        earlier = contract.model_copy(update={"starts": date(2025, 6, 1)})
        assert quarters(earlier, date(2026, 1, 2)) == ["2025-Q2", "2025-Q3", "2025-Q4", "2026-Q1"]


MONTHS = 'period = "month"'
LISTED = """period = "listed"
periods = [{ name = "P01", from = 2025-08-15 }, { name = "P02", from = 2025-09-12 }]
last_day = 2025-10-09
"""


def under(calendar, root):
    workspace = make_workspace(root / "line", starts=date(2025, 8, 15), zone="Pacific/Auckland", draft_day=3)
    workspace.contract_file.write_text(f"{workspace.contract_file.read_text()}[calendar]\n{calendar}\n")
    return workspace


@pytest.mark.parametrize(
    ("calendar", "name", "drafts"),
    [
        (MONTHS, "line_monthly", {"09-03": "2025-08", "10-03": "2025-09", "11-03": "2025-10"}),
        # After the list's end, 9 November would have been the next.
        (LISTED, "line_listed", {"09-14": "P01", "10-12": "P02"}),
    ],
)
def test_another_calendar_is_drafted_on_its_own_days(tmp_path, calendar, name, drafts):
    repository = definitions_for(under(calendar, tmp_path).root).get_repository_def()
    schedule = repository.get_schedule_def(name)
    start, end = (datetime(2025, month, 10, tzinfo=AUCKLAND) for month in (8, 11))
    times = schedule_execution_time_iterator(start.timestamp(), schedule.cron_schedule, "Pacific/Auckland")
    with dg.DagsterInstance.local_temp(str(tmp_path), {"telemetry": {"enabled": False}}) as instance:
        asked = {
            f"{moment:%m-%d}": request.partition_key
            for moment in takewhile(lambda moment: moment < end, times)
            if moment.day in (2, 3, 4, 9, 11, 12, 13, 14, 15)
            for context in [dg.build_schedule_context(instance, moment, repository_def=repository)]
            for request in schedule.evaluate_tick(context).run_requests or ()
        }
    assert asked == drafts


def test_a_year_is_drafted_in_the_next_january(tmp_path):
    workspace = under('period = "year"', tmp_path)
    assert definitions_for(workspace.root).resolve_schedule_def("line_yearly").cron_schedule == "0 6 3 1 *"
    with open_instance(workspace.root) as instance:
        tick = evaluate(workspace, instance, datetime(2026, 1, 3, 6, tzinfo=AUCKLAND), "line_yearly")
    assert [request.partition_key for request in tick.run_requests] == ["2025"]


def test_labels_follow_the_calendar(tmp_path):
    deployment = Deployment(under(LISTED, tmp_path).root)
    shown = metadata(deployment.run("line_intake"), "quarters")
    assert [row["Period"] for row in rows(shown["Periods"])] == ["P02", "P01"]
    assert shown["Desk"].value == "/desk/line/overview"
    assert "quarter" not in str(shown).lower()
    issue = deployment.definitions.resolve_job_def("line_issue")
    assert issue.run_config["ops"]["line_freeze"]["config"] == {"period": "", "reason": ""}
