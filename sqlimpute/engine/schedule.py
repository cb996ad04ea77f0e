"""Which steps run in each cycle, and in what order."""

from sqlimpute.work.columns import Column, reached_from
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Step


def _missing_rate(scope: Scope, step: Step) -> float:
    """An edit counts as -1, so that it runs as soon as it may."""
    footprint = scope.footprints[step.name]
    if footprint.is_edit:
        return -1
    columns = [scope.column(name) for name in step.targets]
    rate: float | None = scope.database.row("cycles/missing_rate", columns=columns, universe=footprint.universe)[0]
    return rate or 0


def _gates(scope: Scope, step: Step) -> set[Column]:
    """The columns that decide, at any remove, who is asked what the step imputes."""
    universe = scope.footprints[step.name].universe
    gates = [gate for name in step.targets for gate in scope.column(name).gates]
    return set(reached_from([*(universe.columns if universe else ()), *gates], lambda column: column.parents))


def by_missing_rate(scope: Scope, steps: list[Step]) -> list[Step]:
    """From the lowest rate up, except that gates come before their follow-ups.

    Steps also keep their order in the plan if they change the same column, if one is an edit and either reads what
    the other changes, or if the later has a strict class that the earlier imputes.
    """
    writes = [set(map(scope.column, step.targets)) for step in steps]
    prints = [scope.footprints[step.name] for step in steps]
    before: list[set[int]] = [set() for _ in steps]

    def precedes(first: int, second: int) -> bool:
        reached = [second]
        for step in reached:
            reached.extend(before[step].difference(reached))
        return first in reached

    for late in range(len(steps)):
        for early in range(late):
            has_edit = prints[early].is_edit or prints[late].is_edit
            is_entangled = writes[early] & prints[late].reads or writes[late] & prints[early].reads
            if writes[early] & (writes[late] | prints[late].strict) or (has_edit and is_entangled):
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
