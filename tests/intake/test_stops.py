"""Logs with one row per stop, and the ready-made sources."""

import pytest

from pipeline.intake import spool
from pipeline.resources import locate_shipped

BY_STOP = 'one_row_per = "stop"'


def log(*stops, more="cause_code"):
    header = f"service_date,journey_id,planned_arrival,actual_arrival,{more}\n"
    return header + "".join(f"2026-01-13,{stop}\n" for stop in stops)


def ready_made(name):
    return (locate_shipped("templates") / "sources" / name).read_text().split('kind = "journeys"')[1]


@pytest.mark.parametrize("rows_in_memory", [2, 100])
def test_terminal_first_cause_and_ending_short(read, monkeypatch, rows_in_memory):
    monkeypatch.setattr(spool, "ROWS_IN_MEMORY", rows_in_memory)
    content = log(
        *("A,,,", "B,09:30,,", "A,08:10,08:12,T10", "A,,,E10", "B,09:10,09:11,T20", "A,08:30,08:33,O10"),
        *("B,09:20,,O10", "C,10:10,,", "C,10:30,,", "D,,,"),
    )
    found = read(content, source=BY_STOP, zone="UTC")
    assert sorted(record[1:6] for record in found.records) == [
        ("A", "2026-01-13 08:30:00", "2026-01-13 08:33:00", "completed", "T10"),
        ("B", "2026-01-13 09:30:00", None, "partial", "T20"),
        ("C", "2026-01-13 10:30:00", None, "completed", None),
    ]
    assert sorted(found.columns["file_line"]) == [3, 7, 10]
    assert (found.counts, found.notes["no_arrival_planned"]) == ((10, 3, 0, 7), (1, 11))


@pytest.mark.parametrize(
    ("statuses", "status"),
    [
        (("cancelled", "cancelled", "cancelled"), "cancelled"),
        (("", "", "cancelled"), "partial"),
        (("cancelled", "", ""), "partial"),
        (("", "cancelled", ""), "completed"),
        (("", "partial", ""), "partial"),
        (("", "", ""), "completed"),
    ],
)
def test_a_status_column_decides(read, statuses, status):
    stops = map(",".join, zip(("A,08:00,08:00", "A,08:10,08:10", "A,08:20,"), statuses, strict=True))
    assert read(log(*stops, more="status"), source=BY_STOP).columns["status"] == [status]


def test_bare_times_across_midnight(read, refusal):
    stops = ("A,23:50,23:51,", "A,,,", "A,00:10,00:14,")
    expected = ("2026-01-14 00:10:00", "2026-01-14 00:14:00")
    assert read(log(*stops), source=BY_STOP, zone="UTC").records[0][2:4] == expected
    assert "day_starts_at" in refusal(log(*stops[::-1]), source=BY_STOP)
    assert (
        read(log(*stops[::-1]), source=BY_STOP + '\nday_starts_at = "4:00"', zone="UTC").records[0][2:4]
        == expected
    )


def test_a_fault_at_any_stop_refuses_the_file(refusal):
    assert "line 2, column planned_arrival" in refusal(log("A,8h,,", "A,08:30,08:30,"), source=BY_STOP)
    assert "line 2, column journey_id" in refusal(log(",08:00,,"), source=BY_STOP)


def test_without_the_option_the_refusal_names_it(refusal):
    assert BY_STOP in refusal(log("A,08:10,,", "A,08:30,,"))


def test_tides(read):
    content = (
        "service_date,trip_id_performed,trip_id_scheduled,vehicle_id,route_id,schedule_trip_end,actual_trip_end,trip_type,schedule_relationship\n"
        "2026-01-13,p1,t1,V1,R,2026-01-13T08:00:00-05:00,2026-01-13T13:02:00Z,In service,Scheduled\n"
        "2026-01-13,t2,,V1,R,2026-01-13T09:00:00-05:00,,,Canceled\n"
        "2026-01-13,t3,,V1,R,,2026-01-13T15:00:00Z,In service,Added\n"
        "2026-01-13,t4,,V1,R,2026-01-13T11:00:00-05:00,,Deadhead,Scheduled\n"
    )
    found = read(content, source=ready_made("tides-trips-performed.toml"))
    assert [record[1:5] for record in found.records] == [
        ("t1", "2026-01-13 13:00:00", "2026-01-13 13:02:00", "completed"),
        ("t2", "2026-01-13 14:00:00", None, "cancelled"),
    ]
    assert found.counts == (4, 2, 0, 2)


def test_a_cancelled_trip_with_no_planned_end_is_planned_and_failed(read):
    content = (
        "service_date,trip_id_performed,trip_id_scheduled,vehicle_id,route_id,schedule_trip_end,"
        "actual_trip_end,trip_type,schedule_relationship\n"
        "2026-01-13,p1,t1,V1,R,,,,Canceled\n"
        "2026-01-13,p2,t2,V1,R,2026-01-13T08:00:00Z,2026-01-13T08:00:00Z,,Scheduled\n"
        "2026-01-13,p3,t2,V2,R,NA,,,Canceled\n"
    )
    source = ready_made("tides-trips-performed.toml")
    found = read(content, source=source)
    assert found.columns["status"] == ["cancelled", "partial"]
    assert found.columns["planned_arrival"][0] == "2026-01-13 11:00:00"
    assert read(content, source=source, method=2).columns["status"] == ["completed"]


def test_tides_published_header(read, shared):
    content = (shared / "data/formats/tides/trips_performed.csv").read_bytes()
    assert read(content, source=ready_made("tides-trips-performed.toml")).counts == (0, 0, 0, 0)


def test_swiss_forecast_is_no_arrival_unless_chosen(read, shared):
    content = (shared / "data/formats/swiss-istdaten-excerpt.csv").read_bytes()
    source = ready_made("swiss-ist-daten.toml")
    found = read(content, source=source)
    assert found.columns["planned_arrival"] == [
        "2026-09-09 14:47:00",
        "2026-09-09 23:24:00",
        "2026-09-09 18:28:00",
    ]
    assert [record[3:5] for record in found.records] == [(None, "completed")] * 3
    assert (found.counts, found.notes["not_recorded"]) == ((7, 3, 0, 4), (2, 6, 8))
    chosen = read(content, source=source.replace('["REAL"]', '["REAL", "PROGNOSE"]'))
    assert chosen.columns["actual_arrival"] == [None, "2026-09-09 23:31:00", "2026-09-09 18:26:00"]
