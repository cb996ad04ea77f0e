"""Fellegi and Holt's error localization: the lightest set of a row's columns whose change can meet all the rules.

Such a set must touch every clause that the row fails. So sets grow a column at a time, each time by the columns of a
failed clause that they miss. A set that misses none is tested on the clauses that eliminating it leaves: it passes,
or the row gains a failed clause. This is the cutting-plane method of Garfinkel, Kunnathur and Liepins. It finds every
lightest set, and one is drawn.
"""

from collections.abc import Mapping

from sqlimpute.errors import PlanError
from sqlimpute.plan.limits import MAX_OPEN_SETS
from sqlimpute.rules.blocks import Block, columns_of, linked, named
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.cases import Cases, current, patterns
from sqlimpute.rules.settling import count_edited, write_by_rule
from sqlimpute.rules.truth import rule_sql
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.turn import Turn

UNMENDED = "it needs more changes than are allowed"


def locate(turn: Turn, rules: list[Rule], weights: Mapping[Column, int], max_changes: int) -> None:
    """`weights` has the columns that may change. It leaves the rows that it couldn't mend in step_unsettled."""
    book, columns = Rulebook.of(turn.scope), list(weights)
    turn.outcome.blanks = True
    turn.run("rules/begin")
    for found in linked(rules):
        if set(columns_of(found)) & set(columns):
            _locate_block(turn, book, Block(book, found, turn.title()), weights, max_changes)
    turn.run("locate/limit", max_changes=max_changes, unmended=UNMENDED)
    turn.run("rules/values", columns=columns, domains={}, has_values=False)
    write_by_rule(turn, columns, [], "located", has_rules=True)
    count_edited(turn)
    universes.refresh(turn, columns)


def _values(turn: Turn, book: Rulebook, block: Block) -> list[str]:
    """A skipped value is unknown: it comes into play if its gate changes, and the skip pattern holds it otherwise."""
    values = [current(turn, variable) for variable in block.variables]
    for place, variable in enumerate(block.variables):
        if variable.column and variable.column.universe and variable.column in book.universes:
            values[place] = rule_sql("null_if", f"not {variable.column.universe.sql}", values[place])
    return values


def _locate_block(turn: Turn, book: Rulebook, block: Block, weights: Mapping[Column, int], max_changes: int) -> None:
    values, cases, columns = _values(turn, book, block), Cases(turn, block), list(weights)
    is_clean = [*(rule.sql for rule in block.rules), *(f"{value} is not null" for value in values)]
    if not cases.gather(values, f"{rule_sql('joined', is_clean, False)} is not true"):
        return
    changeable = [
        {"bit": 1 << place, "column_number": columns.index(found.column) + 1, "added": weights[found.column]}
        for place, found in enumerate(block.variables)
        if found.column and found.column in weights
    ]
    cases.work_out(patterns(turn, block, "rules/patterns", table="step_cases", name="unknown"))
    turn.run("rules/failing", is_first=True)
    turn.run("locate/start", block=block, changeable=changeable, mask=block.mask_of(columns))
    for size in range(1, max_changes + 1):
        turn.run("locate/grow", size=size, block=block)
        count = turn.row("database/count", table="step_sets")[0]
        if count > MAX_OPEN_SETS:
            raise PlanError(
                f"{turn.title()}: under the {named(block.rules)}, there are more than {MAX_OPEN_SETS:,} sets of {size} "
                f"columns to weigh. Set max_changes = {size - 1}."
            )
        if not count:
            break
        cases.work_out(patterns(turn, block, "rules/patterns", table="step_unopposed", name="free"))
        turn.run("rules/failing", is_first=False)
        turn.run("locate/judge", mask=block.mask_of(columns))
    turn.run("locate/draw", purpose=f"set of {block.rules[0].name}", unmended=UNMENDED)
