"""The plan's JSON Schema, for editors."""

from typing import Any

from pydantic.json_schema import models_json_schema

from sqlimpute.methods import METHODS
from sqlimpute.plan.keys import ColumnKeys, Keys, Settings


def plan_schema() -> dict[str, Any]:
    models: list[type[Keys]] = [Settings, ColumnKeys, *METHODS.values()]
    definitions = models_json_schema([(model, "validation") for model in models])[1]["$defs"]
    for method, model in METHODS.items():
        # A default may supply any other key.
        definitions[model.__name__].pop("required")
        definitions[model.__name__]["properties"]["method"] = {"const": method}
    steps = {method: {"$ref": f"#/$defs/{model.__name__}"} for method, model in METHODS.items()}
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
