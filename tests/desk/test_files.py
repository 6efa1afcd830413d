"""The desk's pages about files: a month after a month, what a preview promises, and the ways back.

The files are synthetic. The workspace allows 3 failures and has 3, and each further one costs 1,000 EUR.
"""

import html
import re
import tomllib
from datetime import timedelta

import pytest

from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from pipeline.workspace.status.input_changes import declare_whole
from tests.assets.workspaces import BAD_FILE, HEADER, LAST, TODAY, drop
from tests.desk.conftest import DAY
from tests.desk.harness import User, desk_on, link, words
from tests.intake.test_precedents import make_book

pytestmark = pytest.mark.slow

COLUMNS = ["Service date", "Train", "Scheduled arrival", "Actual arrival", "Status", "Cause"]
REMARK = '# Agreed with the depot\n[[source]]\nkind = "units"  # all of them\n'
SAVED = f"""[[source]]
kind = "journeys"
has_columns = {COLUMNS}
[source.columns]
service_date = "Service date"
journey_id = "Train"
planned_arrival = "Scheduled arrival"
actual_arrival = "Actual arrival"
status = {{ column = "Status", values = {{ OK = "completed", QX = "cancelled" }} }}
cause_code = "Cause"
"""


def make_rows(days, *statuses, columns=COLUMNS):
    """Return an export with a punctual journey for each status. All have the contractor's cause."""
    day = str(DAY + timedelta(days))
    return [
        columns,
        *([day, f"T{n}", "08:00:00", "08:00:05", s, "DOOR"] for n, s in enumerate(statuses)),
    ]


def export(*arguments, **options):
    return "".join(";".join(row) + "\n" for row in make_rows(*arguments, **options))


def upload(user, name, content, kind="journeys"):
    return user.send_form("/desk/line/records", {"file": (name, content)}, kind=kind)


def read_hidden(page):
    fields = re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', page.text)
    return {name: html.unescape(value) for name, value in fields}


def answer(user, page, choice):
    return user.send_form(page.url, step="answer", question=read_hidden(page)["question"], answer=choice)


def store(user, page):
    fields = read_hidden(page)
    assert "tried" in fields, words(page)
    return user.send_form(page.url, **fields | {"mapping": fields["tried"]}, step="store")


def read_statuses(workspace):
    """Return the statuses of each counting file's journeys, without the two files that all tests have."""
    with workspace.open_ledger(write=False) as ledger:
        rows = take_snapshot(ledger).records.read_dates("journeys", DAY, LAST.last_day).sort("journey_id")
        return {
            file.name: rows.filter(delivery=file.entry)["status"].to_list()
            for file in ledger.history.list_counting("journeys")[2:]
        }


def read_sources(workspace):
    return tomllib.loads(workspace.sources_file.read_text())["source"]


def store_july(workspace):
    """Store a first file with a saved source, for which "QX" means cancelled."""
    workspace.sources_file.write_text(SAVED)
    declare_whole(workspace, drop(workspace, "journeys/Report July.csv", export(1, "OK", "QX")))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)


def test_later_months_are_asked_only_about_what_is_new(user, workspace):
    workspace.sources_file.write_text(REMARK)
    store(user, answer(user, upload(user, "Report July.csv", export(1, "OK", "QX")), "cancelled"))
    august = upload(user, "Report August.csv", export(2, "QX"))
    assert "The file can be read." in words(august) and "question" not in read_hidden(august)

    september = upload(user, "Report September.csv", export(3, "QX", "ZZ"))
    assert 'Status has the value "ZZ"' in words(september) and 'value "QX"' not in words(september)
    assert "given for Report July.csv apply" in words(september)
    store(user, answer(user, september, "partial"))
    assert len(read_sources(workspace)) == 2 and workspace.sources_file.read_text().startswith(REMARK)

    renamed = [*COLUMNS[:3], "Arrived", *COLUMNS[4:]]
    november = upload(user, "Report November.csv", export(5, "QX", columns=renamed))
    assert 'had the column "Actual arrival"' in words(november)
    store(user, answer(user, november, "Arrived"))
    assert list(read_statuses(workspace).values()) == [
        ["completed", "cancelled"],
        ["cancelled", "partial"],
        ["cancelled"],
    ]


def test_another_answer_is_warned_of_and_holds_for_that_file_only(user, workspace):
    store_july(workspace)
    august = user.send_form(upload(user, "Report August.csv", export(2, "OK", "QX")).url, step="afresh")
    assert "have been answered for Report July.csv" in words(august)
    august = answer(user, august, "partial")
    assert re.search(
        "read differently from Report July.csv.* differ in: Status.*this file only", words(august)
    )
    store(user, august)
    drop(workspace, "journeys/Report September.csv", export(3, "QX"))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    assert [statuses[-1] for statuses in read_statuses(workspace).values()] == [
        "cancelled",
        "partial",
        "cancelled",
    ]


def test_a_sheet_that_is_named_after_the_month_is_read(user, workspace):
    def make_month(month, days):
        return make_book({month: make_rows(days, "OK"), "Notes": [["Topic", "Text"], ["Storm", "No"]]})

    store(user, answer(user, upload(user, "a.xlsx", make_month("Log July 2026", 1)), "Log July 2026"))
    assert read_sources(workspace)[0]["sheet"] == "Log *"
    assert "The file can be read." in words(upload(user, "b.xlsx", make_month("Log August 2026", 2)))
    # A source that names one sheet and one file, as an earlier release saved it, is carried over too.
    text = workspace.sources_file.read_text().replace(
        'sheet = "Log *"', 'sheet = "Log *"\nfiles = "[ab].xlsx"'
    )
    workspace.sources_file.write_text(text)
    store(user, upload(user, "c.xlsx", make_month("September", 3)))
    assert read_statuses(workspace) == {name: ["completed"] for name in ("a.xlsx", "c.xlsx")}


def test_replaced_records_are_announced_and_no_longer_shown_as_counted(user):
    rows = "".join(f"{DAY},{name},08:00:00,08:09:00,DOOR\n" for name in ("J50", "J51", "NA7", "NEW"))
    preview = upload(user, "3-log.csv", HEADER + rows)
    assert re.search("replaces 3 stored records.* 1-log.csv : 2 records 2-log.csv : 1 record", words(preview))
    assert "With this file 4,000.00 EUR" in words(preview)
    assert re.search(r"1-log.csv 2 records replaced by later files \w+ \w* ?98 ", words(store(user, preview)))
    old = words(user.open("/desk/line/file/3"))
    assert "Received 4 Counted 3 Replaced 1" in old
    assert re.search(r"4 Replaced by 3-log.csv [^:]* NA7 .* 5 Counted [^:]* K1", old)


def test_what_storing_would_refuse_is_refused_in_the_preview(user, workspace):
    def says(name, text, kind):
        page = upload(user, name, text, kind)
        assert "Store it" not in page.text and "sources.toml" not in page.text
        return words(page)

    usage = "unit,from,to,km\nV1,{},{},100\n"
    store(user, upload(user, "a.csv", usage.format(DAY, DAY + timedelta(5)), "usage"))
    assert "may not overlap" in says("b.csv", usage.format(DAY + timedelta(1), DAY + timedelta(9)), "usage")
    ruling = f"service_date,journey_id,cause_code,decided_at,decided_by,reason\n{DAY},NA7,DOOR,"
    assert "after the file was delivered" in says(
        "r.csv", f"{ruling}{TODAY + timedelta(9)},A,Seen\n", "rulings"
    )
    settlement = f"reference,period,kind,amount,Date\nN1,1999-Q1,invoiced,10,{DAY}\n"
    assert "not a period of this contract" in says("s.csv", settlement, "settlements")
    assert "under missing in the mapping" in says("j.csv", BAD_FILE, "journeys")

    declare_whole(workspace, drop(workspace, "journeys/0-bad.csv", BAD_FILE))
    held_up = upload(user, "3-log.csv", f"{HEADER}{DAY},N1,08:00:00,08:09:00,DOOR\n")
    assert "0-bad.csv is in the inbox and is refused" in words(held_up) and "Store it" not in held_up.text
    preview = user.send_form("/desk/line/set-aside", **read_hidden(held_up))
    assert "With this file 1,000.00 EUR" in words(preview)

    # A file that arrives after the preview sends it back. One that the preview has shown is taken in.
    declare_whole(
        workspace, drop(workspace, "journeys/0-late.csv", f"{HEADER}{DAY},N2,08:00:00,08:09:00,DOOR\n")
    )
    again = store(user, preview)
    assert re.search(
        "Nothing was recorded.*with this one: 0-late.csv.*With this file 2,000.00 EUR", words(again)
    )
    assert "The file is in the ledger." in words(store(user, again))


def test_a_wrong_answer_can_be_changed_for_all_files_or_for_one(user, workspace):
    store_july(workspace)
    workspace.sources_file.write_text(SAVED.replace("OK =", 'ZZ = "completed", OK ='))
    declare_whole(workspace, drop(workspace, "journeys/Report August.csv", export(2, "QX", "ZZ")))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    july = link(user.open("/desk/line/records"), "Report July.csv").partition("?")[0]
    asked = user.send_form(f"{july}/reread")
    preview = answer(user, asked, "completed")
    assert re.search("This changes: Status.* Report July.csv 2 2 Report August.csv 2 2", words(preview))
    assert re.search("At present 2,000.00 EUR.*Read in this way 0.00 EUR", words(preview))
    assert "read in the new way" in words(store(user, preview))
    assert list(read_statuses(workspace).values()) == [["completed"] * 2] * 2

    mapping = read_hidden(preview)["mapping"].replace('QX = "completed"', 'QX = "partial"')
    limited = user.send_form(user.send_form(f"{july}/reread").url, step="limit", mapping=mapping)
    assert "Report August.csv" not in words(limited)
    store(user, limited)
    assert list(read_statuses(workspace).values()) == [["completed", "partial"], ["completed"] * 2]


def test_a_file_is_withdrawn_after_a_preview_and_kept_from_a_reader(workspace):
    content = f"{HEADER}{DAY},J50,08:00:00,08:47:11,DOOR\n"
    declare_whole(workspace, drop(workspace, "journeys/wrong.csv", content))
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    with desk_on(workspace.folder, read_token="only-look") as (address, _):
        user, reader, page = User(address), User(address, "only-look"), "/desk/line/file/4"
        assert "47:11" in reader.open(page).text
        assert "needs a reason" in words(user.send_form(f"{page}/withdraw"))
        preview = user.send_form(f"{page}/withdraw", reason="Another line's", keep_out="yes")
        assert re.search("exact copy of this file will never count.*Change how it is read", words(preview))
        assert re.search(r"At present 1,000.00 EUR.*With this decision 0.00 EUR", words(preview))
        assert re.search(
            r"is withdrawn.* 1-log.csv \w+ \w* ?100 ", words(user.send_form(preview.url, seen=4))
        )
        assert "Counted 0 Withdrawn 1" in words(user.open(page))
        assert "never counts again" in words(upload(user, "again.csv", content))
        assert "already withdrawn" in words(user.send_form(f"{page}/withdraw", reason="Twice"))

        record = f"/desk/line/record?journey={DAY}/J50"
        assert user.get(f"{page}/original").text == content and "47:11" in user.open(record).text
        assert reader.get(f"{page}/original").status_code == 404
        assert "47:11" not in reader.open(page).text + reader.open(record).text
    with workspace.open_ledger(write=False) as ledger:
        withdrawal = ledger.history.get_delivery(4).withdrawal
    assert (withdrawal.who, withdrawal.reason, withdrawal.keep_out) == (
        "Test User (desk)",
        "Another line's",
        True,
    )
