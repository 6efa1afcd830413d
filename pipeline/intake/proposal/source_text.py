"""This module writes a draft as the text of a `[[source]]`, and adds such a text to sources.toml."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from checks.fields import RECORD_KINDS
from pipeline.contract.toml_reader import decode_toml
from pipeline.intake.faults import escape_control_characters
from pipeline.intake.proposal.draft import Choice, SourceDraft, SourceKeys
from pipeline.intake.proposal.file_patterns import make_pattern_for_one
from pipeline.intake.sources.model import Source, parse_sources
from pipeline.messages import Message
from pipeline.refusal import Refusal

_TABLES = ("", "where", "columns")
_HEADING = re.compile(r"(?m)^(?:[ \t]*#.*\n)*[ \t]*\[\[[ \t]*source[ \t]*\]\]")
_CANNOT_BE_SAVED = Message(
    "The saved mappings were written by hand, in a form that the desk cannot safely add to. Ask whoever "
    "looks after this contract's files to add the mapping."
)


def make_source(kind: str, keys: SourceKeys) -> Source:
    """Return the source that has these keys, or raise `InvalidToml`.

    It is made from its text, so that what is tried is what would be saved.
    """
    lines = {key: [_write_line(key, value)] for key, value in keys.items()}
    return parse_sources(_write_source(kind, lines).encode(), "the proposal").source[0]


def write_draft(draft: SourceDraft, scope: SourceKeys, summaries: Mapping[str, Sequence[str]]) -> str:
    """Return the draft as TOML. An open choice has its alternatives as comments, and its key in `undecided`.

    `summaries` says, by the name of each open choice, what each of its alternatives would count.
    """
    unsettled = {key for choice in draft.open_choices for key in choice.affected_keys}
    lines = {key: [_write_line(key, value)] for key, value in scope.items()}
    entangled = [choice.name for choice in draft.open_choices if _is_entangled(choice, draft.open_choices)]
    if draft.open_choices:
        undecided = [choice.name if choice.name in entangled else choice.key for choice in draft.open_choices]
        lines["undecided"] = [_write_line("undecided", undecided)]
    for key, value in draft.keys.items():
        reason = f"  # {escape_control_characters(draft.reasons[key])}" if key in draft.reasons else ""
        lines[key] = [] if key in unsettled else [_write_line(key, value) + reason]
    for choice in draft.open_choices:
        if not (draft.context.is_at_desk and choice.name in entangled):
            _add_choice(lines, choice, summaries[choice.name], with_keys=choice.name not in entangled)
    return _write_source(draft.kind, lines)


def _is_entangled(choice: Choice, choices: Sequence[Choice]) -> bool:
    """Return whether a follow-up shares a key with another question, so that no line can stand for it."""
    others = {key for other in choices if other is not choice for key in other.affected_keys}
    return bool(choice.follow_up and choice.affected_keys & others)


def _add_choice(
    lines: dict[str, list[str]], choice: Choice, summaries: Sequence[str], *, with_keys: bool
) -> None:
    """Add a question and its alternatives as comments, each line under the key that it would set."""
    own_lines = lines.setdefault(choice.key, [])
    own_lines += _write_comment(f"CHOOSE {choice.name}. {choice.question}")
    if not with_keys:
        own_lines += _write_comment(
            f"Answer it with `railattest check --answer '{choice.name}=NUMBER'`.", "  "
        )
    if not choice.alternatives:
        own_lines.append("# " + _write_line(choice.key, ""))
    for number, (alternative, summary) in enumerate(
        zip(choice.alternatives, summaries, strict=True), start=1
    ):
        has_several_lines = with_keys and len(alternative.keys) > 1
        hint = ", with the other lines marked so" if has_several_lines else ""
        mark = f"  # {choice.name} ({number})" if has_several_lines else ""
        own_lines += _write_comment(f"({number}) {alternative.meaning}{hint}: {summary}", indent="  ")
        for key, value in alternative.keys.items() if with_keys else ():
            lines.setdefault(key, []).append(f"# {_write_line(key, value)}{mark}")


def save_source(text: str, file_name: str, path: Path, earlier: Source | None) -> None:
    """Add a source to the sources.toml at `path`, as `add_source` does."""
    raw = path.read_bytes() if path.exists() else b""
    unfinished = path.with_name(f".{path.name}.part")
    unfinished.write_bytes(add_source(text, file_name, raw, path, earlier))
    unfinished.replace(path)


def add_source(text: str, file_name: str, raw: bytes, path: Path, earlier: Source | None) -> bytes:
    """Return the content of sources.toml with a source added, so that it is the one to read `file_name`.

    What the user wrote stays as it is. Only the file's source is replaced, if it has open choices. If
    the new one merely knows more values, the old one is kept above it as a comment.
    `earlier` is the source that reads the file so far, and `path` is for messages only.
    """
    [new_source] = parse_sources(text.encode()).source
    if earlier and _knows_more_values(new_source, earlier):
        if new_source.open_choices:
            raise Refusal(
                Message(
                    "Nothing was saved, so that the source still reads its other files. "
                    "Answer its questions first."
                )
            )
        return place_source(text, raw, path, earlier, replacing=True)
    if earlier and earlier.open_choices:
        if earlier.files != "*":
            text = replace_files_pattern(text, earlier.files)
        return place_source(text, raw, path, earlier, replacing=True)
    if earlier:
        if earlier.files.lower() == file_name.lower():
            raise Refusal(
                Message(
                    '{path} already has a source for "{file}". Correct or remove that one.',
                    path=str(path),
                    file=file_name,
                )
            )
        # It must come first, and may take no other file from the source that read them so far.
        text = replace_files_pattern(text, make_pattern_for_one(file_name))
    return place_source(text, raw, path, earlier, replacing=False)


def place_source(text: str, raw: bytes, path: Path, other: Source | None, *, replacing: bool) -> bytes:
    """Return the content of sources.toml with a source before the `other`, in its place, or else last.

    A finished source that is replaced stays as a comment, and so the user's remarks in it are kept.
    """
    kept, old_text = list(parse_sources(raw, path.name).source), decode_toml(raw)
    starts = [heading.start() for heading in _HEADING.finditer(old_text)] + [len(old_text)]
    if len(starts) != len(kept) + 1:
        raise Refusal(
            Message(
                "{path} does not give each source under [[source]]. Copy the proposal into it by hand.",
                path=str(path),
                at_desk=_CANNOT_BE_SAVED,
            )
        )
    index = kept.index(other) if other else len(kept)
    head, tail = old_text[: starts[index]], old_text[starts[index] :]
    if other and replacing:
        replaced, tail = old_text[starts[index] : starts[index + 1]], old_text[starts[index + 1] :]
        above = re.split(r"(?m)^[ \t]*\[\[", replaced, maxsplit=1)[0]
        if not other.open_choices:
            old_lines = [f"# {line}".rstrip() for line in replaced[len(above) :].strip().splitlines()]
            text = "\n".join(["# Before it was changed, the next source read:", *old_lines, text])
        text = above + text
        del kept[index]
    new_text = "\n\n".join(part.strip("\n") for part in (head, text, tail) if part.strip()) + "\n"
    others = list(parse_sources(new_text.encode(), path.name).source)
    del others[index : index + 1]
    if others != kept:
        raise Refusal(
            Message(
                "The proposal cannot be placed in {path} safely. Copy it in by hand.",
                path=str(path),
                at_desk=_CANNOT_BE_SAVED,
            )
        )
    return new_text.replace("\n", "\r\n" if b"\r" in raw else "\n").encode()


def write_source(source: Source) -> str:
    """Return a source as TOML, without the comments that it may have in sources.toml."""
    keys = list_source_keys(source)
    return _write_source(source.kind, {key: [_write_line(key, value)] for key, value in keys.items()})


def replace_files_pattern(text: str, files: str) -> str:
    """Return a source's text with this `files`, whether or not it had one."""
    text = re.sub(r"(?m)^files = .*\n", "", text, count=1)
    return re.sub(r"(?m)^kind = .*$", lambda kind: f"{kind[0]}\n{_write_line('files', files)}", text, count=1)


def give_scope_of(text: str, other: Source) -> str:
    """Return a proposal's text with the `files` and `has_columns` of another source in place of its own."""
    scope = {key: value for key, value in list_source_keys(other).items() if key in ("files", "has_columns")}
    lines = "".join(f"\n{_write_line(key, value)}" for key, value in scope.items())
    text = re.sub(r"(?m)^(files|has_columns) = .*\n", "", text)
    return re.sub(r"(?m)^kind = .*$", lambda kind: kind[0] + lines, text, count=1)


def replace_scope(text: str, scope: SourceKeys) -> str:
    """Return a ready-made source with `files` or `has_columns` in place of its own `files`."""
    lines = "\n".join(_write_line(key, value) for key, value in scope.items())
    return re.sub(r"(?m)^files = .*$", lambda _: lines, text, count=1)


def list_source_keys(source: Source) -> SourceKeys:
    """Return the keys from which `make_source` makes this source again."""
    keys = source.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude={"kind"})
    for name, column in keys.pop("columns", {}).items():
        column = {
            key: value[0] if key in ("column", "by") and len(value) == 1 else value
            for key, value in column.items()
        }
        keys[f"columns.{name}"] = column["column"] if column.keys() == {"column"} else column
    where = keys.pop("where", {})
    return keys | {f"where.{name}": condition for name, condition in where.items()}


def _knows_more_values(new: Source, old: Source) -> bool:
    """Return whether two sources are for the same files, and differ only in what they make of some values."""

    def list_other_keys(source: Source) -> SourceKeys:
        columns = {
            name: column.model_copy(update={"values": {}, "when": {}})
            for name, column in source.columns.items()
        }
        return list_source_keys(source.model_copy(update={"columns": columns, "where": {}, "undecided": ()}))

    if old.open_choices or not old.columns:
        return False
    if new.open_choices:
        return new.covers(old) and old.covers(new)
    keeps_values = all(
        column.values.items() <= new.columns.get(name, column).values.items()
        and column.when.keys() <= new.columns.get(name, column).when.keys()
        for name, column in old.columns.items()
    )
    keeps_conditions = old.where.keys() <= new.where.keys()
    return new != old and keeps_values and keeps_conditions and list_other_keys(new) == list_other_keys(old)


def _write_source(kind: str, lines: Mapping[str, list[str]]) -> str:
    """Return a source's text from the lines of each key. Columns come in the order of their fields."""
    order = {f"columns.{name}": place for place, name in enumerate(RECORD_KINDS[kind].names)}
    parts = []
    for table in _TABLES:
        keys = sorted(
            (key for key in lines if _split_key(key)[0] == table), key=lambda key: order.get(key, 0)
        )
        heading = [f"[source.{table}]"] if table else ["[[source]]", _write_line("kind", kind)]
        if keys or not table:
            parts.append("\n".join([*heading, *(line for key in keys for line in lines[key])]))
    return "\n\n".join(parts) + "\n"


def _split_key(key: str) -> tuple[str, str]:
    """Return a key's table, which is empty for the source's own keys, and its name in that table."""
    table, dot, name = key.partition(".")
    return (table, name) if dot else ("", key)


def _write_line(key: str, value: Any) -> str:
    return f"{_write_key(_split_key(key)[1])} = {_write_value(value)}"


def _write_value(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{_write_key(key)} = {_write_value(inner)}" for key, inner in value.items())
            + " }"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_write_value, value))}]"
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    # JSON's texts, numbers and truth values are TOML's too.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _write_key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else _write_value(name)


def _write_comment(words: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        escape_control_characters(words),
        110,
        initial_indent=f"# {indent}",
        subsequent_indent=f"# {indent}    ",
    )
