"""Proposes a `[[source]]` for a header that is not the standard one. A proposal is shown, never applied."""

import json
import re
import unicodedata
from collections.abc import Sequence

from checks.fields import KINDS, Field
from pipeline.intake.formats.names import folded
from pipeline.intake.sources.model import parse_sources
from pipeline.intake.sources.vocabulary import CANCELLED_NAMES, COMMON_NAMES, DATE_NAMES, TIME_NAMES
from pipeline.resources import shipped


def propose_source(kind: str, name: str, header: Sequence[str]) -> str:
    """A ready-made source where the header is of a known format, else one from common names."""
    pattern = re.sub(r"[\d*?\[\]]+(?:[-_. ]\d+)*", "*", name)
    files = f"files = {_quoted(pattern)}"
    if ready := _ready_made(kind, header):
        return ready.replace('files = "*"', files).rstrip()
    lines = ["[[source]]", f'kind = "{kind}"', files, "", "[source.columns]"]
    for field in KINDS[kind].fields:
        if column := _column(field, header):
            lines.append(f"{field.name} = {column}")
        elif field.required:
            lines.append(f'# {field.name} = ""    # needed: {field.meaning}')
    return "\n".join(lines)


def likely_column(field: str, header: Sequence[str]) -> str | None:
    return _first_of(f"{field}, {COMMON_NAMES.get(field, field)}", header)


def _ready_made(kind: str, header: Sequence[str]) -> str | None:
    present = set(map(folded, header))
    for path in sorted((shipped("templates") / "sources").glob("*.toml")):
        source = parse_sources(path.read_bytes(), path.name).source[0]
        times = (*source.columns["planned_arrival"].column, *source.columns["actual_arrival"].column)
        if source.kind == kind and present.issuperset(map(folded, map(str, times))):
            return path.read_text(encoding="utf-8")
    return None


def _column(field: Field, header: Sequence[str]) -> str | None:
    found = likely_column(field.name, header)
    if found is None:
        return None
    if field.type == "instant" and _first_of(DATE_NAMES, [found]) and (time := _first_of(TIME_NAMES, header)):
        return f"{{ join = [{_quoted(found)}, {_quoted(time)}] }}"
    if field.name == "status" and _first_of(CANCELLED_NAMES, [found]):
        values = '{ "" = "completed", yes = "cancelled", no = "completed" }'
        return f"{{ column = {_quoted(found)}, values = {values} }}    # put in your file's own words"
    return _quoted(found)


def _first_of(names: str, header: Sequence[str]) -> str | None:
    cells = {_bare(cell): cell for cell in reversed(header)}
    return next((cells[name] for name in map(_bare, names.split(",")) if name in cells), None)


def _bare(name: str) -> str:
    """Letters and digits only, with accents and their German transcriptions dropped."""
    letters = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", name.casefold()))
    return re.sub(r"([aou])e", r"\1", letters)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
