"""This module writes the demo's folder. A later demo replaces it only if it holds nothing of the user's."""

import json
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.demo import write_demo
from pipeline.ledger.originals import hash_file
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.signoff import PARTIES
from pipeline.signoff.sign.keys import make_key
from pipeline.workspace.layout import Workspace

PASSPHRASE = "demo"
# This file lists the files that the demo began with, and their hashes.
_MARKER = ".railattest-demo"
# These paths are what the product makes from those files.
_DERIVED = re.compile(
    r"\.railattest/.*|store/(lock|ledger\.duckdb(\.wal)?|incoming/.*)|(.*/)?\.DS_Store"
    r"|tables/[a-z_]+/[^/]+\.parquet"
    r"|reports/\.lock|reports/[^/]+/(\..*|(draft|r\d+)/(report\.pdf|results\.json|annex\.xlsx))"
)


def get_key_path(folder: Path, party: str) -> Path:
    return folder / "keys" / f"{party}.p12"


def lay_out_demo(folder: Path) -> Workspace:
    """Write the synthetic workspace into the folder, with a key for each party."""
    _clear_earlier_demo(folder)
    with TemporaryDirectory(prefix="railattest-") as scratch:
        fresh = Path(scratch)
        write_demo(fresh)
        names = dict(Workspace(fresh).read_contract().parties)
        for party in PARTIES:
            make_key(names[party], get_key_path(fresh, party), PASSPHRASE)
        hashes = {name: hash_file(fresh / name) for name in _list_files(fresh)}
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARKER).write_text(json.dumps(hashes, indent=2))
        for child in fresh.iterdir():
            shutil.move(child, folder)
    return Workspace(folder)


def _clear_earlier_demo(folder: Path) -> None:
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    remedy = Message("Nothing was touched. Name another folder: `railattest demo DIR`.")
    try:
        hashes = dict(json.loads((folder / _MARKER).read_bytes()))
    except (OSError, ValueError, TypeError):
        raise Refusal(
            Message("{folder} exists and is not a demo. {remedy}", folder=folder, remedy=remedy)
        ) from None
    stored = {*hashes.values(), *map(hash_file, folder.glob("reports/*/*/results.json"))}
    for name in _list_files(folder):
        path = folder / name
        is_from_demo = not path.is_symlink() and (
            name == _MARKER
            or _DERIVED.fullmatch(name)
            or (name.startswith("store/originals/") and path.stem in stored)
            or (name in hashes and hash_file(path) == hashes[name])
        )
        if not is_from_demo:
            raise Refusal(
                Message(
                    "{path} is not as the demo wrote it, so the folder may hold your work. {remedy}",
                    path=path,
                    remedy=remedy,
                )
            )
    # The marker goes last, so that an interrupted run leaves a folder that is still known as a demo.
    for child in sorted(folder.iterdir(), key=lambda child: child.name == _MARKER):
        if child.is_dir():
            shutil.rmtree(child)
        else:
            child.unlink()


def _list_files(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)
