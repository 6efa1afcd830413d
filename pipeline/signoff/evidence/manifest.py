"""This module names the files of the evidence, and writes SHA256SUMS as `sha256sum -c` reads it."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath

from pipeline.ledger.history import Exhibit, History
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.contents import ShownExhibit

MANIFEST = "SHA256SUMS"
STATEMENT = "issue.json"
RESULTS = "results.json"
CONTRACT = "contract.toml"
LEDGER = "ledger.jsonl"
ZIP = "evidence.zip"
REPORT = "report.pdf"
ALWAYS_ATTACHED = (STATEMENT, RESULTS, CONTRACT)

# A name has no folders, so that a tool that unpacks the files cannot be led out of its own folder.
_NAME = r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}"


def write_manifest(hashes: Mapping[str, str]) -> bytes:
    """Return the content of SHA256SUMS for these hashes, which are given by file name."""
    return "".join(f"{sha256}  {name}\n" for name, sha256 in hashes.items()).encode()


def parse_manifest(raw: bytes) -> dict[str, str]:
    """Return the hashes that a SHA256SUMS file lists, by file name."""
    hashes: dict[str, str] = {}
    for number, line in enumerate(raw.decode("latin-1").removesuffix("\n").split("\n"), start=1):
        match = re.fullmatch(rf"([0-9a-f]{{64}})  ({_NAME})", line)
        if not match or match[2] in hashes:
            raise Refusal(
                Message(
                    "Line {line:d} of {file} is not a hash and a new, plain file name.",
                    line=number,
                    file=MANIFEST,
                )
            )
        hashes[match[2]] = match[1]
    return hashes


def name_originals(history: History) -> dict[str, str]:
    """Return the hashes of the stored files that a report on this ledger carries, by their names in it.

    `verify` demands exactly these names, so they are part of the evidence's format.
    """
    files = {}
    for version in history.versions:
        for index, (name, sha256) in enumerate(sorted(version.files.items()), start=1):
            keeps_its_name = version is history.version and name in (CONTRACT, "causes.csv", "sources.toml")
            files[name if keeps_its_name else f"{version.entry:05}-terms{index}-{_simplify_name(name)}"] = (
                sha256
            )
    for delivery in history.deliveries:
        if history.is_in_evidence(delivery):
            files[f"{delivery.entry:05}-{delivery.kind}-{_simplify_name(delivery.name)}"] = delivery.sha256
    for revision in history.list_revisions():
        if RESULTS in revision.files:
            name = f"{revision.entry:05}-{revision.period}-r{revision.number}-{RESULTS}"
            files[name] = revision.files[RESULTS]
    return files


def name_exhibit(exhibit: Exhibit | ShownExhibit) -> str:
    """Return an exhibit's file name in the evidence and in a case file. It is safe on every system."""
    return f"{exhibit.entry:05}-exhibit-{_simplify_name(exhibit.name)}".rstrip(".")


def name_exhibits(exhibits: Iterable[Exhibit | ShownExhibit]) -> dict[str, str]:
    """Return the exhibits' hashes, by their names in the evidence."""
    return {name_exhibit(exhibit): exhibit.sha256 for exhibit in exhibits}


def _simplify_name(name: str) -> str:
    letters = unicodedata.normalize("NFKD", PurePosixPath(name).name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9._-]+", "_", letters)[-100:]
