"""Faults, and what is understood of a file, can be translated and need not be read as sentences."""

import json
import pickle
from datetime import UTC

import pytest

from checks.understood import (
    describe_understood,
    encode_understood,
    get_complete_dates,
    get_header_units,
    holds_meter_readings,
    record_meter_readings,
)
from pipeline.intake.faults import FileRefused, translate_faults
from pipeline.report.wording.language import Language
from pipeline.workspace.receiving.refused_files import RefusedFile, read_faults, write_faults

GERMAN = Language("de", UTC)
USAGE = "unit,from,to,km\n"
OVERLAP = USAGE + "V{1},2026-01-01,2026-01-05,1\nV{1},2026-01-05,2026-01-06,1\nV2,2026-01-01,2026-01-02,-3\n"


def refuse(read, *arguments, **options):
    with pytest.raises(FileRefused) as caught:
        read(*arguments, **options)
    return caught.value


def test_a_refusal_and_its_faults_are_translated_with_each_row_s_own_values(read):
    refusal = pickle.loads(pickle.dumps(refuse(read, OVERLAP, "usage")))
    assert refusal.faults["problem"].to_list() == ["overlaps another row of unit V{1}"] * 2 + ["is negative"]
    assert GERMAN.say(refusal.message).endswith(
        "Zeile 4, Spalte km: „-3“ ist negativ. Schreiben Sie 0 oder mehr."
    )
    german = translate_faults(refusal.faults, GERMAN.say)
    assert german.columns == ["line", "column", "value", "problem", "remedy"]
    assert german["problem"][0] == "überschneidet sich mit einer anderen Zeile der Einheit V{1}"


def test_faults_are_read_back_with_their_messages_or_else_in_english(read, tmp_path):
    path = tmp_path / "faults" / "usage.csv"
    write_faults(path, [RefusedFile.from_refusal("usage", "a.csv", refuse(read, OVERLAP, "usage"), path)])
    assert path.read_text("utf-8-sig").splitlines()[::3] == [
        "file,line,column,value,problem,remedy",
        "usage/a.csv,4,km,'-3,is negative,Write 0 or more.",
    ]
    place = ("usage/a.csv", 4, "km", "-3")
    assert translate_faults(read_faults(path), GERMAN.say).row(2)[:5] == (*place, "ist negativ")
    # An earlier release left only the CSV file.
    (path.parent / ".usage.parquet").unlink()
    assert translate_faults(read_faults(path), GERMAN.say).row(2)[:5] == (*place, "is negative")


@pytest.mark.parametrize(
    ("content", "keys", "whole_file"),
    [
        ("Wagen,Tag\nV1,2026-01-01\n", {"columns"}, True),
        ((USAGE + "Łódź,2026-01-01,2026-01-02,1\n").encode("cp1250"), {"encoding"}, True),
        (USAGE + "V1,01/02/2026,03/04/2026,1\n", {"date_order"}, False),
        (USAGE + "V1,2026-01-01,2026-01-02,-3\n", set(), False),
        ("%PDF-1.7", set(), False),
    ],
)
def test_a_refusal_says_whether_a_source_could_mend_it(read, content, keys, whole_file):
    refusal = refuse(read, content, "usage")
    assert (refusal.source_keys, refusal.source_could_mend) == (keys, whole_file)


def test_what_is_understood_is_translated_after_it_was_stored(read):
    understood = read("unit;from;to;km\nV1;13/01/2026;14/01/2026;1\n", "usage").understood
    stored, encoded = json.loads(json.dumps([understood, encode_understood(understood)]))

    def say_date_order(encoded):
        said = {GERMAN.say(label): GERMAN.say(text) for label, text in describe_understood(stored, encoded)}
        return said["Reihenfolge im Datum"]

    assert say_date_order(encoded) == "Tag zuerst, wie Zeile 2 zeigt"
    # The English is shown if there is no message, if it is damaged, or if it says something else.
    for other in ({}, {"date order": {"template": 1}}, {"date order": encoded["separator"]}):
        assert say_date_order(other) == "day first, as line 2 shows"


def test_the_entries_of_released_ledgers_keep_their_meaning():
    meters = {"meter readings": "each less its unit's one before is the usage of the days between"}
    assert record_meter_readings() == meters and holds_meter_readings(meters)
    assert get_header_units({"header": "line 1", "header unit of km": "miles"}) == {"km": "miles"}
    assert get_complete_dates({"complete for": "2026-01-01 to 2026-03-31"}) == ("2026-01-01", "2026-03-31")
    assert get_complete_dates(meters) is None
