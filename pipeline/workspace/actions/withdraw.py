"""A withdrawal stops a delivered file from counting. Its rows and its original stay on record."""

import re
from pathlib import PureWindowsPath

from pipeline.contract.toml_reader import find_nearest
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.conflicts import describe_overlaps, find_usage_conflicts


def withdraw(ledger: Ledger, name_or_hash: str, reason: str, *, keep_out: bool = False) -> Delivery:
    """Record that a file no longer counts.

    With `keep_out`, the file is also left out of later reports' evidence, even if it is already withdrawn.
    """
    if not reason.strip():
        raise Refusal(Message("The reason is empty. Say why the file is withdrawn: the report prints it."))
    delivery = _find_delivery(ledger.history, name_or_hash.strip(), keep_out)
    body = {"delivery": delivery.entry, "reason": reason.strip()}
    if keep_out:
        body["keep_out"] = True
    with ledger.transaction():
        ledger.append("withdrawal", body)
        records = CurrentRecords(ledger, ledger.history)
        if delivery.kind == "usage" and len(overlaps := find_usage_conflicts(records)):
            raise Refusal(
                Message(
                    "{path} corrects usage rows that would count again and overlap:\n{rows}\n"
                    "Nothing was withdrawn. First withdraw one of those files, or correct its row.",
                    path=delivery.path,
                    rows=describe_overlaps(records, overlaps),
                )
            )
    return ledger.history.get_delivery(delivery.entry)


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
    if matches and (earlier := matches[-1].withdrawal):
        raise Refusal(
            Message(
                "{path} was already withdrawn on {day}: {reason}",
                path=matches[-1].path,
                day=earlier.when[:10],
                reason=earlier.reason,
            )
        )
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
