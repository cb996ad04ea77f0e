"""Applies what a method proposed in step_matches, and records it."""

from sqlimpute.errors import counted
from sqlimpute.matching.pools import Rung
from sqlimpute.matching.roles import Roles
from sqlimpute.work.turn import Tally, Turn


def write_back(turn: Turn, roles: Roles, rungs: list[Rung], has_values: bool) -> None:
    """step_matches has row_id, cell_id, donor_id, how and distance for each recipient that got something.

    With `has_values` it also has value_1, value_2... which, where not NULL, stand in for the donor's.
    """
    if roles.targets:
        turn.run("matching/values", roles=roles, has_values=has_values)
        turn.run("matching/apply", roles=roles)
    *counts, left_out, last_resort = turn.row("matching/tally", roles=roles, rungs=rungs)
    turn.tally = Tally(*counts)
    if last_resort:
        turn.warn(
            f"{counted(last_resort, 'recipient')} had only donors whose own strict class was imputed, "
            "and took from those."
        )
    has_gaps = left_out or turn.tally.no_donor
    if has_gaps or turn.workspace.is_audited:
        turn.aside("matching/log_cells", roles=roles, rungs=rungs)
    if has_gaps:
        turn.aside("matching/log_gaps", roles=roles)
    turn.log("matching/log_changes", roles=roles)
    turn.report("donor_use", "reports/donor_use")
    if not roles.targets:
        turn.report("pairs", "reports/pairs", ids=turn.scope.ids)
