"""The words for the codes that the report, the annex and the desk all show."""

from pipeline.figures.terms import TERM_COLUMNS, TERM_COUNTS_AS
from pipeline.messages import Message

VERDICTS = {
    "target_met": Message("Target met"),
    "limit_met": Message("Limit met"),
    "breach": Message("Breach"),
    "undetermined": Message("Undetermined"),
    "no_data": Message("No data"),
    "not_agreed": Message("Not agreed"),
    "triggered": Message("Fleet defect"),
    "not_triggered": Message("Not triggered"),
    "charged": Message("Charged"),
    "nothing_due": Message("Nothing due"),
    "passed": Message("Demonstration passed"),
    "failed": Message("Demonstration failed"),
    "running": Message("Demonstration running"),
}

VERDICT_MEANINGS = {
    "target_met": Message("The target is reached even if every open case counts against the contractor."),
    "limit_met": Message("The limit is met even if every open case counts against the contractor."),
    "breach": Message("The limit is missed even if no open case counts against the contractor."),
    "undetermined": Message("Open cases or records in doubt decide it."),
    "no_data": Message("There are no planned journeys, no exposure or no records to judge by."),
    "not_agreed": Message("No limit is in force. The figures are given without a verdict."),
    "charged": Message("Events of the contractor's cost something under a tariff."),
    "nothing_due": Message("No settled event costs anything under the tariff."),
    "triggered": Message("One item and one cause have hit the agreed share of the fleet, or more."),
    "not_triggered": Message("The agreed share is not reached, even with every open case."),
}

PARTIES = {
    "operator": Message("Operator"),
    "contractor": Message("Contractor"),
    "open": Message("Open"),
}

RECORD_KINDS = {
    "journeys": Message("Journeys"),
    "diagnostics": Message("Diagnostics"),
    "rulings": Message("Rulings"),
    "failures": Message("Failures"),
    "nil_returns": Message("Nil returns"),
    "usage": Message("Usage"),
    "downtime": Message("Downtime"),
    "units": Message("Units"),
    "timetable": Message("Timetable"),
    "settlements": Message("Settlements"),
}

CAUSE_CATEGORIES = {
    "technical": Message("technical"),
    "maintenance": Message("maintenance"),
    "operational": Message("operational"),
    "external": Message("external"),
    "unclear": Message("unclear"),
}

# Each says what a ledger entry between two revisions is. It takes `entry` as text, and `subject`.
LEDGER_EVENTS = {
    "delivery": Message("Entry {entry}: the file {subject}."),
    "rereading": Message(
        "Entry {entry}: a new reading of {subject}, because its source, the time zone or the method changed."
    ),
    "withdrawal": Message("Entry {entry}: the withdrawal of {subject}."),
    "confirmation": Message(
        "Entry {entry}: a confirmation that the records behind the doubt {subject} are right."
    ),
    "issue": Message("Entry {entry}: the issue of {subject}, which counts towards the yearly cap."),
    "zone_rules": Message("Entry {entry}: new rules for the time zone {subject}."),
    "method": Message("Entry {entry}: the move to method {subject}."),
    "contract": Message("Entry {entry}: a new version of {subject}."),
}

COUNTS_AS = {
    "contractor": Message("contractor"),
    "open": Message("open"),
    "operator": Message("operator"),
    "excluded": Message("excluded"),
    "not_relevant": Message("not relevant"),
    "other_severity": Message("of another severity"),
    "no_defect": Message("no defect"),
    "burn_in": Message("burn-in"),
    "out_of_warranty": Message("out of warranty"),
    **{code: words.cell for code, words in TERM_COUNTS_AS.items()},
}

SETTLED_BY = {
    "ruling": Message("ruling"),
    "link": Message("knock-on link"),
    "own_code": Message("own code"),
    "diagnostic": Message("diagnostic report"),
    "none": Message("not settled"),
}

JOURNEY_STATUSES = {
    "completed": Message("completed"),
    "partial": Message("partial"),
    "cancelled": Message("cancelled"),
    "not_logged": Message("not in the log"),
}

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
    "other_stops": Message("Stops folded into their journey"),
    "ended_short": Message("Journeys that ended short of their terminal, taken as partial"),
    "repeated_hour": Message("Local times that occur twice at the clock change, taken as the first"),
    "missing_hour": Message("Local times skipped by the clock change, moved on by the gap"),
    "undecided": Message("Rows of a rulings sheet left blank, not counted"),
    "time_assumed": Message("Dates with no time of day, given one"),
    "numbered_failures": Message("Different failures with the same time, item and unit, numbered in order"),
    "not_recorded": Message("Arrivals that the source does not take as recorded, such as forecasts"),
    "no_arrival_planned": Message("Journeys with no planned arrival at any stop, not counted"),
    "rolled_over": Message("Stop times taken to be on the next day"),
}

# A finding may also have the code of a doubt check. `write_finding` words both.
FINDINGS = {
    "days_without_journeys": Message("Days with no journey in the log."),
    "days_without_timetable": Message(
        "Days with journeys and no timetable: the denominator rests on the log alone."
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
    "unknown_codes": Message("Records whose cause code is not in the agreed list. It settles no cause."),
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
    "failures_without_delay": Message("Failures that lack what the defect rule asks about. They stay open."),
    "days_without_usage": Message("Days with no usage record for any unit."),
    "units_with_usage_gaps": Message("Units with gaps in their usage records."),
    "units_with_unknown_cover": Message("Units for which the end of burn-in or warranty cannot be told."),
    "step_inside_quarter": Message("Steps dated inside the {calendar.period}. They take effect in the next."),
}

# The headings of the tables in the report and the annex, by the name of the column.
COLUMNS = {
    "subject": Message.in_context("exhibit", "Subject"),
    "exhibit": Message("Exhibit"),
    "on_record_since": Message("On record since"),
    "observed": Message("Observed, with bounds"),
    "recent": Message("Against the {calendar.periods} before, p"),
    "part_of_all": Message("Share"),
    "at_earlier_rate": Message("At the earlier rate"),
    "foremost": Message("Foremost of its kind"),
    "incidents": Message("Incidents"),
    "by_its_share": Message("Incidents expected"),
    "p_value": Message("p-value"),
    "stands_out": Message("Stands out"),
    "case": Message("Journey or failure"),
    "proposed_by": Message("Proposed by"),
    "action": Message("Corrective action"),
    "actual": Message("Actual"),
    "actual_arrival": Message("Actual arrival"),
    "after": Message("Now"),
    "age_days": Message("Age, days"),
    "all_causes": Message("Availability, all causes"),
    "allowed": Message("Allowed"),
    "allowed_hours": Message("Allowed down,\u00a0h"),
    "amount": Message("Amount"),
    "before": Message("Before"),
    "period": Message("{calendar.Period}"),
    "reference": Message.in_context("settlement", "Reference"),
    "dated": Message("Date"),
    "issued": Message.in_context("amount", "Issued"),
    "current": Message.in_context("amount", "As it stands now"),
    "waived": Message("Waived"),
    "invoiced": Message("Invoiced"),
    "to_invoice": Message("To invoice"),
    "best_fit": Message("Best fit"),
    "beta": Message("Shape β, with bounds"),
    "beta_unbiased": Message("Unbiased β"),
    "bonus": Message("Bonus"),
    "burn_in": Message("In burn-in"),
    "category": Message("Category"),
    "cause": Message("Cause"),
    "cause_code": Message("Code as recorded"),
    "cause_label": Message("Cause, in words"),
    "caused_by": Message("Knock-on from"),
    "censored": Message("Lives not yet ended"),
    "change": Message("Change"),
    "clause": Message("Clause"),
    "confidence": Message("Confidence"),
    "contract": Message("Contract"),
    "contractor_c": Message("Contractor's\u00a0C"),
    "contractor_failed": Message("Contractor's"),
    "count": Message("Count"),
    "counted": Message("Counted"),
    "counts_against": Message("Counts against"),
    "damages": Message("Damages"),
    "date": Message("Date"),
    "delay": Message("Delay at arrival"),
    "delay_class": Message("Delay class"),
    "delay_minutes": Message("Delay, min"),
    "delay_seconds": Message("Delay, s"),
    "description": Message("Description"),
    "down_hours": Message("Down, h"),
    "down_times": Message("Times down"),
    "duplicates": Message("Duplicates"),
    "entry": Message("Ledger entry"),
    "events": Message("Failures so\u00a0far"),
    "examples": Message("First examples"),
    "excluded": Message("Journeys excluded"),
    "exposure": Message("Exposure"),
    "exposure_left_out": Message("Exposure left out"),
    "exposure_t": Message("Exposure T"),
    "failed": Message("Failed"),
    "failed_f": Message("Failed F"),
    "fails_in": Message("Fails in failure class"),
    "failure": Message("Failure"),
    "failures": Message("Failures"),
    "failures_r": Message("Failures r"),
    "file": Message("File"),
    "file_line": Message("Line in file"),
    "file_part": Message("File or sheet"),
    "file_record": Message("Record in file"),
    "files": Message("Files"),
    "filtered": Message("Filtered out"),
    "finding": Message("Finding"),
    "first_day": Message("First record"),
    "first_journey": Message("First journey"),
    "fit_test": Message("Cramér-von Mises"),
    "fleet": Message("Fleet"),
    "from": Message("From"),
    "in_words": Message("In plain words"),
    "inherent": Message("Inherent"),
    "initial": Message("Initial"),
    "item": Message("Item"),
    "journey": Message("Journey"),
    "journeys": Message("Journeys"),
    "kind": Message("Kind"),
    "knock_on": Message("Knock-on"),
    "lambda": Message("Scale λ"),
    "laplace": Message("Laplace p"),
    "last_day": Message("Last record"),
    "lewis_robinson": Message("Lewis-Robinson p"),
    "limit": Message("Limit"),
    "line": Message("Line"),
    "lower": Message("Lower bound"),
    "margin": Message("Margin"),
    "mdt_hours": Message("MDT, h"),
    "meaning": Message("Meaning"),
    "mil_hdbk": Message("MIL-HDBK-189 p"),
    "mtbf": Message("Exposure per failure (MTBF, MDBF)"),
    "mtbf_hours": Message("MTBF, h"),
    "net_due": Message("Money due"),
    "no_defect": Message("No defect as agreed"),
    "not_completed": Message("Not completed"),
    "not_relevant": Message("Not relevant"),
    "occurred_at": Message("Occurred"),
    "of_contractor": Message.in_context("column", "Contractor's"),
    "open": Message("Open"),
    "open_could_add": Message("Open cases or doubts could add"),
    "open_o": Message("Open O"),
    "operational": Message("Operational"),
    "out_of_warranty": Message("Out of warranty"),
    "per": Message("Per"),
    "planned": Message("Planned journeys"),
    "planned_arrival": Message("Planned arrival"),
    "planned_n": Message("Planned N"),
    "position": Message("Position"),
    "quarter": Message("{calendar.Period}"),
    "rate": Message("Failure rate"),
    "reason": Message("Reason"),
    "received": Message("Received"),
    "records_dated": Message("Records dated"),
    "remark": Message("Remark"),
    "repairs": Message("Repairs"),
    "responsible": Message("Responsible"),
    "revision": Message("Revision"),
    "risk": Message("Risk"),
    "risk_worst": Message("With the open cases"),
    "settled_by": Message("Cause settled by"),
    "sha256": Message("SHA-256"),
    "share": Message("Share of planned"),
    "status": Message("Status"),
    "target": Message("Target"),
    "technical_best": Message("Technical, best\u00a0case"),
    "technical_time": Message("Technical (time-based)"),
    "technical_worst": Message("Technical, worst case"),
    "term": Message("Term"),
    "time_share": Message("Availability, with bounds"),
    "to": Message("To"),
    "unit": Message("Unit"),
    "unrecorded": Message("Unrecorded"),
    "up_hours": Message("Up, h"),
    "upper": Message("Upper bound"),
    "verdict": Message("Verdict"),
    "weibull_beta": Message("Weibull shape β"),
    "weibull_eta": Message("Weibull scale η, days"),
    "what": Message("What"),
    "with_exclusions": Message("With the exclusions"),
    "withdrawn": Message("Withdrawn because"),
    "wording": Message("Agreed"),
    "working": Message("Working"),
    "actual_worst": Message.in_context("column", "With the open cases"),
    "contractor_weight": Message("Contractor's weight"),
    "counts_as": Message("Counts as"),
    "severity": Message("Severity"),
    "cost": Message("Cost of repair"),
    "claim": Message("Claim"),
    "not_claimed_because": Message("Why it is not claimed"),
    "in_service_from": Message("In service from"),
    "warranty_until": Message("Last day"),
    "warranty_state": Message.in_context("warranty", "State"),
    "agreed_limit": Message("Time limit as agreed"),
    "extended_days": Message("Extended by, days"),
    "time_limit": Message("Time limit as extended"),
    "km_run": Message("km run"),
    "km_left": Message("km left"),
    "km_reached_on": Message("Distance reached on"),
    "usage_missing_from": Message("Usage missing from"),
    "expected_until": Message("Expected end"),
    "km": Message("km"),
    "minutes": Message("Minutes"),
    "open_hours": Message("Open, h"),
    "open_weight": Message("Open weight"),
    "passengers": Message("Passengers"),
    "planned_weight": Message("Planned weight"),
    **TERM_COLUMNS,
}
