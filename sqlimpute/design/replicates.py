"""Makes the design's tables.

design_units gives each input row its stratum and its cluster (psu). design_factors gives each cluster a list: what each
replicate multiplies its weight by. With the user's own replicate weights there is neither, and the view design_weights
reads them from the input.
"""

import math
from dataclasses import replace

from sqlimpute.compile.scope import Design
from sqlimpute.design import hadamard
from sqlimpute.errors import EXAMPLES, PlanError, counted
from sqlimpute.frames.imputations import Draws, Imputation, Imputations
from sqlimpute.frames.step_run import Replicates, StepRun
from sqlimpute.plan.limits import MAX_REPLICATES

BOOTSTRAP_REPLICATES = 250
MAX_FACTORS = 500_000_000
"""Clusters times replicates."""
_FAR = 2
"""A replicate whose sum is off the weight's by this factor is hardly one."""


def number_clusters(run: StepRun, design: Design) -> tuple[int, int]:
    """Makes design_units, and returns how many strata and clusters there are."""
    scope = run.scope
    for key, columns in (("strata", design.strata), ("cluster", design.clusters)):
        count, ids = run.row("design/nulls", columns=columns) if columns else (0, [])
        if count:
            raise PlanError(f"[design]: {key} is missing in {scope.rows_in_words(count, ids)}.")
    keys = [column.sql for column in design.key(scope.ids)] + (
        [] if design.clusters or scope.ids else [scope.own.position]
    )
    run.sql("design/units_of_part" if design.whole else "design/units", design=design, keys=keys)
    is_paired = design.keys.replicates == "brr"
    context = {"is_paired": is_paired, "fewest": 2 if design.keys.single_cluster == "error" else 1}
    strata, clusters, count, names = run.row("design/sizes", design=design, **context)
    if count:
        more = f" and {count - EXAMPLES:,} more" if count > EXAMPLES else ""
        named = f"the {'strata' if count > 1 else 'stratum'} {', '.join(names)}{more}"
        where = named if design.strata else "the sample"
        if is_paired:
            raise PlanError(
                f"[design]: BRR needs exactly two clusters in each stratum, unlike {where}. Use the jackknife."
            )
        jackknife = ' with replicates = "jackknife"' if design.keys.replicates == "bootstrap" else ""
        raise PlanError(
            f"[design]: there is only one cluster in {where}, which gives no variance. Merge it with another, or set "
            f'single_cluster = "certain" if it was sure to be sampled, and "centre"{jackknife} if not.'
        )
    if design.population:
        _check_population(run, design)
    _warn_of_stages(run, design, strata, clusters)
    return strata, clusters


def _warn_of_stages(run: StepRun, design: Design, strata: int, clusters: int) -> None:
    """R and Stata read a list as the stages of sampling, of which only the first counts for the variance."""
    if not design.clusters[1:] or design.whole:
        return
    counts = run.row("design/stages", strata=design.strata, clusters=design.clusters)
    place, count = next(((place, count) for place, count in enumerate(counts) if count > strata), (0, clusters))
    if count < clusters:
        first = design.clusters[place].name
        run.outcome.warnings.append(
            f"[design]: the columns of cluster are one key, which gives {clusters:,} clusters, and not stages of "
            f'sampling. If the {count:,} units of "{first}" were sampled first, the standard errors are too small: set '
            f'cluster = "{first}". If it only tells apart clusters that share a number, they are right.'
        )


def _check_population(run: StepRun, design: Design) -> None:
    """Makes design_strata."""
    for name, clusters, is_constant in run.rows("design/population", design=design):
        where = f"the stratum {name}" if name else "the sample"
        if not is_constant:
            raise PlanError(f"[design]: population should have one value in all the rows of {where}.")
        raise PlanError(
            f"[design]: population is less than the {counted(clusters, 'cluster')} sampled in {where}. It counts the "
            "clusters that could have been sampled, and isn't a share."
        )


def build_replicates(run: StepRun, design: Design) -> Replicates:
    """By default the jackknife."""
    keys = design.keys
    heaviest = run.row("engine/loading/heaviest")[0] or 1.0
    if design.replicate_weights:
        return _given(run, design, heaviest)
    strata, clusters = number_clusters(run, design)
    method, single = keys.replicates or "jackknife", keys.single_cluster
    count = {"jackknife": clusters, "brr": keys.count or strata + 1, "bootstrap": keys.count or BOOTSTRAP_REPLICATES}[
        method
    ]
    if count > MAX_REPLICATES or count * clusters > MAX_FACTORS:
        clashing = {"population": design.population, 'single_cluster = "centre"': single == "centre"}
        without = " and ".join(key for key, is_set in clashing.items() if is_set)
        raise PlanError(
            f"[design]: the {method} would have {count:,} replicates of {clusters:,} clusters"
            f"{'' if design.clusters else ' (one for each row, since no cluster is given)'}; the limits are "
            f"{MAX_REPLICATES:,} replicates and {MAX_FACTORS:,} for their product. Name the cluster, group the rows "
            'into fewer clusters, or take replicates = "bootstrap" with a smaller count'
            f"{f', and without {without}' if without else ''}."
        )
    if method == "jackknife":
        run.sql("design/jackknife", count=count, single=single)
        coefficients = [coefficient for (coefficient,) in run.rows("design/jackknife_coefficients", single=single)]
    elif method == "brr":
        matrix = hadamard.at_least(max(count, strata + 1))
        if keys.count not in (None, len(matrix)):
            raise PlanError(f"[design]: BRR can't have count = {keys.count} for {strata} strata. Take {len(matrix)}.")
        used = range(1, max(strata, 1) + 1)
        columns = ["".join("+" if row[stratum] > 0 else "-" for row in matrix) for stratum in used]
        run.sql("design/brr", columns=columns, fay=float(keys.fay or 0), single=single)
        coefficients = _fay_coefficients(len(matrix), keys.fay or 0)
    else:
        if design.whole:
            run = replace(run, draws=Draws(Imputations((Imputation(1, design.whole.seed, 1),)), None, 1))
        run.sql("design/bootstrap", count=count, single=single)
        coefficients = [1 / count] * count
    largest = run.row("design/largest_factor")[0] or 1.0
    return Replicates(method, coefficients, [], heaviest * largest)


def _fay_coefficients(count: int, fay: float) -> list[float]:
    return [1 / (count * (1 - fay) ** 2)] * count


def _given(run: StepRun, design: Design, heaviest: float) -> Replicates:
    keys, columns = design.keys, design.replicate_weights
    run.sql("design/weights", columns=columns)
    found = run.row("design/weight_ranges", count=len(columns))
    whole = run.row("design/total_weight")[0]
    negative, strange = [], []
    for column, (is_complete, low, high, total) in zip(columns, found, strict=True):
        if not is_complete or not math.isfinite(total or 0):
            raise PlanError(f'[design]: the replicate weight "{column.name}" is missing or infinite somewhere.')
        heaviest = max(heaviest, high or 0, -(low or 0))
        negative += [column] if (low or 0) < 0 else []
        strange += [(column.name, total)] if whole and not whole / _FAR <= total <= whole * _FAR else []
    if strange:
        others = f" So do {len(strange) - 1:,} more." if strange[1:] else ""
        run.outcome.warnings.append(
            f'[design]: the replicate weight "{strange[0][0]}" adds up to {strange[0][1]:,.6g}, far from the weight\'s '
            f"{whole:,.6g}.{others} Standard errors are wrong if replicate_weights takes in a flag, or factors in "
            "place of full weights."
        )
    if keys.coefficient is None:
        coefficients = _fay_coefficients(len(columns), keys.fay or 0)
    else:
        coefficients = keys.coefficient if isinstance(keys.coefficient, list) else [keys.coefficient] * len(columns)
    return Replicates("given", [float(value) for value in coefficients], columns, heaviest, negative)
