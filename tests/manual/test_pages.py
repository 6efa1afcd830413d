"""Links lead somewhere, names exist, and the reference is as the code makes it."""

import re

import pytest
import typer

from pipeline.cli.main import app
from tests.manual import reference
from tests.manual.pages import FENCED, PAGES, ROOT, read_commands, text_of

COMMAND = typer.main.get_command(app)
WRITTEN = [page for page in PAGES if not page.startswith("reference/")]
SOURCE = "".join(
    path.read_text(encoding="utf-8")
    for folder in ("pipeline", "checks", "tests", "benchmarks")
    for path in (ROOT / folder).rglob("*.py")
)


def prose(path):
    return FENCED.sub("", path.read_text(encoding="utf-8"))


def links(page):
    """Each as its file and its anchor."""
    for target in re.findall(r'(?:\]\(|src=")([^)"]+)', prose(PAGES[page])):
        name, _, anchor = target.partition("#")
        yield (PAGES[page].parent / name).resolve() if name else PAGES[page], anchor


def options(command):
    own = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
    return own.union(*map(options, getattr(command, "commands", {}).values()))


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_current(name):
    assert text_of(f"reference/{name}") == reference.page(name), "Run `make reference`."


def test_every_link_leads_to_a_file_and_a_heading():
    def leads(path, anchor):
        return path.is_file() and (
            not anchor or anchor in map(reference.anchor, re.findall(r"^#+ (.*)", prose(path), re.MULTILINE))
        )

    assert [(page, *link) for page in PAGES for link in links(page) if not leads(*link)] == []


def test_every_table_has_rows_of_one_width():
    def count_cells(row):
        return len(re.findall(r"(?<!\\)\|", row)) - 1

    for page, path in PAGES.items():
        for table in re.findall(r"(?:^ *\|.*\n)+", prose(path), re.MULTILINE):
            rows = table.splitlines()
            assert len(rows) > 2 and len(set(map(count_cells, rows))) == 1, (page, rows[0])


def test_every_page_is_within_two_links_of_the_readme():
    listed = {path for path, _ in links("README.md")}
    reached = {path for page in PAGES if PAGES[page] in listed for path, _ in links(page)}
    assert [page for page in WRITTEN if PAGES[page] not in listed] == ["README.md"]
    assert set(PAGES.values()) <= listed | reached


def test_the_code_names_only_pages_that_are_there():
    assert set(re.findall(r"docs/([\w/-]+\.md)", SOURCE)) <= set(PAGES)


def test_every_path_target_option_and_variable_that_is_named_exists():
    text = "".join(prose(PAGES[page]) for page in WRITTEN)
    paths = re.findall(r"`((?:pipeline|checks|tests|benchmarks|templates|sql)/[\w/.]*)`", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE))
    assert set(re.findall(r"`make ([\w-]+)", text)) <= targets
    named = re.findall(r"`(?:railattest )?(?:[a-z]+ )?(--[a-z-]+)", text)
    assert set(named) - {"--help", "--disable-prefetch", "--max-tasks-per-child"} <= options(COMMAND)
    variables = (
        set(re.findall(r"RAILATTEST_[A-Z_]+", each)) for each in ("".join(map(text_of, PAGES)), SOURCE)
    )
    assert next(variables) == next(variables)


@pytest.mark.parametrize("words", [words for page in PAGES for words in read_commands(page)], ids=" ".join)
def test_a_command_that_is_not_run_has_the_right_options(words):
    command = COMMAND
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    assert command.make_context(command.name, words).args == []
