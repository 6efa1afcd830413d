"""What a user saw is what is done, at once, and its preview covers every period."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal

import dagster as dg

from pipeline.contract import Calendar
from pipeline.orders.decisions import suppose_decided
from pipeline.workspace.desk_orders import Order, Ruling
from pipeline.workspace.previews.period_effects import find_effects
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from tests.assets.workspaces import HEADER, LAST, drop, journeys, make_workspace
from tests.desk.conftest import DAY
from tests.desk.harness import User, words
from tests.desk.test_acts import decide, history


def read_seen(page):
    return re.search(r'name="seen" value="(\d+)"', page.text)[1]


def test_a_ruling_by_another_brings_the_first_user_back_to_a_fresh_preview(user, workspace):
    first = decide(user, ("NA7", "DOOR"))
    with User(user.address) as second:
        second.send_form(decide(second, ("NA7", "STORM"), ("=A1", "DOOR")).url, by="Bea")
    back = user.send_form(first.url, seen=read_seen(first))
    assert re.search(r"Nothing was recorded, .* Bea \(desk\) has recorded rulings", words(back))
    # Three failures are allowed. Bea's ruling made a fourth, and this one would make a fifth.
    assert re.search("At present 1,000.00 EUR.*With this decision 2,000.00 EUR", words(back))
    assert len(history(workspace).list_counting("rulings")) == 1

    with ThreadPoolExecutor(2) as clicks:
        answers = list(clicks.map(lambda _: user.send_form(first.url, seen=read_seen(back)), range(2)))
    assert all("The rulings are in the ledger" in words(answer) for answer in answers)
    assert [file.who for file in history(workspace).list_counting("rulings")] == [
        "Bea (desk)",
        "Test User (desk)",
    ]
    assert user.desk.instance.get_runs() == []
    events = user.desk.instance.fetch_materializations(dg.AssetKey(["line", "rulings"]), limit=9).records
    assert [each.asset_materialization.metadata["dagster/row_count"].value for each in events] == [3, 2]


def test_an_act_waits_for_a_held_ledger_but_not_for_the_inbox(user, workspace, monkeypatch):
    preview = decide(user, ("NA7", "DOOR"))
    monkeypatch.setenv("RAILATTEST_SETTLE_SECONDS", "120")
    drop(workspace, "failures/half-copied.csv", "failure_id,occ")
    with workspace.open_ledger():
        waiting = user.post(preview.url, data={"proof": user.proof, "by": "Ann"})
        assert waiting.status_code == 202 and "as soon as the ledger is free" in words(waiting)
    assert "The rulings are in the ledger" in words(user.open(waiting.url))
    assert [entry.who for entry in history(workspace).entries[3:]] == ["Ann (desk)"]


def test_a_failed_act_is_tried_again_with_its_file(user, workspace):
    late = f"{HEADER}{DAY},Z1,09:00:00,09:00:01,\n"
    preview = user.send_form("/desk/line/records", {"file": ("3-log.csv", late)}, kind="journeys")
    terms = workspace.contract_file.read_text()
    workspace.contract_file.write_text(terms + "[mistake]\n")
    failed = user.send_form(preview.url, step="store")
    assert re.search("This was not done.*mistake.*Try again", words(failed))
    workspace.contract_file.write_text(terms)
    assert "The file is in the ledger" in words(user.send_form(failed.url))


def test_a_jump_to_a_line_survives_the_waiting_page(user, workspace):
    with workspace.open_ledger():
        waiting = user.get("/desk/line/file/2?line=77")
    assert waiting.status_code == 202 and 'href="?line=77&amp;again=1#line"' in waiting.text


def test_a_preview_follows_the_yearly_cap_into_later_periods(tmp_path):
    first = Calendar().find_previous(Calendar().find_previous(LAST))
    second, day = Calendar().find_next(first), first.first_day + timedelta(days=1)
    workspace = make_workspace(tmp_path / "line", late=3, starts=first.first_day)
    terms = workspace.contract_file.read_text().replace("title =", 'currency = "EUR"\ntitle =')
    terms = terms.replace("target_percent = 99", "damages_per_failure = 1000")
    workspace.contract_file.write_text(terms + "[damages]\ncap_per_year = 2500\n")
    drop(workspace, "journeys/2-log.csv", f"{HEADER}{day},X1,08:00:00,08:09:00,\n")
    drop(workspace, "journeys/3-log.csv", journeys(second.first_day + timedelta(days=1), 0))
    drop(workspace, "journeys/4-log.csv", journeys(DAY, 5))
    ruling = Ruling(service_date=str(day), journey_id="X1", cause_code="DOOR", reason="Seen")
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        now = take_snapshot(ledger)
        scenario = suppose_decided(now, Order(act="rule", rulings=(ruling,), decider="Board"), tmp_path)
        effects = find_effects(now, scenario)
    # The first quarter's fourth failure costs 1,000. That leaves 1,500 of the cap for the third's 2,000.
    assert [
        (each.period, each.money_before.net_due, each.money_after.net_due) for each in effects.periods
    ] == [
        (first, Decimal(0), Decimal(1000)),
        (LAST, Decimal(2000), Decimal(1500)),
    ]
    ((before, after),) = effects.periods[0].terms.values()
    assert (before.row.verdict, after.row.verdict, effects.periods[1].terms) == ("undetermined", "breach", {})
