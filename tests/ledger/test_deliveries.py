import csv
import os
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from pipeline.intake.formats import encodings
from pipeline.ledger import originals, tables
from pipeline.refusal import Refusal
from pipeline.workspace.receiving import take_in as receive
from pipeline.workspace.receiving.take_in import InboxRefused
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import LOG, journey, ruling


def test_the_line_has_the_figures_worked_out_by_hand(line):
    assert line.counts() == (10, 5, 2, 2)


def test_the_same_bytes_under_another_name_are_one_delivery(line):
    line.drop("journeys/copy.csv", *LOG)
    assert line.take().deliveries == ()


def test_corrections_follow_the_order_of_names_and_earlier_states_stay(line):
    line.drop("journeys/b.csv", journey("04", 400, "DOOR"))
    line.drop("journeys/a.csv", journey("04", 400, "CROWD"))
    assert [delivery.name for delivery in line.take().deliveries] == ["a.csv", "b.csv"]
    assert [line.counts(upto) for upto in (4, 5, 6)] == [(10, 5, 2, 2), (10, 5, 2, 0), (10, 5, 4, 0)]
    assert {finding.code: finding.count for finding in line.results().findings}["corrected_journeys"] == 1


def test_an_id_on_another_date_or_with_other_zeros_is_no_correction(line, monkeypatch):
    monkeypatch.setattr(tables, "BATCH_ROWS", 3)
    line.drop("journeys/more.csv", journey("01", day="2026-01-06"), journey("1"), journey("03"))
    line.take()
    assert line.counts() == (12, 4, 2, 2)


@pytest.mark.parametrize("batch", [1, tables.BATCH_ROWS])
def test_a_leader_on_another_date_gives_its_corrected_cause(line, monkeypatch, batch):
    monkeypatch.setattr(tables, "BATCH_ROWS", batch)
    head = "service_date,journey_id,planned_arrival,actual_arrival,caused_by,caused_by_date\n"
    line.write("inbox/journeys/m.csv", head + "2026-03-31,90,23:00,23:30,91,2026-04-01\n")
    line.drop("journeys/n.csv", journey("91", 0, "CROWD", day="2026-04-01"))
    line.drop("journeys/o.csv", journey("91", 0, "DOOR", day="2026-04-01"))
    line.take()
    assert line.counts() == (11, 6, 3, 2)


def test_more_journeys_than_a_batch_are_each_found_once_by_name(line, monkeypatch):
    monkeypatch.setattr(tables, "BATCH_ROWS", 2)
    keys = pl.DataFrame({"service_date": date(2026, 1, 5), "journey_id": ["01", "02", "07", "77", "01"]})
    with line.open_ledger() as ledger:
        assert take_snapshot(ledger).records.read_by_key("journeys", keys)["journey_id"].to_list() == [
            "01",
            "02",
            "07",
        ]


def test_rulings_are_corrected_by_subject_and_time(line):
    line.drop("rulings/1.csv", ruling("04", "DOOR"), ",,F2,DOOR,2026-04-10 09:00,Board,Logs read")
    line.drop("rulings/2.csv", ruling("04", "CROWD"))
    line.take()
    assert line.rows("rulings", "cause_code", "corrects") == [("CROWD", True), ("DOOR", False)]


def test_a_later_timetable_replaces_whole_dates_until_it_is_withdrawn(line):
    line.drop("timetable/1.csv", "2026-01-05,01,12:01", "2026-01-05,06,12:06", "2026-01-06,01,12:01")
    line.drop("timetable/2.csv", "2026-01-05,07,12:07")
    line.take()
    assert line.counts() == (2, 0, 0, 1)
    line.withdraw("2.csv")
    assert line.counts() == (3, 1, 1, 1)


def test_an_overwritten_or_removed_file_still_counts(line):
    line.drop("journeys/log.csv", journey("11"))
    line.take()
    (line.inbox / "journeys/log.csv").unlink()
    line.take()
    assert line.counts() == (11, 5, 2, 2)


def test_a_file_with_only_a_header_is_a_delivery_of_no_rows(line):
    line.drop("journeys/none.csv")
    assert [delivery.counted for delivery in line.take().deliveries] == [0]
    assert line.counts() == (10, 5, 2, 2)


def test_a_refused_file_stores_nothing_and_holds_back_later_ones_of_its_kind(line):
    line.drop("journeys/m.csv", journey("11"), "2026-01-05,12,=1+1,,,,")
    line.drop("journeys/n.csv", journey("11", 400, "DOOR"))
    line.drop("rulings/board.csv", ruling("04", "CROWD"))
    stored = set((line.store / "originals").iterdir())
    with pytest.raises(InboxRefused) as refusal:
        line.take()
    assert refusal.value.taken.held_back == ("journeys/n.csv",)
    assert line.counts() == (10, 5, 2, 0)
    assert len(set((line.store / "originals").iterdir()) - stored) == 1
    [fault] = csv.DictReader((line.faults / "journeys.csv").read_text("utf-8-sig").splitlines())
    assert (fault["file"], fault["line"], fault["value"]) == ("journeys/m.csv", "3", "'=1+1")

    line.drop("journeys/m.csv", journey("11"))
    line.take()
    assert line.counts() == (11, 6, 3, 0)
    assert not line.faults.exists()


@pytest.mark.parametrize("plain_up_to", [2**20, 10], ids=["small", "large"])
def test_a_file_that_changes_while_it_is_read_is_refused(line, monkeypatch, plain_up_to):
    path = line.drop("journeys/live.csv", journey("11", 100))
    written, store_rows = path.stat(), receive.store_rows

    def while_the_export_runs(*arguments):
        reading = store_rows(*arguments)
        line.drop("journeys/live.csv", journey("11", 400))
        os.utime(path, ns=(written.st_atime_ns, written.st_mtime_ns))
        return reading

    with monkeypatch.context() as patch, pytest.raises(Refusal, match=r"live\.csv changed while it was read"):
        patch.setattr(originals, "PLAIN_UP_TO", plain_up_to)
        patch.setattr(receive, "store_rows", while_the_export_runs)
        line.take()
    assert line.counts() == (10, 5, 2, 2)
    line.take()
    assert line.counts() == (11, 6, 2, 3)


def test_usage_may_not_overlap_across_files(line):
    line.drop("usage/more.csv", "V2,2026-01-01,2026-03-31,5", "v1,2026-03-31,2026-04-30,7")
    with pytest.raises(InboxRefused) as refusal:
        line.take()
    assert "usage/meters.csv, line 2: V1 from 2026-01-01 to 2026-03-31" in str(refusal.value)
    assert refusal.value.taken.refused[0].faults["line"].to_list() == [3]
    assert line.rows("usage", "km") == [(1000,)]


def test_usage_is_checked_after_corrections_and_after_a_withdrawal(line):
    line.drop("usage/n.csv", "v1,2026-01-01,2026-01-31,0.123456789")
    line.drop("usage/o.csv", "V1,2026-02-01,2026-03-31,600")
    line.take()
    assert line.rows("usage", "km") == [(Decimal("0.123456789"),), (600,)]
    with pytest.raises(Refusal, match=r"(?s)would count again and overlap.*usage/o\.csv, line 2"):
        line.withdraw("n.csv")
    line.withdraw("o.csv")
    line.withdraw("n.csv")
    assert line.rows("usage", "km") == [(1000,)]


def test_a_withdrawn_file_stays_withdrawn_and_is_not_read_again(line):
    line.drop("journeys/wrong.csv", journey("01"), journey("11"))
    line.take()
    assert line.run("withdraw", "wrong.csv", "--reason", "Other line").exit_code == 0
    line.drop("journeys/wrong again.csv", journey("01"), journey("11"))
    # Under this source the file would be refused, were it read.
    line.write("sources.toml", '[[source]]\nkind = "journeys"\nfiles = "wrong*"\nwhere = { none = ["x"] }\n')
    taken = line.take()
    assert taken.deliveries == ()
    assert ("journeys/wrong.csv", "withdrawn: Other line") in taken.passed_over
    assert (line.counts(), line.counts(5)) == ((10, 5, 2, 2), (11, 4, 0, 3))


def test_withdraw_finds_a_file_by_path_or_hash_and_never_guesses(line):
    line.drop("journeys/log.csv", journey("11"))
    [second] = line.take().deliveries
    with pytest.raises(Refusal, match=f"(?s)names 2 deliveries.*{second.sha256[:12]}"):
        line.withdraw("log.csv")
    with pytest.raises(Refusal, match=r"The nearest is usage/meters\.csv"):
        line.withdraw("usage/meter.csv")
    with pytest.raises(Refusal, match="The reason is empty"):
        line.withdraw("meters.csv", " ")
    assert line.withdraw(second.sha256[:12].upper()).entry == second.entry
    with pytest.raises(Refusal, match="already withdrawn"):
        line.withdraw(second.sha256)
    assert line.withdraw(str(line.inbox / "usage" / "meters.csv")).name == "meters.csv"


def test_a_duplicate_in_a_log_stored_while_it_is_read_counts_once(line, monkeypatch):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 80)
    late = journey("50", 400, "DOOR")
    line.drop("journeys/twice.csv", late, *(journey(str(n)) for n in range(51, 56)), late, late)
    (delivery,) = line.take().deliveries
    assert (delivery.received, delivery.counted, delivery.duplicates) == (8, 6, 2)
    assert line.counts() == (16, 6, 3, 2)


def test_a_fault_at_the_end_takes_back_the_rows_stored_before_it(line, monkeypatch):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 80)
    good = [journey(str(n)) for n in range(51, 56)]
    line.drop("journeys/late.csv", *good, journey("51", 400, "DOOR"))
    with pytest.raises(InboxRefused):
        line.take()
    line.drop("journeys/late.csv", *good)
    line.take()
    assert line.counts() == (15, 5, 2, 2)
