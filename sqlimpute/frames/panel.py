"""The keys `unit` and `period` of a panel. Periods are adjacent if no other period in the data lies between them."""

from dataclasses import dataclass

from sqlimpute.compile.columns import Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.conditions import all_of
from sqlimpute.errors import PlanError, counted
from sqlimpute.frames.step_run import StepRun, rows_where
from sqlimpute.plan.steps import PanelKeys


@dataclass(frozen=True)
class Panel:
    unit: list[Expression]
    period: Expression


def bind_panel(scope: Scope, keys: PanelKeys) -> None:
    if not keys.unit or keys.period is None:
        scope.problem("give both unit and period: the columns that say who a row is about, and when.")


def number_periods(run: StepRun, keys: PanelKeys) -> Panel:
    """Makes step_periods, after checking that each unit has at most one row in a period, in each file."""
    scope, period = run.scope, keys.period or ""
    panel = Panel([*map(scope.expression, keys.unit)], scope.expression(period))
    for key, expression in (*(("unit", part) for part in panel.unit), ("period", panel.period.ranked)):
        if found := rows_where(run, all_of([run.inside, expression.is_null])):
            raise PlanError(f'{run.title(found.imputation)}: {key} "{expression.text}" is missing in {found.words}.')
    is_key = scope.ids and {part.column for part in (*panel.unit, panel.period)}.issuperset(scope.ids)
    if run.frame.is_from_donor_file or not is_key:
        columns = [*filter(None, [run.frame.is_from_donor_file]), *(part.sql for part in (*panel.unit, panel.period))]
        for imputation, count, ids in run.rows("frames/panel/repeated", keys=[*run.frame.imputation_columns, *columns]):
            raise PlanError(
                f"{run.title(imputation)}: {counted(count, 'row')} share their unit and period with another "
                f"({scope.ids_in_words(count, ids)}). Add a column to unit, or narrow the universe."
            )
    run.sql("frames/panel/number", panel=panel)
    if types.is_text(panel.period.ranked.type) and not run.is_superseded:
        first, is_like_dates = run.row("frames/panel/texts")
        if first and not is_like_dates:
            run.warn(
                f'period "{period}" is text, so it goes by the alphabet: {", ".join(first)}... If that isn\'t the '
                "order in time, give the column levels."
            )
    return panel


def warn_of_own_dates(run: StepRun, panel: Panel, consequence: str) -> None:
    """For a step that counts periods, after `number_periods`. The count means little unless the units share them."""
    if not run.is_superseded and run.row("frames/panel/are_own_dates", panel=panel)[0]:
        run.warn(f'the units have few values of period "{panel.period.text}" in common. {consequence}')
