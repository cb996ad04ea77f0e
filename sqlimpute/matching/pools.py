"""Gives each recipient a pool of donors: its class, or the narrowest widening of it that has enough."""

from dataclasses import dataclass, replace

from sqlimpute.matching.roles import Roles
from sqlimpute.work.turn import Turn


@dataclass(frozen=True)
class Rung:
    """One width of class. A recipient stops at the first rung that has `min_donors` for it."""

    tree_depth: int
    classes_kept: int
    min_donors: int
    is_last_resort: bool = False


def ladder(roles: Roles, min_donors: int | None, has_cold: bool) -> list[Rung]:
    own = Rung(roles.tree_depth, len(roles.classes), min_donors or 1)
    rungs = [own]
    if not has_cold or min_donors is not None:
        rungs += [replace(own, tree_depth=depth) for depth in reversed(range(own.tree_depth))]
        rungs += [replace(own, tree_depth=0, classes_kept=kept) for kept in reversed(range(own.classes_kept))]
    if roles.imputed_in_strict_classes:
        rungs += [replace(rung, is_last_resort=True) for rung in rungs]
    if has_cold:
        # The cold deck serves a class however few donors it has.
        cold = replace(own, min_donors=0, is_last_resort=rungs[-1].is_last_resort)
        rungs = [cold] if len(rungs) == 1 else [*rungs, cold]
    return rungs


def form_pools(turn: Turn, roles: Roles, rungs: list[Rung], keep_idle: bool) -> None:
    """Makes step_cells and step_members.

    With `keep_idle`, a class that has donors and no recipients gets a pool too, for the method's report.
    """
    turn.rounds += 1
    context = {"roles": roles, "keep_idle": keep_idle and not roles.traits}
    # Most steps widen nothing, and their SQL is much shorter without the ladder. Crossed leaves mostly do.
    tries_short = len(rungs) > 1 and not roles.is_retry and not (roles.tree_depth and len(roles.keys) > 1)
    if tries_short:
        turn.run("matching/cells", rungs=rungs[:1], **context)
    if not tries_short or turn.row("matching/any_short")[0]:
        if tries_short:
            turn.workspace.database.forget_last()
        turn.run("matching/cells", rungs=rungs, **context)
    turn.run("matching/members", roles=roles)
