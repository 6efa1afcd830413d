"""Reports of every format verify on a machine whose time zone files and locale data are not the issuer's."""

import json
import os
import subprocess
import sys
from importlib import resources

import pytest

from tests.releases.test_releases import RELEASES, unpack

pytestmark = pytest.mark.slow

# This changes Babel's data as a later CLDR might, and then verifies each report with its certificates.
VERIFY_ALL = """
import json, sys
from pathlib import Path
from babel import Locale

months = dict.fromkeys(("abbreviated", "wide"), dict.fromkeys(range(1, 13), "Brumaire"))
joints = {"2": "{0}, and {1}", "start": "{0}; {1}", "middle": "{0}; {1}", "end": "{0}, and {1}"}
Locale.number_symbols = {"latn": {**Locale("en").number_symbols["latn"], "group": "'", "decimal": ":"}}
Locale.months = dict.fromkeys(("format", "stand-alone"), months)
Locale.list_patterns = dict.fromkeys(("standard", "or"), joints)

from pipeline.signoff.verify.verify_report import verify

found = []
for pdf, keys in json.loads(sys.argv[1]):
    checks = verify(Path(pdf), sorted(Path(keys).glob("*.crt"))).checks
    found.append([sorted({check.state for check in checks.values()}), " ".join(checks["figures"].remarks)])
print(json.dumps(found))
"""


def write_other_zone_files(folder):
    """Write a `tzdata` package in which every zone has Kathmandu's rules, and return its zone files."""
    installed, package = resources.files("tzdata"), folder / "tzdata"
    rules = (installed / "zoneinfo" / "Asia" / "Kathmandu").read_bytes()
    for name in (installed / "zones").read_text().split():
        (package / "zoneinfo" / name).parent.mkdir(parents=True, exist_ok=True)
        (package / "zoneinfo" / name).write_bytes(rules)
    for name in ("__init__.py", "zones"):
        (package / name).write_bytes((installed / name).read_bytes())
    return package / "zoneinfo"


def test_every_format_verifies_with_other_zone_files_and_locale_data(signed, key_folder, tmp_path):
    (tmp_path / "today.pdf").write_bytes(signed)
    reports = [(tmp_path / "today.pdf", key_folder)]
    for release in RELEASES:
        folder = unpack(release, tmp_path / release.name)
        reports += [
            (max(folder.glob("line/reports/2*/r*/report.pdf")), folder),
            (folder / "german/report.pdf", folder),
        ]
    search_path = [str(tmp_path / "packages"), *filter(None, [os.environ.get("PYTHONPATH")])]
    machine = {
        "PYTHONTZPATH": str(write_other_zone_files(tmp_path / "packages")),
        "PYTHONPATH": os.pathsep.join(search_path),
        "TZ": "Pacific/Apia",
        "LC_ALL": "C",
    }
    command = [sys.executable, "-c", VERIFY_ALL, json.dumps(reports, default=str)]
    run = subprocess.run(command, env=os.environ | machine, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout)
    assert [states for states, _ in found] == [["passed"]] * len(reports)
    # The remarks show that the other zone files were really in use.
    for (_, folder), (_, remarks) in zip(reports, found, strict=True):
        records_its_offsets = folder.name not in ("format_1", "format_2")
        expected = "differ from today's rules" if records_its_offsets else "The rules of the time zone"
        assert expected in remarks, folder.name
