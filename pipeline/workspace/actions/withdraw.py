"""Stops counting a delivered file. Its rows and its original stay on record."""

import re
from pathlib import PureWindowsPath

from pipeline.contract.authoring import nearest
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.readings import describe_overlaps, usage_overlaps


def withdraw(ledger: Ledger, name_or_hash: str, reason: str, *, keep_out: bool = False) -> Delivery:
    """`keep_out` also keeps the file out of later reports' evidence, even if it is withdrawn already."""
    if not reason.strip():
        raise Refusal("The reason is empty. Say why the file is withdrawn: the report prints it.")
    delivery = _find(ledger.history, name_or_hash.strip(), keep_out)
    with ledger.transaction():
        body = {"delivery": delivery.entry, "reason": reason.strip()}
        ledger.append("withdrawal", body | ({"keep_out": True} if keep_out else {}))
        if delivery.kind == "usage" and len(overlaps := usage_overlaps(ledger)):
            raise Refusal(
                f"{delivery.path} corrects usage rows that would count again and overlap:\n"
                f"{describe_overlaps(ledger.history, overlaps)}\n"
                "Nothing was withdrawn. First withdraw one of those files, or correct its row."
            )
    return ledger.history.delivery(delivery.entry)


def _find(history: History, text: str, keep_out: bool) -> Delivery:
    found = _matching(history.deliveries, text)
    counting = [delivery for delivery in found if delivery.withdrawal is None]
    counting = counting or [delivery for delivery in found if keep_out and history.travels(delivery)]
    if len(counting) == 1:
        return counting[0]
    if counting:
        choices = "\n".join(f"  {d.sha256[:12]}  {d.path}, taken in {d.when}" for d in counting)
        raise Refusal(
            f'"{text}" names {len(counting)} deliveries. Give the hash or the path of one:\n{choices}'
        )
    if found and (earlier := found[-1].withdrawal):
        raise Refusal(f"{found[-1].path} was already withdrawn on {earlier.when[:10]}: {earlier.reason}")
    known = [delivery.path for delivery in history.counting()]
    hint = f" The nearest is {nearest(text, known)}." if known else ""
    raise Refusal(
        f'No delivery has the name or hash "{text}".{hint} `railattest audit` lists them all. '
        "A file that was never taken in needs no withdrawal: take it out of the inbox."
    )


def _matching(deliveries: list[Delivery], text: str) -> list[Delivery]:
    path = "/" + PureWindowsPath(text).as_posix()
    by_path = [d for d in deliveries if path == f"/{d.path}" or path.endswith(f"/inbox/{d.path}")]
    by_name = [d for d in deliveries if f"/{d.path}".endswith(path)]
    is_hash = re.fullmatch(r"[0-9a-fA-F]{6,64}", text)
    return by_path or by_name or [d for d in deliveries if is_hash and d.sha256.startswith(text.lower())]
