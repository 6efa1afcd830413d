"""JSON Schemas of contract.toml and sources.toml, made from their models, for editors."""

import ast
import inspect
import json
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from checks.fields import RECORD_KINDS
from pipeline.contract.authoring import Strict
from pipeline.contract.values import SHARE
from pipeline.figures.terms import WholeContract
from pipeline.intake.sources.model import Sources

_MODELS: dict[str, type[Strict]] = {"contract": WholeContract, "sources": Sources}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


@cache
def _docstrings(model: type) -> dict[str, str]:
    try:
        [written] = ast.parse(inspect.getsource(model)).body
    except OSError:  # made by `create_model`
        return {}
    found = {}
    for pair in pairwise(ast.iter_child_nodes(written)):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


def descriptions(model: type) -> dict[str, str]:
    """The docstring below each field. Pydantic can read them too, but would do so at every start."""
    ours = [each for each in reversed(model.__mro__) if each.__module__.startswith(("pipeline", "checks"))]
    return {name: text for each in ours for name, text in _docstrings(each).items()}


def _makes(validator: Callable[[Any], Any], sample: object) -> type | None:
    try:
        return type(validator(sample))
    except (ValueError, TypeError):
        return None


class _AsTyped(GenerateJsonSchema):
    """What a person may type, which is not what a model holds once it has read it. TOML has no null."""

    schema_dialect = "http://json-schema.org/draft-07/schema#"

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        found, default = self.generate_inner(schema["schema"]), schema.get("default")
        default = float(default) if isinstance(default, Decimal) else default
        is_plain = isinstance(default, str | int | float | tuple)
        return found | {"default": default} if default and is_plain else found

    def decimal_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": "number"} | {
            name: float(schema[key]) for key, name in _BOUNDS.items() if key in schema
        }

    def datetime_schema(self, schema: Any) -> JsonSchemaValue:
        """JSON Schema's formats for times demand an offset."""
        return {"type": "string"}

    time_schema = datetime_schema

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        """The validator is tried, to see which short forms it takes."""
        found, validator = self.generate_inner(schema["schema"]), schema["function"]["function"]
        if _makes(validator, "x") is list:
            return {"anyOf": [found.get("items", {"type": "string"}), found]}
        if _makes(validator, "x") is dict:
            return {"anyOf": [{"type": ["string", "number", "array"]}, found]}
        if _makes(validator, 1) is str:
            return found | {"type": ["string", "number", *["boolean"] * (_makes(validator, True) is str)]}
        return found

    def function_wrap_schema(self, schema: Any) -> JsonSchemaValue:
        found = self.generate_inner(schema["schema"])
        if found.get("type") != "number":
            return found
        share = {"type": "string", "pattern": f"^{SHARE}$", "description": "A share of [payment]."}
        return {"anyOf": [found, share]}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        found, known = super().model_schema(schema), schema["cls"].known_keys()
        # A class's docstring is for those who read the code.
        found.pop("description", None)
        keys = {key: value for key, value in found["properties"].items() if key in known}
        for name, text in descriptions(schema["cls"]).items():
            if (key := schema["cls"].model_fields[name].alias or name) in keys:
                keys[key] = keys[key] | {"description": text}
        return found | {"properties": keys, "additionalProperties": False}


def schema_of(name: str) -> JsonSchemaValue:
    schema = _MODELS[name].model_json_schema(schema_generator=_AsTyped)
    if name == "sources":
        schema["$defs"]["Source"]["properties"]["kind"]["enum"] = list(RECORD_KINDS)
    return {"$schema": _AsTyped.schema_dialect, **schema, "title": f"{name}.toml"}


def pointer_to(name: str) -> str:
    """The first line of a TOML file, by which an editor finds its schema."""
    return f"#:schema ./schemas/{name}.json\n"


def write_schemas(root: Path) -> None:
    (root / "schemas").mkdir(exist_ok=True)
    for name in _MODELS:
        (root / "schemas" / f"{name}.json").write_text(json.dumps(schema_of(name), indent=1) + "\n", "utf-8")
