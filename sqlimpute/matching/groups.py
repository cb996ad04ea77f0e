"""`per`: the group, not the row, gives and takes.

First a member's value is copied to the members that lack it. Then the method runs on a table with one row for each
group: that of its first member, with the members' mean weight. What it writes there goes to all members.
"""

from dataclasses import dataclass, replace

from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.errors import EXAMPLES, PlanError, counted, examples
from sqlimpute.matching.needs import needs_of
from sqlimpute.matching.stand_ins import held_columns, held_names, written_names
from sqlimpute.matching.targets import Target, condition
from sqlimpute.rules.settling import count_edited
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.finding import rows_where
from sqlimpute.work.scope import Scope, Use
from sqlimpute.work.step import Rest
from sqlimpute.work.turn import Turn


def check_per(scope: Scope, per: list[str], targets: list[Column]) -> None:
    for name in per:
        if scope.find_column("per", name):
            scope.refuse_targets("per", scope.find_expression("per", name), targets, "A recipient has no group then.")
    group = tuple(filter(None, map(scope.lookup, per)))
    for column in targets:
        column.shared_by += [group] if group and group not in column.shared_by else []


@dataclass(frozen=True)
class Groups:
    per: list[Column]
    keys: list[str]
    """SQL for what tells groups apart. The first is the copy, if there are several."""
    is_member: str
    table: str
    """It lists them, with what their members have."""

    @property
    def noun(self) -> str:
        return ", ".join(column.name for column in self.per)

    def in_words(self, count: int, labels: list[str]) -> str:
        return f"{counted(count, 'group')} ({self.noun} {examples('', labels, count).removeprefix('s').strip()})"


def gather(turn: Turn, per: list[Column], targets: list[Target], uses: list[Use], is_bound: bool) -> tuple[Turn, Rest]:
    """The turn on the table of groups, and what hands its values to the members.

    If the columns are bound to each other, no one value is sure to suit members that disagree.
    """
    own, work = turn.scope.own, turn.work
    groups = Groups(per, _keys(turn, per), _is_member(turn, targets), f"work_groups_{turn.number}")
    names = [*held_names(turn), *([own.is_from_donor_file, own.donor_id] if work.is_from_donor_file else [])]
    is_weighted = turn.scope.weight is not None or work.is_from_donor_file is not None
    turn.run("groups/list", groups=groups, columns=turn.targets, is_weighted=is_weighted)
    if is_bound or any(target.has_gate_here for target in targets):
        _refuse_disputed_gaps(turn, groups)
    if _check_groups(turn, groups):
        _copy_among_members(turn, groups)
    unfit = _check_constancy(turn, groups, targets, uses)
    asked = dict.fromkeys(need.of_recipient for need in needs_of(turn, targets))
    of_any_member = {sql: f"{own.prefix}need_{number}" for number, sql in enumerate(asked, 1)}
    table, agrees = f"work_group_rows_{turn.number}", f"{own.prefix}members_agree"
    turn.run("groups/rows", groups=groups, table=table, names=names, needs=of_any_member, agrees=agrees)
    stand_in = replace(
        work,
        name=table,
        may_give=(*work.may_give, agrees),
        unfit_predictors=work.unfit_predictors | unfit,
        of_any_member=of_any_member,
    )

    def hand_back() -> None:
        turn.execute("groups/log_members", groups=groups, log="work_gaps")
        turn.audit.log_donors("groups/log_members", groups=groups, log="work_changes")
        turn.run("groups/hand_back", groups=groups, table=table, written=written_names(turn))

    return replace(turn, work=stand_in), hand_back


def _keys(turn: Turn, per: list[Column]) -> list[str]:
    """In a donor file that has none of the columns, each row is a group."""
    own, file = turn.scope.own, turn.outcome.donor_file
    names = [column.sql for column in per]
    if file and not any(column.name in file.scope for column in per):
        names = [fragment("groups/macros", "or_own_row", own, name) for name in names]
    return [*([own.copy] if turn.copies.are_several else []), *filter(None, [turn.work.is_from_donor_file]), *names]


def _is_member(turn: Turn, targets: list[Target]) -> str:
    """A row that is asked none of the columns takes no part in its group."""
    inside = [turn.outcome.universe.sql] if turn.outcome.universe else []
    asked = [target.settled_universe.sql for target in targets if target.settled_universe]
    if targets and len(asked) == len(targets):
        inside.append(condition("grouped", condition("any_of", list(dict.fromkeys(asked)))))
    return condition("all_of", inside)


def _refuse_disputed_gaps(turn: Turn, groups: Groups) -> None:
    for copy, count, labels in turn.rows(
        "groups/disputed_gaps", groups=groups, columns=turn.targets, examples=EXAMPLES
    ):
        raise PlanError(
            f"{turn.title(copy)}: the members of {groups.in_words(count, labels)} disagree on one of its columns and "
            "lack another, so no one value is sure to suit them all. Settle that first, with an edit that has by."
        )


def _check_groups(turn: Turn, groups: Groups) -> bool:
    """Returns whether any member lacks what another has."""
    has_nameless, has_copying, disputes = turn.row(
        "groups/profile", groups=groups, columns=turn.targets, examples=EXAMPLES
    )
    for column, key in zip(groups.per, groups.keys[-len(groups.per) :], strict=True) if has_nameless else ():
        is_nameless = [groups.is_member, condition("has_truth", key, "null")]
        if found := rows_where(turn, condition("all_of", is_nameless)):
            raise PlanError(
                f'{turn.title(found.copy)}: per "{column.name}" is missing in {found.words}. Give such rows a group, '
                "or keep them out of the universe."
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
    turn.audit.log_donors("groups/log_copies", columns=columns)
    _warn_of_restored(turn)
    turn.run("edit/apply", columns=columns, amending=columns)
    count_edited(turn)
    universes.refresh(turn, columns)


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


def _must_be_constant(turn: Turn, targets: list[Target], uses: list[Use]) -> list[Use]:
    """What reads an imputed column is judged by its other columns, since a recipient has no value there yet."""
    own_universes = [Use("the universe", target.column.universe) for target in targets if target.column.universe]
    found: dict[str, Use] = {}
    for use in (*uses, *own_universes):
        others = [column.as_expression() for column in use.expression.columns if column not in turn.targets]
        for part in others if use.expression.reads(turn.targets) else [use.expression]:
            if part.inputs and use.key not in ("per", "universe"):
                found.setdefault(part.sql, Use(use.key, part))
    return list(found.values())


def _check_constancy(turn: Turn, groups: Groups, targets: list[Target], uses: list[Use]) -> set[tuple[Column, int]]:
    """Returns the columns that can't be default predictors, each with a copy in which that is so."""
    named = _must_be_constant(turn, targets, uses)
    takes_defaults = turn.step is not None and turn.scope.footprints[turn.step].reads_all
    candidates = [column for column in held_columns(turn) if takes_defaults and types.is_simple(column.type)]
    expressions: list[Expression] = [*(use.expression for use in named), *map(Column.as_expression, candidates)]
    unfit = {(column, copy) for column in groups.per for copy in turn.copies.numbers}
    for copy, varies in turn.rows("groups/varying", groups=groups, expressions=expressions) if expressions else ():
        problems = [_varying(turn, groups, use, copy) for use, does in zip(named, varies, strict=False) if does]
        if problems:
            raise PlanError(*problems)
        unfit |= {(column, copy) for column, does in zip(candidates, varies[len(named) :], strict=True) if does}
    return unfit


def _varying(turn: Turn, groups: Groups, use: Use, copy: int) -> str:
    count, labels = turn.row("groups/varying_in", groups=groups, expression=use.expression, at=copy, examples=EXAMPLES)
    return (
        f'{turn.title(copy)}: {use.key} reads "{use.expression.text}", which differs between the members of '
        f"{groups.in_words(count, labels)}. Under per it must be the same for all, and a missing value counts as "
        "different. Impute it per group first, or let an edit with by make a value for the group, such as the head's."
    )
