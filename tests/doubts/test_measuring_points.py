"""Punctuality at several measuring points, written as one record for each train and stop."""

from datetime import date, timedelta
from random import Random

import pytest

from tests.figures.build import journey, results

STOPS = {"Aach": 0, "Berg": 7, "Celle": 15, "Dorf": 30}
TERM = '[[availability]]\nfailure_class = "2"\nlimit_percent = 90\ndamages_per_failure = 10\n'
RULES = '[rules]\nmissing_days = "open"\n'


def write_log(rng, precision, with_units):
    """Synthetic trains run every half hour, and carry their delay from stop to stop."""
    for number in range(31):
        day = date(2026, 1, 1) + timedelta(days=number)
        for train in range(16):
            delay = rng.expovariate(1 / 60) + (900 if rng.random() < 0.03 else 0)
            for stop, minutes in STOPS.items():
                delay = max(delay + rng.gauss(0, 25), -20)
                hour, minute = divmod(360 + 30 * train + minutes, 60)
                seconds = precision * round(delay / precision)
                unit = f"V{train % 4}" if with_units else None
                yield journey(
                    f"{train} {stop}", seconds, "T1", str(day), f"{hour:02}:{minute:02}", unit=unit, line=stop
                )


@pytest.mark.parametrize("with_units", [True, False])
@pytest.mark.parametrize("precision", [1, 60])
def test_each_stop_counts_and_no_check_suspects_them(precision, with_units):
    log = list(write_log(Random(1), precision, with_units))
    computed = results(TERM + RULES, as_of="2026-01-31", journeys=log)
    late = sum(row["actual_arrival"] - row["planned_arrival"] >= timedelta(minutes=2) for row in log)
    assert (computed.planned, computed.get_figures("availability")["2"].failed) == (31 * 16 * 4, late)
    assert [doubt.code for doubt in computed.inputs.find_suspected("journeys")] == []
