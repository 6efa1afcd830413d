"""Units in headers, and a journey's weights."""

import pytest

from pipeline.intake.values.units import find_unit_in_header
from tests.intake.samples import SHORT


@pytest.mark.parametrize(
    ("like", "said", "headers"),
    [
        (
            "seconds",
            "minutes",
            "Delay (min);delay_minutes;Verspätung Minuten;Verspätungsminuten;Min Gap;DelayMins",
        ),
        ("seconds", "hours", "Dauer h;Duration [hrs];Ausfallstunden"),
        ("seconds", "seconds", "delay_seconds;Min delay (s)"),
        ("seconds", None, "Minimum;Terminal delay;Admin;H_DELAY;Delay per day"),
        ("km", "miles", "Miles;distance_mi;LTDMiles"),
        ("km", "m", "Distance (m);length in metres;Strecke [Meter]"),
        ("km", None, "Odometer;Meter;Meter reading;Mileage"),
        ("hours", "hours", "Hours per day;Betriebsstunden"),
        ("hours", "minutes", "Operating hours (min);Laufzeit min"),
    ],
)
def test_the_unit_that_a_header_names(like, said, headers):
    assert {find_unit_in_header(header, like) for header in headers.split(";")} == {said}


def test_a_header_in_another_unit_is_noted(read):
    log = "When,Part,Delay (min)\n2026-01-13 08:00,door,5\n"
    source = 'columns = { occurred_at = "When", item = "Part", delay_seconds = "Delay (min)" }'
    found = read(log, "failures", source)
    assert found.notes == {"header_says_minutes": (1, 1)}
    assert found.understood["header unit of delay_seconds"] == "minutes"
    assert read(log, "failures", source, method=1).notes == {}


def test_a_km_column_that_holds_something_else_refuses_only_if_a_source_names_it(read, refusal):
    log = SHORT.replace("\n", ",km\n") + "".join(
        f"2026-01-13,{n},08:00,08:01,{km}\n" for n, km in enumerate(["12+300", "-1", "7.5"])
    )
    found = read(log)
    assert (found.columns["km"], found.notes) == ([None, None, 7.5], {"weight_unread": (2, 2, 3)})
    assert read(SHORT.replace("\n", ",km,KM\n") + "2026-01-13,1,08:00,,1,2\n").columns["km"] == [None]
    named = "".join(f'{name} = "{name}"\n' for name in [*SHORT.strip().split(","), "km"])
    assert '"12+300" is not a number' in refusal(log, source=f"[source.columns]\n{named}")
