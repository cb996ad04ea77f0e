"""What a donor's values must meet, so that the rules can still be met once the row's other gaps are filled.

The clauses for all the recipients' patterns of gaps go into one condition. Each follows from the rules, and is NULL,
which passes, in a row that lacks one of its columns.
"""

from collections.abc import Mapping

from sqlimpute.compile.columns import Column
from sqlimpute.errors import PlanError
from sqlimpute.frames.step_run import StepRun
from sqlimpute.plan.limits import MAX_IMPLIED
from sqlimpute.rules.blocks import Block, columns_of, linked, named
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.cases import current, patterns
from sqlimpute.rules.clauses import Comparison, members
from sqlimpute.rules.truth import joined


def bearing_on(rules: list[Rule], columns: list[Column]) -> list[Rule]:
    """Those that read the columns, and those that reasoning links with them."""
    blocks = linked([rule for rule in rules if rule.obstacle is None])
    found = {rule for block in blocks if set(columns_of(block)) & set(columns) for rule in block}
    return [rule for rule in rules if rule in found or set(rule.columns) & set(columns)]


def conditions(run: StepRun, rules: list[Rule], takes: Mapping[Column, str], recipients: str) -> list[tuple[str, str]]:
    """Over the completed row, each with the names of its rules. By column, `takes` is SQL for whether a row takes it.

    A condition binds only a row that takes one of its columns. If another fails, no donor could help that.
    """

    def binding(sql: str, reads: list[Column]) -> str:
        taken = list(dict.fromkeys(takes[column] for column in reads if column in takes))
        return f"{sql} is not false" + ("" if "true" in taken else f" or not {joined(taken, is_or=True)}")

    book = Rulebook.of(run.scope)
    of_rows = run.on(run.frame.members.frame) if run.frame.members else run
    opaque = [rule for rule in rules if rule.obstacle and set(rule.columns) & set(takes)]
    found = [(rule.name, binding(rule.sql, rule.columns)) for rule in opaque]
    for linking in linked([rule for rule in rules if rule.obstacle is None]):
        block = Block(book, linking, run.title())
        given = sum(1 << place for place, variable in enumerate(block.variables) if set(variable.reads) & set(takes))
        if not given:
            continue
        values = [current(run, variable) for variable in block.variables]
        taken, seen = block.mask_of(takes), set[tuple[Comparison, ...]]()
        for mask in patterns(of_rows, block, "rules/cases/gaps", values=values, where=recipients):
            # A follow-up of what is taken may turn out to be asked or skipped.
            for unknown in dict.fromkeys(((mask | given) & ~taken, mask & ~taken)):
                for clause in block.without(unknown):
                    if clause.support & given and clause.comparisons not in seen:
                        seen.add(clause.comparisons)
                        reads = [column for place in members(clause.support) for column in block.variables[place].reads]
                        found.append(
                            (", ".join(block.origins(clause)), binding(block.condition(clause, values), reads))
                        )
        if len(seen) > MAX_IMPLIED:
            raise PlanError(
                f"{run.title()}: the {named(linking)} imply more than {MAX_IMPLIED:,} conditions on a donor. Give the "
                "step a list of fewer rules."
            )
    return found
