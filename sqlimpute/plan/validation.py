"""Turns a table of the plan into its model, and what is wrong with it into sentences."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sqlimpute.errors import PlanError, suggestion
from sqlimpute.plan.keys import Keys

Model = TypeVar("Model", bound=Keys)

_MAX_NESTING = 20
_WORDING = {
    "int_type": "should be a whole number",
    "float_type": "should be a number",
    "string_type": "should be text in quotes",
    "bool_type": "should be true or false",
    "list_type": "should be a list",
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "string_too_short": "should not be empty",
    "too_short": "should not be empty",
}


def plain(value: Any, depth: int = 0) -> Any:
    """A copy of a plan written in Python, in the types that TOML would give."""
    if depth > _MAX_NESTING:
        raise PlanError(f"The plan nests tables or lists more than {_MAX_NESTING} deep.")
    if isinstance(value, Mapping):
        return {plain(str(key)): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if type(value).__module__ == "numpy":
        return value.tolist()
    if isinstance(value, str) and any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in value):
        raise PlanError(f"The plan's text {value!a} holds a character that SQL can't.")
    return value


def _keys_at(model: type[Keys], path: Iterable[int | str]) -> list[str]:
    for key in path:
        annotation = model.model_fields[str(key)].annotation
        kinds = (annotation, *get_args(annotation))
        model = next(kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Keys))
    return list(model.model_fields)


def _sentence(model: type[Keys], error: ErrorDetails, also_known: Iterable[str]) -> str:
    path = [part for part in error["loc"] if isinstance(part, str)]
    key = ".".join(path)
    if error["type"] == "extra_forbidden":
        known = [*_keys_at(model, path[:-1]), *(also_known if len(path) == 1 else ())]
        return f'unknown key "{key}".' + (suggestion(path[-1], known) or f" The keys are {', '.join(known)}.")
    if error["type"] == "missing":
        return f"{key} is required."
    wording = _WORDING.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    wording = wording.removeprefix("Input ").removeprefix("String ").replace("'", '"')
    return f"{key} {wording}, not {json.dumps(error['input'], default=str, ensure_ascii=False)[:80]}."


def validated(
    model: type[Model],
    table: Mapping[str, Any],
    where: str,
    problems: list[str],
    also_known: Iterable[str] = (),
) -> Model | None:
    """The model of `table` without its bad keys, so that checking can go on; None if a key it needs is bad."""
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        errors = failure.errors()
    problems.extend(f"{where}: {_sentence(model, error, also_known)}" for error in errors)
    bad = {error["loc"][0] for error in errors}
    try:
        return model.model_validate({key: value for key, value in table.items() if key not in bad})
    except ValidationError:
        return None


def faulty_keys(model: type[Keys], table: Mapping[str, Any], where: str, problems: list[str]) -> set[int | str]:
    """For a table that may lack any key, as one of defaults does."""
    try:
        model.model_validate(table)
    except ValidationError as failure:
        errors = [error for error in failure.errors() if error["type"] != "missing" or error["loc"][1:]]
        problems.extend(f"{where}: {_sentence(model, error, ())}" for error in errors)
        return {error["loc"][0] for error in errors}
    return set()
