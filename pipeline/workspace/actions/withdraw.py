"""A withdrawal stops a delivered file from counting. Its rows and its original stay on record."""

import re
from datetime import date
from pathlib import PureWindowsPath

from pipeline.contract.toml_reader import find_nearest
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery, History, Withdrawal
from pipeline.ledger.store import Ledger
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.conflicts import describe_overlaps, find_usage_conflicts
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot


def withdraw(ledger: Ledger, name_or_hash: str, reason: str, *, keep_out: bool = False) -> Delivery:
    """Record that a file no longer counts.

    With `keep_out`, the file is also left out of later reports' evidence, even if it is already withdrawn.
    """
    _require_reason(reason)
    delivery = _find_delivery(ledger.history, name_or_hash.strip(), keep_out)
    return withdraw_delivery(ledger, delivery, reason, keep_out=keep_out)


def withdraw_delivery(ledger: Ledger, delivery: Delivery, reason: str, *, keep_out: bool) -> Delivery:
    """Do what `withdraw` does, for a delivery that is known by its entry."""
    _require_reason(reason)
    _refuse_second_withdrawal(ledger.history, delivery, keep_out)
    body = {"delivery": delivery.entry, "reason": reason.strip()}
    if keep_out:
        body["keep_out"] = True
    with ledger.transaction():
        ledger.append("withdrawal", body)
        _refuse_overlaps(CurrentRecords(ledger, ledger.history), delivery)
    return ledger.history.get_delivery(delivery.entry)


def suppose_withdrawn(now: Snapshot, delivery: Delivery, *, keep_out: bool) -> Scenario:
    """Return the scenario in which a file is withdrawn, or refuse what `withdraw_delivery` would refuse."""
    _refuse_second_withdrawal(now.history, delivery, keep_out)
    withdrawal = Withdrawal(entry=now.entry + 1, when="", who="", delivery=delivery.entry, reason="")
    withdrawn = delivery.model_copy(update={"withdrawal": withdrawal})
    scenario = Scenario(
        deliveries=[withdrawn if each.entry == delivery.entry else each for each in now.deliveries]
    )
    _refuse_overlaps(now.suppose(scenario).records, delivery)
    return scenario


def _require_reason(reason: str) -> None:
    if not reason.strip():
        raise Refusal(Message("The reason is empty. Say why the file is withdrawn: the report prints it."))


def _refuse_second_withdrawal(history: History, delivery: Delivery, keep_out: bool) -> None:
    if (earlier := delivery.withdrawal) and not (keep_out and history.is_in_evidence(delivery)):
        raise Refusal(
            Message(
                "{path} was already withdrawn on {day}: {reason}",
                path=delivery.path,
                day=date.fromisoformat(earlier.when[:10]),
                reason=earlier.reason,
            )
        )


def _refuse_overlaps(records: CurrentRecords, withdrawn: Delivery) -> None:
    if withdrawn.kind == "usage" and len(overlaps := find_usage_conflicts(records)):
        raise Refusal(
            Message(
                "{path} corrects usage rows that would count again and overlap:\n{rows}\n"
                "Nothing was withdrawn. First withdraw one of those files, or correct its row.",
                path=withdrawn.path,
                rows=describe_overlaps(records, overlaps),
            )
        )


def _find_delivery(history: History, text: str, keep_out: bool) -> Delivery:
    """Return the one delivery that the user's text names, or refuse with the choices."""
    matches = _match_deliveries(history.deliveries, text)
    candidates = [delivery for delivery in matches if delivery.withdrawal is None]
    if keep_out and not candidates:
        candidates = [delivery for delivery in matches if history.is_in_evidence(delivery)]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        choices = (
            Message(
                "  {hash}  {path}, taken in {when}", hash=each.sha256[:12], path=each.path, when=each.when
            )
            for each in candidates
        )
        raise Refusal(
            Message(
                '"{text}" names {count} deliveries. Give the hash or the path of one:\n{choices}',
                text=text,
                count=len(candidates),
                choices=join_messages("\n", choices),
            )
        )
    if matches:
        _refuse_second_withdrawal(history, matches[-1], keep_out)
    sentences = [Message('No delivery has the name or hash "{text}".', text=text)]
    if known := [delivery.path for delivery in history.list_counting()]:
        sentences.append(Message("The nearest is {nearest}.", nearest=find_nearest(text, known)))
    sentences.append(
        Message(
            "`railattest audit` lists them all. "
            "A file that was never taken in needs no withdrawal: take it out of the inbox."
        )
    )
    raise Refusal(join_messages(" ", sentences))


def _match_deliveries(deliveries: list[Delivery], text: str) -> list[Delivery]:
    """Return the deliveries with that path, or else with that name, or else with that hash."""
    path = "/" + PureWindowsPath(text).as_posix()
    by_path = [each for each in deliveries if path == f"/{each.path}" or path.endswith(f"/inbox/{each.path}")]
    by_name = [each for each in deliveries if f"/{each.path}".endswith(path)]
    is_hash = re.fullmatch(r"[0-9a-fA-F]{6,64}", text)
    by_hash = [each for each in deliveries if is_hash and each.sha256.startswith(text.lower())]
    return by_path or by_name or by_hash
