"""Draws donors: in zones or independently, and again for the recipients whose first donor fails `require`."""

from sqlimpute.matching.order import SortKey
from sqlimpute.matching.roles import Roles
from sqlimpute.work.fitting import require_fit
from sqlimpute.work.turn import Turn

_FIRST_TRIES = 8
_COST_OF_A_TRY = 50
"""In tests of one pair. Past that, testing all of a recipient's donors is the cheaper way."""


def draw_in_zones(turn: Turn, roles: Roles, order: list[SortKey]) -> None:
    """Makes step_matches by Cox's method. Implicates draw independently: zones would hide part of their variance."""
    if turn.workspace.implicates > 1:
        draw_independently(turn, roles)
        return
    recipient_order = [key for key in order if not key.expression.reads(roles.columns)]
    turn.run("matching/line", order=order, is_weighted=True)
    turn.run("weighted_sequential/matches", recipient_order=recipient_order)
    if roles.requirement:
        redraw_failures(turn, roles, is_line_by_id=False)


def draw_independently(turn: Turn, roles: Roles) -> None:
    """Makes step_matches by drawing with replacement; by weight if the roles are weighted."""
    turn.run("matching/line", order=[], is_weighted=roles.is_weighted)
    turn.run("random/matches", roles=roles)
    if roles.requirement:
        redraw_failures(turn, roles, is_line_by_id=True)
    elif roles.is_constrained:
        turn.aside("matching/refusals", constraint="recipient")


def write_formulas(turn: Turn, roles: Roles, how: str, what: str) -> None:
    """Adds to step_matches the values that the roles' formulas give."""
    turn.run("matching/formulas", roles=roles, how=how, what=what)
    for number, column in enumerate(roles.columns, 1):
        require_fit(turn, what, "step_matches", f"value_{number}", column)


def redraw_failures(turn: Turn, roles: Roles, is_line_by_id: bool) -> None:
    """Replaces each donor in step_matches that fails `require` with one drawn by weight from those that meet it.

    Rejection sampling settles most recipients without comparing all pairs. It gives the same distribution as the
    full search that settles the rest. It needs the donors' line in order of id, which the caller may have laid.
    """
    assert roles.requirement
    turn.run("matching/reject", roles=roles)
    tries = _FIRST_TRIES
    while (largest_pool := turn.row("matching/largest_pending_pool")[0]) is not None:
        if tries * _COST_OF_A_TRY > largest_pool:
            turn.run("matching/draw_from_all", roles=roles)
            break
        if not is_line_by_id:
            turn.run("matching/line", order=[], is_weighted=roles.is_weighted)
            is_line_by_id = True
        turn.run("matching/draw_again", roles=roles, tries=tries)
        tries *= _FIRST_TRIES
    turn.aside("matching/refusals", constraint=roles.requirement.name)


def assign_roles(turn: Turn, roles: Roles) -> None:
    """Makes step_roles."""
    turn.run("matching/roles", roles=roles)
    resample_donors(turn, "step_roles", roles.firm_keys)


def resample_donors(turn: Turn, table: str, keys: list[str]) -> None:
    """With implicates, replaces the donors in a table of roles by a bootstrap sample of those with the same keys."""
    if turn.workspace.implicates > 1:
        (turn.run if table == "step_roles" else turn.aside)("implicates/resample", table=table, keys=keys)
