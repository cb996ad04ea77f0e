"""Fills each missing value that the rules leave no choice about.

With the row's other unknowns eliminated, each clause forbids a stretch of the column's values. The value is deduced if
the stretches leave exactly one point between them.
"""

from collections.abc import Iterator

from sqlimpute.compile.columns import Column
from sqlimpute.compile.fractions import decimals_advice
from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.errors import examples
from sqlimpute.frames import universes
from sqlimpute.frames.commit import Changes
from sqlimpute.frames.fitting import require_computed_fit
from sqlimpute.frames.step_run import StepRun
from sqlimpute.rules.blocks import Block, columns_of, linked, named
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.cases import Cases, current, patterns
from sqlimpute.rules.settling import report_unsettled
from sqlimpute.rules.truth import TOLERANCE, joined, rule_sql, tolerance

CONTRADICTORY, UNFIT = "no values can meet the rules", "the column can't hold the value"


def link_sources(rules: list[Rule], columns: list[Column]) -> None:
    """A deduced value may follow from any column of its block, and is imputed if that one is."""
    for block in map(columns_of, linked(rules)):
        for column in (column for column in columns if column in block):
            column.follows_loosely_from(block)


def deduce(run: StepRun, rules: list[Rule], columns: list[Column], where: str) -> Iterator[Changes]:
    """In the rows that meet a condition. It leaves the values that it couldn't settle in step_left."""
    book = Rulebook.of(run.scope)
    blocks = [Block(book, found, run.title()) for found in linked(rules) if set(columns_of(found)) & set(columns)]
    # A follow-up is filled only once it is known to be asked, which may take its gate's deduction.
    has_gates = bool(set(universes.follow_ups(run.scope, columns)) & set(columns))
    while True:
        run.sql("rules/cases/begin")
        run.sql("rules/deduce/begin")
        for block in blocks:
            _deduce_block(run, book, block, columns, where)
        if not run.count("step_found"):
            run.outcome.edited = run.outcome.edited or 0
            return
        run.sql("rules/cases/values", columns=columns, domains=book.domains, has_values=True)
        for number, column in enumerate(columns, 1):
            if column.has_codes:
                require_computed_fit(run, "the rules", "step_values", f"value_{number}", column)
        yield Changes(columns, "deduction", with_state=columns, logged=["rules"])
        if not has_gates:
            return


def report_left(run: StepRun, rules: list[Rule], columns: list[Column]) -> None:
    """After `deduce`: says why the values that it couldn't settle stay missing."""
    sentences = {}
    for reason, numbers, fractions, names in run.rows("rules/deduce/left"):
        lacking = [columns[number - 1] for number in sorted(fractions or ())]
        narrow = [column for column in lacking if types.is_exact(column.type)]
        left = [f'"{columns[number - 1].name}"' for number in sorted(numbers)]
        opening = f"the {examples('column', left, len(left))} {'stay' if left[1:] else 'stays'} missing in {{rows}}"
        if reason == CONTRADICTORY:
            conflict = named([rule for rule in rules if rule.name in names] or rules)
            sentences[reason] = f"{opening}, where no values could meet the {conflict}. Put a locate step first."
        else:
            advice = decimals_advice(narrow[0]) if narrow else ""
            if narrow and types.decimals_held(narrow[0].type):
                advice += " For a fraction without end, such as a third, let the rule allow a small difference."
            sentences[reason] = f"{opening}, where the rules give a fraction or another value that doesn't fit.{advice}"
    if sentences:
        run.execute("rules/deduce/unsettled")
        report_unsettled(run, sentences)


def _deduce_block(run: StepRun, book: Rulebook, block: Block, columns: list[Column], where: str) -> None:
    wanted = {
        place: found.column for place, found in enumerate(block.variables) if found.column in columns and found.column
    }
    lacking = {place: rule_sql("is_open", column) for place, column in wanted.items()}
    cases = Cases(run, block)
    is_due = joined([where, joined(list(lacking.values()), is_or=True)], is_or=False)
    carried = {"lacking": fragment("rules/deduce/macros", "places", lacking)}
    if not cases.gather([current(run, variable) for variable in block.variables], is_due, carried):
        return
    cases.work_out(patterns(run, block, "rules/cases/patterns", table="step_cases", name="unknown"), wanted.values())
    cases.find_failures(is_first=True)
    exact = [
        place for place, column in wanted.items() if cases.long and cases.long.types[place] and column.type != "DATE"
    ]
    amounts = [found.column for found in block.variables if found.column and found.column.is_number]
    has_singles = any(tolerance(column) > TOLERANCE for column in amounts)
    has_exact = not has_singles and any(types.is_exact(column.type) for column in amounts)
    context = {"long": cases.long, "exact_variables": exact, "has_singles": has_singles, "is_convex": block.is_convex}
    for in_units in (False, True) if exact else (False,):
        run.sql("rules/deduce/points", in_units=in_units, **context)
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
        place: fragment("rules/deduce/macros", "fits", column, has_exact)
        for place, column in wanted.items()
        if column not in book.domains
    }
    run.sql("rules/deduce/found", lines=lines, fits=fits, contradictory=CONTRADICTORY, unfit=UNFIT)
