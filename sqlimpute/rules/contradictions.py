"""Finds rules that no row could meet together."""

from functools import cache

from sqlimpute.compile.scope import Scope
from sqlimpute.errors import PlanError
from sqlimpute.rules.blocks import Block, linked
from sqlimpute.rules.book import Rule, Rulebook

_MOST_TRIALS = 3000


def check_consistency(scope: Scope) -> None:
    """A block that some row of the input meets needs no reasoning."""
    book = Rulebook.of(scope)
    blocks = linked([rule for rule in book.rules if rule.obstacle is None])
    is_met = scope.database.row("rules/checks/any_meets", blocks=blocks) if blocks else ()
    for rules in (rules for rules, has_example in zip(blocks, is_met, strict=True) if not has_example):
        try:
            found = _smallest_conflict(book, tuple(rules))
        except PlanError:
            names = ", ".join(f'"{rule.name}"' for rule in rules[:5])
            scope.warnings.append(
                f"No row is known to meet all the rules linked with {names}, and they are too many to work out "
                "whether any could."
            )
            continue
        if found:
            listed = "; ".join(f'"{rule.name}" ({rule.expression.text})' for rule in found)
            scope.problems.append(f"The rules: no row can meet {'all of ' if found[1:] else ''}{listed}.")


def _smallest_conflict(book: Rulebook, rules: tuple[Rule, ...]) -> tuple[Rule, ...] | None:
    """Any smaller conflict lacks a rule of the one at hand, so each is left out in turn, up to a number of trials."""

    @cache
    def blamed(tried: tuple[Rule, ...]) -> tuple[Rule, ...] | None:
        block = Block(book, list(tried), "The rules", is_open=True)
        left = block.without(2 ** len(block.variables) - 1)
        return tuple(rule for rule in tried if rule.name in block.origins(left[0])) if left else None

    def less(some: tuple[Rule, ...], rule: Rule) -> tuple[Rule, ...]:
        return tuple(other for other in some if other is not rule)

    smallest, pending = None, [rules]
    for tried in pending:
        conflict = blamed(tried)
        for rule in conflict or ():
            conflict = (blamed(less(conflict, rule)) or conflict) if conflict and rule in conflict else conflict
        if conflict and (smallest is None or len(conflict) < len(smallest)):
            smallest = conflict
        if blamed.cache_info().currsize > _MOST_TRIALS or len(smallest or ()) == 1:
            break
        pending += [fewer for rule in conflict or () if (fewer := less(tried, rule)) not in pending]
    return smallest
