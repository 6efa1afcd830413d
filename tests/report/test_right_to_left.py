"""A name in Hebrew or Arabic leaves the English text around it as it is."""

import re
import shutil
import subprocess

import pytest

from pipeline.report.pdf.right_to_left import isolate_names
from pipeline.signoff.verify.page_one import find_page_faults
from tests.report.workspaces import Report, contents_in, contract, failures, journeys

HEBREW, ARABIC = "דלתות (קדמיות)", "أبواب [أ] 2"
TERMS = f"""
[[availability]]
failure_class = "2"
title = "{HEBREW}"
limit_percent = 99.5
damages_per_failure = 10

[[reliability]]
id = "{ARABIC}"
exposure = "days"
per = 100
limit = 1
"""


@pytest.mark.parametrize("name", [HEBREW, ARABIC, "קו (2)", "א", "שלום, עולם «א»"])
def test_a_name_is_isolated_with_its_own_brackets_only(name):
    page = "<title>{0}</title><body><p title='{0}'>{1}: 3 failures (in {1}).</p>"
    assert isolate_names(page.format(name, name)) == page.format(name, f"<bdi>\u200f{name}\u200f</bdi>")


def test_english_brackets_read_back_as_they_were_set_and_the_report_verifies(tmp_path):
    files = {
        "contract.toml": contract(TERMS, title=f"{HEBREW} «א»", operator=ARABIC, id="קו (א)"),
        "causes.csv": f"code,category,label,responsible\nT1,technical,{HEBREW},\n",
        "inbox/journeys/log.csv": journeys([(130, "T1")] * 8),
        "inbox/failures/depot.csv": failures(["T1"] * 4, item=ARABIC),
    }
    report = Report(contents_in(tmp_path, files))
    assert find_page_faults(report.reader, report.contents) == []
    assert "2026-Q1 · Draft · Ledger entry" in report.pages[0]
    texts = [report.text]
    if shutil.which("pdftotext"):
        read = subprocess.run(["pdftotext", "-", "-"], input=report.rendered.pdf, capture_output=True)
        texts.append(" ".join(re.sub("[\u202a-\u202e]", "", read.stdout.decode()).split()))
    for text in texts:
        assert "the limit allows (+), or by how much it is missed (−)" in text
        assert "(8failedjourneys−4allowed)" in text.replace(" ", "")
