"""The order of a cycle's steps, and the stages that they fall into.

In a stage, no step reads or changes what another changes. Its steps give the same values in any order, so they can run
side by side, and share the statements that grow their trees. run.sql keeps the plan's order, which has `verify` test
every such claim.
"""

from collections import defaultdict

from sqlimpute.compile.columns import Column, reached_from
from sqlimpute.compile.dependencies import Dependencies
from sqlimpute.compile.scope import Scope
from sqlimpute.methods.contract import Method
from sqlimpute.plan.steps import DonorKeys


def _missing_rate(scope: Scope, step: Method) -> float:
    """An edit counts as -1, so that it runs as soon as it may."""
    if not isinstance(step, DonorKeys):
        return -1
    context = {"columns": scope.found(step.targets), "universe": scope.condition(step.universe)}
    return float(scope.database.row("engine/cycles/missing_rate", **context)[0] or 0)


def _gates(scope: Scope, step: Method) -> set[Column]:
    """The columns that decide, at any remove, who is asked what the step imputes."""
    own = [column for universe in scope.of_step(step).under("universe") for column in universe.columns]
    gates = [gate for column in scope.found(step.targets) for gate in column.gates]
    return set(reached_from([*own, *gates], lambda column: column.parents))


def by_missing_rate(scope: Scope, steps: list[Method]) -> list[Method]:
    """From the lowest rate up, except that gates come before their follow-ups.

    Steps also keep their order in the plan if they change the same column, if one is an edit and either reads what
    the other changes, if the later has a strict class that the earlier imputes, or if just one of them is fractional.
    """
    writes = [set(map(scope.column, step.targets)) for step in steps]
    reads = [{column for bound in scope.forms_of(step) for column in bound.reads} for step in steps]
    classes = ([key for bound in scope.forms_of(step) for key in bound.under("strict_classes")] for step in steps)
    strict = [{column for key in keys for column in key.columns} for keys in classes]
    before: list[set[int]] = [set() for _ in steps]

    def precedes(first: int, second: int) -> bool:
        reached = [second]
        for step in reached:
            reached.extend(before[step].difference(reached))
        return first in reached

    for late in range(len(steps)):
        for early in range(late):
            pair = steps[early], steps[late]
            has_edit = not all(isinstance(step, DonorKeys) for step in pair)
            is_entangled = writes[early] & reads[late] or writes[late] & reads[early]
            is_fixed = pair[0].traits.adds_rows != pair[1].traits.adds_rows
            if writes[early] & (writes[late] | strict[late]) or (has_edit and is_entangled) or is_fixed:
                before[late].add(early)
    for follower, step in enumerate(steps):
        gates = _gates(scope, step)
        for gate in range(len(steps)):
            if writes[gate] & gates and not precedes(follower, gate):
                before[follower].add(gate)
    rates = [_missing_rate(scope, step) for step in steps]
    done: list[int] = []
    while len(done) < len(steps):
        ready = [number for number in range(len(steps)) if number not in done and before[number].issubset(done)]
        done.append(min(ready, key=lambda number: rates[number]))
    return [steps[number] for number in done]


def dependencies_of_steps(scope: Scope, steps: list[Method]) -> list[Dependencies]:
    """A step also changes its columns' follow-ups and summaries, and may look at all that a column follows from."""
    followers: dict[Column, list[Column]] = defaultdict(list)
    for column in scope.columns:
        for leader in (*(column.universe.columns if column.universe else ()), *filter(None, [column.describes])):
            followers[leader].append(column)

    def behind(column: Column) -> list[Column]:
        return [*column.parents, *(column.universe.watched if column.universe else ()), *filter(None, [column.tag])]

    reaches = []
    for step in steps:
        bound = scope.of_step(step)
        changes = reached_from(map(scope.column, step.targets), lambda column: followers[column])
        reads = scope.columns if bound.reads_all else reached_from([*bound.reads, *changes], behind)
        reaches.append(
            Dependencies(scope.columns, scope.columns) if step.traits.adds_rows else Dependencies(reads, changes)
        )
    return reaches


def in_stages(reaches: list[Dependencies]) -> list[list[int]]:
    """The steps' places in the list, stage after stage."""
    last_read: dict[Column, int] = defaultdict(int)
    last_changed: dict[Column, int] = defaultdict(int)
    by_depth: dict[int, list[int]] = defaultdict(list)
    for place, dependencies in enumerate(reaches):
        after = [
            *(last_changed[column] for column in dependencies.reads),
            *(last_read[column] for column in dependencies.changes),
        ]
        depth = 1 + max(after, default=0)
        last_read |= {column: max(depth, last_read[column]) for column in dependencies.reads}
        last_changed |= dict.fromkeys(dependencies.changes, depth)
        by_depth[depth].append(place)
    return [places for _, places in sorted(by_depth.items())]
