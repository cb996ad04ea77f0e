"""The keys `unit` and `period` of a panel. Periods are adjacent if no other period in the data lies between them."""

from dataclasses import dataclass

from sqlimpute.database import types
from sqlimpute.errors import EXAMPLES, PlanError, counted
from sqlimpute.matching.predictors import check_predictors
from sqlimpute.matching.targets import condition
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.finding import rows_where
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


@dataclass(frozen=True)
class Panel:
    unit: list[Expression]
    period: Expression


def check_panel(scope: Scope, unit: list[str], period: str | None, columns: list[Column]) -> Expression | None:
    """Returns the period, if it is sound."""
    if not unit or period is None:
        scope.problem("give both unit and period: the columns that say who a row is about, and when.")
    check_predictors(scope, "unit", unit, columns)
    return next(iter(check_predictors(scope, "period", [period] if period else [], columns)), None)


def number_periods(turn: Turn, unit: list[str], period: str) -> Panel:
    """Makes step_periods, after checking that each unit has at most one row in a period."""
    scope = turn.scope
    panel = Panel([*map(scope.expression, unit)], scope.expression(period))
    inside = [turn.outcome.universe.sql] if turn.outcome.universe else []
    for key, expression in (*(("unit", part) for part in panel.unit), ("period", panel.period.ranked)):
        if found := rows_where(turn, condition("all_of", [*inside, condition("is_null", expression)])):
            raise PlanError(f'{turn.title(found.copy)}: {key} "{expression.text}" is missing in {found.words}.')
    if not scope.ids or not {part.column for part in (*panel.unit, panel.period)}.issuperset(scope.ids):
        context = {"panel": panel, "inside": condition("all_of", inside), "ids": scope.ids, "examples": EXAMPLES}
        for copy, count, ids in turn.rows("periods/repeated", **context):
            raise PlanError(
                f"{turn.title(copy)}: {counted(count, 'row')} share their unit and period with another "
                f"({scope.ids_in_words(count, ids)}). Add a column to unit, or narrow the universe."
            )
    turn.run("periods/number", panel=panel)
    if types.is_text(panel.period.ranked.type) and not turn.is_superseded:
        first, is_like_dates = turn.row("periods/texts")
        if first and not is_like_dates:
            turn.warn(
                f'period "{period}" is text, so it goes by the alphabet: {", ".join(first)}... If that isn\'t the '
                "order in time, give the column levels."
            )
    return panel


def warn_of_own_dates(turn: Turn, panel: Panel, consequence: str) -> None:
    """For a step that counts periods, after `number_periods`. The count means little unless the units share them."""
    if not turn.is_superseded and turn.row("periods/are_own_dates", panel=panel)[0]:
        turn.warn(f'the units have few values of period "{panel.period.text}" in common. {consequence}')
