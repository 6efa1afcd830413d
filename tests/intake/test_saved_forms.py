"""A file as people save it gives the records of the clean one."""

import gzip
import re
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.intake.formats import encodings
from tests.intake.samples import HEADER, LOG, RECORDS, ROWS, SHORT, zipped


def quoted(text, between=","):
    return "".join(between.join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in text.splitlines())


FORMS = {
    "clean": LOG,
    **{
        name: LOG.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "Excel's Unicode text": LOG.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": unicodedata.normalize("NFD", LOG),
    "semicolons": LOG.replace(",", ";"),
    "bars": LOG.replace(",", "|"),
    "sep line": "sep=~\n" + LOG.replace(",", "~"),
    "CRLF": LOG.replace("\n", "\r\n"),
    "CR": LOG.replace("\n", "\r"),
    "CRCRLF": LOG.replace("\n", "\r\r\n"),
    "no final line end": LOG.rstrip(),
    "DOS end mark": LOG + "\x1a",
    "title": 'Journeys; January, "final\n\nExported,2026-02-01\n' + LOG,
    "empty rows": LOG.replace("\n", "\n\n  \n,,,,,,\n,,\n"),
    "joined exports": f"{HEADER}\n{ROWS[0]}\n\ufeff{HEADER}\n{ROWS[1]}\n{HEADER.upper()}\n{ROWS[2]}\n",
    "joined with titles": f"Daily log\n{HEADER}\n{ROWS[0]}\nDaily log\n{HEADER}\n{ROWS[1]}\n{ROWS[2]}\n",
    "joined and quoted": quoted(f"{HEADER}\n{ROWS[0]}")
    + "\ufeff"
    + quoted(f"{HEADER}\n{ROWS[1]}\n{ROWS[2]}"),
    "header in words": LOG.replace("service_date", " Service Date").replace("journey_id", "JOURNEY-ID"),
    "header on two lines": LOG.replace("planned_arrival", '"Planned\narrival"'),
    "quotes": quoted(LOG),
    "spaces and quotes": quoted(LOG, " , "),
    "stray spaces": LOG.replace(",", "\xa0, "),
    "trailing separators": LOG.replace("\n", ",\n"),
    "trailing separator in the header": LOG.replace("\n", ",\n", 1),
    "trailing separator in the rows": HEADER + "\n" + "".join(f"{row},\n" for row in ROWS),
    "other column with an inch mark": f'note,{HEADER}\n5" pipe,{ROWS[0]}\n,{ROWS[1]}\n6" pipe,{ROWS[2]}\n',
    "first cell like zlib's mark": f"note,{HEADER}\n" + "".join(f"x^2,{row}\n" for row in ROWS),
    "letter case": LOG.replace("completed", "COMPLETED").replace("cancelled", "Canceled"),
    **{f"{word} for nothing": LOG.replace(",,", f",{word},") for word in ("NA", "NULL", "\\N", "n/a")},
    "whole numbers with a point": LOG.replace("5227", "5227.0").replace(",7,", ",7.0,"),
    "gzip": gzip.compress(LOG.encode()),
    "zip": zipped({"../out/log.csv": LOG, "__MACOSX/._log.csv": "x"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_same_records(read, form):
    found = read(FORMS[form])
    assert (found.records, found.counts) == (RECORDS, (3, 3, 0, 0))


@pytest.mark.parametrize("content", [HEADER, HEADER + "\n", HEADER + "\n\n,,,\n"])
def test_a_header_alone_is_a_valid_file(read, content):
    assert read(content).counts == (0, 0, 0, 0)


REFUSED = {
    "no bytes": ("", "is empty"),
    "cut between cells": (LOG[:-12], "line 4: .* the file is cut off"),
    "cut in a quote": (quoted(LOG)[:-3], "line 4: .* never closed"),
    "cut in a character": (LOG.encode()[: LOG.index("ö") + 1], "cut off"),
    "cut UTF-16": (LOG.encode("utf-16")[:-1], "cut off"),
    "cut in a time": (
        SHORT + "2026-01-13,1,08:00:00,08:00:50\n2026-01-13,2,09:00:00,09:00",
        "line 3: .* cut off",
    ),
    "cut gzip": (gzip.compress(LOG.encode())[:-9], "cut off"),
    "cut zip": (zipped({"log.csv": LOG})[:-9], "cut off"),
    "still being copied": (LOG + "\0" * 500, "being copied"),
    "a cell too few": (LOG.replace(",T10", ""), "line 2: .* 6 of the table's 7 cells"),
    "a cell too many": (LOG.replace("Köln 1", "Köln,1"), "line 2: .* 8 of the"),
    "one too many and one too few": (
        LOG.replace("Köln 1", "K,1").replace(",E10", ""),
        "(?s)line 2: .*line 4: ",
    ),
    "ditto marks": (LOG.replace("T10", '"').replace(",,5227", ',",5227'), "line 2: .* stray quotes"),
    "header twice in a row": (LOG.replace("status", "Unit"), "column unit: .* more than once"),
    "header sorted down": (f"{ROWS[0]}\n{HEADER}\n{ROWS[1]}\n", "line 1: .* above the header"),
    "joined with columns moved": (
        LOG + HEADER.replace("cause_code,unit", "unit,cause_code"),
        "second header",
    ),
    "mistyped header": (
        LOG.replace("actual_arrival", "actual_arival"),
        'actual_arrival .is it "actual_arival"',
    ),
    "id rounded by a spreadsheet": (LOG.replace(",7,", ",2.01901E+14,"), "line 3, column journey_id"),
    "failed formula": (LOG.replace("T10", "#N/A"), "line 2, column cause_code"),
    "two encodings": (LOG.encode() + ROWS[0].encode("cp1252"), "line 5: .*encoding = "),
    "PDF": (b"%PDF-1.7", "is a PDF"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refused(refusal, form):
    content, message = REFUSED[form]
    assert re.search(message, refusal(content))


@pytest.mark.parametrize(
    ("word", "encoding", "zone"),
    [
        ("Дверь", "cp1251", "Europe/Berlin"),
        ("А1", "cp1251", "Europe/Berlin"),
        ("Łódź", "cp1250", "Europe/Berlin"),
        ("dveře", "cp1250", "Europe/Prague"),
        ("Türöffner", "cp850", "Europe/Berlin"),
        ("Tür", "mac-roman", "Europe/Berlin"),
        ("车门", "gbk", "Asia/Shanghai"),
        ("ドア", "cp932", "Asia/Tokyo"),
    ],
)
def test_other_code_pages_must_be_named(read, refusal, word, encoding, zone):
    content = LOG.replace("Köln 1", word).encode(encoding)
    assert "encoding = " in refusal(content, zone=zone)
    assert read(content, source=f'encoding = "{encoding}"', zone=zone).columns["unit"][0] == word


@pytest.mark.parametrize("word", ["Größe 5 µm", "créée à l’arrêt", "n°5 – 20 °C", "manutenção", "Århus 5 €"])
def test_western_text_is_read_and_noted(read, word):
    found = read(LOG.replace("Köln 1", word).encode("cp1252"))
    assert (found.columns["unit"][0], list(found.notes)) == (word, ["encoding_assumed"])


@given(
    texts=st.lists(st.text('ab,"\n;', min_size=0, max_size=8), min_size=1, max_size=6),
    block=st.integers(20, 200),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_quoted_cells_and_their_lines_survive_any_block_size(read, texts, block, end):
    content, lines = "title\nfailure_id,description,occurred_at,item\n", []
    for number, text in enumerate(texts):
        lines.append(content.count("\n") + 1)
        content += 'F{},"<{}>",2026-01-13,door\n'.format(number, text.replace('"', '""'))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encodings, "BLOCK_BYTES", block)
        found = read(content.replace("\n", end), "failures").columns
    assert (found["description"], found["file_line"]) == ([f"<{text}>" for text in texts], lines)


@pytest.mark.parametrize("row", [" V1,{}", "V1 ,{}", "V1,{} ", "V1\u00a0,{}", "V1\t,{}", "V1,{}"])
@pytest.mark.parametrize("above", ["", "V 0,2026-01-01\n"])
def test_one_padded_cell_in_an_otherwise_tidy_file_is_trimmed(read, above, row):
    content = f"unit,in_service_from\n{above}{row.format('2026-01-13')}\n"
    assert read(content, "units").records[-1] == ("V1", "2026-01-13", None)
