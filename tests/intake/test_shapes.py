"""What sources.toml can say of real exports. Each expected value is worked by hand; the zone is UTC."""

import io
import json
from datetime import date, time, timedelta
from decimal import Decimal

import polars as pl
import pytest

from pipeline.intake import limits
from pipeline.intake.sources.model import parse_sources
from pipeline.method import Method
from pipeline.refusal import Refusal
from tests.intake.samples import LOG
from tests.intake.test_typed_formats import ods, xlsx

BY_PLACE = "columns = { service_date = 1, journey_id = 2, planned_arrival = 3, actual_arrival = 4 }"
NESTED = """rows = "stops"
one_row_per = "stop"
[source.columns]
service_date = "day"
journey_id = "parent.id"
planned_arrival = "time.due"
actual_arrival = "time.in"
cause_code = "causes.code"
line = "id"
"""


def stop(name, due, *codes):
    return {"id": name, "time": {"due": due, "in": due}, "causes": [{"code": code} for code in codes]}


TRAINS = [
    {"id": "7", "day": "2026-01-13", "stops": [stop("A", "08:00"), stop("B", "09:00", "T1", "T2")]},
    {"id": "8", "day": "2026-01-13", "stops": []},
    {"id": "9", "day": "2026-01-14", "stops": [stop("C", "10:00")]},
]


@pytest.fixture
def utc(read):
    return lambda content, kind, source: read(content, kind, source, zone="UTC")


def table(*rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def parquet(records):
    pl.DataFrame(records).write_parquet(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("format", "written", "meant"),
    [
        ("hhmm", ["5", "1257", "0610.0", "2400"], ["13 00:05", "13 12:57", "13 06:10", "14 00:00"]),
        ("seconds_of_day", ["0", "90060", "22 200"], ["13 00:00", "14 01:01", "13 06:10"]),
        ("serial", ["46035.420138888", "46036", "46035,5"], ["13 10:05", "14 00:00", "13 12:00"]),
        ("%d%b%y:%H:%M", ["13JAN26:07:37", "14janv26:07:37"], ["13 07:37", "14 07:37"]),
        ("%F %Hh%M%z", ["2026-01-13 08h05+0100"], ["13 07:05"]),
    ],
)
def test_formats_of_a_time(utc, format, written, meant):
    log = table("dnpa", *(("2026-01-13", number, text, "") for number, text in enumerate(written)))
    source = BY_PLACE.replace("= 3", f'= {{ column = 3, format = "{format}" }}')
    assert utc(log, "journeys", source).columns["planned_arrival"] == [f"2026-01-{m}:00" for m in meant]


@pytest.mark.parametrize(
    ("format", "cell"),
    [
        ("hhmm", "1260"),
        ("hhmm", "-5"),
        ("hhmm", "1.000"),
        ("seconds_of_day", "22.200"),
        ("seconds_of_day", "172800"),
        ("%H.%M", "8"),
    ],
)
def test_a_cell_that_does_not_fit_its_format(refusal, format, cell):
    source = BY_PLACE.replace("= 3", f'= {{ column = 3, format = "{format}" }}')
    said = refusal(table("dnpa", ("2026-01-13", 1, cell, "")), "journeys", source)
    assert f'line 2, column p: "{cell}" does not fit the format {format}' in said


def test_a_serial_day_is_midnight_only_among_times(utc):
    source = 'columns = { occurred_at = { column = "t", format = "serial" }, item = "i" }'
    assert utc("t,i\n46035,a\n", "failures", source).columns["occurred_at"] == ["2026-01-13 12:00:00"]
    assert (
        utc("t,i\n46035,a\n46035.5,a\n", "failures", source).columns["occurred_at"][0]
        == "2026-01-13 00:00:00"
    )


def test_a_date_shared_with_a_pattern_is_the_journeys(utc):
    source = BY_PLACE.replace("= 4", '= { join = [1, 4], format = "%Y-%m-%d %H.%M" }')
    found = utc(table("dnpa", ("2026-01-13", 1, "23:58", "00.03")), "journeys", source)
    assert found.columns["actual_arrival"] == ["2026-01-14 00:03:00"]


@pytest.mark.parametrize(
    "content", [table("umd", ("V1", "02/2028", "5000,5")), xlsx([[*"umd"], ["V1", date(2028, 2, 1), 5000.5]])]
)
def test_a_month_in_miles(utc, content):
    month = '{ column = "m", format = "%m/%Y" }'
    source = (
        f'columns = {{ unit = "u", from = {month}, to = {month}, km = {{ column = "d", unit = "miles" }} }}'
    )
    assert utc(content, "usage", source).records[0][1:4] == (
        "2028-02-01",
        "2028-02-29",
        Decimal("8047.524672"),
    )


@pytest.mark.parametrize(
    ("unit", "cell", "end"),
    [
        ("hours", "1,5", "29 03:00:00"),
        ("hours", "1:30", "29 03:00:00"),
        ("minutes", "1:30", "29 01:31:30"),
        ("minutes", "1:30:00", "29 03:00:00"),
        ("days", "1", "30 01:30:00"),
        ("hours", timedelta(hours=50), "31 03:30:00"),
        ("hours", "", None),
    ],
)
def test_downtime_with_its_length(read, unit, cell, end):
    rows = [[*"usd"], ["V1", "2026-03-29T01:30Z", cell]]
    source = '[source.columns]\nunit = "u"\nstart = "s"\nkind = { value = "corrective" }\n'
    source += f'end = {{ after = "start", by = "d", unit = "{unit}" }}'
    content = table(*rows) if isinstance(cell, str) else xlsx(rows)
    assert read(content, "downtime", source).columns["end"] == [end and f"2026-03-{end}"]


def test_a_delay_is_elapsed_time_and_needs_the_unit_that_its_header_says(read, refusal):
    log = table(
        ("d", "n", "p", "Delay min"), ("2026-03-29", 1, "01:50", 20), ("2026-03-29", 2, "01:50", "−1")
    )
    source = BY_PLACE.replace("= 4", '= { after = "planned_arrival", by = 4, unit = "minutes" }')
    assert read(log, source=source).columns["actual_arrival"] == [
        "2026-03-29 01:10:00",
        "2026-03-29 00:49:00",
    ]
    assert "says minutes" in refusal(log, source=source.replace(', unit = "minutes"', ""))


def test_one_order_for_several_units(utc, refusal):
    source = '[source.columns]\nstart = "s"\nend = "e"\nkind = { value = "corrective" }\n'
    source += 'unit = { column = "u", split = ",", values = { all = "L1,L2" } }'
    rows = [
        (units, "2026-01-13 08:00", f"2026-01-13 {end}")
        for units, end in (("L3, L1,", "09:00"), ("All", "10:00"))
    ]
    found = utc(table("use", *rows), "downtime", source)
    assert (found.columns["unit"], found.counts) == (["L3", "L1", "L1", "L2"], (4, 4, 0, 0))
    assert "limit of 1,000" in refusal(table("use", ("a," * 1000, *rows[0][1:])), "downtime", source)


@pytest.mark.parametrize(
    "write", [lambda rows: table(*rows), lambda rows: "sep=;\n" + table(*rows), xlsx, ods]
)
def test_a_file_with_no_header(utc, refusal, write):
    content = write(
        [["2026-01-13", "1,5", "08:00", "08:01", "x"], ["2026-01-13", "2,5", "09:00", "09:00", "y"]]
    )
    assert utc(content, "journeys", f"header = false\n{BY_PLACE}").columns["journey_id"] == ["1,5", "2,5"]
    found = utc(content, "journeys", f'header = false\nwhere = {{ "5" = "y" }}\n{BY_PLACE}')
    assert found.counts == (2, 1, 0, 1)


def test_positions(utc, refusal):
    rows = [["Log"], [None, "d", "x", "x", "3"], [None, "2026-01-13", "7", "08:00", time(8, 1)]]
    source = 'where = { "3" = "08:01:00" }\n'
    source += 'columns = { service_date = 2, journey_id = 3, planned_arrival = 4, actual_arrival = "3" }'
    assert utc(xlsx(rows), "journeys", source).records[0][1:4] == (
        "7",
        "2026-01-13 08:00:00",
        "2026-01-13 08:01:00",
    )
    assert "by its position" in refusal(xlsx(rows), source=source.replace("= 4", '= "x"'))
    assert "header = false" in refusal("2026-01-13,1,08:00,08:01\n", source=BY_PLACE)
    earlier = parse_sources(f'[[source]]\nkind = "journeys"\n{BY_PLACE}'.encode(), method=Method(1))
    assert earlier.source[0].columns["journey_id"].column == ("2",)


def test_each_rule_counts_what_it_leaves_out(read):
    found = read(LOG, source="where = { unit = { not = { pattern = 'öln' } }, cause_code = { not = [''] } }")
    assert found.columns["cause_code"] == ["E10"]
    assert found.notes == {
        "filtered": (2, 2, 3),
        "where: unit = { not = { pattern = 'öln' } }": (1, 2),
        'where: cause_code = { not = [""] }': (1, 3),
    }
    source = BY_PLACE.replace(" }", ", unit = { column = 7, when = { status = { pattern = '^com' } } } }")
    assert read(LOG, source=source).notes == {"when: unit, status = { pattern = '^com' }": (1, 4)}


def test_calendar_dates(utc):
    source = f'dates = "calendar"\nday_starts_at = "04:00"\n{BY_PLACE}'
    rows = [
        ("2026-01-14", 1, "00:30", "00:31"),
        ("2026-01-14", 2, "04:00", ""),
        ("2026-01-14", 3, "2026-01-14T04:30+01:00", ""),
    ]
    found = utc(table("dnpa", *rows), "journeys", source)
    assert found.columns["service_date"] == ["2026-01-13", "2026-01-14", "2026-01-13"]
    assert found.records[0][2:4] == ("2026-01-14 00:30:00", "2026-01-14 00:31:00")
    stops = [
        ("2026-01-13", 1, "23:50", "23:50"),
        ("2026-01-14", 1, "", ""),
        ("2026-01-14", 1, "00:20", "00:25"),
    ]
    folded = utc(table("dnpa", *stops), "journeys", f'one_row_per = "stop"\n{source}')
    assert [record[:3] for record in folded.records] == [("2026-01-13", "1", "2026-01-14 00:20:00")]
    assert folded.notes == {"other_stops": (2, 2, 3)}


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (json.dumps(TRAINS), "stops"),
        (json.dumps(TRAINS, indent=2).encode("utf-16"), "stops"),
        ("\n".join(map(json.dumps, TRAINS)), "stops"),
        (json.dumps({"data": TRAINS}, indent=1), "data.stops"),
        (parquet(TRAINS), "stops"),
    ],
    ids=["array", "indented", "lines", "object", "parquet"],
)
def test_nested_rows(utc, monkeypatch, content, rows):
    monkeypatch.setattr(limits, "MIB", 64)
    found = utc(content, "journeys", NESTED.replace('"stops"', f'"{rows}"'))
    assert [(r[1], r[2], r[5], r[9]) for r in found.records] == [
        ("7", "2026-01-13 09:00:00", "T1", "B"),
        ("9", "2026-01-14 10:00:00", None, "C"),
    ]
    assert (found.counts, found.notes["no_elements"]) == ((4, 2, 0, 2), (1, 3))


def test_a_nested_field_that_no_row_has_is_empty(utc):
    found = utc(json.dumps(TRAINS[2:]), "journeys", NESTED)
    assert (found.columns["cause_code"], found.understood["in no row"]) == ([None], "causes.code")


@pytest.mark.parametrize(
    ("content", "change", "message"),
    [
        (TRAINS, ("time.due", "time.dues"), 'is it "time.due"'),
        (TRAINS, ("causes.code", "causes"), 'such as "causes.code"'),
        (TRAINS, ('"stops"', '"stop_list"'), 'The nearest is "stops"'),
        (json.dumps(TRAINS)[:-1], ("", ""), "cut off"),
        (json.dumps(TRAINS)[:-30], ("", ""), "cut off"),
        ('[{"a":' + '{"a":' * 25 + "1" + "}" * 26 + "]", ("", ""), "limit of 20 levels"),
        ('[{"a":' + "[" * 100_000, ("", ""), "limit of 20 levels"),
        ('[{"stops":[{"id":"\\ud800"}]}]', ("", ""), "half of a Unicode character"),
        (LOG, ("", ""), "has no"),
    ],
    ids=range(9),
)
def test_nested_faults(refusal, content, change, message):
    text = content if isinstance(content, str) else json.dumps(content)
    assert message in refusal(text, "journeys", NESTED.replace(*change))


def test_a_reading_that_falls_names_the_way_to_a_changed_meter(read, refusal):
    log = "unit,to,km\nV1,2026-01-10,1000\nv1,2026-01-20,30\n"
    assert 'line 3, column km: "30" is below' in (said := refusal(log, "usage", "readings = true"))
    assert "meter_changes" in said
    source = 'readings = true\nmeter_changes = [{ unit = "V1", on = 2026-01-15, old = 1100, new = 10 }]'
    assert read(log, "usage", source).columns["km"] == [1000, 1120]


@pytest.mark.parametrize(
    ("kind", "body", "message"),
    [
        ("usage", "reading = true", "nearest is `readings`"),
        ("journeys", "readings = true", "usage only"),
        ("usage", "meter_changes = [{ unit = 1, on = 2026-01-01, old = 1 }]", "needs readings"),
        ("journeys", 'dates = "calendar"', "needs `day_starts_at`"),
        ("journeys", "header = false", "each field's position"),
        ("journeys", "header = false\n" + BY_PLACE.replace("1", '"Day"'), "has no header"),
        ("journeys", "where = { a = { nott = [1] } }", "`where.a.nott` .* nearest is `not`"),
        ("journeys", "where = { a = [] }", "is empty"),
        ("journeys", f"where.a.pattern = '{'a' * 1001}'", "limit of 1,000"),
        ("journeys", BY_PLACE.replace("1", "0"), "not a position"),
        *(
            ("journeys", BY_PLACE.replace("4", f"{{ {keys} }}"), message)
            for keys, message in (
                ('column = 4, format = "hmm"', "nearest is `hhmm`"),
                ('column = 4, format = "%d.%m %H:%M"', "needs a year"),
                ('column = 4, format = "%d.%M.%Y"', "needs a month"),
                ('column = 4, format = "%H:%M %Z"', "%Z"),
                ('column = 4, unit = "minutes"', "write `format`"),
                ('column = 4, split = ","', "downtime only"),
                ('after = "planned", by = 4', "nearest is `planned_arrival`"),
                ('after = "planned_arrival", by = 4, unit = "min"', "nearest is `minutes`"),
                ('after = "planned_arrival", by = 4, unit = "km"', "does not fit"),
                ('after = "planned_arrival"', "together with `by`"),
            )
        ),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes(kind, body, message):
    with pytest.raises(Refusal, match=message):
        parse_sources(f'[[source]]\nkind = "{kind}"\n{body}'.encode())


@pytest.mark.parametrize(
    ("raw", "zone"),
    [
        *(
            (name.encode(page), None)
            for name, page in (("Метро", "cp1251"), ("地铁", "gbk"), ("철도", "cp949"))
        ),
        ("Zürich".encode() + b"\xa0", None),
        ("Győr".encode("cp1250"), "Europe/Budapest"),
    ],
)
def test_toml_that_would_be_garbled_is_refused(raw, zone):
    text = b'[[source]]\nkind = "units"\nsheet = "' + raw + b'"'
    with pytest.raises(Refusal, match=r"line 3: the byte .* save it as UTF-8"):
        parse_sources(text, timezone=zone)
    assert parse_sources(text, method=Method(1)).source[0].sheet == raw.decode("cp1252", "replace").replace(
        "\xa0", " "
    )
