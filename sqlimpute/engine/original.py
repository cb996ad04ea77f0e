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
from sqlimpute.frames.step_run import StepRun, Workspace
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
    return fragment("engine/original/macros", macro, *arguments)


def make_original(workspace: Workspace) -> None:
    """Makes work_original, which has the first implicate's rows, with a mark for each value that is open."""
    scope, first = workspace.scope, workspace.on_first_imputation
    first.sql(
        "engine/original/start", columns=[column for column in scope.columns if column.is_written or column.universe]
    )
    step_runs = workspace.reported_runs
    # An earlier cycle may have imputed the gates already.
    openings = [*_by_own_universes(step_runs[0], step_runs[0].history.imputed, ())] if step_runs else []
    for run in step_runs:
        step = run.info.keys
        if universe := run.universe:
            undecided = _is_undecided(run, universe, _open(run, universe.columns))
            openings.append(_Opening("outside the universe of its step", run.targets, "outside", undecided))
        openings += _by_edit(run, step) if isinstance(step, Edit) else _by_other_step(run)
        openings += _by_own_universes(run, run.targets, run.targets)
    for opening in openings:
        if opening.columns and opening.condition != "false":
            first.sql("engine/original/open", opening=opening)


def flagged_when_open(scope: Scope) -> list[Column]:
    """Their open values get flag 3. Any other column is open only by the draws of `locate`, and keeps its flag."""
    history = History(imputed=frozenset(column for column in scope.columns if column.is_imputed))
    return history.may_rest_on_imputed(column for column in scope.columns if column.has_flag)


def _open(run: StepRun, columns: Iterable[Column]) -> Marks:
    """Of the columns that may be open by the time of the step run."""
    return {column: _sql("is_open", column) for column in run.history.may_rest_on_imputed(columns)}


def _open_unnoticed(run: StepRun, columns: Iterable[Column]) -> Marks:
    """What a rule computed from a filled value is filled already, unless that was a skip of the cycle before."""
    changed = run.history.changed_in_cycle
    return {
        column: mark
        if run.info.cycle > 1 and column.gates and not changed.issuperset(column.gates)
        else _sql("is_open_unfilled", column)
        for column, mark in _open(run, columns).items()
        if column.has_state
    }


def _by_own_universes(run: StepRun, gates: Iterable[Column], changed: Sequence[Column]) -> Iterator[_Opening]:
    """`changed` are the columns that the step run itself may have opened."""
    opened = {*changed, *universes.follow_ups(run.scope, changed)}
    for column in universes.follow_ups(run.scope, gates):
        assert column.universe
        marks = {gate: _sql("is_open", gate) for gate in column.universe.reads(opened)}
        undecided = _is_undecided(run, column.universe, {**_open(run, column.universe.columns), **marks})
        yield _Opening("skipped", [column], "skipped", undecided)


def _by_edit(run: StepRun, step: Edit) -> Iterator[_Opening]:
    grouping, (values, where) = step.grouping(run.scope), step.expressions(run.scope)
    read = [column for column in run.bound.reads if column.name in run.scope]
    in_where = _reads(run, where, grouping, _open(run, read)) if where else "false"
    for column, value in zip(run.targets, values, strict=True):
        condition = any_of([in_where, _reads(run, value, grouping, _open_unnoticed(run, read))])
        by, order = (grouping.by, grouping.order) if grouping else (None, [])
        yield _Opening(f'set by step "{step.name}"', [column], "edited", condition, by, order)


def _reads(run: StepRun, expression: Expression, grouping: Grouping | None, marks: Marks) -> str:
    """SQL: the expression read a marked value. A group's terms are gone by now, so all branches around one count."""
    terms = grouping.terms.of(expression.columns) if grouping else []
    if grouping is None or not terms:
        return run.scope.branches(expression).reads_marked(marks)

    def in_row(expressions: Sequence[Expression]) -> str:
        return any_of(_reads(run, found, None, marks) for found in expressions)

    found = [marks.get(column, "false") for column in expression.columns]
    for term in terms:
        if grouping.terms.of([column for part in (*term.arguments, term.filter) if part for column in part.columns]):
            in_any = any_of(marks.get(column, "false") for column in term.column.sources)
            found.append(term_sql("aggregate", "bool_or", [in_any], []))
        else:
            found.append(grouping.reads_marked(term, in_row))
    return any_of(found)


def _by_other_step(run: StepRun) -> Iterator[_Opening]:
    """Deductions and the like, the values that members of a group copy from each other, and a bracket's summaries."""
    if run.outcome.edited is None:
        return
    words = f'set by step "{run.step}"'
    sources = [source for column in run.targets for source in column.sources]
    chosen_by = [
        column for key in ("where", "recipients") for found in run.bound.under(key) for column in found.columns
    ]
    read = [*_open_unnoticed(run, sources).values(), *_open(run, chosen_by).values()]
    yield _Opening(words, run.targets, "edited", any_of(read))
    for column in run.targets:
        # A value that was missing is filled by rule only inside its universes.
        for universe in filter(None, (column.universe, run.universe)):
            undecided = _is_undecided(run, universe, _open(run, universe.columns))
            was_missing = f"{column.cleaned()} is null"
            yield _Opening(
                words, [column], "edited", "false" if undecided == "false" else all_of([was_missing, undecided])
            )
    per = run.bound.under("per")
    if marks := _open(run, [column for key in per for column in key.columns]):
        yield _Opening(
            words, run.targets, "edited", term_sql("aggregate", "bool_or", [any_of(marks.values())], []), per
        )
    asked = [question.columns[0] for question in run.bound.named(Role.ANSWER)]
    if marks := _open(run, asked):
        for amount in run.targets:
            summaries = [column for column in run.scope.columns if column.describes is amount]
            yield _Opening(words, summaries, None, _sql("is_open_with", amount, any_of(marks.values())))


def _is_undecided(run: StepRun, universe: Expression, marks: Marks) -> str:
    """SQL: its truth depends on an open value. That of `a and b` doesn't, if one of the two is false without any."""
    database, by_name = run.workspace.database, {fold(column.name): mark for column, mark in marks.items()}

    def is_undecided(node: Node) -> str:
        parts = [part for part in syntax.children(node) if part["class"] != "CONSTANT"]
        undecided = any_of([*map(is_undecided, parts), by_name.get(fold(syntax.column_name(node) or ""), "false")])
        if node["class"] != "CONJUNCTION" or undecided == "false":
            return undecided
        deciding = "true" if node["type"] == "CONJUNCTION_OR" else "false"
        pairs = [(expression_sql(database, part), is_undecided(part)) for part in parts]
        return _sql("unless_decided", undecided, pairs, deciding)

    return is_undecided(expression_tree(database, universe.sql)) if marks else "false"
