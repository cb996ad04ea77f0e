"""Fellegi and Holt's error localization: the lightest set of a row's columns whose change can meet all the rules.

Such a set must touch every clause that the row fails. So sets grow a column at a time, each time by the columns of a
failed clause that they miss. A set that misses none is tested on the clauses that eliminating it leaves: it passes,
or the row gains a failed clause. This is the cutting-plane method of Garfinkel, Kunnathur and Liepins. It finds every
lightest set, and one is drawn.

A column that this step or another has `per` group is one value for all members. So they draw alike, and a value that is
blanked in one of them is blanked in all that have it. Otherwise a later step would copy it back.
"""

from collections import defaultdict
from collections.abc import Mapping

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.database.conditions import all_of
from sqlimpute.database.quoting import literal
from sqlimpute.database.templates import fragment
from sqlimpute.errors import PlanError
from sqlimpute.frames.commit import Changes
from sqlimpute.frames.step_run import StepRun, rows_where
from sqlimpute.plan.limits import MAX_OPEN_SETS
from sqlimpute.rules.blocks import Block, columns_of, linked, named
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.cases import Cases, current, patterns
from sqlimpute.rules.truth import rule_sql

UNMENDED = "it needs more changes than are allowed"
_WEIGHT_UNITS = 10**6

Weights = Mapping[Column, float | Expression]


def locate(run: StepRun, rules: list[Rule], weights: Weights, max_changes: int, where: str) -> Changes:
    """`weights` has the columns that may change. It leaves the rows that it couldn't mend in step_unsettled."""
    book, columns = Rulebook.of(run.scope), list(weights)
    _check_weights(run, weights, where)
    run.outcome.blanks = True
    run.sql("rules/cases/begin")
    for found in linked(rules):
        if set(columns_of(found)) & set(columns):
            _locate_block(run, book, Block(book, found, run.title()), weights, max_changes, where)
    run.sql("rules/locate/limit", max_changes=max_changes, unmended=UNMENDED)
    shared: dict[tuple[Column, ...], dict[int, Column]] = defaultdict(dict)
    for number, column in enumerate(columns, 1):
        for group in column.shared_by:
            shared[group][number] = column
    for group, of_group in shared.items():
        run.sql("rules/locate/members", group=group, columns=of_group, where=where)
    run.sql("rules/cases/values", columns=columns, domains={}, has_values=False)
    return Changes(columns, "located", logged=["rules"])


def _check_weights(run: StepRun, weights: Weights, where: str) -> None:
    for column, weight in weights.items():
        if isinstance(weight, Expression) and (
            found := rows_where(run, all_of([where, fragment("rules/locate/macros", "lacks_weight", column, weight)]))
        ):
            raise PlanError(
                f'{run.title(found.imputation)}: weights.{column.name} "{weight.text}" is missing, infinite or not '
                f'above 0 in {found.words}. To give such rows the weight 1, write "if({weight.label} > 0 and '
                f'isfinite({weight.label}), {weight.label}, 1)".'
            )


def _in_units(weights: list[float | Expression]) -> str:
    """SQL for a row's weights as a list of whole numbers, so that equal sums tie."""
    constants = [round(weight * _WEIGHT_UNITS) for weight in weights if not isinstance(weight, Expression)]
    if len(constants) == len(weights):
        return fragment("rules/locate/macros", "fixed_weights", constants)
    values = [weight.sql if isinstance(weight, Expression) else literal(weight) for weight in weights]
    return fragment("rules/locate/macros", "row_weights", values)


def _values(run: StepRun, book: Rulebook, block: Block) -> list[str]:
    """A skipped value is unknown: it comes into play if its gate changes, and the skip pattern holds it otherwise."""
    values = [current(run, variable) for variable in block.variables]
    for place, variable in enumerate(block.variables):
        if variable.column and variable.column.universe and variable.column in book.universes:
            values[place] = rule_sql("null_if", f"not {variable.column.universe.sql}", values[place])
    return values


def _locate_block(run: StepRun, book: Rulebook, block: Block, weights: Weights, max_changes: int, where: str) -> None:
    values, cases, columns = _values(run, book, block), Cases(run, block), list(weights)
    is_clean = [*(rule.sql for rule in block.rules), *(f"{value} is not null" for value in values)]
    free = {
        place: found.column for place, found in enumerate(block.variables) if found.column in weights and found.column
    }
    carried = {"weights": _in_units([weights[column] for column in free.values()])}
    if not cases.gather(values, all_of([where, f"({all_of(is_clean)}) is not true"]), carried):
        return
    changeable = [
        {"bit": 1 << place, "column_number": columns.index(column) + 1, "weight_number": number}
        for number, (place, column) in enumerate(free.items(), 1)
    ]
    cases.work_out(patterns(run, block, "rules/cases/patterns", table="step_cases", name="unknown"))
    cases.find_failures(is_first=True)
    run.sql("rules/locate/start", block=block, changeable=changeable, mask=block.mask_of(columns))
    for size in range(1, max_changes + 1):
        if not run.count("step_growing"):
            break
        run.sql("rules/locate/grow", size=size, block=block)
        count = run.count("step_sets")
        if count > MAX_OPEN_SETS:
            raise PlanError(
                f"{run.title()}: under the {named(block.rules)}, there are more than {MAX_OPEN_SETS:,} sets of {size} "
                f"columns to weigh. Set max_changes = {size - 1}."
            )
        if not count:
            break
        cases.work_out(patterns(run, block, "rules/cases/patterns", table="step_unopposed", name="free"))
        cases.find_failures(is_first=False)
        run.sql("rules/locate/judge", mask=block.mask_of(columns))
    group = next((group for column in free.values() for group in column.shared_by), ())
    of_group = block.mask_of(column for column in free.values() if group in column.shared_by)
    run.sql(
        "rules/locate/draw",
        purpose=f"set of {block.rules[0].name}",
        unmended=UNMENDED,
        group=group,
        of_group=of_group,
        where=where,
    )
