"""What a completed row must meet: the step's `require`, the plan's rules, and a condition of the method's own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.database.conditions import all_of
from sqlimpute.frames.step_run import StepRun


@dataclass(frozen=True)
class Argument:
    """One input of a macro."""

    parameter: str
    """Its name in the macro."""
    name: str
    """Its name in step_roles."""
    sql: str
    """Over the frame."""
    column: Column | None = None
    """Set where it is a column's current value, which a donor may replace."""


def arguments_for(prefix: str, names: Iterable[str], columns: Iterable[Column]) -> list[Argument]:
    by_name = {column.sql: column for column in columns}
    return [Argument(sql, f"{prefix}_{number}", sql, by_name.get(sql)) for number, sql in enumerate(names, 1)]


@dataclass(frozen=True)
class Requirement:
    condition: Expression | None = None
    """The plan's `require`, or what the method makes of it."""
    condition_name: str = "require"
    of_pair: str | None = None
    """The method's own condition, as SQL over the rows `recipient` and `donor`."""
    pair_name: str | None = None
    of_rules: list[Argument] = field(default_factory=list)
    """Those of the macro step_rules, if the step obeys any."""
    rule_conditions: list[tuple[str, str]] = field(default_factory=list)
    of_members: list[Argument] = field(default_factory=list)
    """Under `per`, the arguments in which members differ. A recipient has them in the list `members`."""
    is_soft: bool = False
    """A recipient that no donor fits still takes the method's first choice."""

    @property
    def name(self) -> str:
        """The reason that is logged for a recipient whom no donor fits."""
        own = [self.condition_name if self.condition else None, self.pair_name]
        return "rules" if self.of_rules else " and ".join(filter(None, own))

    @property
    def macros(self) -> dict[str, list[Argument]]:
        own = arguments_for("require", self.condition.inputs, self.condition.columns) if self.condition else []
        return {name: found for name, found in (("step_require", own), ("step_rules", self.of_rules)) if found}

    @property
    def arguments(self) -> list[Argument]:
        return [argument for found in self.macros.values() for argument in found]

    @property
    def definitions(self) -> dict[str, tuple[list[str], str]]:
        """Each macro's parameters and body."""
        rules = all_of(f"({sql})" for _, sql in self.rule_conditions)
        bodies = {"step_require": self.condition.sql if self.condition else "true", "step_rules": rules}
        return {name: ([one.parameter for one in found], bodies[name]) for name, found in self.macros.items()}

    def define(self, run: StepRun) -> None:
        """Makes the macros."""
        if self.of_rules:
            run.sql("rules/cases/look_ahead", arguments=self.of_rules, conditions=self.rule_conditions)
        if self.condition:
            run.sql("donors/roles/require", arguments=self.macros["step_require"], condition=self.condition)

    def holds(self, completed: Callable[[Argument], str]) -> str:
        """SQL: it holds for the row whose arguments are these, and for each other member of its group."""

        def value(argument: Argument) -> str:
            return f"member.{argument.name}" if argument in self.of_members else completed(argument)

        met = all_of(f"{name}({', '.join(map(value, found))})" for name, found in self.macros.items())
        if self.of_members:
            met = f"list_bool_and(list_transform(recipient.members, lambda member: coalesce({met}, false)))"
        elif self.macros:
            # DuckDB takes each of several conditions to leave few pairs. It would then rather pair every recipient with
            # every donor of its imputation than look up the pairs that a step lists. So it gets to see only one.
            met = f"if({met}, true, false)"
        return f"({all_of([self.of_pair, met])})"
