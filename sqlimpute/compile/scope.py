"""Resolves the names and expressions of a plan against the data, collecting every problem."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from sqlimpute.compile.branches import Branches
from sqlimpute.compile.columns import Column, Expression, OwnNames
from sqlimpute.compile.fractions import Fractions, decimals_advice
from sqlimpute.compile.rewriting import Rewriter
from sqlimpute.database import types
from sqlimpute.database.parser import expression_tree
from sqlimpute.database.quoting import Scalar, fold, identifier, literal, loosely
from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import counted, examples, suggestion
from sqlimpute.plan.expressions import ExpressionError, Parsed, Parser
from sqlimpute.plan.keys import DesignKeys
from sqlimpute.plan.steps import Role, StepKeys
from sqlimpute.plan.syntax import Node


@dataclass(frozen=True)
class DonorFileKeys:
    """A step's donor_input, donor_id and donor_weight."""

    name: str
    ids: tuple[str, ...]
    weight: str | None


@dataclass(eq=False)
class DonorFile:
    name: str
    """As the plan has it."""
    scope: "Scope"
    """Its own columns, id and weight."""
    table: str
    """Its rows, laid out as in the work table."""
    rows: int = 0


Finding = TypeVar("Finding")


@dataclass(frozen=True)
class WholeDesign:
    """What a part must know of the whole sample, so that the replicates of all parts line up."""

    sizes: list[int]
    """How many clusters each stratum has."""
    clusters: list[tuple[list[str], int]]
    """The part's own, each with its key as text and its number in the whole sample."""
    seed: int


@dataclass(frozen=True)
class Design:
    keys: DesignKeys
    strata: list[Column]
    clusters: list[Column]
    replicate_weights: list[Column]
    population: Column | None = None
    whole: WholeDesign | None = None

    def key(self, ids: list[Column]) -> list[Column]:
        """The columns that name a cluster. Without clusters or ids, the row's position goes with them."""
        return list(dict.fromkeys([*self.strata, *(self.clusters or ids)]))

    @property
    def columns(self) -> list[Column]:
        return [*self.strata, *self.clusters, *self.replicate_weights, *filter(None, [self.population])]


@dataclass(frozen=True)
class Use:
    """An expression under a key of a step."""

    key: str
    expression: Expression
    role: Role = Role.NONE


@dataclass
class Bound:
    """What binding found out about a step. The step itself can't hold that, since it may run on many inputs."""

    keys: StepKeys | None = None
    uses: list[Use] = field(default_factory=list)
    reads: set[Column] = field(default_factory=set)
    reads_all: bool = False
    """It chooses its predictors among all columns."""
    origins: dict[Column, tuple[Column, ...]] = field(default_factory=dict)
    """By column that it edits, those of the same row that it computes the value from."""
    donor_file: DonorFile | None = None
    _findings: dict[type, Any] = field(default_factory=dict)

    def role_of(self, key: str) -> Role:
        return self.keys.role_of(key) if self.keys else Role.NONE

    def under(self, key: str) -> list[Expression]:
        return [use.expression for use in self.uses if use.key == key]

    def named(self, roles: Role) -> list[Expression]:
        return [use.expression for use in self.uses if use.role & roles]

    def keep(self, finding: object) -> None:
        self._findings[type(finding)] = finding

    def finding(self, kind: type[Finding]) -> Finding:
        return cast(Finding, self._findings[kind])


class Scope:
    """While a plan is checked, `find_*` resolve and report; while it runs, `column` and `expression` look up."""

    def __init__(self, database: Database, input_types: Mapping[str, str], plan_names: Iterable[str]) -> None:
        self.database = database
        self.own = OwnNames([*input_types, *plan_names])
        self.ids: list[Column] = []
        self.weight: Expression | None = None
        self.is_in_order = False
        """Whether the input's order is that of its ids."""
        self.holds_input = False
        """Whether the work table has all the input's columns, so that the result needs no join."""
        self.design: Design | None = None
        self.expanding_edits: set[str] = set()
        """In a run on half-samples, the edits whose sums and counts stand for those of the whole sample."""
        self.fractions = Fractions({})
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self.universes: list[tuple[str, Expression]] = []
        """Each with where it stands in the plan."""
        self.filters: list[tuple[str, Expression]] = []
        """The same for the edits' conditions."""
        self.parsed: list[tuple[str, str, Node]] = []
        """Each expression's place in the plan, its text and its tree."""
        self.bound = Bound()
        """That of the step being bound, or else of the plan as a whole."""
        self.of_plan = self.bound
        self._bound: dict[int, Bound] = {}
        self.donor_files: dict[DonorFileKeys, DonorFile] = {}
        self.where = "The plan"
        """What is being checked, to begin a problem's sentence with."""
        self._columns = {fold(name): Column(name, kind, self.own) for name, kind in input_types.items()}
        self._by_loose_name = {loosely(column.name): column for column in self._columns.values()}
        self._expressions: dict[str, Expression] = {}
        self._branches: dict[Expression, Branches] = {}
        self._visitors: dict[str, Column] = {}
        self.parser = Parser(database)

    @property
    def columns(self) -> list[Column]:
        """The input's columns, then the derived ones."""
        return list(self._columns.values())

    @property
    def structural(self) -> list[Column]:
        """The columns that describe the sample, not the respondent."""
        described = self.design.columns if self.design else []
        return [*self.ids, *(self.weight.columns if self.weight else ()), *described]

    @property
    def keeps_order(self) -> bool:
        """Whether the work table stays in the input's order. DuckDB moves a row when it updates a nested value."""
        return self.is_in_order and all(types.is_simple(column.type) for column in self.columns if column.has_state)

    @property
    def work_width(self) -> int:
        """About how many columns the work table has."""
        return sum(3 if column.has_state else 1 for column in self.columns if column.is_used or self.holds_input)

    def ids_in_words(self, count: int, ids: Sequence[object]) -> str:
        """`ids` are the first of `count`."""
        return examples("id" if self.ids else "row", ids, count)

    def rows_in_words(self, count: int, ids: Sequence[object]) -> str:
        """For instance "3 rows (ids 4, 8, 15)"."""
        return f"{counted(count, 'row')} ({self.ids_in_words(count, ids)})"

    @property
    def mixes_ids(self) -> bool:
        """Whether a donor file's id has another form than the input's, so that a list of donors must hold text."""
        return any(file.scope.id_form != self.id_form for file in self.donor_files.values())

    @property
    def id_form(self) -> list[tuple[str, str]]:
        return [(column.name if self.ids[1:] else "", column.type) for column in self.ids] or [("", "BIGINT")]

    def __contains__(self, name: str) -> bool:
        return self.lookup(name) is not None

    def lookup(self, name: str) -> Column | None:
        return self._columns.get(fold(name)) or self._visitors.get(name) or self._by_loose_name.get(loosely(name))

    def column(self, name: str) -> Column:
        return self._columns.get(fold(name)) or self._visitors.get(name) or self._by_loose_name[loosely(name)]

    def begin_step(self, step: StepKeys) -> None:
        """What is found from here on belongs to this step. One whose keys change by cycle is several."""
        self.bound, self.where = self.of_step(step), f'Step "{step.name}"'

    def end_steps(self) -> None:
        self.bound = self.of_plan

    def of_step(self, step: StepKeys) -> Bound:
        return self._bound.get(id(step)) or self._bound.setdefault(id(step), Bound(step))

    def forms_of(self, step: StepKeys) -> list[Bound]:
        """Those of a step in all its cycles."""
        return [bound for bound in self._bound.values() if bound.keys and bound.keys.name == step.name]

    @property
    def has_default_predictors(self) -> bool:
        return any(bound.reads_all for bound in self._bound.values())

    def found(self, names: Iterable[str]) -> list[Column]:
        """The columns of these names, as far as they exist."""
        return list(dict.fromkeys(filter(None, map(self.lookup, names))))

    def expression(self, text: str) -> Expression:
        return self._expressions[text]

    def condition(self, text: str | None) -> Expression | None:
        return None if text is None else self._expressions[text]

    def branches(self, expression: Expression) -> Branches:
        return self._branches.setdefault(expression, Branches(self.database, expression))

    def keep_levels_or_forget(self, column: Column, value: Expression) -> None:
        """An order that the plan didn't declare can't hold for a column that an edit may give other values."""
        if not column.levels or column.keys.levels or types.is_enum(column.type) or value.levels == column.levels:
            return
        if value.column is None:
            rewriter = Rewriter(self.database, self.parser.parse(value.text).root, self.lookup)
            rewriter.follow_columns()
            if rewriter.gives_levels(column):
                return
        column.levels = ()
        self.warnings.append(
            f'{self.where}: it may give "{column.name}" values that are none of its levels, so the column counts as '
            "unordered throughout. To keep an order, give it levels under [columns]."
        )
        for text, expression in self._expressions.items():
            if column in expression.mentioned:
                self._expressions[text] = self._bind("set", text, f'{self.where}: "{text}"')

    def problem(self, sentence: str) -> None:
        self.problems.append(f"{self.where}: {sentence}")

    def derive(self, name: str, sql_type: str) -> Column:
        sql_type = self.fractions.declared_type(name, sql_type)
        column = self._columns[fold(name)] = Column(name, sql_type, self.own, is_derived=True)
        self._by_loose_name[loosely(name)] = column
        return column

    def find_column(self, key: str, name: str) -> Column | None:
        try:
            return self._use(key, name)
        except ExpressionError as error:
            self.problem(f"{key}: {error}")
            return None

    def find_target(self, key: str, name: str) -> Column | None:
        """A column that a step may change."""
        column = self.find_column(key, name)
        if column is not None and column in self.structural:
            is_weight = self.weight is not None and column in self.weight.columns
            role = "the weight" if is_weight else "the id" if column in self.ids else "part of the design"
            advice = f' The plan\'s weight may be an expression, such as "coalesce({column.plain}, 0)".'
            self.problem(f'{key}: "{column.name}" is {role}, which no step may change.{advice if is_weight else ""}')
            return None
        return column

    def place(self, key: str, text: str) -> str:
        """Where an expression stands in the plan, to begin a problem with."""
        shown = text if len(text) <= 100 else f"{text[:100]}..."
        return f'{self.where}: {key} "{shown}"'

    def bind_with(self, key: str, text: str, place: str, visitors: list[Column]) -> Expression:
        """An expression that may also read columns which the work table lacks. Raises ExpressionError."""
        self._visitors = {column.name: column for column in visitors}
        try:
            expression = self._bind(key, text, place)
        finally:
            self._visitors = {}
        self.bound.reads.update(set(expression.mentioned).difference(visitors))
        return expression

    def find_expression(self, key: str, text: str) -> Expression | None:
        if text not in self._expressions:
            place = self.place(key, text)
            try:
                self._expressions[text] = self._bind(key, text, place)
            except ExpressionError as error:
                self.problems.append(f"{place}: {error}")
        expression = self._expressions.get(text)
        role = self.bound.role_of(key)
        if expression is not None and Use(key, expression, role) not in self.bound.uses:
            self.bound.uses.append(Use(key, expression, role))
        for column in expression.mentioned if expression else ():
            self.bound.reads.add(column)
            column.named_as.add(role)
            if (
                role & Role.ORDER
                and column.levels
                and expression
                and expression.type == "VARCHAR"
                and not expression.levels
            ):
                self.warnings.append(
                    f'{self.where}: order "{text}" is plain text, and sorts by the alphabet, not by the levels of '
                    f'"{column.name}".'
                )
        return expression

    def refuse_targets(self, key: str, expression: Expression | None, columns: list[Column], advice: str) -> None:
        """Reports an expression that reads a column which its own step imputes."""
        for column in expression.reads(columns) if expression else ():
            self.problem(f'{key} uses "{column.name}", which this step imputes. {advice}')

    def refuse_given(self, keys: Iterable[str], sentence: str) -> None:
        """Reports each of the keys that the step being bound gives. `sentence` has {} for the key."""
        for key in self.bound.keys.given(*keys) if self.bound.keys else ():
            self.problem(sentence.format(key))

    def find_condition(self, key: str, text: str | None) -> Expression | None:
        expression = None if text is None else self.find_expression(key, text)
        if expression is not None and expression.type != "BOOLEAN":
            self.problem(f'{key} "{text}" is {expression.type}, not true or false. Compare it with a value.')
            return None
        if expression is not None and key in ("universe", "where"):
            (self.universes if key == "universe" else self.filters).append((f"{self.where}: {key}", expression))
        return expression

    def fits(self, column: Column, value: Scalar) -> bool:
        """Whether the column's type holds `value` as it is."""
        if types.is_number(column.type) and isinstance(value, bool):
            return False
        try:
            return bool(self.database.row("engine/checks/fits", value=literal(value), type=column.type)[0])
        except StatementError:
            return False

    def check_fits(self, key: str, column: Column, value: Scalar | None) -> None:
        is_rounded = type(value) is int and types.is_float(column.type) and not column.holds_exactly(value)
        if value is None or (self.fits(column, value) and not is_rounded):
            return
        is_fraction = isinstance(value, float) and not value.is_integer() and types.is_integer(column.type)
        if not (is_fraction and self.fractions.ask(column)):
            advice = decimals_advice(column) if is_fraction and column.is_number else ""
            self.problem(f'{key}: "{column.name}" is {column.type} and can\'t hold {value!r}.{advice}')

    def _use(self, key: str, name: str, advice: str = "") -> Column:
        if name not in self:
            near = suggestion(name, (column.name for column in self.columns))
            raise ExpressionError(f'There is no column "{name}".{near}{advice}')
        column = self.column(name)
        column.is_used = True
        column.named_as.add(self.bound.role_of(key))
        return column

    def _bind(self, key: str, text: str, place: str) -> Expression:
        if text in self:
            return self._use(key, text).as_expression()
        parsed = self.parser.parse(text)
        columns = list(dict.fromkeys(self._use(key, name, _if_text(key, name, text)) for name in parsed.columns))
        watched = list(dict.fromkeys(self._use(key, call.column) for call in parsed.calls))
        for column in watched:
            column.is_watched = True
        self.parsed.append((place, text, parsed.root))
        rewriter = Rewriter(self.database, deepcopy(parsed.root), self.lookup)
        rewriter.follow_columns()
        self.warnings += [f"{place}: {doubt}" for doubt in rewriter.doubts]
        sql = self._over_work_table(self.parser.parse(rewriter.sql) if rewriter.is_changed else parsed)
        sql, sql_type = self._typed(sql, {*columns, *watched})
        is_quoted_name = len(columns) == 1 and loosely(parsed.text) == loosely(columns[0].sql)
        only = columns[0] if is_quoted_name else None
        levels = rewriter.ordered.levels if rewriter.ordered else ()
        return Expression(text, sql, sql_type, tuple(columns), only, tuple(watched), levels=levels)

    def _over_work_table(self, parsed: Parsed) -> str:
        replacements = {}
        for call in parsed.calls:
            column = self.column(call.column)
            if call.function == "reported" and column.is_derived:
                raise ExpressionError(f'"{column.name}" is derived, so it has no reported value.')
            is_imputed = f"({column.state} in ('imputed', 'amended'))"
            replacements[call] = column.reported if call.function == "reported" else is_imputed
        return f"({parsed.replacing(replacements)})"

    def _typed(self, sql: str, columns: set[Column]) -> tuple[str, str]:
        """The SQL as DuckDB takes it, and its type."""

        def type_of(expression: str) -> str:
            return self.database.columns("engine/checks/bind", expression=expression, columns=columns)["value"]

        def type_if_any(expression: str) -> str | None:
            with suppress(StatementError):
                return type_of(f"({expression})")
            return None

        def rewritten(sql: str, change: Callable[[Rewriter, Callable[[str], str | None]], None]) -> str:
            rewriter = Rewriter(self.database, expression_tree(self.database, sql), self.lookup)
            change(rewriter, type_if_any)
            return f"({rewriter.sql})" if rewriter.is_changed else sql

        try:
            try:
                # A final semicolon parses alone, but not in parentheses.
                sql_type = type_of(sql)
            except StatementError as error:
                if "DATE" not in str(error):
                    raise
                sql = rewritten(sql, Rewriter.count_days)
                sql_type = type_of(sql)
            may_divide = "//" in sql or "divide" in fold(sql)
            return rewritten(sql, Rewriter.divide_wholly) if may_divide else sql, sql_type
        except StatementError as error:
            raise ExpressionError(str(error)) from error


def _if_text(key: str, name: str, expression: str) -> str:
    """Advice for an unknown name that may have been meant as a text."""
    may_be_text = identifier(name) in expression or key.startswith("set.") or name != expression
    return f" A text goes in single quotes, as in {literal(name)}." if may_be_text else ""
