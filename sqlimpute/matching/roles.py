"""Who gives and who takes in a step, and what the two must have in common."""

from dataclasses import dataclass, field

from sqlimpute.database.parser import conditions
from sqlimpute.database.quoting import Scalar
from sqlimpute.matching.nearest.space import Space
from sqlimpute.matching.requirement import Requirement
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression, reached_from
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
    """Instead: one condition of that universe, or its negation. Where that holds for a recipient it must for the
    donor, whose gate would otherwise mean something else in the recipient's row."""
    negated: str | None = None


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
    matched: list[Expression] = field(default_factory=list)
    """The method's own strict classes."""
    is_unfit: str | None = None
    """SQL: the row lacks something that every donor needs."""
    gaps: list[str] = field(default_factory=list)
    """SQL for each thing that a donor may lack if its recipient lacks it too. step_roles has them as bits."""
    has_classless: bool = False
    """step_roles marks the rows whose classes and leaf are unknown. They belong to their strict class only."""
    space: Space | None = None
    tree_depth: int = 0
    """If not 0, step_roles has a column `leaf`."""
    requirement: Requirement | None = None
    formulas: dict[Column, str] = field(default_factory=dict)
    """Completed values that aren't simply the donor's, as SQL over the rows `recipient` and `donor`."""
    has_values: bool = False
    """step_matches holds values besides donors."""
    has_limits: bool = False
    """Something besides `require` can leave a recipient without a donor in a pool that has some."""
    writes_back: bool = True
    """If not, step_matches only says who can be served, and the method does the rest."""
    lets_imputed_give: bool = False
    marks_excluded: bool = True
    """A row with a missing value that `recipients` leaves out is worth a warning."""
    is_retry: bool = False
    """step_roles has only the recipients that an earlier round turned away, and the first rung that each may use."""

    @property
    def is_constrained(self) -> bool:
        return self.has_limits or self.requirement is not None

    @property
    def strict(self) -> list[Expression]:
        return [*self.strict_classes, *self.matched]

    @property
    def carried(self) -> list[str]:
        """The columns that go from step_roles to step_members."""
        names = [*self.extras, *(["weight"] if self.is_weighted else [])]
        if self.requirement:
            names += [argument.name for argument in self.requirement.arguments]
            names += [f"takes_{number}" for number, _ in enumerate(self.targets, 1)]
        return names

    @property
    def columns(self) -> list[Column]:
        return [target.column for target in self.targets]

    @property
    def takes_all(self) -> bool:
        """Whether every recipient is sure to take every target."""
        return len(self.targets) == 1 and self.recipients is None

    @property
    def shared_universe(self) -> Expression | None:
        return _shared_universe(self.targets)

    @property
    def imputed_in_strict_classes(self) -> list[Column]:
        """A donor with an imputed value in one of these is a last resort."""
        read = [column for expression in self.strict_classes for column in expression.columns]
        found = reached_from(read, lambda column: column.sources if column.is_derived else ())
        return [column for column in found if column.is_imputed and column not in self.columns]

    @property
    def keys(self) -> list[str]:
        """The columns of step_roles that make a class."""
        return [
            *(f"strict_{number}" for number, _ in enumerate(self.strict, 1)),
            *(f"class_{number}" for number, _ in enumerate(self.classes, 1)),
            *(["leaf"] if self.tree_depth else []),
        ]

    @property
    def trait_keys(self) -> list[str]:
        return [f"trait_{number}" for number, _ in enumerate(self.traits, 1)]

    @property
    def firm_keys(self) -> list[str]:
        """The columns of step_roles that no widening gives up."""
        return [*self.keys[: len(self.strict)], *self.trait_keys]

    @property
    def cell_keys(self) -> list[str]:
        """Rows that agree on these are treated alike when classes are formed."""
        last_resort = ["is_last_resort"] if self.imputed_in_strict_classes else []
        reach = [*(["gaps"] if self.gaps else []), *(["is_classless"] if self.has_classless else [])]
        return ["role", *self.keys, *self.trait_keys, *last_resort, *reach, *(["first_rung"] if self.is_retry else [])]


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
        if column in gated and column.universe and not (target and target.has_overwritten_gate):
            parts, has_or = conditions(scope.database, column.universe.sql)
            met = parts if len(parts) > 1 and (target or column.keys.outside is not None) else []
            failed = [f"({part} is not true)" for part in parts] if has_or else []
            traits.extend(Trait(column, True, target, part) for part in met)
            traits.extend(Trait(column, False, target, part, known) for part, known in zip(failed, parts, strict=False))
    return traits
