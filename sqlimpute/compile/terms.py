"""Expressions that look at a group of rows.

Each call such as sum(pay) or lag(pay) is a term: it is computed first, as a column of its own. What is left is an
ordinary expression over one row. Only functions whose value doesn't depend on the order of reading are offered.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.parser import expression_sql, expression_tree
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import StatementError
from sqlimpute.database.templates import fragment
from sqlimpute.plan import syntax
from sqlimpute.plan.expressions import IN_ORDER, ExpressionError
from sqlimpute.plan.syntax import Node

_SYNONYMS = {"mean": "avg", "min_by": "arg_min", "max_by": "arg_max", "stddev_samp": "stddev", "var_samp": "variance"}
_ARGUMENTS = {
    **dict.fromkeys(("count", "count_if", "sum", "avg", "stddev", "variance", "min", "max", "median"), (1,)),
    **dict.fromkeys(("bool_and", "bool_or", "first", "last", "any_value", "list"), (1,)),
    **dict.fromkeys(("quantile_cont", "quantile_disc", "arg_min", "arg_max"), (2,)),
    **dict.fromkeys(("lag", "lead"), (1, 2, 3)),
    **dict.fromkeys(("row_number", "count_star"), (0,)),
}
"""By function, how many it may take."""
_BY_PLACE = {"first": "arg_min_null", "last": "arg_max_null", "any_value": "arg_min"}
_PICKING = ("min", "max", "arg_min", "arg_max", "lag", "lead", *_BY_PLACE)
"""They give one of their first argument's values."""
IN_DOUBLES = ("avg", "stddev", "variance", "median", "quantile_cont")
ADDING = ("sum", "avg")
BY_ORDER = ("list", "arg_min", "arg_max", *_BY_PLACE)
"""The aggregates whose value may depend on the edit's order."""


def term_sql(macro: str, *arguments: object) -> str:
    return fragment("frames/grouping/term_macros", macro, *arguments)


@dataclass(frozen=True, eq=False)
class Term:
    text: str
    column: Column
    """It stands for the term in expressions. Its sources are the work table's columns that the term depends on."""
    sql: str
    layer: int
    """From 1. It reads only the terms of earlier layers."""
    function: str | None = None
    """None for one that only serves to compute another."""
    arguments: list[Expression] = field(default_factory=list)
    filter: Expression | None = None
    is_distinct: bool = False


@dataclass(frozen=True)
class _Call:
    text: str
    function: str
    arguments: list[Expression]
    filter: Expression | None

    @property
    def conditions(self) -> list[str]:
        return [self.filter.sql] if self.filter else []

    @property
    def reads(self) -> list[Column]:
        expressions = [*self.arguments, *filter(None, [self.filter])]
        return [column for expression in expressions for column in expression.mentioned]


class Terms:
    """Those of one edit. `keys` are the columns that its by and order read."""

    def __init__(self, scope: Scope, keys: list[Column], has_order: bool) -> None:
        self._scope, self._keys, self._has_order = scope, keys, has_order
        self._by_sql: dict[str, Term] = {}
        self.places: list[tuple[str, str]] = []
        """Each list() that is read at the place which a column gives, with that column."""

    @property
    def all(self) -> list[Term]:
        return list(self._by_sql.values())

    def of(self, columns: Sequence[Column]) -> list[Term]:
        return [term for term in self.all if term.column in columns]

    def behind(self, columns: Sequence[Column], *, in_own_row: bool = False) -> list[Column]:
        """The columns, with each term replaced by those that it reads; perhaps not by way of lag() and lead()."""
        terms = {term.column: term for term in self.all}
        found = []
        for column in columns:
            term = terms.get(column)
            if term is None:
                found.append(column)
            elif not in_own_row:
                found += column.sources
            elif term.function not in IN_ORDER:
                found += self.behind(_Call("", "", term.arguments, term.filter).reads, in_own_row=True)
        return list(dict.fromkeys(found))

    def find(self, key: str, text: str) -> Expression | None:
        """Reports its problems to the scope."""
        scope = self._scope
        place = scope.place(key, text)
        try:
            root = None if text in scope else scope.parser.parse(text, is_grouped=True).root
            if root is None or not any(map(scope.parser.sees_group, syntax.nodes(root))):
                return scope.bind_with(key, text, place, [])
            self._note_places(root)
            for node in filter(scope.parser.sees_group, syntax.nodes(root)):
                name = self._term(node, key, place).column.sql
                node.clear()
                node.update(expression_tree(scope.database, name))
            return self._bind(root, key, place)
        except ExpressionError as error:
            scope.problems.append(f"{place}: {error}")
            return None

    def _note_places(self, root: Node) -> None:
        for node in syntax.nodes(root):
            if node["type"] == "ARRAY_EXTRACT" or syntax.function(node) in ("list_extract", "array_extract"):
                listed, index, *_ = syntax.children(node)
                if syntax.function(listed) == "list" and syntax.column_name(index):
                    texts = [expression_sql(self._scope.database, part) for part in (listed, index)]
                    self.places.append((texts[0], texts[1]))

    def _bind(self, node: Node, key: str, place: str) -> Expression:
        text = expression_sql(self._scope.database, node)
        return self._scope.bind_with(key, text, place, [term.column for term in self.all])

    def _term(self, node: Node, key: str, place: str) -> Term:
        written = fold(node["function_name"])
        function = _SYNONYMS.get(written, written)
        self._check(node, written, function)
        arguments = [self._bind(argument["expression"], key, place) for argument in node["arguments"]]
        condition = self._bind(node["filter"], key, place) if node["filter"] else None
        if condition and condition.type != "BOOLEAN":
            raise ExpressionError(f"The filter of {written}() is {condition.type}, not true or false.")
        call = _Call(expression_sql(self._scope.database, node), function, arguments, condition)
        if function == "count_if" and arguments[0].type != "BOOLEAN":
            raise ExpressionError(f"count_if() takes a condition, not {arguments[0].type}.")
        if function in IN_DOUBLES and not types.is_number(arguments[0].type):
            raise ExpressionError(f"{written}() takes a number, not {arguments[0].type}.")
        if function in ("quantile_disc", *IN_DOUBLES) and arguments[0].levels and not arguments[0].is_number:
            raise ExpressionError(f"{written}() takes a number, not an ordered category.")
        if function in ("lag", "lead") and arguments[1:] and arguments[1].inputs:
            raise ExpressionError(f"{written}() goes a fixed number of rows.")
        values = [types.without_nan(argument.sql, argument.type) for argument in arguments]
        sql = term_sql("count_distinct", values[0], call.conditions) if node["distinct"] else self._sql(call, values)
        term = self._add(call, call.text, sql)
        term = replace(term, function=function, arguments=arguments, filter=condition, is_distinct=node["distinct"])
        self._by_sql[sql] = term
        if function in _PICKING:
            levels = arguments[0].levels
            default = node["arguments"][2]["expression"] if arguments[2:] else None
            is_level = default is None or arguments[2].levels == levels or syntax.is_null(default)
            is_level = is_level or syntax.constant(default or {}) in levels
            term.column.levels = levels if is_level else ()
            term.column.has_levels = types.is_quantity(term.column.type) and not arguments[0].is_number
        if function in ("list", *_PICKING) and arguments[0].levels and not term.column.levels:
            self._scope.warnings.append(f"{place}: {call.text} gives plain values, without the order of their levels.")
        return term

    def _check(self, node: Node, written: str, function: str) -> None:
        if function not in _ARGUMENTS:
            offered = ", ".join(sorted(_ARGUMENTS.keys() - {"count_star"}))
            raise ExpressionError(f"{written}() isn't offered over a group. These are: {offered}.")
        if len(node["arguments"]) not in _ARGUMENTS[function] or any(part["name"] for part in node["arguments"]):
            raise ExpressionError(f"{written}() takes {' or '.join(map(str, _ARGUMENTS[function]))} arguments here.")
        if function in IN_ORDER and not self._has_order:
            raise ExpressionError(f"{written}() needs the edit's order.")
        if function in IN_ORDER and node["filter"]:
            raise ExpressionError(f"{written}() takes no filter.")
        if node["order_bys"]["orders"]:
            raise ExpressionError(f"Leave order by out of {written}(), and give the edit an order.")
        if node["distinct"] and function != "count":
            raise ExpressionError("distinct goes with count() only.")

    def _sql(self, call: _Call, values: list[str]) -> str:
        function, conditions = call.function, call.conditions
        if function in IN_ORDER:
            return term_sql("along_or", function, *values) if values[2:] else term_sql("along", function, values)
        if function == "count_if":
            return term_sql("aggregate", "count_star", [], [*conditions, values[0]])
        if function == "sum":
            return self._sum(call, values[0], call.arguments[0].type)
        if function == "avg":
            return self._mean(call, values[0])
        if function in ("stddev", "variance"):
            mean = self._helper(call, "its mean", self._mean(call, values[0]))
            squares = self._sum(call, term_sql("squared_deviation", values[0], mean), "DOUBLE")
            return term_sql("spread", squares, term_sql("aggregate", "count", values, conditions), function == "stddev")
        if function in ("median", "quantile_cont"):
            return term_sql("aggregate", function, [term_sql("as_type", values[0], "double"), *values[1:]], conditions)
        if function in _BY_PLACE:
            return term_sql("aggregate", _BY_PLACE[function], [values[0], self._place(call)], conditions)
        if function == "list":
            return term_sql("listed", values[0], self._place(call), conditions)
        ranked = call.arguments[-1].ranked if call.arguments else None
        if ranked and (function in ("arg_min", "arg_max") or (function in ("min", "max") and ranked.ranks)):
            key = ranked.sql if ranked.ranks else values[-1]
            return term_sql("at_extreme", values[0], key, self._place(call), function.endswith("max"), conditions)
        return term_sql("aggregate", function, values, conditions)

    def _sum(self, call: _Call, value: str, sql_type: str) -> str:
        if types.is_float(sql_type):
            unit = self._helper(call, "the unit in which it adds up exactly", term_sql("unit", value, call.conditions))
            return term_sql("exact_sum", term_sql("as_type", value, "double"), unit, call.conditions)
        total = term_sql("aggregate", "sum", [value], call.conditions)
        return term_sql("as_type", total, "bigint") if types.is_integer(sql_type) or sql_type == "BOOLEAN" else total

    def _mean(self, call: _Call, value: str) -> str:
        count = term_sql("aggregate", "count", [value], call.conditions)
        return term_sql("mean", self._sum(call, value, call.arguments[0].type), count)

    def _place(self, call: _Call) -> str:
        if not self._has_order:
            return self._scope.own.row
        return self._helper(call, "each row's place in its group", term_sql("along", "row_number", []))

    def _helper(self, call: _Call, words: str, sql: str) -> str:
        return self._add(call, f"For {call.text}: {words}", sql).column.sql

    def _add(self, call: _Call, text: str, sql: str) -> Term:
        if sql not in self._by_sql:
            scope = self._scope
            inner = [term for term in self.all if term.column.sql in sql or term.column in call.reads]
            columns = dict.fromkeys([*call.reads, *(term.column for term in inner)])
            try:
                kind = scope.database.columns("frames/grouping/bind_term", term=sql, columns=columns, own=scope.own)[
                    "value"
                ]
            except StatementError as error:
                raise ExpressionError(str(error)) from error
            name = f"{scope.own.prefix}term_{len(self._by_sql) + 1}"
            column = Column(name, kind, scope.own, is_derived=True, is_edited=True)
            column.sources = self.behind([*call.reads, *self._keys])
            self._by_sql[sql] = Term(text, column, sql, 1 + max((term.layer for term in inner), default=0))
        return self._by_sql[sql]
