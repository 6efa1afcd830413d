import csv
import io
import zipfile
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.intake.samples import LOG, zipped

CALENDAR = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
DATES = "service_id,date,exception_type\n"
STOP_TIMES = "trip_id,arrival_time,departure_time,stop_sequence\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"
# 2026-01-12 is a Monday.
FEED = {
    "agency": "agency_name,agency_timezone\nExample,Europe/Berlin\n",
    "routes": "route_id,route_short_name,route_long_name\nr1,S1,\nr2,,Airport\n",
    "trips": "route_id,service_id,trip_id,trip_short_name\nr1,week,a,007\nr2,once,b,8\n",
    "stop_times": STOP_TIMES
    + "a,25:10:00,25:12:00,10\na,,,9\na,23:50:00,23:55:00,2\nb,8:00:00,8:05:00,1\nb,8:25:00,8:25:00,2\n",
    "calendar": CALENDAR + "week,1,1,1,0,0,0,0,20260112,20260119\n",
    "calendar_dates": DATES + "week,20260113,2\nweek,20260117,1\nweek,20260112,1\nonce,20260113,1\n",
}


def feed(folder="", **changes):
    return zipped(
        {f"{folder}{name}.txt": text for name, text in {**FEED, **changes}.items() if text is not None}
    )


def test_calendar_exceptions_and_times_past_midnight(read):
    assert [record[:5] for record in read(feed("gtfs/"), "timetable", zone="UTC").records] == [
        ("2026-01-12", "a", "2026-01-13 00:10:00", "S1", None),
        ("2026-01-13", "b", "2026-01-13 07:25:00", "Airport", None),
        ("2026-01-14", "a", "2026-01-15 00:10:00", "S1", None),
        ("2026-01-17", "a", "2026-01-18 00:10:00", "S1", None),
        ("2026-01-19", "a", "2026-01-20 00:10:00", "S1", None),
    ]


def test_times_count_from_twelve_hours_before_noon(read):
    # Noon is 11:00 UTC on the first day and 10:00 UTC on the second.
    content = feed(
        calendar=None,
        calendar_dates=DATES + "once,20251026,1\nonce,20260329,1\nweek,20260328,1\n",
        stop_times=STOP_TIMES + "b,0:30:00,0:30:00,1\nb,1:30:00,1:30:00,2\na,25:00:00,,1\na,27:30:00,,2\n",
    )
    assert read(content, "timetable").columns["planned_arrival"] == [
        "2025-10-26 00:30:00",
        "2026-03-29 02:30:00",
        "2026-03-28 23:30:00",
    ]


def test_frequencies_start_before_their_end_and_replace_the_pattern(read):
    content = feed(frequencies=FREQUENCIES + "b,06:00:00,06:20:00,600,1\nb,24:00:00,24:05:00,900,\n")
    found = read(content, "timetable", 'routes = ["airport"]')
    assert [record[1:3] for record in found.records] == [
        ("b 06:00:00", "2026-01-13 05:20:00"),
        ("b 06:10:00", "2026-01-13 05:30:00"),
        ("b 24:00:00", "2026-01-13 23:20:00"),
    ]
    assert found.notes == {"headway_only": (1, 3), 'trips_where: routes = ["airport"]': (1, 2)}
    own = read(content, "timetable", 'routes = "r2"\n[source.columns]\njourney_id = "start_time"')
    assert own.columns["journey_id"] == ["06:00:00", "06:10:00", "24:00:00"]


def test_feed_dates_routes_and_train_numbers(read):
    content = feed(feed_info="feed_publisher_name,feed_start_date,feed_end_date\nx,20260113,20260117\n")
    found = read(content, "timetable", 'routes = ["S1"]\n[source.columns]\njourney_id = "trip_short_name"')
    assert [record[:2] for record in found.records] == [("2026-01-14", "007"), ("2026-01-17", "007")]
    assert read(feed(feed_info="feed_lang\nde\n"), "timetable", 'where = { trip_id = "b" }').counts == (
        1,
        1,
        0,
        0,
    )


def test_a_removal_from_an_unknown_service_is_noted(read):
    content = feed(calendar_dates=FEED["calendar_dates"] + "WEEK,20260114,2\n")
    assert read(content, "timetable").notes == {"unknown_service": (1, 6)}


def test_a_trip_without_stops_is_noted(read):
    found = read(feed(trips=FEED["trips"] + "r1,week,c,9\n"), "timetable")
    assert (found.counts[1], found.notes) == (5, {"trips_without_stops": (1, 4)})


@pytest.mark.parametrize(
    ("changes", "source", "message"),
    [
        ({}, 'routes = ["S9"]', 'no route "S9". Its routes include r1 (S1), r2 (Airport)'),
        ({}, '[source.columns]\njourney_id = "train"', "has no column train"),
        ({}, '[source.columns]\njourney_id = "block_id"', "it is empty"),
        ({}, '[source.columns]\njourney_id = { column = "trip_id", pattern = "a" }', "it is empty"),
        (
            {"trips": FEED["trips"].replace("once", "week")},
            'columns.journey_id = { value = "1" }',
            "tells them apart",
        ),
        ({"stop_times": ""}, "", "no trip with stop times"),
        ({"routes": None}, "", "without routes.txt"),
        ({"calendar": None, "calendar_dates": None}, "", "without calendar.txt"),
        ({"agency": "agency_timezone\nMars/Base\n"}, "", "Mars/Base"),
        ({"trips": FEED["trips"] + "r1,other,c,9\n"}, "", "line 4, column service_id of trips.txt"),
        ({"trips": FEED["trips"] + "r1,week"}, "", "trips.txt"),
        ({"calendar_dates": DATES + "once,20260230,1\n"}, "", "line 2, column date of calendar_dates.txt"),
        ({"stop_times": FEED["stop_times"].replace("25:10", "01:10")}, "", "ends before it starts"),
        ({"stop_times": FEED["stop_times"] + "b,,,3\n"}, "", "line 7, column arrival_time of stop_times.txt"),
        ({"frequencies": FREQUENCIES + "b,06:00:00,07:00:00,0,1\n"}, "", "headway_secs"),
        ({"frequencies": FREQUENCIES + "b,00:00:00,999:00:00,1,1\n" * 2}, "", "the limit is"),
    ],
)
def test_refused(refusal, changes, source, message):
    assert message in refusal(feed(**changes), "timetable", source)


def test_a_feed_and_a_table_are_not_mistaken_for_each_other(refusal):
    assert "inbox/timetable" in refusal(feed())
    assert "not a GTFS feed" in refusal(LOG, "timetable", 'routes = ["S1"]')


def test_caltrain_agrees_with_a_plain_reading_of_the_reference(read, shared):
    path = shared / "data/formats/caltrain-gtfs.zip"
    with zipfile.ZipFile(path) as archive:
        names = ("calendar", "calendar_dates", "trips", "stop_times")
        calendar, exceptions, trips, stops = (
            list(csv.DictReader(io.StringIO(archive.read(f"{name}.txt").decode("utf-8-sig"))))
            for name in names
        )
    last = {
        stop["trip_id"]: stop["arrival_time"] for stop in sorted(stops, key=lambda s: int(s["stop_sequence"]))
    }
    exception = {(row["service_id"], row["date"]): row["exception_type"] for row in exceptions}
    expected = set()
    for day in (date(2017, 7, 1) + timedelta(days=n) for n in range(800)):
        written, weekday = f"{day:%Y%m%d}", f"{day:%A}".lower()
        usual = {
            c["service_id"]
            for c in calendar
            if c[weekday] == "1" and c["start_date"] <= written <= c["end_date"]
        }
        noon = datetime(day.year, day.month, day.day, 12, tzinfo=ZoneInfo("America/Los_Angeles")).astimezone(
            UTC
        )
        for trip in trips:
            if (
                exception.get((trip["service_id"], written), "1" if trip["service_id"] in usual else "2")
                == "1"
            ):
                hours, minutes, seconds = map(int, last[trip["trip_id"]].split(":"))
                due = noon + timedelta(hours=hours - 12, minutes=minutes, seconds=seconds)
                expected.add((str(day), trip["trip_id"], f"{due:%F %T}"))
    assert {record[:3] for record in read(path.read_bytes(), "timetable").records} == expected


def test_an_open_end_is_planned_for_some_years(read):
    content = feed(calendar=CALENDAR + "week,1,0,0,0,0,0,0,20300101,99991231\n")
    found = read(content, "timetable")
    assert (found.records[-1][0], found.notes) == ("2035-12-31", {"open_ended": (1, 2)})
    until_2040 = feed(calendar=CALENDAR + "week,1,0,0,0,0,0,0,20300101,20401231\n")
    assert read(until_2040, "timetable", method=1).records[-1][0] == "2040-12-31"


def test_short_rows_windows_and_columns_of_the_feeds_own(read, refusal):
    content = feed(
        trips="route_id,service_id,trip_id,own_id,load\nr1,week,a,x\nr2,once,b,y,80\n",
        stop_times=STOP_TIMES.replace("\n", ",shape_dist_traveled,end_pickup_drop_off_window\n")
        + "a,,,1,,18:00:00\na,,,2,,18:00:00\nb,8:00:00,8:00:00,1,100\nb,8:25:00,8:25:00,2,12600\n",
    )
    source = (
        'columns = { journey_id = "Own ID", passengers = "load", km = { column = "shape_dist_traveled"%s } }'
    )
    found = read(content, "timetable", source % ', unit = "m"')
    assert found.records == [("2026-01-13", "y", "2026-01-13 07:25:00", "Airport", None, 12.5, 80)]
    assert found.notes == {"on_demand": (1, 2)}
    assert 'unit = "m"' in refusal(content, "timetable", source % "")
    assert 'line 3, column own_id, from trips.txt: it holds "y"' in refusal(
        content, "timetable", 'columns.km = "own_id"'
    )
