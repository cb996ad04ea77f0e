"""A step's use of a tree: asking for one, having like trees grown together, and giving every row a leaf."""

from collections import defaultdict

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.frames.step_run import StepRun, Workspace
from sqlimpute.models.predictors import default_predictors, dependents, reserve_default_predictors
from sqlimpute.models.tree.growth import Part, Variable, grow
from sqlimpute.models.tree.nodes import Tree
from sqlimpute.models.tree.request import Input, Profile, TreeRequest
from sqlimpute.models.tree.scores import fit_scores
from sqlimpute.plan.steps import TreeKeys

_NO_SKETCH = "tree.sketch does nothing in a step that only the first cycle runs. Take it out, or raise cycles."


def bind_tree(scope: Scope, keys: TreeKeys, columns: list[Column], has_targets: bool) -> None:
    if keys.predictors is None:
        reserve_default_predictors(scope)
    if keys.response is None and not has_targets:
        scope.problem("tree needs a response, since the step imputes nothing.")
    if keys.sketch is not None and keys.sketch < 2 * keys.smallest_split_node:
        scope.problem(
            f"tree.sketch should be at least {2 * keys.smallest_split_node}, which is twice the fewest donors in a "
            "node that is split. With fewer, the tree might have no branch."
        )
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


def plant_tree(run: StepRun, roles: str, responses: list[Expression], is_whole: bool) -> TreeRequest:
    """Asks for the step's tree, on the donors in the table `roles`. The plan may name other `responses`.

    Unless it `is_whole` or a report shows it, only the branches that hold a recipient are grown. The others decide no
    value.
    """
    keys = run.keys.tree
    assert keys
    if keys.response:
        responses = [*map(run.scope.expression, keys.response)]
    imputations = run.imputations.numbers
    chosen = {found.ranked: users for found, users in _predictors(run, keys, roles, responses).items()}
    scores = fit_scores(run, roles, chosen, responses, keys.use_weights) if keys.score else []
    sketch = keys.sketch if run.is_superseded else None
    if keys.sketch and not sketch and run.info.cycle == 1:
        run.scope.warnings.append(_NO_SKETCH)
    predictors = [
        Input(f"predictor_{number}", predictor, None if users == imputations else users)
        for number, (predictor, users) in enumerate(chosen.items(), 1)
        if not (sketch and keys.score)
    ]
    predictors += [
        Input(f"score_{number}", score.expression, formula=score.formula) for number, score in enumerate(scores, 1)
    ]
    judges = [Input(f"response_{number}", found) for number, found in enumerate(responses, 1)]
    whole = imputations if is_whole else imputations[:1] if run.audit.is_reported else []
    request = TreeRequest(run, keys, roles, predictors, judges, whole, sketch)
    if scores:
        run.sql("models/tree/forest/scores", request=request)
    run.workspace.shared(Forest).plant(request)
    return request


def _predictors(run: StepRun, keys: TreeKeys, roles: str, responses: list[Expression]) -> dict[Expression, list[int]]:
    """Each with the imputations that use it."""
    if keys.predictors is None:
        judged = [column for expression in responses for column in expression.columns]
        chosen = default_predictors(run, roles, list(dict.fromkeys([*run.targets, *judged])))
        for imputation in sorted(set(run.imputations.numbers).difference(*chosen.values())):
            run.warn("the tree has no predictors, since no other column is complete or imputed yet.", imputation)
        run.outcome.predictors += chosen
        return chosen
    predictors = list(dict.fromkeys(map(run.scope.expression, keys.predictors)))
    locking = dependents(run.scope, run.targets) if run.info.cycle > 1 else []
    for column in dict.fromkeys(column for predictor in predictors for column in predictor.reads(locking)):
        run.warn(
            f'the predictor "{column.name}" follows from what this step imputes, so it may hold the first '
            "cycle's values in place."
        )
    return dict.fromkeys(predictors, run.imputations.numbers)


def assign_leaves(request: TreeRequest) -> dict[int, int]:
    """Returns each imputation's depth. Unless all trees are just a root, it makes step_leaves."""
    run = request.run
    trees = run.workspace.shared(Forest).trees_of(request)
    for imputation, donors in sorted(request.donors.items()):
        if infinite := [found.expression.label for found in request.predictors if donors.spreads[found].infinite]:
            run.warn(
                f"{', '.join(infinite)} is infinite for some donors, which the tree splits as if it were missing.",
                imputation,
            )
    if any(tree.splits for tree in trees.values()):
        run.sql("models/tree/forest/leaves", trees=trees, request=request)
    if request.scores:
        run.sql("models/tree/forest/drop_scores", request=request)
    run.audit.report("tree", "models/tree/forest/report", tree=trees[run.imputations.first.number], roles=request.roles)
    return {imputation: tree.depth for imputation, tree in trees.items()}


class Forest:
    def __init__(self, workspace: Workspace) -> None:
        self._database = workspace.database
        self._waiting: list[TreeRequest] = []

    def plant(self, request: TreeRequest) -> None:
        with request.run.working():
            request.run.execute("models/tree/forest/input", request=request)
        self._waiting.append(request)

    def trees_of(self, request: TreeRequest) -> dict[int, Tree]:
        """By imputation. The first call grows all that is waiting."""
        if request in self._waiting:
            requests, self._waiting = self._waiting, []
            with request.run.working(*(other.run for other in requests if other.run is not request.run)):
                self._grow(requests)
            self._database.execute("models/tree/forest/clear", requests=requests)
        return request.trees

    def _grow(self, requests: list[TreeRequest]) -> None:
        for place, *line in self._database.rows("models/tree/forest/profile", requests=requests):
            requests[place].learn(*line)
        alike: dict[tuple[int, int], list[Part]] = defaultdict(list)
        for request in requests:
            for imputation in request.run.imputations.numbers:
                request.trees[imputation] = Tree(request.donors[imputation].rows if imputation in request.donors else 0)
            for part in _parts(request):
                alike[len(part.numbers), len(part.categories)].append(part)
        for parts in alike.values():
            grow(self._database, parts)


def _parts(request: TreeRequest) -> list[Part]:
    """The imputations that have a tree to grow, by the responses that judge it. A constant number isn't among those."""
    categories = [found for found in request.responses if not found.is_number]
    imputations: dict[tuple[Input, ...], list[int]] = defaultdict(list)
    for imputation, donors in sorted(request.donors.items()):
        numbers = tuple(
            found
            for found in request.responses
            if found.is_number and donors.spreads[found].low != donors.spreads[found].high
        )
        is_needed = imputation in request.whole or imputation in request.recipients
        if is_needed and donors.rows >= request.keys.smallest_split_node and (numbers or categories):
            imputations[numbers].append(imputation)
    parts = [
        Part(
            request,
            listed,
            _variables(request, [request.donors[imputation] for imputation in listed]),
            [*numbers],
            categories,
        )
        for numbers, listed in imputations.items()
    ]
    return [part for part in parts if part.variables]


def _variables(request: TreeRequest, profiles: list[Profile]) -> list[Variable]:
    variables = []
    for found in request.predictors:
        if not any(profile.varies(found) for profile in profiles):
            continue
        if not found.is_number:
            variables.append(Variable(found, levels=max(profile.levels(found) for profile in profiles)))
        elif any(profile.has_nulls(found) for profile in profiles):
            variables += [Variable(found, null_code="-inf"), Variable(found, null_code="inf")]
        else:
            variables.append(Variable(found))
    return variables
