"""An exhibit is any document that is put on record, such as a laboratory report or the board's minutes.

Its bytes and its name may come from anyone. The bytes are stored under their hash and never parsed, and the
name is only ever shown.
"""

from datetime import date
from pathlib import Path, PureWindowsPath

import polars as pl

from pipeline.contract import Contract
from pipeline.ledger.history import Exhibit
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.refusal import Refusal, WrongUsage
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.receiving.versions import take_version
from pipeline.workspace.snapshot import Snapshot, take_snapshot

MOST_EXHIBIT_BYTES = 25_000_000
_LONGEST_TITLE = 200
_LONGEST_NAME = 120


def require_exhibit_size(name: str, size: int) -> None:
    """Refuse a file by its size alone, so that a large one need not be read."""
    if size > MOST_EXHIBIT_BYTES:
        raise Refusal(
            Message(
                "{file} has {size} bytes, and an exhibit may have up to {limit} MB. Split or compress it, or "
                "attach a note that gives its SHA-256 hash and says where it is kept.",
                file=_clean_name(name),
                size=size,
                limit=MOST_EXHIBIT_BYTES // 10**6,
            )
        )
    if not size:
        raise Refusal(Message("{file} is empty. Attach the document itself.", file=_clean_name(name)))


def read_exhibit_file(path: Path) -> bytes:
    if not path.is_file():
        raise Refusal(
            Message("{file} is not a file. Name one document, or pack several into a zip file.", file=path)
        )
    require_exhibit_size(path.name, path.stat().st_size)
    with path.open("rb") as file:
        return file.read(MOST_EXHIBIT_BYTES + 1)


def attach_exhibit(
    workspace: Workspace,
    content: bytes,
    name: str,
    title: str,
    *,
    period: str | None = None,
    failure: str | None = None,
    journey: tuple[date, str] | None = None,
) -> Exhibit:
    """Put a document on record for one period, failure or journey. The same request twice is one exhibit."""
    if sum(subject is not None for subject in (period, failure, journey)) != 1:
        raise WrongUsage(
            Message("Say what the exhibit is about, with one of --period, --failure or --journey.")
        )
    require_exhibit_size(name, len(content))
    title = " ".join(title.split())
    if not title or len(title) > _LONGEST_TITLE or not title.isprintable():
        raise Refusal(
            Message(
                "The title must be plain text of 1 to {most} characters. Say what the document is, as in "
                '"Minutes of the review board".',
                most=_LONGEST_TITLE,
            )
        )
    with workspace.open_ledger() as ledger:
        take_version(workspace, ledger)
        if period is None:
            period_name = _find_period_of_record(workspace, ledger, failure, journey)
        else:
            period_name = _require_begun(take_snapshot(ledger).agreement.contract, period)
        # Storing it again also restores an exhibit that a rebuilt workspace lacks.
        body = {
            "title": title,
            "name": _clean_name(name),
            "sha256": ledger.originals.keep(content),
            "size": len(content),
            "period": period_name,
            "failure": failure,
            "journey": journey and {"service_date": journey[0].isoformat(), "journey_id": journey[1]},
        }
        for earlier in ledger.history.exhibits:
            if earlier.model_dump(mode="json", include=set(body)) | {"name": body["name"]} == body:
                return earlier
        ledger.append("exhibit", body)
        return ledger.history.exhibits[-1]


def _clean_name(name: str) -> str:
    """Return the name without its folders, and without characters that could disturb a page."""
    printable = "".join(letter if letter.isprintable() else "_" for letter in PureWindowsPath(name).name)
    return printable[-_LONGEST_NAME:] or "exhibit"


def _require_begun(contract: Contract, name: str) -> str:
    period = contract.calendar.parse_period(name)
    last_day = min(contract.get_today(), contract.ends or date.max)
    if period < contract.first_period or period.first_day > max(last_day, contract.starts):
        raise Refusal(
            Message(
                "{period} is not a period of the contract that has begun. Name one from {first} on.",
                period=period.name,
                first=contract.first_period.name,
            )
        )
    return period.name


def _find_period_of_record(
    workspace: Workspace, ledger: Ledger, failure: str | None, journey: tuple[date, str] | None
) -> str:
    day = _find_day(take_snapshot(ledger), failure, journey)
    if day is None:  # The record may be in a file that still waits in the inbox.
        take_in(workspace, ledger)
        day = _find_day(take_snapshot(ledger), failure, journey)
    if day is None and journey:
        raise Refusal(
            Message(
                'No record has the journey "{journey}" on the service date {day}. Ids are text, so 007 '
                "is not 7, and a journey after midnight may belong to the day before.",
                journey=journey[1],
                day=journey[0],
            )
        )
    if day is None:
        raise build_unknown_failure_refusal(failure or "")
    contract = take_snapshot(ledger).agreement.contract
    return contract.calendar.find_period(min(max(day, contract.starts), contract.ends or date.max)).name


def build_unknown_failure_refusal(failure: str) -> Refusal:
    return Refusal(
        Message(
            'No record has the failure "{failure}". `railattest explain PERIOD --term ID` lists a '
            "term's failures.",
            failure=failure,
        )
    )


def _find_day(snapshot: Snapshot, failure: str | None, journey: tuple[date, str] | None) -> date | None:
    """Return the day of a record that was ever delivered. Even a withdrawn one can be disputed."""
    read = snapshot.records.read_all_versions
    if journey:
        key = pl.DataFrame({"service_date": [journey[0]], "journey_id": [journey[1]]})
        return journey[0] if any(len(read(kind, key)) for kind in ("journeys", "timetable")) else None
    key = pl.DataFrame({"failure_id": [failure]})
    rows = snapshot.records.read_by_key("failures", key)
    if rows.is_empty():
        rows = read("failures", key)
    days = rows.select(snapshot.agreement.contract.zone.to_local(pl.col("occurred_at")).dt.date())
    return days.item(-1, 0) if len(days) else None
