"""The keys that say who takes and who gives, which every method that imputes shares."""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from sqlimpute.database.quoting import Scalar, loosely
from sqlimpute.errors import listed
from sqlimpute.matching.classes import Classes
from sqlimpute.matching.eligibility import Eligibility
from sqlimpute.matching.needs import needs_of
from sqlimpute.matching.roles import Roles
from sqlimpute.matching.rounds import report_rounds
from sqlimpute.matching.targets import Target, condition, targets_of
from sqlimpute.plan.keys import ColumnNames, Text, Texts, Value
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.history import History
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, Step, nothing_left
from sqlimpute.work.turn import Turn
from sqlimpute.work.work_table import WorkTable

VarianceRoute = Literal["fractional", "rubin", "rao-shao"]
_FITTING = ("auxiliary", "predictors", "response", "tree.response")
_GATE_FIRST = "Impute that gate in an earlier step."


class ImputingStep(Step):
    lists_pairs: ClassVar[bool] = False
    """Its reports list each recipient with its donor and their distance."""
    pairs_table: ClassVar[str | None] = None
    """Where its pairs of row_id and donor_id stand, if the log of changes isn't the place."""
    imputes_gates: ClassVar[bool] = True
    """It can impute a gate together with a follow-up that has a universe of its own."""

    impute: Texts = Field(default=[])
    universe: Text | None = None
    outside: Value = None
    donors: Text | None = None
    recipients: Text | None = None
    overwrite: ColumnNames = False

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

    @property
    def keeps_spread(self) -> bool:
        """Whether its values vary as reported ones do. If not, only their mean can be trusted."""
        return True

    @property
    def candidates(self) -> int | None:
        """How many donors a recipient draws among but for ties, if the step sets a number."""
        return None

    @abstractmethod
    def manner(self) -> str:
        """Where its values come from, to follow "Imputes income"."""

    def circumstances(self) -> list[str | None]:
        return [
            self.universe and f"where {self.universe}",
            self.recipients and f"for the rows with {self.recipients}",
            self.donors and f"from donors with {self.donors}",
        ]

    def in_words(self) -> str:
        opening = f"Imputes {listed(self.impute)}" if self.impute else "Pairs rows"
        return f"{', '.join(filter(None, [f'{opening} {self.manner()}', *self.circumstances()]))}."

    def leaves_behind(self, scope: Scope, history: History) -> History:
        columns = [scope.column(name) for name in self.targets]
        return history.after_imputing(columns).after_narrowing(columns if self.universe else [], self.name)

    def constants(self, column: str) -> list[Scalar]:
        return [] if self.outside is None else [self.outside]

    def check(self, scope: Scope) -> None:
        columns = self._check_targets(scope)
        self.check_donors(scope)
        scope.find_condition("recipients", self.recipients)
        universe = scope.find_condition("universe", self.universe)
        scope.refuse_targets("universe", universe, columns, self._gate_advice(columns))
        self.check_classes(scope, columns)
        scope.footprint.universe = universe
        if self.outside is not None and (self.universe is None or not self.impute):
            scope.problem("outside needs universe and impute.")
        for column in columns:
            scope.check_fits("outside", column, self.outside)
            column.may_be_outside |= universe is not None
            column.step_gates.extend(universe.columns if universe else ())
        self._check_overwrite(scope)
        self.check_method(scope, columns)

    def check_donors(self, scope: Scope) -> None:
        scope.find_condition("donors", self.donors)

    def check_classes(self, scope: Scope, columns: list[Column]) -> None:
        """Checks the keys that say what a recipient and its donor have in common."""

    def refuse_gates(self, scope: Scope, columns: list[Column]) -> None:
        """For a method that can't impute a gate together with its follow-up."""
        for column in columns:
            gate = None if column.keys.universe is None else scope.find_expression("universe", column.keys.universe)
            scope.refuse_targets(f'the universe of "{column.name}"', gate, columns, _GATE_FIRST)

    def _gate_advice(self, columns: list[Column]) -> str:
        if len(columns) == 1:
            return "A recipient has no value there. To narrow who gives, use donors; to blank values, an edit."
        if self.imputes_gates:
            return "Give the follow-up a universe of its own under [columns], or impute the gate in an earlier step."
        return _GATE_FIRST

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

    def targets_in(self, turn: Turn) -> list[Target]:
        overwritten = self.impute if self.overwrite is True else self.overwrite or []
        return targets_of(turn.scope, turn.targets, [turn.scope.column(name) for name in overwritten], self.outside)

    def roles(self, turn: Turn) -> Roles:
        """As the shared keys give them."""
        scope, work = turn.scope, turn.work
        # A donor file has only the rows that meet `donors`.
        texts = (self.universe, None if work.is_from_donor_file else self.donors, self.recipients)
        universe, donors, recipients = (None if text is None else scope.expression(text) for text in texts)
        if narrowing := [*work.may_give, *self._not_excluded(turn)]:
            may_give = condition("grouped", condition("all_of", [*narrowing, *([donors.sql] if donors else [])]))
            donors = replace(donors or Expression("donors", "", "BOOLEAN", ()), sql=may_give, column=None)
        targets = self.targets_in(turn)
        changed = turn.history.changed_in_cycle | turn.history.imputed
        filled = [column for column in turn.targets if column in changed or work != WorkTable()]
        return Roles(
            Eligibility(scope.own, targets, universe, donors, recipients, filled, never_takes=work.is_from_donor_file),
            Classes(turn.copies.are_several, needs=needs_of(turn, targets)),
        )

    def _not_excluded(self, turn: Turn) -> list[str]:
        """An outlier neither gives nor enters a fit."""
        fitted = [
            column for use in turn.scope.uses_of(self) if use.key in _FITTING for column in use.expression.columns
        ]
        columns = [column for column in dict.fromkeys([*turn.targets, *fitted]) if column.may_be_excluded]
        return [condition("has_truth", condition("is_excluded", column), "false") for column in columns]

    def remedies(self) -> dict[str, list[str]]:
        """What this step could change to serve a recipient, by why it wasn't: "recipient" if it had too few donors."""
        remedies = {"loosen donors": self.donors, "narrow recipients": self.recipients}
        return {"recipient": [remedy for remedy, applies in remedies.items() if applies]}

    def stand_in(self, turn: Turn) -> tuple[Turn, Rest]:
        """The turn that the method takes, perhaps on another table than work_rows, and what hands its values back."""
        return turn, nothing_left

    def unsettled_by(self, turn: Turn) -> list[Column]:
        """The columns whose universes must be applied again after it."""
        return turn.targets

    def begin(self, turn: Turn) -> Rest:
        targets = self.targets_in(turn)
        universe = turn.outcome.universe = None if self.universe is None else turn.scope.expression(self.universe)
        turn.outcome.remedies = self.remedies()
        if universe and targets:
            turn.audit.log("matching/log_outside", universe=universe, targets=targets)
            turn.run("matching/step_universe", universe=universe, targets=targets)
        inner, hand_back = self.stand_in(turn)
        filling = self.fill(inner, self.roles(inner))

        def rest() -> None:
            filling()
            report_rounds(inner, self.lists_pairs or not targets, self.pairs_table)
            hand_back()
            universes.refresh(turn, self.unsettled_by(turn))

        return rest
