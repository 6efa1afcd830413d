"""Every sentence of the commands that a page can show has its translation."""

import ast
import re
from pathlib import Path

import pytest

from checks.fields import RECORD_KINDS
from pipeline.report.wording.catalogue import Catalogue, languages
from pipeline.server.desk.phrasebook import phrasebook

ROOT = Path(__file__).parents[2]
SPEAKERS = """
    checks/{fields,schemas}
    pipeline/disputes/explain/*
    pipeline/figures/terms/*/wording
    pipeline/figures/terms/charge/read_back
    pipeline/intake/{faults,keys,reading}
    pipeline/intake/{formats,proposal,sources,values}/*
    pipeline/signoff/{chronology,comparison,countersigning,issuing,marks,page_one,previous,report_file}
    pipeline/signoff/{signatures,signers,statement,todays_method,unpacking,verification,verifying}
    pipeline/workspace/{confirm,docket,examining,handing_in,orders,readings,receive,replay,ruling_times}
"""
# Words that are looked for in files, and errors that only a programmer meets.
SILENT_FILES = {"vocabulary.py", "parquet_footer.py"}
SILENT_CALLS = {"AssertionError", "RuntimeError", "_comment", "split", "compile", "contains", "fullmatch"}
# Of the commands' options and a mapping's comments, which no page shows as a sentence.
NEVER_SHOWN = {
    "With reservation",
    "exists, or its folder does not",
    "Name a new file",
    "with the other lines marked so",
}


def modules():
    for line in SPEAKERS.split():
        before, names, after = re.fullmatch(r"([^{]*)\{?([^}]*)\}?(.*)", line).groups()
        for name in names.split(","):
            found = list(ROOT.glob(f"{before}{name}{after}.py"))
            assert found, f"{line} has moved"
            yield from (path for path in found if path.name not in SILENT_FILES)


def texts(node):
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.FunctionDef) and node.name == "title":
        return
    if (
        isinstance(node, ast.Call)
        and getattr(node.func, "id", getattr(node.func, "attr", "")) in SILENT_CALLS
    ):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in ast.iter_child_nodes(node):
        yield from texts(child)


@pytest.mark.parametrize("code", [code for code in languages() if code != "en"])
def test_no_sentence_or_column_lacks_its_translation(code):
    english = "\n".join(phrasebook(code).entries)
    lacking = [
        f"{path.name}: {clause}"
        for path in modules()
        for text in texts(ast.parse(path.read_text(encoding="utf-8")))
        if not re.search(r"\(\?|\\[sd]|\A\n", text)  # a pattern, or a list of names
        for clause in (part.strip(" ,.:;") for part in re.split(r"\. |\n|\{.*?\}", text))
        if re.search(r"[a-z]{2},? [a-z]|[A-Z][a-z]+ \w", clause) and clause not in english
        if clause not in NEVER_SHOWN
    ]
    messages = Catalogue(code).messages
    columns = {name for kind in RECORD_KINDS.values() for name in kind.names}
    lacking += [name for name in columns if not {f"column.{name}", f"desk.column.{name}"} & set(messages)]
    assert not lacking, "\n".join(["Add these to templates/desk/phrases:", *lacking])


@pytest.mark.parametrize("code", languages())
def test_a_translation_fills_only_the_slots_that_there_are(code):
    for english, translation in phrasebook(code).entries.items():
        slots = len(re.findall(r"\{\w*\}", english))
        assert all(int(place) < slots for place in re.findall(r"\{(.*?)\}", translation)), english


@pytest.mark.parametrize(
    ("english", "german"),
    [
        ("Damages: 12,000.50 EUR.", "Vertragsstrafe: 12.000,50 EUR."),
        (
            "Limit 99.9 %, which allows 1,021 failures; target 99.97 %.",
            "Grenzwert 99,9 %, zulässige Ausfälle damit 1.021; Zielwert 99,97 %.",
        ),
        (
            'a.csv is refused, and none of its rows is taken:\n  line 3, column unit: "1,234.5" '
            "overlaps another row of unit 423.101. Both dates are inclusive: "
            "start each row after the last ended.",
            "a.csv ist abgelehnt; keine ihrer Zeilen wird übernommen:\n  Zeile 3, Spalte unit: „1,234.5“ "
            "überschneidet sich mit einer anderen Zeile der Einheit 423.101. Beide Tage zählen mit: "
            "Beginnen Sie jede Zeile nach dem Ende der vorigen.",
        ),
        ("withdrawn: no cause, {0} failed", "zurückgezogen: no cause, {0} failed"),
        ("61 s late; 423.101; X", "61 s verspätet; 423.101; X"),
        ("Something new, and 1,000 of it.", "Something new, and 1,000 of it."),
    ],
)
def test_numbers_follow_the_language_and_users_text_stays(english, german):
    assert phrasebook("de").say(english) == german
    assert phrasebook("en").say(english) == english
