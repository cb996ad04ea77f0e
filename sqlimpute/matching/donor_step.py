"""The keys that every donor method shares, and the hooks through which it takes its turn.

A method that serves all its recipients in one go subclasses OnePassStep, and has two hooks: `check_method` and
`prepare`. One that needs several passes subclasses DonorStep, and has `fill` in place of `prepare`. Either may mix in
ConstrainedStep for `require`, add to `remedies`, and declare its `variance_routes` and `takes_copies_together`.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainValidator

from sqlimpute.database.quoting import Scalar, loosely
from sqlimpute.matching.classes import Classes, imputed_in
from sqlimpute.matching.eligibility import Eligibility
from sqlimpute.matching.needs import needs_of
from sqlimpute.matching.pools import Pooling
from sqlimpute.matching.requirement import Requirement
from sqlimpute.matching.roles import Roles, assign_roles
from sqlimpute.matching.rounds import Matcher, report_rounds, serve
from sqlimpute.matching.targets import targets_of
from sqlimpute.matching.tree.keys import Tree
from sqlimpute.matching.tree.leaves import assign_leaves, check_tree, plant_tree
from sqlimpute.plan.keys import Text, Texts, Value
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.history import History
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, Step
from sqlimpute.work.turn import Turn

VarianceRoute = Literal["fractional", "rubin", "rao-shao"]


def _overwrite(value: Any) -> bool | list[str]:
    names = [value] if isinstance(value, str) else value
    if isinstance(names, bool) or (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        return names
    raise ValueError("should be true, false or a list of columns")


class DonorStep(Step):
    lists_pairs: ClassVar[bool] = False
    """Its reports list each recipient with its donor and their distance."""
    pairs_table: ClassVar[str | None] = None
    """Where its pairs of row_id and donor_id stand, if the log of changes isn't the place."""
    imputes_gates: ClassVar[bool] = True
    """It can impute a gate together with a follow-up that has a universe of its own."""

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

    @abstractmethod
    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        """Checks the method's own keys. `columns` are those of `impute` that exist."""

    @abstractmethod
    def fill(self, turn: Turn, roles: Roles) -> Rest:
        """Together with the rest that it returns, imputes the recipients that the plan's keys give."""

    def variance_routes(self, scope: Scope) -> set[VarianceRoute]:
        """The routes to a standard error that the coverage benchmark shows sound for the step's draw."""
        return set()

    def leaves_behind(self, scope: Scope, history: History) -> History:
        return history.after_imputing([scope.column(name) for name in self.targets])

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

    def roles(self, turn: Turn) -> Roles:
        """As the shared keys give them."""
        scope = turn.scope

        universe, donors, recipients = (
            None if text is None else scope.expression(text) for text in (self.universe, self.donors, self.recipients)
        )
        overwritten = self.impute if self.overwrite is True else self.overwrite or []
        targets = targets_of(scope, turn.targets, [scope.column(name) for name in overwritten], self.outside)
        strict = [scope.expression(text) for text in self.strict_classes]
        return Roles(
            Eligibility(scope.own, targets, universe, donors, recipients),
            Classes(
                has_copies=turn.copies.are_several,
                strict_classes=strict,
                classes=[scope.expression(text) for text in self.classes],
                imputed_in_strict=imputed_in(strict, turn.targets),
                needs=needs_of(scope, targets),
            ),
        )

    @property
    def pooling(self) -> Pooling:
        return Pooling(self.min_donors)

    def remedies(self) -> dict[str, list[str]]:
        """What this step could change to serve a recipient, by why it wasn't: "recipient" if it had too few donors."""
        remedies = {
            "move a column from strict_classes to classes": self.strict_classes,
            "lower min_donors": (self.min_donors or 1) > 1,
            "loosen donors": self.donors,
            "narrow recipients": self.recipients,
        }
        return {"recipient": [remedy for remedy, applies in remedies.items() if applies]}

    def begin(self, turn: Turn) -> Rest:
        roles = self.roles(turn)
        universe = turn.outcome.universe = roles.eligibility.universe
        turn.outcome.remedies = self.remedies()
        if universe and roles.targets:
            turn.audit.log("matching/log_outside", universe=universe, targets=roles.targets)
            turn.run("matching/step_universe", universe=universe, targets=roles.targets)
        filling = self.fill(turn, roles)

        def rest() -> None:
            filling()
            report_rounds(turn, self.lists_pairs or not roles.targets, self.pairs_table)
            universes.refresh(turn, roles.columns)

        return rest


class OnePassStep(DonorStep):
    """Roles, a tree if there is one, pools, the method's matches, write-back."""

    @abstractmethod
    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        """The roles with what the method adds to them, and what makes its matches. It may call `draft_roles`."""

    @property
    def shares_work(self) -> bool:
        return self.tree is not None

    def fill(self, turn: Turn, roles: Roles) -> Rest:
        roles, match = self.prepare(turn, roles)
        assign_roles(turn, roles)
        if self.tree is None:
            return partial(self._serve, turn, roles, match)
        # The draws of a recipient that is turned away depend on the depth of the whole tree.
        planting = plant_tree(turn, self.tree, "step_roles", is_whole=roles.is_constrained)
        held = f"step_roles_{turn.number}"
        turn.execute("database/rename", table="step_roles", name=held)

        def rest() -> None:
            turn.execute("database/rename", table=held, name="step_roles")
            classes = replace(roles.classes, tree_depths=assign_leaves(planting))
            if classes.tree_depth:
                turn.run("tree/join_leaves")
            self._serve(turn, replace(roles, classes=classes), match)

        return rest

    def _serve(self, turn: Turn, roles: Roles, match: Matcher) -> None:
        if roles.requirement:
            roles.requirement.define(turn)
        serve(turn, roles, self.pooling, match)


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

    def roles(self, turn: Turn) -> Roles:
        requirement = None if self.require is None else Requirement(turn.scope.expression(self.require))
        return replace(super().roles(turn), requirement=requirement)
