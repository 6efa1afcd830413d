"""The ledger's entries, a line of words each."""

from pipeline.ledger.entries import Entry
from pipeline.ledger.history import History


def listing(history: History) -> list[dict[str, object]]:
    counted = {reading.reading: reading for reading in history.readings}

    def what(entry: Entry) -> str:
        body = entry.body
        if entry.seq in counted:
            file = counted[entry.seq]
            return (
                f"{file.path} ({file.sha256[:12]}): {file.received:,} received = {file.counted:,} counted + "
                f"{file.duplicates:,} duplicates + {file.filtered:,} filtered out"
            )
        match entry.kind:
            case "contract":
                files = ", ".join(f"{name} ({sha256[:12]})" for name, sha256 in body["files"].items())
                return f"{files}; method {history.version_at(entry.seq).method}"
            case "withdrawal":
                kept = ", kept out of the evidence" if body.get("keep_out") else ""
                path = history.delivery(body["delivery"]).path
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
        {"entry": e.seq, "when": e.when, "who": e.who, "version": e.version, "kind": e.kind, "what": what(e)}
        for e in history.entries
    ]
