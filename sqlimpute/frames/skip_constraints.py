"""What some recipients need of their donor, so that a follow-up and its gate end consistent."""

from dataclasses import dataclass, replace

from sqlimpute.compile.columns import Column
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.database.parser import conditions
from sqlimpute.database.quoting import literal
from sqlimpute.database.templates import fragment
from sqlimpute.frames import universes
from sqlimpute.frames.step_run import StepRun
from sqlimpute.frames.targets import Target, shared_universe


@dataclass(frozen=True)
class SkipConstraint:
    """A recipient for which `of_recipient` holds takes only from donors for which `of_donor` does."""

    words: str
    of_recipient: str
    of_donor: str
    label: str | None
    """Set if it is worth naming in the label of a class."""


@dataclass(frozen=True)
class _FollowUp:
    """A column with a universe of its own, which the step imputes or whose gate it does."""

    column: Column
    universe: str
    target: Target | None

    @property
    def is_reopened(self) -> bool:
        return self.target is not None and self.target.has_overwritten_gate

    @property
    def _outside(self) -> str:
        return fragment("macros", "typed", self.column.keys.outside, self.column.type)

    def asked(self) -> SkipConstraint:
        """The donor is inside the universe."""
        is_asked = f"{self.universe} is true"
        wants = self._answered(f"{self.column.sql} is distinct from {self._outside}")
        if self.target and not self.is_reopened:
            wants = any_of([all_of([is_asked, self.target.is_taken]), wants])
        return self._constraint(f"{self.column.sql} is asked", wants, is_asked, f"{self.column.name} asked")

    def skipped(self) -> SkipConstraint:
        """The donor has the value of a skip."""
        is_skipped = f"{self.column.sql} is not distinct from {self._outside}"
        words, label = f"{self.column.sql} is skipped", f"{self.column.name} skipped"
        return self._constraint(words, self._answered(is_skipped), is_skipped, label)

    def agrees(self, part: str, truth: bool) -> SkipConstraint:
        """On one condition of the universe, or the donor's gate would mean something else in the recipient's row."""
        shared = part if truth else f"({part} is not true)"
        wants = [f"{self.universe} is null", f"{part} is {literal(truth)}"]
        wants += [] if self.target else [self.column.when.answered]
        return self._constraint(shared, all_of(wants), f"{shared} is true", shared)

    def _answered(self, answer: str) -> str:
        """The recipient keeps an answer of this kind, while its gate is yet to be imputed."""
        if self.target and self.is_reopened:
            return "false" if self.target.is_overwritten else all_of([self.column.when.answered, answer])
        told_apart = None if self.column.keys.outside is None else answer
        return all_of([f"{self.universe} is null", self.column.when.answered, told_apart])

    def _constraint(self, words: str, of_recipient: str, of_donor: str, label: str) -> SkipConstraint:
        is_named = self.target is None or self.target.has_gate_here
        return SkipConstraint(words, of_recipient, of_donor, label if is_named else None)


def skip_constraints_of(run: StepRun, targets: list[Target]) -> list[SkipConstraint]:
    scope = run.scope
    by_column = {target.column: target for target in targets}
    gated = universes.follow_ups(scope, by_column)
    constraints = []
    for column in universes.gates_first(scope):
        assert column.universe
        follow_up = _FollowUp(column, column.universe.sql, by_column.get(column))
        has_skip_value = column.keys.outside is not None
        if column in gated or (follow_up.target and not shared_universe(targets)):
            constraints.append(follow_up.asked())
        if column in gated and has_skip_value:
            constraints.append(follow_up.skipped())
        if column in gated and not follow_up.is_reopened:
            parts, has_or = conditions(scope.database, column.universe.sql)
            if len(parts) > 1 and (follow_up.target or has_skip_value):
                constraints += [follow_up.agrees(part, True) for part in parts]
            if has_or:
                constraints += [follow_up.agrees(part, False) for part in parts]
    shared = run.frame.members.any_meets if run.frame.members else {}
    return [
        replace(constraint, of_recipient=shared.get(constraint.of_recipient, constraint.of_recipient))
        for constraint in constraints
    ]
