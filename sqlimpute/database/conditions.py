"""Joins conditions that are each safe to use beside `and`."""

from collections.abc import Iterable


def all_of(conditions: Iterable[str | None]) -> str:
    return " and ".join(dict.fromkeys(found for found in conditions if found and found != "true")) or "true"


def any_of(conditions: Iterable[str | None]) -> str:
    kept = list(dict.fromkeys(found for found in conditions if found and found != "false"))
    return "true" if "true" in kept else f"({' or '.join(kept)})" if kept[1:] else kept[0] if kept else "false"
