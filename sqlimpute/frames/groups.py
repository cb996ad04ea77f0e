"""`per`: the group, not the row, gives and takes.

First a member's value is copied to the members that lack it. Then the method runs on a table with one row for each
group: that of its first member, with the members' mean weight. What it writes there goes to all members.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.scope import Scope, Use
from sqlimpute.database import types
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.database.templates import fragment
from sqlimpute.errors import PlanError, counted, examples
from sqlimpute.frames.commit import Changes, commit_changes, hand_back, held_columns, held_names
from sqlimpute.frames.frame import Members
from sqlimpute.frames.skip_constraints import skip_constraints_of
from sqlimpute.frames.step_run import StepRun, rows_where
from sqlimpute.frames.targets import Target, targets_of
from sqlimpute.plan.steps import Role


def bind_per(scope: Scope, per: list[str], targets: list[Column]) -> None:
    for name in per:
        if scope.find_column("per", name):
            scope.refuse_targets("per", scope.find_expression("per", name), targets, "A recipient has no group then.")
    periods = [column for period in scope.bound.named(Role.PERIOD) for column in period.columns]
    group = tuple(dict.fromkeys([*scope.found(per), *periods])) if scope.found(per) else ()
    for column in targets:
        column.shared_by += [group] if group and group not in column.shared_by else []


@dataclass(frozen=True)
class Groups:
    per: list[Expression]
    """In a panel, the period is the last: a household is a group in each period."""
    keys: list[str]
    """SQL for what tells the groups of one imputation apart. It begins with one entry for each of `per`."""
    is_member: str
    table: str
    """It lists them, with what their members have."""

    @property
    def noun(self) -> str:
        return ", ".join(expression.text for expression in self.per)

    @property
    def names(self) -> str:
        return ", ".join(f"key_{number}" for number, _ in enumerate(self.keys, 1))

    @property
    def named_keys(self) -> str:
        return ", ".join(f"{sql} as key_{number}" for number, sql in enumerate(self.keys, 1))

    def in_words(self, count: int, labels: list[str]) -> str:
        return f"{counted(count, 'group')} ({self.noun} {examples('', labels, count).removeprefix('s').strip()})"


def has_groups(run: StepRun) -> bool:
    """Not if `per` names the very groups that the method forms itself, as a household of spouses."""
    per, own = run.scope.found(run.keys.per), [*run.keys.named(Role.GROUP).values()][1:]
    return bool(per) and not any(run.scope.found(names) == per for names in own)


@contextmanager
def as_groups(run: StepRun, is_bound: bool) -> Iterator[StepRun]:
    """If the columns are bound to each other, no one value is sure to suit members that disagree."""
    own, frame, targets = run.scope.own, run.frame, targets_of(run)
    groups = _groups(run, targets)
    names = [*held_names(run), *([own.is_from_donor_file, own.donor_id] if frame.is_from_donor_file else [])]
    is_weighted = run.scope.weight is not None or frame.is_from_donor_file is not None
    run.sql("frames/groups/list", groups=groups, columns=run.targets, is_weighted=is_weighted)
    if is_bound or any(target.has_gate_here for target in targets):
        _refuse_disputed_gaps(run, groups)
    if _check_groups(run, groups):
        _copy_among_members(run, groups)
    unfit = frame.unfit_predictors | _check_constancy(run, groups, targets)
    asked = dict.fromkeys(constraint.of_recipient for constraint in skip_constraints_of(run, targets))
    any_meets = {sql: f"{own.prefix}skip_{number}" for number, sql in enumerate(asked, 1)}
    members = Members(frame, f"work_members_{run.number}", any_meets)
    table, agrees = f"work_group_rows_{run.number}", f"{own.prefix}members_agree"
    run.sql("frames/groups/rows", groups=groups, table=table, names=names, members=members, agrees=agrees)
    inner = run.with_frame(table=table, members=members, may_give=(*frame.may_give, agrees), unfit_predictors=unfit)
    yield inner
    run.execute("frames/groups/log_members", members=members, log="work_gaps", where="true")
    is_of_group = "logged.how not in ('member', 'universe')"
    run.audit.log_donors("frames/groups/log_members", members=members, log="work_changes", where=is_of_group)
    hand_back(run, inner.frame, "what a group took goes to all its members")
    run.sql("frames/groups/close", groups=groups, members=members)


def _groups(run: StepRun, targets: list[Target]) -> Groups:
    own, file, columns = run.scope.own, run.bound.donor_file, run.scope.found(run.keys.per)
    per = [*map(Column.as_expression, columns)]
    per += [period for period in run.bound.named(Role.PERIOD) if period.column not in columns]
    keys = [expression.sql for expression in per]
    if file and not any(column.name in file.scope for column in columns):
        keys = [fragment("frames/groups/macros", "or_own_row", own, key) for key in keys]
    keys += filter(None, [run.frame.is_from_donor_file])
    if not file and _shares_new_rows(run):
        keys.append(f"{own.prefix}index")
    return Groups(per, keys, _is_member(run, targets), f"work_groups_{run.number}")


def _shares_new_rows(run: StepRun) -> bool:
    """Whether earlier fractional steps gave all members of a group the same rows, each of which is a group now."""
    before = takewhile(lambda other: other.step, reversed(run.workspace.step_runs[: run.number]))
    earlier = [other for other in before if other.traits.adds_rows]
    return bool(earlier) and all(
        run.scope.found(other.keys.per) == run.scope.found(run.keys.per)
        and not other.universe
        and all(column.shared_by for target in other.targets for column in target.gates)
        for other in earlier
    )


def _is_member(run: StepRun, targets: list[Target]) -> str:
    """A row that is asked none of the columns takes no part in its group."""
    asked = [target.settled_universe.sql for target in targets if target.settled_universe]
    return all_of([run.inside, any_of(asked) if targets and len(asked) == len(targets) else None])


def _refuse_disputed_gaps(run: StepRun, groups: Groups) -> None:
    for imputation, count, labels in run.rows("frames/groups/disputed_gaps", groups=groups, columns=run.targets):
        raise PlanError(
            f"{run.title(imputation)}: the members of {groups.in_words(count, labels)} disagree on one of its "
            "columns and lack another, so no one value is sure to suit them all. Settle that first, with an edit that "
            "has by."
        )


def _check_groups(run: StepRun, groups: Groups) -> bool:
    """Returns whether any member lacks what another has."""
    has_nameless, has_copying, disputes = run.row("frames/groups/profile", groups=groups, columns=run.targets)
    for expression, key in zip(groups.per, groups.keys, strict=False) if has_nameless else ():
        if found := rows_where(run, all_of([groups.is_member, f"{key} is null"])):
            raise PlanError(
                f'{run.title(found.imputation)}: per "{expression.text}" is missing in {found.words}. Give such rows a '
                "group, or keep them out of the universe."
            )
    for column, (count, labels) in zip(run.targets, disputes, strict=True):
        if count:
            run.warn(
                f'the members of {groups.in_words(count, labels)} disagree on "{column.name}". They keep their '
                "values, one that has none gets the first member's, and such a group doesn't give."
            )
    return bool(has_copying)


def _copy_among_members(run: StepRun, groups: Groups) -> None:
    columns = run.targets
    run.sql("frames/groups/copy", groups=groups, columns=columns)
    _warn_of_restored(run)
    commit_changes(run, Changes(columns, "member", with_state=columns, logged=["donor_id"]))


def _warn_of_restored(run: StepRun) -> None:
    """Of step_values, before they are written. An outlier that comes back has a warning of its own."""
    for number, column in enumerate(run.targets, 1):
        may_be = column.is_edited and not column.is_derived and not run.is_superseded
        if may_be and (found := rows_where(run, fragment("frames/groups/macros", "is_restored", run, column, number))):
            run.warn(
                f'another member gives back the value of "{column.name}" that an earlier step blanked, in '
                f"{found.words}. To blank it for the whole group, give that edit by, and bool_or() in its where.",
                found.imputation,
            )


def _must_be_constant(run: StepRun, targets: list[Target]) -> list[Use]:
    """What reads an imputed column is judged by its other columns, since a recipient has no value there yet."""
    own_universes = [Use("the universe", target.column.universe) for target in targets if target.column.universe]
    found: dict[str, Use] = {}
    for use in (*run.bound.uses, *own_universes):
        others = [column.as_expression() for column in use.expression.columns if column not in run.targets]
        for part in others if use.expression.reads(run.targets) else [use.expression]:
            if part.inputs and use.key != "per" and not use.role & Role.OF_MEMBER:
                found.setdefault(part.sql, Use(use.key, part))
    return list(found.values())


def _check_constancy(run: StepRun, groups: Groups, targets: list[Target]) -> set[tuple[Column, int]]:
    """Returns the columns that can't be default predictors, each with an imputation in which that is so."""
    named = _must_be_constant(run, targets)
    candidates = [column for column in held_columns(run) if run.bound.reads_all and types.is_simple(column.type)]
    expressions: list[Expression] = [*(use.expression for use in named), *map(Column.as_expression, candidates)]
    unfit = {(column, imputation) for column in run.scope.found(run.keys.per) for imputation in run.imputations.numbers}
    for imputation, varies in (
        run.rows("frames/groups/varying", groups=groups, expressions=expressions) if expressions else ()
    ):
        problems = [_varying(run, groups, use, imputation) for use, does in zip(named, varies, strict=False) if does]
        if problems:
            raise PlanError(*problems)
        unfit |= {(column, imputation) for column, does in zip(candidates, varies[len(named) :], strict=True) if does}
    return unfit


def _varying(run: StepRun, groups: Groups, use: Use, imputation: int) -> str:
    count, labels = run.row("frames/groups/varying_in", groups=groups, expression=use.expression, at=imputation)
    return (
        f'{run.title(imputation)}: {use.key} reads "{use.expression.text}", which differs between the members of '
        f"{groups.in_words(count, labels)}. Under per it must be the same for all, and a missing value counts as "
        "different. Impute it per group first, or let an edit with by make a value for the group, such as the head's."
    )
