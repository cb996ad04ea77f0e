"""Draws donors by weight: in zones, and again for the recipients whose first donor fails `require`."""

from sqlimpute.matching.order import SortKey
from sqlimpute.matching.roles import Roles
from sqlimpute.work.turn import Turn

_FIRST_TRIES = 8
_COST_OF_A_TRY = 50
"""In tests of one pair. Past that, testing all of a recipient's donors is the cheaper way."""


def draw_in_zones(turn: Turn, roles: Roles, order: list[SortKey]) -> None:
    """Makes step_matches by Cox's method."""
    recipient_order = [key for key in order if not key.expression.reads(roles.columns)]
    turn.run("weighted_sequential/matches", order=order, recipient_order=recipient_order)
    if roles.requirement:
        redraw_failures(turn, roles)


def redraw_failures(turn: Turn, roles: Roles) -> None:
    """Replaces each donor in step_matches that fails `require` with one drawn by weight from those that meet it.

    Rejection sampling settles most recipients without comparing all pairs. It gives the same distribution as the
    full search that settles the rest.
    """
    turn.run("matching/reject", roles=roles)
    tries = _FIRST_TRIES
    while (largest_pool := turn.row("matching/largest_pending_pool")[0]) is not None:
        if tries * _COST_OF_A_TRY > largest_pool:
            turn.run("matching/draw_from_all", roles=roles)
            break
        turn.run("matching/draw_again", roles=roles, tries=tries)
        tries *= _FIRST_TRIES
    turn.aside("matching/refusals", constraint="require")
