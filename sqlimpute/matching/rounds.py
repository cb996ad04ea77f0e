"""Serves the recipients in step_roles: pools, the method's matches, write-back, and again for those it turned away."""

from collections.abc import Callable
from dataclasses import replace

from sqlimpute.errors import counted
from sqlimpute.matching.pools import Rung, form_pools
from sqlimpute.matching.roles import Roles
from sqlimpute.work.turn import Tally, Turn

Matcher = Callable[[Turn, Roles], None]
"""Makes step_matches from step_members: row_id, cell_id, donor_id, how and distance for each recipient it serves.

If the roles have values, it adds value_1, value_2... which, where not NULL, stand in for the donor's. If they have
constraints, it makes step_refusals too: row_id and the constraint that left it without a donor.
"""


def serve(turn: Turn, roles: Roles, rungs: list[Rung], match: Matcher, keep_idle: bool = False) -> int:
    """Returns how many recipients got no donor. One whose constraints no donor of its pool meets tries a wider."""
    unserved = 0
    while True:
        form_pools(turn, roles, rungs, keep_idle)
        if turn.workspace.keeps_pools and not turn.is_superseded:
            turn.aside("estimate/keep_pools")
        match(turn, roles)
        if roles.targets and roles.writes_back:
            turn.run("matching/values", roles=roles)
            turn.run("matching/apply", roles=roles)
        retry_below = len(rungs) - 1 if roles.is_constrained else 0
        left_out, failed, retried = count_round(turn, roles, retry_below)
        unserved += failed
        context = {"roles": roles, "retry_below": retry_below}
        log_round(turn, bool(left_out or failed), "matching/log_gaps", **context)
        if roles.writes_back:
            turn.log("matching/log_changes", **context)
        if not retried:
            return unserved
        turn.run("matching/retry", **context)
        roles = replace(roles, is_retry=True)


def count_round(turn: Turn, roles: Roles, retry_below: int = 0) -> tuple[int, int, int]:
    """Adds step_matches to the turn's tally. Returns the rows left out, failed for good, and to be tried again."""
    tally = turn.tally = turn.tally or Tally()
    donors, classes, left_out, served, widened, last_resort, failed, retried = turn.row(
        "matching/tally", roles=roles, retry_below=retry_below
    )
    if not roles.is_retry:
        tally.donors, tally.classes = max(tally.donors, donors), max(tally.classes, classes)
    tally.recipients += served + failed
    tally.widened += widened
    tally.no_donor += failed
    turn.last_resorts += last_resort
    return left_out, failed, retried


def log_round(turn: Turn, has_gaps: bool, gaps_template: str, /, **context: object) -> None:
    """Keeps the classes for the audit, and for explaining the values that stay missing."""
    if turn.is_audited or (has_gaps and not turn.is_superseded):
        turn.aside("matching/log_cells", **context)
        if has_gaps:
            turn.aside(gaps_template, **context)


def report_rounds(turn: Turn, lists_pairs: bool, pairs: str | None) -> None:
    """After a step's last round. `pairs` is a table of row_id and donor_id, if the log of changes isn't one."""
    if turn.last_resorts:
        turn.warn(
            f"{counted(turn.last_resorts, 'recipient')} had only donors whose own strict class was imputed, "
            "and took from those."
        )
    if not turn.workspace.is_fractional:
        turn.report("donor_use", "reports/donor_use", pairs=pairs)
    if lists_pairs:
        turn.report("pairs", "reports/pairs", ids=turn.scope.ids)
