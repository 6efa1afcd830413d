import gzip
import threading

import pytest

from pipeline.refusal import Refusal
from pipeline.workspace.receiving import read_ahead
from pipeline.workspace.receiving import take_in as receive
from tests.ledger.line import journey


def test_files_read_ahead_and_others_between_them_keep_the_order_of_their_names(line):
    # Each file corrects journey 04, and only the last one's cause is the contractor's.
    for number in range(9):
        cause = "DOOR" if number == 8 else "CROWD"
        path = line.drop(f"journeys/m{number}.csv", journey("04", 400 + number, cause))
        if number in (0, 3, 4):
            path.with_suffix(".csv.gz").write_bytes(gzip.compress(path.read_bytes()))
            path.unlink()
    assert [delivery.name[:2] for delivery in line.take().deliveries] == [f"m{n}" for n in range(9)]
    assert line.counts() == (10, 5, 4, 0)


@pytest.mark.parametrize("ahead_up_to", [2**20, 0], ids=["read ahead", "stored while read"])
def test_equal_new_files_are_one_delivery_and_equal_rows_count_once(line, monkeypatch, ahead_up_to):
    monkeypatch.setattr(read_ahead, "_AHEAD_UP_TO", ahead_up_to)
    for name in "mn":
        line.drop(f"journeys/{name}.csv", journey("11"), journey("11"))
    line.drop("journeys/o.csv", journey("12"), journey("12"))
    taken = [(file.name, file.counted, file.duplicates) for file in line.take().deliveries]
    assert taken == [("m.csv", 1, 1), ("o.csv", 1, 1)]
    assert line.counts() == (12, 5, 2, 2)


def test_a_file_that_changes_between_reading_and_storing_is_refused(line, monkeypatch):
    line.drop("journeys/m.csv", journey("11"))
    line.drop("journeys/n.csv", journey("12"))
    store_reading = receive.store_reading

    def while_the_export_runs(*arguments):
        line.drop("journeys/m.csv", journey("11"), journey("13"))
        return store_reading(*arguments)

    monkeypatch.setattr(receive, "store_reading", while_the_export_runs)
    with pytest.raises(Refusal, match=r"(?s)m\.csv changed while it was read.*must wait.*n\.csv"):
        line.take()
    assert line.counts() == (10, 5, 2, 2)


def test_an_interruption_leaves_no_copy_and_no_thread_of_the_files_read_ahead(line, monkeypatch):
    for number in range(8):
        line.drop(f"journeys/m{number}.csv", journey(f"1{number + 1}"))
    threads = threading.active_count()

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(receive, "store_reading", interrupt)
        line.take()
    assert list((line.store / "incoming").iterdir()) == []
    assert threading.active_count() <= threads
    line.take()
    assert line.counts() == (18, 5, 2, 2)
