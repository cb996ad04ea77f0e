"""Which steps an estimate depends on, found by going back through the step runs from the last to the first."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlimpute.compile.columns import Column, Expression, reached_from
from sqlimpute.engine.run import Run
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Method
from sqlimpute.methods.reasoning import Deduce
from sqlimpute.rules.book import Rulebook


@dataclass(frozen=True)
class Lineage:
    steps: list[Method]
    """In the order in which they ran."""
    columns: list[Column]
    imputed: list[Column]
    """Those that one of the steps gave imputed values."""
    imputing: list[DonorMethod]
    """The steps that impute those."""

    @property
    def names(self) -> set[str]:
        return {step.name for step in self.steps}


def taken_turns(run: Run) -> list[tuple[Method, StepRun]]:
    """Those of the first imputation, in every cycle."""
    steps = {(cycle, step.name): step for cycle, taken in enumerate(run.plan.cycles, 1) for step in taken}
    step_runs = [step_run for step_run in run.workspace.step_runs if step_run.imputations.first.number == 1]
    return [
        (steps[step_run.info.cycle, step_run.step], step_run) for step_run in step_runs if step_run.step is not None
    ]


def lineage(run: Run, expressions: Iterable[Expression], *, through_donors: bool = False) -> Lineage:
    """What their values follow from by edits and universes; `through_donors` adds what donors were chosen by."""
    wanted = _with_gates(column for expression in expressions for column in expression.mentioned)
    columns = set(wanted)
    steps: dict[int, Method] = {}
    imputing: dict[int, DonorMethod] = {}
    imputed: set[Column] = set()
    for step, step_run in reversed(taken_turns(run)):
        changed = wanted.intersection(step_run.targets)
        if not changed:
            continue
        steps[id(step)] = step
        if isinstance(step, DonorMethod):
            filled = {column for column in changed if run.summary.filled.get(column.name)}
            imputed |= filled
            imputing |= {id(step): step} if filled else {}
            read = _read_to_impute(step_run, through_donors and bool(filled))
        else:
            read = [source for column in changed for source in _read_to_edit(run, step, step_run, column)]
        wanted |= _with_gates(read)
        columns |= wanted
        # A column's first step in a cycle starts from its reported values.
        wanted.difference_update(step_run.history.left_by_earlier_cycles(step_run.targets))
        wanted = _with_gates(wanted)
    return Lineage(
        [*steps.values()][::-1],
        [column for column in run.scope.columns if column in columns],
        [column for column in run.scope.columns if column in imputed],
        [*imputing.values()][::-1],
    )


def _with_gates(columns: Iterable[Column]) -> set[Column]:
    """A column's own universe follows its gates whenever they change, and a summary its amount."""

    def followed(column: Column) -> list[Column]:
        return [*(column.universe.columns if column.universe else ()), *filter(None, [column.describes])]

    found = set(columns)
    return found.union(reached_from(filter(followed, found), followed))


def _read_to_impute(step_run: StepRun, through_donors: bool) -> list[Column]:
    universe = step_run.universe
    gates = [*universe.columns] if universe else []
    if not through_donors:
        return gates
    chosen = [column for predictor in step_run.outcome.predictors for column in predictor.columns]
    return [
        *step_run.bound.reads,
        *step_run.targets,
        *(chosen or (step_run.scope.columns if step_run.bound.reads_all else [])),
    ]


def _read_to_edit(run: Run, step: Method, step_run: StepRun, column: Column) -> list[Column]:
    if isinstance(step, Deduce) and _has_no_amended_value(run, column):
        return []
    read = {*step_run.bound.reads, *step_run.targets}
    return [source for source in column.sources if source in read]


def _has_no_amended_value(run: Run, column: Column) -> bool:
    """If so, nothing in it was deduced from an imputed value, although the rules link it to imputed columns."""
    counts = {record["column"]: record["imputed"] for record in run.summary.columns}
    return column.name in counts and counts[column.name] == run.summary.filled[column.name]


def relevant(run: Run, behind: Lineage) -> list[str]:
    """The run's warnings, but for those about steps, columns and rules that the estimates don't depend on."""
    scope, names = run.scope, behind.names
    others = [column for column in scope.columns if column not in {*behind.columns, *scope.structural}]
    openings = (
        *(f'Step "{step.name}"' for step in run.plan.steps if step.name not in names),
        *(f'Column "{column.name}"' for column in others),
        *(f'The mean of the imputed values of "{column.name}"' for column in others),
        *(f'Rule "{rule.name}"' for rule in Rulebook.of(scope).rules if not rule.expression.reads(behind.columns)),
    )
    step_runs = [
        step_run for step_run in run.workspace.step_runs if step_run.step is not None and step_run.step not in names
    ]
    foreign = {
        warning for step_run in step_runs for warning in step_run.outcome.warnings if not warning.startswith("[design]")
    }
    return [warning for warning in run.warnings if warning not in foreign and not warning.startswith(openings)]
