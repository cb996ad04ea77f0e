"""The keys and the sequence that every donor method shares: roles, pools, the method's matches, write-back."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainValidator

from sqlimpute.database.quoting import Scalar, fold
from sqlimpute.matching import pools
from sqlimpute.matching.roles import Roles, targets_of, traits_of
from sqlimpute.matching.writeback import write_back
from sqlimpute.plan.keys import Text, Texts, Value
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Step
from sqlimpute.work.turn import Turn


def _overwrite(value: Any) -> bool | list[str]:
    names = [value] if isinstance(value, str) else value
    if isinstance(names, bool) or (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        return names
    raise ValueError("should be true, false or a list of columns")


class DonorStep(Step):
    """A method adds its keys, `check_method`, `extras` and `match`."""

    reports_idle_classes: ClassVar[bool] = False

    impute: Texts = Field(default=[])
    universe: Text | None = None
    outside: Value = None
    classes: Texts = Field(default=[])
    strict_classes: Texts = Field(default=[])
    min_donors: Annotated[int, Field(ge=1, le=2**31)] | None = None
    donors: Text | None = None
    recipients: Text | None = None
    overwrite: Annotated[Any, PlainValidator(_overwrite)] = False

    @staticmethod
    def target_key() -> str:
        return "impute"

    @property
    def is_weighted(self) -> bool:
        return False

    @property
    def has_cold(self) -> bool:
        return False

    @property
    def has_values(self) -> bool:
        """Whether step_matches holds values besides donors."""
        return self.has_cold

    @abstractmethod
    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        """Checks the method's own keys. `columns` are those of `impute` that exist."""

    @abstractmethod
    def extras(self, scope: Scope) -> dict[str, str]:
        """The columns that the method wants in step_members, as SQL over the work table."""

    @abstractmethod
    def match(self, turn: Turn, roles: Roles) -> None:
        """Makes step_matches from step_members."""

    def constants(self, column: str) -> list[Scalar]:
        return [] if self.outside is None else [self.outside]

    def check(self, scope: Scope) -> None:
        columns = self._check_targets(scope)
        scope.find_condition("donors", self.donors)
        scope.find_condition("recipients", self.recipients)
        universe = scope.find_condition("universe", self.universe)
        advice = "Give the follow-up a universe of its own under [columns], or impute the gate in an earlier step."
        refuse_targets(scope, "universe", universe, columns, advice)
        for key, texts in (("strict_classes", self.strict_classes), ("classes", self.classes)):
            for text in texts:
                advice = "A recipient has no value there to be classed by."
                refuse_targets(scope, key, scope.find_expression(key, text), columns, advice)
        if self.outside is not None and (self.universe is None or not self.impute):
            scope.problem("outside needs universe and impute.")
        for column in columns:
            scope.check_fits("outside", column, self.outside)
        self._check_overwrite(scope)
        self.check_method(scope, columns)

    def _check_targets(self, scope: Scope) -> list[Column]:
        if not self.impute and self.recipients is None:
            scope.problem("impute is required. (To record pairs and change nothing, give recipients alone.)")
        columns: list[Column] = []
        for name in self.impute:
            column = scope.find_target("impute", name)
            if column in columns:
                scope.problem(f'impute names "{name}" twice.')
            elif column is not None:
                column.is_imputed = True
                columns.append(column)
        return columns

    def _check_overwrite(self, scope: Scope) -> None:
        if isinstance(self.overwrite, list):
            for name in self.overwrite:
                if fold(name) not in map(fold, self.impute):
                    scope.problem(f'overwrite names "{name}", which isn\'t in impute.')
        elif self.overwrite and not self.impute:
            scope.problem("overwrite needs impute.")

    def roles(self, scope: Scope) -> Roles:
        def condition(text: str | None) -> Expression | None:
            return None if text is None else scope.expression(text)

        columns = [scope.column(name) for name in self.impute]
        overwritten = self.impute if self.overwrite is True else self.overwrite or []
        targets = targets_of(scope, columns, [scope.column(name) for name in overwritten], self.outside)
        return Roles(
            targets=targets,
            universe=condition(self.universe),
            donors=condition(self.donors),
            recipients=condition(self.recipients),
            strict_classes=[scope.expression(text) for text in self.strict_classes],
            classes=[scope.expression(text) for text in self.classes],
            traits=traits_of(scope, targets),
            is_weighted=self.is_weighted,
            extras=self.extras(scope),
        )

    def _advice(self) -> str:
        remedies = {
            "move a column from strict_classes to classes": self.strict_classes,
            "lower min_donors": (self.min_donors or 1) > 1,
            "loosen donors": self.donors,
            "give a cold value that isn't NULL" if self.has_cold else "give a cold value": hasattr(self, "cold"),
        }
        advice = ", ".join(remedy for remedy, applies in remedies.items() if applies)
        return advice[:1].upper() + advice[1:] or "Check that some row reports the value and has a positive weight"

    def run(self, turn: Turn) -> None:
        roles = self.roles(turn.scope)
        turn.targets, turn.universe, turn.advice = roles.columns, roles.universe, self._advice()
        if roles.universe and roles.targets:
            turn.log("matching/log_outside", roles=roles)
            turn.run("matching/step_universe", roles=roles)
        turn.run("matching/roles", roles=roles)
        ladder = pools.ladder(roles, self.min_donors, self.has_cold)
        rungs = pools.form_pools(turn, roles, ladder, self.reports_idle_classes)
        self.match(turn, roles)
        write_back(turn, roles, rungs, self.has_values)
        universes.refresh(turn, roles.columns)


def refuse_targets(scope: Scope, key: str, expression: Expression | None, columns: list[Column], advice: str) -> None:
    """Reports an expression that reads a column which its own step imputes."""
    for column in expression.reads(columns) if expression else ():
        scope.problem(f'{key} uses "{column.name}", which this step imputes. {advice}')
