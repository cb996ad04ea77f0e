"""The plan's JSON Schema, for editors."""

from typing import Any

from pydantic.json_schema import models_json_schema

from sqlimpute.methods import find_method, installed
from sqlimpute.plan.keys import ColumnKeys, Keys, Settings


def plan_schema() -> dict[str, Any]:
    methods = {name: method for name in installed() if (method := find_method(name))}
    models: list[type[Keys]] = [Settings, ColumnKeys, *methods.values()]
    references, schema = models_json_schema([(model, "validation") for model in models])
    definitions, steps = schema["$defs"], {name: references[model, "validation"] for name, model in methods.items()}
    for name, model in methods.items():
        definition = definitions[steps[name]["$ref"].removeprefix("#/$defs/")]
        # A default may supply any other key.
        definition.pop("required")
        definition["properties"]["method"] = {"const": name}
        for key in model.TRAITS.refused_keys:
            del definition["properties"][key]
    top = definitions.pop("Settings")
    top["properties"] |= {
        "columns": {"type": "object", "additionalProperties": {"$ref": "#/$defs/ColumnKeys"}},
        "defaults": {"type": "object", "properties": steps, "additionalProperties": False},
        "rules": {"type": "object", "additionalProperties": {"type": "string"}},
        "step": {"type": "array", "minItems": 1, "items": {"required": ["method"], "oneOf": list(steps.values())}},
    }
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A sqlimpute plan"}
    return {
        **top,
        **header,
        "description": "See docs/plan.md.",
        "anyOf": [{"required": [key]} for key in ("step", "rules")],
        "$defs": definitions,
    }
