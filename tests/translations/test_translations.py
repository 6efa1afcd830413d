import ast
import pickle
from datetime import UTC, date
from decimal import Decimal
from string import Formatter

import pytest

from pipeline.contract import Calendar
from pipeline.messages import (
    CALENDAR_WORDS,
    Message,
    decode_message,
    encode_message,
    join_messages,
    list_in_words,
    verbatim,
)
from pipeline.report.wording.language import Language
from tests.translations.extract import LANGUAGE_FILES, ROOT, extract_messages, read_catalog


@pytest.fixture(scope="module")
def messages():
    return [message for message in extract_messages() if message.id]


def forms(text):
    return (text,) if isinstance(text, str) else tuple(text)


def placeholders(text):
    """A translation chooses its own calendar words, and may leave out the count."""
    names = {name for form in forms(text) for _, name, _, _ in Formatter().parse(form) if name is not None}
    return names - {"count", *(f"calendar.{word}" for word in CALENDAR_WORDS)}


@pytest.mark.parametrize("path", LANGUAGE_FILES, ids=lambda path: path.stem)
def test_every_message_has_a_translation_with_the_same_values(messages, path):
    catalog = read_catalog(path)
    faults = []
    for message in messages:
        translated = catalog.get(message.id, message.context)
        if translated is None or translated.fuzzy or not all(forms(translated.string)):
            faults.append(f"not translated: {message.id!r}")
        elif placeholders(translated.string) != placeholders(message.id):
            faults.append(f"other values: {message.id!r}")
        elif translated.pluralizable != message.pluralizable:
            faults.append(f"other plural forms: {message.id!r}")
    assert faults == [], "Run `make translations`, and translate the new messages."
    assert len(catalog) == len(messages), "Run `make translations`, which removes the unused messages."


def test_every_template_is_a_literal_that_can_be_extracted():
    # These two modules pass on the templates that other code gives them.
    passing_on = {"messages.py", "language.py"}
    computed = []
    for path in (*ROOT.glob("pipeline/**/*.py"), *ROOT.glob("checks/**/*.py")):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(call, ast.Call) or ast.unparse(call.func).split(".")[0] != "Message":
                continue
            if path.name not in passing_on and not all(isinstance(each, ast.Constant) for each in call.args):
                computed.append(f"{path}:{call.lineno}")
    assert computed == []


def test_values_are_written_in_the_reader_s_language_and_a_user_s_text_is_left_alone():
    inner = Message("no cause")
    message = join_messages("; ", [inner, "no cause {count}", 1234, Decimal("0.50"), date(2026, 2, 3), None])
    assert message == "no cause; no cause {count}; 1,234; 0.50; 2026-02-03; –"
    german = "keine Ursache; no cause {count}; 1.234; 0,50; 03.02.2026; –"
    for copy in (message, decode_message(encode_message(message)), pickle.loads(pickle.dumps(message))):
        assert Language("de", UTC).say(copy) == german


def test_stored_english_is_shown_as_it_is():
    assert Language("de", UTC).say(decode_message("no cause")) == "no cause"
    assert Language("de", UTC).say(verbatim("")) == ""


def test_the_count_chooses_the_plural_and_the_calendar_its_words():
    days = Message.plural("{count} day of the {calendar.period}", "{count} days of the {calendar.period}")
    assert [days.with_values(count=count) for count in (1, 2000)] == [
        "1 day of the period",
        "2,000 days of the period",
    ]
    assert Language("en", UTC, Calendar(period="month")).say(days, count=1) == "1 day of the month"


def test_a_list_has_the_language_s_conjunction():
    assert Language("de", UTC).say(list_in_words("ABC", either=True)) == "A, B oder C"
    assert [list_in_words(letters) for letters in ("", "A", "AB")] == ["", "A", "A and B"]


def test_a_stored_message_cannot_ask_for_a_huge_width():
    stored = {"template": "{name:>999999999}", "plural": None, "context": None, "values": {"name": "x"}}
    assert decode_message(stored) == "{name:>999999999}"
