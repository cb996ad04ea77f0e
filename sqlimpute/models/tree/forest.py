"""A step's use of a tree: asking for one, having like trees grown together, and giving every row a leaf."""

from collections import defaultdict

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.frames.step_run import Turn, Workspace
from sqlimpute.models.predictors import default_predictors, dependents, reserve_default_predictors
from sqlimpute.models.tree.growth import Part, Variable, grow
from sqlimpute.models.tree.nodes import Tree
from sqlimpute.models.tree.request import Input, Planting, Profile
from sqlimpute.models.tree.scores import fit_scores
from sqlimpute.plan.steps import TreeKeys


def bind_tree(scope: Scope, keys: TreeKeys, columns: list[Column], has_targets: bool) -> None:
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


def plant_tree(turn: Turn, roles: str, responses: list[Expression], is_whole: bool) -> Planting:
    """Asks for the step's tree, on the donors in the table `roles`. The plan may name other `responses`.

    Unless it `is_whole` or a report shows it, only the branches that hold a recipient are grown. The others decide no
    value.
    """
    keys = turn.keys.tree
    assert keys
    if keys.response:
        responses = [*map(turn.scope.expression, keys.response)]
    copies = turn.copies.numbers
    chosen = {found.ranked: users for found, users in _predictors(turn, keys, roles, responses).items()}
    scores = fit_scores(turn, roles, chosen, responses, keys.use_weights) if keys.score else []
    predictors = [
        Input(f"predictor_{number}", predictor, None if users == copies else users)
        for number, (predictor, users) in enumerate(chosen.items(), 1)
    ]
    predictors += [
        Input(f"score_{number}", score.expression, formula=score.formula) for number, score in enumerate(scores, 1)
    ]
    judges = [Input(f"response_{number}", found) for number, found in enumerate(responses, 1)]
    whole = copies if is_whole else copies[:1] if turn.audit.is_reported else []
    planting = Planting(turn, keys, roles, predictors, judges, whole)
    turn.workspace.shared(Forest).plant(planting)
    return planting


def _predictors(turn: Turn, keys: TreeKeys, roles: str, responses: list[Expression]) -> dict[Expression, list[int]]:
    """Each with the copies that use it."""
    if keys.predictors is None:
        judged = [column for expression in responses for column in expression.columns]
        chosen = default_predictors(turn, roles, list(dict.fromkeys([*turn.targets, *judged])))
        for copy in sorted(set(turn.copies.numbers).difference(*chosen.values())):
            turn.warn("the tree has no predictors, since no other column is complete or imputed yet.", copy)
        turn.outcome.predictors += chosen
        return chosen
    predictors = list(dict.fromkeys(map(turn.scope.expression, keys.predictors)))
    locking = dependents(turn.scope, turn.targets) if turn.place.cycle > 1 else []
    for column in dict.fromkeys(column for predictor in predictors for column in predictor.reads(locking)):
        turn.warn(
            f'the predictor "{column.name}" follows from what this step imputes, so it may hold the first '
            "cycle's values in place."
        )
    return dict.fromkeys(predictors, turn.copies.numbers)


def assign_leaves(planting: Planting) -> dict[int, int]:
    """Returns each copy's depth. Unless all trees are just a root, it makes step_leaves."""
    turn = planting.turn
    trees = turn.workspace.shared(Forest).trees_of(planting)
    for copy, donors in sorted(planting.donors.items()):
        if infinite := [found.expression.label for found in planting.predictors if donors.spreads[found].infinite]:
            turn.warn(
                f"{', '.join(infinite)} is infinite for some donors, which the tree splits as if it were missing.", copy
            )
    if any(tree.splits for tree in trees.values()):
        split_on = {split.predictor for tree in trees.values() for split in tree.splits.values()}
        scores = [score for score in planting.scores if score.expression in split_on]
        turn.run("tree/leaves", trees=trees, whole=planting.whole, scores=scores)
    turn.audit.report("tree", "tree/report", tree=trees[turn.copies.first.number], roles=planting.roles)
    return {copy: tree.depth for copy, tree in trees.items()}


class Forest:
    def __init__(self, workspace: Workspace) -> None:
        self._database = workspace.database
        self._waiting: list[Planting] = []

    def plant(self, planting: Planting) -> None:
        with planting.turn.working():
            planting.turn.execute("tree/input", planting=planting)
        self._waiting.append(planting)

    def trees_of(self, planting: Planting) -> dict[int, Tree]:
        """By copy. The first call grows all that is waiting."""
        if planting in self._waiting:
            plantings, self._waiting = self._waiting, []
            with planting.turn.working(*(other.turn for other in plantings if other.turn is not planting.turn)):
                self._grow(plantings)
            self._database.execute("tree/clear", plantings=plantings)
        return planting.trees

    def _grow(self, plantings: list[Planting]) -> None:
        for place, *line in self._database.rows("tree/profile", plantings=plantings):
            plantings[place].learn(*line)
        alike: dict[tuple[int, int], list[Part]] = defaultdict(list)
        for planting in plantings:
            for copy in planting.turn.copies.numbers:
                planting.trees[copy] = Tree(planting.donors[copy].rows if copy in planting.donors else 0)
            for part in _parts(planting):
                alike[len(part.numbers), len(part.categories)].append(part)
        for parts in alike.values():
            grow(self._database, parts)


def _parts(planting: Planting) -> list[Part]:
    """The copies that have a tree to grow, by the responses that judge it. A constant number isn't among those."""
    categories = [found for found in planting.responses if not found.is_number]
    copies: dict[tuple[Input, ...], list[int]] = defaultdict(list)
    for copy, donors in sorted(planting.donors.items()):
        numbers = tuple(
            found
            for found in planting.responses
            if found.is_number and donors.spreads[found].low != donors.spreads[found].high
        )
        is_needed = copy in planting.whole or copy in planting.recipients
        if is_needed and donors.rows >= planting.keys.smallest_split_node and (numbers or categories):
            copies[numbers].append(copy)
    parts = [
        Part(planting, listed, _variables(planting, [planting.donors[copy] for copy in listed]), [*numbers], categories)
        for numbers, listed in copies.items()
    ]
    return [part for part in parts if part.variables]


def _variables(planting: Planting, profiles: list[Profile]) -> list[Variable]:
    variables = []
    for found in planting.predictors:
        if not any(profile.varies(found) for profile in profiles):
            continue
        if not found.is_number:
            variables.append(Variable(found, levels=max(profile.levels(found) for profile in profiles)))
        elif any(profile.has_nulls(found) for profile in profiles):
            variables += [Variable(found, null_code="-inf"), Variable(found, null_code="inf")]
        else:
            variables.append(Variable(found))
    return variables
