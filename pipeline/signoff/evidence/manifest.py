"""The evidence's file names, and SHA256SUMS in the form that `sha256sum -c` reads."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import PurePosixPath

from pipeline.ledger.history import History
from pipeline.refusal import Refusal

MANIFEST = "SHA256SUMS"
STATEMENT = "issue.json"
RESULTS = "results.json"
CONTRACT = "contract.toml"
LEDGER = "ledger.jsonl"
ZIP = "evidence.zip"
REPORT = "report.pdf"
ALWAYS_ATTACHED = (STATEMENT, RESULTS, CONTRACT)

# No folders, so that no tool that unpacks them can be led out of its own.
_NAME = r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}"


def to_manifest(hashes: Mapping[str, str]) -> bytes:
    return "".join(f"{sha256}  {name}\n" for name, sha256 in hashes.items()).encode()


def from_manifest(raw: bytes) -> dict[str, str]:
    hashes: dict[str, str] = {}
    for number, line in enumerate(raw.decode("latin-1").removesuffix("\n").split("\n"), start=1):
        match = re.fullmatch(rf"([0-9a-f]{{64}})  ({_NAME})", line)
        if not match or match[2] in hashes:
            raise Refusal(f"Line {number} of {MANIFEST} is not a hash and a new, plain file name.")
        hashes[match[2]] = match[1]
    return hashes


def originals_named(history: History) -> dict[str, str]:
    """The stored files that a report on this ledger carries: name to SHA-256.

    `verify` demands exactly these names, so they are part of the evidence's format.
    """
    files = {}
    for version in history.versions:
        for index, (name, sha256) in enumerate(sorted(version.files.items()), start=1):
            usual = version is history.version and name in (CONTRACT, "causes.csv", "sources.toml")
            files[name if usual else f"{version.entry:05}-terms{index}-{_plain(name)}"] = sha256
    for delivery in history.deliveries:
        if history.travels(delivery):
            files[f"{delivery.entry:05}-{delivery.kind}-{_plain(delivery.name)}"] = delivery.sha256
    for revision in history.revisions():
        if RESULTS in revision.files:
            files[f"{revision.entry:05}-{revision.period}-r{revision.number}-{RESULTS}"] = revision.files[
                RESULTS
            ]
    return files


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", PurePosixPath(name).name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9._-]+", "_", letters)[-100:]
