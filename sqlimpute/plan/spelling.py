"""Values and keys as TOML has them."""

import datetime
import json
import re
from typing import Any


def toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{toml_key(key)} = {toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, str) and '"' in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_]+", name) else toml(name)


def plan_text(plan: dict[str, Any]) -> str:
    def lines(table: dict[str, Any]) -> list[str]:
        return [f"{toml_key(key)} = {toml(value)}" for key, value in table.items()]

    blocks = [lines({key: value for key, value in plan.items() if key != "step" and not isinstance(value, dict)})]
    blocks += [[f"[{key}]", *lines(table)] for key, table in plan.items() if isinstance(table, dict) and table]
    blocks += [["[[step]]", *lines(step)] for step in plan["step"]]
    return "\n\n".join(map("\n".join, filter(None, blocks)))
