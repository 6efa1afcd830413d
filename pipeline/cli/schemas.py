"""This module makes the JSON Schemas of contract.toml and sources.toml from their models, for editors."""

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
from pipeline.contract.toml_reader import StrictTable
from pipeline.contract.values import PAYMENT_SHARE_PATTERN
from pipeline.figures.terms import WholeContract
from pipeline.intake.sources.model import Sources

_MODELS: dict[str, type[StrictTable]] = {"contract": WholeContract, "sources": Sources}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


@cache
def _read_field_docstrings(model: type) -> dict[str, str]:
    try:
        [definition] = ast.parse(inspect.getsource(model)).body
    except OSError:  # made by `create_model`
        return {}
    docstrings = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                docstrings[name] = " ".join(text.split())
    return docstrings


def read_field_descriptions(model: type) -> dict[str, str]:
    """Return the docstring below each field of a model.

    Pydantic can read them too, but would do so at every start.
    """
    own_classes = [
        base for base in reversed(model.__mro__) if base.__module__.startswith(("pipeline", "checks"))
    ]
    return {name: text for base in own_classes for name, text in _read_field_docstrings(base).items()}


def _find_result_type(validator: Callable[[Any], Any], sample: object) -> type | None:
    """Return the type into which a validator turns the sample, or None if it refuses it."""
    try:
        return type(validator(sample))
    except (ValueError, TypeError):
        return None


class _SchemaAsTyped(GenerateJsonSchema):
    """This describes what a person may type, which differs from what a model holds once it has read it.

    For example, TOML has no null, and a single value may stand for a list of one. Pydantic calls these
    methods by their names.
    """

    schema_dialect = "http://json-schema.org/draft-07/schema#"

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        result, default = self.generate_inner(schema["schema"]), schema.get("default")
        default = float(default) if isinstance(default, Decimal) else default
        is_plain = isinstance(default, str | int | float | tuple)
        return result | {"default": default} if default and is_plain else result

    def decimal_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": "number"} | {
            name: float(schema[key]) for key, name in _BOUNDS.items() if key in schema
        }

    def datetime_schema(self, schema: Any) -> JsonSchemaValue:
        """Return a plain string, because JSON Schema's formats for times demand an offset."""
        return {"type": "string"}

    time_schema = datetime_schema

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        """Return the schema with the short forms that its validator accepts, found by trying it."""
        result, validator = self.generate_inner(schema["schema"]), schema["function"]["function"]
        if _find_result_type(validator, "x") is list:
            return {"anyOf": [result.get("items", {"type": "string"}), result]}
        if _find_result_type(validator, "x") is dict:
            return {"anyOf": [{"type": ["string", "number", "array"]}, result]}
        if _find_result_type(validator, 1) is str:
            types = ["string", "number"]
            if _find_result_type(validator, True) is str:
                types.append("boolean")
            return result | {"type": types}
        return result

    def function_wrap_schema(self, schema: Any) -> JsonSchemaValue:
        """Return the schema, and let an amount of money also be a share of the payment."""
        result = self.generate_inner(schema["schema"])
        if result.get("type") != "number":
            return result
        share = {
            "type": "string",
            "pattern": f"^{PAYMENT_SHARE_PATTERN}$",
            "description": "A share of [payment].",
        }
        return {"anyOf": [result, share]}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        result, known = super().model_schema(schema), schema["cls"].known_keys()
        # A class's docstring is for those who read the code.
        result.pop("description", None)
        keys = {key: value for key, value in result["properties"].items() if key in known}
        for name, text in read_field_descriptions(schema["cls"]).items():
            if (key := schema["cls"].model_fields[name].alias or name) in keys:
                keys[key] = keys[key] | {"description": text}
        return result | {"properties": keys, "additionalProperties": False}


def build_schema(name: str) -> JsonSchemaValue:
    schema = _MODELS[name].model_json_schema(schema_generator=_SchemaAsTyped)
    if name == "sources":
        schema["$defs"]["Source"]["properties"]["kind"]["enum"] = list(RECORD_KINDS)
    return {"$schema": _SchemaAsTyped.schema_dialect, **schema, "title": f"{name}.toml"}


def make_schema_pointer(name: str) -> str:
    """Return the first line of a TOML file, by which an editor finds its schema."""
    return f"#:schema ./schemas/{name}.json\n"


def write_schemas(root: Path) -> None:
    (root / "schemas").mkdir(exist_ok=True)
    for name in _MODELS:
        (root / "schemas" / f"{name}.json").write_text(
            json.dumps(build_schema(name), indent=1) + "\n", "utf-8"
        )
