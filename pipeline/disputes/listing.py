"""This module lists the ledger's entries for `railattest audit`."""

from pipeline.ledger.entries import Entry
from pipeline.ledger.history import History


def list_entries(history: History) -> list[dict[str, object]]:
    """Return one row for each entry, with a line of English that says what it records."""
    readings = {reading.reading: reading for reading in history.readings}

    def describe(entry: Entry) -> str:
        body = entry.body
        if entry.seq in readings:
            file = readings[entry.seq]
            return (
                f"{file.path} ({file.sha256[:12]}): {file.received:,} received = {file.counted:,} counted + "
                f"{file.duplicates:,} duplicates + {file.filtered:,} filtered out"
            )
        match entry.kind:
            case "contract":
                files = ", ".join(f"{name} ({sha256[:12]})" for name, sha256 in body["files"].items())
                return f"{files}; method {history.get_version_at(entry.seq).method}"
            case "withdrawal":
                kept = ", kept out of the evidence" if body.get("keep_out") else ""
                path = history.get_delivery(body["delivery"]).path
                return f"{path} of entry {body['delivery']}{kept}: {body['reason']}"
            case "comment":
                return f"on {body['period']}, for the {body['party']}: {body['text']}"
            case "time_stamp":
                return f"{body['quarter']} r{body['revision']} with validation data or a time-stamp added"
            case "confirmation":
                return f"{body['code']} in {body['period']}, by {body['by']}: {body['reason']}"
            case "issue":
                reason = f": {body['reason']}" if body.get("reason") else ""
                return f"{body['quarter']} r{body['revision']}, as of entry {body['upto']}{reason}"
        reservation = f", with reservation: {body['reservation']}" if body.get("reservation") else ""
        return f"{body['quarter']} r{body['revision']} by {body['signer']} as {body['party']}{reservation}"

    return [
        {
            "entry": entry.seq,
            "when": entry.when,
            "who": entry.who,
            "version": entry.version,
            "kind": entry.kind,
            "what": describe(entry),
        }
        for entry in history.entries
    ]
