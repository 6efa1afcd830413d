"""Makes the pages of docs/reference/ from the code: `make reference`."""

import dataclasses
import inspect
import json
import re
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin

import typer

from checks.doubts import CHECKS
from checks.fields import RECORD_KINDS as RECORDS
from checks.findings import FindingCode
from pipeline import stats
from pipeline.cli.main import app
from pipeline.cli.schemas import build_schema, read_field_descriptions
from pipeline.contract.terms import Term
from pipeline.figures.results import analyses as trends
from pipeline.figures.results import terms
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import TermFigures
from pipeline.figures.terms import TERM_KINDS as TERMS
from pipeline.method import CORRECTIONS
from pipeline.report.wording import labels
from pipeline.stats.refusals import Reason
from tests.releases.surface import analyses

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
TYPES = {
    **{"string": "text", "integer": "whole number", "number": "number", "boolean": "true or false"},
    **{str: "text", int: "whole number", float: "number", bool: "true or false"},
    **{Decimal: "decimal", date: "date", datetime: "time", NoneType: "null"},
}


def table(heading, columns, rows, lead=""):
    def line(cells):
        return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"

    lines = [line(columns), "|---" * len(columns) + "|", *map(line, rows)]
    return "\n\n".join(filter(None, [heading and f"## {heading}", lead, "\n".join(lines)]))


def codes(names):
    return ", ".join(f"`{name}`" for name in names)


def anchor(heading):
    """As GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def link(heading):
    return f"[{heading}](#{anchor(heading)})"


def key_tables(name, top):
    """From the JSON Schema. A table that several keys take is listed under the first."""
    schema, shared = build_schema(name), {field.alias or key for key, field in Term.model_fields.items()}
    term_tables, headings, waiting = {kind.keys.__name__ for kind in TERMS.values()}, {}, []

    def value(found, key, listed=False):
        if "$ref" in found:
            model = found["$ref"].rpartition("/")[2]
            if model not in headings:
                headings[model] = key
                waiting.append((key, schema["$defs"][model], model in term_tables))
            return link(headings[model])
        if "anyOf" in found:
            whole = [each for each in found["anyOf"] if "pattern" not in each]
            return value(whole[-1], key, listed) if len(whole) == len(found["anyOf"]) else "amount"
        if "enum" in found or "const" in found:
            return codes(map(json.dumps, found.get("enum") or [found["const"]]))
        if found.get("type") == "array":
            return f"list of {value(found['items'], key)}"
        if found.get("type") == "object":
            return f"table of {value(found['additionalProperties'], key)}"
        if found.get("format") == "date":
            return "date"
        if key in ("from", "to", "day_starts_at"):
            return "time"
        return TYPES.get(str(found.get("type")), "text")

    def row(key, found, needed=()):
        default = f"`{json.dumps(found['default'])}`" if "default" in found else ""
        return [f"`{key}`", value(found, key), "required" if key in needed else default, found["description"]]

    def shared_by(model):
        return {key: found for key, found in model["properties"].items() if key in shared - {"id"}}

    waiting.append((top, schema, False))
    if of_terms := [model for title, model in schema["$defs"].items() if title in term_tables]:
        taken = {key: found for model in of_terms for key, found in shared_by(model).items()}
        waiting.append(("Shared keys of terms", {"properties": taken}, False))
    for heading, model, is_term in waiting:
        keys, common = model["properties"], shared_by(model) if is_term else {}
        own = [row(key, keys[key], model.get("required", ())) for key in keys if key not in common]
        lead = common and f"It also takes these {link('shared keys of terms')}: {codes(common)}."
        yield table(heading, ("Key", "Value", "Default", "Meaning"), own, lead)


def contract_keys():
    yield "# Keys of contract.toml"
    yield (
        "This page lists every key that contract.toml can have. [The contract](../contract.md) has examples. "
        "Where a key takes a list, you can also give a single value."
    )
    yield from key_tables("contract", "The top of the file")


def sources_keys():
    yield "# Keys of sources.toml"
    yield (
        "This page lists every key that sources.toml can have. [Your own export](../own-export.md) has "
        "examples. Where a key takes a list, you can also give a single value."
    )
    yield from key_tables("sources", "The top of the file")


def columns():
    yield "# Columns"
    yield (
        "This page lists the standard columns of each kind of record. Each kind has its own folder in "
        "`inbox/`. [Input files](../input-files.md) says how the files are read."
    )
    for kind in RECORDS.values():
        rows = [
            [f"`{f.name}`", codes(f.choices) or f.type, "yes" * f.required, f.meaning] for f in kind.fields
        ]
        lead = f"A row is identified by {codes(kind.key)}."
        yield table(kind.name, ("Column", "Value", "Required", "Meaning"), rows, lead)


def doubts():
    def wording(check):
        return check.problem.with_values(count="n"), check.remedy

    def rule(check):
        return inspect.getdoc(check.find).split("\n\n")

    yield "# Doubts and findings"
    yield (
        "A doubt is a reason to think that some records are wrong or missing. A finding is a remark on the "
        "records that changes no figure. [Doubts](../doubts.md) says how to settle a doubt, and "
        "[the checks](../checks.md) explains the rules."
    )
    yield table(
        "Doubts",
        ("Code", "Records", "What looks wrong", "Remedy"),
        [[f"`{code}`", ", ".join(check.kinds), *wording(check)] for code, check in CHECKS.items()],
    )
    yield table(
        "Rules",
        ("Code", "When records are doubtful", "Best and worst case"),
        [[f"`{code}`", *rule(check)] for code, check in CHECKS.items()],
    )
    yield table(
        "Findings",
        ("Code", "What it counts"),
        [[f"`{code}`", labels.FINDINGS[code]] for code in get_args(FindingCode)],
    )


def corrections():
    def read(kinds):
        return "all" if set(kinds) == set(RECORDS) else ", ".join(kinds)

    yield "# Corrections"
    yield (
        "A method is a numbered set of rules for reading files and computing figures. This page lists what "
        "each method changes compared with the one before. See also [releases](../releases.md)."
    )
    rows = [[str(c.method), f"`{name}`", c.sentence, read(c.reads)] for name, c in CORRECTIONS.items()]
    yield table("", ("Method", "Name", "Correction", "Files read again"), rows)


def results():
    waiting = [Results]

    def value(hint):
        parts, origin = get_args(hint), get_origin(hint)
        if origin is Literal:
            return codes(parts)
        if origin in (Union, UnionType):
            return " or ".join(map(value, parts))
        if origin in (tuple, dict):
            return f"list of {value(parts[0])}" if origin is tuple else f"by name: {value(parts[1])}"
        if hint not in TYPES and hint not in waiting:
            waiting.append(hint)
        return TYPES.get(hint) or link(hint.__name__)

    def keys(model):
        if dataclasses.is_dataclass(model):
            return {field.name: (field.name, field.type) for field in dataclasses.fields(model)}
        fields = model.model_fields.items()
        return {n: (f.serialization_alias or n, f.annotation) for n, f in fields if not f.exclude}

    yield "# Keys of results.json"
    yield (
        "This page lists every key of results.json. [JSON](../results.md) explains its conventions, and "
        "[the method](../method.md) defines the figures."
    )
    for model in waiting:
        rows, lead, meanings = [], vars(model).get("__doc__") or "", read_field_descriptions(model)
        shared = keys(TermFigures) if issubclass(model, TermFigures) and model is not TermFigures else {}
        for kind in TERMS.values() if model is Results else ():
            figures = kind.figures
            rows.append([f"`{kind.table}`", value(dict[str, figures]), kind.description])
        for name, (key, hint) in keys(model).items():
            if name not in shared:
                rows.append([f"`{key}`", value(hint), meanings.get(name, "")])
        lead = " ".join(lead.split()) if not dataclasses.is_dataclass(model) else ""
        lead += f" It has the keys of {value(TermFigures)} too." if shared else ""
        yield table(model.__name__, ("Key", "Value", "Meaning"), rows, lead.strip())
    for heading, hint in (
        ("What the records lack", terms.UndecidedReason),
        ("Caveats of a trend", trends.Caveat),
    ):
        comments = dict(re.findall(r'"(\w+)",  # (.*)', inspect.getsource(terms) + inspect.getsource(trends)))
        yield table(heading, ("Code", "Meaning"), [[f"`{code}`", comments[code]] for code in get_args(hint)])


def analyse_keys():
    verbs = {}
    with TemporaryDirectory() as scratch:
        for verb, path in map(str.split, analyses(Path(scratch))["offers"]):
            path = re.sub(r"^\.(elements|subsystems)\.\w+", r".\1.NAME", path)
            parent, _, key = path[1:].rpartition(".")
            verbs.setdefault(verb, {}).setdefault(parent, {})[key] = None
    yield "# Keys of analyse --json"
    yield (
        "This page lists the keys that each `railattest analyse` command prints with `--json`. "
        "[Analyse](../analyse.md) explains the commands, and [statistics](../statistics.md) defines the "
        "figures."
    )
    for verb, parents in verbs.items():
        rows = [
            [f"`{parent}`" if parent else "The document", codes(keys)] for parent, keys in parents.items()
        ]
        yield table(verb, ("In", "Keys"), rows)


def commands(command=None, name=""):
    if command is None:
        yield "# Commands"
        yield "This page lists every command. `railattest COMMAND --help` prints the same text."
        command = typer.main.get_command(app)
    for verb, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {verb}".strip())
    if not hasattr(command, "commands"):
        rows = [
            [
                codes(each.opts + each.secondary_opts)
                if each.param_type_name == "option"
                else codes([(each.metavar or each.name).upper().strip("[]")]),
                "required" if each.required else "" if each.default in (None, False) else f"`{each.default}`",
                each.help,
            ]
            for each in command.params
            if not each.hidden
        ]
        yield table(name, ("Argument", "Default", "Meaning"), rows, " ".join(command.help.split()))


def python_api():
    def call(name, function):
        signature = inspect.signature(function)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
        returns = getattr(signature.return_annotation, "__name__", signature.return_annotation)
        named = f"`{returns}`" if returns in stats.__all__ else ""
        return [f"`{name}{inspect.Signature(bare)}`", named, inspect.getdoc(function) or ""]

    calls, classes = [], []
    for name in stats.__all__:
        found = getattr(stats, name)
        if inspect.isfunction(found):
            calls.append(call(name, found))
        elif inspect.isclass(found):
            public = [member for member in vars(found) if not member.startswith("_")]
            methods = [member for member in public if inspect.isroutine(getattr(found, member))]
            calls += [call(f"{name}.{member}", getattr(found, member)) for member in methods]
            fields = dict.fromkeys([*inspect.get_annotations(found), *public])
            held = [field for field in fields if field not in methods and not field.startswith("_")]
            classes.append([f"`{name}`", codes(held), inspect.getdoc(found)])
        else:
            classes.append([f"`{name}`", codes(get_args(found) or found), ""])
    yield "# pipeline.stats"
    yield "These names are the whole [Python API](../analyse.md#from-python) of the statistics."
    yield table("Calls", ("Call", "Returns", "Meaning"), calls)
    yield table("Types", ("Name", "Holds", "Meaning"), classes)
    yield f"The `reason` of `NoEstimate` is one of {codes(get_args(Reason))}."


PAGES = {
    f"{make.__name__.replace('_', '-')}.md": make
    for make in (
        *(contract_keys, sources_keys, columns, doubts, corrections),
        *(results, analyse_keys, commands, python_api),
    )
}


def page(name):
    return "\n\n".join(["<!-- Made from the code by `make reference`. -->", *PAGES[name]()]) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (FOLDER / name).write_text(page(name), encoding="utf-8")
