"""Describes the table step_roles, which has a row for each donor and recipient, and makes it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sqlimpute.compile.columns import Column, Expression, as_condition
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.database.templates import fragment
from sqlimpute.donors.classes import Classes, imputed_in
from sqlimpute.donors.eligibility import Eligibility
from sqlimpute.donors.requirement import Argument, Requirement
from sqlimpute.frames import universes
from sqlimpute.frames.frame import WORK_TABLE
from sqlimpute.frames.selection import settled
from sqlimpute.frames.skip_constraints import skip_constraints_of
from sqlimpute.frames.step_run import StepRun
from sqlimpute.frames.targets import Target, targets_of
from sqlimpute.plan.steps import Role


@dataclass(frozen=True)
class WriteBack:
    """How a match turns into values. By default they are the donor's."""

    has_values: bool = False
    """step_matches holds values besides donors."""
    formulas: dict[Column, str] = field(default_factory=dict)
    """Completed values that aren't simply the donor's, as SQL over the rows `recipient` and `donor`."""
    is_computed: bool = False
    """There is no donor to choose. A value that fails the requirement is left for the next step."""


@dataclass(frozen=True)
class Roles:
    eligibility: Eligibility
    classes: Classes
    extras: dict[str, str] = field(default_factory=dict)
    """The method's own columns: their SQL over the work table, by name."""
    requirement: Requirement | None = None
    has_limits: bool = False
    """Something besides `require` can leave a recipient without a donor in a pool that has some."""
    write_back: WriteBack | None = field(default_factory=WriteBack)
    """If None, step_matches only says who can be served, and the method does the rest."""

    def with_eligibility(self, **changes: Any) -> "Roles":
        return replace(self, eligibility=replace(self.eligibility, **changes))

    def with_classes(self, **changes: Any) -> "Roles":
        return replace(self, classes=replace(self.classes, **changes))

    def carrying(self, **extras: str) -> "Roles":
        """With further columns in step_members, each given as SQL over the frame."""
        return replace(self, extras=self.extras | extras)

    def weighted(self) -> "Roles":
        return self.with_eligibility(is_weighted=True)

    @property
    def is_weighted(self) -> bool:
        return self.eligibility.is_weighted

    @property
    def targets(self) -> list[Target]:
        return self.eligibility.targets

    @property
    def columns(self) -> list[Column]:
        return [target.column for target in self.targets]

    @property
    def formulas(self) -> dict[Column, str]:
        return self.write_back.formulas if self.write_back else {}

    @property
    def is_constrained(self) -> bool:
        return self.has_limits or self.requirement is not None

    @property
    def constraint(self) -> str:
        """The reason that is logged for a recipient that no donor of its pool could serve."""
        return self.requirement.name if self.requirement else "recipient"

    @property
    def fits(self) -> str:
        """SQL: the row `recipient`, completed from the row `donor`, meets the requirement."""
        return self.fits_with({})

    def fits_with(self, proposed: Mapping[Column, str], has_donor: bool = True) -> str:
        """The same with values that stand in for the donor's where they aren't NULL."""

        def completed(argument: Argument) -> str:
            column, own, given = argument.column, f"recipient.{argument.name}", f"donor.{argument.name}"
            if column in self.formulas:
                return self.formulas[column]
            if column and column in proposed:
                value = fragment("exact", "stored", proposed[column], column.type)
                given = f"coalesce({value}, {given})" if has_donor else value
            if column not in self.columns:
                return given if column in proposed else own
            return given if self.takes_all else f"if(recipient.takes_{self.columns.index(column) + 1}, {given}, {own})"

        return self.requirement.holds(completed) if self.requirement else "true"

    @property
    def takes_all(self) -> bool:
        """Whether every recipient is sure to take every target."""
        return len(self.targets) == 1 and self.eligibility.recipients is None

    @property
    def lists_takes(self) -> bool:
        """Whether step_roles says which targets each recipient takes."""
        return not self.takes_all or self.requirement is not None or bool(self.formulas)

    @property
    def copies_plainly(self) -> bool:
        """Whether every match just gives the recipient its donor's value."""
        return self.takes_all and self.write_back is not None and not self.write_back.has_values

    @property
    def carried(self) -> list[str]:
        """The columns that go from step_roles to step_members."""
        names = [*self.extras, *(["weight"] if self.is_weighted else [])]
        if self.requirement:
            names += [argument.name for argument in self.requirement.arguments]
            names += [f"takes_{number}" for number, _ in enumerate(self.targets, 1)]
        return names


def roles_of(run: StepRun) -> Roles:
    """As the keys that all donor methods share give them."""
    scope, frame, keys, targets = run.scope, run.frame, run.keys, targets_of(run)
    # A donor file has only the rows that meet `donors`.
    donors = None if frame.is_from_donor_file else scope.condition(keys.donors)
    fitted = [column for expression in run.bound.named(Role.FITTED) for column in expression.columns]
    no_outliers = [column.when.no_outlier for column in (*run.targets, *fitted) if column.may_be_excluded]
    if narrowing := [*frame.may_give, *no_outliers]:
        may_give = as_condition(all_of([*narrowing, donors.sql if donors else None]))
        donors = replace(donors, sql=may_give.sql, column=None) if donors else may_give
    recipients, where = scope.condition(keys.recipients), scope.condition(keys.where)
    if run.traits.fills_by_rule:
        targets = [replace(target, is_overwritten=False, has_overwritten_gate=False) for target in targets]
        recipients, where = None, as_condition(frame.may_change) if frame.may_change else None
    changed = run.history.changed_in_cycle | run.history.imputed
    filled = [column for column in run.targets if column in changed or frame.table != WORK_TABLE]
    strict, loose = ([*map(scope.expression, texts)] for texts in (keys.strict_classes, keys.classes))
    return Roles(
        Eligibility(
            scope.own, targets, run.universe, donors, recipients, where, filled, never_takes=frame.is_from_donor_file
        ),
        Classes(
            run.imputations.are_several,
            strict,
            loose,
            imputed_in(strict, run.targets),
            skip_constraints_of(run, targets),
        ),
        requirement=Requirement(scope.expression(keys.require)) if keys.require else None,
    )


def for_one_column(roles: Roles, target: Target, pending: list[Column]) -> Roles:
    """`require` binds it only if it reads it, and is put off while one of the `pending` columns is missing."""
    condition = roles.requirement.condition if roles.requirement else None
    if condition and (waiting := condition.reads(pending)):
        is_waiting = any_of(f"{column.sql} is null" for column in waiting)
        condition = replace(condition, sql=f"coalesce({condition.sql}, {is_waiting})")
    requirement = Requirement(condition) if condition and target.column in condition.columns else None
    filled = [column for column in roles.eligibility.filled if column is target.column]
    return replace(roles.with_eligibility(targets=[target], filled=filled), requirement=requirement)


def column_by_column(run: StepRun, roles: Roles) -> Iterator[Roles]:
    """For a method that gives each column donors of its own. The caller fills one column before it asks for the next.

    Gates come before their follow-ups. Otherwise, filling one column doesn't change who takes or gives another.
    """
    if len(roles.targets) < 2:
        yield roles
        return
    for key in ("donors", "recipients", "where"):
        given: Expression | None = getattr(roles.eligibility, key)
        if given and set(given.mentioned).intersection(roles.columns):
            roles = roles.with_eligibility(**{key: replace(given, sql=settled(run, key, given.sql), column=None)})
    gated = universes.follow_ups(run.scope, roles.columns)
    targets = sorted(roles.targets, key=lambda target: gated.index(target.column) if target.has_gate_here else -1)
    for place, target in enumerate(targets, 1):
        alone = replace(target, has_gate_here=False, has_overwritten_gate=False)
        pending = [later.column for later in targets[place:]]
        yield for_one_column(roles, alone, pending).with_classes(skip_constraints=skip_constraints_of(run, [alone]))
        if set(follow_ups := universes.follow_ups(run.scope, [target.column])).intersection(roles.columns):
            universes.refresh(run, follow_ups)


def _context(roles: Roles, is_draft: bool) -> dict[str, object]:
    """DuckDB can't read the role in the select that computes it, if that takes a subquery."""
    cases = roles.eligibility.cases(shows_unfit=is_draft)
    is_nested = any("(select " in case.condition for case in cases if case.condition)
    return {"roles": roles, "cases": cases, "is_draft": is_draft, "is_nested": is_nested}


def assign_roles(run: StepRun, roles: Roles) -> None:
    """Makes step_roles."""
    run.sql("donors/roles/roles", **_context(roles, is_draft=False))
    resample_donors(run, roles.classes.firm_keys)


def resample_donors(run: StepRun, keys: list[str]) -> None:
    """With implicates, replaces the donors in step_roles by a bootstrap sample of those with the same keys."""
    if run.resamples:
        run.sql("donors/roles/resample", table="step_roles", keys=keys)


def draft_roles(run: StepRun, roles: Roles) -> None:
    """Makes step_draft, from which a method can learn what its final roles depend on, such as a regression."""
    with run.working():
        run.execute("donors/roles/roles", **_context(roles, is_draft=True))
    resample_draft(run, roles.classes.firm_keys)


def resample_draft(run: StepRun, keys: list[str]) -> None:
    if run.resamples:
        with run.working():
            run.execute("donors/roles/resample", table="step_draft", keys=keys)
