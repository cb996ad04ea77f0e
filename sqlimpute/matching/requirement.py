"""What a completed row must meet: the step's `require`, the plan's rules, and a condition of the method's own."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from sqlimpute.database.quoting import fold
from sqlimpute.matching.targets import condition
from sqlimpute.rules import look_ahead
from sqlimpute.rules.blocks import columns_of
from sqlimpute.rules.book import Rule
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.turn import Turn

if TYPE_CHECKING:
    from sqlimpute.matching.roles import Roles


@dataclass(frozen=True)
class Argument:
    """One input of a macro."""

    parameter: str
    """Its name in the macro."""
    name: str
    """Its name in step_roles."""
    sql: str
    """Over the work table."""
    column: Column | None = None
    """Set where it is a column's current value, which a donor may replace."""


def _arguments(prefix: str, names: Iterable[str], columns: Iterable[Column]) -> list[Argument]:
    by_name = {column.sql: column for column in columns}
    return [Argument(sql, f"{prefix}_{number}", sql, by_name.get(sql)) for number, sql in enumerate(names, 1)]


@dataclass(frozen=True)
class Requirement:
    condition: Expression | None = None
    """The plan's `require`."""
    of_pair: str | None = None
    """The method's own condition, as SQL over the rows `recipient` and `donor`."""
    pair_name: str | None = None
    of_rules: list[Argument] = field(default_factory=list)
    """Those of the macro step_rules, if the step obeys any."""
    rule_conditions: list[tuple[str, str]] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The reason that is logged for a recipient whom no donor fits."""
        return (
            "rules" if self.of_rules else " and ".join(filter(None, ["require" * bool(self.condition), self.pair_name]))
        )

    @property
    def macros(self) -> dict[str, list[Argument]]:
        own = _arguments("require", self.condition.inputs, self.condition.columns) if self.condition else []
        return {name: found for name, found in (("step_require", own), ("step_rules", self.of_rules)) if found}

    @property
    def arguments(self) -> list[Argument]:
        return [argument for found in self.macros.values() for argument in found]

    def define(self, turn: Turn) -> None:
        """Makes the macros."""
        if self.of_rules:
            turn.run("rules/look_ahead", arguments=self.of_rules, conditions=self.rule_conditions)
        if self.condition:
            turn.outcome.has_require = True
            turn.run("matching/require", arguments=self.macros["step_require"], condition=self.condition)


def obeying(turn: Turn, roles: "Roles", rules: list[Rule], computed: Iterable[Column] = ()) -> "Roles":
    """The roles with the conditions of the rules. `computed` are columns that the step writes besides its targets."""
    eligibility, prefix = roles.eligibility, turn.scope.own.prefix
    takes = {target.column: f"{prefix}takes_{number}" for number, target in enumerate(roles.targets, 1)}
    switches = [
        Argument(name, f"rules_{name}", target.is_taken)
        for name, target in zip(takes.values(), roles.targets, strict=True)
    ]
    if roles.takes_all:
        takes, switches = dict.fromkeys(takes, "true"), []
    recipients = condition(
        "any_of", [eligibility.lacks_any, *([eligibility.recipients.sql] if eligibility.recipients else [])]
    )
    conditions = look_ahead.conditions(turn, rules, takes | dict.fromkeys(computed, "true"), recipients)
    if not conditions:
        return roles
    text, columns = " ".join(sql for _, sql in conditions), columns_of(rules)
    # A rule's own text may spell a name without quotes, and in any case.
    columns = [
        column for column in columns if any(map(text.count, column.stored_names)) or fold(column.name) in fold(text)
    ]
    names = [name for column in columns for name in column.stored_names if name == column.sql or name in text]
    states = {target.column.state: condition("state_after", target) for target in roles.targets}
    arguments = [replace(found, sql=states.get(found.sql, found.sql)) for found in _arguments("rules", names, columns)]
    arguments += switches
    requirement = replace(roles.requirement or Requirement(), of_rules=arguments, rule_conditions=conditions)
    return replace(roles, requirement=requirement)
