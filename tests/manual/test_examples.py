"""Does what the pages tell their reader to do, and expects what they show."""

import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import duckdb
import pytest

from checks.doubts import CHECKS, measurement
from pipeline.contract.toml_reader import parse_toml
from pipeline.figures.terms import parse_contract
from pipeline.intake.sources.model import parse_sources
from pipeline.mail.settings import MailSettings
from pipeline.messages import Message
from pipeline.method import CORRECTIONS, Correction
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from tests.manual.pages import PAGES, Block, blocks, save, sections, text_of
from tests.releases.command import attempt, run

# Each page goes on from the one before, in that folder.
STORY = {
    "first-report.md": ".",
    "signing.md": "line",
    "verifying.md": ".",
    "evidence.md": ".",
    "doubts.md": ".",
    "disputes.md": "line",
    "ledger.md": ".",
}
CLAUSES = {title: found for title, text in sections("clauses.md").items() if (found := blocks(text))}
BASE = CLAUSES.pop("The workspace")
TERM = '[[availability]]\nfailure_class = "late"\nlimit_percent = 90\n'


def printed(command):
    words = shlex.split(command)
    if words[0] == "railattest":
        return run(*words[1:])
    if not shutil.which(words[0]):
        pytest.skip(f"{words[0]} is not installed")
    return subprocess.run(["bash", "-c", command], check=True, capture_output=True, text=True).stdout


def follow(page, monkeypatch):
    """A page shows some of a command's lines, in their order. An ellipsis stands for any part of one."""
    for block in blocks(text_of(page)):
        if "." in block.label:
            Path(block.label).unlink(missing_ok=True)
            save(block, Path())
        for step in re.split(r"^\$ ", block.text, flags=re.MULTILINE)[1:] * (block.language == "console"):
            command, *shown = step.splitlines()
            if command.startswith("cd "):
                monkeypatch.chdir(command.removeprefix("cd "))
                continue
            said = printed(command)
            lines = (" ".join(line.split()) for line in said.splitlines())
            for line in filter(None, shown):
                pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("…"))
                assert any(re.fullmatch(pattern, each) for each in lines), f"{page}: {line}\n{said}"


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("story")
    with pytest.MonkeyPatch.context() as monkeypatch:
        for page, inside in STORY.items():
            monkeypatch.chdir(folder / inside)
            follow(page, monkeypatch)
    return folder


def test_every_page_with_commands_to_run_is_followed():
    assert {page for page in PAGES if "```console" in text_of(page)} == {
        *STORY,
        "own-export.md",
        "warranty-year.md",
    }


def test_the_shell_script_finds_the_printed_hash_and_a_broken_chain(story):
    def chain():
        return subprocess.check_output(["bash", "chain.sh"], cwd=story / "evidence", text=True)

    head = chain().strip()
    assert len(head) == 64 and head in "".join(printed(f"pdftotext {story}/report.pdf -").split())
    entries = story / "evidence" / "ledger.jsonl"
    entries.write_text(entries.read_text().replace("january", "february"))
    assert "broken after" in chain()


def test_the_query_lists_the_late_journeys(story):
    [query] = (block.text for block in blocks(text_of("ledger.md")) if block.language == "sql")
    with duckdb.connect(story / "restored/line/store/ledger.duckdb", read_only=True) as connection:
        found = [
            (name, delay.seconds, *place) for _, name, delay, _, *place in connection.sql(query).fetchall()
        ]
    assert found == [("2", 300, "january.csv", 3), ("3", 540, "january.csv", 4)]


@pytest.mark.parametrize("command", ["status", "diff 2026-Q1 r1", "verify report.pdf", "compare report.pdf"])
def test_every_key_of_a_document_is_named(story, monkeypatch, command):
    monkeypatch.chdir(story)
    verb, *words = command.split()
    document = json.loads(attempt(verb, *words, "--json", "-w", "ours" if verb == "compare" else "line")[1])
    keys = {*document, *document.get("workspaces", [{}])[0]} - {"format"}
    assert keys <= set(re.findall(r"`(\w+)`", sections("results.md")[verb]))


def test_an_export_is_mapped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("own-export.md", monkeypatch)
    results = results_of(Path(), [])
    second = results["availability"]["2"]
    # 0103 is 330 s late, after midnight, through a door; 0102 is cancelled for the weather.
    assert (results["planned"], second["failed"], second["contractor_failed"]) == (3, 2, 1)


@pytest.mark.slow
def test_a_fleet_is_taken_through_a_year_of_warranty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("warranty-year.md", monkeypatch)
    first_page = " ".join(printed("pdftotext -l 1 reports/2025-Q3/draft/report.pdf -").split())
    for promised in ("500,000.00 EUR", "V01 (27 Oct 2025)", "F6 (V01)"):
        assert promised in first_page


def results_of(folder, files, period="2026-Q1"):
    for block in files:
        save(block, folder)
    workspace = Workspace(folder)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        return document_of(take_snapshot(ledger), period)


def document_of(state, period="2026-Q1"):
    """No example shows a trend or a risk."""
    return state.start_computation(
        state.calendar.parse_period(period), with_outlook=False
    ).results.build_document()


def part_like(expected, found):
    if isinstance(expected, dict):
        return {key: part_like(value, found[key]) for key, value in expected.items()}
    return found


@pytest.fixture(scope="module")
def taken_in(tmp_path_factory):
    """The records that the clauses share are read once."""
    folder = tmp_path_factory.mktemp("clauses")
    results_of(folder, [*BASE, Block("toml", "contract.toml", TERM)])
    (folder / "contract.toml").write_text(BASE[0].text)
    return folder


@pytest.fixture
def line(taken_in, tmp_path):
    return shutil.copytree(taken_in, tmp_path / "line")


@pytest.mark.parametrize("example", CLAUSES.values(), ids=CLAUSES)
def test_a_clause_gives_the_results_shown(line, example):
    *files, shown = example
    expected = json.loads(shown.text)
    assert part_like(expected, results_of(line, files, expected.get("quarter", "2026-Q1"))) == expected


@pytest.mark.parametrize(
    "block",
    [
        block
        for page in PAGES
        for block in blocks(text_of(page))
        if block.language == "toml" and "." not in block.label
    ],
    ids=lambda block: block.text.partition("\n")[0],
)
def test_a_part_of_a_toml_file_is_read(block):
    read = {
        "contract": lambda text: parse_contract((BASE[0].text + TERM + text).encode()).terms,
        "sources": lambda text: parse_sources(text.encode()).source,
        "notices": lambda text: parse_toml(text.encode(), "notices.toml", MailSettings).to,
    }
    assert read[block.label](block.text)


def test_the_python_example_prints_its_comment(capsys):
    [code] = (block.text for block in blocks(text_of("analyse.md")) if block.language == "python")
    exec(code, {})
    assert capsys.readouterr().out == code.rpartition("# ")[2]


def test_the_contributors_check_raises_its_doubt_and_spares_earlier_reports(line, monkeypatch):
    code = {block.label: block.text for block in blocks(text_of("contributing.md"))}
    term = '[[time_availability]]\nid = "up"\nmeasure = "inherent"\nlimit_percent = 99\n'
    rows = "unit,start,end,kind\nV1,2026-01-05 12:00,2026-06-05 12:00,corrective\n"
    files = [Block("toml", "contract.toml", term), Block("csv", "inbox/downtime/a.csv", rows)]
    before = results_of(line, files)
    workspace = Workspace(line)
    with workspace.open_ledger() as ledger:
        entry = ledger.history.entry

    [(name, correction)] = eval(
        f"{{{code['correction']}}}", {"Correction": Correction, "Message": Message}
    ).items()
    monkeypatch.setitem(CORRECTIONS, name, correction)
    monkeypatch.setitem(CHECKS, name, None)  # so that it is taken out again
    exec(code["check"], dict(vars(measurement)))

    after = results_of(line, [])
    assert [each["time_availability"]["up"]["verdict"] for each in (before, after)] == [
        "breach",
        "undetermined",
    ]
    assert [doubt["code"] for doubt in after["doubts"]] == [name]
    with workspace.open_ledger() as ledger:
        assert document_of(take_snapshot(ledger, entry)) == before
