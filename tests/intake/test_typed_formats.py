"""Workbooks, Parquet and JSON Lines, whose cells have types."""

import gzip
import io
import json
import re
import struct
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import duckdb
import openpyxl
import polars as pl
import pytest
import xlwt
from odf import opendocument, table, text
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from pipeline.intake.faults import FileRefused
from tests.intake.samples import HEADER, RECORDS, SHORT, zipped

NAMES = HEADER.split(",")
CELLS = [
    [
        date(2026, 1, 13),
        "007",
        datetime(2026, 1, 13, 8, 5),
        datetime(2026, 1, 13, 8, 5, 20),
        "completed",
        "T10",
        "Köln 1",
    ],
    [date(2026, 1, 13), 7, datetime(2026, 1, 13, 23, 58), datetime(2026, 1, 14), "completed", None, 5227.0],
    [date(2026, 1, 14), "007", time(8, 5), None, "cancelled", "E10", 5227],
]
USAGE = ["unit", "from", "to", "km"]
DAY = date(2026, 1, 13)


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def xlsx(rows, epoch=None, **others):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for name, content in {"Log": rows, **others}.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    return saved(book.save)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    formats = {date: "DD.MM.YYYY", datetime: "DD.MM.YYYY hh:mm:ss", time: "hh:mm"}
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell, xlwt.easyxf(num_format_str=formats.get(type(cell), "General")))
    return saved(book.save)


def ods(rows):
    def cell(value):
        if isinstance(value, date):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, time):
            return table.TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
        if isinstance(value, timedelta):
            return table.TableCell(valuetype="time", timevalue=f"PT{value.total_seconds() - 3e-9:.9f}S")
        if isinstance(value, int | float):
            return table.TableCell(valuetype="float", value=value)
        made = table.TableCell(valuetype="string") if value else table.TableCell()
        made.addElement(text.P(text=value or ""))
        return made

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Log")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row or [None]:
            line.addElement(cell(value))
    book.spreadsheet.addElement(sheet)
    return saved(book.write)


@pytest.mark.parametrize("write", [xlsx, xls, ods, lambda rows: xlsx(rows, CALENDAR_MAC_1904)])
def test_workbook_with_a_title_and_a_margin(read, write):
    rows = [[], [None, "Journeys"], *([None, *row] for row in [NAMES, CELLS[0], [], *CELLS[1:]])]
    found = read(write(rows))
    assert (found.records, found.columns["file_line"]) == (RECORDS, [4, 6, 7])


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_cut_workbook(refusal, write):
    assert "cut off" in refusal(write([NAMES, *CELLS])[:1200])


@pytest.mark.parametrize("write", [xlsx, ods, lambda rows: xlsx(rows, CALENDAR_MAC_1904)])
def test_time_cell_past_midnight(read, write):
    rows = [SHORT.strip().split(","), [DAY, 1, timedelta(hours=25, minutes=55), time(1, 55, 20)]]
    assert read(write(rows)).records[0][2:4] == ("2026-01-14 00:55:00", "2026-01-14 00:55:20")


def test_a_column_of_date_cells_holds_no_arrivals(refusal):
    rows = [SHORT.strip().split(","), [DAY, 1, datetime(2026, 1, 13, 23, 58), datetime(2026, 1, 14)]]
    assert "has no time of day" in refusal(xlsx(rows))


def test_failure_in_a_date_cell_is_at_noon_unless_others_have_times(read):
    rows = [["occurred_at", "item"], [DAY, "door"], [datetime(2026, 1, 14, 9), "door"]]
    assert read(xlsx(rows), "failures").columns["occurred_at"][0] == "2026-01-12 23:00:00"
    assert read(xlsx(rows), "failures", method=1).columns["occurred_at"][0] == "2026-01-13 11:00:00"
    assert read(xlsx(rows[:2]), "failures").columns["occurred_at"] == ["2026-01-13 11:00:00"]


@pytest.mark.parametrize("form", ["csv", "ndjson", "parquet", "xlsx"])
def test_failures_with_no_id_are_one_only_if_equal_in_every_column(read, form):
    orders = pl.DataFrame({"order": [1, 2, 2], "occurred_at": "2026-01-13", "item": ["door", "door", "Door"]})
    if form in ("ndjson", "parquet"):
        orders = orders.with_columns(order=pl.concat_list("order"))
    getattr(orders, f"write_{form.replace('xlsx', 'excel')}")(file := io.BytesIO())
    assert read(file.getvalue(), "failures").counts == (3, 2, 1, 0)
    assert read(file.getvalue(), "failures", method=1).counts == (3, 1, 2, 0)


def test_date_cell_joined_to_time_cell(read):
    rows = [["Date", "Time"], [DAY, time(0, 0)], [DAY, time(9, 30)]]
    source = '[source.columns]\noccurred_at = { join = ["Date", "Time"] }\nitem = { value = "door" }'
    found = read(xlsx(rows), "failures", source)
    assert found.columns["occurred_at"] == ["2026-01-12 23:00:00", "2026-01-13 08:30:00"]


def test_several_sheets_that_fit(read, refusal):
    book = xlsx([NAMES, CELLS[0]], Notes=[["Read me"]], February=[NAMES, *CELLS])
    assert 'sheet = "February"' in refusal(book)
    assert read(book, source='sheet = "february"').records == RECORDS
    assert 'no sheet "March"' in refusal(book, source='sheet = "March"')


@pytest.mark.parametrize("cell", ["#DIV/0!", "=C2+1"])
def test_error_or_uncalculated_cell_is_not_an_empty_one(read, refusal, cell):
    rows = [[None, *NAMES, "other"], [None, *CELLS[0], cell]]
    assert read(xlsx(rows)).records == RECORDS[:1]
    rows[1][4] = cell
    assert "line 2, column actual_arrival" in refusal(xlsx(rows))


def test_ods_whose_xml_breaks_off(refusal):
    with zipfile.ZipFile(io.BytesIO(ods([NAMES, *CELLS]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["content.xml"] = parts["content.xml"].partition(b"</table:table>")[0]
    assert "damaged" in refusal(zipped(parts))


def test_error_cell_in_xls(refusal):
    book = xlwt.Workbook()
    book.add_sheet("Notes")
    sheet = book.add_sheet("Log")
    for line, row in enumerate([SHORT.strip().split(","), ["2026-01-13", "1", "08:00"]]):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell)
    sheet.row(1).set_cell_error(3, "#REF!")
    assert "line 2, column actual_arrival" in refusal(saved(book.save))


def test_dates_half_converted_by_a_spreadsheet(refusal):
    rows = [["unit", "in_service_from"], ["V1", date(2026, 2, 3)], ["V2", "13/03/2026"]]
    assert "swapped" in refusal(xlsx(rows), "units")


def test_number_cells_do_not_depend_on_the_decimal_mark(read, refusal):
    def km(*cells):
        return xlsx([USAGE, *([f"V{n}", DAY, DAY, cell] for n, cell in enumerate(cells))])

    assert read(km(1.234), "usage", 'decimal = ","').columns["km"] == [Decimal("1.234")]
    assert read(km("1.234", "1,5"), "usage").columns["km"] == [1234, Decimal("1.5")]
    assert read(km(2.5, "1,5"), "usage").columns["km"] == [Decimal("2.5"), Decimal("1.5")]
    assert read(km(2.5, "１２．５"), "usage").columns["km"] == [Decimal("2.5"), Decimal("12.5")]
    assert "decimal = " in refusal(km(2.5, "1,234"), "usage")
    assert "line 2" in refusal(km(1.234, "1,5"), "usage")


def test_parquet(read, refusal):
    frame = pl.DataFrame(
        {
            "Service Date": [DAY, DAY, date(2026, 1, 14)],
            "journey_id": ["007", "7", "007"],
            "planned_arrival": [timedelta(minutes=485), timedelta(minutes=1438), timedelta(minutes=485)],
            "actual_arrival": [CELLS[0][3], CELLS[1][3], None],
            "status": pl.Series(["completed", "completed", "cancelled"], dtype=pl.Categorical),
            "cause_code": ["T10", None, "E10"],
            "unit": ["Köln 1", "5227.0", "5227"],
            "stops": [[1], [2], []],
        }
    )
    zoned = (
        pl.col("actual_arrival").dt.replace_time_zone("Europe/Berlin").dt.convert_time_zone("Asia/Kolkata")
    )
    for table_ in (frame, frame.with_columns(zoned), frame.with_columns(pl.col("actual_arrival").dt.time())):
        assert read(saved(table_.write_parquet)).records == RECORDS
    assert read(saved(frame.clear().write_parquet)).counts == (0, 0, 0, 0)
    assert "cut off" in refusal(saved(frame.write_parquet)[:-20])


def test_json_lines(read, refusal):
    objects = [{name: cell for name, cell in zip(NAMES, row, strict=True) if cell} for row in CELLS]
    lines = "\r\n\r\n".join(json.dumps(each, default=str) for each in objects)
    found = read(gzip.compress(lines.encode("utf-8-sig")))
    assert (found.records, found.columns["file_line"]) == (RECORDS, [1, 3, 5])
    assert "line 5" in refusal(lines[:-5])
    assert read(json.dumps(objects, default=str)).records == RECORDS
    assert read(json.dumps(objects[0], default=str, indent=2)).records == RECORDS[:1]


def test_an_object_with_other_keys_is_not_an_empty_row(refusal):
    lines = '{"occurred_at": "2026-01-14", "item": "door"}\n{"when": "2026-01-15", "what": "door"}'
    assert "line 2, column occurred_at: it is empty" in refusal(lines, "failures")


def test_json_keys_may_change_their_type(read):
    lines = '{"occurred_at": 1768287920, "item": "door", "unit": 1}\n'
    lines += '{"occurred_at": "2026-01-14", "item": "door", "unit": "V2"}'
    assert read(lines, "failures").columns["unit"] == ["1", "V2"]


ORDERS = [["occurred_at", "item", "unit"], *([DAY, item, None] for item in "abc")]


def merged_xlsx(rows):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(rows)))
    book["Log"].merge_cells("C2:C3")
    return saved(book.save)


def merged_xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log", cell_overwrite_ok=True)
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell and str(cell))
    sheet.write_merge(1, 2, 2, 2, rows[1][2])
    return saved(book.save)


def rewritten(content, part, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part], changes = re.subn(old, new, parts[part])
    assert changes
    return zipped(parts)


def merged_ods(rows):
    return rewritten(ods(rows), "content.xml", rb"(?=><text:p>V1)", b' table:number-rows-spanned="2"')


@pytest.mark.parametrize("write", [merged_xlsx, merged_xls, merged_ods])
def test_a_merged_cell_holds_for_each_of_its_rows(read, write):
    content = write([ORDERS[0], [DAY, "a", "V1"], *ORDERS[2:]])
    assert read(content, "failures").columns["unit"] == ["V1", "V1", None]
    assert read(content, "failures", method=1).columns["unit"] == ["V1", None, None]


def test_a_merged_amount_would_count_twice(refusal):
    rows = [["unit", "from", "km", "to"], ["V1", DAY, 100, DAY], ["V2", DAY, None, DAY]]
    assert 'line 3, column km: "100" is one amount merged' in refusal(merged_xlsx(rows), "usage")


def test_day_zero_is_empty_among_dates_and_midnight_among_times(read):
    def arrivals(other, **options):
        rows = [NAMES[:4], [DAY, 1, time(23, 58), time(0)], [DAY, 2, time(8), other]]
        return read(xlsx(rows), zone="UTC", **options).columns["actual_arrival"][0]

    assert arrivals(datetime(2026, 1, 13, 8, 1)) is None
    assert arrivals(time(8, 1)) == arrivals(datetime(2026, 1, 13, 8, 1), method=1) == "2026-01-14 00:00:00"


@pytest.mark.parametrize(
    ("cell", "old", "new"),
    [("#REF!", rb' r="[A-Z]*[0-9]+"', b""), ("=C2", rb"<f>C2</f>", b'<f t="shared" si="0"/>')],
    ids=["no places", "shared formula"],
)
def test_a_failed_formula_however_its_cell_is_written(read, refusal, cell, old, new):
    rows = [[*NAMES[:4], "x"], [DAY, 1, time(8), cell, "x"]]
    content = rewritten(xlsx(rows), "xl/worksheets/sheet2.xml", old, new)
    assert 'line 2, column actual_arrival: "#ERROR!" is a failed' in refusal(content)
    assert read(content, method=1).columns["actual_arrival"] == [None]


def int96(writers_key):
    """One failure at 09:07 on 13 January 2026, Julian day 2,461,054, in Thrift's compact protocol."""
    value = struct.pack("<qi", (9 * 60 + 7) * 60 * 10**9, 2_461_054)
    page = bytes.fromhex("1500 1518 1518 2c 1502 1500 1506 1506 00 00") + value
    size = bytes([2 * len(page)]).hex()
    schema = f"19 2c 48 01{b's'.hex()} 1502 00 1506 2500 18 02{b'at'.hex()} 00"
    chunk = f"26 08 1c 1506 19 15 00 19 18 02{b'at'.hex()} 1500 1602 16{size} 16{size} 2608 00 00"
    keys = f"19 1c 18 {len(writers_key):02x}{writers_key.hex()} 18 0131 00"
    footer = bytes.fromhex(f"1502 {schema} 1602 19 1c 19 1c {chunk} 16{size} 1602 00 {keys} 00")
    return b"PAR1" + page + footer + struct.pack("<i", len(footer)) + b"PAR1"


def test_int96_times_are_utc_only_from_spark_or_hive(read, refusal):
    source = 'columns = { occurred_at = "at", item = { value = "door" } }'
    spark, other = int96(b"org.apache.spark.version"), int96(b"impala")
    assert read(spark, "failures", source).columns["occurred_at"] == ["2026-01-13 09:07:00"]
    assert read(spark, "failures", source, method=1).columns["occurred_at"] == ["2026-01-13 08:07:00"]
    assert "column at: it holds INT96 times" in refusal(other, "failures", source)
    zoned = read(other, "failures", f'timezone = "Asia/Tokyo"\n{source}')
    assert zoned.columns["occurred_at"] == ["2026-01-13 00:07:00"]


def test_damaged_parquet_prints_nothing(read, capfd):
    whole = saved(pl.DataFrame({"occurred_at": [datetime(2026, 1, 13, 8)] * 9, "item": "door"}).write_parquet)
    refused = 0
    for place in range(4, len(whole), 9):
        try:
            read(whole[:place] + b"\x7f" + whole[place + 1 :], "failures")
        except FileRefused:
            refused += 1
    assert refused > 10 and capfd.readouterr().err == ""


@pytest.mark.parametrize(("folder", "main"), [("xl", "workbook2.xml"), ("Book", "main.xml")])
def test_a_workbook_may_name_its_parts_freely(read, folder, main):
    def rename(text):
        return text.replace(b"xl/", f"{folder}/".encode()).replace(b"workbook.xml", main.encode())

    book = xlsx([["unit", "in_service_from"], ["V1", date(2026, 1, 13)]])
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {rename(name.encode()).decode(): rename(archive.read(name)) for name in archive.namelist()}
    assert read(zipped(parts), "units").records[0][:2] == ("V1", "2026-01-13")


def test_a_whole_parquet_file_is_not_called_damaged(refusal, tmp_path):
    columns = "'V1' AS unit, DATE '2026-01-13' AS in_service_from"
    duckdb.execute(f"COPY (SELECT {columns}) TO '{tmp_path}/whole' (FORMAT parquet, COMPRESSION snappy)")
    whole = (tmp_path / "whole").read_bytes()
    # In the footer, the codec follows a column's name. The format has LZO as number 3, and polars lacks it.
    message = refusal(whole.replace(b"unit\x15\x02", b"unit\x15\x06"), "units")
    assert "complete Parquet file" in message and "damaged" not in message
    assert "cut off or damaged" in refusal(whole[:-20], "units")


def test_the_elements_of_a_json_array_are_called_records(refusal):
    units = '[{"unit": "V1", "in_service_from": "2026-01-13"}, {"unit": "V2", "in_service_from": "soon"}]'
    assert "record 2, column in_service_from" in refusal(units, "units")
