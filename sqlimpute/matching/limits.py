"""`max_uses`: no donor serves more than so many recipients.

Recipients propose, each donor accepts as many as it has room for (the nearest first, then at random), and those turned
away propose again among the donors that have room left.
"""

from sqlimpute.matching.roles import Roles
from sqlimpute.matching.rounds import Matcher
from sqlimpute.work.turn import Turn


def propose_within_limit(turn: Turn, roles: Roles, propose: Matcher, max_uses: int | None, key: str) -> None:
    """`key` is what the plan calls the limit."""
    if max_uses is None:
        propose(turn, roles)
        return
    turn.run("limits/begin", max_uses=max_uses, is_first=not roles.classes.is_retry)
    while True:
        propose(turn, roles)
        turn.run("limits/accept", max_uses=max_uses)
        if not turn.row("database/count", table="step_waiting")[0]:
            break
        turn.draws.round += 1
    # To name the constraint at fault, see whom the method could serve if there were no limit.
    with turn.workspace.database.recording([]):
        turn.run("limits/lift")
        propose(turn, roles)
        turn.run("limits/refusals", key=key)
    turn.run("limits/end")
