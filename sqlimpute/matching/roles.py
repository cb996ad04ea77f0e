"""Who gives and who takes in a step, and what the two must have in common."""

from dataclasses import dataclass, field

from sqlimpute.database.parser import conjuncts
from sqlimpute.database.quoting import Scalar
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.scope import Scope


@dataclass(frozen=True)
class Target:
    column: Column
    is_overwritten: bool
    outside: Scalar | None
    """Its value outside the step's universe."""
    has_gate_here: bool
    """Its own universe depends on a column that this step imputes."""
    has_overwritten_gate: bool


@dataclass(frozen=True)
class Trait:
    """Something that some recipients need of their donor, so that a follow-up and its gate end consistent.

    With `is_asked`, the donor is inside the follow-up's universe; without, it has the value of a skip there.
    """

    column: Column
    is_asked: bool
    target: Target | None
    """Set if the step imputes the follow-up itself."""
    part: str | None = None
    """Instead: one condition of that universe. A recipient that meets it can't take a skip from a donor who doesn't."""


@dataclass
class Roles:
    """Describes the table step_roles, which has a row for each donor and recipient."""

    targets: list[Target]
    universe: Expression | None
    donors: Expression | None
    recipients: Expression | None
    strict_classes: list[Expression]
    classes: list[Expression]
    traits: list[Trait]
    is_weighted: bool
    """The draw goes by weight, so a row of weight 0 doesn't donate."""
    extras: dict[str, str] = field(default_factory=dict)
    """The method's own columns: their SQL over the work table, by name."""

    @property
    def columns(self) -> list[Column]:
        return [target.column for target in self.targets]

    @property
    def shared_universe(self) -> Expression | None:
        return _shared_universe(self.targets)

    @property
    def imputed_in_strict_classes(self) -> list[Column]:
        """A donor with an imputed value in one of these is a last resort."""
        found = [column for expression in self.strict_classes for column in expression.columns]
        for column in found:
            if column.is_derived:
                found.extend(source for source in column.sources if source not in found)
        return [column for column in dict.fromkeys(found) if column.is_imputed and column not in self.columns]

    @property
    def keys(self) -> list[str]:
        """The columns of step_roles that make a class."""
        return [
            *(f"strict_{number}" for number, _ in enumerate(self.strict_classes, 1)),
            *(f"class_{number}" for number, _ in enumerate(self.classes, 1)),
        ]

    @property
    def trait_keys(self) -> list[str]:
        return [f"trait_{number}" for number, _ in enumerate(self.traits, 1)]

    @property
    def cell_keys(self) -> list[str]:
        """Rows that agree on these are treated alike when classes are formed."""
        last_resort = ["is_last_resort"] if self.imputed_in_strict_classes else []
        return ["role", *self.keys, *self.trait_keys, *last_resort]


def targets_of(scope: Scope, columns: list[Column], overwritten: list[Column], outside: Scalar | None) -> list[Target]:
    gated = universes.follow_ups(scope, columns)
    reopened = universes.follow_ups(scope, overwritten)
    return [Target(column, column in overwritten, outside, column in gated, column in reopened) for column in columns]


def _shared_universe(targets: list[Target]) -> Expression | None:
    """If all targets have one settled universe, only rows inside it can be of use as donors."""
    found = {None if target.has_gate_here else target.column.universe for target in targets}
    return found.pop() if len(found) == 1 else None


def traits_of(scope: Scope, targets: list[Target]) -> list[Trait]:
    by_column = {target.column: target for target in targets}
    gated = universes.follow_ups(scope, by_column)
    traits = []
    for column in universes.gates_first(scope):
        if column in gated or (column in by_column and not _shared_universe(targets)):
            traits.append(Trait(column, True, by_column.get(column)))
        if column in gated and column.keys.outside is not None:
            traits.append(Trait(column, False, by_column.get(column)))
        target = by_column.get(column)
        if target and column.universe and target.has_gate_here and not target.has_overwritten_gate:
            parts = conjuncts(scope.database, column.universe.sql)
            traits.extend(Trait(column, True, target, part) for part in parts if len(parts) > 1)
    return traits
