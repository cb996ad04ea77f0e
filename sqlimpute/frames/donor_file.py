"""`donor_input`: a step's donors come from a second file.

The method runs on a table that has the input's rows and then that file's, of which only the first take and only the
second give. Those never reach the work table.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product

from sqlimpute.compile.columns import Column
from sqlimpute.compile.scope import DonorFile, Scope
from sqlimpute.database import types
from sqlimpute.errors import PlanError, examples
from sqlimpute.frames import universes
from sqlimpute.frames.commit import hand_back, held_columns, held_names
from sqlimpute.frames.step_run import StepRun
from sqlimpute.plan.steps import Role


@dataclass
class Harmony:
    """For a step, the donor file's column that stands for each of the input's."""

    needed: dict[Column, Column] = field(default_factory=dict)
    offered: dict[Column, Column] = field(default_factory=dict)
    """Those that the step can do without: default predictors, and the follow-ups of what it imputes."""
    measured: set[Column] = field(default_factory=set)
    """The amounts that the step only measures by, so that a donor's needn't fit the input's type."""


def add_columns(scope: Scope, file: DonorFile, names: list[str]) -> None:
    """Statistical matching: a column to impute that only the donor file has is added."""
    for name in names:
        given = file.scope.lookup(name)
        if given is not None and name not in scope:
            column = scope.derive(given.name, given.type)
            column.has_levels, column.levels, column.is_single = given.has_levels, given.levels, given.is_single
            column.label, column.labels = given.label, dict(given.labels)


def check_condition(scope: Scope, file: DonorFile, donors: str | None) -> None:
    """`donors` reads the donor file's own columns."""
    file.scope.where = f'{scope.where}, in the donor file "{file.name}"'
    file.scope.find_condition("donors", donors)


def _compare_levels(run: StepRun, file: DonorFile, harmony: Harmony) -> list[Column]:
    """Refuses a category whose codes the files don't share at all. Returns the default predictors that are such."""
    named = {
        use.expression.sql: use.expression
        for use in run.bound.uses
        if use.role & Role.CLASS or (use.role & Role.SCALED and not use.expression.is_number)
    }
    named |= {column.sql: column.as_expression() for column in run.targets if not column.is_number}
    offered = [column for column in harmony.offered if not column.is_number and types.is_simple(column.type)]
    expressions = [*named.values(), *map(Column.as_expression, offered)]
    strangers: list[Column] = []
    found = run.rows("frames/donor_file/levels", expressions=expressions) if expressions else []
    for place, shared, here, here_count, there, there_count in found:
        expression, are_apart = expressions[place], here_count and there_count and not shared
        if place >= len(named):
            strangers += expression.columns if are_apart else ()
        elif here_count and (expression.column not in run.targets or are_apart):
            theirs = f" Only that file has the {examples('value', there, there_count)}." if there_count else ""
            sentence = (
                f'"{expression.text}" has the {examples("value", here, here_count)} in the input, and not in the '
                f'donor file "{file.name}".{theirs}'
            )
            if are_apart and expression.column not in run.targets:
                raise PlanError(f"{run.title()}: {sentence} They share none. Recode the input with an edit.")
            run.warn(f"{sentence} Check that the codes mean the same.")
    return strangers


@contextmanager
def beside_donors(run: StepRun, file: DonorFile) -> Iterator[StepRun]:
    scope, harmony = run.scope, run.bound.finding(Harmony)
    columns, given = held_columns(run), harmony.needed | harmony.offered
    inner = run.with_frame(
        table=f"work_with_donors_{run.number}",
        last_row=run.row("frames/donor_file/last_row")[0] if run.workspace.is_fractional else run.frame.last_row,
        donor_rows=file.rows,
        may_give=(scope.own.is_from_donor_file,),
    )
    context = {"names": held_names(run), "columns": columns, "given": given, "measured": harmony.measured}
    run.sql(
        "frames/donor_file/stack", inner=inner.frame, file=file, donors=file.scope.condition(run.keys.donors), **context
    )
    for column in universes.gates_first(scope):
        if column in given or column in run.info.dependencies.changes:
            inner.sql("frames/universes/column_universe", column=column)
    strangers = _compare_levels(inner, file, harmony)
    barred = [column for column in columns if column not in given or column in strangers]
    yield inner.with_frame(unfit_predictors=frozenset(product(barred, run.imputations.numbers)))
    inner.audit.log_donors("frames/donor_file/log")
    hand_back(run, inner.frame, "the values go to the input's rows")
