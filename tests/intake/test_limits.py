import gzip
import io
import zipfile

import openpyxl
import pytest

from pipeline.intake import limits
from pipeline.intake.faults import FileRefused
from tests.intake.samples import HEADER, LOG, SHORT, zipped


def test_file_size_and_rows(refusal, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 2)
    assert "more rows than the limit of 2" in refusal(LOG)
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert "Split it" in refusal(LOG)


@pytest.mark.parametrize("pack", [gzip.compress, lambda plain: zipped({"log.csv": plain})])
def test_unpacked_size(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "PACKING_RATIO_FROM_BYTES", limits.MIB)
    assert "400 times its size" in refusal(pack(b"\n" * 5 * limits.MIB))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100)
    assert "unpacks to more than" in refusal(pack(LOG.encode()))


def test_archives_within_archives(refusal):
    assert "within archives" in refusal(gzip.compress(gzip.compress(gzip.compress(LOG.encode()))))


def test_columns(read, refusal):
    def wide(columns):
        return SHORT.strip() + ",x" * (columns - 4) + '\n2026-01-13,"1",08:00,' + "," * (columns - 4) + "\n"

    assert read(wide(1000)).counts == (1, 1, 0, 0)
    assert "1,001 columns" in refusal(wide(1001))


def test_cell_and_line_length(read, refusal):
    assert len(read(LOG.replace("Köln 1", "ö" * 32_767)).columns["unit"][0]) == 32_767
    assert "line 2, column unit" in refusal(LOG.replace("Köln 1", "x" * 32_768))
    assert "line longer than" in refusal(HEADER + "\n" + "x" * 2 * limits.MIB)


def test_a_stray_cell_in_the_far_corner_of_a_sheet(refusal):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["ALL1048576"] = "x"
    book.save(file)
    assert "stray cells" in refusal(file.getvalue())


def test_repeated_cells_in_ods(refusal):
    content = (
        '<table:table><table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="900" office:value-type="float"/>'
        "</table:table-row></table:table>"
    )
    assert "limit" in refusal(zipped({"mimetype": "", "content.xml": content}))


def test_reading_stops_when_enough_faults_are_found(read, monkeypatch):
    monkeypatch.setattr(limits, "FAULTS_KEPT", 20)
    with pytest.raises(FileRefused, match="at least 40 more") as caught:
        read(SHORT + "x,1,08:00,\n" * 50)
    assert caught.value.faults.height == 20


def test_a_zip_with_a_password(refusal):
    packed = bytearray(zipped({"log.csv": LOG}))
    packed[packed.index(zipfile.stringCentralDir) + 8] |= 1
    assert "password" in refusal(bytes(packed))
