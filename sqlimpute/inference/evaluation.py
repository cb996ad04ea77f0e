"""Tests plans on values that are known: hides them, imputes them, and scores the result."""

import math
import os
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import TYPE_CHECKING, Any

from sqlimpute.database.quoting import fold
from sqlimpute.engine.plan import PlanContent, content_of
from sqlimpute.engine.run import Options, Progress, Run, quietly
from sqlimpute.errors import PlanError
from sqlimpute.methods.brackets.step import Brackets

if TYPE_CHECKING:
    import pyarrow as pa

MAX_REPEATS = 10_000
PLOTTED = 2000
_AVERAGED = ("hidden", "unscored", "correlation", "mean_error", "agreement", "distance")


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
    run.execute([], keep=True)
    turn = run.workspace.turns[0]
    mask = 0.1 if holes.mask is None and where is None else holes.mask
    turn.execute("evaluate/holes", columns=columns, where=where, mask=mask, repeats=holes.repeats)
    table = run.database.arrow("database/select", table="work_holes")
    if not turn.row("evaluate/count_holes")[0]:
        raise PlanError("The evaluation: there is no reported value to hide. One that an edit changes can't be.")
    return [column.name for column in columns], table


def _repeat(run: Run, label: str, names: list[str], holes: "pa.Table", repeat: int, result: Evaluation) -> list[Any]:
    scope = run.scope
    for name in names:
        if name not in scope or not scope.column(name).is_imputed:
            scope.problems.append(
                f'The evaluation: {label} doesn\'t impute "{name}". Choose the columns that all plans do.'
            )
    for step in run.plan.variants:
        if isinstance(step, Brackets) and step.spouse and {*map(fold, step.targets)} & {*map(fold, names)}:
            scope.problems.append(
                f'The evaluation: step "{step.name}" has spouse, so each amount stands in two rows and can\'t be '
                "hidden in one. Test it on one row for each person, without spouse."
            )
    columns = [scope.column(name) for name in names if name in scope]

    def hide() -> None:
        run.database.register("work_holes", holes)
        run.database.execute("evaluate/hide", columns=columns, repeat=repeat, own=scope.own)

    run.execute([], keep=True, before_steps=hide)
    turn = run.workspace.turns[0]
    scores: list[Any] = []
    for number, column in enumerate(columns, 1):
        turn.execute("evaluate/pairs", column=column, number=number, repeat=repeat)
        scores.append((turn.row("evaluate/scores", column=column), dict(turn.rows("evaluate/errors", column=column))))
        if repeat == 1:
            result.points[label, column.name] = turn.rows("evaluate/points", column=column, most=PLOTTED)
    return scores


def _summary(repeats: list[Any]) -> dict[str, float | None]:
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
    progress(0, len(plans) * holes.repeats + 1, "Choosing the values to hide")
    run = Run.open(first, options)
    with closing(run.database):
        names, table = _dig(run, holes)
    result = Evaluation([], {})
    for done, (label, plan) in enumerate(plans.items()):
        if [fold(name) for name in plan.settings.id] != [fold(name) for name in first.settings.id]:
            raise PlanError(f"The evaluation: {label} has another id than the first plan.")
        scores: dict[str, list[Any]] = defaultdict(list)
        seed = plan.settings.seed if options.seed is None else options.seed
        for repeat in range(1, holes.repeats + 1):
            progress(done * holes.repeats + repeat, len(plans) * holes.repeats + 1, f"{label}, repeat {repeat}")
            run = Run.open(plan, replace(options, seed=seed + repeat))
            with closing(run.database):
                for name, score in zip(names, _repeat(run, label, names, table, repeat, result), strict=True):
                    scores[name].append(score)
        result.records += [{"plan": label, "column": name, **_summary(repeats)} for name, repeats in scores.items()]
    return result
