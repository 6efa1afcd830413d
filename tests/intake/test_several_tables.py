"""Zips of many files, several sheets, and the keys `add_up`, `continued`, `file_name` and `has_columns`."""

import gzip
import json

import pytest

from checks.row_places import RowPlaces
from pipeline.intake import limits
from pipeline.intake.formats import encodings
from pipeline.intake.sources.choosing import choose_source
from pipeline.intake.sources.model import parse_sources
from pipeline.method import get_todays_method
from pipeline.refusal import Refusal
from tests.intake.samples import HEADER, RECORDS, ROWS, SHORT, zipped
from tests.intake.test_typed_formats import xlsx

BY_NAME = """[source.columns]
service_date = { file_name = true, pattern = '(\\d{8})', format = "%Y%m%d" }
journey_id = "Train"
planned_arrival = "Due"
actual_arrival = "Arrived"
"""
DAY = "Train,Due,Arrived\n1,08:00,08:01\n"
FAILURES = "failure_id,occurred_at,item,description\n"


def list_places(reading):
    places = RowPlaces.from_understood(reading.understood)
    return [places.describe(line) for line in reading.columns["file_line"]]


def test_each_member_has_its_own_form_and_each_row_names_its_member(read):
    turned = "\n".join(";".join(line.split(",")[::-1]) for line in (HEADER, ROWS[0]))
    members = {
        "c.json": json.dumps([dict(zip(HEADER.split(","), ROWS[2].split(","), strict=True))]),
        "b.csv.gz": gzip.compress(f"{HEADER}\n{ROWS[1]}\n{ROWS[0]}\n".encode("utf-16")),
        "a.csv": f"Report\n\n{turned}\n".encode("cp1252"),
        "empty.csv": HEADER,
        "readme.txt": "Dear colleague, here are the logs.",
        "__MACOSX/._a.csv": b"\0\5",
    }
    found = read(zipped(members))
    assert (found.records, found.counts) == (RECORDS, (4, 3, 1, 0))
    assert list_places(found) == ["a.csv, line 4", "b.csv.gz, line 2", "c.json, record 1"]
    assert (found.understood["files not read"], found.notes["members_not_read: readme.txt"]) == (
        "readme.txt",
        (1,),
    )


def test_one_member_settles_the_date_order_of_all(read):
    found = read(zipped({"a.csv": SHORT + "02/01/2026,1,08:00,\n", "b.csv": SHORT + "13/01/2026,1,08:00,\n"}))
    assert found.columns["service_date"] == ["2026-01-02", "2026-01-13"]
    assert found.understood["date order"].endswith("as b.csv, line 2 shows")


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (SHORT + "2026-01-14,1,soon,\n", 'b.csv, line 2, column planned_arrival: "soon"'),
        (SHORT + "2026-01-14,1\n", "b.csv, line 2: "),
        (SHORT + "2026-01-13,1,09:00,\n", "is also the key of a.csv, line 2"),
        ("unit,km\nV1,3\n", "b.csv, line 1: it has no column"),
        (zipped({"x.csv": SHORT, "y.csv": SHORT}), "b.csv: it is a zip of 2 files"),
    ],
)
def test_a_fault_names_its_member(refusal, second, words):
    members = {"a.csv": SHORT + "2026-01-13,1,08:00,\n", "b.csv": second, "c.csv": SHORT}
    assert words in refusal(zipped(members))


def test_a_zip_has_limits_and_earlier_methods_refuse_it(refusal, monkeypatch):
    members = {f"{number}.csv": SHORT + "\n" * 1000 for number in range(3)}
    assert "is a zip of 3 files" in refusal(zipped(members), method=2)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2500)
    assert "unpacks to more than the limit" in refusal(zipped(members))
    packed = {name: gzip.compress(text.encode()) for name, text in members.items()}
    assert "unpacks to more than the limit" in refusal(zipped(packed))
    monkeypatch.setattr(limits, "MEMBERS", 2)
    assert "is a zip of 3 files, and the limit is 2" in refusal(zipped(members))


def test_a_column_from_the_name_leaves_out_the_folder(read, refusal):
    members = {"made_20260401/log_20260114.csv": DAY, "made_20260401/log_20260113.csv": DAY}
    assert read(zipped(members), source=BY_NAME).columns["service_date"] == ["2026-01-13", "2026-01-14"]
    assert read(zipped({"20260115.csv": DAY}), source=BY_NAME).columns["service_date"] == ["2026-01-15"]
    assert """from the file's name: "file" does not match""" in refusal(DAY, source=BY_NAME)


def test_every_sheet_that_fits_a_pattern_is_read(read, refusal):
    head = ["failure_id", "occurred_at", "item"]
    book = xlsx(
        [head, ["F1", "2026-01-13 08:00", "door"]],
        Notes=[["Remark"], ["none"]],
        Later=[["February"], head[::-1], ["wc", "2026-02-13 08:00", "F2"]],
    )
    found = read(book, "failures", 'sheet = "*"')
    assert (found.columns["item"], list_places(found)) == (["door", "wc"], ["Log, line 2", "Later, line 3"])
    assert (found.understood["sheets not read"], found.notes["sheets_passed_over: Notes"]) == (
        "Sheet, Notes",
        (2,),
    )
    assert read(book, "failures", 'sheet = "la*"').columns["item"] == ["wc"]
    assert "has no column" in refusal(book, "failures", 'sheet = "N*"')
    assert 'sheet = "*"' in refusal(book, "failures")


@pytest.mark.parametrize("source", [None, 'sheet = "*"'])
def test_a_month_that_lacks_one_column_is_refused_and_a_summary_is_not(read, refusal, source):
    head, row = ["failure_id", "occurred_at", "item", "unit"], ["F1", "2026-01-13 08:00", "door", "V1"]
    book = xlsx([head, row], March=[["failure_id", "occured_at", "item", "unit"], row])
    assert 'March, line 1: it has no column occurred_at (is it "occured_at"?)' in refusal(
        book, "failures", source
    )
    assert read(book, "failures", 'sheet = "Log"').counts == read(book, "failures", method=2).counts
    book = xlsx([head, row], Sums=[["item", "unit", "count"], ["door", "V1", 1]], Blank=[head[2:] + head[:1]])
    assert read(book, "failures", source).notes["sheets_passed_over: Sums, Blank"] == (3,)


def test_trips_are_added_up(read, refusal):
    def add_up(header, *rows):
        text = f"{header},unit,km,from,to\n" + "".join(f"{row},2026-01-13,2026-01-13\n" for row in rows)
        return text, "usage", "add_up = true"

    numbered = read(*add_up("trip", "1,V1,0.1", "2,v1,0.2", "2,v1,0.2", "3,V2,5", "4,V1,0.2"))
    assert (list(map(float, numbered.columns["km"])), numbered.counts) == ([0.5, 5], (5, 2, 1, 2))
    assert numbered.columns["hours"] == [None, None]
    same_route = read(*add_up("route", "A,V1,10", "A,V1,10", "A,V1,10"))
    assert (same_route.columns["km"], same_route.notes["identical_trips"]) == ([30], (2, 3, 4))
    assert 'line 3, column km: "-3"' in refusal(*add_up("trip", "1,V1,10", "2,V1,-3"))
    assert "add_up = true" in refusal(*add_up("trip", "1,V1,10", "2,V1,3")[:2])


@pytest.mark.parametrize("block_bytes", [48, 2**20])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_line_with_no_separator_continues_the_row_before(read, monkeypatch, separator, block_bytes):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", block_bytes)
    text = FAILURES + 'F1,2026-01-13 08:00,door,Stuck\n\nat the "Nord" stop\n"again"\n'
    text += "F2,2026-01-13 09:00,door,Slow\nF3,2026-01-13 10:00,door,\nLoud"
    found = read(text.replace(",", separator).replace("\n", "\r\n"), "failures", "continued = true")
    assert found.columns["description"] == ['Stuck\nat the "Nord" stop\nagain', "Slow", "Loud"]
    assert (found.counts, found.notes["continued"]) == ((3, 3, 0, 0), (3, 4, 5, 8))


def test_a_line_that_continues_nothing_is_refused(refusal):
    text = FAILURES + "Stuck\nF1,2026-01-13 08:00,door,\n"
    assert "no row before it" in refusal(text, "failures", "continued = true")
    assert "continued = true" in refusal(text, "failures")


def test_a_source_is_chosen_by_the_headers(tmp_path):
    sources = parse_sources(
        b'[[source]]\nkind = "journeys"\nfiles = "x*"\nhas_columns = ["Train"]\ndecimal = ","\n'
        b'[[source]]\nkind = "journeys"\nhas_columns = ["TRAIN", "due"]\ndecimal = "."\n'
    )

    def choose(content, name="a.csv"):
        (path := tmp_path / "original").write_bytes(content.encode() if isinstance(content, str) else content)
        source = choose_source(sources, "journeys", name, path, "UTC", get_todays_method())
        return source and source.decimal

    book = xlsx([["Remark"]], Second=[["Train", "Due"]], Third=[["Train", "Due"]])
    forms = [DAY, f"Title\n{DAY}".replace(",", ";").encode("utf-16"), book, '[{"train": 1, "Due": 2}]']
    assert {choose(form) for form in [*forms, zipped({"a.md": "# Logs", "b.csv": DAY})]} == {"."}
    assert [choose(DAY, "X1.csv"), choose("Train\n1\n"), choose(SHORT), choose(b"%PDF")] == [",", *[None] * 3]
    assert sources.source[1].make_fingerprint() == '{"decimal": ".", "kind": "journeys"}'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('has_colums = ["a"]', "`has_columns`"),
        ("addup = true", "`add_up`"),
        ("continue = true", "`continued`"),
        ("columns.unit = { filename = true }", "`file_name`"),
        ("has_columns = []", "is empty"),
        ("add_up = true\nreadings = true", "never added up"),
        ('has_columns = "a"\n[[source]]\nkind = "usage"\nhas_columns = ["b", "A"]', "would never be used"),
    ],
)
def test_mistakes_in_the_keys(text, words):
    with pytest.raises(Refusal, match=words):
        parse_sources(f'[[source]]\nkind = "usage"\n{text}'.encode())
