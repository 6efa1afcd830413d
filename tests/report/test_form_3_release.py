"""Form 3 gives the binding words of its release, whatever has changed since in libraries or our code."""

import json
import tomllib
from pathlib import Path

import pytest

from pipeline import method
from pipeline.report.page_one.form_3 import lay_out_form_3
from pipeline.report.page_one.form_3.statements import SENTENCES
from tests.report.test_contracts import CASES, contents
from tests.report.test_form_2 import words_of
from tests.report.workspaces import with_settings

# The release of method 3 had these sentences, and wrote these pages for the cases of the same names.
RELEASED = json.loads(Path(__file__).with_name("form_3_release.json").read_bytes())


def flatten(table, path=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{path}{key}.")
        else:
            yield path + key, value


def read_sentences():
    return dict(flatten(tomllib.loads(SENTENCES.read_text(encoding="utf-8"))))


def write_binding_words(name, language):
    terms, rows, _ = CASES[name]
    case = contents(terms + '\n[rules]\nmissing_days = "no_service"\n', rows)
    return words_of(lay_out_form_3(with_settings(case, language=language), []))


def test_no_released_sentence_has_changed():
    """A new language, check or kind of term may add sentences."""
    today = read_sentences()
    assert {key: today.get(key) for key in RELEASED["sentences"]} == RELEASED["sentences"]


@pytest.mark.parametrize("name", RELEASED["pages"])
def test_a_case_has_the_words_of_the_release(name, monkeypatch, other_locale_data):
    monkeypatch.setattr(method, "_find_latest_number", lambda: 3)
    for language, released in RELEASED["pages"][name].items():
        assert write_binding_words(name, language) == released
