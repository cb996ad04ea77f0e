"""DuckDB's parser, for looking into an expression before anything runs it."""

import json
from typing import Any

import duckdb

from sqlimpute.database.session import Database


def syntax_tree(database: Database, expression: str) -> dict[str, Any]:
    """The tree of `select <expression>`. Its locations are byte offsets into that statement."""
    tree: dict[str, Any] = json.loads(database.row("checks/syntax_tree", expression=expression)[0])
    return tree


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
    tree = syntax_tree(database, condition)
    select = tree["statements"][0]["node"]
    pending, found, has_or = list(select["select_list"]), [], False
    while pending:
        node = pending.pop(0)
        if node["class"] == "CONJUNCTION":
            has_or = has_or or node["type"] == "CONJUNCTION_OR"
            pending[:0] = node["children"]
        else:
            select["select_list"] = [node]
            statement = database.row("checks/from_syntax_tree", tree=json.dumps(tree))[0]
            found.append(f"({statement.removeprefix('SELECT ')})")
    return found, has_or
