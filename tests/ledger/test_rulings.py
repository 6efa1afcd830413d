"""Wider rulings and contested cases, from a file in the inbox to the figures and the commands.

In the line of `tests.ledger.line`, journeys 01 and 02 are the contractor's. Here one of the ten may fail, and
each further one costs 100.
"""

import csv
import json
from decimal import Decimal

import pytest

from pipeline.figures.journeys import log
from pipeline.ledger import tables
from pipeline.method import Method
from pipeline.report.objections import list_objections
from pipeline.workspace.actions.rulings import write_rulings_file
from pipeline.workspace.desk_orders import Order, Ruling
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.receiving.take_in import InboxRefused
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import Q1, running_line

HEAD = (
    "service_date,journey_id,failure_id,cause_code,relevant,delay_seconds,revokes,"
    "decided_at,decided_by,reason"
)


def row(subject, by="Board", day=10, cause="", relevant="", delay="", revokes=""):
    about = f",,{subject}" if subject[0] == "F" else f"2026-01-05,{subject},"
    return f"{about},{cause},{relevant},{delay},{revokes},2026-04-{day} 09:00,{by},Logs read"


def deliver(line, *rows, head=HEAD):
    number = len(list(line.inbox.glob("rulings/*")))
    line.write(f"inbox/rulings/{number}.csv", "\n".join([head, *rows, ""]))
    line.take()


@pytest.fixture
def line(tmp_path):
    line = running_line(tmp_path)
    line.amend("[rules]", '[rules]\ndeciders = ["Board"]\nunattributed = "operator"')
    line.amend("limit_percent = 70", "limit_percent = 90\ndamages_per_failure = 100")
    line.take()
    return line


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (row("01"), ["cause_code", "decides nothing else", "Fill in at least one"]),
        (row("01", relevant="no"), ["relevant", "not on a failure", "Leave it empty"]),
        (row("F1", relevant="perhaps"), ["relevant", "perhaps", "Write yes or no"]),
        (row("F1", revokes="all"), ["revokes", "all", "Write yes or no"]),
        (row("01", delay="-5"), ["delay_seconds", "-5", "Write 0 or more"]),
        (row("01", delay="1e300"), ["delay_seconds", "over a year", "in seconds"]),
        ("2026-01-05,01,,,,60,,,,", ["decided_at", "is empty"]),
    ],
)
def test_a_faulty_ruling_is_refused_with_its_place_and_a_remedy(line, faulty, said):
    with pytest.raises(InboxRefused) as refused:
        deliver(line, row("03", cause="DOOR"), faulty)
    assert [words for words in ["line 3", *said] if words not in str(refused.value)] == []


def test_a_file_needs_no_column_for_the_cause(line):
    line.add_clause('not_relevant = "left_out"\n')
    deliver(
        line, "F1,no,2026-04-10,Board,No fault found", head="failure_id,relevant,decided_at,decided_by,reason"
    )
    assert line.results().get_figures("reliability")["doors"].failures == 0


def test_a_delay_in_minutes_is_not_read_as_seconds(line):
    columns = 'failure_id = "F", decided_at = "At", decided_by = "By", reason = "Why", '
    columns += 'delay_seconds = "Delay (min)"'
    line.write("sources.toml", f'[[source]]\nkind = "rulings"\nfiles = "*.csv"\ncolumns = {{ {columns} }}\n')
    with pytest.raises(InboxRefused, match="Give its `unit`"):
        deliver(line, "F1,2026-04-10,Board,Seen,5", head="F,At,By,Why,Delay (min)")


@pytest.mark.parametrize(
    ("rows", "due", "contested"),
    [
        ([row("01", "Depot", cause="CROWD")], 100, (1, 0)),
        ([row("01", "Depot", cause="CROWD"), row("01", "Depot", 11, delay=0)], 100, (1, 0)),
        ([row("06", "Stations", cause="DOOR", delay=300)], 100, (1, 200)),
        ([row("F1", "Depot", relevant="no")], 100, (1, 100)),
        # A decider's ruling of the same moment ends it, though the objection is delivered later.
        ([row("01", cause="DOOR"), row("01", "Depot", cause="CROWD")], 100, None),
        ([row("01", "Depot", cause="CROWD"), row("01", "BOARD", 11, cause="CROWD")], 0, None),
        ([row("01", "Depot", cause="CROWD"), row("01", day=11, revokes="yes")], 100, None),
        # An earlier ruling, or one on another matter, does not.
        ([row("01", cause="DOOR"), row("01", "Depot", 11, cause="CROWD")], 100, (1, 0)),
        ([row("01", "Depot", cause="CROWD"), row("01", day=11, delay=500)], 100, (1, 0)),
        # Only the matter that is still open is upheld.
        ([row("01", cause="DOOR"), row("01", "Depot", cause="CROWD", delay=350)], 100, (1, 100)),
        # An objection may ask for a revocation, if there is anything to revoke.
        ([row("01", cause="CROWD"), row("01", "Stations", 11, revokes="yes")], 0, (1, 100)),
        ([row("01", "Stations", revokes="yes")], 100, None),
        ([row("99", "Depot", cause="CROWD")], 100, None),
    ],
)
def test_contested_cases_are_counted_and_priced(line, rows, due, contested):
    for each in rows:
        deliver(line, each)
    document = json.loads(line.results().to_json())
    expected = contested and {"cases": contested[0], "net_due_if_upheld": f"{contested[1]}.00"}
    assert (Decimal(document["money"]["net_due"]), document["contested"]) == (due, expected)


def test_an_objection_is_listed_with_the_recorded_value_and_ends_with_its_decision(line):
    deliver(
        line,
        row("01", "Depot", cause="CROWD"),
        row("06", "Stations", delay=300),
        row("03", "Stations", cause="DOOR"),
    )
    deliver(line, row("03", day=11, cause="DOOR"))
    results = line.results()
    assert [
        (each.subject, each.counts_as, each.asked.value, each.decision and each.decision.value)
        for each in list_objections(results.inputs, results.objections)
    ] == [
        ("2026-01-05/01", "DOOR", "CROWD", None),
        ("2026-01-05/03", "DOOR", "DOOR", "DOOR"),
        ("2026-01-05/06", "0 s", "300 s", None),
    ]


def test_an_objection_outside_every_window_is_not_contested(line):
    deliver(line, row("F1", "Depot", relevant="no"), row("01", "Depot", cause="CROWD"))

    def count_in_second_quarter():
        line.take()
        with line.open_ledger(write=False) as ledger:
            now = take_snapshot(ledger)
            contested = now.compute_results(now.calendar.parse_period("2026-Q2")).contested
        return contested and contested.cases

    assert count_in_second_quarter() is None
    line.add_clause("window_periods = 2\n")
    assert count_in_second_quarter() == 1


def test_pricing_an_objection_does_not_read_the_log_again(line, monkeypatch):
    deliver(line, row("06", "Stations", cause="DOOR", delay=300))
    readings = []
    monkeypatch.setattr(
        "pipeline.figures.period_inputs.read_log", lambda *given: readings.append(1) or log.read_log(*given)
    )
    assert (line.results().contested.net_due_if_upheld, len(readings)) == (200, 1)


def test_a_scenario_and_the_cache_notice_a_ruling_on_a_punctual_journey(line, monkeypatch):
    monkeypatch.setattr(tables, "BATCH_ROWS", 12)

    def compute_through_cache():
        with line.open_ledger(write=False) as ledger:
            return take_cached_snapshot(ledger).compute_results(Q1).money.net_due

    line.drop("diagnostics/trains.csv", "2026-01-05,06,2026-01-05 12:00,DOOR")
    line.take()
    before = line.history().entry
    assert compute_through_cache() == 100
    assert list(line.cache.glob("*.zip"))
    deliver(line, row("06", delay=300))
    assert compute_through_cache() == 200
    with line.open_ledger(write=False) as ledger:
        then, rulings = take_snapshot(ledger, before), take_snapshot(ledger).records.read_rows("rulings")
        actual = then.compute_results(Q1).inputs
        assert then.judge_scenario(Scenario(rows={"rulings": rulings}), actual).money.net_due == 200


def test_rulings_of_method_2_keep_their_meaning_and_the_ledger_goes_on(tmp_path, monkeypatch):
    """Method 2 read no delay, and let an objection replace a ruling of the same moment."""
    with monkeypatch.context() as earlier:
        for module in ("contract_version", "receiving.versions"):
            earlier.setattr(
                f"pipeline.workspace.{module}.get_todays_method", lambda: Method(2), raising=False
            )
        line = running_line(tmp_path)
        line.amend("[rules]", '[rules]\ndeciders = ["Board"]')
        deliver(line, row("03", cause="DOOR"), row("01", cause="DOOR", delay=0))
        deliver(line, row("03", "Depot", cause="CROWD"))
    then = line.history().entry
    line.take()
    assert (line.results(then).method, line.results().method) == (2, 3)
    assert (line.counts(then), line.counts()) == ((10, 5, 2, 2), (10, 4, 2, 2))
    assert line.run("audit").exit_code == 0


def test_an_order_writes_every_kind_of_ruling(line):
    def order(by, *rulings):
        (line.inbox / "rulings").mkdir(exist_ok=True)
        write_rulings_file(Order(act="rule", decider=by, rulings=rulings), line.inbox / "rulings")
        line.take()

    first = {"service_date": "2026-01-05", "journey_id": "01", "reason": "=Seen"}
    order(
        "Board", Ruling(**first, delay_seconds=1.125), Ruling(failure_id="F1", relevant=False, reason="NFF")
    )
    assert line.rows("rulings", "reason", "delay_seconds", "relevant") == [
        ("=Seen", 1.125, None),
        ("NFF", None, False),
    ]
    assert line.counts()[2] == 1
    order("Board", Ruling(**first, revokes=True))
    order("Depot", Ruling(**first, cause_code="CROWD"))
    assert (line.counts()[2], line.results().contested.cases) == (2, 1)


def test_the_commands_show_rulings_and_contests(line):
    line.freeze()
    deliver(line, row("06", cause="DOOR", delay=300), row("01", "Depot", cause="CROWD"), row("02", delay=0))
    deliver(line, row("02", day=11, revokes="yes"), row("F1", relevant="no"))

    def explain(*subject):
        return " ".join(line.run("explain", "2026-Q1", *subject).stdout.split())

    assert "A ruling set its delay to 300 s" in explain("--journey", "2026-01-05/06")
    assert "A ruling found it not relevant." in explain("--failure", "F1")
    said = explain("--journey", "2026-01-05/01")
    assert "Depot asks for CROWD" in said and "objection, not applied" in said
    assert "revoked by a later ruling" in explain("--journey", "2026-01-05/02")
    assert "1 case is contested" in line.run("status").stdout

    diff = line.json("diff", "2026-Q1", "r1", "draft")
    subjects = {each["number"]: each["key"].split("/2026-04")[0] for each in diff["records"]}
    behind = {each["figure"]: {subjects[number] for number in each["records"]} for each in diff["figures"]}
    assert behind["delay_classes.late"] == behind["money.net_due"] == {"2026-01-05/06"}
    assert "2026-01-05/01" in behind["contested.cases"]

    explain("--rulings-sheet", line.root / "sheet.csv")
    (case,) = csv.DictReader((line.root / "sheet.csv").open(encoding="utf-8-sig"))
    assert (case["journey_id"], case["why_open"], case["could_change_verdict"]) == (
        "01",
        "contested",
        "class 1",
    )
    assert (case["relevant"], case["delay_seconds"], case["revokes"]) == ("", "", "")
