from datetime import UTC, date
from decimal import Decimal
from typing import get_args

import pytest

from checks.doubts import CHECKS
from checks.fields import RECORD_KINDS
from checks.findings import FindingCode
from pipeline.contract.causes import CATEGORIES
from pipeline.figures.results.analyses import Caveat
from pipeline.figures.results.terms import UndecidedReason
from pipeline.intake.inbox import list_inbox
from pipeline.refusal import Refusal
from pipeline.report.page_one.form import SIGNS
from pipeline.report.wording import labels
from pipeline.report.wording.doubts import UNDECIDED_REASONS, write_finding
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import CAVEATS
from pipeline.report.wording.translations import check_language


@pytest.mark.parametrize(
    ("codes", "table"),
    [
        (set(get_args(FindingCode)) - CHECKS.keys(), labels.FINDINGS),
        (get_args(UndecidedReason), UNDECIDED_REASONS),
        (get_args(Caveat), CAVEATS),
        (SIGNS, labels.VERDICTS),
        (SIGNS, labels.VERDICT_MEANINGS),
        (RECORD_KINDS, labels.RECORD_KINDS),
        (CATEGORIES, labels.CAUSE_CATEGORIES),
    ],
)
def test_every_code_has_its_words(codes, table):
    assert set(codes) <= table.keys()


def test_a_doubt_among_the_findings_is_a_whole_sentence():
    assert write_finding("no_weight", 2, Language("en", UTC)) == "2 failed journeys have no weight."
    assert write_finding("log_ends_early", 1, Language("en", UTC)).startswith("The records came steadily")


@pytest.mark.parametrize("code", ["fr", "../languages/de"])
def test_a_language_with_no_translations_is_refused(code):
    with pytest.raises(Refusal, match=r'report\.language: .* has no catalogue\. Write one of "de", "en"'):
        check_language(code)


@pytest.mark.parametrize(
    ("write", "english", "german"),
    [
        (lambda language: language.format_value(Decimal("1234567.80")), "1,234,567.80", "1.234.567,80"),
        (lambda language: language.format_value(date(2026, 2, 3)), "3 Feb 2026", "03.02.2026"),
        (lambda language: language.format_share(0.999999), "99.9999%", "99,9999 %"),
        (lambda language: language.format_share(0.002, 0), "0.2%", "0,2 %"),
        (lambda language: language.format_significant(0.99996, beside=[1]), "0.99996", "0,99996"),
        (lambda language: language.format_significant(1.99e-8), "1.99 × 10⁻⁸", "1,99 × 10⁻⁸"),
        (lambda language: language.format_probability(0.9999), "> 99%", "> 99 %"),
        (lambda language: language.format_money(Decimal("-1500"), "EUR"), "−1,500.00 EUR", "−1.500,00 EUR"),
        (lambda language: language.format_list(list("ABCDE"), 3), "A, B and 3 more", "A, B und 3 weitere"),
    ],
)
def test_formats(write, english, german):
    assert [write(Language(code, UTC)).replace("\u00a0", " ") for code in ("en", "de")] == [english, german]


def test_why_a_file_was_not_read_is_said_in_the_report_s_language(tmp_path):
    (tmp_path / "journeys").mkdir()
    (tmp_path / "journeys" / "log.docx").touch()
    [(_, why)] = list_inbox(tmp_path).passed_over
    assert Language("en", UTC).say(why) == why == ".docx is not a format that is read"
    assert Language("de", UTC).say(why) == "das Format .docx wird nicht gelesen"
