"""The doubts as the desk words them: with titles for codes, and with remedies that need no terminal."""

from pipeline.messages import Message

DOUBT_TITLES = {
    "plans_differ": Message("Log and timetable differ by hours"),
    "hours_off": Message("Arrivals in another time zone"),
    "placeholder_times": Message("Placeholder times"),
    "wrong_day": Message("Arrivals on the wrong day"),
    "stock_delay": Message("Placeholder delays"),
    "terminal_unreported": Message("No time at the terminal"),
    "copied_times": Message("Arrivals copied from the plan"),
    "same_journey_twice": Message("The same journey twice"),
    "same_arrival_twice": Message("The same arrival twice"),
    "constant_delay": Message("The same delay all day"),
    "no_weight": Message("Journeys with no weight"),
    "missing_days": Message("Missing days"),
    "missing_journeys": Message("Missing journeys"),
    "only_exceptions": Message("A log of exceptions only"),
    "same_failure_twice": Message("The same failure twice"),
    "same_failure_shifted": Message("The same failure twice, hours apart"),
    "id_reused": Message("One id for two failures"),
    "unknown_unit": Message("Unknown units"),
    "similar_name": Message("Names that nearly match"),
    "log_ends_early": Message("A log that ends early"),
    "silent_stretch": Message("Days with no records"),
    "downtime_restated": Message("The same downtime twice"),
    "outage_without_end": Message("Outages with no end"),
    "ran_while_down": Message("Units that ran while down"),
    "twelve_hour_clock": Message("Times on a 12-hour clock"),
    "implausible_dates": Message("Implausible dates"),
    "unit_in_header": Message("Another unit of measure"),
    "implausible_usage": Message("Implausible usage"),
    "failure_records_missing": Message("Missing failure records"),
    "downtime_records_missing": Message("Missing downtime records"),
    "usage_missing": Message("Missing usage records"),
    "journeys_missing": Message("No journeys in the log"),
}

_CORRECT_OR_READ_AGAIN = Message("deliver corrected rows, or change how the file is read")
# The checks' own remedies for these doubts name settings in sources.toml.
DESK_REMEDIES = {
    "plans_differ": Message("change the time zone in which the files are read"),
    "hours_off": Message("change the time zone in which the files are read"),
    "placeholder_times": _CORRECT_OR_READ_AGAIN,
    "wrong_day": _CORRECT_OR_READ_AGAIN,
    "stock_delay": _CORRECT_OR_READ_AGAIN,
    "unknown_unit": Message("add the unit to the list of units, or correct its spelling"),
    "similar_name": _CORRECT_OR_READ_AGAIN,
    "implausible_dates": Message("change how the file's dates are read, or withdraw the file"),
    "unit_in_header": Message("change the unit in which the column is read"),
    "implausible_usage": _CORRECT_OR_READ_AGAIN,
}


def name_doubt(code: str) -> str:
    """Return a doubt's title. A code that only a later release knows stands for itself."""
    return DOUBT_TITLES.get(code, code)
