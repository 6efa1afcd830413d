"""The desk's own tables of words, each by the code that it stands for. It shares others with the report."""

from pipeline.messages import Message
from pipeline.report.wording import labels

TABS = {
    "overview": Message("Overview"),
    "records": Message("Records"),
    "meeting": Message("Meeting"),
    "signoff": Message("Sign-off"),
    "periods": Message("Periods"),
    "warranties": Message("Warranties"),
    "demonstrations": Message("Demonstrations"),
}

ONLY_READING = Message(
    "Your token lets you read everything and verify reports, but not change anything. Nothing was recorded."
)
HTTP_PROBLEMS = {
    400: Message("The form arrived incomplete. Go back and send it again."),
    403: Message(
        "That form was not opened in your current session, so nothing was done. Reload the page and "
        "send the form again."
    ),
    404: Message("There is no such page."),
    413: Message(
        "The desk accepts at most {count} MB at a time. Compress a large export as a ZIP file, or "
        "put it into the inbox folder."
    ),
}

COLUMNS = labels.COLUMNS | {
    "arrival": Message("Arrival"),
    "by": Message("By"),
    "case": Message("Case"),
    "caused_by_date": Message("Its service date"),
    "closed_on": Message("Closed"),
    "column": Message("Column"),
    "corrective_action": Message("Corrective action"),
    "cycles": Message("Cycles"),
    "days": Message("Days"),
    "days_counted": Message("Days counted"),
    "decided_at": Message("Decided"),
    "decided_by": Message("Decided by"),
    "declared_by": Message("Declared by"),
    "end": Message("End"),
    "exclusion": Message("Exclusion"),
    "failure_id": Message("Failure"),
    "hours": Message("Hours"),
    "in_service_from": Message("In service from"),
    "in_service_to": Message("In service to"),
    "journey_id": Message("Journey"),
    "lacking": Message("Missing"),
    "problem": Message("Problem"),
    "relevant": Message("Relevant"),
    "remedy": Message("Remedy"),
    "reported_at": Message("Reported"),
    "revokes": Message("Revokes earlier rulings"),
    "role": Message("Record"),
    "service_date": Message("Service date"),
    "source": Message("File and line"),
    "start": Message("Start"),
    "state": Message("State"),
    "taken_in": Message("Taken in"),
    "until": Message("Until"),
    "value": Message("Value"),
    "vehicle_replaced": Message("Vehicle replaced"),
}

RECORD_GROUPS = {
    "contractor": Message("The contractor's"),
    "open": Message("Open"),
    "operator": Message("Not the contractor's"),
    "excluded": Message("Excluded"),
    "not_relevant": Message("Not relevant"),
    "other_severity": Message("Of another severity"),
    "no_defect": Message("Not service-affecting"),
    "burn_in": Message.in_context("desk counts as", "In burn-in"),
    "out_of_warranty": Message.in_context("desk counts as", "Out of warranty"),
    "other_kind": Message("Of another kind"),
}

DRAFT_STATES = {
    "none": Message("There is no draft yet."),
    "stale": Message("The draft is older than the records or terms."),
    "current": Message("The draft is up to date."),
}

SIGNED_BY = {
    "operator": Message("Signed for the operator by {signer}."),
    "contractor": Message("Signed for the contractor by {signer}."),
}

NOT_SIGNED_BY = {
    "operator": Message("The operator has not signed."),
    "contractor": Message("The contractor has not signed."),
}

CERTIFICATES = {
    "operator": Message("The operator's certificate"),
    "contractor": Message("The contractor's certificate"),
    "authority": Message("A certificate authority's certificate, for signers or time-stamps"),
}

VERIFICATION_RESULTS = {
    "verified": Message("Verified."),
    "incomplete": Message("Intact, but not yet signed by both parties with trusted certificates."),
    "upgrade": Message("Not checked: a later release made this report."),
    "failed": Message("Verification failed."),
}

EARLIER_AGREEMENTS = {
    "proved": Message("{signers} signed {name}, so the changes that it lists are agreed."),
    "unproved": Message(
        "The ledger says that {signers} signed {name}, and so agreed to the changes that it lists. "
        "To prove that, add your own copy of that report."
    ),
    "contradicted": Message(
        "The ledger says that both parties signed {name}, but the signatures of {signers} are not "
        "known to belong to the parties. Page one treats the changes in that report as agreed. The "
        "notices above do not."
    ),
}

CHECKS = {
    "signatures": Message("Signatures"),
    "trust": Message("Trust"),
    "evidence": Message("Evidence"),
    "figures": Message("Figures"),
    "annex": Message("Annex"),
    "previous": Message("Your copy"),
    "verdict_table": Message("Verdict table"),
    "keys": Message("Keys"),
}

CHECK_STATES = {
    "passed": Message("Passed"),
    "pending": Message("Pending"),
    "failed": Message.in_context("desk verify state", "Failed"),
    "not_checked": Message("Not checked"),
}


def find_heading(column: str) -> str:
    """Return the heading of a column. One that has none is headed by its own name."""
    return COLUMNS.get(column) or column.replace("_", " ").capitalize()
