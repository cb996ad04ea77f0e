"""DuckDB's parser, for looking into an expression before anything runs it."""

import json
from typing import Any

import duckdb

from sqlimpute.database.session import Database


def syntax_tree(database: Database, expression: str) -> dict[str, Any]:
    """The tree of `select <expression>`. Its locations are byte offsets into that statement."""
    tree: dict[str, Any] = json.loads(database.row("engine/checks/syntax_tree", expression=expression)[0])
    return tree


def expression_tree(database: Database, expression: str) -> dict[str, Any]:
    """The root of a valid expression."""
    root: dict[str, Any] = syntax_tree(database, expression)["statements"][0]["node"]["select_list"][0]
    return root


def expression_sql(database: Database, root: dict[str, Any]) -> str:
    tree = syntax_tree(database, "1")
    tree["statements"][0]["node"]["select_list"] = [root]
    statement: str = database.row("engine/checks/from_syntax_tree", tree=json.dumps(tree))[0]
    return statement.removeprefix("SELECT ")


def token_spans(sql: str) -> list[tuple[duckdb.token_type, int, int]]:
    """Each token's kind, and its first byte and that of the next."""
    tokens = duckdb.tokenize(sql)
    ends = [start for start, _ in tokens[1:]] + [len(sql.encode())]
    return [(kind, start, end) for (start, kind), end in zip(tokens, ends, strict=False)]


def without_comments(expression: str) -> str:
    text = expression.encode()
    for kind, start, end in reversed(token_spans(expression)):
        if kind == duckdb.token_type.comment:
            text = text[:start] + b" " + text[end:]
    return text.decode().strip()


def conditions(database: Database, condition: str) -> tuple[list[str], bool]:
    """The conditions that `condition` joins with `and` and `or`, as SQL in parentheses, and whether it has an `or`."""
    pending, found, has_or = [expression_tree(database, condition)], [], False
    while pending:
        node = pending.pop(0)
        if node["class"] == "CONJUNCTION":
            has_or = has_or or node["type"] == "CONJUNCTION_OR"
            pending[:0] = node["children"]
        else:
            found.append(f"({expression_sql(database, node)})")
    return found, has_or
