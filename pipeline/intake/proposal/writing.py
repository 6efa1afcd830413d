"""A draft as the text of a `[[source]]`, and that text into sources.toml."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from checks.fields import RECORD_KINDS
from pipeline.contract.authoring import decode_toml
from pipeline.intake.faults import printable
from pipeline.intake.proposal.draft import Draft, Keys
from pipeline.intake.proposal.siblings import only
from pipeline.intake.sources.model import Source, Sources, parse_sources
from pipeline.refusal import Refusal

_TABLES = ("", "where", "columns")
_HEADING = re.compile(r"(?m)^(?:[ \t]*#.*\n)*[ \t]*\[\[[ \t]*source[ \t]*\]\]")


def source_of(kind: str, keys: Keys) -> Source:
    """Through its text, so that what is tried is what would be saved. Raises `Refusal`."""
    return parse_sources(
        _text(kind, {key: [_line(key, value)] for key, value in keys.items()}).encode(), "the proposal"
    ).source[0]


def draft_text(draft: Draft, files: str, summaries: Mapping[str, Sequence[str]]) -> str:
    """An open choice has its ways as comments, and its key under `undecided`."""
    unsettled = {key for choice in draft.open for way in choice.ways for key in way.keys}
    lines = {"files": [_line("files", files)]}
    if draft.open:
        lines["undecided"] = [_line("undecided", [choice.key for choice in draft.open])]
    for key, value in draft.keys.items():
        reason = f"  # {printable(draft.reasons[key])}" if key in draft.reasons else ""
        lines[key] = [] if key in unsettled else [_line(key, value) + reason]
    for choice in draft.open:
        own = lines.setdefault(choice.key, [])
        own += _comment(f"CHOOSE {choice.name}. {choice.question}")
        own += [] if choice.ways else ["# " + _line(choice.key, "")]
        for number, (way, summary) in enumerate(
            zip(choice.ways, summaries[choice.key], strict=True), start=1
        ):
            elsewhere = ", with the other lines marked so" if len(way.keys) > 1 else ""
            own += _comment(f"({number}) {way.meaning}{elsewhere}: {summary}", indent="  ")
            for key, value in way.keys.items():
                mark = f"  # {choice.name} ({number})" if elsewhere else ""
                lines.setdefault(key, []).append(f"# {_line(key, value)}{mark}")
    return _text(draft.kind, lines)


def save(text: str, name: str, path: Path) -> None:
    """Adds a source so that it is the one to read the file `name`. What the user wrote stays as it is.

    Only a source for the same files that still has open choices is replaced.
    """
    raw = path.read_bytes() if path.exists() else b""
    before, old = parse_sources(raw, path.name), decode_toml(raw)
    [new] = parse_sources(text.encode()).source
    starts = [found.start() for found in _HEADING.finditer(old)] + [len(old)]
    kept, earlier = list(before.source), before.for_file(new.kind, name)
    place = kept.index(earlier) if earlier else len(kept)
    if len(starts) != len(kept) + 1:
        raise Refusal(
            f"{path} does not give each source under [[source]]. Copy the proposal into it by hand."
        )
    head, tail = old[: starts[place]], old[starts[place] :]
    if earlier and earlier.open_choices:
        text = with_files(text, earlier.files)
        own = tail[: starts[place + 1] - starts[place]]
        text, tail = own[: own.index("[[")] + text if own.lstrip().startswith("#") else text, tail[len(own) :]
        del kept[place]
    elif earlier:
        # It must come first, and may take no other file from the source that read them so far.
        text = with_files(text, only(name))
        if earlier.files.lower() == name.lower():
            raise Refusal(f'{path} already has a source for "{name}". Mend or remove that one.')
    joined = "\n\n".join(part.strip("\n") for part in (head, text, tail) if part.strip()) + "\n"
    after = parse_sources(joined.encode(), path.name)
    if Sources(source=after.source[:place] + after.source[place + 1 :]) != Sources(source=tuple(kept)):
        raise Refusal(f"The proposal cannot be placed in {path} safely. Copy it in by hand.")
    unfinished = path.with_name(f".{path.name}.part")
    unfinished.write_text(joined, encoding="utf-8", newline="\r\n" if b"\r" in raw else "\n")
    unfinished.replace(path)


def with_files(text: str, files: str) -> str:
    return re.sub(r"(?m)^files = .*$", lambda _: _line("files", files), text, count=1)


def _text(kind: str, lines: Mapping[str, list[str]]) -> str:
    order = {f"columns.{name}": place for place, name in enumerate(RECORD_KINDS[kind].names)}
    parts = []
    for table in _TABLES:
        keys = sorted((key for key in lines if _place(key)[0] == table), key=lambda key: order.get(key, 0))
        heading = [f"[source.{table}]"] if table else ["[[source]]", _line("kind", kind)]
        if keys or not table:
            parts.append("\n".join([*heading, *(line for key in keys for line in lines[key])]))
    return "\n\n".join(parts) + "\n"


def _place(key: str) -> tuple[str, str]:
    table, dot, name = key.partition(".")
    return (table, name) if dot else ("", key)


def _line(key: str, value: Any) -> str:
    return f"{_key(_place(key)[1])} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    # JSON's texts, numbers and truth values are TOML's too.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else _value(name)


def _comment(words: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(words), 110, initial_indent=f"# {indent}", subsequent_indent=f"# {indent}    "
    )
