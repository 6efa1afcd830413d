"""Berlin's clocks went from 03:00 back to 02:00 on 2025-10-26, and from 02:00 to 03:00 on 2026-03-29."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.intake.faults import FileRefused
from pipeline.intake.formats import encodings
from tests.intake.samples import SHORT


def failures(*times):
    return "failure_id;occurred_at;item\n" + "".join(f"{n};{time};door\n" for n, time in enumerate(times))


SAME_INSTANT = [
    *("2026-01-13T20:05:00", "2026-01-13 20:05", "2026-01-13t19:05:00z", "2026-01-13T19:05:00.000Z"),
    *(
        "2026-01-13T20:05:00+01:00",
        "2026-01-14 00:35:00+0530",
        "2026-01-13 14:05:00-05",
        "2026-01-13 19:05 UTC",
    ),
    *(
        "2026-01-13 21:05 GMT+2",
        "2026/1/13 20:05",
        "13.01.2026 20:05",
        "13.1.26, 20:05 Uhr",
        "13/01/2026 20:05",
    ),
    *(
        "01/13/2026 8:05 PM",
        "1/13/26 8:05:00\u202fp.m.",
        "13-01-2026 20:05",
        "20260113 20:05",
        "20260113T190500Z",
    ),
    *(
        "20260113200500",
        "202601132005",
        "13 Jan 2026 20:05",
        "13-JAN-26 20:05",
        "January 13th, 2026 at 8:05pm",
    ),
    *("Tue, 13 Jan 2026 19:05:00 GMT", "13. Januar 2026 20:05", "mardi 13 janvier 2026 20:05"),
    *("1768331100", "1768331100.0", "1768331100000", "２０２６-01-13 20:05"),
]


@pytest.mark.parametrize("written", SAME_INSTANT)
def test_written_forms(read, written):
    assert read(failures(written), "failures").columns["occurred_at"] == ["2026-01-13 19:05:00"]


@pytest.mark.parametrize(
    ("written", "utc", "notes"),
    [
        ("2026-01-13 12:05 AM", "2026-01-12 23:05:00", []),
        ("2026-01-13 12:05 PM", "2026-01-13 11:05:00", []),
        ("2026-01-13 24:00", "2026-01-13 23:00:00", []),
        ("2026-01-13T00:00:00+00:00", "2026-01-13 00:00:00", []),
        ("2026-01-13 08:00:19,5", "2026-01-13 07:00:19.500", []),
        ("2026-01-13T08:00:19.999999999-01:00", "2026-01-13 09:00:19.999999", []),
        ("2026-01-13 08:00:19.05", "2026-01-13 07:00:19.050", []),
        ("2026-01-13T08:00:00-00:30", "2026-01-13 08:30:00", []),
        ("03/03/2026 08:00", "2026-03-03 07:00:00", []),
        ("02.03.2026 08:00", "2026-03-02 07:00:00", []),
        ("2026-07-13", "2026-07-13 10:00:00", ["time_assumed"]),
        ("13 OCT 2026", "2026-10-13 10:00:00", ["time_assumed"]),
        ("2025-10-26 02:30:00", "2025-10-26 00:30:00", ["repeated_hour"]),
        ("2025-10-26T02:30:00+01:00", "2025-10-26 01:30:00", []),
        ("2026-03-29 02:30:00", "2026-03-29 01:30:00", ["missing_hour"]),
    ],
)
def test_edges(read, written, utc, notes):
    found = read(failures(written), "failures")
    assert (found.columns["occurred_at"], list(found.notes)) == ([utc], notes)


def test_what_is_no_time_is_refused(read):
    bad = [
        *(
            "2026-02-30 08:00:00",
            "2026-01-13 23:59:60",
            "2026-01-13 25:00:00",
            "2026-01-13 13:05 PM",
            "08:05",
        ),
        *(
            "2026-01-13 08:61",
            "2026-01-13T08:00:00+25:00",
            "2026-01-13 08:00 EST",
            "26-01-13",
            "46035",
            "0805",
        ),
        *("2026011308", "1900-01-01 00:00:00", "1970-01-01T00:00:00Z", "9999-12-31", "soon", "2026-01", "0"),
        *("2026-01-13 08", "2026-01-13T08:0", "2026-01-13T08:05:", "2026-01-13 108:05", "13012026"),
    ]
    with pytest.raises(FileRefused) as caught:
        read(failures("2026-01-13 08:00:00", *bad), "failures")
    assert caught.value.faults["value"].to_list() == bad


@pytest.mark.parametrize(
    ("row", "planned", "actual"),
    [
        ("2026-01-13,1,23:58,00:03", "2026-01-13 22:58:00", "2026-01-13 23:03:00"),
        ("2026-01-13,1,00:02,23:59", "2026-01-12 23:02:00", "2026-01-12 22:59:00"),
        ("2026-01-13,1,25:55:00,01:55:07", "2026-01-14 00:55:00", "2026-01-14 00:55:07"),
        ("2026-01-13,1,23:58,24:03", "2026-01-13 22:58:00", "2026-01-13 23:03:00"),
        ("2026-01-13,1,08:00Z,08:01+00:00", "2026-01-13 08:00:00", "2026-01-13 08:01:00"),
        ("2026-01-13,1,8:00 PM,8:01 PM", "2026-01-13 19:00:00", "2026-01-13 19:01:00"),
        ("2025-10-26,1,08:00,08:01", "2025-10-26 07:00:00", "2025-10-26 07:01:00"),
        ("2025-10-26,1,02:55,02:05", "2025-10-26 00:55:00", "2025-10-26 01:05:00"),
        ("2025-10-26,1,02:55,2025-10-26 02:05:00", "2025-10-26 00:55:00", "2025-10-26 01:05:00"),
        ("2025-10-26,1,03:00,2025-10-26 02:59:00", "2025-10-26 02:00:00", "2025-10-26 01:59:00"),
        ("2025-10-26,1,02:10,02:12", "2025-10-26 00:10:00", "2025-10-26 00:12:00"),
        ("2026-03-28,1,25:55,03:05", "2026-03-29 00:55:00", "2026-03-29 01:05:00"),
        ("2026-03-28,1,25:55,02:05", "2026-03-29 00:55:00", "2026-03-29 01:05:00"),
        ("2026-03-28,1,26:30,03:31", "2026-03-29 01:30:00", "2026-03-29 01:31:00"),
    ],
)
def test_arrivals(read, row, planned, actual):
    assert read(SHORT + row + "\n").records[0][2:4] == (planned, actual)


def test_day_starts_at(read):
    found = read(
        SHORT + "2026-01-13,1,03:59,04:01\n2026-01-13,2,04:00,03:59\n", source="day_starts_at = 04:00:00"
    )
    assert found.columns["planned_arrival"] == ["2026-01-14 02:59:00", "2026-01-13 03:00:00"]
    assert found.columns["actual_arrival"] == ["2026-01-14 03:01:00", "2026-01-13 02:59:00"]


def test_service_date_defaults_to_the_contracts_zone(read):
    found = read(
        "journey_id,planned_arrival,actual_arrival\n1,2026-01-13 23:30,\n", source='timezone = "UTC"'
    )
    assert found.records[0][:3] == ("2026-01-14", "1", "2026-01-13 23:30:00")


def test_a_bare_planned_time_needs_a_service_date(refusal):
    assert "service_date" in refusal("journey_id,planned_arrival,actual_arrival\n1,08:00,08:01\n")
    assert 'line 2, column planned_arrival: "08:00" is a time with no date' in refusal(SHORT + ",1,08:00,\n")


def test_an_arrival_needs_a_time(refusal):
    assert "has no time of day" in refusal(SHORT + "2026-01-13,1,08:00,2026-01-13\n")


def test_a_date_may_carry_its_midnight_only(read, refusal):
    for written in ("2026-01-13 00:00:00", "2026-01-12T23:00:00Z", "2026-01-13T00:00:00Z", "20260113.0"):
        assert read(SHORT + f"{written},1,08:00,\n").columns["service_date"] == ["2026-01-13"]
    assert "has a time of day" in refusal(SHORT + "2026-01-13 05:00,1,08:00,\n")


def test_date_order(read, refusal, monkeypatch):
    def days(content, source=None):
        return [instant[:10] for instant in read(content, "failures", source).columns["occurred_at"]]

    assert 'date_order = "dmy"' in refusal(failures("02/03/2026", "13.03.2026"), "failures")
    assert "date_order" in refusal(failures("13/03/26"), "failures")
    assert days(failures("02/03/2026"), 'date_order = "mdy"') == ["2026-02-03"]
    assert days(failures("26/03/02"), 'date_order = "ymd"') == ["2026-03-02"]
    assert "day first, as line 2 shows" in refusal(failures("13/03/2026", "03/14/2026"), "failures")
    assert "month first, as stated" in refusal(failures("13/03/2026"), "failures", 'date_order = "mdy"')
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 30)
    assert days(failures("02/03/2026", "02/04/2026", "02/05/2026", "02/13/2026"))[0] == "2026-02-03"


def test_another_column_settles_the_order(read):
    found = read("unit,from,to,km\nV1,01/02/2026,28/02/2026,5\n", "usage")
    assert (found.columns["from"], found.understood["date order"]) == (
        ["2026-02-01"],
        "day first, as line 2 shows",
    )


def test_points_do_not_outweigh_a_file_that_has_the_month_first(refusal):
    assert "date_order" in refusal(failures("02.03.2026", "02.13.2026"), "failures")


FORMATS = [
    *(
        "%Y-%m-%dT%H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%y %H:%M:%S",
    ),
    *("%m-%d-%y %H:%M:%S", "%y/%m/%d %H:%M:%S", "%Y%m%d%H%M%S", "%d %b %Y %H:%M:%S", "%B %d, %Y %I:%M:%S%p"),
]
MOMENTS = st.datetimes(datetime(2002, 1, 1), datetime(2032, 1, 1)).map(lambda at: at.replace(microsecond=0))


@given(moments=st.lists(MOMENTS, min_size=1, max_size=4), form=st.sampled_from(FORMATS))
def test_a_time_round_trips_or_is_refused_for_its_order(read, moments, form):
    try:
        found = read(failures(*(at.strftime(form) for at in moments)), "failures", zone="UTC")
    except FileRefused as refusal:
        assert "date_order" in str(refusal) and form[2] in "/-" and form[1] != "Y"
    else:
        assert found.columns["occurred_at"] == [str(at) for at in moments]


CHANGES = {
    "Europe/Berlin": [date(2025, 10, 26), date(2026, 3, 29)],
    "America/Santiago": [date(2026, 4, 5), date(2026, 9, 6)],
    "Australia/Lord_Howe": [date(2026, 4, 5), date(2026, 10, 4)],
}


@pytest.mark.parametrize("name", CHANGES)
def test_every_ten_minutes_of_a_clock_change_agrees_with_zoneinfo(read, name):
    zone, lines, expected = ZoneInfo(name), [], []
    for day in CHANGES[name]:
        for minutes in range(20 * 60, 30 * 60, 10):
            eve = day - timedelta(days=1)
            wall = datetime(eve.year, eve.month, eve.day) + timedelta(minutes=minutes)
            planned = wall.replace(tzinfo=zone).astimezone(UTC)
            actual = planned + timedelta(minutes=11)
            lines.append(
                f"{eve},{minutes},{minutes // 60}:{minutes % 60:02},{actual.astimezone(zone):%H:%M}\n"
            )
            expected.append((f"{planned:%F %T}", f"{actual:%F %T}"))
    assert [record[2:4] for record in read(SHORT + "".join(lines), zone=name).records] == expected


@pytest.mark.parametrize(
    "written",
    [
        *("2026-01-13T23:59:60", "2026-01-13T20:05:0", "0026-01-13T20:05:00", "2100-01-01T00:00:00"),
        *("2026-02-30T20:05:00", "2026-01-13T20:05:00+15:00", "2026-01-13T20:05:00+01:00x"),
    ],
)
def test_the_quick_way_for_iso_takes_no_more_than_the_slow_one(refusal, written):
    assert f'line 3, column occurred_at: "{written}"' in refusal(
        failures("2026-01-13T20:05:00", written), "failures"
    )


def test_long_runs_of_one_offset_keep_their_rows(read):
    written = [f"2026-01-13T12:00:00{zone}" for zone in ("+01:00", "Z", "", "+01:00") for _ in range(400)]
    hours = [text[11:13] for text in read(failures(*written), "failures").columns["occurred_at"]]
    assert hours == ["11"] * 400 + ["12"] * 400 + ["11"] * 800
