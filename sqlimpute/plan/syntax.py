"""Looks into the nodes of an expression's syntax tree."""

from collections.abc import Iterator
from typing import Any

from sqlimpute.database.quoting import Scalar, fold

Node = dict[str, Any]

_EQUALITIES = ("COMPARE_EQUAL", "COMPARE_NOTEQUAL", "COMPARE_IN", "COMPARE_NOT_IN")
_SAMENESS = ("COMPARE_DISTINCT_FROM", "COMPARE_NOT_DISTINCT_FROM")


def children(node: Node) -> Iterator[Node]:
    pending = list(node.values())
    while pending:
        item = pending.pop(0)
        if isinstance(item, dict) and "class" in item:
            yield item
        elif isinstance(item, dict):
            pending.extend(item.values())
        elif isinstance(item, list):
            pending.extend(item)


def nodes(root: Node) -> list[Node]:
    """All of a tree's nodes, each after those below it."""
    found = [root]
    for node in found:
        found.extend(children(node))
    return found[::-1]


def is_null(node: Node) -> bool:
    return bool(node["class"] == "CONSTANT" and node["literal"]["kind"] == "NULL_LITERAL")


def constant(node: Node) -> Scalar | None:
    """The text or number that a node spells out, if it does."""
    if node["class"] != "CONSTANT":
        return None
    kind, text = node["literal"]["kind"], node["literal"]["text"]
    try:
        return str(text) if kind == "STRING" else int(text) if kind == "INTEGER" else float(text)
    except ValueError:
        return None


def function(node: Node) -> str | None:
    return "coalesce" if node["type"] == "OPERATOR_COALESCE" else fold(node.get("function_name", "")) or None


def column_name(node: Node) -> str | None:
    """The column that a node is, or is the reported value of."""
    if function(node) == "reported":
        node = next(children(node))
    names = node.get("column_names", ())
    return str(names[0]) if len(names) == 1 else None


def is_equality(node: Node) -> bool:
    """Whether it asks if its first operand is one of the others."""
    return node["type"] in (*_EQUALITIES, *_SAMENESS)


def is_ordering(node: Node) -> bool:
    """Whether it asks which of its operands is the greater."""
    is_comparison = node["class"] in ("COMPARISON", "BETWEEN") and not is_equality(node)
    return is_comparison or function(node) in ("greatest", "least")


def compares_with_null(node: Node) -> bool:
    is_comparison = node["type"] in _EQUALITIES or node["class"] in ("COMPARISON", "BETWEEN")
    return is_comparison and node["type"] not in _SAMENESS and any(map(is_null, children(node)))


def outcomes(node: Node) -> list[Node] | None:
    """For a node that picks one of several values, those values."""
    if node["class"] == "CASE":
        return [*(check["then_expr"] for check in node["case_checks"]), node["else_expr"]]
    picked = {"coalesce": slice(None), "ifnull": slice(None), "if": slice(1, None), "nullif": slice(1)}
    picked |= {"greatest": slice(None), "least": slice(None)}
    name = function(node)
    return list(children(node))[picked[name]] if name in picked else None
