"""This module takes in a changed contract, cause list, sources.toml or method.

The earlier files that the change affects are read again.
"""

import hashlib
from pathlib import Path

from pipeline.intake.faults import indent_message
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.messages import Message, join_messages
from pipeline.method import Method
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.conflicts import describe_overlaps
from pipeline.workspace.receiving.readings import (
    encode_zones,
    find_stored_usage_conflicts,
    store_rows,
)
from pipeline.workspace.receiving.refused_files import RefusedFile, write_faults

_FILES_SHOWN = 3
_WAYS_OUT = Message(
    "Nothing was changed. You have three choices. Undo the change. Or keep the old [[source]] for the old "
    "files, and give the new one a different pattern in `files`. Or withdraw a file with `railattest "
    "withdraw HASH --reason TEXT`.",
    at_desk=Message("Nothing was changed. Have the change undone, or withdraw those files under Records."),
)


def list_changed_files(version: ContractVersion, history: History) -> list[str]:
    """Return the names of the agreed files that differ from the ledger's latest version."""
    current = {name: hashlib.sha256(raw).hexdigest() for name, raw in version.files.items()}
    stored = history.version.files if history.version else {}
    return [name for name in current | stored if current.get(name) != stored.get(name)]


def take_version(workspace: Workspace, ledger: Ledger) -> None:
    """Enter a new version if an agreed file, the method or a time zone's rules have changed.

    The version and all its rereadings are one transaction.
    """
    version, latest = ContractVersion.read_from_workspace(workspace), ledger.history.version
    faults_file = workspace.faults / "rereading.csv"
    is_known = (
        latest and Method(latest.method) == version.method and not list_changed_files(version, ledger.history)
    )
    if not (latest and is_known and latest.zones == version.zones):
        version.check()
        version = version.with_zones(version.zones)
        refuse_changed_periods(ledger, version)
        affected = _find_affected_deliveries(ledger, version)
        with ledger.transaction():
            hashes = {name: hashlib.sha256(raw).hexdigest() for name, raw in version.files.items()}
            ledger.append(
                "contract", {"files": hashes, "method": version.method.number} | encode_zones(version.zones)
            )
            _read_again(ledger, version, affected, faults_file)
            for raw in version.files.values():
                ledger.originals.keep(raw)
    write_faults(faults_file, ())


def refuse_changed_periods(ledger: Ledger, version: ContractVersion) -> None:
    """Refuse a calendar that changes an issued period. A day could then be charged twice, or never."""
    if not (issued := ledger.history.list_revisions()):
        return
    before = ContractVersion.read_latest(ledger, ledger.history).contract.calendar
    ends = version.contract.ends
    for name in dict.fromkeys(revision.period for revision in issued):
        period = before.find_whole_period(before.parse_period(name).first_day)
        if ends is not None and ends < period.first_day:
            raise Refusal(
                Message(
                    "contract.toml, ends: {period} is issued, and would lie after the end on {ends}. "
                    "Give a day in that period or later.",
                    period=period,
                    ends=ends,
                )
            )
        if version.contract.calendar.find_whole_period(period.first_day) != period:
            raise Refusal(
                Message(
                    "contract.toml, calendar: {period} is issued, for {first_day} to {last_day}, and "
                    "would change. Keep its name and its days; later periods may be added or changed.",
                    period=period,
                    first_day=period.first_day,
                    last_day=period.last_day,
                )
            )


def _find_affected_deliveries(ledger: Ledger, version: ContractVersion) -> list[Delivery]:
    if ledger.history.version is None:
        return []
    earlier = ContractVersion.read_from_ledger(ledger, ledger.history.version)
    return [
        delivery
        for delivery in ledger.history.list_counting()
        if not version.reads_like(earlier, delivery, ledger.originals)
    ]


def _read_again(
    ledger: Ledger, version: ContractVersion, deliveries: list[Delivery], faults_file: Path
) -> None:
    unread: list[tuple[Delivery, RefusedFile]] = []
    for delivery in deliveries:
        try:
            with ledger.originals.open_plain(delivery.sha256) as path:
                reading = store_rows(ledger, version, path, delivery.kind, delivery.name)
        except Refusal as refusal:
            refused = RefusedFile.from_refusal(delivery.kind, delivery.name, refusal, faults_file)
            unread.append((delivery, refused))
        else:
            ledger.append("rereading", {"delivery": delivery.entry, **reading})
    if unread:
        write_faults(faults_file, [file for _, file in unread])
        lines = [
            Message(
                "After the change to sources.toml, the time zone or the method, these earlier files can no "
                "longer be read:"
            )
        ]
        for delivery, _ in unread:
            line = Message("{file}, hash {hash}", file=delivery.path, hash=delivery.sha256[:12])
            lines.append(indent_message(line))
        lines += [file.message for _, file in unread[:_FILES_SHOWN]]
        lines += [
            Message(
                "All faults are in {file}.",
                file=faults_file,
                at_desk=Message("All faults are listed under Records."),
            ),
            _WAYS_OUT,
        ]
        raise Refusal(join_messages("\n", lines))
    if any(delivery.kind == "usage" for delivery in deliveries):
        overlaps = find_stored_usage_conflicts(ledger)
        if overlaps.height:
            heading = Message(
                "After the change to sources.toml, usage rows of one unit overlap, or a meter reading "
                "goes down:"
            )
            raise Refusal(
                join_messages("\n", [heading, describe_overlaps(ledger.history, overlaps), _WAYS_OUT])
            )
