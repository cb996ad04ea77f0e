"""Implicate 0: the rows without any value that was imputed or follows from one.

Such a value is *open*. It is so if any implicate filled it, or if the implicates differ in it. They may also agree by
chance, on a skip that an imputed gate decided and on all that rules then made of that skip. To find those, this goes
through the last cycle's steps once more.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from sqlimpute.database.parser import expression_sql, expression_tree
from sqlimpute.database.quoting import fold
from sqlimpute.database.templates import fragment
from sqlimpute.engine.plan import PlanContent
from sqlimpute.methods.edit import Edit
from sqlimpute.plan import syntax
from sqlimpute.plan.syntax import Node
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.grouping import Grouping
from sqlimpute.work.history import History
from sqlimpute.work.order import SortKey
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Step
from sqlimpute.work.terms import term_sql
from sqlimpute.work.turn import Turn
from sqlimpute.work.workspace import Workspace

Marks = Mapping[Column, str]
"""By column, SQL for the rows in which its value counts."""

_BRACKETING = ("control", "answers", "lower", "upper")


@dataclass(frozen=True)
class _Opening:
    """Columns are open in the rows where they have a state, if one is given, and a condition holds."""

    words: str
    columns: list[Column]
    state: str | None
    condition: str
    by: list[Expression] | None = None
    """Set if the condition looks at the windows of an edit with `by`."""
    order: list[SortKey] = field(default_factory=list)


def _sql(macro: str, *arguments: object) -> str:
    return fragment("original/macros", macro, *arguments)


def _any(conditions: Iterable[str]) -> str:
    return fragment("matching/conditions", "any_of", [sql for sql in conditions if sql != "false"])


def make_original(workspace: Workspace, plan: PlanContent) -> None:
    """Makes work_original, which has the first implicate's rows, with a mark for each value that is open."""
    scope, first = workspace.scope, workspace.on_first_copy
    first.run("original/start", columns=[column for column in scope.columns if column.is_written or column.universe])
    turns = workspace.reported_turns
    # An earlier cycle may have imputed the gates already.
    openings = [*_by_own_universes(turns[0], turns[0].history.imputed, ())] if turns else []
    for turn in turns:
        step = next(step for step in plan.cycles[turn.place.cycle - 1] if step.name == turn.step)
        if universe := turn.outcome.universe:
            undecided = _is_undecided(turn, universe, _open(turn, universe.columns))
            openings.append(_Opening("outside the universe of its step", turn.targets, "outside", undecided))
        openings += _by_edit(turn, step) if isinstance(step, Edit) else _by_other_step(turn, step)
        openings += _by_own_universes(turn, turn.targets, turn.targets)
    for opening in openings:
        if opening.columns and opening.condition != "false":
            first.run("original/open", opening=opening)


def flagged_when_open(scope: Scope) -> list[Column]:
    """Their open values get flag 3. Any other column is open only by the draws of `locate`, and keeps its flag."""
    history = History(imputed=frozenset(column for column in scope.columns if column.is_imputed))
    return history.may_rest_on_imputed(column for column in scope.columns if column.has_flag)


def _open(turn: Turn, columns: Iterable[Column]) -> Marks:
    """Of the columns that may be open by the time of the turn."""
    return {column: _sql("is_open", column) for column in turn.history.may_rest_on_imputed(columns)}


def _open_unnoticed(turn: Turn, columns: Iterable[Column]) -> Marks:
    """What a rule computed from a filled value is filled already, unless that was a skip of the cycle before."""
    changed = turn.history.changed_in_cycle
    return {
        column: mark
        if turn.place.cycle > 1 and column.gates and not changed.issuperset(column.gates)
        else _sql("is_open_unfilled", column)
        for column, mark in _open(turn, columns).items()
        if column.has_state
    }


def _by_own_universes(turn: Turn, gates: Iterable[Column], changed: Sequence[Column]) -> Iterator[_Opening]:
    """`changed` are the columns that the turn itself may have opened."""
    opened = {*changed, *universes.follow_ups(turn.scope, changed)}
    for column in universes.follow_ups(turn.scope, gates):
        assert column.universe
        marks = {gate: _sql("is_open", gate) for gate in column.universe.reads(opened)}
        undecided = _is_undecided(turn, column.universe, {**_open(turn, column.universe.columns), **marks})
        yield _Opening("skipped", [column], "skipped", undecided)


def _by_edit(turn: Turn, step: Edit) -> Iterator[_Opening]:
    grouping, (values, where) = step.grouping(turn.scope), step.expressions(turn.scope)
    read = [column for column in turn.scope.footprints[step.name].reads if column.name in turn.scope]
    in_where = _reads(turn, where, grouping, _open(turn, read)) if where else "false"
    for column, value in zip(turn.targets, values, strict=True):
        condition = _any([in_where, _reads(turn, value, grouping, _open_unnoticed(turn, read))])
        by, order = (grouping.by, grouping.order) if grouping else (None, [])
        yield _Opening(f'set by step "{step.name}"', [column], "edited", condition, by, order)


def _reads(turn: Turn, expression: Expression, grouping: Grouping | None, marks: Marks) -> str:
    """SQL: the expression read a marked value. A group's terms are gone by now, so all branches around one count."""
    terms = grouping.terms.of(expression.columns) if grouping else []
    if grouping is None or not terms:
        return turn.scope.branches(expression).reads_marked(marks)

    def in_row(expressions: Sequence[Expression]) -> str:
        return _any(_reads(turn, found, None, marks) for found in expressions)

    found = [marks.get(column, "false") for column in expression.columns]
    for term in terms:
        if grouping.terms.of([column for part in (*term.arguments, term.filter) if part for column in part.columns]):
            in_any = _any(marks.get(column, "false") for column in term.column.sources)
            found.append(term_sql("aggregate", "bool_or", [in_any], []))
        else:
            found.append(grouping.reads_marked(term, in_row))
    return _any(found)


def _by_other_step(turn: Turn, step: Step) -> Iterator[_Opening]:
    """Deductions and the like, the values that members of a group copy from each other, and a bracket's summaries."""
    if turn.outcome.edited is None:
        return
    words, uses = f'set by step "{step.name}"', turn.scope.uses_of(step)
    sources = [source for column in turn.targets for source in column.sources]
    yield _Opening(words, turn.targets, "edited", _any(_open_unnoticed(turn, sources).values()))
    per = [use.expression for use in uses if use.key == "per"]
    if marks := _open(turn, [column for key in per for column in key.columns]):
        yield _Opening(words, turn.targets, "edited", term_sql("aggregate", "bool_or", [_any(marks.values())], []), per)
    asked = [use.expression.columns[0] for use in uses if use.key.removeprefix("spouse.") in _BRACKETING]
    if marks := _open(turn, asked):
        for amount in turn.targets:
            summaries = [column for column in turn.scope.columns if column.describes is amount]
            yield _Opening(words, summaries, None, _sql("is_open_with", amount, _any(marks.values())))


def _is_undecided(turn: Turn, universe: Expression, marks: Marks) -> str:
    """SQL: its truth depends on an open value. That of `a and b` doesn't, if one of the two is false without any."""
    database, by_name = turn.workspace.database, {fold(column.name): mark for column, mark in marks.items()}

    def is_undecided(node: Node) -> str:
        parts = [part for part in syntax.children(node) if part["class"] != "CONSTANT"]
        undecided = _any([*map(is_undecided, parts), by_name.get(fold(syntax.column_name(node) or ""), "false")])
        if node["class"] != "CONJUNCTION" or undecided == "false":
            return undecided
        deciding = "true" if node["type"] == "CONJUNCTION_OR" else "false"
        pairs = [(expression_sql(database, part), is_undecided(part)) for part in parts]
        return _sql("unless_decided", undecided, pairs, deciding)

    return is_undecided(expression_tree(database, universe.sql)) if marks else "false"
