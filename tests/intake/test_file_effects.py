"""What `check` says of a file before it is stored, and what becomes of the new sources in the ledger."""

import re

import pytest

from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from tests.intake.samples import zipped
from tests.intake.test_check import put, run
from tests.intake.test_several_tables import BY_NAME, DAY

HEADER = "service_date,journey_id,planned_arrival,actual_arrival,cause_code\n"


@pytest.fixture
def folder(tmp_path):
    run("init", tmp_path)
    contract = tmp_path / "contract.toml"
    contract.write_text(re.sub(r"(?m)^starts = \S+", "starts = 2026-01-01", contract.read_text()))
    return tmp_path


def store(folder):
    workspace = Workspace(folder)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        return ledger.history.deliveries


def log(*rows):
    return HEADER + "".join(f"{day},{number},08:00,08:01,{code}\n" for day, number, code in rows)


def test_check_says_what_a_file_would_replace_and_which_rows_are_out_of_place(folder):
    put(folder, "inbox/journeys/a.csv", log(*(("2026-01-13", number, "") for number in (1, 2, 3))))
    store(folder)
    put(folder, "inbox/journeys/b.csv", log(("2026-01-14", 1, "")))
    put(folder, "inbox/usage/broken.csv", "no,table\n1,2\n")
    rows = [("2026-01-13", 1, "Q9"), ("2026-01-13", 2, ""), ("2026-01-14", 1, ""), ("2025-12-31", 1, "")]
    path = put(folder, "new.csv", log(*rows, ("2098-01-01", 1, "")))
    shown = run("check", path, "--kind", "journeys", "-w", folder).stdout
    for words in (
        "would replace 2 stored records, and 1 of other files in the inbox",
        "before the contract starts: 1 (line 5)",
        "in the future: 1 (line 6)",
        "cause list (Q9): 1 (line 2)",
    ):
        assert words in shown


def test_a_source_by_headers_rereads_only_its_own_files(folder):
    source = '[[source]]\nkind = "journeys"\nhas_columns = ["Train"]\n'
    put(folder, "sources.toml", source + BY_NAME)
    put(folder, "inbox/journeys/standard.csv", log(("2026-01-12", 1, "")))
    (folder / "inbox/journeys/days.zip").write_bytes(zipped({"20260113.csv": DAY, "20260114.csv": DAY}))
    assert [each.counted for each in store(folder)] == [2, 1]
    put(folder, "sources.toml", source + 'timezone = "Asia/Tokyo"\n' + BY_NAME)
    assert [each.reading > each.entry for each in store(folder)] == [True, False]
    assert run("audit", "-w", folder).exit_code == 0


def test_the_same_bytes_under_the_name_of_another_day_are_not_lost_in_silence(folder):
    put(folder, "sources.toml", '[[source]]\nkind = "journeys"\n' + BY_NAME)
    put(folder, "inbox/journeys/20260113.csv", DAY)
    put(folder, "inbox/journeys/20260113 copy.csv", DAY)
    assert len(store(folder)) == 1
    put(folder, "inbox/journeys/20260114.csv", DAY)
    with pytest.raises(Refusal, match="takes another value from its name"):
        store(folder)
