import json
from pathlib import Path

from pipeline.signoff.verify.figures import compare_results
from pipeline.signoff.verify.verify_report import verify
from tests.signoff.forgery import attachments
from tests.signoff.outcome import faults, not_passed

KEPT = Path(__file__).with_name("first_release")


def test_a_report_of_the_first_release_still_verifies():
    verification = verify(KEPT / "report.pdf", [KEPT / "operator.crt", KEPT / "contractor.crt"])
    assert not_passed(verification) == {}, faults(verification)


def tables(value):
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for inner in value if isinstance(value, list) else ():
        yield from tables(inner)


def test_no_figure_of_the_first_release_can_be_deleted_unnoticed():
    raw = attachments((KEPT / "report.pdf").read_bytes())["results.json"]
    stated, recomputed = json.loads(raw), json.loads(raw) | {"method": 1}
    for table in list(tables(stated)):
        for key in list(table):
            value = table.pop(key)
            assert any(compare_results(stated, recomputed)), f"format_1.py does not require {key}"
            table[key] = value
