import pytest

from pipeline.intake.sources.model import parse_sources
from pipeline.refusal import Refusal
from tests.intake.samples import LOG, SHORT

EXPORT = """\
rid,tpl,pta,wta,arr,cr_code,status
202601137001,LIVST,,,,,x
202601137001,NRCH,08:05,08:04:30,08:06,,x
202601137002,nrch,,23:58:30,00:01,158,x
"""
MAPPING = """
where = { tpl = ["NRCH"] }
[source.columns]
journey_id = "RID"
service_date = { column = "rid", pattern = '^(\\d{8})' }
planned_arrival = ["pta", "wta"]
actual_arrival = "arr"
status = { column = "cr_code", values = { "" = "completed", "*" = "partial" } }
line = { value = "London-Norwich" }
"""
JOINED = """
[source.columns]
journey_id = "id"
planned_arrival = { join = ["day", "due"] }
actual_arrival = { join = ["%s", "in"] }
"""


def test_every_way_to_name_a_column(read):
    found = read(EXPORT, source=MAPPING, zone="Europe/London")
    assert [(*record[:5], record[9]) for record in found.records] == [
        (
            "2026-01-13",
            "202601137001",
            "2026-01-13 08:05:00",
            "2026-01-13 08:06:00",
            "completed",
            "London-Norwich",
        ),
        (
            "2026-01-13",
            "202601137002",
            "2026-01-13 23:58:30",
            "2026-01-14 00:01:00",
            "partial",
            "London-Norwich",
        ),
    ]
    assert (found.counts, found.notes) == (
        (3, 2, 0, 1),
        {"filtered": (1, 2), 'where: tpl = ["NRCH"]': (1, 2)},
    )


def test_a_filter_may_keep_nothing(read):
    assert read(LOG, source="where = { unit = 1 }").counts == (3, 0, 0, 3)
    assert read(LOG, source='where = { unit = [5227], cause_code = [""] }').columns["journey_id"] == ["7"]


def test_faults_name_the_files_own_column(refusal):
    assert "line 3, column pta or wta" in refusal(EXPORT.replace("08:05", "8h"), source=MAPPING)
    assert 'column rid: "X7002" does not match' in refusal(
        EXPORT.replace("202601137002", "X7002"), source=MAPPING
    )
    assert "has no column wta" in refusal(EXPORT.replace("wta", "w"), source=MAPPING)
    assert "look-around" in refusal(EXPORT, source=MAPPING.replace("^(", "(?<!x)("))


def test_a_date_shared_by_both_arrivals_does_not_make_a_late_train_early(read):
    content = "id,day,due,on,in\n1,13.01.2026,23:58,15.01.2026,00:03\n2,13.01.2026,25:00,13.01.2026,\n"
    assert read(content, source=JOINED % "day").columns["actual_arrival"] == ["2026-01-13 23:03:00", None]
    assert read(content, source=JOINED % "on").columns["actual_arrival"] == ["2026-01-14 23:03:00", None]


def test_values_leave_others_as_they_are(read):
    source = '[source.columns]\noccurred_at = "at"\n'
    source += 'item = { column = "code", values = { EUDO = "door", 7 = "x" } }'
    found = read("at,code\n2026-01-13,eudo\n2026-01-13,Brake\n2026-01-13,7.0\n", "failures", source)
    assert found.columns["item"] == ["door", "Brake", "x"]


def test_words_for_an_empty_cell(read):
    content = SHORT.replace("\n", ",cause_code\n") + "2026-01-13,1,08:00,--:--,NA\n"
    assert read(content, source='missing = ["--:--"]').records[0][3:6] == (None, "completed", "NA")
    assert read(content.replace("--:--", "")).notes == {"na_as_empty": (1, 2)}


def test_the_first_source_that_matches_is_used():
    text = '[[source]]\nkind = "usage"\nfiles = "Zähler*.csv"\ndecimal = ","\n[[source]]\nkind = "usage"\n'
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        sources = parse_sources(text.replace("\n", "\r\n").encode(encoding))
        assert [sources.list_candidates("usage", name)[0].decimal for name in ("ZÄHLER 1.CSV", "x.csv")] == [
            ",",
            None,
        ]
        assert not sources.list_candidates("units", "x.csv")


def test_the_fingerprint_changes_with_the_reading_only():
    def of(body):
        return parse_sources(f'[[source]]\nkind = "usage"\n{body}'.encode()).source[0].make_fingerprint()

    assert of("") == of('files = "a*" # comment') != of("missing = []")
    assert of("where = { a = 1, b = 2 }") == of('where = { b = ["2"], a = "1" }')


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('kind = "journey"', "The nearest is `journeys`"),
        ('kind = "units"\ndateorder = "dmy"', "line 3.*The nearest is `date_order`"),
        ('kind = "units"\ntimezone = "Europe/Berln"', "Europe/Berlin"),
        ('kind = "units"\nencoding = "ansi-ish"', "not a known encoding"),
        ('kind = "units"\nencoding = "rot13"', "not a known encoding"),
        ('kind = "units"\nday_starts_at = "04:00"', "no service date"),
        ('kind = "journeys"\nday_starts_at = 4', "not a time of day"),
        ('kind = "units"\nroutes = ["1"]', "GTFS"),
        ('kind = "units"\none_row_per = "stop"', "journeys only"),
        ('kind = "units"\n[source.columns]\nunits = "x"', "The nearest is `unit`"),
        ('kind = "units"\n[source.columns]\nunit = "x"', "leaves out in_service_from"),
        ('kind = "units"\n[source.columns]\nunit = ""', "is empty"),
        ('kind = "units"\n[source.columns]\nunit = { column = "a", value = "b" }', "exactly one of"),
        ('kind = "units"\n[source.columns]\nunit = { column = "a", pattern = "(" }', "regular expression"),
        ('kind = "units"\n[source.columns]\nunit = { column = "a", values = { a = "1", A = "2" } }', "twice"),
        ('kind = "units"\n[[source]]\nkind = "units"\nfiles = "a*"', "entry 2 would never be used"),
    ],
)
def test_authoring_mistakes(body, message):
    with pytest.raises(Refusal, match=message):
        parse_sources(f"[[source]]\n{body}".encode())
