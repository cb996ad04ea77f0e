"""Checks `[design]` against the input's columns."""

from fnmatch import fnmatchcase

from sqlimpute.compile.columns import Column
from sqlimpute.compile.scope import Design, Scope
from sqlimpute.database import types
from sqlimpute.database.quoting import fold
from sqlimpute.errors import suggestion
from sqlimpute.plan.keys import DesignKeys
from sqlimpute.plan.limits import MAX_REPLICATES


def resolve_design(scope: Scope, keys: DesignKeys) -> None:
    scope.where = "[design]"
    strata, clusters = (
        [column for name in names if (column := scope.find_column(key, name))]
        for key, names in (("strata", keys.strata), ("cluster", keys.cluster))
    )
    weights = _replicate_weights(scope, keys.replicate_weights)
    population = None if keys.population is None else scope.find_column("population", keys.population)
    scope.design = Design(keys, strata, clusters, weights, population)
    if keys.replicate_weights:
        _check_given_weights(scope, keys, len(weights))
        return
    if keys.coefficient is not None:
        scope.problem("coefficient is for replicate_weights.")
    if keys.fay is not None and keys.replicates != "brr":
        scope.problem('fay is for replicates = "brr", or for replicate_weights.')
    if keys.count is not None and keys.replicates not in ("brr", "bootstrap") and not keys.reimpute:
        scope.problem(
            'count is for reimpute, and for replicates = "brr" or "bootstrap". The jackknife has a replicate for each '
            "cluster."
        )
    if population and not types.is_number(population.type):
        scope.problem(f'population: "{population.name}" is {population.type}, not a number.')
    if keys.replicates in ("brr", "bootstrap"):
        for key, is_set in (("population", population), ('single_cluster = "centre"', keys.single_cluster == "centre")):
            if is_set:
                scope.problem(f'{key} needs replicates = "jackknife", or none.')


def _check_given_weights(scope: Scope, keys: DesignKeys, count: int) -> None:
    if keys.replicates or keys.count or keys.strata or keys.cluster:
        scope.problem("replicate_weights describe the whole design. Leave out strata, cluster, replicates and count.")
    if keys.population or keys.single_cluster != "error":
        scope.problem("replicate_weights describe the whole design. Leave out population and single_cluster.")
    if keys.reimpute:
        scope.problem("reimpute samples clusters, so it needs strata and cluster in place of replicate_weights.")
    if (keys.fay is None) == (keys.coefficient is None):
        scope.problem(
            "replicate_weights need either fay (0 for plain BRR) or coefficient, the multiplier of each replicate's "
            "squared deviation. The survey's documentation says which."
        )
    if count and isinstance(keys.coefficient, list) and len(keys.coefficient) != count:
        scope.problem(f"coefficient has {len(keys.coefficient)} values for {count} replicate weights.")
    if count > MAX_REPLICATES:
        scope.problem(f"there are {count:,} replicate weights, and the limit is {MAX_REPLICATES:,}.")


def _replicate_weights(scope: Scope, names: list[str]) -> list[Column]:
    """They are read from the input when needed, so they don't enter the work table."""
    found: dict[Column, None] = {}
    for name in names:
        if name in scope:
            matching = [scope.column(name)]
        else:
            matching = [column for column in scope.columns if fnmatchcase(fold(column.name), fold(name))]
        matching = [column for column in matching if not (scope.weight and column in scope.weight.columns)]
        if not matching:
            near = suggestion(name, (column.name for column in scope.columns))
            scope.problem(f'replicate_weights: no column but the weight matches "{name}".{near}')
        found |= dict.fromkeys(matching)
    for column in found:
        if not types.is_number(column.type):
            scope.problem(f'replicate_weights: "{column.name}" is {column.type}, not a number.')
    return list(found)
