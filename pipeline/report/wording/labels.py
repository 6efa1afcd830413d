"""The words for the codes that the report, the annex and the desk all show.

Templates have this module as `labels`, so it also offers the tables of `columns` and `findings`.
"""

from pipeline.figures.terms import TERM_COUNTS_AS
from pipeline.messages import Message
from pipeline.report.wording.columns import COLUMNS
from pipeline.report.wording.findings import FINDINGS, LEFT_OUT_NOTES, READING_NOTES

__all__ = [
    "CAUSE_CATEGORIES",
    "COLUMNS",
    "COUNTS_AS",
    "FINDINGS",
    "JOURNEY_STATUSES",
    "LEDGER_EVENTS",
    "LEFT_OUT_NOTES",
    "PARTIES",
    "READING_NOTES",
    "RECORD_KINDS",
    "SETTLED_BY",
    "VERDICTS",
    "VERDICT_MEANINGS",
]

VERDICTS = {
    "target_met": Message("Target met"),
    "limit_met": Message("Limit met"),
    "breach": Message("Limit missed"),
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
    "undetermined": Message("The verdict depends on open cases or on records in doubt."),
    "no_data": Message("There are no planned journeys, no exposure or no records to judge by."),
    "not_agreed": Message("No limit is in force. The figures are given without a verdict."),
    "charged": Message("Money is due under a tariff, for events that the contractor is responsible for."),
    "nothing_due": Message("No money is due under the tariff for the events that are settled."),
    "triggered": Message(
        "The same item has failed for the same cause in at least the agreed share of the fleet."
    ),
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
    "revocation": Message("Entry {entry}: the revocation of a confirmation about the doubt {subject}."),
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
    "no_defect": Message("not service-affecting"),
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
    "ruled": Message("completed, with its delay set by a ruling"),
}
