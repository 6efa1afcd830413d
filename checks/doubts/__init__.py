"""These checks find records that may be wrong. They are arranged by the five questions that they ask.

- Is it all there? See `completeness`.
- Was it measured? See `measurement` and `copied_times`.
- Is the clock right? See `clocks`.
- Is it there once? See `duplicates`.
- Do the records agree with each other? See `consistency`.

A new check is a function under `@check`. Its docstring gives its rule, and then its best and its worst case.
The manual's table is made from those docstrings. Wherever method 2 differs from later ones, the code names
`FIVE_QUESTIONS`.
"""

from checks.doubts import clocks, copied_times, measurement
from checks.doubts.check import CHECKS, list_checks
from checks.doubts.completeness import days, silences, totals
from checks.doubts.consistency import headers, names, units, usage
from checks.doubts.duplicates import depot, journeys

__all__ = [
    "CHECKS",
    "clocks",
    "copied_times",
    "days",
    "depot",
    "headers",
    "journeys",
    "list_checks",
    "measurement",
    "names",
    "silences",
    "totals",
    "units",
    "usage",
]

# A record that two checks suspect is left to the first. Issued reports rest on this order, so a new code may
# go anywhere, but no two may change places. A check that is not listed comes last.
_ORDER = (
    "plans_differ",
    "hours_off",
    "placeholder_times",
    "wrong_day",
    "stock_delay",
    "terminal_unreported",
    "copied_times",
    "same_journey_twice",
    "same_arrival_twice",
    "constant_delay",
    "no_weight",
    "missing_days",
    "missing_journeys",
    "only_exceptions",
    "same_failure_twice",
    "same_failure_shifted",
    "id_reused",
    "unknown_unit",
    "similar_name",
    "log_ends_early",
    "silent_stretch",
    "downtime_restated",
    "outage_without_end",
    "ran_while_down",
    "twelve_hour_clock",
    "implausible_dates",
    "unit_in_header",
    "implausible_usage",
)

for _code in (*_ORDER, *(code for code in CHECKS if code not in _ORDER)):
    CHECKS[_code] = CHECKS.pop(_code)
