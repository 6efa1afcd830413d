"""What each release stored and offered, against today's product. Each folder here is one release."""

import json
import re
import shutil
import tarfile
from pathlib import Path

import pytest

from tests.releases import surface
from tests.releases.command import drop, make_keys, run, sign_both, trusting
from tests.releases.line import QUARTER

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


def unpack(release, folder):
    shutil.copytree(release, folder, dirs_exist_ok=True)
    for packed in release.glob("*.tar.xz"):
        with tarfile.open(packed) as archive:
            archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    """The test's own copy, with the workspaces unpacked."""
    return unpack(request.param, tmp_path / "release")


def printed(*arguments):
    return json.loads(run(*arguments, "--json"))


def quarter_in_status(workspace):
    [stands] = printed("status", "-w", workspace)["workspaces"]
    assert (stands["error"], stands["waiting"]) == (None, [])
    return next(quarter for quarter in stands["quarters"] if quarter["quarter"] == QUARTER)


def test_the_first_release_is_kept():
    assert RELEASES[0].name == "format_1"


@pytest.mark.slow
def test_each_signed_report_verifies(release):
    last = [max(period.glob("r*/report.pdf")) for period in release.glob("*/reports/2*")]
    assert {report.parents[3].name for report in last} == {
        packed.name.removesuffix(".tar.xz") for packed in release.glob("*.tar.xz")
    }
    for report in (*last, release / "german/report.pdf"):
        verification = printed("verify", report, *trusting(release))
        assert verification["result"] == "verified"
        assert {check["state"] for check in verification["checks"].values()} == {"passed"}


def test_each_workspace_opens_and_audits(release):
    for ledger in release.glob("*/store"):
        run("audit", "-w", ledger.parent)
    stands = quarter_in_status(release / "awkward")
    assert (stands["state"], stands["revision"]) == ("signed", 1)


@pytest.mark.slow
def test_a_workspace_says_what_it_holds(release):
    line = release / "line"
    run("audit", "-w", line)
    stands = quarter_in_status(line)
    assert (stands["state"], stands["revision"]) == ("signed", 2)
    assert [signature["reservation"] for signature in stands["signatures"]] == [
        None,
        "We contest the ruling on F30",
    ]
    assert "Ice on the track" in run("explain", QUARTER, "--journey", "2026-02-10/J2", "-w", line)
    assert "depot.csv" in run("explain", QUARTER, "--reliability", "doors", "--revision", "r1", "-w", line)
    changes = printed("diff", QUARTER, "r1", "r2", "-w", line)
    assert {"journeys", "rulings", "failures", "usage"} <= {record["kind"] for record in changes["records"]}
    assert [(term["before"], term["after"]) for term in changes["terms"] if "limit" in term["key"]] == [
        ("98", "97.5")
    ]


@pytest.mark.slow
def test_a_workspace_is_extended_by_a_revision_that_verifies(release, tmp_path):
    line = release / "line"
    issued = {path: path.read_bytes() for path in line.glob("reports/*/r*/*")}
    entries = run("audit", "--entries", "-w", line)
    # The release's keys were discarded, so the parties agree on new ones.
    named = "certificates = {{ operator = '{operator}', contractor = '{contractor}' }}"
    contract = line / "contract.toml"
    contract.write_text(
        re.sub("certificates = .*", named.format(**make_keys(tmp_path)), contract.read_text())
    )
    late = "failure_id,occurred_at,item,unit,cause_code", "L1,2026-03-18 14:00,brake,V3,T2"
    drop(line, "inbox/failures/late.csv", *late)

    run("issue", QUARTER, "--reason", "A late failure record", "-w", line)
    sign_both(line, QUARTER, tmp_path)

    r2, r3 = (line / "reports" / QUARTER / revision for revision in ("r2", "r3"))
    assert printed("verify", r3 / "report.pdf", *trusting(tmp_path))["result"] == "verified"
    before, after = (json.loads((folder / "results.json").read_bytes())["reliability"] for folder in (r2, r3))
    assert after["brakes"]["failures"] == before["brakes"]["failures"] + 1
    run("audit", "-w", line)
    assert run("audit", "--entries", "-w", line).startswith(entries)
    assert {path: path.read_bytes() for path in issued} == issued


TODAY = {
    "commands": lambda release: surface.commands(),
    "analyses": surface.analyses,
    "documents": lambda release: surface.documents(release, release),
    "dagster": lambda release: surface.dagster(release / "line"),
    "python": lambda release: surface.python(),
    "tables": lambda release: surface.tables(release / "life", release),
    "routes": lambda release: surface.routes(),
}


@pytest.mark.parametrize(
    "part", [pytest.param(part, marks=pytest.mark.slow) if part == "documents" else part for part in TODAY]
)
def test_all_that_any_release_offered_is_still_there(part, tmp_path):
    today = TODAY[part](unpack(RELEASES[-1], tmp_path / "release"))
    surfaces = {release.name: json.loads((release / "surface.json").read_bytes()) for release in RELEASES}
    assert surfaces[RELEASES[-1].name][part]["offers"]
    for name, released in surfaces.items():
        # The first two releases did not record their tables and routes.
        if part in released:
            assert surface.lost(released[part], today) == [], name


def test_a_lost_flag_and_a_new_demand_are_noticed_and_an_addition_is_not():
    released = surface.part(["sign --as", "sign --key"], {"sign": ["--as"]})
    today = surface.part(["sign --as", "sign --pin", "seal"], {"sign": ["--as", "--pin"], "seal": ["--as"]})
    assert surface.lost(released, today) == ["sign --key", "sign now needs --pin"]
