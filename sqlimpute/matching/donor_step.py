"""The keys and the sequence that every donor method shares: roles, pools, the method's matches, write-back."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainValidator

from sqlimpute.database.quoting import Scalar, loosely
from sqlimpute.matching import pools
from sqlimpute.matching.draws import assign_roles, resample_donors
from sqlimpute.matching.requirement import Requirement
from sqlimpute.matching.roles import Roles, targets_of, traits_of
from sqlimpute.matching.rounds import report_rounds, serve
from sqlimpute.matching.tree.keys import Tree
from sqlimpute.matching.tree.leaves import assign_leaves, check_tree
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
    """A method adds its keys, `check_method`, `extras` and `propose`."""

    reports_idle_classes: ClassVar[bool] = False
    lists_pairs: ClassVar[bool] = False
    imputes_gates: ClassVar[bool] = True
    """It can impute a gate together with a follow-up that has a universe of its own."""
    pairs_table: ClassVar[str | None] = None

    impute: Texts = Field(default=[])
    universe: Text | None = None
    outside: Value = None
    classes: Texts = Field(default=[])
    strict_classes: Texts = Field(default=[])
    tree: Tree = None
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

    @abstractmethod
    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        """Checks the method's own keys. `columns` are those of `impute` that exist."""

    def extras(self, scope: Scope) -> dict[str, str]:
        """The columns that the method wants in step_members, as SQL over the work table."""
        return {}

    @abstractmethod
    def propose(self, turn: Turn, roles: Roles) -> None:
        """Makes step_matches from step_members."""

    def constants(self, column: str) -> list[Scalar]:
        return [] if self.outside is None else [self.outside]

    def check(self, scope: Scope) -> None:
        columns = self._check_targets(scope)
        scope.find_condition("donors", self.donors)
        scope.find_condition("recipients", self.recipients)
        universe = scope.find_condition("universe", self.universe)
        scope.refuse_targets("universe", universe, columns, self._gate_advice(columns))
        for key, texts in (("strict_classes", self.strict_classes), ("classes", self.classes)):
            for text in texts:
                advice = "A recipient has no value there to be classed by."
                expression = scope.find_expression(key, text)
                scope.refuse_targets(key, expression, columns, advice)
                scope.footprint.strict.update(expression.columns if expression and key == "strict_classes" else ())
        if self.tree is not None:
            check_tree(scope, self.tree, columns, bool(self.impute))
        scope.footprint.universe = universe
        if self.outside is not None and (self.universe is None or not self.impute):
            scope.problem("outside needs universe and impute.")
        for column in columns:
            scope.check_fits("outside", column, self.outside)
            column.step_gates.extend(universe.columns if universe else ())
        self._check_overwrite(scope)
        self.check_method(scope, columns)

    def _gate_advice(self, columns: list[Column]) -> str:
        if len(columns) == 1:
            return "A recipient has no value there. To narrow who gives, use donors; to blank values, an edit."
        if self.imputes_gates:
            return "Give the follow-up a universe of its own under [columns], or impute the gate in an earlier step."
        return "Impute that gate in an earlier step."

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
                if loosely(name) not in map(loosely, self.impute):
                    scope.problem(f'overwrite names "{name}", which isn\'t in impute.')
        elif self.overwrite and not self.impute:
            scope.problem("overwrite needs impute.")

    def roles(self, scope: Scope) -> Roles:
        def condition(text: str | None) -> Expression | None:
            return None if text is None else scope.expression(text)

        columns = [scope.column(name) for name in self.targets]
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
            has_values=self.has_cold,
        )

    def remedies(self) -> dict[str, list[str]]:
        """What this step could change to serve a recipient, by why it wasn't: "recipient" if it had too few donors."""
        remedies = {
            "move a column from strict_classes to classes": self.strict_classes,
            "lower min_donors": (self.min_donors or 1) > 1,
            "loosen donors": self.donors,
            "narrow recipients": self.recipients,
        }
        return {"recipient": [remedy for remedy, applies in remedies.items() if applies]}

    def drafted(self, turn: Turn, roles: Roles) -> Roles:
        """The roles that make the view step_draft, for a method that overrides `prepared`."""
        return roles

    def prepared(self, turn: Turn, roles: Roles) -> Roles:
        """The roles with whatever the method must first learn from the view step_draft, such as a regression."""
        return roles

    def with_tree(self, turn: Turn, roles: Roles) -> Roles:
        """Grows the step's tree on the donors in step_roles."""
        return (
            replace(roles, tree_depth=assign_leaves(turn, self.tree, roles.columns, "step_roles").depth)
            if self.tree
            else roles
        )

    def fill(self, turn: Turn, roles: Roles) -> None:
        """Serves all recipients in one go. A method that needs several passes overrides this."""
        if type(self).prepared is not DonorStep.prepared:
            # As a view it costs nothing until it is read.
            turn.aside("matching/roles", roles=self.drafted(turn, roles), is_draft=True)
            resample_donors(turn, "step_draft", roles.firm_keys)
            roles = self.prepared(turn, roles)
        assign_roles(turn, roles)
        roles = self.with_tree(turn, roles)
        if roles.tree_depth:
            turn.run("tree/join_leaves")
        serve(turn, roles, pools.ladder(roles, self.min_donors, self.has_cold), self.propose, self.reports_idle_classes)

    def run(self, turn: Turn) -> None:
        roles = self.roles(turn.scope)
        turn.universe, turn.remedies = roles.universe, self.remedies()
        if roles.universe and roles.targets:
            turn.log("matching/log_outside", roles=roles)
            turn.run("matching/step_universe", roles=roles)
        if roles.requirement:
            turn.run("matching/require", roles=roles)
        self.fill(turn, roles)
        report_rounds(turn, self.lists_pairs or not roles.targets, self.pairs_table)
        universes.refresh(turn, roles.columns)


class ConstrainedStep(DonorStep):
    """A donor step that honours `require`."""

    require: Text | None = None

    def check(self, scope: Scope) -> None:
        super().check(scope)
        condition = scope.find_condition("require", self.require)
        targets = [scope.column(name) for name in self.impute if name in scope]
        for column in targets if condition else ():
            if condition and column.state in condition.sql:
                advice = "Leave that out." if column.is_derived else "Use reported()."
                scope.problem(f'require asks imputed("{column.name}"), which isn\'t settled yet. {advice}')
        if condition is not None and not condition.reads(targets):
            scope.problem("require reads no column that this step imputes, so no donor could change its outcome.")

    def roles(self, scope: Scope) -> Roles:
        requirement = None if self.require is None else Requirement(scope.expression(self.require))
        return replace(super().roles(scope), requirement=requirement)
