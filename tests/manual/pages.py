"""The manual's pages and their fenced blocks.

After its language a block may have a label: the name of the file that the reader is to save it as, or what it
is a part of. A `console` block is run, and an `sh` block is only read.
"""

import re
import shlex
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix().removeprefix("docs/"): path
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
FENCED = re.compile(r"^ *```(\w*) ?(\S*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    language: str
    label: str
    text: str


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(text):
    return [Block(language, label, dedent(body)) for language, label, body in FENCED.findall(text)]


def sections(page):
    return {text.partition("\n")[0]: text for text in text_of(page).split("\n## ")[1:]}


def read_commands(page):
    """The arguments of each `railattest` line of its `sh` blocks."""
    lines = (
        line for block in blocks(text_of(page)) if block.language == "sh" for line in block.text.split("\n")
    )
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("railattest ")]


def save(block, folder):
    """A second block with the same name goes on where the first ended."""
    path = folder / block.label
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", encoding="utf-8") as file:
        file.write(block.text)
