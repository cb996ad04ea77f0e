"""Hidiroglou and Berthelot's outliers: far from the class's median, in distances from the median to a quartile.

A ratio is first made symmetric around the class's median ratio, and multiplied by the unit's size to the power
`exponent`, so that a large unit stands out by less. The quartiles and the default of `min_distance` are Banff's.
"""

from typing import Annotated

from pydantic import Field

from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.errors import listed
from sqlimpute.frames.commit import Changes
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import Method, Proposals
from sqlimpute.plan.keys import Text, Texts
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Feature, Refusal, Traits
from sqlimpute.rules.settling import report_unsettled

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_FEWEST_ROWS = 3
_WARNINGS = {
    "no ratio": "the value isn't tested in {rows}, since it or over is 0 or less, or over is missing.",
    "small class": f"the value isn't tested in {{rows}}, whose class has fewer than {_FEWEST_ROWS} values.",
    "no spread": "the value isn't tested in {rows}, whose class's median is its quartile. Leave out zeros by where.",
    "infinite": "the value is infinite in {rows}, and isn't tested. Blank it with an edit.",
}


class Outliers(Method):
    TRAITS = Traits(
        "outliers",
        [Refusal(Feature.AFTER_FRACTIONAL, "its quartiles would count each of a unit's rows")],
        replaces_values=True,
        takes_imputations_together=True,
    )

    column: Annotated[Text | None, Role.TARGET] = None
    over: Text | None = None
    classes: Annotated[Texts, Role.CLASS] = Field(default=[])
    blank: Positive | None = None
    exclude: Positive | None = None
    exponent: Annotated[float, Field(ge=0, le=1)] = 0
    min_distance: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 0.05

    def describe(self) -> str:
        measure = f"{self.column} over {self.over}" if self.over else self.column
        return f"Finds outliers in {measure}{f', in classes of {listed(self.classes)}' if self.classes else ''}."

    def bind(self, scope: Scope) -> None:
        if self.column is None or not (self.blank or self.exclude):
            scope.problem("outliers needs column, and blank, exclude or both.")
        if self.blank and self.exclude and self.exclude >= self.blank:
            scope.problem("exclude should be less than blank.")
        if self.exponent and self.over is None:
            scope.problem("exponent needs over.")
        scope.find_condition("where", self.where)
        for text in self.classes:
            scope.find_expression("classes", text)
        over = None if self.over is None else scope.find_expression("over", self.over)
        column = None if self.column is None else scope.find_target("column", self.column)
        if column:
            column.is_edited = column.is_edited or self.blank is not None
            column.is_watched = True
            column.may_be_excluded = True
        for found in filter(None, (column.as_expression() if column else None, over)):
            if not (found.is_number and types.is_number(found.type)):
                scope.problem(f'"{found.text}" isn\'t a number.')

    def propose(self, run: StepRun) -> Proposals:
        scope, column = run.scope, run.targets[0]
        over, where = (None if text is None else scope.expression(text) for text in (self.over, self.where))
        context = {"step": self, "column": column, "classes": [*map(scope.expression, self.classes)]}
        run.sql("rules/cases/begin")
        run.sql("methods/outliers/find", over=over, where=where, fewest=_FEWEST_ROWS, **context)
        run.audit.report("outliers", "methods/outliers/report", **context)
        # An outlier that stays, or that a later step brings back, neither gives nor enters a fit.
        yield Changes([], None, notes={column.outlier: "step_outliers.amount"}, table="step_outliers", is_counted=False)
        if self.blank:
            run.outcome.blanks = True
            run.sql("methods/outliers/values", column=column)
            yield Changes([column], "outlier")
        report_unsettled(run, _WARNINGS)
