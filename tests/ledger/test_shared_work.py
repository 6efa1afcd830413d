"""A snapshot shares work with its scenarios and between its periods, and no figure changes by that."""

import random
from datetime import date

import pytest

from checks.doubts import memory
from pipeline.ledger import tables
from pipeline.ledger.current import CurrentRecords
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot, take_snapshot
from tests.ledger.line import Q1, empty_line, journey, ruling
from tests.ledger.test_kept import DAYS, EXCLUSION, NAMES, Q2, act, logged


@pytest.mark.slow
@pytest.mark.parametrize("batch_rows", [18, 1000])
def test_each_scenario_gives_what_it_gives_by_itself(tmp_path, monkeypatch, batch_rows):
    monkeypatch.setattr(tables, "BATCH_ROWS", batch_rows)
    chance, line = random.Random(batch_rows), empty_line(tmp_path)
    line.drop("journeys/all.csv", *logged(chance, DAYS, NAMES))
    line.drop("failures/twice.csv", "F1,2026-04-02 08:00,door,V1,DOOR", "F2,2026-04-02 08:00,door,V1,DOOR")
    line.take()
    for number, kind in enumerate(["correction", "timetable", "diagnostic", "ruling"]):
        act(chance, line, kind, number)
    line.take()
    line.add_clause(EXCLUSION.format(DAYS[5]))

    with line.open_ledger(write=False) as ledger:
        now = take_cached_snapshot(ledger)
        scenarios = [
            Scenario(),
            Scenario(deliveries=now.deliveries[::-1]),
            Scenario(terms=ContractVersion.read_from_workspace(line).agreement),
            *(
                Scenario(deliveries=[each for each in now.deliveries if each != out])
                for out in now.deliveries
            ),
        ]
        now.compute_results(Q1)
        for scenario in scenarios:
            asked = chance.choice([(Q2, None), (Q2, None), (Q2, date(2026, 4, 2))])
            shared, alone = (
                state.start_computation(*asked, with_outlook=False).results.to_json()
                for state in (now.suppose(scenario), Snapshot(ledger, now.history, scenario))
            )
            assert shared == alone


def test_a_scenario_reads_only_the_batch_that_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "BATCH_ROWS", 18)
    line = empty_line(tmp_path)
    line.drop("journeys/all.csv", *(journey(name, day=day) for day in DAYS for name in NAMES))
    line.take()
    line.drop("journeys/correction.csv", journey("01", 400, "DOOR", day=DAYS[-1]))
    line.take()
    read_dates, read = CurrentRecords.read_dates, set()
    with line.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        actual = now.start_computation(Q2)
        assert actual.terms[0].measure.best.failures == 1
        monkeypatch.setattr(
            CurrentRecords, "read_dates", lambda *given: read.add(given[2:]) or read_dates(*given)
        )
        uncorrected = now.judge_scenario(Scenario(deliveries=now.deliveries[:1]), actual.inputs)
        assert uncorrected.terms[0].measure.best.failures == 0
    assert read == {(date(2026, 4, 4), date(2026, 4, 4))}


def test_the_checks_run_again_only_on_records_that_differ(line, monkeypatch):
    line.drop("rulings/board.csv", ruling("04", "DOOR"))
    line.take()
    run_checks, checked = memory.run_checks, []
    with line.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        actual = now.compute_results(Q1).inputs
        monkeypatch.setattr(
            memory, "run_checks", lambda *given: checked.append(given[1]) or run_checks(*given)
        )
        rows = {"rulings": actual.records.rulings.clear(), "failures": actual.records.failures.head(1)}
        supposed = now.judge_scenario(Scenario(rows=rows), actual).inputs
        for kind in ("journeys", "failures", "downtime"):
            supposed.find_doubts(kind)
    assert checked == ["failures"]
