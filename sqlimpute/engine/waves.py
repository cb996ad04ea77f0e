"""Groups a cycle's steps into waves, in which no step reads or changes what another changes.

A wave's steps give the same values in any order, so they can run side by side, and share the statements that grow their
trees. run.sql keeps the plan's order, which has `verify` test every such claim.
"""

from collections import defaultdict

from sqlimpute.work.columns import Column, reached_from
from sqlimpute.work.reach import Reach
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Step


def reaches_of(scope: Scope, steps: list[Step]) -> list[Reach]:
    """A step also changes its columns' follow-ups and summaries, and may look at all that a column follows from."""
    followers: dict[Column, list[Column]] = defaultdict(list)
    for column in scope.columns:
        for leader in (*(column.universe.columns if column.universe else ()), *filter(None, [column.describes])):
            followers[leader].append(column)

    def behind(column: Column) -> list[Column]:
        return [*column.parents, *(column.universe.watched if column.universe else ()), *filter(None, [column.tag])]

    reaches = []
    for step in steps:
        footprint = scope.footprints[step.name]
        changes = reached_from(map(scope.column, step.targets), lambda column: followers[column])
        reads = scope.columns if footprint.reads_all else reached_from([*footprint.reads, *changes], behind)
        reaches.append(Reach(scope.columns, scope.columns) if step.multiplies_rows else Reach(reads, changes))
    return reaches


def in_waves(reaches: list[Reach]) -> list[list[int]]:
    """The steps' places in the list, wave after wave."""
    last_read: dict[Column, int] = defaultdict(int)
    last_changed: dict[Column, int] = defaultdict(int)
    by_depth: dict[int, list[int]] = defaultdict(list)
    for place, reach in enumerate(reaches):
        after = [*(last_changed[column] for column in reach.reads), *(last_read[column] for column in reach.changes)]
        depth = 1 + max(after, default=0)
        last_read |= {column: max(depth, last_read[column]) for column in reach.reads}
        last_changed |= dict.fromkeys(reach.changes, depth)
        by_depth[depth].append(place)
    return [places for _, places in sorted(by_depth.items())]
