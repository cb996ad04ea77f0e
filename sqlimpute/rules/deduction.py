"""Fills each missing value that the rules leave no choice about.

With the row's other unknowns eliminated, each clause forbids a stretch of the column's values. The value is deduced if
the stretches leave exactly one point between them.
"""

from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.rules.blocks import Block, columns_of, linked
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.cases import Cases, current, patterns
from sqlimpute.rules.settling import count_edited, write_by_rule
from sqlimpute.rules.truth import rule_sql
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.fitting import require_computed_fit
from sqlimpute.work.turn import Turn

CONTRADICTORY, UNFIT = "no values can meet the rules", "the column can't hold the value"
WARNINGS = {
    CONTRADICTORY: "nothing is deduced in {rows}, where no values could meet the rules. Put a locate step first.",
    UNFIT: "the value stays missing in {rows}: its column can't hold it, such as a fraction, or it has over 14 digits.",
}


def link_sources(rules: list[Rule], columns: list[Column]) -> None:
    """A deduced value may follow from any column of its block, and is imputed if that one is."""
    for block in map(columns_of, linked(rules)):
        for column in (column for column in columns if column in block):
            column.follows_loosely_from(block)


def deduce(turn: Turn, rules: list[Rule], columns: list[Column], where: str = "true") -> None:
    """In the rows that meet a condition. It leaves the rows that it couldn't settle in step_unsettled."""
    book = Rulebook.of(turn.scope)
    blocks = [Block(book, found, turn.title()) for found in linked(rules) if set(columns_of(found)) & set(columns)]
    # A follow-up is filled only once it is known to be asked, which may take its gate's deduction.
    has_gates = bool(set(universes.follow_ups(turn.scope, columns)) & set(columns))
    while True:
        turn.run("rules/begin")
        for block in blocks:
            _deduce_block(turn, book, block, columns, where)
        if not turn.row("database/count", table="step_found")[0]:
            turn.outcome.edited = turn.outcome.edited or 0
            return
        turn.run("rules/values", columns=columns, domains=book.domains, has_values=True)
        for number, column in enumerate(columns, 1):
            if column.has_codes:
                require_computed_fit(turn, "the rules", "step_values", f"value_{number}", column)
        write_by_rule(turn, columns, columns, "deduction", has_rules=True)
        count_edited(turn)
        universes.refresh(turn, columns)
        if not has_gates:
            return


def _deduce_block(turn: Turn, book: Rulebook, block: Block, columns: list[Column], where: str) -> None:
    wanted = {
        place: found.column for place, found in enumerate(block.variables) if found.column in columns and found.column
    }
    lacking = {place: rule_sql("is_open", column) for place, column in wanted.items()}
    cases = Cases(turn, block)
    is_due = rule_sql("joined", [where, rule_sql("joined", list(lacking.values()), True)], False)
    if not cases.gather([current(turn, variable) for variable in block.variables], is_due, {}):
        return
    cases.work_out(patterns(turn, block, "rules/patterns", table="step_cases", name="unknown"), wanted.values())
    turn.run("rules/failing", is_first=True)
    turn.run("deduce/points")
    lines = [
        {
            "variable": place,
            "column_number": columns.index(column) + 1,
            "is_whole": column in book.domains or types.is_integer(column.type) or column.type == "DATE",
            "levels": len(book.domains[column].levels) if column in book.domains else None,
        }
        for place, column in wanted.items()
    ]
    fits = {
        place: fragment("deduce/macros", "fits", column)
        for place, column in wanted.items()
        if column not in book.domains
    }
    turn.run("deduce/found", lines=lines, lacking=lacking, fits=fits, contradictory=CONTRADICTORY, unfit=UNFIT)
