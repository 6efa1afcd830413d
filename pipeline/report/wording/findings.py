"""The words for what reading a file had to decide, and for what the checks found in the records."""

from pipeline.messages import Message

# The code of such a note goes on after a colon, with the text for `rule`.
LEFT_OUT_NOTES = {
    "where": Message("Left out by the source, which keeps only {rule}"),
    "trips_where": Message("Timetable trips left out by the source, which keeps only {rule}"),
    "when": Message("Cells left empty by the source's condition for {rule}"),
    "members_not_read": Message("Files in a zip that hold no table and are not read ({rule})"),
    "sheets_passed_over": Message("Rows that are not read, as their sheets lack the columns ({rule})"),
}
READING_NOTES = {
    "cancelled_without_plan": Message("Cancelled journeys with no planned arrival, counted as due at noon"),
    "added_up": Message("Trips that were added to an earlier row of the same unit and dates"),
    "identical_trips": Message("Identical trips with no number to tell them apart, each added"),
    "continued": Message("Lines with no separator, added to the last cell of the row before"),
    "header_says_seconds": Message("A header that says seconds, and is read in another unit"),
    "header_says_minutes": Message("A header that says minutes, and is read in another unit"),
    "header_says_hours": Message("A header that says hours, and is read in another unit"),
    "header_says_days": Message("A header that says days, and is read in another unit"),
    "header_says_miles": Message("A header that says miles, and is read in another unit"),
    "header_says_m": Message("A header that says metres, and is read in another unit"),
    "weight_unread": Message("Kilometres or passengers of a journey that are no number, left empty"),
    "field_absent": Message("Nested fields that the source names and no row has, left empty"),
    "merged_cells": Message("Cells taken from a merged cell above them"),
    "meter_changed": Message("Readings of a changed meter, carried on from the old one as the source says"),
    "no_elements": Message("Records with an empty list of rows, not counted"),
    "on_demand": Message("Timetable trips that end with a time window, not planned"),
    "open_ended": Message("Timetable services that run until further notice, planned for five years or more"),
    "split_rows": Message("Rows added for cells that name several units"),
    "zero_date": Message("Date cells that hold the calendar's day zero, left empty"),
    "encoding_assumed": Message("Text that is not UTF-8, read as Windows-1252"),
    "decimal_point_assumed": Message("Numbers such as 1.234 in a comma-separated file, taken as fractions"),
    "na_as_empty": Message("The cause code NA, read as no code"),
    "pattern_unmatched": Message("Optional cells that do not match the source's pattern, left empty"),
    "trips_without_stops": Message("Timetable trips with no stop times, not planned"),
    "unknown_service": Message(
        "Timetable exceptions for a service that no calendar or trip has; the trips stay planned"
    ),
    "headway_only": Message(
        "Timetable trips with a headway and no exact times, planned at their nominal times"
    ),
    "other_stops": Message("Rows for intermediate stops, which were merged into their journey"),
    "ended_short": Message("Journeys that ended short of their terminal, taken as partial"),
    "repeated_hour": Message("Local times that occur twice at the clock change, taken as the first"),
    "missing_hour": Message("Local times skipped by the clock change, moved on by the gap"),
    "undecided": Message("Rows of a rulings sheet left blank, not counted"),
    "time_assumed": Message("Dates with no time of day, for which a time was assumed"),
    "numbered_failures": Message("Different failures with the same time, item and unit, numbered in order"),
    "not_recorded": Message("Arrivals that the source does not take as recorded, such as forecasts"),
    "no_arrival_planned": Message("Journeys with no planned arrival at any stop, not counted"),
    "rolled_over": Message("Stop times taken to be on the next day"),
}

# A finding may also have the code of a doubt check. `write_finding` words both.
FINDINGS = {
    "days_without_journeys": Message("Days with no journey in the log."),
    "days_without_timetable": Message(
        "Days with journeys and no timetable. Only the logged journeys are counted as planned."
    ),
    "days_with_few_journeys": Message("Days with under half the journeys usual on that day of the week."),
    "no_arrival": Message("Journeys logged as completed, with no actual arrival."),
    "missing_from_log": Message("Journeys in the timetable that are missing from the log."),
    "not_in_timetable": Message("Logged journeys that are not in the timetable. They are not counted."),
    "planned_time_differs": Message(
        "Journeys whose logged planned arrival differs from the timetable's, which was used."
    ),
    "journeys_before_start": Message("Journeys before the contract's start. They are not counted."),
    "unattributed_journeys": Message("Failed journeys with no settled cause."),
    "broken_links": Message("Knock-on links to a journey that is not in the log. They were ignored."),
    "link_loops": Message("Knock-on links that form a loop. They were ignored."),
    "corrected_journeys": Message("Journeys corrected by a later file. Both rows stay on record."),
    "very_early": Message("Journeys that arrived two hours early or more. They count as recorded."),
    "very_late": Message("Journeys that arrived twelve hours late or more. They count as recorded."),
    "far_from_service_date": Message(
        "Journeys planned to arrive before their service date, or over two days after it."
    ),
    "all_delays_zero": Message(
        "Arrivals, every one of them exactly as planned. Planned times may have been copied."
    ),
    "whole_minutes": Message(
        "Arrivals, all in whole minutes, though a threshold is in seconds. Short delays cannot be told apart."
    ),
    "journeys_without_line": Message(
        "Journeys that name no line, though a term or an exclusion is for some lines only."
    ),
    "journeys_without_unit": Message(
        "Journeys that name no unit, during an exclusion for some units only. They are not excluded."
    ),
    "diagnostics_without_journey": Message("Diagnostic reports on a journey that is not in the log."),
    "unknown_codes": Message(
        "Records whose cause code is not in the agreed list. Such a code does not settle their cause."
    ),
    "rulings_without_subject": Message("Rulings on a journey or failure that is not on record."),
    "unattributed_failures": Message("Failures with no settled cause."),
    "corrected_failures": Message("Failures corrected by a later file. Both rows stay on record."),
    "failures_before_start": Message("Failures before the contract's start. They are not counted."),
    "nil_return_contradicted": Message(
        "Failures on dates that a nil return declares to have none. They count."
    ),
    "downtime_outside_service": Message(
        "Downtime of units not listed, or not in service then. It lowers no availability."
    ),
    "downtime_still_open": Message("Downtime that has not ended. It is counted to the period's end."),
    "quarters_without_failure_records": Message(
        "{calendar.Periods} with neither a failure record nor a nil return."
    ),
    "earlier_days_without_journeys": Message(
        "Days with no journey in the three {calendar.periods} before. The history, trends and "
        "risk rest on the other days."
    ),
    "journeys_without_weight": Message(
        "No journey of a weighted term has its planned kilometres or passengers, so the term has no data. "
        "Give them in the timetable or the log."
    ),
    "line_never_recorded": Message(
        "Lines of a term or an exclusion that no journey has. The spelling may differ."
    ),
    "item_without_failures": Message(
        "Items of a term that have no failure record yet, while others of its items have."
    ),
    "item_never_recorded": Message("Items of a term that no failure record names. The spelling may differ."),
    "failures_without_unit": Message("Failures that name no unit, though the term is for some units only."),
    "failures_without_delay": Message(
        "Failures whose record does not say whether they affected the service. They stay open."
    ),
    "days_without_usage": Message("Days with no usage record for any unit."),
    "units_with_usage_gaps": Message("Units with gaps in their usage records."),
    "units_with_unknown_cover": Message(
        "Units for which the records do not say when the burn-in or the warranty ends."
    ),
    "step_inside_quarter": Message(
        "New agreed values that are dated inside the {calendar.period}. They take effect in the next one."
    ),
}
