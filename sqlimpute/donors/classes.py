"""What a recipient and its donor must have in common, as the key columns of step_roles."""

from dataclasses import dataclass, field

from sqlimpute.compile.columns import Column, Expression, reached_from
from sqlimpute.database.quoting import literal
from sqlimpute.database.templates import fragment
from sqlimpute.frames.skip_constraints import SkipConstraint


@dataclass(frozen=True)
class Key:
    name: str
    """Its column in step_roles."""
    label: str
    sql: str | None
    """Over the work table. None where the method's own statement computes it."""


@dataclass(frozen=True)
class Classes:
    repeats_rows: bool
    """The step run has several imputations, and no class mixes two."""
    strict_classes: list[Expression] = field(default_factory=list)
    classes: list[Expression] = field(default_factory=list)
    imputed_in_strict: list[Column] = field(default_factory=list)
    """A donor with an imputed value in one of these is a last resort."""
    skip_constraints: list[SkipConstraint] = field(default_factory=list)
    matched: list[tuple[str, str | None]] = field(default_factory=list)
    """The method's own strict classes, each with its label and SQL."""
    gaps: list[str] = field(default_factory=list)
    """SQL for each thing that a donor may lack if its recipient lacks it too. step_roles has them as bits."""
    has_classless: bool = False
    """step_roles marks the rows whose classes and leaf are unknown. They belong to their strict class only."""
    tree_depths: dict[int, int] = field(default_factory=dict)
    """By imputation. If any isn't 0, step_roles has a column `leaf`."""
    is_retry: bool = False
    """step_roles has only the recipients that an earlier round turned away, and the first width that each may use."""

    @property
    def tree_depth(self) -> int:
        return max(self.tree_depths.values(), default=0)

    @property
    def strict(self) -> list[Key]:
        pairs = [*((expression.label, expression.sql) for expression in self.strict_classes), *self.matched]
        return [Key(f"strict_{number}", label, sql) for number, (label, sql) in enumerate(pairs, 1)]

    @property
    def loose(self) -> list[Key]:
        """Those that widening may give up, from the last."""
        return [Key(f"class_{number}", found.label, found.sql) for number, found in enumerate(self.classes, 1)]

    def label(self, is_widened: bool) -> str:
        """SQL over step_profiles for a row's class in words, or for the wider class that its pool stands for."""
        parts = [fragment("macros", "level", key, key.name) for key in self.strict]
        for number, key in enumerate(self.loose, 1):
            level = fragment("macros", "level", key, key.name)
            parts.append(f"if(classes_kept >= {number}, {level}, null)" if is_widened else level)
        if self.tree_depth:
            node = "nullif(node, 1)" if is_widened else "leaf" if self.has_classless else "nullif(leaf, 1)"
            parts.append(f"'node ' || {node}")
        for name, constraint in zip(self.skip_keys, self.skip_constraints, strict=True):
            if constraint.label:
                parts.append(f"if(role = 'recipient' and {name}, {literal(constraint.label)}, null)")
        return f"coalesce(nullif(concat_ws(', ', {', '.join(['null', *parts])}), ''), 'all rows')"

    @property
    def widening(self) -> str:
        """SQL for how many times a row of step_profiles was widened."""
        leaf, node = (fragment("macros", "depth", name) for name in ("leaf", "node"))
        return f"({len(self.loose)} - classes_kept{f' + {leaf} - {node}' if self.tree_depth else ''})"

    @property
    def imputation_keys(self) -> list[str]:
        return ["imputation_id"] if self.repeats_rows else []

    @property
    def keys(self) -> list[str]:
        """The columns that make a class. Any may be NULL."""
        return [key.name for key in (*self.strict, *self.loose)] + (["leaf"] if self.tree_depth else [])

    @property
    def skip_keys(self) -> list[str]:
        return [f"skip_{number}" for number, _ in enumerate(self.skip_constraints, 1)]

    @property
    def firm_keys(self) -> list[str]:
        """The columns that no widening gives up, within an imputation."""
        return [*(key.name for key in self.strict), *self.skip_keys]

    @property
    def are_plain(self) -> bool:
        """Whether every donor of a class suits every recipient of it whose needs it meets."""
        return self.profile_keys == [*self.imputation_keys, "role", *self.keys, *self.skip_keys]

    @property
    def profile_keys(self) -> list[str]:
        """Rows that agree on these are treated alike when pools are formed."""
        marks = {
            "is_last_resort": self.imputed_in_strict,
            "gaps": self.gaps,
            "is_classless": self.has_classless,
            "first_width": self.is_retry,
        }
        return [
            *self.imputation_keys,
            "role",
            *self.keys,
            *self.skip_keys,
            *(name for name, has in marks.items() if has),
        ]


def imputed_in(strict_classes: list[Expression], targets: list[Column]) -> list[Column]:
    read = [column for expression in strict_classes for column in expression.columns]
    found = reached_from(read, lambda column: column.sources if column.is_derived else ())
    return [column for column in found if column.is_imputed and column not in targets]
