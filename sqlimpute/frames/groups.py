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
from sqlimpute.frames.skip_constraints import needs_of
from sqlimpute.frames.step_run import Turn, rows_where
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
    """SQL for what tells the groups of one copy apart. It begins with one entry for each of `per`."""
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


def has_groups(turn: Turn) -> bool:
    """Not if `per` names the very groups that the method forms itself, as a household of spouses."""
    per, own = turn.scope.found(turn.keys.per), [*turn.keys.named(Role.GROUP).values()][1:]
    return bool(per) and not any(turn.scope.found(names) == per for names in own)


@contextmanager
def as_groups(turn: Turn, is_bound: bool) -> Iterator[Turn]:
    """If the columns are bound to each other, no one value is sure to suit members that disagree."""
    own, frame, targets = turn.scope.own, turn.frame, targets_of(turn)
    groups = _groups(turn, targets)
    names = [*held_names(turn), *([own.is_from_donor_file, own.donor_id] if frame.is_from_donor_file else [])]
    is_weighted = turn.scope.weight is not None or frame.is_from_donor_file is not None
    turn.run("groups/list", groups=groups, columns=turn.targets, is_weighted=is_weighted)
    if is_bound or any(target.has_gate_here for target in targets):
        _refuse_disputed_gaps(turn, groups)
    if _check_groups(turn, groups):
        _copy_among_members(turn, groups)
    unfit = frame.unfit_predictors | _check_constancy(turn, groups, targets)
    asked = dict.fromkeys(need.of_recipient for need in needs_of(turn, targets))
    any_meets = {sql: f"{own.prefix}need_{number}" for number, sql in enumerate(asked, 1)}
    members = Members(frame, f"work_members_{turn.number}", any_meets)
    table, agrees = f"work_group_rows_{turn.number}", f"{own.prefix}members_agree"
    turn.run("groups/rows", groups=groups, table=table, names=names, members=members, agrees=agrees)
    inner = turn.with_frame(table=table, members=members, may_give=(*frame.may_give, agrees), unfit_predictors=unfit)
    yield inner
    turn.execute("groups/log_members", members=members, log="work_gaps", where="true")
    is_of_group = "logged.how not in ('member', 'universe')"
    turn.audit.log_donors("groups/log_members", members=members, log="work_changes", where=is_of_group)
    hand_back(turn, inner.frame, "what a group took goes to all its members")
    turn.run("groups/close", groups=groups, members=members)


def _groups(turn: Turn, targets: list[Target]) -> Groups:
    own, file, columns = turn.scope.own, turn.bound.donor_file, turn.scope.found(turn.keys.per)
    per = [*map(Column.as_expression, columns)]
    per += [period for period in turn.bound.named(Role.PERIOD) if period.column not in columns]
    keys = [expression.sql for expression in per]
    if file and not any(column.name in file.scope for column in columns):
        keys = [fragment("groups/macros", "or_own_row", own, key) for key in keys]
    keys += filter(None, [turn.frame.is_from_donor_file])
    if not file and _shares_new_rows(turn):
        keys.append(f"{own.prefix}index")
    return Groups(per, keys, _is_member(turn, targets), f"work_groups_{turn.number}")


def _shares_new_rows(turn: Turn) -> bool:
    """Whether earlier fractional steps gave all members of a group the same rows, each of which is a group now."""
    before = takewhile(lambda other: other.step, reversed(turn.workspace.turns[: turn.number]))
    earlier = [other for other in before if other.traits.adds_rows]
    return bool(earlier) and all(
        turn.scope.found(other.keys.per) == turn.scope.found(turn.keys.per)
        and not other.universe
        and all(column.shared_by for target in other.targets for column in target.gates)
        for other in earlier
    )


def _is_member(turn: Turn, targets: list[Target]) -> str:
    """A row that is asked none of the columns takes no part in its group."""
    asked = [target.settled_universe.sql for target in targets if target.settled_universe]
    return all_of([turn.inside, any_of(asked) if targets and len(asked) == len(targets) else None])


def _refuse_disputed_gaps(turn: Turn, groups: Groups) -> None:
    for copy, count, labels in turn.rows("groups/disputed_gaps", groups=groups, columns=turn.targets):
        raise PlanError(
            f"{turn.title(copy)}: the members of {groups.in_words(count, labels)} disagree on one of its columns and "
            "lack another, so no one value is sure to suit them all. Settle that first, with an edit that has by."
        )


def _check_groups(turn: Turn, groups: Groups) -> bool:
    """Returns whether any member lacks what another has."""
    has_nameless, has_copying, disputes = turn.row("groups/profile", groups=groups, columns=turn.targets)
    for expression, key in zip(groups.per, groups.keys, strict=False) if has_nameless else ():
        if found := rows_where(turn, all_of([groups.is_member, f"{key} is null"])):
            raise PlanError(
                f'{turn.title(found.copy)}: per "{expression.text}" is missing in {found.words}. Give such rows a '
                "group, or keep them out of the universe."
            )
    for column, (count, labels) in zip(turn.targets, disputes, strict=True):
        if count:
            turn.warn(
                f'the members of {groups.in_words(count, labels)} disagree on "{column.name}". They keep their '
                "values, one that has none gets the first member's, and such a group doesn't give."
            )
    return bool(has_copying)


def _copy_among_members(turn: Turn, groups: Groups) -> None:
    columns = turn.targets
    turn.run("groups/copy", groups=groups, columns=columns)
    _warn_of_restored(turn)
    commit_changes(turn, Changes(columns, "member", with_state=columns, logged=["donor_id"]))


def _warn_of_restored(turn: Turn) -> None:
    """Of step_values, before they are written. An outlier that comes back has a warning of its own."""
    for number, column in enumerate(turn.targets, 1):
        may_be = column.is_edited and not column.is_derived and not turn.is_superseded
        if may_be and (found := rows_where(turn, fragment("groups/macros", "is_restored", turn, column, number))):
            turn.warn(
                f'another member gives back the value of "{column.name}" that an earlier step blanked, in '
                f"{found.words}. To blank it for the whole group, give that edit by, and bool_or() in its where.",
                found.copy,
            )


def _must_be_constant(turn: Turn, targets: list[Target]) -> list[Use]:
    """What reads an imputed column is judged by its other columns, since a recipient has no value there yet."""
    own_universes = [Use("the universe", target.column.universe) for target in targets if target.column.universe]
    found: dict[str, Use] = {}
    for use in (*turn.bound.uses, *own_universes):
        others = [column.as_expression() for column in use.expression.columns if column not in turn.targets]
        for part in others if use.expression.reads(turn.targets) else [use.expression]:
            if part.inputs and use.key != "per" and not use.role & Role.OF_MEMBER:
                found.setdefault(part.sql, Use(use.key, part))
    return list(found.values())


def _check_constancy(turn: Turn, groups: Groups, targets: list[Target]) -> set[tuple[Column, int]]:
    """Returns the columns that can't be default predictors, each with a copy in which that is so."""
    named = _must_be_constant(turn, targets)
    candidates = [column for column in held_columns(turn) if turn.bound.reads_all and types.is_simple(column.type)]
    expressions: list[Expression] = [*(use.expression for use in named), *map(Column.as_expression, candidates)]
    unfit = {(column, copy) for column in turn.scope.found(turn.keys.per) for copy in turn.copies.numbers}
    for copy, varies in turn.rows("groups/varying", groups=groups, expressions=expressions) if expressions else ():
        problems = [_varying(turn, groups, use, copy) for use, does in zip(named, varies, strict=False) if does]
        if problems:
            raise PlanError(*problems)
        unfit |= {(column, copy) for column, does in zip(candidates, varies[len(named) :], strict=True) if does}
    return unfit


def _varying(turn: Turn, groups: Groups, use: Use, copy: int) -> str:
    count, labels = turn.row("groups/varying_in", groups=groups, expression=use.expression, at=copy)
    return (
        f'{turn.title(copy)}: {use.key} reads "{use.expression.text}", which differs between the members of '
        f"{groups.in_words(count, labels)}. Under per it must be the same for all, and a missing value counts as "
        "different. Impute it per group first, or let an edit with by make a value for the group, such as the head's."
    )
