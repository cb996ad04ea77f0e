"""Tests plans on values that are known: hides them, imputes them, and scores the result."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from statistics import fmean
from typing import TYPE_CHECKING, Any

from sqlimpute.compile.columns import Column
from sqlimpute.database.quoting import fold
from sqlimpute.engine.attempts import with_room
from sqlimpute.engine.cycles import Variation
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent, content_of
from sqlimpute.engine.run import Progress, Run, quietly
from sqlimpute.errors import PlanError
from sqlimpute.frames.imputations import Imputation, batch_size, numbered
from sqlimpute.frames.step_run import StepRun
from sqlimpute.plan.steps import Role

if TYPE_CHECKING:
    import pyarrow as pa

MAX_REPEATS = 10_000
PLOTTED = 2000
_AVERAGED = ("hidden", "unscored", "correlation", "mean_error", "agreement", "distance")
_NOTHING_HIDDEN = [None, 0, None, None, None, None]

Scores = tuple[Sequence[Any], dict[str, float | None]]
"""Of a column in one repeat: those to be averaged, and the error of its mean or of each level's share."""


@dataclass(frozen=True)
class Holes:
    """What to hide in each column."""

    mask: float | None = None
    """A share of its reported values, or from 1 up a number of them."""
    where: str | None = None
    columns: list[str] = field(default_factory=list)
    repeats: int = 20


@dataclass
class Evaluation:
    records: list[dict[str, Any]]
    points: dict[tuple[str, str], list[tuple[Any, Any, float]]]
    """By plan and column, from the first repeat: actual value, imputed value, and how many rows they stand for."""


def labelled(plans: list[Any]) -> dict[str, PlanContent]:
    """By the path of each, or else its place in the list."""
    return {
        os.fspath(plan) if isinstance(plan, str | os.PathLike) else f"plan {number}": content_of(plan)
        for number, plan in enumerate(plans, 1)
    }


def _check(holes: Holes, plans: dict[str, PlanContent]) -> None:
    problems = []
    if holes.mask is not None and not (0 < holes.mask < 1 or (holes.mask >= 1 and holes.mask % 1 == 0)):
        problems.append(f"mask should be a share between 0 and 1, or a whole number of values, not {holes.mask}.")
    if not 1 <= holes.repeats <= MAX_REPEATS:
        problems.append(f"repeats should lie between 1 and {MAX_REPEATS:,}.")
    if not plans:
        problems.append("Give at least one plan.")
    if problems:
        raise PlanError(*problems)


def _per(plan: PlanContent, name: str) -> list[str]:
    """The groups in which the plan gives a column one value, if any: those of `per`, or households of spouses."""
    steps = [step for step in plan.imputing if fold(name) in map(fold, step.targets)]
    groups = ((step.named(Role.GROUP), step.named(Role.PERIOD)) for step in steps)
    return next(([*[*own.values()][-1], *chain(*periods.values())] for own, periods in groups if own), [])


def _dig(run: Run, holes: Holes) -> tuple[list[str], "pa.Table"]:
    """Runs the first plan as it is, to learn which values are reported and in their universe."""
    scope = run.scope
    scope.where = "The evaluation"
    where = scope.find_condition("where", holes.where)
    named = [scope.find_column("column", name) for name in holes.columns]
    columns = [column for column in named if column] or [column for column in scope.columns if column.is_imputed]
    for column in columns:
        if not column.is_imputed:
            scope.problem(f'no step imputes "{column.name}".')
    if not columns:
        scope.problem("the plan imputes nothing.")
    run.take_steps([], keep=True)
    step_run = run.workspace.step_runs[0]
    mask = 0.1 if holes.mask is None and where is None else holes.mask
    per = {column: [*map(scope.expression, _per(run.plan, column.name))] for column in columns}
    step_run.execute(
        "inference/evaluate/holes", columns=columns, per=per, where=where, mask=mask, repeats=holes.repeats
    )
    table = run.database.arrow("database/select", table="work_holes")
    if not step_run.row("inference/evaluate/count_holes")[0]:
        raise PlanError("The evaluation: there is no reported value to hide. One that an edit changes can't be.")
    return [column.name for column in columns], table


def _check_plan(run: Run, label: str, names: list[str], first: PlanContent) -> None:
    scope = run.scope
    for name in names:
        if {*map(fold, _per(run.plan, name))} not in (set(), {*map(fold, _per(first, name))}):
            scope.problems.append(
                f'The evaluation: {label} imputes "{name}" per group, and the first plan decides what is hidden. '
                "Put this one first, so that whole groups are."
            )
        if name not in scope or not scope.column(name).is_imputed:
            scope.problems.append(
                f'The evaluation: {label} doesn\'t impute "{name}". Choose the columns that all plans do.'
            )


def _repeats_at_once(run: Run, rows: int) -> int:
    """One, where the order of the steps or the rows themselves differ from repeat to repeat."""
    settings = run.plan.settings
    if settings.step_order != "plan" or run.plan.adds_rows:
        return 1
    return max(1, batch_size(rows, run.scope.work_width) // settings.implicates)


def _score(
    run: Run, names: list[str], holes: "pa.Table", repeats: range, progress: Progress
) -> Iterator[tuple[Column, list[Scores]]]:
    """Imputes the repeats together. While a column is yielded, work_pairs has its values."""
    columns = [run.scope.column(name) for name in names if name in run.scope]
    implicates = run.plan.settings.implicates

    def repeats_of(imputations: Iterable[Imputation]) -> list[dict[str, int]]:
        return [
            {"imputation_id": imputation.number, "repeat": repeats[(imputation.number - 1) // implicates]}
            for imputation in imputations
        ]

    def hide(step_run: StepRun) -> None:
        step_run.execute("inference/evaluate/hide", columns=columns, repeats=repeats_of(step_run.imputations.members))

    run.database.register("work_holes", holes)
    imputations = numbered([run.seed + repeat for repeat in repeats], implicates)
    run.take_steps([], progress, keep=True, variation=Variation(imputations, hide))
    step_run = run.workspace.step_runs[0]
    for number, column in enumerate(columns, 1):
        step_run.execute(
            "inference/evaluate/pairs", column=column, number=number, repeats=repeats_of(run.workspace.imputations)
        )
        averaged = {repeat: scores for repeat, *scores in step_run.rows("inference/evaluate/scores", column=column)}
        errors: dict[int, dict[str, float | None]] = defaultdict(dict)
        for repeat, level, error in step_run.rows("inference/evaluate/errors", column=column):
            errors[repeat][level] = error
        yield column, [(averaged.get(repeat, _NOTHING_HIDDEN), errors[repeat]) for repeat in repeats]


def _summary(repeats: list[Scores]) -> dict[str, float | None]:
    """Averages over repeats. For a category, bias and RMSE are those of the level whose share suffers most."""
    record: dict[str, float | None] = {}
    for name, values in zip(_AVERAGED, zip(*(scores for scores, _ in repeats), strict=True), strict=True):
        known = [value for value in values if value is not None and not math.isnan(value)]
        record[name] = fmean(known) if known else None
    levels = sorted({level for _, errors in repeats for level in errors})
    errors = [[by_level.get(level) or 0 for _, by_level in repeats] for level in levels]
    record["bias"] = max(map(fmean, errors), key=abs, default=None)
    record["rmse"] = max((math.sqrt(fmean(error**2 for error in line)) for line in errors), default=None)
    return record


def evaluate_plans(
    plans: dict[str, PlanContent], options: Options, holes: Holes, progress: Progress = quietly
) -> Evaluation:
    """All plans get the first one's input, and the same holes in it."""
    _check(holes, plans)
    first = next(iter(plans.values()))
    options = replace(options, source_plan=first)
    total = len(plans) * holes.repeats + 1
    progress(0, total, "Choosing the values to hide")

    def dig(options: Options) -> tuple[list[str], "pa.Table", int]:
        with Run.open(first, options) as run:
            return *_dig(run, holes), run.workspace.rows

    def score(done: int, label: str, plan: PlanContent, options: Options) -> dict[str, list[Scores]]:
        scores: dict[str, list[Scores]] = defaultdict(list)
        left = range(1, holes.repeats + 1)
        while left:
            with Run.open(plan, options) as run:
                _check_plan(run, label, names, first)
                repeats = left[: _repeats_at_once(run, rows)]
                told = partial(_tell, progress, label, repeats, done * holes.repeats, total)
                for name, (column, found) in zip(names, _score(run, names, table, repeats, told), strict=True):
                    scores[name] += found
                    if 1 in repeats:
                        points = run.database.rows("inference/evaluate/points", column=column, most=PLOTTED)
                        result.points[label, column.name] = points
            left = left[len(repeats) :]
        return scores

    names, table, rows = with_room(dig, options)
    result = Evaluation([], {})
    for done, (label, plan) in enumerate(plans.items()):
        if [fold(name) for name in plan.settings.id] != [fold(name) for name in first.settings.id]:
            raise PlanError(f"The evaluation: {label} has another id than the first plan.")
        scores = with_room(partial(score, done, label, plan), options)
        result.records += [{"plan": label, "column": name, **_summary(repeats)} for name, repeats in scores.items()]
    return result


def _tell(progress: Progress, label: str, repeats: range, before: int, total: int, done: int, of: int, _: str) -> None:
    """A run's progress, as a part of the evaluation's."""
    which = f"repeats {repeats[0]} to {repeats[-1]}" if len(repeats) > 1 else f"repeat {repeats[0]}"
    progress(before + repeats[0] + len(repeats) * done // of, total, f"{label}, {which}")
