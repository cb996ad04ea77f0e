"""A step's use of a tree: checking its key, and giving every row a leaf."""

from sqlimpute.database import types
from sqlimpute.matching.predictors import default_predictors, dependents, reserve_default_predictors
from sqlimpute.matching.tree.growth import grow
from sqlimpute.matching.tree.keys import TreeKeys
from sqlimpute.matching.tree.nodes import Tree
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


def check_tree(scope: Scope, keys: TreeKeys, columns: list[Column], has_targets: bool) -> None:
    if keys.predictors is None:
        reserve_default_predictors(scope)
    if keys.response is None and not has_targets:
        scope.problem("tree needs a response, since the step imputes nothing.")
    if keys.use_weights and scope.weight is None:
        scope.problem("tree.use_weights needs the plan's weight.")
    responses = keys.response or [column.name for column in columns]
    for key, texts in (("tree.predictors", keys.predictors or []), ("tree.response", responses)):
        for text in texts:
            expression = scope.find_expression(key, text)
            if expression is not None and not types.is_simple(expression.type):
                scope.problem(f'{key} "{text}" is {expression.type}, which a tree can\'t split or judge.')
            if key == "tree.predictors":
                scope.refuse_targets(key, expression, columns, "A recipient has no value there to be classed by.")


def assign_leaves(
    turn: Turn, keys: TreeKeys, columns: list[Column], roles: str, response: Expression | None = None
) -> Tree:
    """Grows the tree on the donors in the table `roles`, by default for `response` or else `columns`.

    Unless it is just a root, it makes step_leaves.
    """
    scope = turn.scope
    responses = [*map(scope.expression, keys.response)] if keys.response else [*map(Column.as_expression, columns)]
    if response is not None and keys.response is None:
        responses = [response]
    if keys.predictors is None:
        judged = [column for expression in responses for column in expression.columns]
        predictors = default_predictors(turn, roles, list(dict.fromkeys([*columns, *judged])))
        if not predictors:
            turn.warn("the tree has no predictors, since no other column is complete or imputed yet.")
    else:
        predictors = list(dict.fromkeys(scope.expression(text) for text in keys.predictors))
        locking = dependents(scope, columns) if turn.cycle > 1 else []
        for column in dict.fromkeys(column for predictor in predictors for column in predictor.reads(locking)):
            turn.warn(
                f'the predictor "{column.name}" follows from what this step imputes, so it may hold the first '
                "cycle's values in place."
            )
    tree = grow(turn, roles, keys, [predictor.ranked for predictor in predictors], responses)
    if tree.splits:
        turn.run("tree/leaves", tree=tree)
    turn.report("tree", "tree/report", tree=tree, roles=roles)
    return tree
