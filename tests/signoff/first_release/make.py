"""Makes the signed, synthetic report that every later release must still verify.

    python -m tests.signoff.first_release.make

Once released, the report stays as it is: if it stops verifying, so have the users' reports.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.signoff import PARTIES
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.sign.keys import load_key, make_key
from pipeline.signoff.sign.sign_report import SigningRequest, sign_revision
from tests.signoff.line import QUARTER, RULING, drop, write_line

HERE = Path(__file__).parent


def make(scratch):
    workspace = write_line(scratch / "line")
    issue(workspace, QUARTER)
    drop(workspace.root, "inbox/rulings/board.csv", RULING)
    issued = issue(workspace, QUARTER, "The board ruled on J9")
    for party in PARTIES:
        key_file = scratch / f"{party}.p12"
        make_key(f"Synthetic {party}", key_file, "discarded")
        reservation = "We contest the ruling" if party == "contractor" else None
        sign_revision(workspace, QUARTER, SigningRequest(party, load_key(key_file, "discarded"), reservation))
        shutil.copy(key_file.with_suffix(".crt"), HERE)
    shutil.copy(issued.pdf, HERE)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        make(Path(folder))
