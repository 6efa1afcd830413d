import re
from datetime import UTC, date
from decimal import Decimal
from typing import get_args

import pytest

from checks.fields import RECORD_KINDS
from checks.findings import FindingCode
from pipeline.cli.check.text import NOTES
from pipeline.contract.causes import CATEGORIES
from pipeline.figures.results.analyses import Caveat
from pipeline.figures.results.terms import UndecidedReason, Verdict
from pipeline.intake.inbox import list_inbox
from pipeline.legacy.verdict_form_1 import WORDS
from pipeline.refusal import Refusal
from pipeline.report.wording.catalogue import Catalogue, languages
from pipeline.report.wording.language import Language


def placeholders(code):
    """By key, whatever plural forms the language gives it."""
    found = {}
    language = Language(code, UTC)
    for key, text in language.catalogue.messages.items():
        if key.startswith("period."):
            continue
        stem = re.sub(r"\.(zero|one|two|few|many|other)$", "", key)
        found.setdefault(stem, set()).update(
            set(re.findall(r"\{(\w+)\}", text)) - {"count", *language.group("period.quarter")}
        )
    return found


@pytest.mark.parametrize("code", languages())
def test_every_catalogue_has_every_sentence(code):
    assert placeholders(code) == placeholders("en")


def test_every_code_of_the_figures_and_the_intake_has_its_words():
    groups = {
        "finding": FindingCode,
        "doubt": UndecidedReason,
        "caveat": Caveat,
        "verdict": Verdict,
        "meaning": Verdict,
    }
    keys = {f"{group}.{code}" for group, codes in groups.items() for code in get_args(codes)}
    keys |= {f"kind.{kind}" for kind in RECORD_KINDS} | {f"category.{category}" for category in CATEGORIES}
    keys |= {f"note.{code}" for code in NOTES.keys() - {"duplicates", "filtered"}}
    assert keys <= placeholders("en").keys()


def test_the_verdicts_words_are_those_that_form_1_fixes():
    for verdict, by_language in WORDS.items():
        assert {code: Catalogue(code).say(f"verdict.{verdict}") for code in by_language} == by_language


@pytest.mark.parametrize("code", ["fr", "../languages/en"])
def test_a_language_with_no_catalogue_is_refused(code):
    with pytest.raises(Refusal, match=r'report\.language: .* has no catalogue\. Write one of "de", "en"'):
        Catalogue(code)


@pytest.mark.parametrize(
    ("write", "english", "german"),
    [
        (lambda language: language.text(Decimal("1234567.80")), "1,234,567.80", "1.234.567,80"),
        (lambda language: language.text(date(2026, 2, 3)), "3 Feb 2026", "03.02.2026"),
        (lambda language: language.share(0.999999), "99.9999%", "99,9999 %"),
        (lambda language: language.share(0.002, 0), "0.2%", "0,2 %"),
        (lambda language: language.figure(0.99996, beside=[1]), "0.99996", "0,99996"),
        (lambda language: language.figure(1.99e-8), "1.99 × 10⁻⁸", "1,99 × 10⁻⁸"),
        (lambda language: language.chance(0.9999), "> 99%", "> 99 %"),
        (lambda language: language.money(Decimal("-1500"), "EUR"), "−1,500.00 EUR", "−1.500,00 EUR"),
        (lambda language: language.say("summary.open_cases", count=1), "1 open case", "1 offener Fall"),
        (lambda language: language.series(list("ABCDE"), 3), "A, B and 3 more", "A, B und 3 weitere"),
    ],
)
def test_formats(write, english, german):
    assert [write(Language(code, UTC)).replace("\u00a0", " ") for code in ("en", "de")] == [english, german]


def test_why_a_file_was_not_read_is_said_in_the_report_s_language(tmp_path):
    (tmp_path / "journeys").mkdir()
    (tmp_path / "journeys" / "log.docx").touch()
    [(_, why)] = list_inbox(tmp_path).passed_over
    assert Language("en", UTC).unread(why) == why == ".docx is not a format that is read"
    assert Language("de", UTC).unread(why) == "das Format .docx wird nicht gelesen"
