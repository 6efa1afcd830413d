"""Our tables of offsets against Python's own reader of the same zone files."""

import pickle
from datetime import UTC, datetime, timedelta
from importlib import resources
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from pipeline.time_zones import Offsets, ZoneRules

# Lord Howe moves by half an hour, Apia skipped a day, Dublin's summer time is negative, and Boa Vista's
# summer time of 2000 lasted a week.
NAMES = [
    "Europe/Berlin",
    "America/Vancouver",
    "Australia/Lord_Howe",
    "Pacific/Apia",
    "Europe/Dublin",
    "America/Boa_Vista",
    "Africa/Casablanca",
    "Asia/Kathmandu",
    "UTC",
]


def load_reference(name):
    with resources.files("tzdata").joinpath("zoneinfo", *name.split("/")).open("rb") as file:
        return ZoneInfo.from_file(file)


def list_instants(zone):
    """Some instants around every change, and one every 37 days."""
    seconds = [each + step for each in zone.table.changes for step in (-3601, -1800, -1, 0, 1799, 3600)]
    return [datetime.fromtimestamp(each, UTC) for each in (*seconds, *range(10**6, 4 * 10**9, 37 * 86_400))]


@pytest.mark.parametrize("name", NAMES)
def test_an_instant_has_the_same_local_time(name):
    zone, reference = ZoneRules().get_zone(name), load_reference(name)
    instants = list_instants(zone)
    expected = [each.astimezone(reference) for each in instants]
    found = [each.astimezone(zone) for each in instants]
    assert [(each.isoformat(), each.fold) for each in found] == [
        (each.isoformat(), each.fold) for each in expected
    ]
    frame = pl.DataFrame({"at": [*instants, None]})
    local = frame.select(zone.to_local(pl.col("at")))["at"].to_list()
    assert local == [*(each.replace(tzinfo=None) for each in expected), None]
    written = frame.select(zone.write_local(pl.col("at"), "%Y-%m-%dT%H:%M:%S"))["at"].to_list()
    assert written == [*(each.isoformat() for each in expected), None]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("fold", "repeated"), [(0, "earliest"), (1, "latest")])
def test_a_local_time_has_the_same_instant_or_none_if_it_was_skipped(name, fold, repeated):
    zone, reference = ZoneRules().get_zone(name), load_reference(name)
    clocks = [
        each.astimezone(reference).replace(tzinfo=None, fold=fold) + timedelta(minutes=minutes)
        for each in list_instants(zone)
        for minutes in (0, 20)
    ]
    clocks = [each.replace(fold=fold) for each in clocks]
    expected = [each.replace(tzinfo=reference).astimezone(UTC) for each in clocks]
    assert [each.replace(tzinfo=zone).astimezone(UTC) for each in clocks] == expected
    shown = [
        instant if instant.astimezone(reference).replace(tzinfo=None) == clock else None
        for instant, clock in zip(expected, clocks, strict=True)
    ]
    assert (
        pl.DataFrame({"at": clocks}).select(zone.to_instant(pl.col("at"), repeated))["at"].to_list() == shown
    )


def test_the_released_methods_keep_the_rules_of_their_releases():
    # British Columbia stopped changing its clocks in 2026, after polars 2.2.0 had taken its rules.
    noon = datetime(2026, 12, 1, 20, tzinfo=UTC)
    assert noon.astimezone(ZoneRules(as_released=True).get_zone("America/Vancouver")).hour == 12
    assert noon.astimezone(ZoneRules().get_zone("America/Vancouver")).hour == 13


def test_a_zone_survives_being_passed_to_another_process():
    moment = datetime(2026, 7, 1, tzinfo=ZoneRules().get_zone("Europe/Berlin"))
    assert pickle.loads(pickle.dumps(moment)).isoformat() == "2026-07-01T00:00:00+02:00"


@pytest.mark.parametrize(
    ("changes", "offsets"), [((), ()), ((10**6, 0), (0, 60, 0)), ((), (86_400,)), ((0, 60), (0, 3600, 0))]
)
def test_a_table_that_no_clock_could_follow_is_refused(changes, offsets):
    with pytest.raises(ValueError, match="not a table"):
        Offsets(changes, offsets)
