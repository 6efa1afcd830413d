"""The report's sentences in one language: the TOML files of one folder in templates/report/languages."""

import tomllib
from collections.abc import Iterator
from functools import cache
from typing import Any

from pipeline.resources import locate_shipped

_FOLDER = locate_shipped("templates") / "report" / "languages"


def languages() -> list[str]:
    return sorted(path.name for path in _FOLDER.iterdir() if path.is_dir())


def check_language(code: str) -> None:
    if code not in languages():
        known = ", ".join(f'"{known}"' for known in languages())
        raise ValueError(f'contract.toml, report.language: "{code}" has no catalogue. Write one of {known}.')


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@cache
def _messages(code: str) -> dict[str, str]:
    check_language(code)
    files = sorted((_FOLDER / code).glob("*.toml"))
    tables = (tomllib.loads(file.read_text(encoding="utf-8")) for file in files)
    return dict(pair for table in tables for pair in _flatten(table))


class Catalogue:
    def __init__(self, code: str) -> None:
        self.messages = _messages(code)

    def say(self, key: str, /, **values: str) -> str:
        """Only our own sentence is a format: braces in a value print as they are."""
        return self.messages[key].format_map(values)
