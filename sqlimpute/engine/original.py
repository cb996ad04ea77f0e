"""Implicate 0: the rows without any value that was imputed or follows from one.

Such a value is *open*. It is so if any implicate filled it, or if the implicates differ in it. They may also agree by
chance, on a skip that an imputed gate decided and on all that rules then made of that skip. To find those, this goes
through the last cycle's steps once more.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.dependencies import History
from sqlimpute.compile.order import SortKey
from sqlimpute.compile.scope import Scope
from sqlimpute.compile.terms import term_sql
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.database.parser import expression_sql, expression_tree
from sqlimpute.database.quoting import fold
from sqlimpute.database.templates import fragment
from sqlimpute.frames import universes
from sqlimpute.frames.grouping import Grouping
from sqlimpute.frames.step_run import Turn, Workspace
from sqlimpute.methods.edit import Edit
from sqlimpute.plan import syntax
from sqlimpute.plan.steps import Role
from sqlimpute.plan.syntax import Node

Marks = Mapping[Column, str]
"""By column, SQL for the rows in which its value counts."""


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


def make_original(workspace: Workspace) -> None:
    """Makes work_original, which has the first implicate's rows, with a mark for each value that is open."""
    scope, first = workspace.scope, workspace.on_first_copy
    first.run("original/start", columns=[column for column in scope.columns if column.is_written or column.universe])
    turns = workspace.reported_turns
    # An earlier cycle may have imputed the gates already.
    openings = [*_by_own_universes(turns[0], turns[0].history.imputed, ())] if turns else []
    for turn in turns:
        step = turn.place.keys
        if universe := turn.universe:
            undecided = _is_undecided(turn, universe, _open(turn, universe.columns))
            openings.append(_Opening("outside the universe of its step", turn.targets, "outside", undecided))
        openings += _by_edit(turn, step) if isinstance(step, Edit) else _by_other_step(turn)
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
    read = [column for column in turn.bound.reads if column.name in turn.scope]
    in_where = _reads(turn, where, grouping, _open(turn, read)) if where else "false"
    for column, value in zip(turn.targets, values, strict=True):
        condition = any_of([in_where, _reads(turn, value, grouping, _open_unnoticed(turn, read))])
        by, order = (grouping.by, grouping.order) if grouping else (None, [])
        yield _Opening(f'set by step "{step.name}"', [column], "edited", condition, by, order)


def _reads(turn: Turn, expression: Expression, grouping: Grouping | None, marks: Marks) -> str:
    """SQL: the expression read a marked value. A group's terms are gone by now, so all branches around one count."""
    terms = grouping.terms.of(expression.columns) if grouping else []
    if grouping is None or not terms:
        return turn.scope.branches(expression).reads_marked(marks)

    def in_row(expressions: Sequence[Expression]) -> str:
        return any_of(_reads(turn, found, None, marks) for found in expressions)

    found = [marks.get(column, "false") for column in expression.columns]
    for term in terms:
        if grouping.terms.of([column for part in (*term.arguments, term.filter) if part for column in part.columns]):
            in_any = any_of(marks.get(column, "false") for column in term.column.sources)
            found.append(term_sql("aggregate", "bool_or", [in_any], []))
        else:
            found.append(grouping.reads_marked(term, in_row))
    return any_of(found)


def _by_other_step(turn: Turn) -> Iterator[_Opening]:
    """Deductions and the like, the values that members of a group copy from each other, and a bracket's summaries."""
    if turn.outcome.edited is None:
        return
    words = f'set by step "{turn.step}"'
    sources = [source for column in turn.targets for source in column.sources]
    chosen_by = [
        column for key in ("where", "recipients") for found in turn.bound.under(key) for column in found.columns
    ]
    read = [*_open_unnoticed(turn, sources).values(), *_open(turn, chosen_by).values()]
    yield _Opening(words, turn.targets, "edited", any_of(read))
    for column in turn.targets:
        # A value that was missing is filled by rule only inside its universes.
        for universe in filter(None, (column.universe, turn.universe)):
            undecided = _is_undecided(turn, universe, _open(turn, universe.columns))
            was_missing = f"{fragment('macros', 'cleaned', column, column.reported)} is null"
            yield _Opening(
                words, [column], "edited", "false" if undecided == "false" else all_of([was_missing, undecided])
            )
    per = turn.bound.under("per")
    if marks := _open(turn, [column for key in per for column in key.columns]):
        yield _Opening(
            words, turn.targets, "edited", term_sql("aggregate", "bool_or", [any_of(marks.values())], []), per
        )
    asked = [question.columns[0] for question in turn.bound.named(Role.ANSWER)]
    if marks := _open(turn, asked):
        for amount in turn.targets:
            summaries = [column for column in turn.scope.columns if column.describes is amount]
            yield _Opening(words, summaries, None, _sql("is_open_with", amount, any_of(marks.values())))


def _is_undecided(turn: Turn, universe: Expression, marks: Marks) -> str:
    """SQL: its truth depends on an open value. That of `a and b` doesn't, if one of the two is false without any."""
    database, by_name = turn.workspace.database, {fold(column.name): mark for column, mark in marks.items()}

    def is_undecided(node: Node) -> str:
        parts = [part for part in syntax.children(node) if part["class"] != "CONSTANT"]
        undecided = any_of([*map(is_undecided, parts), by_name.get(fold(syntax.column_name(node) or ""), "false")])
        if node["class"] != "CONJUNCTION" or undecided == "false":
            return undecided
        deciding = "true" if node["type"] == "CONJUNCTION_OR" else "false"
        pairs = [(expression_sql(database, part), is_undecided(part)) for part in parts]
        return _sql("unless_decided", undecided, pairs, deciding)

    return is_undecided(expression_tree(database, universe.sql)) if marks else "false"
