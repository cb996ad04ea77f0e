"""`donor_input`: a step's donors come from a second file.

The method runs on a table that has the input's rows and then that file's, of which only the first take and only the
second give. Those never reach the work table.
"""

from dataclasses import dataclass, field, replace

from sqlimpute.database import types
from sqlimpute.errors import EXAMPLES, PlanError, examples
from sqlimpute.matching.classes import CLASSING
from sqlimpute.matching.stand_ins import held_columns, held_names, written_names
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.donor_file import DonorFile
from sqlimpute.work.scope import Scope, Use
from sqlimpute.work.step import Rest
from sqlimpute.work.turn import Turn

_MEASURING = ("match", "predictors", "tree.predictors")


@dataclass
class Lineup:
    """For a step, the donor file's column that stands for each of the input's."""

    needed: dict[Column, Column] = field(default_factory=dict)
    offered: dict[Column, Column] = field(default_factory=dict)
    """Those that the step can do without: default predictors, and the follow-ups of what it imputes."""
    measured: set[Column] = field(default_factory=set)
    """The amounts that the step only measures by, so that a donor's needn't fit the input's type."""


def add_columns(scope: Scope, file: DonorFile, names: list[str]) -> None:
    """Statistical matching: a column to impute that only the donor file has is added."""
    for name in names:
        given = file.scope.lookup(name)
        if given is not None and name not in scope:
            column = scope.derive(given.name, given.type)
            column.has_levels, column.levels, column.is_single = given.has_levels, given.levels, given.is_single
            column.label, column.labels = given.label, dict(given.labels)


def check_condition(scope: Scope, file: DonorFile, donors: str | None) -> None:
    """`donors` reads the donor file's own columns."""
    file.scope.where = f'{scope.where}, in the donor file "{file.name}"'
    file.scope.find_condition("donors", donors)


def _compare_levels(turn: Turn, file: DonorFile, uses: list[Use], lineup: Lineup) -> list[Column]:
    """Refuses a category whose codes the files don't share at all. Returns the default predictors that are such."""
    named = {
        use.expression.sql: use.expression
        for use in uses
        if use.key in CLASSING or (use.key in _MEASURING and not use.expression.is_number)
    }
    named |= {column.sql: column.as_expression() for column in turn.targets if not column.is_number}
    offered = [column for column in lineup.offered if not column.is_number and types.is_simple(column.type)]
    expressions = [*named.values(), *map(Column.as_expression, offered)]
    strangers: list[Column] = []
    found = turn.rows("donor_files/levels", expressions=expressions, examples=EXAMPLES) if expressions else []
    for place, shared, here, here_count, there, there_count in found:
        expression, are_apart = expressions[place], here_count and there_count and not shared
        if place >= len(named):
            strangers += expression.columns if are_apart else ()
        elif here_count and (expression.column not in turn.targets or are_apart):
            theirs = f" Only that file has the {examples('value', there, there_count)}." if there_count else ""
            sentence = (
                f'"{expression.text}" has the {examples("value", here, here_count)} in the input, and not in the '
                f'donor file "{file.name}".{theirs}'
            )
            if are_apart and expression.column not in turn.targets:
                raise PlanError(f"{turn.title()}: {sentence} They share none. Recode the input with an edit.")
            turn.warn(f"{sentence} Check that the codes mean the same.")
    return strangers


def stack(turn: Turn, step: object, file: DonorFile, donors: str | None) -> tuple[Turn, Rest]:
    """The turn on the table of both files' rows, and what hands its values to the input's."""
    scope, lineup = turn.scope, turn.scope.finding(step, Lineup)
    table, columns, given = f"work_with_donors_{turn.number}", held_columns(turn), lineup.needed | lineup.offered
    turn.outcome.donor_file = file
    condition = None if donors is None else file.scope.expression(donors)
    turn.run(
        "donor_files/stack",
        table=table,
        names=held_names(turn),
        columns=columns,
        given=given,
        measured=lineup.measured,
        file=file,
        donors=condition,
    )
    stand_in = replace(
        turn.work,
        name=table,
        added_rows=file.rows,
        is_from_donor_file=scope.own.is_from_donor_file,
        may_give=(scope.own.is_from_donor_file,),
    )
    inner = replace(turn, work=stand_in)
    for column in universes.gates_first(scope):
        if column in given or column in turn.place.reach.changes:
            inner.run("work/column_universe", column=column)
    strangers = _compare_levels(inner, file, scope.uses_of(step), lineup)
    barred = [column for column in columns if column not in given or column in strangers]
    unfit = frozenset((column, copy) for column in barred for copy in turn.copies.numbers)
    inner = replace(inner, work=replace(stand_in, unfit_predictors=unfit))

    def hand_back() -> None:
        turn.audit.log_donors("donor_files/log")
        turn.run("donor_files/hand_back", table=table, written=written_names(turn))

    return inner, hand_back
