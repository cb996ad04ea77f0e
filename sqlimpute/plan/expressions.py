"""Accepts exactly one scalar expression whose value depends on its row alone."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from sqlimpute.database.parser import syntax_tree, without_comments
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import suggestion
from sqlimpute.plan.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from sqlimpute.plan.syntax import Node, children

_PREFIX = len("select ")
_BRACKETS = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_TOO_DEEP = f"It nests more than {MAX_EXPRESSION_DEPTH} deep. Compute a part of it in an edit."
_OUR_FUNCTIONS = ("reported", "imputed")
IN_ORDER = ("lag", "lead", "row_number")
"""The functions that look along the rows of a group."""
_BY = ' An edit with by can look at a group: by = "household" and set = { total = "sum(pay)" }.'
_REFUSED_CLASSES = {
    "SUBQUERY": "a subquery",
    "WINDOW": "a window function",
    "STAR": "* or columns()",
    "PARAMETER": "a parameter",
    "POSITIONAL_REFERENCE": "a column's position",
    "DEFAULT": "default",
}
# DuckDB doesn't mark these as volatile, but they read the clock, the session or DuckDB's release.
_UNSTEADY = frozenset(
    {"now", "today", "ago", "transaction_timestamp", "txid_current", "getvariable", "in_search_path", "user"}
    | {"session_user", "version", "hash", "format_type", "getenv"}
)
_UNSTEADY_PREFIXES = ("current_", "get_current_", "get_block_", "pg_", "json_serialize_", "json_deserialize_")
_MAKES_ZONED = re.compile(r"timestamptz|timetz|time\s*zone|to_timestamp|%z", re.IGNORECASE)
"""The types, functions and formats that can make a time with a zone out of columns that have none."""


class ExpressionError(ValueError):
    """Why an expression is refused, as a sentence."""


@dataclass(frozen=True)
class Call:
    """A use of reported() or imputed(), with its place in the expression's bytes."""

    function: str
    column: str
    start: int
    end: int


@dataclass(frozen=True)
class Parsed:
    text: str
    """Without comments."""
    root: Node
    columns: list[str]
    calls: list[Call]
    is_grouped: bool = False
    """It may look at the other rows of a group."""

    def replacing(self, replacements: dict[Call, str]) -> str:
        text = self.text.encode()
        for call in sorted(replacements, key=lambda call: -call.start):
            text = text[: call.start] + replacements[call].encode() + text[call.end :]
        return text.decode()


def _only_expression(tree: dict[str, Any]) -> dict[str, Any]:
    if tree["error"]:
        if tree.get("error_type") == "parser":
            raise ExpressionError(f"It isn't valid SQL: {tree['error_message']}.")
    elif len(tree["statements"]) == 1:
        select = tree["statements"][0]["node"]
        clauses = ("modifiers", "where_clause", "group_expressions", "having", "sample", "qualify")
        if (
            select["type"] == "SELECT_NODE"
            and len(select["select_list"]) == 1
            and select["from_table"]["type"] == "EMPTY"
            and not any(select.get(clause) for clause in clauses)
            and not select["select_list"][0].get("alias")
        ):
            expression: dict[str, Any] = select["select_list"][0]
            return expression
    raise ExpressionError("It is neither a column's name nor one SQL expression.")


def _call(node: dict[str, Any]) -> Call:
    function = fold(node["function_name"])
    arguments = list(children(node))
    if len(arguments) != 1 or len(arguments[0].get("column_names", ())) != 1:
        raise ExpressionError(f"{function}() takes one column's name.")
    start = node["query_location"] - _PREFIX
    return Call(function, arguments[0]["column_names"][0], start, start + node["query_location_length"])


class Parser:
    def __init__(self, database: Database) -> None:
        self._database = database

    @cached_property
    def _functions(self) -> dict[str, str]:
        """Each function's kind: scalar, aggregate, volatile or foreign."""
        return {fold(name): kind for name, kind in self._database.rows("engine/checks/functions")}

    def sees_group(self, node: Node) -> bool:
        """Whether a node calls an aggregate, or a function that looks along a group."""
        name = fold(node["function_name"]) if node["class"] == "FUNCTION" else ""
        return name in IN_ORDER or self._functions.get(name) == "aggregate"

    def parse(self, text: str, is_grouped: bool = False) -> Parsed:
        if len(text) > MAX_EXPRESSION_LENGTH:
            raise ExpressionError(f"It is longer than {MAX_EXPRESSION_LENGTH:,} characters.")
        bare = without_comments(text)
        if _MAKES_ZONED.search(bare):
            self._database.use_utc()
        if max(accumulate(_BRACKETS.get(letter, 0) for letter in text), default=0) > MAX_EXPRESSION_DEPTH:
            raise ExpressionError(_TOO_DEEP)
        try:
            parsed = Parsed(bare, _only_expression(syntax_tree(self._database, bare)), [], [], is_grouped)
            self._visit(parsed.root, frozenset(), parsed, 1)
        except RecursionError:
            raise ExpressionError(_TOO_DEEP) from None
        except StatementError as error:
            raise ExpressionError(f"It isn't valid SQL: {error}") from error
        return parsed

    def _visit(self, node: dict[str, Any], parameters: frozenset[str], parsed: Parsed, depth: int) -> None:
        if depth > MAX_EXPRESSION_DEPTH:
            raise ExpressionError(_TOO_DEEP)
        kind = node["class"]
        if kind == "WINDOW" and parsed.is_grouped:
            raise ExpressionError("Leave out over (...). The edit's by and order say which rows it looks at.")
        if kind in _REFUSED_CLASSES:
            advice = _BY if kind == "WINDOW" else ""
            raise ExpressionError(f"An expression sees one row, so it can't use {_REFUSED_CLASSES[kind]}.{advice}")
        if kind == "COLUMN_REF" and fold(node["column_names"][0]) not in parameters:
            parsed.columns.append(node["column_names"][0])
        elif kind == "LAMBDA" and node.get("syntax_type") != "SINGLE_ARROW":
            named = [node["lhs"], *children(node["lhs"])]
            parameters |= {fold(name) for item in named for name in item.get("column_names", ())}
        elif kind == "FUNCTION" and fold(node["function_name"]) in _OUR_FUNCTIONS:
            parsed.calls.append(_call(node))
            return
        elif kind == "FUNCTION" and not node["is_operator"] and not (parsed.is_grouped and self.sees_group(node)):
            self._check_function(fold(node["function_name"]), len(list(children(node))))
        for child in children(node):
            self._visit(child, parameters, parsed, depth + 1)

    def _check_function(self, name: str, arguments: int) -> None:
        kind = self._functions.get(name)
        reads_clock = name == "age" and arguments == 1
        if kind == "volatile" or reads_clock or name in _UNSTEADY or name.startswith(_UNSTEADY_PREFIXES):
            raise ExpressionError(f"{name}() can change from run to run, so the result couldn't be replayed.")
        if kind == "aggregate":
            raise ExpressionError(f"An expression sees one row, so it can't use the aggregate {name}().{_BY}")
        if name in IN_ORDER:
            raise ExpressionError(
                f"An expression sees one row, so it can't use {name}(). An edit with by and order can."
            )
        if kind == "foreign":
            raise ExpressionError(f"{name}() isn't built into DuckDB, so the audit couldn't show what it does.")
        if kind is None:
            known = [*self._functions, *_OUR_FUNCTIONS]
            raise ExpressionError(f"There is no scalar function {name}().{suggestion(name, known)}")
