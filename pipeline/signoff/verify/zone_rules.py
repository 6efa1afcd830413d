"""This module compares the time zone offsets that a report was made with to today's rules."""

from datetime import UTC, date, datetime, time, timedelta

from pipeline.contract import Period
from pipeline.messages import Message
from pipeline.time_zones import Offsets, compute_todays_offsets
from pipeline.workspace.snapshot import Snapshot

MADE_WITH_MIXED_RULES = Message(
    "The issuer's system had the newer rules, which that release applied to the contract's times and not to "
    "the records. This explains the figures, and they are recomputed in the same way."
)


def compare_with_todays_rules(records: Snapshot, period: Period) -> list[Message]:
    """Return a remark for each time zone whose offsets, up to the period's end, are not today's.

    The issuer writes the recorded offsets, so they are never used without saying that they differ.
    """
    is_recorded = records.agreement.method.has("zone_offsets")
    # A journey of the last service day may arrive on the next one, in any time zone.
    until = datetime.combine(period.last_day + timedelta(days=3), time(), UTC)
    remarks = []
    for name, table in _list_offsets_used(records):
        try:
            differs_from = table.find_first_difference(compute_todays_offsets(name), until)
        except KeyError:
            remarks.append(Message("Today's rules do not know the time zone {zone}.", zone=name[:80]))
            continue
        if differs_from:
            remarks.append(_describe_difference(name, differs_from.date(), is_recorded))
    return list(dict.fromkeys(remarks))


def _list_offsets_used(records: Snapshot) -> list[tuple[str, Offsets]]:
    version = records.version
    names = {version.contract.timezone, *(each.timezone for each in version.sources.source if each.timezone)}
    used = [(name, version.method.zone_rules.get_zone(name).table) for name in sorted(names)]
    # A file may name a time zone of its own, for which its entry or the version of its day has the offsets.
    for delivery in records.history.list_counting():
        used += delivery.zones.items()
        used += records.history.get_version_at(delivery.reading).zones.items()
    return list(dict.fromkeys(used))


def _describe_difference(zone: str, day: date, is_recorded: bool) -> Message:
    if is_recorded:
        return Message(
            "The report records UTC offsets for {zone} that differ from today's rules from {day} on, and its "
            "figures are recomputed with the recorded ones. Either the rules have changed or the issuer's "
            "are wrong: check what the clocks showed.",
            zone=zone,
            day=day,
        )
    return Message(
        "The rules of the time zone {zone} have changed since the report's release took them, from {day} on. "
        "The report is recomputed with that release's rules, so its local times after that day may be wrong.",
        zone=zone,
        day=day,
    )
