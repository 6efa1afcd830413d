from pathlib import Path

from pipeline.signoff.verifying import verify
from tests.signoff.outcome import faults, not_passed

KEPT = Path(__file__).with_name("first_release")


def test_a_report_of_the_first_release_still_verifies():
    verification = verify(KEPT / "report.pdf", [KEPT / "operator.crt", KEPT / "contractor.crt"])
    assert not_passed(verification) == {}, faults(verification)
