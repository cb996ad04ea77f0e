"""Implicate 0: the rows without any value that was imputed or follows from one.

Such a value is *open*. It is so if any implicate filled it, or if the implicates differ in it. They may also agree by
chance, on a skip that an imputed gate decided and on all that rules then made of that skip. To find those, this goes
through the last cycle's steps once more.
"""

from dataclasses import dataclass

from sqlimpute.database.parser import expression_sql, expression_tree
from sqlimpute.database.quoting import fold
from sqlimpute.database.templates import fragment
from sqlimpute.plan import syntax
from sqlimpute.plan.syntax import Node
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.history import History
from sqlimpute.work.outcome import Basis
from sqlimpute.work.turn import Turn
from sqlimpute.work.workspace import Workspace


@dataclass(frozen=True)
class _Opening:
    """Columns are open in the rows where they have a state and a condition holds."""

    words: str
    columns: list[Column]
    state: str
    condition: str
    groups: list[str] | None = None
    """If set, it is enough that the condition holds in one row of the group."""


def _sql(macro: str, *arguments: object) -> str:
    return fragment("original/macros", macro, *arguments)


def _any(conditions: list[str]) -> str:
    return fragment("matching/conditions", "any_of", [sql for sql in conditions if sql != "false"])


def make_original(workspace: Workspace) -> None:
    """Makes work_original, which has the first implicate's rows, with a mark for each value that is open."""
    scope, first = workspace.scope, workspace.on_first_copy
    columns = [column for column in scope.columns if column.is_written or column.universe]
    first.run("original/start", columns=columns)
    turns = workspace.reported_turns
    imputed = History(imputed=frozenset(column for column in columns if column.is_imputed))
    for turn in turns:
        openings = [*_by_step_universe(turn), *(_by_rule(turn) if turn.outcome.edited is not None else ())]
        if imputed.may_rest_on_imputed(turn.targets):
            openings += _by_own_universes(turn, imputed)
        for opening in openings:
            if opening.condition != "false" and opening.columns:
                first.run("original/open", opening=opening)


def _by_step_universe(turn: Turn) -> list[_Opening]:
    universe = turn.outcome.universe
    if universe is None:
        return []
    words = f'outside the universe of step "{turn.step}"'
    return [_Opening(words, turn.targets, "outside", _is_undecided(turn, universe, turn.history))]


def _by_own_universes(turn: Turn, history: History) -> list[_Opening]:
    return [
        _Opening("skipped", [column], "skipped", _is_undecided(turn, column.universe, history))
        for column in universes.follow_ups(turn.scope, turn.targets)
        if column.universe
    ]


def _by_rule(turn: Turn) -> list[_Opening]:
    """A rule's value that was computed from a filled one is marked as filled already, and only where it was used."""
    history = turn.history
    basis = turn.outcome.basis or Basis([source for column in turn.targets for source in column.sources])
    sources = history.may_rest_on_imputed(basis.sources)
    conditions = [
        *(_sql("is_open", column) for column in history.may_rest_on_imputed(basis.conditions)),
        *(_sql("is_open_unfilled", column) for column in sources if column.has_state),
    ]
    groups = None if basis.groups is None else [expression.sql for expression in basis.groups]
    return [_Opening(f'set by step "{turn.step}"', turn.targets, "edited", _any(conditions), groups)]


def _is_undecided(turn: Turn, universe: Expression, history: History) -> str:
    """SQL: its truth depends on an open value. That of `a and b` doesn't, if one of the two is false without any."""
    database = turn.workspace.database
    marks = {fold(column.name): _sql("is_open", column) for column in history.may_rest_on_imputed(universe.columns)}

    def is_undecided(node: Node) -> str:
        parts = [part for part in syntax.children(node) if part["class"] != "CONSTANT"]
        undecided = _any([*map(is_undecided, parts), marks.get(fold(syntax.column_name(node) or ""), "false")])
        if node["class"] != "CONJUNCTION" or undecided == "false":
            return undecided
        deciding = "true" if node["type"] == "CONJUNCTION_OR" else "false"
        pairs = [(expression_sql(database, part), is_undecided(part)) for part in parts]
        return _sql("unless_decided", undecided, pairs, deciding)

    return is_undecided(expression_tree(database, universe.sql)) if marks else "false"
