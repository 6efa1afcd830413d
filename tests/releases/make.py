"""Makes a release's fixtures with the release on the path. docs/contributing.md says when and how.

python -m tests.releases.make FOLDER
"""

import json
import shutil
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.releases import surface
from tests.releases.awkward import make_awkward, make_german
from tests.releases.command import PARTIES, make_keys
from tests.releases.life import make_life
from tests.releases.line import QUARTER, make_line
from tests.releases.listed import make_listed


def _anonymous(member):
    if Path(member.name).name in (".railattest", "lock"):
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def make(folder, scratch):
    folder.mkdir()
    fingerprints = make_keys(scratch)
    for party in PARTIES:
        shutil.copy(scratch / f"{party}.crt", folder)
    make_line(scratch / "line", scratch, fingerprints)
    make_awkward(scratch / "awkward", scratch)
    make_german(scratch / "german", scratch)
    make_listed(scratch / "listed", scratch)
    make_life(scratch / "life", scratch)
    for name in ("line", "awkward", "listed", "life"):
        with tarfile.open(folder / f"{name}.tar.xz", "w:xz") as archive:
            archive.add(scratch / name, name, filter=_anonymous)
    german = scratch / "german" / "reports" / QUARTER / "r1"
    shutil.copytree(german, folder / "german", ignore=shutil.ignore_patterns("*.xlsx", "*.json", ".*"))
    parts = {
        "commands": surface.commands(),
        "analyses": surface.analyses(scratch),
        "documents": surface.documents(scratch, folder),
        "dagster": surface.dagster(scratch / "line"),
        "python": surface.python(),
        "tables": surface.tables(scratch / "life", scratch),
        "routes": surface.routes(),
    }
    (folder / "surface.json").write_text(json.dumps(parts, indent=1) + "\n")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        make(Path(sys.argv[1]), Path(temporary))
